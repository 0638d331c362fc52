/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Colorimetry between V4L2 and GStreamer. */
#pragma once

#include "sys/format.h"

#include <gst/video/video.h>

/* Returns FALSE if the driver names no colour space that GStreamer knows. */
gboolean ph_colorimetry_from_v4l2 (
    const PhColor *color, gboolean is_rgb, GstVideoColorimetry *colorimetry);
/* What V4L2 cannot express is left at its default. */
PhColor ph_colorimetry_to_v4l2 (const GstVideoColorimetry *colorimetry);
