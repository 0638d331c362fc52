/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames leased from a Pinhole camera: shared with every other reader, and read-only. */
#include "io.h"

#include "locked.h"
#include "memory/dmabuf-allocator.h"
#include "memory/pool.h"
#include "sys/lease.h"

/* Room for the frames that downstream holds, above those that may wait. */
#define HEADROOM 4

typedef struct {
  PhIo io;
  PhDevice *device;
  gboolean newest_only;
  PhFormat format;
  PhFraction rate;

  GstPinholeAllocator *allocator;
  GstBufferPool *pool;
  /* Owns the handle, which must stay open for as long as any frame is held. */
  PhMemoryGroups *groups;

  /* The first frame of a new format waits here while that is negotiated. */
  PhLeasedFrame next;
} LeaseIo;

G_STATIC_ASSERT (PH_LEASE_SLOTS <= PH_MAX_MEMORY_GROUPS);

static void
group_returned (guint index, gpointer handle)
{
  ph_lease_release (handle, index);
}

/* Subscribing makes this a reader, so it waits until frames are wanted. */
static gboolean
start (PhIo *io, GError **error)
{
  LeaseIo *self = (LeaseIo *) io;

  if (self->groups)
    return TRUE;

  PhDevice *handle = ph_lease_subscribe (self->device, io->buffers, self->newest_only, error);
  if (!handle)
    return FALSE;
  io->handle = handle;
  self->groups = ph_memory_groups_new (group_returned, handle, (GDestroyNotify) ph_device_unref);
  return TRUE;
}

static gboolean
fetch_memory (LeaseIo *self, PhFrame *frame, GError **error)
{
  GstMemory *memories[PH_MAX_PLANES];

  if (ph_memory_groups_has (self->groups, frame->index))
    return TRUE;
  if (!ph_lease_export (self->io.handle, frame, error))
    return FALSE;

  for (guint i = 0; i < frame->n_planes; i++)
    memories[i] =
        gst_pinhole_allocator_wrap (self->allocator, frame->planes[i].fd, frame->planes[i].length);
  ph_memory_groups_set (self->groups, frame->index, memories, frame->planes, frame->n_planes);
  return TRUE;
}

static gboolean
has_agreed_format (const LeaseIo *self)
{
  return ph_format_equal (&self->next.format, &self->format) &&
      ph_rates_are_alike (self->next.rate, self->rate);
}

static PhTake
take (PhIo *io, PhTaken *taken, GError **error)
{
  LeaseIo *self = (LeaseIo *) io;
  PH_LOCKED (ph_memory_groups_get_lock (self->groups));
  PhFrame *frame = &self->next.frame;

  /* The producer had moved on again by the time that its format was read. */
  if (io->has_frame && !ph_format_equal (&self->next.format, &self->format)) {
    ph_lease_release (io->handle, frame->index);
    io->has_frame = FALSE;
  }
  if (!io->has_frame) {
    PhTake result = ph_lease_acquire (io->handle, &self->next, error);

    if (result != PH_TAKE_FRAME)
      return result;
    for (guint64 stale = self->next.stale; stale != 0; stale &= stale - 1)
      ph_memory_groups_clear (self->groups, (guint) __builtin_ctzll (stale));
    io->has_frame = !has_agreed_format (self);
    if (io->has_frame)
      return PH_TAKE_NEW_FORMAT;
  }

  io->has_frame = FALSE;
  if (!fetch_memory (self, frame, error))
    return PH_TAKE_ERROR;

  taken->frame = *frame;
  taken->buffer = gst_pinhole_pool_wrap (self->pool, self->groups, frame->index);
  taken->is_scarce = ph_memory_groups_count_lent (self->groups) + PH_IO_RESERVE > io->buffers;
  taken->copy_reason = self->next.copied ? "not-lent" : NULL;
  return PH_TAKE_FRAME;
}

static void
set_format (PhIo *io, const PhFormatInfo *format_info)
{
  LeaseIo *self = (LeaseIo *) io;

  self->format = format_info->format;
  self->rate = format_info->rate;
}

static void
free_io (PhIo *io)
{
  LeaseIo *self = (LeaseIo *) io;

  if (self->groups) {
    /* First, since descriptors that show new frames would count as a reader. */
    ph_memory_groups_retire (self->groups);
    if (io->has_frame)
      ph_lease_release (io->handle, self->next.frame.index);
    ph_lease_stop (io->handle);
    ph_memory_groups_unref (self->groups);
  }
  gst_pinhole_pool_release (self->pool);
  gst_object_unref (self->allocator);
  ph_device_unref (self->device);
  g_free (self);
}

PhIo *
ph_io_new_lease (
    PhDevice *device, const PhFormatInfo *format_info, guint count, gboolean newest_only)
{
  static const PhIoClass klass = {
    .start = start,
    .take = take,
    .free = free_io,
    .set_format = set_format,
  };
  LeaseIo *self = g_new0 (LeaseIo, 1);

  self->io = (PhIo){ &klass, device, "lease", MIN (count + HEADROOM, PH_MAX_BUFFERS) };
  self->device = ph_device_ref (device);
  self->newest_only = newest_only;
  self->allocator = gst_pinhole_allocator_new (TRUE);
  self->pool = gst_pinhole_pool_new ();
  set_format (&self->io, format_info);
  return &self->io;
}
