/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "loop.h"

#include "element/events.h"
#include "element/lifecycle.h"
#include "gaps.h"
#include "recovery.h"
#include "sys/waiter.h"

#define WATCH_MILLISECONDS 250
/* For what no descriptor signals: a pool's free buffers, or a driver whose poll() lies. */
#define NAP_MILLISECONDS 5
/* Silence counts as an outage after this long, or four periods if that is longer. */
#define LEAST_OUTAGE (500 * GST_MSECOND)

struct _PhLoop {
  PhSourceContext *context;
  /* Changed under the object lock. */
  PhWaiter *waiter;

  /* Atomic. */
  int is_flushing;
  int is_playing;
  int has_resumed;

  /* The streaming thread's, from PAUSED up. */
  PhInput input;
  PhStream stream;
  PhFrames *frames;
  PhGaps gaps;
  PhRecovery recovery;
  gint64 asked_at;
  gboolean has_delivered;
  gboolean follows_controls;
};

PhLoop *
ph_loop_new (PhSourceContext *context)
{
  PhLoop *self = g_new0 (PhLoop, 1);

  self->context = context;
  return self;
}

void
ph_loop_free (PhLoop *self)
{
  ph_loop_close (self);
  g_free (self);
}

gboolean
ph_loop_open (PhLoop *self, GError **error)
{
  PhWaiter *waiter = ph_waiter_new (error);

  GST_OBJECT_LOCK (self->context->element);
  self->waiter = waiter;
  GST_OBJECT_UNLOCK (self->context->element);
  return waiter != NULL;
}

void
ph_loop_close (PhLoop *self)
{
  GST_OBJECT_LOCK (self->context->element);
  g_clear_pointer (&self->waiter, ph_waiter_free);
  GST_OBJECT_UNLOCK (self->context->element);
}

void
ph_loop_start (PhLoop *self)
{
  PhSourceContext *context = self->context;

  GST_OBJECT_LOCK (context->element);
  context->settings = context->properties;
  context->stats = (PhStats){ 0 };
  context->latency = (PhLatency){ 0 };
  context->period = GST_CLOCK_TIME_NONE;
  GST_OBJECT_UNLOCK (context->element);
  context->format_info = (PhFormatInfo){ 0 };
  context->timeline = (PhTimeline){ .origin = ph_monotonic_now () };

  self->input = (PhInput){ context };
  self->stream = (PhStream){ context, &self->input };
  self->frames = ph_frames_new (context);
  ph_gaps_init (&self->gaps, context);
  ph_recovery_init (&self->recovery, &self->stream, self->frames);
  self->has_delivered = FALSE;
}

void
ph_loop_stop (PhLoop *self)
{
  if (!self->frames)
    return;
  ph_gaps_clear (&self->gaps);
  ph_stream_stop (&self->stream);
  g_clear_pointer (&self->frames, ph_frames_free);
}

void
ph_loop_wake (PhLoop *self)
{
  GST_OBJECT_LOCK (self->context->element);
  if (self->waiter)
    ph_waiter_wake (self->waiter);
  GST_OBJECT_UNLOCK (self->context->element);
}

void
ph_loop_set_state (PhLoop *self, GstStateChange transition)
{
  if (transition == GST_STATE_CHANGE_PAUSED_TO_PLAYING)
    g_atomic_int_set (&self->has_resumed, TRUE);
  g_atomic_int_set (&self->is_playing, GST_STATE_TRANSITION_NEXT (transition) == GST_STATE_PLAYING);
}

void
ph_loop_set_flushing (PhLoop *self, gboolean flushing)
{
  if (flushing) {
    g_atomic_int_set (&self->is_flushing, TRUE);
    ph_loop_wake (self);
    return;
  }
  if (self->frames) {
    ph_gaps_flush (&self->gaps);
    ph_frames_flush (self->frames);
  }
  g_atomic_int_set (&self->has_resumed, TRUE);
  g_atomic_int_set (&self->is_flushing, FALSE);
}

gboolean
ph_loop_negotiate (PhLoop *self)
{
  GstPad *pad = GST_BASE_SRC_PAD (self->context->element);
  g_autoptr (GError) error = NULL;

  /* It is negotiated when it returns. */
  if (!self->context->v4l2object->device)
    return TRUE;

  g_autoptr (GstCaps) peer = gst_pad_peer_query_caps (pad, NULL);
  if (ph_stream_can_go_on (&self->stream, peer))
    return TRUE;

  g_autoptr (GstCaps) caps = ph_stream_configure (&self->stream, peer, &error);
  if (!caps)
    return ph_recovery_handle_error (&self->recovery, error);

  g_autoptr (GstCaps) previous = gst_pad_get_current_caps (pad);
  gboolean is_new = !previous || !gst_caps_is_equal (previous, caps);

  ph_frames_set_format (self->frames, is_new);
  if (is_new)
    ph_gaps_forget_filler (&self->gaps);
  return ph_stream_set_caps (&self->stream, caps);
}

gboolean
ph_loop_allocate (PhLoop *self, GstQuery *allocation)
{
  g_autoptr (GError) error = NULL;

  return ph_stream_allocate (&self->stream, allocation, &error) ||
      ph_recovery_handle_error (&self->recovery, error);
}

static gboolean
find_device (PhLoop *self)
{
  g_autoptr (GError) error = NULL;

  if (!ph_v4l2_object_find_again (self->context->v4l2object, &error)) {
    ph_recovery_handle (&self->recovery, error ? PH_ON_NEVER_FOUND : PH_ON_NOT_FOUND, error);
    return FALSE;
  }
  ph_stream_note_new_device (&self->stream);
  return ph_recovery_handle (&self->recovery, PH_ON_FOUND, NULL);
}

static gboolean
start_stream (PhLoop *self)
{
  g_autoptr (GError) error = NULL;

  if (!ph_stream_start (&self->stream, &error))
    return !error || ph_recovery_handle_error (&self->recovery, error);
  ph_frames_start (self->frames);
  self->follows_controls = FALSE;
  return ph_recovery_handle (&self->recovery, PH_ON_START, NULL);
}

/* Finds the device, negotiates and starts, as far as is needed and possible now. */
static GstFlowReturn
keep_streaming (PhLoop *self)
{
  const PhStream *stream = &self->stream;
  GstBaseSrc *element = self->context->element;
  gboolean restart = g_atomic_int_get (&self->context->v4l2object->restart_wanted);

  if (stream->is_started && stream->is_configured && !restart)
    return GST_FLOW_OK;
  if (ph_monotonic_now () < self->recovery.retry_at ||
      (!self->context->v4l2object->device && !find_device (self)))
    return GST_FLOW_OK;

  if ((restart || !stream->io || !stream->is_configured) && !gst_base_src_negotiate (element))
    return GST_PAD_IS_FLUSHING (GST_BASE_SRC_PAD (element)) ? GST_FLOW_FLUSHING
                                                            : GST_FLOW_NOT_NEGOTIATED;
  return !stream->io || stream->is_started || start_stream (self) ? GST_FLOW_OK : GST_FLOW_ERROR;
}

static gboolean
has_ended (const PhLoop *self)
{
  return self->recovery.machine.state == PH_SOURCE_ENDED;
}

static gboolean
is_coded (const PhLoop *self)
{
  return ph_format_info_is_kind (&self->context->format_info, PH_PIXELS_CODED);
}

/* An analogue card shows snow or blue, as people expect. A digital one shows rubbish. */
static gboolean
lacks_picture (const PhLoop *self)
{
  return self->input.lacks_signal && self->context->v4l2object->connector.is_digital &&
      self->context->settings.corrupt_frames != PH_CORRUPT_FRAMES_PASS;
}

/* A virtual camera has no event for a new rate, and only a leased frame states its own. */
static gboolean
has_unannounced_rate (PhLoop *self)
{
  PhDevice *device = self->context->v4l2object->device;

  if (!device->is_pinhole || self->stream.io->klass->set_format)
    return FALSE;

  PhFraction rate = ph_rate_get (device, NULL);
  return rate.numerator != 0 && !ph_rates_are_alike (rate, self->context->format_info.rate);
}

static PhTake
take (PhLoop *self, PhTaken *taken, GError **error)
{
  PhIo *io = self->stream.io;

  *taken = (PhTaken){ 0 };
  PhTake result =
      has_unannounced_rate (self) ? PH_TAKE_NEW_FORMAT : io->klass->take (io, taken, error);

  if (result == PH_TAKE_END ||
      (result == PH_TAKE_FRAME && (taken->frame.flags & V4L2_BUF_FLAG_LAST)))
    ph_recovery_handle (&self->recovery, PH_ON_LAST_BUFFER, NULL);
  else if (result == PH_TAKE_NEW_FORMAT)
    ph_v4l2_object_request_restart (self->context->v4l2object);
  return result;
}

static GstBuffer *
make_buffer (PhLoop *self, PhTaken *taken)
{
  const PhOccasion occasion = {
    .asked_at = self->asked_at,
    .least_pts = self->gaps.filled_until,
    .buffers = self->stream.io->buffers,
    .peer_takes_video_meta = self->stream.peer_takes_video_meta,
    .lacks_picture = lacks_picture (self),
  };
  gboolean was_usable = FALSE;
  GstBuffer *buffer = ph_frames_make (self->frames, taken, &occasion, &was_usable);

  if (buffer || was_usable)
    ph_recovery_note_capture (&self->recovery);
  if (was_usable)
    ph_recovery_reset_timeout (&self->recovery, ph_monotonic_now ());
  return buffer;
}

/* Takes the frames that wait already, and returns the last in @newest. The bound is for a device
 * that is faster than we are. */
static void
drain (PhLoop *self, PhTaken *newest, GError **error)
{
  PhTaken taken;

  newest->buffer = NULL;
  for (guint i = 0; i < 2 * PH_MAX_BUFFERS && !has_ended (self); i++) {
    if (take (self, &taken, error) != PH_TAKE_FRAME)
      break;
    if (newest->buffer)
      ph_frames_skip (self->frames, newest);
    *newest = taken;
  }
}

static GstBuffer *
take_newest (PhLoop *self, GError **error)
{
  PhTaken newest;

  drain (self, &newest, error);
  if (!newest.buffer)
    return NULL;
  if (!*error && (has_ended (self) || ph_frames_is_fresh (self->frames, &newest.frame)))
    return make_buffer (self, &newest);
  ph_frames_skip (self->frames, &newest);
  return NULL;
}

/* Frames captured during a pause or before a flush belong to no running time. Inter-coded ones go
 * on all the same, since the next frames refer to them. */
static void
discard_backlog (PhLoop *self, GError **error)
{
  PhTaken newest = { 0 };

  if (!is_coded (self))
    drain (self, &newest, error);
  if (newest.buffer)
    ph_frames_skip (self->frames, &newest);
  ph_frames_resume (self->frames);
}

static int
choose_wait (const PhLoop *self)
{
  guint timeout = self->context->settings.timeout;

  if (self->gaps.is_open || !self->stream.is_started)
    return (int) CLAMP (
        GST_TIME_AS_MSECONDS (ph_gaps_get_step (&self->gaps)), NAP_MILLISECONDS, 100);
  return (int) (timeout != 0 ? MIN (timeout, WATCH_MILLISECONDS) : WATCH_MILLISECONDS);
}

G_STATIC_ASSERT (PH_MAX_CONTROL_OWNERS - 1 <= PH_MAX_OTHER_WAITS);

static int
wait_for_device (PhLoop *self, int milliseconds)
{
  const PhChain *chain = self->context->v4l2object->chain;

  return ph_waiter_wait_with (self->waiter, self->stream.io->handle->fd, POLLIN | POLLPRI,
      chain ? chain->event_fds : NULL, chain ? chain->n_event_fds : 0, milliseconds);
}

static GstBuffer *
wait_for_frame (PhLoop *self, GError **error)
{
  PhV4l2Object *v4l2object = self->context->v4l2object;
  PhIo *io = self->stream.io;
  gboolean hungry = FALSE;
  PhTaken taken;

  if (io->klass->refill && !io->klass->refill (io, &hungry, error))
    return NULL;

  /* A lease that has kept a frame back signals nothing for it. */
  int events = io->has_frame
      ? POLLIN
      : wait_for_device (self, hungry ? NAP_MILLISECONDS : choose_wait (self));

  if ((events & POLLPRI) && ph_v4l2_object_handle_events (v4l2object, io->handle)) {
    /* V4L2 asks for a restart after this event, even if nothing seems to differ. */
    ph_input_check (&self->input);
    if (!self->input.lacks_signal)
      ph_v4l2_object_request_restart (v4l2object);
  }
  if (events == 0 || g_atomic_int_get (&v4l2object->restart_wanted))
    return NULL;
  /* A pause does not end the wait, so this frame may be from one. It is left to the backlog. */
  if (!g_atomic_int_get (&self->is_playing) || g_atomic_int_get (&self->has_resumed))
    return NULL;

  PhTake result = take (self, &taken, error);
  if (result == PH_TAKE_FRAME)
    return make_buffer (self, &taken);
  if (result == PH_TAKE_NOTHING)
    ph_waiter_wait (self->waiter, -1, 0, NAP_MILLISECONDS);
  return NULL;
}

static void
watch_device (PhLoop *self)
{
  /* This costs many ioctls, so it waits until the first frame is out. */
  if (!self->follows_controls && (self->has_delivered || self->gaps.is_open)) {
    self->follows_controls = TRUE;
    ph_v4l2_object_follow_controls (self->context->v4l2object, self->stream.io->handle);
  }
  ph_input_poll (&self->input);
}

static GstFlowReturn
fetch (PhLoop *self, gboolean is_first_try, GstBuffer **buffer)
{
  gboolean was_started = self->stream.is_started;
  g_autoptr (GError) error = NULL;
  GstFlowReturn flow = keep_streaming (self);

  if (flow != GST_FLOW_OK)
    return flow;

  if (g_atomic_int_compare_and_exchange (&self->has_resumed, TRUE, FALSE)) {
    ph_recovery_reset_timeout (&self->recovery, ph_monotonic_now ());
    if (was_started && self->stream.is_started)
      discard_backlog (self, &error);
  } else if (!self->stream.is_started) {
    ph_waiter_wait (self->waiter, -1, 0, choose_wait (self));
  } else {
    watch_device (self);
    if (is_first_try && self->context->settings.newest_only && !is_coded (self))
      *buffer = take_newest (self, &error);
    else
      *buffer = wait_for_frame (self, &error);
  }
  return !error || ph_recovery_handle_error (&self->recovery, error) ? GST_FLOW_OK : GST_FLOW_ERROR;
}

static gboolean
is_in_outage (const PhLoop *self, gint64 now)
{
  gint64 limit = MAX ((gint64) (4 * ph_gaps_get_step (&self->gaps)), LEAST_OUTAGE);

  return self->gaps.is_open || ph_source_machine_is_in_outage (&self->recovery.machine) ||
      lacks_picture (self) ||
      (self->has_delivered && ph_recovery_get_silence (&self->recovery, now) >= limit);
}

/* Stays behind the present by the latency, since a frame may be on its way. */
static GstBuffer *
fill_outage (PhLoop *self)
{
  PhSourceContext *context = self->context;
  PhInstant now = ph_timeline_now (&context->timeline, GST_ELEMENT (context->element));

  ph_recovery_check_timeout (&self->recovery, now.monotonic);
  /* A camera that has been absent from the start has given no caps for a gap to follow. */
  if (!is_in_outage (self, now.monotonic) ||
      !gst_pad_has_current_caps (GST_BASE_SRC_PAD (context->element)))
    return NULL;

  GST_OBJECT_LOCK (context->element);
  gint64 latency = (gint64) context->latency.latency;
  GST_OBJECT_UNLOCK (context->element);

  return ph_gaps_fill (&self->gaps, ph_instant_to_running_time (now, now.monotonic - latency));
}

static GstFlowReturn
try_once (PhLoop *self, gboolean is_first_try, GstBuffer **buffer)
{
  GstBuffer *frame = NULL;

  *buffer = ph_gaps_take_waiting (&self->gaps);
  if (*buffer)
    return GST_FLOW_OK;
  if (has_ended (self))
    return GST_FLOW_EOS;

  GstFlowReturn flow = fetch (self, is_first_try, &frame);
  if (frame) {
    ph_recovery_handle (&self->recovery, PH_ON_FRAME, NULL);
    self->has_delivered = TRUE;
    *buffer = ph_gaps_pass (&self->gaps, frame);
  } else if (flow == GST_FLOW_OK && g_atomic_int_get (&self->is_playing) &&
      !g_atomic_int_get (&self->is_flushing)) {
    *buffer = fill_outage (self);
  }
  return flow;
}

GstFlowReturn
ph_loop_next (PhLoop *self, GstBuffer **buffer)
{
  PhSourceContext *context = self->context;
  GstFlowReturn flow = GST_FLOW_OK;

  self->asked_at = ph_monotonic_now ();
  ph_recovery_begin_wait (&self->recovery, self->asked_at);

  *buffer = NULL;
  for (guint tries = 0; flow == GST_FLOW_OK && !*buffer; tries++) {
    if (g_atomic_int_get (&self->is_flushing))
      return GST_FLOW_FLUSHING;
    if (!g_atomic_int_get (&self->is_playing))
      flow = gst_base_src_wait_playing (context->element);

    GST_OBJECT_LOCK (context->element);
    context->settings = context->properties;
    GST_OBJECT_UNLOCK (context->element);

    if (flow == GST_FLOW_OK)
      flow = try_once (self, tries == 0, buffer);
  }
  return flow;
}
