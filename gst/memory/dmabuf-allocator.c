/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dmabuf-allocator.h"

struct _GstPinholeAllocator {
  GstDmaBufAllocator parent;

  GstMemoryMapFunction map_descriptor;
  gboolean read_only;
  int mapped; /* atomic */
};

G_DEFINE_FINAL_TYPE (GstPinholeAllocator, gst_pinhole_allocator, GST_TYPE_DMABUF_ALLOCATOR)

/* The parent calls DMA_BUF_IOCTL_SYNC around this, for the access that was asked for. The mapping
 * itself allows all that it can, so that it serves every later access too. */
static gpointer
map_for_good (GstMemory *memory, gsize size, GstMapFlags flags)
{
  GstPinholeAllocator *self = (GstPinholeAllocator *) memory->allocator;

  g_atomic_int_set (&self->mapped, TRUE);
  return self->map_descriptor (memory, size, self->read_only ? GST_MAP_READ : GST_MAP_READWRITE);
}

static void
gst_pinhole_allocator_init (GstPinholeAllocator *self)
{
  GstAllocator *allocator = GST_ALLOCATOR (self);

  self->map_descriptor = allocator->mem_map;
  allocator->mem_map = map_for_good;
}

static void
gst_pinhole_allocator_class_init (GstPinholeAllocatorClass *klass)
{
}

GstPinholeAllocator *
gst_pinhole_allocator_new (gboolean read_only)
{
  GstPinholeAllocator *self = gst_object_ref_sink (g_object_new (GST_TYPE_PINHOLE_ALLOCATOR, NULL));

  self->read_only = read_only;
  /* Nobody writes to a leased frame, so there is nothing to sync. */
  if (read_only) {
    GST_ALLOCATOR (self)->mem_map_full = NULL;
    GST_ALLOCATOR (self)->mem_unmap_full = NULL;
  }
  return self;
}

GstMemory *
gst_pinhole_allocator_wrap (GstPinholeAllocator *self, int fd, gsize size)
{
  GstMemory *memory = gst_dmabuf_allocator_alloc_with_flags (
      GST_ALLOCATOR (self), fd, size, GST_FD_MEMORY_FLAG_KEEP_MAPPED);

  if (self->read_only)
    GST_MINI_OBJECT_FLAG_SET (memory, GST_MEMORY_FLAG_READONLY);
  return memory;
}

gboolean
gst_pinhole_allocator_was_mapped (GstPinholeAllocator *self)
{
  return g_atomic_int_get (&self->mapped);
}
