/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "output.h"

#include "locked.h"
#include "memory/bank.h"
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
  PhShape shape;
  PhIoMode mode;
  guint32 memory;
  gboolean is_lending;
  guint depth; /* the most to have queued */
  PhSlots *slots;
  PhWaiter *waiter;

  /* The rest is under this, the slots' lock. */
  GMutex *lock;
  GCond changed;
  PhBank bank;
  PhImports imports;
  guint32 free_slots;
  guint32 queued_own; /* the indices that hold buffers of ours */
  guint failures;
  gboolean is_used;
  gboolean has_worked;
  gboolean is_closed;
  GThread *reclaimer;
  GError *failure;
};

static void
slot_returned (guint index, gpointer data)
{
  PhOutput *output = data;

  output->free_slots |= 1U << index;
  g_cond_broadcast (&output->changed);
}

/* The device's own dma-bufs serve best: it can reach them, and every kernel has them. */
static gboolean
open_bank (PhOutput *output, PhDevice *device, PhIoMode mode, guint count, GError **error)
{
  PhBank *bank = &output->bank;
  const PhFormat *format = &output->shape.format;

  if (mode == PH_IO_MODE_DMABUF_IMPORT &&
      ph_bank_open (bank, device, PH_IO_MODE_DMABUF, format, count, slot_returned, output, NULL)) {
    if (ph_queue_get_capabilities (bank->queue) & V4L2_BUF_CAP_SUPPORTS_ORPHANED_BUFS)
      return ph_bank_turn_to_import (bank, error);
    ph_bank_close (bank);
  }
  return ph_bank_open (bank, device, mode, format, count, slot_returned, output, error);
}

static void
clear_output (gpointer data)
{
  PhOutput *output = data;

  ph_bank_close (&output->bank);
  g_clear_pointer (&output->slots, ph_slots_unref);
  g_clear_pointer (&output->waiter, ph_waiter_free);
  g_clear_error (&output->failure);
  g_cond_clear (&output->changed);
}

PhOutput *
ph_output_new (PhDevice *device, PhIoMode mode, const PhShape *shape, guint count, GError **error)
{
  PhOutput *output = g_atomic_rc_box_new0 (PhOutput);

  if (mode == PH_IO_MODE_AUTO && device->is_v4l2loopback)
    mode = PH_IO_MODE_RW;
  g_cond_init (&output->changed);
  output->shape = *shape;
  output->waiter = ph_waiter_new (error);
  if (!output->waiter || !open_bank (output, device, mode, count, error)) {
    ph_output_unref (output);
    return NULL;
  }

  output->mode = mode == PH_IO_MODE_AUTO ? output->bank.mode : mode;
  output->memory = ph_io_mode_get_memory (output->mode);
  output->slots = ph_slots_ref (output->bank.slots);
  output->lock = output->bank.lock;
  output->free_slots = G_MAXUINT32 >> (PH_MAX_BUFFERS - output->bank.size);
  output->is_lending = output->memory == V4L2_MEMORY_MMAP && ph_lease_allow_lending (device);
  output->depth = output->is_lending ? PH_MAX_BUFFERS : ph_queue_get_length (output->bank.queue);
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
  g_cond_broadcast (&output->changed);
  g_mutex_unlock (output->lock);

  ph_waiter_wake (output->waiter);
  g_clear_pointer (&reclaimer, g_thread_join);

  /* Nothing else touches the queue now. Its buffers go before it, as in ph_bank_close(). */
  ph_queue_stop (output->bank.queue);
  ph_imports_clear (&output->imports);
  ph_bank_close (&output->bank);
}

const PhShape *
ph_output_get_shape (const PhOutput *output)
{
  return &output->shape;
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

  return output->bank.size;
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
      (ph_queue_get_capabilities (output->bank.queue) & V4L2_BUF_CAP_SUPPORTS_ORPHANED_BUFS);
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

/* Lets go of the lock meanwhile. */
static void
wait_for_change (PhOutput *output, PhStall *stall)
{
  g_cond_wait_until (&output->changed, output->lock,
      g_get_monotonic_time () + PH_STALL_CHECK_MILLISECONDS * G_TIME_SPAN_MILLISECOND);
  if (!stall)
    return;
  g_mutex_unlock (output->lock);
  ph_stall_check (stall);
  g_mutex_lock (output->lock);
}

static gboolean
grow (PhOutput *output)
{
  if (!ph_bank_grow (&output->bank))
    return FALSE;
  output->free_slots |= 1U << (output->bank.size - 1);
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
    guint spare = (guint) __builtin_popcount (output->free_slots);

    /* A display keeps one of those that it has. */
    if (spare > 0 && (!for_upstream || spare > 1 || coming > 1))
      break;
    if (deadline == 0)
      deadline = g_get_monotonic_time () +
          (output->is_lending ? LENDING_GROWTH_PATIENCE : GROWTH_PATIENCE);

    gboolean is_hopeful = coming > 0 && g_get_monotonic_time () < deadline;
    if (is_hopeful)
      g_cond_wait_until (&output->changed, output->lock, deadline);
    else if (grow (output))
      continue;
    else if (for_upstream)
      return GST_FLOW_EOS;
    else
      wait_for_change (output, stall);
  }
  if (flow != GST_FLOW_OK)
    return flow;

  guint index = (guint) g_bit_nth_lsf (output->free_slots, -1);
  output->free_slots &= ~(1U << index);
  ph_slots_lend (output->slots, index, buffer);
  return GST_FLOW_OK;
}

/* A slot's own memory still needs the layout that the device was promised. */
static int
find_own (PhOutput *output, GstBuffer *buffer)
{
  int index = ph_slots_find (output->slots, buffer);
  PhPlace places[PH_MAX_PLANES] = { 0 };

  if (index < 0 || !ph_picture_locate (buffer, &output->shape, places))
    return -1;
  for (guint i = 0; i < output->shape.layout.n_memories; i++) {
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
  return (output->bank.device->capabilities & V4L2_CAP_STREAMING) &&
      gst_buffer_get_size (buffer) > output->shape.format.memories[0].size;
}

PhRoute
ph_output_route (PhOutput *output, GstBuffer *buffer, const char **obstacle)
{
  PH_LOCKED (output->lock);
  int own = find_own (output, buffer);

  if (own >= 0) {
    /* The same frame again, from imagefreeze or videorate, while the device still has it. */
    *obstacle = "still-queued";
    return output->memory == V4L2_MEMORY_MMAP &&
            ph_queue_is_queued (output->bank.queue, (guint) own)
        ? PH_ROUTE_COPY
        : PH_ROUTE_OWN;
  }
  if (output->memory == V4L2_MEMORY_MMAP)
    *obstacle = "other-memory";
  else if (output->memory == PH_MEMORY_READ_WRITE && !output->shape.is_picture)
    *obstacle = would_be_split (output, buffer) ? "read-write" : NULL;
  else
    *obstacle = ph_imports_check (buffer, &output->shape, output->memory);
  return *obstacle ? PH_ROUTE_COPY : PH_ROUTE_IMPORT;
}

static gpointer
reclaim (gpointer data)
{
  PhOutput *output = data;
  gboolean going = TRUE;

  while (going) {
    int events = ph_waiter_wait (output->waiter, output->bank.device->fd, POLLOUT, PH_WAIT_FOREVER);
    g_autoptr (GstBuffer) done = NULL;
    PhFrame frame;

    g_mutex_lock (output->lock);
    if (events && ph_queue_take (output->bank.queue, &frame, &output->failure) == PH_TAKE_FRAME) {
      done = ph_imports_take (&output->imports, frame.index);
      output->failures += (frame.flags & V4L2_BUF_FLAG_ERROR) != 0;
      output->queued_own &= ~(1U << frame.index);
      output->has_worked = TRUE;
    }
    going = !output->is_closed && !output->failure;
    g_mutex_unlock (output->lock);

    if (going && events && !done)
      ph_waiter_wait (output->waiter, -1, 0, NAP_MILLISECONDS);
    gst_clear_buffer (&done);
    g_cond_broadcast (&output->changed);
  }
  return NULL;
}

static gboolean
queue_own (PhOutput *output, guint index, GstBuffer *buffer, PhFrame *frame, GError **error)
{
  PhPlace places[PH_MAX_PLANES] = { 0 };

  ph_picture_locate (buffer, &output->shape, places);
  ph_slots_describe (output->slots, index, frame);
  for (guint i = 0; i < frame->n_planes; i++)
    frame->planes[i].used = (guint32) places[i].size;

  if (!ph_queue_put (output->bank.queue, frame, error))
    return FALSE;
  ph_imports_hold (&output->imports, index, buffer);
  return TRUE;
}

/* The driver copies a frame rather than lend one of the last two buffers, so readers that hold
 * a few frames need a few more. */
static void
make_room_to_lend (PhOutput *output)
{
  guint size = output->bank.size;

  if (size >= PH_LEASE_MOST_LENT + PH_LEASE_NEVER_LENT ||
      ph_queue_count_queued (output->bank.queue) + PH_LEASE_NEVER_LENT < size)
    return;
  if ((guint) __builtin_popcount (ph_lease_drain (output->bank.device)) + PH_LEASE_NEVER_LENT >=
      size)
    grow (output);
}

/* Nothing would take the buffers back after a failure here, so that lasts. */
static void
start (PhOutput *output)
{
  if (!ph_queue_start (output->bank.queue, &output->failure))
    return;
  output->reclaimer = g_thread_try_new ("pinhole-reclaim", reclaim, output, &output->failure);
  g_prefix_error (&output->failure, "%s: ", output->bank.device->path);
}

static GstFlowReturn
queue (PhOutput *output, GstBuffer *buffer, PhFrame *frame, const int *cancelled, PhStall *stall,
    GError **error)
{
  PH_LOCKED (output->lock);
  GstFlowReturn flow = GST_FLOW_OK;

  while ((flow = check_state (output, cancelled, error)) == GST_FLOW_OK &&
      ph_queue_count_queued (output->bank.queue) >= output->depth)
    wait_for_change (output, stall);
  if (flow != GST_FLOW_OK)
    return flow;

  if (output->is_lending)
    make_room_to_lend (output);

  int own = find_own (output, buffer);
  gboolean queued = output->memory == V4L2_MEMORY_MMAP
      ? queue_own (output, (guint) own, buffer, frame, error)
      : ph_imports_put (&output->imports, output->bank.queue, &output->shape, output->memory,
            buffer, frame, error);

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
    gssize written = ph_queue_write (output->bank.queue, data + done, size - done, error);

    if (written < 0)
      return GST_FLOW_ERROR;
    done += (gsize) written;
    if (written > 0)
      continue;
    if (g_atomic_int_get (cancelled)) {
      if (done > 0)
        ph_queue_stop (output->bank.queue);
      return GST_FLOW_FLUSHING;
    }

    int events = ph_waiter_wait (
        output->waiter, output->bank.device->fd, POLLOUT, PH_STALL_CHECK_MILLISECONDS);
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
  gboolean is_picture =
      output->shape.is_picture && ph_picture_locate (buffer, &output->shape, &place);
  g_autoptr (GstMemory) memory =
      is_picture ? gst_memory_ref (place.memory) : gst_buffer_get_all_memory (buffer);
  GstMapInfo map;

  if (!memory || !gst_memory_map (memory, &map, GST_MAP_READ)) {
    ph_imports_fail_unmappable (error);
    return GST_FLOW_ERROR;
  }

  g_mutex_lock (output->lock);
  output->is_used = ph_queue_start (output->bank.queue, NULL);
  g_mutex_unlock (output->lock);

  /* A driver collects bytes until it has a whole sizeimage, padding included. */
  gsize skip = is_picture ? place.offset - memory->offset : 0;
  gsize size = is_picture ? output->shape.format.memories[0].size : map.size;
  GstFlowReturn flow = write_bytes (output, map.data + skip, size, cancelled, stall, error);

  gst_memory_unmap (memory, &map);
  return flow;
}

GstFlowReturn
ph_output_send (PhOutput *output, GstBuffer *buffer, PhFrame *frame, const int *cancelled,
    PhStall *stall, GError **error)
{
  return output->memory == PH_MEMORY_READ_WRITE
      ? write_frame (output, buffer, cancelled, stall, error)
      : queue (output, buffer, frame, cancelled, stall, error);
}

static gboolean
has_queued_beyond (PhOutput *output, guint32 kept)
{
  for (guint i = 0; i < PH_MAX_BUFFERS; i++) {
    if (!(kept & (1U << i)) && ph_queue_is_queued (output->bank.queue, i))
      return TRUE;
  }
  return FALSE;
}

GstFlowReturn
ph_output_drain (PhOutput *output, const int *cancelled, GError **error)
{
  GstClockTime period = ph_shape_get_period (&output->shape);
  gint64 patience = MAX (LEAST_DRAIN_PATIENCE,
      GST_CLOCK_TIME_IS_VALID (period) ? (gint64) MIN (4 * period, 10 * GST_SECOND) / 1000 : 0);
  /* v4l2loopback has passed on whatever is queued. */
  guint32 lent =
      output->bank.device->is_v4l2loopback ? G_MAXUINT32 : ph_lease_drain (output->bank.device);
  PH_LOCKED (output->lock);
  guint queued = G_MAXUINT;
  gint64 deadline = 0;

  while (has_queued_beyond (output, lent)) {
    GstFlowReturn flow = check_state (output, cancelled, error);

    if (flow != GST_FLOW_OK)
      return flow;
    if (ph_queue_count_queued (output->bank.queue) < queued)
      deadline = g_get_monotonic_time () + patience;
    queued = ph_queue_count_queued (output->bank.queue);
    if (!g_cond_wait_until (&output->changed, output->lock, deadline) &&
        ph_queue_count_queued (output->bank.queue) == queued)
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
