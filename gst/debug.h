/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The plugin's one debug category, "pinhole". */
#pragma once

#include <gst/gst.h>

GST_DEBUG_CATEGORY_EXTERN (pinhole_debug);
#define GST_CAT_DEFAULT pinhole_debug
