/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Cropping, and the shape of a pixel. */
#pragma once

#include "format.h"

/* @target is V4L2_SEL_TGT_CROP, CROP_DEFAULT or CROP_BOUNDS. FALSE if the node cannot crop. */
gboolean ph_crop_get (PhDevice *device, guint32 target, struct v4l2_rect *rectangle);
/* Replaces @rectangle with what the driver chose. */
gboolean ph_crop_set (PhDevice *device, struct v4l2_rect *rectangle, GError **error);
gboolean ph_crop_fail_unsupported (const PhDevice *device, GError **error);

/* A pixel's width over its height; square if the driver does not say. */
PhFraction ph_pixel_aspect_get (PhDevice *device);
