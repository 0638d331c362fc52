/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesink: video output. */
#pragma once

#include <gst/video/gstvideosink.h>

#define GST_TYPE_PINHOLE_SINK (gst_pinhole_sink_get_type ())
G_DECLARE_FINAL_TYPE (GstPinholeSink, gst_pinhole_sink, GST, PINHOLE_SINK, GstVideoSink)

GST_ELEMENT_REGISTER_DECLARE (pinholesink);
