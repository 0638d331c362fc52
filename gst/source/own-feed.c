/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames in buffers that the source has allocated. */
#include "feed.h"

#include "locked.h"
#include "memory/bank.h"
#include "memory/pool.h"

#define CACHE_HINTS (V4L2_BUF_FLAG_NO_CACHE_INVALIDATE | V4L2_BUF_FLAG_NO_CACHE_CLEAN)

typedef struct {
  PhFeed feed;
  PhBank bank;
  GstBufferPool *pool;
  /* A bit for each slot that is at home but not with the device. Under the bank's lock. */
  guint32 idle;
} OwnFeed;

/* The cache needs no care while only devices see the frames. The first CPU access is safe too.
 * videobuf2-dma-sg syncs a dma-buf when it is mapped. videobuf2-dma-contig does not, but its memory
 * is coherent, since we never ask for V4L2_MEMORY_FLAG_NON_COHERENT. */
static guint32
choose_flags (OwnFeed *self)
{
  PhBank *bank = &self->bank;

  if (bank->mode == PH_IO_MODE_DMABUF &&
      (ph_queue_get_capabilities (bank->queue) & V4L2_BUF_CAP_SUPPORTS_MMAP_CACHE_HINTS) &&
      !gst_pinhole_allocator_was_mapped (bank->allocator))
    return CACHE_HINTS;
  return 0;
}

static gboolean
put (OwnFeed *self, guint index, GError **error)
{
  PhFrame frame = { .flags = choose_flags (self) };

  ph_slots_describe (self->bank.slots, index, &frame);
  if (ph_queue_put (self->bank.queue, &frame, error)) {
    self->idle &= ~(1U << index);
    return TRUE;
  }
  self->idle |= 1U << index;
  return FALSE;
}

/* A refusal here has nobody to tell, so the streaming thread tries again and reports it. */
static void
slot_returned (guint index, gpointer data)
{
  OwnFeed *self = data;

  if (self->bank.queue)
    put (self, index, NULL);
}

static gboolean
put_idle (OwnFeed *self, GError **error)
{
  while (self->idle != 0) {
    if (!put (self, (guint) g_bit_nth_lsf (self->idle, -1), error))
      return FALSE;
  }
  return TRUE;
}

static gboolean
start (PhFeed *feed, GError **error)
{
  OwnFeed *self = (OwnFeed *) feed;
  PH_LOCKED (self->bank.lock);

  return put_idle (self, error) && ph_queue_start (self->bank.queue, error);
}

static PhTake
take (PhFeed *feed, PhTaken *taken, GError **error)
{
  OwnFeed *self = (OwnFeed *) feed;
  PhBank *bank = &self->bank;
  PH_LOCKED (bank->lock);

  if (!put_idle (self, error))
    return PH_TAKE_ERROR;

  PhTake result = ph_queue_take (bank->queue, &taken->frame, error);
  if (result != PH_TAKE_FRAME)
    return result;

  taken->buffer = gst_pinhole_pool_wrap (self->pool, bank->slots, taken->frame.index);
  taken->copy_reason = bank->mode == PH_IO_MODE_RW ? "read-write" : NULL;

  /* Few buffers are no reason to grow unless downstream holds some. */
  if (ph_queue_count_queued (bank->queue) < PH_FEED_RESERVE &&
      (ph_slots_count_lent (bank->slots) > 1 || bank->size == 1)) {
    taken->is_scarce = !ph_bank_grow (bank) || !put (self, bank->size - 1, NULL);
    feed->buffers = bank->size;
  }
  taken->is_scarce |= bank->device->is_v4l2loopback;
  return PH_TAKE_FRAME;
}

static void
free_feed (PhFeed *feed)
{
  OwnFeed *self = (OwnFeed *) feed;

  ph_bank_close (&self->bank);
  g_clear_pointer (&self->pool, gst_pinhole_pool_release);
  g_free (self);
}

/* Pinning pages and mapping dma-bufs can be done while the pipeline is still paused. */
static void
prepare_all (OwnFeed *self)
{
  for (guint i = 0; i < self->bank.size; i++) {
    PhFrame frame = { 0 };

    ph_slots_describe (self->bank.slots, i, &frame);
    ph_queue_prepare (self->bank.queue, &frame);
  }
}

PhFeed *
ph_own_feed_new (PhDevice *device, PhIoMode mode, const PhShape *shape, guint count,
    PhBrackets *brackets, GError **error)
{
  static const PhFeedClass klass = { .start = start, .take = take, .free = free_feed };
  OwnFeed *self = g_new0 (OwnFeed, 1);
  PhBank *bank = &self->bank;

  if (!ph_bank_open (bank, device, mode, &shape->format, count, slot_returned, self, error) ||
      !ph_brackets_attach (brackets, device, bank->queue, error)) {
    free_feed (&self->feed);
    return NULL;
  }

  self->feed = (PhFeed){ &klass, bank->device, ph_io_mode_get_nick (bank->mode), bank->size };
  self->pool = gst_pinhole_pool_new ();
  self->idle = G_MAXUINT32 >> (PH_MAX_BUFFERS - bank->size);
  if (ph_io_mode_get_memory (bank->mode) != V4L2_MEMORY_MMAP)
    prepare_all (self);
  return &self->feed;
}
