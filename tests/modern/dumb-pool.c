/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dumb-pool.h"

#include <fcntl.h>
#include <gst/allocators/allocators.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xf86drm.h>

struct _DumbPool {
  GstBufferPool parent;

  int card;
  GstAllocator *allocator;
  GstVideoFormat format;
  guint width;
  guint height;
  int stride;
  guint32 last_handle;
};

G_DEFINE_FINAL_TYPE (DumbPool, dumb_pool, GST_TYPE_BUFFER_POOL)

static GstFlowReturn
alloc_buffer (GstBufferPool *pool, GstBuffer **buffer, GstBufferPoolAcquireParams *params)
{
  DumbPool *self = DUMB_POOL (pool);
  struct drm_mode_create_dumb dumb = { .width = self->stride, .height = self->height, .bpp = 8 };
  int fd = -1;

  g_assert_no_errno (drmIoctl (self->card, DRM_IOCTL_MODE_CREATE_DUMB, &dumb));
  g_assert_no_errno (drmPrimeHandleToFD (self->card, dumb.handle, DRM_CLOEXEC | DRM_RDWR, &fd));
  self->last_handle = dumb.handle;

  *buffer = gst_buffer_new ();
  gst_buffer_append_memory (*buffer, gst_dmabuf_allocator_alloc (self->allocator, fd, dumb.size));
  gst_buffer_add_video_meta_full (*buffer, 0, self->format, self->width, self->height, 1,
      (gsize[GST_VIDEO_MAX_PLANES]){ 0 }, (int[GST_VIDEO_MAX_PLANES]){ self->stride });
  return GST_FLOW_OK;
}

static void
finalize (GObject *object)
{
  close (DUMB_POOL (object)->card);
  gst_object_unref (DUMB_POOL (object)->allocator);
  G_OBJECT_CLASS (dumb_pool_parent_class)->finalize (object);
}

static void
dumb_pool_init (DumbPool *self)
{
  self->card = open (DRM_DIR_NAME "/card0", O_RDWR | O_CLOEXEC);
  self->allocator = gst_dmabuf_allocator_new ();
  g_assert_no_errno (self->card);
}

static void
dumb_pool_class_init (DumbPoolClass *klass)
{
  G_OBJECT_CLASS (klass)->finalize = finalize;
  GST_BUFFER_POOL_CLASS (klass)->alloc_buffer = alloc_buffer;
}

GstBufferPool *
dumb_pool_new (GstVideoFormat format, guint width, guint height, guint stride)
{
  DumbPool *self = gst_object_ref_sink (g_object_new (dumb_pool_get_type (), NULL));

  self->format = format;
  self->width = width;
  self->height = height;
  self->stride = (int) stride;
  return GST_BUFFER_POOL (self);
}

GBytes *
dumb_pool_read (GstBufferPool *pool, GstBuffer *buffer, guint row_bytes)
{
  DumbPool *self = DUMB_POOL (pool);
  GstMemory *memory = gst_buffer_peek_memory (buffer, 0);
  gsize size = (gsize) self->stride * self->height;
  struct drm_mode_map_dumb map = { 0 };

  /* A dma-buf from elsewhere would get a new handle. */
  if (!gst_is_dmabuf_memory (memory) ||
      drmPrimeFDToHandle (self->card, gst_dmabuf_memory_get_fd (memory), &map.handle) != 0 ||
      map.handle > self->last_handle)
    return NULL;
  g_assert_no_errno (drmIoctl (self->card, DRM_IOCTL_MODE_MAP_DUMB, &map));

  guint8 *pixels = mmap (NULL, size, PROT_READ, MAP_SHARED, self->card, (off_t) map.offset);
  GByteArray *rows = g_byte_array_new ();

  g_assert_true (pixels != MAP_FAILED);
  for (gsize row = 0; row < self->height; row++)
    g_byte_array_append (rows, pixels + row * self->stride, row_bytes);
  munmap (pixels, size);
  return g_byte_array_free_to_bytes (rows);
}
