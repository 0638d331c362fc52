/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* GstColorBalance and GstVideoOrientation, for any element with a PhV4l2Object. */
#pragma once

#include <gst/video/colorbalance.h>
#include <gst/video/videoorientation.h>

void ph_color_balance_init (GstColorBalanceInterface *interface);
void ph_video_orientation_init (GstVideoOrientationInterface *interface);
