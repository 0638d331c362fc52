/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames leased from a Pinhole camera: shared with every other reader, and read-only. */
#include "feed.h"

#include "locked.h"
#include "memory/allocator.h"
#include "memory/pool.h"
#include "sys/lease.h"

/* Room for the frames that downstream holds, above those that may wait. */
#define HEADROOM 4

typedef struct {
  PhFeed feed;
  PhDevice *device;
  gboolean newest_only;
  PhFormat format;
  PhFraction rate;

  GstPinholeAllocator *allocator;
  GstBufferPool *pool;
  /* Owns the handle, which must stay open for as long as any frame is held. */
  PhSlots *slots;

  /* The first frame of a new format waits here while that is negotiated. */
  PhLeasedFrame next;
} LeaseFeed;

G_STATIC_ASSERT (PH_LEASE_SLOTS <= PH_MAX_SLOTS);

static void
slot_returned (guint index, gpointer handle)
{
  ph_lease_release (handle, index);
}

/* Subscribing makes this a reader, so it waits until frames are wanted. */
static gboolean
start (PhFeed *feed, GError **error)
{
  LeaseFeed *self = (LeaseFeed *) feed;

  if (self->slots)
    return TRUE;

  PhDevice *handle = ph_lease_subscribe (self->device, feed->buffers, self->newest_only, error);
  if (!handle)
    return FALSE;
  feed->handle = handle;
  self->slots = ph_slots_new (slot_returned, handle, (GDestroyNotify) ph_device_unref);
  return TRUE;
}

static gboolean
fetch_memory (LeaseFeed *self, PhFrame *frame, GError **error)
{
  GstMemory *memories[PH_MAX_PLANES];

  if (ph_slots_has (self->slots, frame->index))
    return TRUE;
  if (!ph_lease_export (self->feed.handle, frame, error))
    return FALSE;

  for (guint i = 0; i < frame->n_planes; i++)
    memories[i] =
        gst_pinhole_allocator_wrap (self->allocator, frame->planes[i].fd, frame->planes[i].length);
  ph_slots_set (self->slots, frame->index, memories, frame->planes, frame->n_planes);
  return TRUE;
}

static gboolean
has_agreed_format (const LeaseFeed *self)
{
  return ph_format_equal (&self->next.format, &self->format) &&
      ph_rates_are_alike (self->next.rate, self->rate);
}

static PhTake
take (PhFeed *feed, PhTaken *taken, GError **error)
{
  LeaseFeed *self = (LeaseFeed *) feed;
  PH_LOCKED (ph_slots_get_lock (self->slots));
  PhFrame *frame = &self->next.frame;

  /* The producer had moved on again by the time that its format was read. */
  if (feed->has_frame && !ph_format_equal (&self->next.format, &self->format)) {
    ph_lease_release (feed->handle, frame->index);
    feed->has_frame = FALSE;
  }
  if (!feed->has_frame) {
    PhTake result = ph_lease_acquire (feed->handle, &self->next, error);

    if (result != PH_TAKE_FRAME)
      return result;
    for (guint64 stale = self->next.stale; stale != 0; stale &= stale - 1)
      ph_slots_clear (self->slots, (guint) __builtin_ctzll (stale));
    feed->has_frame = !has_agreed_format (self);
    if (feed->has_frame)
      return PH_TAKE_NEW_FORMAT;
  }

  feed->has_frame = FALSE;
  if (!fetch_memory (self, frame, error))
    return PH_TAKE_ERROR;

  taken->frame = *frame;
  taken->buffer = gst_pinhole_pool_wrap (self->pool, self->slots, frame->index);
  taken->is_scarce = ph_slots_count_lent (self->slots) + PH_FEED_RESERVE > feed->buffers;
  taken->copy_reason = self->next.copied ? "not-lent" : NULL;
  return PH_TAKE_FRAME;
}

static void
reshape (PhFeed *feed, const PhShape *shape)
{
  LeaseFeed *self = (LeaseFeed *) feed;

  self->format = shape->format;
  self->rate = shape->rate;
}

static void
free_feed (PhFeed *feed)
{
  LeaseFeed *self = (LeaseFeed *) feed;

  if (self->slots) {
    if (feed->has_frame)
      ph_lease_release (feed->handle, self->next.frame.index);
    ph_lease_stop (feed->handle);
    ph_slots_retire (self->slots);
    ph_slots_unref (self->slots);
  }
  gst_pinhole_pool_release (self->pool);
  gst_object_unref (self->allocator);
  ph_device_unref (self->device);
  g_free (self);
}

PhFeed *
ph_lease_feed_new (PhDevice *device, const PhShape *shape, guint count, gboolean newest_only)
{
  static const PhFeedClass klass = {
    .start = start,
    .take = take,
    .free = free_feed,
    .reshape = reshape,
  };
  LeaseFeed *self = g_new0 (LeaseFeed, 1);

  self->feed = (PhFeed){ &klass, device, "lease", MIN (count + HEADROOM, PH_MAX_BUFFERS) };
  self->device = ph_device_ref (device);
  self->newest_only = newest_only;
  self->allocator = gst_pinhole_allocator_new (TRUE);
  self->pool = gst_pinhole_pool_new ();
  reshape (&self->feed, shape);
  return &self->feed;
}
