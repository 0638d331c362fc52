/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells when a frame has waited for the device for longer than the sink's "timeout". */
#pragma once

#include "element/v4l2object.h"

/* A wait wakes this often to check, so that a new timeout reaches it too. */
#define PH_STALL_CHECK_MILLISECONDS 100

typedef struct {
  PhV4l2Object *v4l2object;
  const guint *timeout; /* atomic; in milliseconds, or 0 for never */
  gint64 since;         /* as g_get_monotonic_time() gives it */
  gboolean is_reported;
} PhStall;

/* Posts pinhole-stalled and a warning when it is time, and once only. Hold no lock. */
void ph_stall_check (PhStall *stall);
