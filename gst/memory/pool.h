/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A pool whose buffers are a device's. It keeps only the empty GstBuffers: the memory belongs to
 * memory groups, which go back to the device by themselves, however downstream has split them up.
 */
#pragma once

#include "memory-groups.h"

#define GST_TYPE_PINHOLE_POOL (gst_pinhole_pool_get_type ())
G_DECLARE_DERIVABLE_TYPE (GstPinholePool, gst_pinhole_pool, GST, PINHOLE_POOL, GstBufferPool)

struct _GstPinholePoolClass {
  GstBufferPoolClass parent_class;
};

/* Active from the start. */
GstBufferPool *gst_pinhole_pool_new (void);
/* A buffer of memory group @index. Needs the memory groups' lock. */
GstBuffer *gst_pinhole_pool_wrap (GstBufferPool *pool, PhMemoryGroups *groups, guint index);
/* Deactivates and unrefs. Buffers that are out stay valid. */
void gst_pinhole_pool_release (GstBufferPool *pool);

/* Keeps @meta on @buffer for its next turn, if the buffer is from such a pool. */
void gst_pinhole_pool_keep_meta (GstBuffer *buffer, GstMeta *meta);
