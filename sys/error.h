/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Errors that tell a user what to try, and a developer which call failed. */
#pragma once

#include <glib.h>

#define PH_ERROR (ph_error_quark ())

typedef enum {
  PH_ERROR_FAILED,
  PH_ERROR_NOT_FOUND,
  PH_ERROR_WRONG_DEVICE,
  PH_ERROR_PERMISSION,
  PH_ERROR_BUSY,
  PH_ERROR_DISCONNECTED,
  PH_ERROR_NO_SPACE,
  PH_ERROR_UNSUPPORTED,
  PH_ERROR_SETTINGS,
  /* The device and the pipeline share no format. */
  PH_ERROR_NO_MATCH,
} PhErrorCode;

GQuark ph_error_quark (void);

/* Both return FALSE, so that a failing function can end with them. */
gboolean ph_fail (GError **error, PhErrorCode code, const char *format, ...) G_GNUC_PRINTF (3, 4);
gboolean ph_fail_call (GError **error, PhErrorCode code, const char *call, int number,
    const char *format, ...) G_GNUC_PRINTF (5, 6);

/* The errno behind @error, or 0. */
int ph_error_get_errno (const GError *error);
/* Such as "VIDIOC_STREAMON failed: ENOSPC (No space left on device)", or NULL. */
char *ph_error_describe_call (const GError *error);
