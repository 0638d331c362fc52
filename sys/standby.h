/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a virtual camera does while no frames come. All calls are for its output node. */
#pragma once

#include "device.h"

/* Fails if another handle has claimed it. This binds only those who ask, and ends with the handle.
 */
gboolean ph_standby_claim (PhDevice *output, GError **error);

/* For PINHOLE_CID_KEEP_FORMAT and PINHOLE_CID_TIMEOUT. */
gboolean ph_standby_get (PhDevice *output, guint32 id, guint32 *value, GError **error);
gboolean ph_standby_set (PhDevice *output, guint32 id, guint32 value, GError **error);

/* @frame is in the camera's present format. NULL restores black. */
gboolean ph_standby_set_placeholder (PhDevice *output, GBytes *frame, GError **error);
