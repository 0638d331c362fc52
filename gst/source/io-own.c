/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames in buffers that the source has allocated. */
#include "io.h"

#include "locked.h"
#include "memory/allocator.h"
#include "memory/pool.h"

#define CACHE_HINTS (V4L2_BUF_FLAG_NO_CACHE_INVALIDATE | V4L2_BUF_FLAG_NO_CACHE_CLEAN)

typedef struct {
  PhIo io;
  PhAllocator allocator;
  GstBufferPool *pool;
  /* A bit for each memory group that is at home but not with the device. Under the allocator's
   * lock. */
  guint32 idle;
} OwnIo;

/* The cache needs no care while only devices see the frames. The first CPU access is safe too.
 * videobuf2-dma-sg syncs a dma-buf when it is mapped. videobuf2-dma-contig does not, but its memory
 * is coherent, since we never ask for V4L2_MEMORY_FLAG_NON_COHERENT. */
static guint32
choose_flags (OwnIo *self)
{
  PhAllocator *allocator = &self->allocator;

  if (allocator->mode == PH_IO_MODE_DMABUF &&
      (ph_queue_get_capabilities (allocator->queue) & V4L2_BUF_CAP_SUPPORTS_MMAP_CACHE_HINTS) &&
      !gst_pinhole_allocator_was_mapped (allocator->allocator))
    return CACHE_HINTS;
  return 0;
}

static gboolean
put (OwnIo *self, guint index, GError **error)
{
  PhFrame frame = { .flags = choose_flags (self) };

  ph_memory_groups_describe (self->allocator.groups, index, &frame);
  if (ph_queue_put (self->allocator.queue, &frame, error)) {
    self->idle &= ~(1U << index);
    return TRUE;
  }
  self->idle |= 1U << index;
  return FALSE;
}

/* A refusal here has nobody to tell, so the streaming thread tries again and reports it. */
static void
group_returned (guint index, gpointer data)
{
  OwnIo *self = data;

  if (self->allocator.queue)
    put (self, index, NULL);
}

static gboolean
put_idle (OwnIo *self, GError **error)
{
  while (self->idle != 0) {
    if (!put (self, (guint) g_bit_nth_lsf (self->idle, -1), error))
      return FALSE;
  }
  return TRUE;
}

static gboolean
start (PhIo *io, GError **error)
{
  OwnIo *self = (OwnIo *) io;
  PH_LOCKED (self->allocator.lock);

  return put_idle (self, error) && ph_queue_start (self->allocator.queue, error);
}

static PhTake
take (PhIo *io, PhTaken *taken, GError **error)
{
  OwnIo *self = (OwnIo *) io;
  PhAllocator *allocator = &self->allocator;
  PH_LOCKED (allocator->lock);

  if (!put_idle (self, error))
    return PH_TAKE_ERROR;

  PhTake result = ph_queue_take (allocator->queue, &taken->frame, error);
  if (result != PH_TAKE_FRAME)
    return result;

  taken->buffer = gst_pinhole_pool_wrap (self->pool, allocator->groups, taken->frame.index);
  taken->copy_reason = allocator->mode == PH_IO_MODE_RW ? "read-write" : NULL;

  /* Few buffers are no reason to grow unless downstream holds some. */
  if (ph_queue_count_queued (allocator->queue) < PH_IO_RESERVE &&
      (ph_memory_groups_count_lent (allocator->groups) > 1 || allocator->size == 1)) {
    taken->is_scarce = !ph_allocator_grow (allocator) || !put (self, allocator->size - 1, NULL);
    io->buffers = allocator->size;
  }
  taken->is_scarce |= allocator->device->is_v4l2loopback;
  return PH_TAKE_FRAME;
}

static void
free_io (PhIo *io)
{
  OwnIo *self = (OwnIo *) io;

  ph_allocator_close (&self->allocator);
  g_clear_pointer (&self->pool, gst_pinhole_pool_release);
  g_free (self);
}

/* Pinning pages and mapping dma-bufs can be done while the pipeline is still paused. */
static void
prepare_all (OwnIo *self)
{
  for (guint i = 0; i < self->allocator.size; i++) {
    PhFrame frame = { 0 };

    ph_memory_groups_describe (self->allocator.groups, i, &frame);
    ph_queue_prepare (self->allocator.queue, &frame);
  }
}

PhIo *
ph_io_new_own (PhDevice *device, PhIoMode mode, const PhFormatInfo *format_info, guint count,
    PhRequests *requests, GError **error)
{
  static const PhIoClass klass = { .start = start, .take = take, .free = free_io };
  OwnIo *self = g_new0 (OwnIo, 1);
  PhAllocator *allocator = &self->allocator;

  if (!ph_allocator_open (
          allocator, device, mode, &format_info->format, count, group_returned, self, error) ||
      !ph_requests_attach (requests, device, allocator->queue, error)) {
    free_io (&self->io);
    return NULL;
  }

  self->io =
      (PhIo){ &klass, allocator->device, ph_io_mode_get_nick (allocator->mode), allocator->size };
  self->pool = gst_pinhole_pool_new ();
  self->idle = G_MAXUINT32 >> (PH_MAX_BUFFERS - allocator->size);
  if (ph_io_mode_get_memory (allocator->mode) != V4L2_MEMORY_MMAP)
    prepare_all (self);
  return &self->io;
}
