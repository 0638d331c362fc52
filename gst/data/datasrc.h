/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholedatasrc: metadata, VBI and SDR capture. */
#pragma once

#include "source/basesrc.h"

#define GST_TYPE_PINHOLE_DATA_SRC (gst_pinhole_data_src_get_type ())
G_DECLARE_FINAL_TYPE (
    GstPinholeDataSrc, gst_pinhole_data_src, GST, PINHOLE_DATA_SRC, GstPinholeBaseSrc)

GST_ELEMENT_REGISTER_DECLARE (pinholedatasrc);
