/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "output.h"

#include "locked.h"
#include "memory/allocator.h"
#include "memory/imports.h"
#include "sys/lease.h"
#include "sys/waiter.h"

/* How long a queued buffer may take to come back before one more is allocated instead. A lent
 * buffer may never come back, and must not hold the producer up. */
#define GROWTH_PATIENCE (100 * G_TIME_SPAN_MILLISECOND)
#define LENDING_GROWTH_PATIENCE (10 * G_TIME_SPAN_MILLISECOND)
/* A display keeps its last frame, and then this is how long a drain waits for it. */
#define LEAST_DRAIN_PATIENCE G_TIME_SPAN_SECOND
#define NAP_MILLISECONDS 5

struct _PhOutput {
  PhFormatInfo format_info;
  PhIoMode mode;
  guint32 memory;
  gboolean is_lending;
  guint depth; /* the most to have queued */
  PhMemoryGroups *groups;
  PhWaiter *waiter;

  /* The rest is under this, the memory groups' lock. */
  GMutex *lock;
  GCond changed;
  PhAllocator allocator;
  PhImports imports;
  guint32 free_groups;
  guint32 queued_own; /* the indices that hold buffers of ours */
  guint failures;
  gboolean is_used;
  gboolean has_worked;
  gboolean is_closed;
  /* A Pinhole camera's lent buffers are mostly taken back by the thread that sends the next frame,
   * which saves waking this one. It then sleeps until somebody waits for a buffer. */
  GThread *reclaimer;
  gboolean is_awaited;
  GCond awaited;
  GError *failure;
};

static void
group_returned (guint index, gpointer data)
{
  PhOutput *output = data;

  output->free_groups |= 1U << index;
  g_cond_broadcast (&output->changed);
}

/* The device's own dma-bufs serve best: it can reach them, and every kernel has them. */
static gboolean
open_allocator (PhOutput *output, PhDevice *device, PhIoMode mode, guint count, GError **error)
{
  PhAllocator *allocator = &output->allocator;
  const PhFormat *format = &output->format_info.format;

  if (mode == PH_IO_MODE_DMABUF_IMPORT &&
      ph_allocator_open (
          allocator, device, PH_IO_MODE_DMABUF, format, count, group_returned, output, NULL)) {
    if (ph_queue_get_capabilities (allocator->queue) & V4L2_BUF_CAP_SUPPORTS_ORPHANED_BUFS)
      return ph_allocator_turn_to_import (allocator, error);
    ph_allocator_close (allocator);
  }
  return ph_allocator_open (allocator, device, mode, format, count, group_returned, output, error);
}

static void
clear_output (gpointer data)
{
  PhOutput *output = data;

  ph_allocator_close (&output->allocator);
  g_clear_pointer (&output->groups, ph_memory_groups_unref);
  g_clear_pointer (&output->waiter, ph_waiter_free);
  g_clear_error (&output->failure);
  g_cond_clear (&output->changed);
  g_cond_clear (&output->awaited);
}

PhOutput *
ph_output_new (
    PhDevice *device, PhIoMode mode, const PhFormatInfo *format_info, guint count, GError **error)
{
  PhOutput *output = g_atomic_rc_box_new0 (PhOutput);

  if (mode == PH_IO_MODE_AUTO && device->is_v4l2loopback)
    mode = PH_IO_MODE_RW;
  g_cond_init (&output->changed);
  g_cond_init (&output->awaited);
  output->format_info = *format_info;
  output->waiter = ph_waiter_new (error);
  if (!output->waiter || !open_allocator (output, device, mode, count, error)) {
    ph_output_unref (output);
    return NULL;
  }

  output->mode = mode == PH_IO_MODE_AUTO ? output->allocator.mode : mode;
  output->memory = ph_io_mode_get_memory (output->mode);
  output->groups = ph_memory_groups_ref (output->allocator.groups);
  output->lock = output->allocator.lock;
  output->free_groups = G_MAXUINT32 >> (PH_MAX_BUFFERS - output->allocator.size);
  output->is_lending = output->memory == V4L2_MEMORY_MMAP && ph_lease_allow_lending (device);
  output->depth =
      output->is_lending ? PH_MAX_BUFFERS : ph_queue_get_length (output->allocator.queue);
  return output;
}

PhOutput *
ph_output_ref (PhOutput *output)
{
  return g_atomic_rc_box_acquire (output);
}

void
ph_output_unref (PhOutput *output)
{
  g_atomic_rc_box_release_full (output, clear_output);
}

void
ph_output_close (PhOutput *output)
{
  g_mutex_lock (output->lock);
  GThread *reclaimer = g_steal_pointer (&output->reclaimer);
  output->is_closed = TRUE;
  g_cond_signal (&output->awaited);
  g_cond_broadcast (&output->changed);
  g_mutex_unlock (output->lock);

  ph_waiter_wake (output->waiter);
  g_clear_pointer (&reclaimer, g_thread_join);

  /* Nothing else touches the queue now. Its buffers go before it, as in ph_allocator_close(). */
  ph_queue_stop (output->allocator.queue);
  ph_imports_clear (&output->imports);
  ph_allocator_close (&output->allocator);
}

const PhFormatInfo *
ph_output_get_format_info (const PhOutput *output)
{
  return &output->format_info;
}

PhIoMode
ph_output_get_mode (const PhOutput *output)
{
  return output->mode;
}

guint
ph_output_count_buffers (PhOutput *output)
{
  PH_LOCKED (output->lock);

  return output->allocator.size;
}

gboolean
ph_output_is_used (PhOutput *output)
{
  PH_LOCKED (output->lock);

  return output->is_used;
}

gboolean
ph_output_has_worked (PhOutput *output)
{
  PH_LOCKED (output->lock);

  return output->has_worked;
}

gboolean
ph_output_can_turn_to_import (PhOutput *output)
{
  PH_LOCKED (output->lock);

  return output->mode == PH_IO_MODE_DMABUF &&
      (ph_queue_get_capabilities (output->allocator.queue) & V4L2_BUF_CAP_SUPPORTS_ORPHANED_BUFS);
}

void
ph_output_wake (PhOutput *output)
{
  PH_LOCKED (output->lock);

  g_cond_broadcast (&output->changed);
  ph_waiter_wake (output->waiter);
}

static GstFlowReturn
check_failure (const PhOutput *output, GError **error)
{
  if (!output->failure)
    return GST_FLOW_OK;
  g_propagate_error (error, g_error_copy (output->failure));
  return GST_FLOW_ERROR;
}

static GstFlowReturn
check_state (PhOutput *output, const int *cancelled, GError **error)
{
  if (g_atomic_int_get (cancelled))
    return GST_FLOW_FLUSHING;
  return output->is_closed ? GST_FLOW_EOS : check_failure (output, error);
}

/* These two let go of the lock meanwhile. */
static gboolean
wait_until (PhOutput *output, gint64 deadline)
{
  output->is_awaited = TRUE;
  g_cond_signal (&output->awaited);
  return g_cond_wait_until (&output->changed, output->lock, deadline);
}

static void
wait_for_change (PhOutput *output, PhStall *stall)
{
  wait_until (
      output, g_get_monotonic_time () + PH_STALL_CHECK_MILLISECONDS * G_TIME_SPAN_MILLISECOND);
  if (!stall)
    return;
  g_mutex_unlock (output->lock);
  ph_stall_check (stall);
  g_mutex_lock (output->lock);
}

static gboolean
grow (PhOutput *output)
{
  if (!ph_allocator_grow (&output->allocator))
    return FALSE;
  output->free_groups |= 1U << (output->allocator.size - 1);
  return TRUE;
}

GstFlowReturn
ph_output_lend (PhOutput *output, GstBuffer *buffer, gboolean for_upstream, const int *cancelled,
    PhStall *stall, GError **error)
{
  PH_LOCKED (output->lock);
  gint64 deadline = 0;
  GstFlowReturn flow = GST_FLOW_OK;

  while ((flow = check_state (output, cancelled, error)) == GST_FLOW_OK) {
    guint coming = (guint) __builtin_popcount (output->queued_own);
    guint spare = (guint) __builtin_popcount (output->free_groups);

    /* A display keeps one of those that it has. */
    if (spare > 0 && (!for_upstream || spare > 1 || coming > 1))
      break;
    if (deadline == 0)
      deadline = g_get_monotonic_time () +
          (output->is_lending ? LENDING_GROWTH_PATIENCE : GROWTH_PATIENCE);

    gboolean is_hopeful = coming > 0 && g_get_monotonic_time () < deadline;
    if (is_hopeful)
      wait_until (output, deadline);
    else if (grow (output))
      continue;
    else if (for_upstream)
      return GST_FLOW_EOS;
    else
      wait_for_change (output, stall);
  }
  if (flow != GST_FLOW_OK)
    return flow;

  guint index = (guint) g_bit_nth_lsf (output->free_groups, -1);
  output->free_groups &= ~(1U << index);
  ph_memory_groups_lend (output->groups, index, buffer);
  return GST_FLOW_OK;
}

/* A memory group's own memory still needs the layout that the device was promised. */
static int
find_own (PhOutput *output, GstBuffer *buffer)
{
  int index = ph_memory_groups_find (output->groups, buffer);
  PhPlace places[PH_MAX_PLANES] = { 0 };

  if (index < 0 || !ph_image_locate (buffer, &output->format_info, places))
    return -1;
  for (guint i = 0; i < output->format_info.layout.n_memories; i++) {
    if (places[i].offset != 0)
      return -1;
  }
  return index;
}

/* A driver with a queue makes a frame of each write() that fills a buffer. One without takes a
 * stream of bytes. */
static gboolean
would_be_split (const PhOutput *output, GstBuffer *buffer)
{
  return (output->allocator.device->capabilities & V4L2_CAP_STREAMING) &&
      gst_buffer_get_size (buffer) > output->format_info.format.memories[0].size;
}

static PhRoute
find_route (PhOutput *output, GstBuffer *buffer, const char **obstacle)
{
  PH_LOCKED (output->lock);
  int own = find_own (output, buffer);

  if (own >= 0) {
    /* The same frame again, from imagefreeze or videorate, while the device still has it. */
    *obstacle = "still-queued";
    return output->memory == V4L2_MEMORY_MMAP &&
            ph_queue_is_queued (output->allocator.queue, (guint) own)
        ? PH_ROUTE_COPY
        : PH_ROUTE_OWN;
  }
  if (output->memory == V4L2_MEMORY_MMAP)
    *obstacle = "other-memory";
  else if (output->memory == PH_MEMORY_READ_WRITE && !output->format_info.is_image)
    *obstacle = would_be_split (output, buffer) ? "read-write" : NULL;
  else
    *obstacle = ph_imports_check (buffer, &output->format_info, output->memory);
  return *obstacle ? PH_ROUTE_COPY : PH_ROUTE_IMPORT;
}

/* Takes one buffer back, if the device has more than @left and is done with one. */
static gboolean
take_back (PhOutput *output, guint left)
{
  GstBuffer *done = NULL;
  PhFrame frame;

  g_mutex_lock (output->lock);
  if (output->reclaimer && !output->failure &&
      (left == 0 || ph_queue_count_queued (output->allocator.queue) > left) &&
      ph_queue_take (output->allocator.queue, &frame, &output->failure) == PH_TAKE_FRAME) {
    done = ph_imports_take (&output->imports, frame.index);
    output->failures += (frame.flags & V4L2_BUF_FLAG_ERROR) != 0;
    output->queued_own &= ~(1U << frame.index);
    output->has_worked = TRUE;
    output->is_awaited = FALSE;
  }
  gboolean is_news = done || output->failure;
  gboolean has_taken = done != NULL;
  g_mutex_unlock (output->lock);

  /* First, since upstream's pool may be what a waiter needs. */
  gst_clear_buffer (&done);
  if (is_news)
    g_cond_broadcast (&output->changed);
  return has_taken;
}

PhRoute
ph_output_route (PhOutput *output, GstBuffer *buffer, const char **obstacle)
{
  PhRoute route = find_route (output, buffer, obstacle);

  while (output->is_lending && route == PH_ROUTE_COPY && g_str_equal (*obstacle, "still-queued") &&
      take_back (output, 0))
    route = find_route (output, buffer, obstacle);
  return route;
}

/* Returns FALSE if there never will be. */
static gboolean
wait_for_work (PhOutput *output)
{
  PH_LOCKED (output->lock);

  while (output->is_lending && !output->is_awaited && !output->is_closed)
    g_cond_wait (&output->awaited, output->lock);
  return !output->is_closed && !output->failure;
}

static gpointer
reclaim (gpointer data)
{
  PhOutput *output = data;

  while (wait_for_work (output)) {
    if (ph_waiter_wait (output->waiter, output->allocator.device->fd, POLLOUT, PH_WAIT_FOREVER) &&
        !take_back (output, 0))
      ph_waiter_wait (output->waiter, -1, 0, NAP_MILLISECONDS);
  }
  return NULL;
}

static gboolean
queue_own (PhOutput *output, guint index, GstBuffer *buffer, PhFrame *frame, GError **error)
{
  PhPlace places[PH_MAX_PLANES] = { 0 };

  ph_image_locate (buffer, &output->format_info, places);
  ph_memory_groups_describe (output->groups, index, frame);
  for (guint i = 0; i < frame->n_planes; i++)
    frame->planes[i].used = (guint32) places[i].size;

  if (!ph_queue_put (output->allocator.queue, frame, error))
    return FALSE;
  ph_imports_hold (&output->imports, index, buffer);
  return TRUE;
}

/* The driver copies a frame rather than lend one of the last two buffers, so readers that hold
 * a few frames need a few more. */
static void
make_room_to_lend (PhOutput *output)
{
  guint size = output->allocator.size;

  if (size >= PH_LEASE_MOST_LENT + PH_LEASE_NEVER_LENT ||
      ph_queue_count_queued (output->allocator.queue) + PH_LEASE_NEVER_LENT < size)
    return;
  if ((guint) __builtin_popcount (ph_lease_drain (output->allocator.device)) +
          PH_LEASE_NEVER_LENT >=
      size)
    grow (output);
}

/* Nothing would take the buffers back after a failure here, so that lasts. */
static void
start (PhOutput *output)
{
  if (!ph_queue_start (output->allocator.queue, &output->failure))
    return;
  output->reclaimer = g_thread_try_new ("pinhole-reclaim", reclaim, output, &output->failure);
  g_prefix_error (&output->failure, "%s: ", output->allocator.device->path);
}

static GstFlowReturn
queue (PhOutput *output, GstBuffer *buffer, PhFrame *frame, const int *cancelled, PhStall *stall,
    GError **error)
{
  PH_LOCKED (output->lock);
  GstFlowReturn flow = GST_FLOW_OK;

  while ((flow = check_state (output, cancelled, error)) == GST_FLOW_OK &&
      ph_queue_count_queued (output->allocator.queue) >= output->depth)
    wait_for_change (output, stall);
  if (flow != GST_FLOW_OK)
    return flow;

  if (output->is_lending)
    make_room_to_lend (output);

  int own = find_own (output, buffer);
  gboolean queued = output->memory == V4L2_MEMORY_MMAP
      ? queue_own (output, (guint) own, buffer, frame, error)
      : ph_imports_put (&output->imports, output->allocator.queue, &output->format_info,
            output->memory, buffer, frame, error);

  if (!queued)
    return GST_FLOW_ERROR;

  if (own >= 0)
    output->queued_own |= 1U << frame->index;
  output->is_used = TRUE;
  if (!output->reclaimer)
    start (output);
  return check_failure (output, error);
}

/* A frame that has been begun is finished, or the next would be out of step. */
static GstFlowReturn
write_bytes (PhOutput *output, const guint8 *data, gsize size, const int *cancelled, PhStall *stall,
    GError **error)
{
  for (gsize done = 0; done < size;) {
    gssize written = ph_queue_write (output->allocator.queue, data + done, size - done, error);

    if (written < 0)
      return GST_FLOW_ERROR;
    done += (gsize) written;
    if (written > 0)
      continue;
    if (g_atomic_int_get (cancelled)) {
      if (done > 0)
        ph_queue_stop (output->allocator.queue);
      return GST_FLOW_FLUSHING;
    }

    int events = ph_waiter_wait (
        output->waiter, output->allocator.device->fd, POLLOUT, PH_STALL_CHECK_MILLISECONDS);
    if (events & POLLERR)
      ph_waiter_wait (output->waiter, -1, 0, NAP_MILLISECONDS);
    ph_stall_check (stall);
  }
  return GST_FLOW_OK;
}

static GstFlowReturn
write_frame (
    PhOutput *output, GstBuffer *buffer, const int *cancelled, PhStall *stall, GError **error)
{
  PhPlace place = { 0 };
  gboolean is_image =
      output->format_info.is_image && ph_image_locate (buffer, &output->format_info, &place);
  g_autoptr (GstMemory) memory =
      is_image ? gst_memory_ref (place.memory) : gst_buffer_get_all_memory (buffer);
  GstMapInfo map;

  if (!memory || !gst_memory_map (memory, &map, GST_MAP_READ)) {
    ph_imports_fail_unmappable (error);
    return GST_FLOW_ERROR;
  }

  g_mutex_lock (output->lock);
  output->is_used = ph_queue_start (output->allocator.queue, NULL);
  g_mutex_unlock (output->lock);

  /* A driver collects bytes until it has a whole sizeimage, padding included. */
  gsize skip = is_image ? place.offset - memory->offset : 0;
  gsize size = is_image ? output->format_info.format.memories[0].size : map.size;
  GstFlowReturn flow = write_bytes (output, map.data + skip, size, cancelled, stall, error);

  gst_memory_unmap (memory, &map);
  return flow;
}

GstFlowReturn
ph_output_send (PhOutput *output, GstBuffer *buffer, PhFrame *frame, const int *cancelled,
    PhStall *stall, GError **error)
{
  if (output->memory == PH_MEMORY_READ_WRITE)
    return write_frame (output, buffer, cancelled, stall, error);

  GstFlowReturn flow = queue (output, buffer, frame, cancelled, stall, error);
  while (flow == GST_FLOW_OK && output->is_lending && take_back (output, 1))
    continue;
  return flow;
}

static gboolean
has_queued_beyond (PhOutput *output, guint32 kept)
{
  for (guint i = 0; i < PH_MAX_BUFFERS; i++) {
    if (!(kept & (1U << i)) && ph_queue_is_queued (output->allocator.queue, i))
      return TRUE;
  }
  return FALSE;
}

GstFlowReturn
ph_output_drain (PhOutput *output, const int *cancelled, GError **error)
{
  GstClockTime period = ph_format_info_get_period (&output->format_info);
  gint64 patience = MAX (LEAST_DRAIN_PATIENCE,
      GST_CLOCK_TIME_IS_VALID (period) ? (gint64) MIN (4 * period, 10 * GST_SECOND) / 1000 : 0);
  /* v4l2loopback has passed on whatever is queued. */
  guint32 lent = output->allocator.device->is_v4l2loopback
      ? G_MAXUINT32
      : ph_lease_drain (output->allocator.device);
  PH_LOCKED (output->lock);
  guint queued = G_MAXUINT;
  gint64 deadline = 0;

  while (has_queued_beyond (output, lent)) {
    GstFlowReturn flow = check_state (output, cancelled, error);

    if (flow != GST_FLOW_OK)
      return flow;
    if (ph_queue_count_queued (output->allocator.queue) < queued)
      deadline = g_get_monotonic_time () + patience;
    queued = ph_queue_count_queued (output->allocator.queue);
    if (!wait_until (output, deadline) && ph_queue_count_queued (output->allocator.queue) == queued)
      break;
  }
  return g_atomic_int_get (cancelled) ? GST_FLOW_FLUSHING : GST_FLOW_OK;
}

gboolean
ph_output_holds_imports (PhOutput *output)
{
  PH_LOCKED (output->lock);

  return has_queued_beyond (output, output->queued_own);
}

guint
ph_output_take_failures (PhOutput *output)
{
  PH_LOCKED (output->lock);
  guint failures = output->failures;

  output->failures = 0;
  return failures;
}
