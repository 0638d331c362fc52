/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes one dequeued frame into the buffer to push: judged, timed, described and, at need, copied.
 */
#include "parts.h"

#include "debug.h"
#include "element/report.h"
#include "memory/metas.h"
#include "memory/image.h"

#include <glib/gi18n-lib.h>

#define DELTA_FRAMES (V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME)
/* A frame that took longer than this to come was not waiting already. */
#define LEAST_WAIT GST_MSECOND

static const char *const unreadable_reason = "unreadable";

typedef struct {
  PhInstant arrival;
  gint64 capture;
  guint32 lost;
} Timing;

static void
count (GstPinholeBaseSrc *self, guint64 *counter)
{
  GST_OBJECT_LOCK (self);
  (*counter)++;
  GST_OBJECT_UNLOCK (self);
}

static void
report_loss (GstPinholeBaseSrc *self, const Timing *timing)
{
  GstClockTime period = self->run.period;
  GstClockTime time = ph_instant_to_running_time (timing->arrival, timing->capture);
  GstClockTime duration = GST_CLOCK_TIME_IS_VALID (period) ? MIN (timing->lost * period, time) : 0;
  GstMessage *message = gst_message_new_qos (GST_OBJECT (self), TRUE, time - duration,
      GST_CLOCK_TIME_NONE, time - duration, duration ? duration : GST_CLOCK_TIME_NONE);

  GST_OBJECT_LOCK (self);
  self->stats.lost += timing->lost;
  gst_message_set_qos_stats (message, GST_FORMAT_BUFFERS, self->stats.frames, self->stats.lost);
  GST_OBJECT_UNLOCK (self);

  GST_DEBUG_OBJECT (self, "lost %u frames", timing->lost);
  self->run.is_discontinuous = TRUE;
  gst_element_post_message (GST_ELEMENT (self), message);
}

/* Every frame passes here, kept or not, so that a dropped one is not counted as lost too. */
static Timing
time_frame (GstPinholeBaseSrc *self, const PhFrame *frame)
{
  PhRun *run = &self->run;
  Timing timing = { ph_timeline_now (&run->timeline, GST_ELEMENT (self)) };

  self->stream.has_captured = TRUE;
  run->fruitless_restarts = 0;
  timing.capture = ph_stamper_place (&run->stamper, frame->timestamp, timing.arrival.monotonic);

  gint64 elapsed = MAX (timing.arrival.monotonic - run->last_capture, 0);
  gint64 most_lost = 4 * (elapsed / MAX (run->stamper.period, (gint64) GST_MSECOND / 10)) + 256;

  /* A virtual camera's producer need not keep to its nominal rate. */
  if (self->v4l2object.device->is_pinhole)
    most_lost = G_MAXINT32;
  timing.lost = ph_sequence_advance (&run->sequence, frame->sequence,
      run->format_info.format.field == V4L2_FIELD_ALTERNATE, (guint32) MIN (most_lost, G_MAXINT32));
  run->last_capture = MIN (timing.capture, timing.arrival.monotonic);
  if (timing.lost > 0)
    report_loss (self, &timing);
  return timing;
}

static GstBuffer *
drop (GstPinholeBaseSrc *self, PhTaken *taken)
{
  guint64 request = 0;
  GstStructure *controls = ph_requests_collect (self->requests, &taken->frame, &request);

  gst_clear_structure (&controls);
  gst_clear_buffer (&taken->buffer);
  self->run.is_discontinuous = TRUE;
  return NULL;
}

void
ph_delivery_skip (GstPinholeBaseSrc *self, PhTaken *taken)
{
  time_frame (self, &taken->frame);
  count (self, &self->stats.skipped);
  drop (self, taken);
}

static void
count_corrupt (GstPinholeBaseSrc *self, const char *flaw)
{
  GST_DEBUG_OBJECT (self, "corrupt frame: %s", flaw);
  GST_OBJECT_LOCK (self);
  self->stats.corrupt++;
  self->stats.corrupt_reason = flaw;
  GST_OBJECT_UNLOCK (self);
}

/* Trims the buffer and sets the flags that it learns. Returns FALSE if it cannot be read. */
static gboolean
inspect (GstPinholeBaseSrc *self, GstBuffer *buffer, const PhFrame *frame, PhFaults *faults)
{
  const PhFormatInfo *format_info = &self->run.format_info;
  GstMapInfo map;

  *faults = ph_image_trim (buffer, format_info, frame);
  if (*faults & PH_FAULTS_FATAL)
    return TRUE;
  if (ph_format_info_is_kind (format_info, PH_PIXELS_CODED))
    return ph_keyframes_read (&self->stream.keyframes, buffer, frame, format_info->format.fourcc);

  if (ph_format_info_is_kind (format_info, PH_PIXELS_JPEG)) {
    if (!gst_buffer_map (buffer, &map, GST_MAP_READ))
      return FALSE;
    *faults |= ph_faults_in_jpeg (map.data, map.size);
    gst_buffer_unmap (buffer, &map);
  } else if (!format_info->pixels && (frame->flags & DELTA_FRAMES) &&
      !(frame->flags & V4L2_BUF_FLAG_KEYFRAME)) {
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT);
  }
  return TRUE;
}

static void
report_habits (GstPinholeBaseSrc *self)
{
  PhRun *run = &self->run;
  PhFaults news = run->faults.habits & ~run->reported_habits;

  if (!news)
    return;
  run->reported_habits |= news;
  gst_element_post_message (GST_ELEMENT (self),
      ph_report_new_warning (GST_ELEMENT (self),
          _ ("Nearly every frame of %s has %s. Such frames are passed on; set corrupt-frames=drop "
             "to drop them."),
          self->v4l2object.device->path, ph_faults_describe (news)));
}

/* Counts a frame's faults, and says whether it may go on with them. */
static gboolean
tolerate (GstPinholeBaseSrc *self, GstBuffer *buffer, PhFaults faults)
{
  PhRun *run = &self->run;
  PhCorruptFrames policy = run->settings.corrupt_frames;

  ph_fault_history_add (&run->faults, faults);
  run->dropped_for = 0;
  if (!faults)
    return TRUE;

  gboolean is_damage = ph_fault_history_is_damage (&run->faults, faults);
  /* To drop a damaged frame that others depend on would do more harm than to decode it. */
  gboolean is_needed = ph_format_info_is_kind (&run->format_info, PH_PIXELS_CODED);

  count_corrupt (self, ph_faults_name (faults));
  if ((faults & PH_FAULTS_FATAL) || policy == PH_CORRUPT_FRAMES_DROP ||
      (policy == PH_CORRUPT_FRAMES_AUTO && is_damage && !is_needed)) {
    run->dropped_for = faults;
    return FALSE;
  }
  if (policy == PH_CORRUPT_FRAMES_AUTO)
    report_habits (self);
  if (is_damage || (faults & PH_FAULT_ERROR_FLAG))
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_CORRUPTED);
  return TRUE;
}

static gboolean
is_unwanted (GstPinholeBaseSrc *self, gint64 now)
{
  PhStream *stream = &self->stream;

  /* An analogue card shows snow or blue, as people expect. A digital one shows rubbish. */
  if (self->run.lacks_signal && self->v4l2object.connector.is_digital &&
      self->run.settings.corrupt_frames != PH_CORRUPT_FRAMES_PASS)
    return TRUE;
  if (stream->frames_to_skip > 0) {
    stream->frames_to_skip--;
    ph_keyframes_await (&stream->keyframes, now);
    return TRUE;
  }
  if (!ph_format_info_is_kind (&self->run.format_info, PH_PIXELS_CODED))
    return FALSE;

  gboolean is_admitted = ph_keyframes_admit (&stream->keyframes, now);
  if (ph_keyframes_should_request (&stream->keyframes))
    ph_control_handler_set_number (&self->v4l2object, V4L2_CID_MPEG_VIDEO_FORCE_KEY_FRAME, 1);
  return !is_admitted;
}

/* Says whether the frame goes on, and counts it if not. */
static gboolean
judge (GstPinholeBaseSrc *self, PhTaken *taken, gint64 now)
{
  PhKeyframes *keyframes = &self->stream.keyframes;
  PhFaults faults = 0;

  if (!inspect (self, taken->buffer, &taken->frame, &faults)) {
    count_corrupt (self, unreadable_reason);
    return FALSE;
  }
  if (!tolerate (self, taken->buffer, faults)) {
    if (faults & PH_FAULTS_FATAL)
      return FALSE;
    ph_keyframes_await (keyframes, now);
  } else if (is_unwanted (self, now)) {
    self->run.quiet_since = now;
    count (self, &self->stats.skipped);
  } else {
    return TRUE;
  }
  ph_keyframes_save_sets (keyframes, taken->buffer);
  return FALSE;
}

static void
restore_parameter_sets (GstPinholeBaseSrc *self, PhTaken *taken)
{
  GstBuffer *whole = ph_keyframes_restore_sets (&self->stream.keyframes, taken->buffer);

  if (!whole)
    return;
  gst_buffer_unref (taken->buffer);
  taken->buffer = whole;
  taken->copy_reason = "parameter-sets";
  taken->is_scarce = FALSE;
}

static GstBuffer *
repack (GstPinholeBaseSrc *self, GstBuffer *buffer, gboolean weave)
{
  const PhFormatInfo *format_info = &self->run.format_info;
  PhStream *stream = &self->stream;
  g_autoptr (GstBuffer) packed = NULL;

  if (!stream->repack_pool) {
    stream->repack_pool = gst_buffer_pool_new ();

    GstStructure *config = gst_buffer_pool_get_config (stream->repack_pool);
    gst_buffer_pool_config_set_params (config, NULL, (guint) format_info->info.size, 0, 0);
    gst_buffer_pool_set_config (stream->repack_pool, config);
    gst_buffer_pool_set_active (stream->repack_pool, TRUE);
  }
  if (gst_buffer_pool_acquire_buffer (stream->repack_pool, &packed, NULL) != GST_FLOW_OK ||
      !ph_image_copy (packed, buffer, format_info, weave))
    return NULL;
  return g_steal_pointer (&packed);
}

/* Gives a picture a layout that downstream can read. Returns FALSE if it cannot be mapped. */
static gboolean
lay_out (GstPinholeBaseSrc *self, PhTaken *taken)
{
  const PhFormatInfo *format_info = &self->run.format_info;
  gboolean is_raw = ph_format_info_is_kind (format_info, PH_PIXELS_RAW);
  gboolean is_drm = ph_packaging_is_drm (format_info->packaging);
  gboolean weave =
      V4L2_FIELD_IS_SEQUENTIAL (format_info->format.field) && !format_info->keeps_fields_apart;
  gboolean readable = (is_raw && self->stream.peer_takes_video_meta) ||
      format_info->keeps_fields_apart ||
      (format_info->has_default_layout &&
          gst_buffer_get_size (taken->buffer) >= format_info->info.size);

  if (is_raw || weave || !readable)
    ph_image_describe (taken->buffer, format_info);
  if (format_info->keeps_fields_apart && is_raw)
    ph_image_describe_fields (taken->buffer, format_info);
  if (is_drm || (readable && !weave))
    return TRUE;

  GstBuffer *packed = repack (self, taken->buffer, weave);
  if (!packed)
    return FALSE;
  GST_BUFFER_FLAGS (packed) |= GST_BUFFER_FLAGS (taken->buffer) & GST_BUFFER_FLAG_CORRUPTED;
  gst_buffer_unref (taken->buffer);
  taken->buffer = packed;
  taken->copy_reason = weave ? "fields" : "layout";
  taken->is_scarce = FALSE;
  return TRUE;
}

static PhStampClock
identify_clock (GstPinholeBaseSrc *self, const PhFrame *frame, gint64 now)
{
  PhRun *run = &self->run;

  if (ph_stamper_is_monotonic (&run->stamper, frame->timestamp, now))
    return PH_STAMP_CLOCK_MONOTONIC;

  if ((frame->flags & V4L2_BUF_FLAG_TIMESTAMP_MASK) == V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC &&
      run->settings.timestamps == PH_TIMESTAMPS_AUTO && !run->has_warned_of_stamps) {
    run->has_warned_of_stamps = TRUE;
    gst_element_post_message (GST_ELEMENT (self),
        ph_report_new_warning (GST_ELEMENT (self),
            _ ("The timestamps of %s are %.1f s off the monotonic clock, so they are corrected. "
               "Set timestamps=arrival to ignore them."),
            self->v4l2object.device->path, (double) (frame->timestamp - now) / GST_SECOND));
  }
  return ABS (frame->timestamp / 1000 - g_get_real_time ()) < G_TIME_SPAN_MINUTE
      ? PH_STAMP_CLOCK_UNIX
      : PH_STAMP_CLOCK_UNKNOWN;
}

/* Frames from before the start or from a pause have no running time of their own. They follow a
 * little faster than the rate, until the true times have caught up. */
static GstClockTime
choose_pts (const PhRun *run, const Timing *timing)
{
  GstClockTime pts = ph_instant_to_running_time (timing->arrival, timing->capture);

  if (GST_CLOCK_TIME_IS_VALID (run->last_pts) && GST_CLOCK_TIME_IS_VALID (run->period) &&
      pts <= run->last_pts)
    pts = MIN (run->last_pts + run->period * 7 / 8,
        ph_instant_to_running_time (timing->arrival, timing->arrival.monotonic) + run->period);
  return MAX (pts, run->least_pts);
}

/* Returns the structure of the frame's meta. */
static GstStructure *
describe (GstPinholeBaseSrc *self, GstBuffer *buffer, const PhFrame *frame, const Timing *timing)
{
  PhRun *run = &self->run;
  GstStructure *meta = ph_metas_set_frame (buffer, frame);

  ph_metas_set_stamp (buffer, frame, identify_clock (self, frame, timing->arrival.monotonic));
  ph_metas_set_video (buffer, frame, &run->format_info);

  GST_BUFFER_PTS (buffer) = run->last_pts = choose_pts (run, timing);
  GST_BUFFER_DURATION (buffer) = run->period;
  GST_BUFFER_OFFSET (buffer) = run->sequence.offset;
  GST_BUFFER_OFFSET_END (buffer) = run->sequence.offset + 1;
  run->least_pts = GST_BUFFER_PTS (buffer) + GST_USECOND;
  if (run->is_discontinuous)
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
  run->is_discontinuous = FALSE;
  return meta;
}

static void
account (GstPinholeBaseSrc *self, const PhTaken *taken, const Timing *timing)
{
  gint64 arrival = timing->arrival.monotonic;

  GST_OBJECT_LOCK (self);
  self->stats.frames++;
  self->stats.imported += taken->is_imported;
  self->stats.buffers = self->stream.io->buffers;
  if (taken->copy_reason) {
    self->stats.copied++;
    self->stats.copy_reason = taken->copy_reason;
  }
  gboolean latency_changed =
      (self->latency.latency == 0 || arrival - self->run.asked_at > LEAST_WAIT) &&
      ph_latency_measure (&self->latency, arrival - timing->capture);
  GST_OBJECT_UNLOCK (self);

  if (latency_changed)
    gst_element_post_message (GST_ELEMENT (self), gst_message_new_latency (GST_OBJECT (self)));
}

static void
copy_if_scarce (GstPinholeBaseSrc *self, PhTaken *taken)
{
  /* DMA_DRM caps promise a dma-buf, which a copy would not be. */
  GstBuffer *copy = taken->is_scarce && !ph_packaging_is_drm (self->run.format_info.packaging)
      ? gst_buffer_copy_deep (taken->buffer)
      : NULL;

  if (!copy)
    return;
  gst_buffer_unref (taken->buffer);
  taken->buffer = copy;
  taken->copy_reason = "buffers-held";
}

GstBuffer *
ph_delivery_make (GstPinholeBaseSrc *self, PhTaken *taken)
{
  GstPinholeBaseSrcClass *klass = GST_PINHOLE_BASE_SRC_GET_CLASS (self);
  const PhFrame *frame = &taken->frame;
  Timing timing = time_frame (self, frame);

  /* A driver may end its stream with an empty buffer. */
  if ((frame->flags & V4L2_BUF_FLAG_LAST) && frame->planes[0].used == 0)
    return drop (self, taken);

  if (!judge (self, taken, timing.arrival.monotonic))
    return drop (self, taken);

  /* Now, since a buffer that is repacked goes back to the device at once, with its request. */
  guint64 request = 0;
  g_autoptr (GstStructure) controls = ph_requests_collect (self->requests, frame, &request);

  if (ph_format_info_is_kind (&self->run.format_info, PH_PIXELS_CODED))
    restore_parameter_sets (self, taken);
  if (self->run.format_info.is_image && !lay_out (self, taken)) {
    count_corrupt (self, unreadable_reason);
    return drop (self, taken);
  }

  GstStructure *meta = describe (self, taken->buffer, frame, &timing);
  if (controls)
    gst_structure_set (
        meta, "request", G_TYPE_UINT64, request, "controls", GST_TYPE_STRUCTURE, controls, NULL);
  copy_if_scarce (self, taken);
  account (self, taken, &timing);
  return klass->convert ? klass->convert (self, taken->buffer) : taken->buffer;
}
