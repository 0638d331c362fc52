/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholedatasink: metadata, VBI and SDR output. */
#pragma once

#include <gst/base/gstbasesink.h>

#define GST_TYPE_PINHOLE_DATA_SINK (gst_pinhole_data_sink_get_type ())
G_DECLARE_FINAL_TYPE (
    GstPinholeDataSink, gst_pinhole_data_sink, GST, PINHOLE_DATA_SINK, GstBaseSink)

GST_ELEMENT_REGISTER_DECLARE (pinholedatasink);
