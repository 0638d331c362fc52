/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A pool of DRM dumb buffers with padded rows, such as a display would offer. */
#pragma once

#include <gst/video/video.h>

G_DECLARE_FINAL_TYPE (DumbPool, dumb_pool, DUMB, POOL, GstBufferPool)

/* For a picture of one plane. Its GstVideoMeta names @format. */
GstBufferPool *dumb_pool_new (GstVideoFormat format, guint width, guint height, guint stride);
/* The rows of a buffer of this pool, as the card sees them and not through the dma-buf. NULL if
 * it is not one of the card's buffers. */
GBytes *dumb_pool_read (GstBufferPool *pool, GstBuffer *buffer, guint row_bytes);
