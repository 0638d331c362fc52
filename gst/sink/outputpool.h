/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The pool that a sink offers upstream, which draws straight into the device's buffers. */
#pragma once

#include "memory/pool.h"
#include "output.h"

#define GST_TYPE_PINHOLE_OUTPUT_POOL (gst_pinhole_output_pool_get_type ())
G_DECLARE_FINAL_TYPE (
    GstPinholeOutputPool, gst_pinhole_output_pool, GST, PINHOLE_OUTPUT_POOL, GstPinholePool)

/* Where the device has no buffer to spare, or its layout would not be understood, the pool gives
 * ordinary memory, which the sink then copies. It never fails for the device's sake. */
GstBufferPool *gst_pinhole_output_pool_new (PhOutput *output, GstCaps *caps);

/* Cuts a buffer fresh from ph_output_lend() to the picture's size, and describes it. */
void ph_output_buffer_fit (GstBuffer *buffer, const PhFormatInfo *format_info);
