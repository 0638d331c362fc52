/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Starts and stops the device's stream, and brings it back after a failure. */
#include "parts.h"

#include "caps/apply.h"
#include "debug.h"
#include "element/report.h"
#include "memory/pool.h"
#include "sys/events.h"

#define DEFAULT_BUFFERS 4
#define RETRY_INTERVAL (100 * GST_MSECOND)
#define SEARCH_INTERVAL (250 * GST_MSECOND)
#define SIGNAL_CHECK_INTERVAL GST_SECOND
#define LEAST_PATIENCE (5 * GST_SECOND)

static void
post_news (GstPinholeBaseSrc *self, const char *name)
{
  GST_INFO_OBJECT (self, "%s", name);
  gst_element_post_message (GST_ELEMENT (self),
      ph_report_new_news (GST_ELEMENT (self), name, self->v4l2object.device->path));
}

static void
drop_repack_pool (GstPinholeBaseSrc *self)
{
  g_clear_pointer (&self->stream.repack_pool, gst_pinhole_pool_release);
}

void
ph_stream_stop (GstPinholeBaseSrc *self)
{
  PhIo *io = self->stream.io;

  if (io)
    io->klass->free (io);
  ph_requests_detach (self->requests);
  drop_repack_pool (self);
  ph_keyframes_clear (&self->stream.keyframes);
  self->stream = (PhStream){ 0 };
  self->run.is_configured = FALSE;
}

/* An unplugged device fails in many ways before its driver has noticed. */
static gboolean
is_gone (PhDevice *device, const GError *error, GError **disconnection)
{
  if (error->code == PH_ERROR_DISCONNECTED)
    *disconnection = g_error_copy (error);
  else
    ph_device_check_present (device, disconnection);
  return *disconnection != NULL;
}

static gboolean
survive_disconnection (GstPinholeBaseSrc *self, const GError *error)
{
  PhRun *run = &self->run;

  if (!run->is_returning)
    post_news (self, "pinhole-disconnected");
  if (!run->settings.reconnect) {
    ph_report_error (GST_ELEMENT (self), error);
    return FALSE;
  }
  ph_v4l2_object_detach (&self->v4l2object);
  run->is_returning = TRUE;
  run->retry_at = ph_monotonic_now () + SEARCH_INTERVAL;
  return TRUE;
}

static gboolean
is_worth_retrying (const PhRun *run, const GError *error, gint64 now)
{
  gint64 patience = MAX ((gint64) (run->settings.timeout * GST_MSECOND), LEAST_PATIENCE);
  gboolean is_lasting = error->code == PH_ERROR_NO_MATCH || error->code == PH_ERROR_SETTINGS ||
      error->code == PH_ERROR_UNSUPPORTED;

  if (!run->has_streamed && (!run->is_returning || is_lasting))
    return FALSE;
  /* A device that has just returned, or has no signal, may not be itself yet. */
  if (run->is_returning || run->lacks_signal)
    return TRUE;
  return !is_lasting && (run->settings.reconnect || now - run->failing_since < patience);
}

gboolean
ph_stream_survive (GstPinholeBaseSrc *self, const GError *error)
{
  PhRun *run = &self->run;
  g_autoptr (GError) disconnection = NULL;
  gint64 now = ph_monotonic_now ();
  gboolean is_first = run->failing_since == 0;

  GST_WARNING_OBJECT (self, "%s", error->message);
  ph_stream_stop (self);
  run->is_discontinuous = TRUE;
  if (is_first)
    run->failing_since = now;
  if (is_gone (self->v4l2object.device, error, &disconnection))
    return survive_disconnection (self, disconnection);

  if (!is_worth_retrying (run, error, now)) {
    ph_report_error (GST_ELEMENT (self), error);
    return FALSE;
  }
  /* A stream that recovers at once is not worth a warning. */
  if (!is_first && !run->has_warned_of_failure) {
    run->has_warned_of_failure = TRUE;
    ph_report_warning (GST_ELEMENT (self), error);
  }
  run->retry_at = is_first ? now : now + RETRY_INTERVAL;
  return TRUE;
}

static void
note_signal (GstPinholeBaseSrc *self, gboolean present)
{
  self->run.signal_check_at = ph_monotonic_now () + SIGNAL_CHECK_INTERVAL;
  if (present != self->run.lacks_signal)
    return;

  self->run.lacks_signal = !present;
  self->run.quiet_since = ph_monotonic_now ();
  post_news (self, present ? "pinhole-signal-found" : "pinhole-signal-lost");
}

static void
detect_signal (GstPinholeBaseSrc *self, const PhConnector *input, PhSignal *signal)
{
  ph_signal_detect (self->v4l2object.device, input, signal);
  note_signal (self, signal->present);

  PH_V4L2_OBJECT_LOCKED (&self->v4l2object);
  signal->differs &= input->is_digital || self->v4l2object.norm == 0;
}

static gboolean
format_has_changed (GstPinholeBaseSrc *self)
{
  const PhFormatInfo *format_info = &self->run.format_info;
  PhFraction rate = ph_rate_get (self->v4l2object.device, NULL);
  PhFormat format;

  return (ph_format_get (self->v4l2object.device, &format, NULL) &&
             !ph_format_equal (&format, &format_info->format)) ||
      (rate.numerator != 0 && !ph_rates_are_alike (rate, format_info->rate));
}

void
ph_stream_check_source (GstPinholeBaseSrc *self, gboolean thoroughly)
{
  PhConnector input;
  PhSignal signal;
  gboolean was_lost = self->run.lacks_signal;

  ph_connector_get_current (self->v4l2object.device, &input);
  if (!thoroughly && !self->run.lacks_signal && !input.reports_no_signal) {
    note_signal (self, TRUE);
    return;
  }
  detect_signal (self, &input, &signal);
  /* A digital receiver may have stopped for good, even if the same timings are back. */
  if (signal.present &&
      ((was_lost && input.is_digital) || signal.differs || format_has_changed (self)))
    ph_v4l2_object_request_restart (&self->v4l2object);
}

static gboolean
configure (GstPinholeBaseSrc *self, GstCaps *peer, GstCaps **caps, GError **error)
{
  PhDevice *device = self->v4l2object.device;
  g_autoptr (GError) refusal = NULL;
  PhConnector input;
  PhSignal signal;

  if (!ph_v4l2_object_settle (&self->v4l2object, error))
    return FALSE;

  ph_connector_get_current (device, &input);
  detect_signal (self, &input, &signal);
  /* Another node of the device may be streaming, and then its settings have to do. */
  if (!ph_signal_follow (device, &input, &signal, &refusal))
    ph_report_warning (GST_ELEMENT (self), refusal);

  *caps =
      GST_PINHOLE_BASE_SRC_GET_CLASS (self)->configure (self, peer, &self->run.format_info, error);
  return *caps != NULL;
}

static gboolean
can_go_on_unchanged (GstPinholeBaseSrc *self, GstCaps *peer)
{
  GstPinholeBaseSrcClass *klass = GST_PINHOLE_BASE_SRC_GET_CLASS (self);
  g_autoptr (GstCaps) current = gst_pad_get_current_caps (GST_BASE_SRC_PAD (self));

  return self->stream.io && !self->stream.io->is_borrowing && current &&
      !g_atomic_int_get (&self->v4l2object.restart_wanted) &&
      gst_caps_can_intersect (current, peer) &&
      !(klass->has_better_choice && klass->has_better_choice (self, peer));
}

gboolean
ph_stream_negotiate (GstPinholeBaseSrc *self)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GstCaps) caps = NULL;

  /* It is negotiated when it returns. */
  if (!self->v4l2object.device)
    return TRUE;

  g_autoptr (GstCaps) peer = gst_pad_peer_query_caps (GST_BASE_SRC_PAD (self), NULL);
  if (can_go_on_unchanged (self, peer))
    return TRUE;

  /* A lease outlives a format, and so loses no frame to the change. */
  PhIo *kept = self->stream.io && self->stream.io->klass->set_format ? self->stream.io : NULL;
  if (!kept)
    ph_stream_stop (self);
  drop_repack_pool (self);
  self->run.is_configured = FALSE;

  if (!configure (self, peer, &caps, &error))
    return ph_stream_survive (self, error);
  if (kept && self->run.is_fitted)
    ph_stream_stop (self);
  else if (kept)
    kept->klass->set_format (kept, &self->run.format_info);

  g_autoptr (GstCaps) previous = gst_pad_get_current_caps (GST_BASE_SRC_PAD (self));
  if (!previous || !gst_caps_is_equal (previous, caps)) {
    gst_clear_buffer (&self->run.filler);
    self->run.faults = (PhFaultHistory){ 0 };
  }

  GST_INFO_OBJECT (self, "negotiated %" GST_PTR_FORMAT, caps);
  self->run.period = ph_format_info_get_period (&self->run.format_info);
  GST_OBJECT_LOCK (self);
  self->period = self->run.period;
  self->latency = (PhLatency){ 0 };
  GST_OBJECT_UNLOCK (self);

  self->run.is_configured = gst_base_src_set_caps (GST_BASE_SRC (self), caps);
  return self->run.is_configured;
}

static guint
count_buffers (GstPinholeBaseSrc *self, GstQuery *allocation)
{
  PH_V4L2_OBJECT_LOCKED (&self->v4l2object);
  guint held = 0;
  int kept = 0;

  if (self->v4l2object.buffers != 0)
    return self->v4l2object.buffers;
  if (gst_query_get_n_allocation_pools (allocation) > 0)
    gst_query_parse_nth_allocation_pool (allocation, 0, NULL, NULL, &held, NULL);
  /* A driver that keeps this many gives no frame until it has another. */
  if (!self->v4l2object.device->has_remote_controls)
    ph_control_handler_get_number (&self->v4l2object, V4L2_CID_MIN_BUFFERS_FOR_CAPTURE, &kept);
  return MIN (MIN (held, PH_MAX_BUFFERS) +
          (guint) CLAMP (kept, DEFAULT_BUFFERS - PH_IO_RESERVE, PH_MAX_BUFFERS) + PH_IO_RESERVE,
      PH_MAX_BUFFERS);
}

static gboolean
offers_pool (GstQuery *allocation)
{
  g_autoptr (GstBufferPool) pool = NULL;

  if (gst_query_get_n_allocation_pools (allocation) > 0)
    gst_query_parse_nth_allocation_pool (allocation, 0, &pool, NULL, NULL, NULL);
  return pool != NULL;
}

/* An encoder can take our buffers with no copy only if they are padded as it needs. */
static void
adopt_alignment (GstPinholeBaseSrc *self, GstQuery *allocation)
{
  const GstStructure *parameters = NULL;
  guint index = 0;

  if (gst_query_find_allocation_meta (allocation, GST_VIDEO_META_API_TYPE, &index))
    gst_query_parse_nth_allocation_meta (allocation, index, &parameters);
  if (parameters)
    ph_format_info_adopt_alignment (&self->run.format_info, self->v4l2object.device, parameters);
}

static PhIo *
new_io (GstPinholeBaseSrc *self, GstQuery *allocation, GError **error)
{
  PhDevice *device = self->v4l2object.device;
  PhFormatInfo *format_info = &self->run.format_info;
  guint count = count_buffers (self, allocation);
  g_autoptr (GError) refusal = NULL;

  ph_v4l2_object_lock (&self->v4l2object);
  PhIoMode mode = self->v4l2object.io_mode;
  ph_v4l2_object_unlock (&self->v4l2object);

  if (mode == PH_IO_MODE_AUTO && device->is_pinhole && !self->run.cannot_lease &&
      !self->run.is_fitted)
    return ph_io_new_lease (device, format_info, count, self->run.settings.newest_only);
  if (mode == PH_IO_MODE_AUTO && ph_packaging_is_drm (format_info->packaging))
    mode = PH_IO_MODE_DMABUF;

  if ((mode == PH_IO_MODE_USERPTR || mode == PH_IO_MODE_DMABUF_IMPORT) &&
      offers_pool (allocation)) {
    PhIo *io =
        ph_io_new_import (device, mode, format_info, count, allocation, self->requests, &refusal);

    if (io)
      return io;
    ph_requests_detach (self->requests);
  }

  adopt_alignment (self, allocation);

  PhIo *io = ph_io_new_own (device, mode, format_info, count, self->requests, error);
  if (io && refusal)
    gst_element_post_message (GST_ELEMENT (self),
        gst_message_new_info (GST_OBJECT (self), refusal, "capturing into buffers of our own"));
  return io;
}

gboolean
ph_stream_allocate (GstPinholeBaseSrc *self, GstQuery *allocation)
{
  g_autoptr (GError) error = NULL;

  if (self->run.is_configured && !self->stream.io)
    self->stream.io = new_io (self, allocation, &error);
  self->stream.peer_takes_video_meta =
      gst_query_find_allocation_meta (allocation, GST_VIDEO_META_API_TYPE, NULL);

  /* The I/O method has its pool, and GstBaseSrc should start no other. */
  while (gst_query_get_n_allocation_pools (allocation) > 0)
    gst_query_remove_nth_allocation_pool (allocation, 0);
  return !error || ph_stream_survive (self, error);
}

void
ph_stream_begin_afresh (GstPinholeBaseSrc *self)
{
  PhRun *run = &self->run;
  GstClockTime period = run->period;
  gint64 now = ph_monotonic_now ();

  ph_stamper_init (&run->stamper, run->settings.timestamps, now,
      GST_CLOCK_TIME_IS_VALID (period) ? (gint64) period : 0);
  ph_sequence_restart (&run->sequence);
  run->is_discontinuous = TRUE;
}

static gboolean
start (GstPinholeBaseSrc *self)
{
  PhIo *io = self->stream.io;
  g_autoptr (GError) error = NULL;

  /* Later this would hold up the stream, at the cost of frames. */
  if (io->handle->has_remote_controls)
    ph_control_handler_list (&self->v4l2object);
  /* Events from before this start tell of changes that it has taken in, or that it made itself. */
  gboolean was_changed =
      self->run.has_streamed && ph_v4l2_object_handle_events (&self->v4l2object, io->handle);

  if (!io->klass->start (io, &error)) {
    if (!io->klass->set_format || error->code == PH_ERROR_DISCONNECTED)
      return ph_stream_survive (self, error);
    GST_INFO_OBJECT (self, "reading copies, since there is no lease: %s", error->message);
    self->run.cannot_lease = TRUE;
    ph_stream_stop (self);
    return TRUE;
  }

  ph_v4l2_object_lock (&self->v4l2object);
  if (!io->klass->set_format)
    ph_events_subscribe (io->handle, PH_EVENT_SOURCE_CHANGE, self->v4l2object.connector.index);
  ph_control_handler_restore (&self->v4l2object);
  ph_v4l2_object_unlock (&self->v4l2object);

  ph_stream_begin_afresh (self);
  ph_keyframes_await (&self->stream.keyframes, ph_monotonic_now ());
  self->stream.is_started = TRUE;
  self->stream.frames_to_skip = self->run.settings.skip_frames;
  self->run.has_streamed = TRUE;
  if (was_changed)
    ph_stream_check_source (self, TRUE);
  if (self->run.failing_since == 0 && !self->run.is_stalled)
    self->run.quiet_since = ph_monotonic_now ();

  GST_OBJECT_LOCK (self);
  self->stats.io_mode = io->io_mode;
  self->stats.buffers = io->buffers;
  GST_OBJECT_UNLOCK (self);
  return TRUE;
}

/* For a device that was absent at the start, and so has no identity to look for. */
static gboolean
find_first_time (GstPinholeBaseSrc *self)
{
  PhV4l2Object *v4l2object = &self->v4l2object;
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GError) error = NULL;

  if (ph_v4l2_object_try_open (v4l2object, &error)) {
    self->identity = ph_identity_new (v4l2object->device, v4l2object->job);
    ph_queue_probe (v4l2object->device, &v4l2object->queue_capabilities, NULL);
    return TRUE;
  }
  if (!self->run.has_warned_of_failure) {
    ph_v4l2_object_warn (v4l2object, error);
    ph_v4l2_object_post (v4l2object,
        ph_report_new_news (v4l2object->element, "pinhole-disconnected", v4l2object->selector));
  }
  self->run.has_warned_of_failure = TRUE;
  return FALSE;
}

static gboolean
find_again (GstPinholeBaseSrc *self)
{
  ph_v4l2_object_lock (&self->v4l2object);
  gboolean is_known = self->identity != NULL;
  PhDevice *device = is_known ? ph_identity_find (self->identity) : NULL;
  ph_v4l2_object_unlock (&self->v4l2object);

  if (device) {
    ph_v4l2_object_attach (&self->v4l2object, device);
  } else if (is_known || !find_first_time (self)) {
    self->run.retry_at = ph_monotonic_now () + SEARCH_INTERVAL;
    return FALSE;
  }
  self->run.cannot_lease = FALSE;
  self->run.quiet_since = ph_monotonic_now ();
  return TRUE;
}

GstFlowReturn
ph_stream_keep_up (GstPinholeBaseSrc *self)
{
  PhStream *stream = &self->stream;
  gboolean restart = g_atomic_int_get (&self->v4l2object.restart_wanted);

  if (stream->is_started && self->run.is_configured && !restart)
    return GST_FLOW_OK;
  if (ph_monotonic_now () < self->run.retry_at || (!self->v4l2object.device && !find_again (self)))
    return GST_FLOW_OK;

  if ((restart || !stream->io || !self->run.is_configured) &&
      !gst_base_src_negotiate (GST_BASE_SRC (self)))
    return GST_PAD_IS_FLUSHING (GST_BASE_SRC_PAD (self)) ? GST_FLOW_FLUSHING
                                                         : GST_FLOW_NOT_NEGOTIATED;
  if (stream->io && !stream->is_started && !start (self))
    return GST_FLOW_ERROR;
  return GST_FLOW_OK;
}
