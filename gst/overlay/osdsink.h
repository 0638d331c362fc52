/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholeosdsink: draws a stream on an output's on-screen display. */
#pragma once

#include <gst/video/gstvideosink.h>

#define GST_TYPE_PINHOLE_OSD_SINK (gst_pinhole_osd_sink_get_type ())
G_DECLARE_FINAL_TYPE (GstPinholeOsdSink, gst_pinhole_osd_sink, GST, PINHOLE_OSD_SINK, GstVideoSink)

GST_ELEMENT_REGISTER_DECLARE (pinholeosdsink);
