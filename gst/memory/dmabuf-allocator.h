/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Wraps dma-bufs in memories that are mapped once and stay mapped. */
#pragma once

#include <gst/allocators/allocators.h>

#define GST_TYPE_PINHOLE_ALLOCATOR (gst_pinhole_allocator_get_type ())
G_DECLARE_FINAL_TYPE (
    GstPinholeAllocator, gst_pinhole_allocator, GST, PINHOLE_ALLOCATOR, GstDmaBufAllocator)

/* A write to a @read_only memory goes to a copy. */
GstPinholeAllocator *gst_pinhole_allocator_new (gboolean read_only);
/* Takes @fd. */
GstMemory *gst_pinhole_allocator_wrap (GstPinholeAllocator *self, int fd, gsize size);
/* Whether the CPU has ever had one of its memories. */
gboolean gst_pinhole_allocator_was_mapped (GstPinholeAllocator *self);
