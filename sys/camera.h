/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Adds, describes and removes the Pinhole driver's virtual cameras. */
#pragma once

#include "device.h"

#include <linux/pinhole.h>

typedef struct pinhole_camera_info PhCamera;

/* Takes the options in @camera, and fills in what the driver chose. */
gboolean ph_camera_add (PhCamera *camera, GError **error);
/* Works even while the camera is in use. */
gboolean ph_camera_remove (guint32 id, GError **error);
/* The camera that @node belongs to. */
gboolean ph_camera_query (PhDevice *node, PhCamera *camera, GError **error);

gboolean ph_camera_driver_is_loaded (void);
