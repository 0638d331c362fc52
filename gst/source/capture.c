/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Waits for the next frame, and notices when none comes. */
#include "parts.h"

#include "element/report.h"

#include <glib/gi18n-lib.h>

#define WATCH_MILLISECONDS 250
/* For what no descriptor signals: a pool's free buffers, or a driver whose poll() lies. */
#define NAP_MILLISECONDS 5
/* Silence counts as an outage after this long, or four periods if that is longer. */
#define LEAST_OUTAGE (500 * GST_MSECOND)
#define LEAST_TIME_BETWEEN_RESTARTS (5 * GST_SECOND)
/* However short the timeout, or a camera that is slow to start would never get to a frame. It
 * doubles with each restart that brings no frame. */
#define TIME_TO_START (20 * GST_SECOND)
#define MAX_DOUBLINGS 4

/* A virtual camera has no event for a new rate, and only a leased frame states its own. */
static gboolean
has_unannounced_rate (GstPinholeBaseSrc *self)
{
  PhDevice *device = self->v4l2object.device;

  if (!device->is_pinhole || self->stream.io->klass->set_format)
    return FALSE;

  PhFraction rate = ph_rate_get (device, NULL);
  return rate.numerator != 0 && !ph_rates_are_alike (rate, self->run.format_info.rate);
}

static PhTake
take (GstPinholeBaseSrc *self, PhTaken *taken, GError **error)
{
  PhIo *io = self->stream.io;

  *taken = (PhTaken){ 0 };
  PhTake result =
      has_unannounced_rate (self) ? PH_TAKE_NEW_FORMAT : io->klass->take (io, taken, error);

  if (result == PH_TAKE_END ||
      (result == PH_TAKE_FRAME && (taken->frame.flags & V4L2_BUF_FLAG_LAST)))
    self->run.has_ended = TRUE;
  else if (result == PH_TAKE_NEW_FORMAT)
    ph_v4l2_object_request_restart (&self->v4l2object);
  return result;
}

/* Takes the frames that wait already, and returns the last in @newest. The bound is for a device
 * that is faster than we are. */
static void
drain (GstPinholeBaseSrc *self, PhTaken *newest, GError **error)
{
  PhTaken taken;

  newest->buffer = NULL;
  for (guint i = 0; i < 2 * PH_MAX_BUFFERS && !self->run.has_ended; i++) {
    if (take (self, &taken, error) != PH_TAKE_FRAME)
      break;
    if (newest->buffer)
      ph_delivery_skip (self, newest);
    *newest = taken;
  }
}

static gboolean
is_fresh (const GstPinholeBaseSrc *self, const PhFrame *frame)
{
  const PhStamper *stamper = &self->run.stamper;
  gint64 now = ph_monotonic_now ();

  /* At an unknown rate the next frame may be long in coming. */
  if (stamper->period == 0 || self->run.has_ended)
    return TRUE;
  return ph_stamper_is_monotonic (stamper, frame->timestamp, now) &&
      now - frame->timestamp <= stamper->period * 3 / 2;
}

static GstBuffer *
take_newest (GstPinholeBaseSrc *self, GError **error)
{
  PhTaken newest;

  drain (self, &newest, error);
  if (!newest.buffer)
    return NULL;
  if (!*error && is_fresh (self, &newest.frame))
    return ph_delivery_make (self, &newest);
  ph_delivery_skip (self, &newest);
  return NULL;
}

/* Frames captured during a pause or before a flush belong to no running time. Inter-coded ones go
 * on all the same, since the next frames refer to them. */
static void
discard_backlog (GstPinholeBaseSrc *self, GError **error)
{
  PhTaken newest;

  if (ph_format_info_is_kind (&self->run.format_info, PH_PIXELS_CODED)) {
    ph_keyframes_note_gap (&self->stream.keyframes);
    self->run.is_discontinuous = TRUE;
    return;
  }
  drain (self, &newest, error);
  if (newest.buffer)
    ph_delivery_skip (self, &newest);
  ph_stream_begin_afresh (self);
}

static int
choose_wait (const GstPinholeBaseSrc *self)
{
  guint timeout = self->run.settings.timeout;

  if (self->run.is_covering || !self->stream.is_started)
    return (int) CLAMP (GST_TIME_AS_MSECONDS (ph_gaps_get_step (self)), NAP_MILLISECONDS, 100);
  return (int) (timeout != 0 ? MIN (timeout, WATCH_MILLISECONDS) : WATCH_MILLISECONDS);
}

static GstBuffer *
wait_for_frame (GstPinholeBaseSrc *self, GError **error)
{
  PhIo *io = self->stream.io;
  gboolean hungry = FALSE;
  PhTaken taken;

  if (io->klass->refill && !io->klass->refill (io, &hungry, error))
    return NULL;

  /* A lease that has kept a frame back signals nothing for it. */
  int events = io->has_frame ? POLLIN
                             : ph_waiter_wait (self->waiter, io->handle->fd, POLLIN | POLLPRI,
                                   hungry ? NAP_MILLISECONDS : choose_wait (self));

  if ((events & POLLPRI) && ph_v4l2_object_handle_events (&self->v4l2object, io->handle)) {
    /* V4L2 asks for a restart after this event, even if nothing seems to differ. */
    ph_stream_check_source (self, TRUE);
    if (!self->run.lacks_signal)
      ph_v4l2_object_request_restart (&self->v4l2object);
  }
  if (events == 0 || g_atomic_int_get (&self->v4l2object.restart_wanted))
    return NULL;
  /* A pause does not end the wait, so this frame may be from one. It is left to the backlog. */
  if (!g_atomic_int_get (&self->is_playing) || g_atomic_int_get (&self->has_resumed))
    return NULL;

  PhTake result = take (self, &taken, error);
  if (result == PH_TAKE_FRAME)
    return ph_delivery_make (self, &taken);
  if (result == PH_TAKE_NOTHING)
    ph_waiter_wait (self->waiter, -1, 0, NAP_MILLISECONDS);
  return NULL;
}

/* These cost many ioctls, so they wait until the first frame is out. */
static void
look_around (GstPinholeBaseSrc *self)
{
  const PhConnector *input = &self->v4l2object.connector;

  if (!self->stream.follows_controls && (self->run.has_delivered || self->run.is_covering)) {
    self->stream.follows_controls = TRUE;
    ph_v4l2_object_follow_controls (&self->v4l2object, self->stream.io->handle);
  }
  /* Not every driver has an event for the signal. */
  if ((input->is_analogue || input->is_digital) && ph_monotonic_now () >= self->run.signal_check_at)
    ph_stream_check_source (self, FALSE);
}

static GstFlowReturn
fetch (GstPinholeBaseSrc *self, gboolean is_first_try, GstBuffer **buffer)
{
  gboolean is_coded = ph_format_info_is_kind (&self->run.format_info, PH_PIXELS_CODED);
  gboolean was_started = self->stream.is_started;
  g_autoptr (GError) error = NULL;
  GstFlowReturn flow = ph_stream_keep_up (self);

  if (flow != GST_FLOW_OK)
    return flow;

  if (g_atomic_int_compare_and_exchange (&self->has_resumed, TRUE, FALSE)) {
    self->run.quiet_since = ph_monotonic_now ();
    if (was_started && self->stream.is_started)
      discard_backlog (self, &error);
  } else if (!self->stream.is_started) {
    ph_waiter_wait (self->waiter, -1, 0, choose_wait (self));
  } else {
    look_around (self);
    if (is_first_try && self->run.settings.newest_only && !is_coded)
      *buffer = take_newest (self, &error);
    else
      *buffer = wait_for_frame (self, &error);
  }
  return !error || ph_stream_survive (self, error) ? GST_FLOW_OK : GST_FLOW_ERROR;
}

static void
report_stall (GstPinholeBaseSrc *self)
{
  GstElement *element = GST_ELEMENT (self);
  const char *path = self->v4l2object.device->path;
  guint timeout = self->run.settings.timeout;
  PhFaults faults = self->run.dropped_for;
  GstMessage *warning = NULL;

  gst_element_post_message (element, ph_report_new_stall (element, path, timeout));
  if (!faults)
    warning = ph_report_new_warning (element,
        _ ("%s has given no usable frame for %u ms. Check its cable and its source."), path,
        timeout);
  else if (faults & PH_FAULTS_FATAL)
    warning = ph_report_new_warning (element,
        _ ("%s has given no usable frame for %u ms, only buffers with %s. Try another format or "
           "size."),
        path, timeout, ph_faults_describe (faults));
  else
    warning = ph_report_new_warning (element,
        _ ("%s has given no usable frame for %u ms, only frames with %s. Set corrupt-frames=pass "
           "to get them."),
        path, timeout, ph_faults_describe (faults));
  gst_element_post_message (element, warning);
}

static void
check_for_stall (GstPinholeBaseSrc *self, gint64 now)
{
  PhRun *run = &self->run;

  if (!self->stream.is_started || run->lacks_signal || run->settings.timeout == 0 ||
      now - run->quiet_since < (gint64) (run->settings.timeout * GST_MSECOND))
    return;

  run->quiet_since = now;
  ph_stream_check_source (self, TRUE);
  if (run->lacks_signal)
    return;
  if (!run->is_stalled)
    report_stall (self);
  run->is_stalled = run->is_discontinuous = TRUE;

  /* A camera that has hung often wakes when its stream is started again. */
  gint64 patience = self->stream.has_captured
      ? LEAST_TIME_BETWEEN_RESTARTS
      : TIME_TO_START << MIN (run->fruitless_restarts, MAX_DOUBLINGS);
  if (!run->settings.reconnect || now - run->stamper.started < patience)
    return;
  run->fruitless_restarts += !self->stream.has_captured;
  ph_v4l2_object_request_restart (&self->v4l2object);
}

static gboolean
is_in_outage (const GstPinholeBaseSrc *self, gint64 now)
{
  const PhRun *run = &self->run;
  gint64 limit = MAX ((gint64) (4 * ph_gaps_get_step (self)), LEAST_OUTAGE);

  if (run->is_covering || run->is_stalled || run->is_returning ||
      (run->lacks_signal && self->v4l2object.connector.is_digital &&
          run->settings.corrupt_frames != PH_CORRUPT_FRAMES_PASS))
    return TRUE;
  return run->has_delivered && now - run->quiet_since >= limit;
}

/* Stays behind the present by the latency, since a frame may be on its way. */
static GstBuffer *
cover_outage (GstPinholeBaseSrc *self)
{
  PhInstant now = ph_timeline_now (&self->run.timeline, GST_ELEMENT (self));

  check_for_stall (self, now.monotonic);
  /* A camera that has been absent from the start has given no caps for a gap to follow. */
  if (!is_in_outage (self, now.monotonic) || !gst_pad_has_current_caps (GST_BASE_SRC_PAD (self)))
    return NULL;

  GST_OBJECT_LOCK (self);
  gint64 latency = (gint64) self->latency.latency;
  GST_OBJECT_UNLOCK (self);

  self->run.is_covering = TRUE;
  return ph_gaps_until (self, ph_instant_to_running_time (now, now.monotonic - latency));
}

static GstBuffer *
end_outage (GstPinholeBaseSrc *self)
{
  PhRun *run = &self->run;
  GstBuffer *filler = ph_gaps_until (self, GST_BUFFER_PTS (run->waiting));

  if (filler)
    return filler;

  run->is_covering = FALSE;
  GST_BUFFER_FLAG_SET (run->waiting, GST_BUFFER_FLAG_DISCONT);
  ph_gaps_note_frame (self, run->waiting);
  return g_steal_pointer (&run->waiting);
}

static void
note_recovery (GstPinholeBaseSrc *self)
{
  PhRun *run = &self->run;

  if (run->is_returning)
    gst_element_post_message (GST_ELEMENT (self),
        ph_report_new_news (
            GST_ELEMENT (self), "pinhole-reconnected", self->v4l2object.device->path));
  run->is_returning = run->is_stalled = run->has_warned_of_failure = FALSE;
  run->failing_since = 0;
  run->has_delivered = TRUE;
}

static GstFlowReturn
try_once (GstPinholeBaseSrc *self, gboolean is_first_try, GstBuffer **buffer)
{
  PhRun *run = &self->run;

  if (!run->waiting) {
    if (run->has_ended)
      return GST_FLOW_EOS;

    GstFlowReturn flow = fetch (self, is_first_try, buffer);
    if (flow != GST_FLOW_OK)
      return flow;
    if (!*buffer) {
      if (g_atomic_int_get (&self->is_playing) && !g_atomic_int_get (&self->is_flushing))
        *buffer = cover_outage (self);
      return GST_FLOW_OK;
    }

    note_recovery (self);
    run->quiet_since = 0;
    if (!run->is_covering) {
      ph_gaps_note_frame (self, *buffer);
      return GST_FLOW_OK;
    }
    run->waiting = g_steal_pointer (buffer);
  }
  *buffer = end_outage (self);
  return GST_FLOW_OK;
}

GstFlowReturn
ph_capture_next (GstPinholeBaseSrc *self, GstBuffer **buffer)
{
  PhRun *run = &self->run;
  GstFlowReturn flow = GST_FLOW_OK;

  /* The time that downstream took over the last frame is no silence of the device's. */
  run->asked_at = ph_monotonic_now ();
  if (run->quiet_since == 0)
    run->quiet_since = run->asked_at;

  *buffer = NULL;
  for (guint tries = 0; flow == GST_FLOW_OK && !*buffer; tries++) {
    if (g_atomic_int_get (&self->is_flushing))
      return GST_FLOW_FLUSHING;
    if (!g_atomic_int_get (&self->is_playing))
      flow = gst_base_src_wait_playing (GST_BASE_SRC (self));

    GST_OBJECT_LOCK (self);
    run->settings = self->settings;
    GST_OBJECT_UNLOCK (self);

    if (flow == GST_FLOW_OK)
      flow = try_once (self, tries == 0, buffer);
  }
  return flow;
}
