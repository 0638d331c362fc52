/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "writer.h"

#include "caps/apply.h"
#include "copy.h"
#include "debug.h"
#include "element/controls.h"
#include "element/lifecycle.h"
#include "element/properties.h"
#include "element/report.h"
#include "memory/imports.h"
#include "memory/metas.h"
#include "outputpool.h"

#include <glib/gi18n-lib.h>

/* One to draw in, one that the sink keeps as its last sample, and two for the device. */
#define DEFAULT_BUFFERS 4
/* A stream is silent after a period and a half, or after this long if that is sooner. */
#define MOST_SILENCE (100 * GST_MSECOND)

void
ph_writer_init (PhWriter *writer, GstBaseSink *sink, guint32 job, PhWriterConfigure configure)
{
  *writer = (PhWriter){ .sink = sink, .configure = configure, .timeout = PH_DEFAULT_TIMEOUT };
  ph_v4l2_object_init (&writer->v4l2object, GST_ELEMENT (sink), job);
}

/* Needs the object lock. */
static void
count_failures (PhWriter *writer, guint failures)
{
  writer->stats.corrupt += failures;
  if (failures > 0)
    writer->stats.corrupt_reason = "driver-error";
}

/* The last frames come back with no further one to account for them. */
static void
account_for_last_frames (PhWriter *writer)
{
  guint failures = writer->output ? ph_output_take_failures (writer->output) : 0;

  GST_OBJECT_LOCK (writer->sink);
  count_failures (writer, failures);
  GST_OBJECT_UNLOCK (writer->sink);
}

static void
close_output (PhWriter *writer)
{
  account_for_last_frames (writer);

  GST_OBJECT_LOCK (writer->sink);
  PhOutput *output = g_steal_pointer (&writer->output);
  GST_OBJECT_UNLOCK (writer->sink);

  if (output) {
    ph_output_close (output);
    ph_output_unref (output);
  }
  g_clear_pointer (&writer->copy_pool, gst_pinhole_pool_release);
}

static void
end_stream (PhWriter *writer)
{
  close_output (writer);
  gst_clear_caps (&writer->caps);
  ph_v4l2_object_deactivate (&writer->v4l2object);
}

void
ph_writer_clear (PhWriter *writer)
{
  ph_writer_after_state_change (writer, GST_STATE_CHANGE_READY_TO_NULL);
  ph_v4l2_object_clear (&writer->v4l2object);
}

gboolean
ph_writer_before_state_change (PhWriter *writer, GstStateChange transition)
{
  if (transition == GST_STATE_CHANGE_NULL_TO_READY) {
    if (!ph_v4l2_object_open (&writer->v4l2object))
      return FALSE;
    writer->watcher = ph_watcher_new (&writer->v4l2object);
  } else if (transition == GST_STATE_CHANGE_READY_TO_PAUSED) {
    end_stream (writer);
    GST_OBJECT_LOCK (writer->sink);
    writer->stats = (PhStats){ 0 };
    GST_OBJECT_UNLOCK (writer->sink);
    return ph_v4l2_object_activate (&writer->v4l2object);
  }
  return TRUE;
}

void
ph_writer_after_state_change (PhWriter *writer, GstStateChange transition)
{
  if (ph_transition_ends_stream (transition))
    end_stream (writer);
  if (transition == GST_STATE_CHANGE_READY_TO_NULL) {
    g_clear_pointer (&writer->watcher, ph_watcher_free);
    ph_v4l2_object_close (&writer->v4l2object);
  }
}

static PhIoMode
get_wanted_mode (PhWriter *writer)
{
  PH_V4L2_OBJECT_LOCKED (&writer->v4l2object);

  return writer->v4l2object.io_mode;
}

static gboolean
open_output (PhWriter *writer, PhIoMode mode, GError **error)
{
  ph_v4l2_object_lock (&writer->v4l2object);
  /* A display keeps one buffer for good, so a second is needed to go on. */
  guint count = writer->v4l2object.buffers ? MAX (writer->v4l2object.buffers, 2) : DEFAULT_BUFFERS;
  ph_v4l2_object_unlock (&writer->v4l2object);

  PhOutput *output =
      ph_output_new (writer->v4l2object.device, mode, &writer->format_info, count, error);
  if (!output)
    return FALSE;

  writer->copy_pool = gst_pinhole_pool_new ();
  GST_OBJECT_LOCK (writer->sink);
  writer->output = output;
  writer->stats.io_mode = ph_io_mode_get_nick (ph_output_get_mode (output));
  GST_OBJECT_UNLOCK (writer->sink);
  return TRUE;
}

static void
finish_output (PhWriter *writer)
{
  if (writer->output)
    ph_output_drain (writer->output, &writer->is_unlocked, NULL);
  close_output (writer);
}

static gboolean
start_afresh (PhWriter *writer, GError **error)
{
  finish_output (writer);
  writer->import_was_refused = writer->has_posted_error = FALSE;
  return ph_v4l2_object_settle (&writer->v4l2object, error) &&
      writer->configure (writer->sink, writer->caps, &writer->format_info, error) &&
      open_output (writer, get_wanted_mode (writer), error);
}

gboolean
ph_writer_set_caps (PhWriter *writer, GstCaps *caps)
{
  g_autoptr (GError) error = NULL;

  if (writer->output && gst_caps_is_equal (writer->caps, caps))
    return TRUE;

  gst_caps_replace (&writer->caps, caps);
  if (start_afresh (writer, &error))
    return TRUE;
  ph_report_error (GST_ELEMENT (writer->sink), error);
  return FALSE;
}

/* Upstream's pool belongs to the stream that has ended. */
static void
offer_new_pool (PhWriter *writer)
{
  gst_pad_push_event (GST_BASE_SINK_PAD (writer->sink), gst_event_new_reconfigure ());
}

static gboolean
go_back_to_copying (PhWriter *writer, const GError *refusal, GError **error)
{
  GST_INFO_OBJECT (writer->sink, "copying, since the import failed: %s", refusal->message);
  writer->import_was_refused = TRUE;
  close_output (writer);
  offer_new_pool (writer);
  return open_output (writer, PH_IO_MODE_AUTO, error);
}

/* A queue has one memory type, so in auto it becomes an importing one at the first dma-buf from
 * elsewhere. Our own buffers are then imported like any other. */
static gboolean
consider_importing (PhWriter *writer, GstBuffer *buffer, const char **obstacle, GError **error)
{
  g_autoptr (GError) refusal = NULL;
  PhIoMode wanted = get_wanted_mode (writer);
  gboolean may_turn = wanted == PH_IO_MODE_AUTO && ph_output_can_turn_to_import (writer->output);
  gboolean is_forced = wanted == PH_IO_MODE_DMABUF_IMPORT;
  gboolean is_used = ph_output_is_used (writer->output);

  if (!may_turn && !is_forced)
    return TRUE;

  *obstacle = ph_imports_check (buffer, &writer->format_info, V4L2_MEMORY_DMABUF);
  if (g_strcmp0 (*obstacle, "not-dmabuf") != 0 && writer->import_was_refused)
    *obstacle = "import-refused";

  /* One of ours from before a restart is no sign of what is to come, and imports are not lent. */
  if (GST_IS_PINHOLE_OUTPUT_POOL (buffer->pool))
    return TRUE;

  /* Other strides are another format to those who read, so only a first frame may ask for them. */
  gboolean may_restride = g_strcmp0 (*obstacle, "layout") == 0 && !is_used;
  if (!may_restride && (*obstacle || is_forced))
    return TRUE;

  finish_output (writer);
  offer_new_pool (writer);
  if (may_restride &&
      ph_format_info_adopt_strides (&writer->format_info, writer->v4l2object.device, buffer))
    *obstacle = ph_imports_check (buffer, &writer->format_info, V4L2_MEMORY_DMABUF);
  if (*obstacle || is_forced)
    return open_output (writer, wanted, error);
  return open_output (writer, PH_IO_MODE_DMABUF_IMPORT, &refusal) ||
      go_back_to_copying (writer, refusal, error);
}

static GstFlowReturn
copy (PhWriter *writer, GstBuffer *from, GstBuffer **to, PhStall *stall, GError **error)
{
  GstFlowReturn flow = gst_buffer_pool_acquire_buffer (writer->copy_pool, to, NULL);

  if (flow == GST_FLOW_OK)
    flow = ph_output_lend (writer->output, *to, FALSE, &writer->is_unlocked, stall, error);
  if (flow == GST_FLOW_OK &&
      !ph_copy_frame (*to, from, &writer->format_info, writer->v4l2object.device, error))
    return GST_FLOW_ERROR;
  return flow;
}

/* When the buffer was due, which for a live source is when it was captured; but not the future. */
static gint64
find_capture_time (PhWriter *writer, GstBuffer *buffer)
{
  GstBaseSink *sink = writer->sink;
  PhInstant now = ph_timeline_now (&writer->timeline, GST_ELEMENT (sink));
  GstClockTime due = sink->segment.format == GST_FORMAT_TIME
      ? gst_segment_to_running_time (&sink->segment, GST_FORMAT_TIME, GST_BUFFER_PTS (buffer))
      : GST_CLOCK_TIME_NONE;

  /* The base time means nothing until the pipeline plays. */
  GST_OBJECT_LOCK (sink);
  gboolean is_running = GST_STATE (sink) == GST_STATE_PLAYING && GST_ELEMENT_CLOCK (sink);
  GST_OBJECT_UNLOCK (sink);

  if (!is_running || due > G_MAXINT64 || (gint64) due > now.running)
    return now.monotonic;
  return MAX (now.monotonic - (now.running - (gint64) due), 1);
}

static void
account (PhWriter *writer, PhRoute route, const char *obstacle)
{
  guint failures = ph_output_take_failures (writer->output);
  guint buffers = ph_output_count_buffers (writer->output);
  PhStats *stats = &writer->stats;

  if (ph_output_get_mode (writer->output) == PH_IO_MODE_RW && route != PH_ROUTE_COPY) {
    route = PH_ROUTE_COPY;
    obstacle = "read-write";
  }

  GST_OBJECT_LOCK (writer->sink);
  stats->frames++;
  stats->buffers = buffers;
  stats->imported += route == PH_ROUTE_IMPORT;
  stats->copied += route == PH_ROUTE_COPY;
  if (route == PH_ROUTE_COPY)
    stats->copy_reason = obstacle;
  count_failures (writer, failures);
  GST_OBJECT_UNLOCK (writer->sink);
}

static GstFlowReturn
transmit (PhWriter *writer, GstBuffer *buffer, PhFrame *frame, PhRoute route, GError **error)
{
  g_autoptr (GstBuffer) copied = NULL;
  PhStall stall = { &writer->v4l2object, &writer->timeout, g_get_monotonic_time () };
  GstFlowReturn flow =
      route == PH_ROUTE_COPY ? copy (writer, buffer, &copied, &stall, error) : GST_FLOW_OK;

  writer->sent_at = g_get_monotonic_time ();
  if (flow != GST_FLOW_OK)
    return flow;
  return ph_output_send (
      writer->output, copied ? copied : buffer, frame, &writer->is_unlocked, &stall, error);
}

static GstFlowReturn
send (PhWriter *writer, GstBuffer *buffer, PhRoute route, const char *obstacle, GError **error)
{
  gboolean is_first = !ph_output_is_used (writer->output);
  PhFrame frame = { 0 };

  ph_metas_read (buffer, &writer->format_info, &frame);
  if (frame.timestamp == 0)
    frame.timestamp = find_capture_time (writer, buffer);

  GstFlowReturn flow = transmit (writer, buffer, &frame, route, error);
  if (flow != GST_FLOW_OK)
    return flow;

  account (writer, route, obstacle);
  if (is_first)
    ph_control_handler_restore (&writer->v4l2object);
  return GST_FLOW_OK;
}

/* V4L2 lets EIO stand for a passing trouble, after which only a new stream is safe. One that has
 * not worked yet is not tried again, so a lasting trouble ends in an error. */
static gboolean
may_pass (PhWriter *writer, const GError *error)
{
  return error && ph_error_get_errno (error) == EIO && writer->output &&
      ph_output_has_worked (writer->output);
}

/* Takes @error and returns TRUE if the next frame is worth a new stream. */
static gboolean
survive (PhWriter *writer, GError **error)
{
  if (!may_pass (writer, *error))
    return FALSE;
  ph_report_warning (GST_ELEMENT (writer->sink), *error);
  ph_v4l2_object_request_restart (&writer->v4l2object);
  g_clear_error (error);
  return TRUE;
}

static void
post_error (PhWriter *writer, const GError *error)
{
  writer->has_posted_error = TRUE;
  ph_report_error (GST_ELEMENT (writer->sink), error);
}

/* An import that fails may still go as a copy. */
static GstFlowReturn
send_imported (PhWriter *writer, GstBuffer *buffer, GError **error)
{
  g_autoptr (GError) refusal = NULL;
  GstFlowReturn flow = send (writer, buffer, PH_ROUTE_IMPORT, NULL, &refusal);
  const char *obstacle = NULL;

  if (!refusal)
    return flow;

  if (ph_error_get_errno (refusal) == EADDRINUSE) {
    obstacle = "address-reused";
  } else if (!may_pass (writer, refusal) && get_wanted_mode (writer) == PH_IO_MODE_AUTO &&
      ph_output_get_mode (writer->output) == PH_IO_MODE_DMABUF_IMPORT) {
    obstacle = "import-refused";
    if (!go_back_to_copying (writer, refusal, error))
      return GST_FLOW_ERROR;
  } else {
    g_propagate_error (error, g_steal_pointer (&refusal));
    return flow;
  }
  return send (writer, buffer, PH_ROUTE_COPY, obstacle, error);
}

static GstFlowReturn
render_once (PhWriter *writer, GstBuffer *buffer, GError **error)
{
  const char *obstacle = NULL;
  const char *first_obstacle = NULL;

  if (!writer->output || g_atomic_int_get (&writer->v4l2object.restart_wanted)) {
    offer_new_pool (writer);
    if (!start_afresh (writer, error))
      return GST_FLOW_ERROR;
  }

  PhRoute route = ph_output_route (writer->output, buffer, &obstacle);
  if (route == PH_ROUTE_COPY && !g_str_equal (obstacle, "still-queued")) {
    if (!consider_importing (writer, buffer, &first_obstacle, error))
      return GST_FLOW_ERROR;
    route = ph_output_route (writer->output, buffer, &obstacle);
    if (first_obstacle || writer->import_was_refused)
      obstacle = first_obstacle ? first_obstacle : "import-refused";
  }
  return route == PH_ROUTE_IMPORT ? send_imported (writer, buffer, error)
                                  : send (writer, buffer, route, obstacle, error);
}

static GstFlowReturn
render_until_sent (PhWriter *writer, GstBuffer *buffer, GError **error)
{
  for (;;) {
    GstFlowReturn flow = render_once (writer, buffer, error);

    if (flow == GST_FLOW_FLUSHING) {
      /* A pause or a step unlocks us as a flush does. After a pause the frame is still to show. */
      flow = gst_base_sink_wait_preroll (writer->sink);
      if (flow != GST_FLOW_OK)
        return flow;
    } else if (flow != GST_FLOW_ERROR || !survive (writer, error)) {
      return flow;
    }
  }
}

GstFlowReturn
ph_writer_render (PhWriter *writer, GstBuffer *buffer)
{
  g_autoptr (GError) error = NULL;
  GstFlowReturn flow = GST_FLOW_OK;

  if (!writer->caps) {
    ph_fail (&error, PH_ERROR_NO_MATCH,
        _ ("Data came for %s before any caps. Put a parser or a caps filter before the sink."),
        writer->v4l2object.device->path);
    flow = GST_FLOW_NOT_NEGOTIATED;
  } else if (gst_buffer_get_size (buffer) > 0) {
    flow = render_until_sent (writer, buffer, &error);
  }
  if (error)
    post_error (writer, error);
  return flow;
}

gint64
ph_writer_get_silence_time (PhWriter *writer, gint64 since)
{
  if (writer->sent_at > since)
    return 0;
  /* The driver keeps what write() gives it, and a coded frame means nothing twice. */
  if (writer->sink->flushing || !writer->output || !ph_output_is_used (writer->output) ||
      ph_output_get_mode (writer->output) == PH_IO_MODE_RW ||
      ph_format_info_is_kind (&writer->format_info, PH_PIXELS_CODED))
    return 0;

  GstClockTime period = MIN (ph_format_info_get_period (&writer->format_info), MOST_SILENCE);
  return writer->sent_at + (gint64) GST_TIME_AS_USECONDS (MIN (period * 3 / 2, MOST_SILENCE));
}

void
ph_writer_repeat (PhWriter *writer, GstBuffer *buffer)
{
  g_autoptr (GError) error = NULL;
  const char *obstacle = NULL;
  PhFrame frame = { 0 };

  ph_metas_read (buffer, &writer->format_info, &frame);
  frame.timestamp = ph_monotonic_now ();
  transmit (writer, buffer, &frame, ph_output_route (writer->output, buffer, &obstacle), &error);
  if (error)
    GST_INFO_OBJECT (writer->sink, "the latest frame was not sent again: %s", error->message);
}

gboolean
ph_writer_propose_allocation (PhWriter *writer, GstQuery *query)
{
  g_autoptr (GstBufferPool) pool = NULL;
  GstCaps *caps = NULL;
  gboolean wants_pool = FALSE;

  gst_query_parse_allocation (query, &caps, &wants_pool);
  if (!caps || !writer->output)
    return FALSE;
  if (!writer->format_info.is_image)
    return TRUE;

  if (ph_format_info_is_kind (&writer->format_info, PH_PIXELS_RAW))
    gst_query_add_allocation_meta (query, GST_VIDEO_META_API_TYPE, NULL);
  if (wants_pool && gst_caps_can_intersect (caps, writer->caps))
    pool = gst_pinhole_output_pool_new (writer->output, caps);

  /* The device keeps two of upstream's buffers, or more while it is busy. */
  gst_query_add_allocation_pool (query, pool, (guint) writer->format_info.info.size, 2, 0);
  return TRUE;
}

void
ph_writer_set_unlocked (PhWriter *writer, gboolean unlocked)
{
  g_atomic_int_set (&writer->is_unlocked, unlocked);

  GST_OBJECT_LOCK (writer->sink);
  PhOutput *output = writer->output ? ph_output_ref (writer->output) : NULL;
  GST_OBJECT_UNLOCK (writer->sink);

  if (output) {
    ph_output_wake (output);
    ph_output_unref (output);
  }
}

GstFlowReturn
ph_writer_finish (PhWriter *writer)
{
  g_autoptr (GError) error = NULL;

  while (writer->output &&
      ph_output_drain (writer->output, &writer->is_unlocked, &error) == GST_FLOW_FLUSHING) {
    if (gst_base_sink_wait_preroll (writer->sink) == GST_FLOW_FLUSHING)
      return GST_FLOW_FLUSHING;
  }
  account_for_last_frames (writer);

  /* Upstream answers an error with EOS. */
  if (!error || writer->has_posted_error || survive (writer, &error))
    return GST_FLOW_OK;
  post_error (writer, error);
  return GST_FLOW_ERROR;
}

void
ph_writer_return_imports (PhWriter *writer)
{
  if (!writer->output || !ph_output_holds_imports (writer->output))
    return;

  ph_output_drain (writer->output, &writer->is_unlocked, NULL);
  if (!ph_output_holds_imports (writer->output))
    return;

  /* A display gives up its last frame only when it stops. If it will not start again, the next
   * frame tries once more and reports it. */
  PhIoMode mode = ph_output_get_mode (writer->output);
  close_output (writer);
  open_output (writer, mode, NULL);
}
