/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Cropping, the picture's area in a buffer, and the shape of a pixel. */
#pragma once

#include "format.h"

/* @target is V4L2_SEL_TGT_CROP, CROP_DEFAULT or CROP_BOUNDS. FALSE if the node cannot crop. */
gboolean ph_crop_get (PhDevice *device, guint32 target, struct v4l2_rect *rectangle);
/* Replaces @rectangle with what the driver chose. */
gboolean ph_crop_set (PhDevice *device, struct v4l2_rect *rectangle, GError **error);
gboolean ph_crop_fail_unsupported (const PhDevice *device, GError **error);

/* Whether the device is set to write, or to show, only a part of each buffer. Such an area
 * outlasts the program and the format that it was meant for. */
gboolean ph_area_is_partial (PhDevice *device);
/* Makes that area the whole buffer, as far as the device and a capture's crop allow. */
void ph_area_reset (PhDevice *device);
/* Makes it the top left @width x @height. Returns whether the device took exactly that. */
gboolean ph_area_set (PhDevice *device, guint32 width, guint32 height);

/* A pixel's width over its height; square if the driver does not say. */
PhFraction ph_pixel_aspect_get (PhDevice *device);
