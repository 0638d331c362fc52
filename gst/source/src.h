/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesrc: video capture. */
#pragma once

#include "basesrc.h"

#define GST_TYPE_PINHOLE_SRC (gst_pinhole_src_get_type ())
G_DECLARE_FINAL_TYPE (GstPinholeSrc, gst_pinhole_src, GST, PINHOLE_SRC, GstPinholeBaseSrc)

GST_ELEMENT_REGISTER_DECLARE (pinholesrc);
