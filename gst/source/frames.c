/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frames.h"

#include "debug.h"
#include "element/report.h"
#include "keyframes.h"
#include "memory/image.h"
#include "memory/metas.h"
#include "memory/pool.h"
#include "sequence.h"
#include "stamper.h"

#include <glib/gi18n-lib.h>

#define DELTA_FRAMES (V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME)
/* A frame that took longer than this to come was not waiting already. */
#define LEAST_WAIT GST_MSECOND

static const char *const unreadable_reason = "unreadable";

typedef struct {
  PhInstant arrival;
  gint64 wait;
  gint64 capture;
  guint32 lost;
} Timing;

struct _PhFrames {
  PhSourceContext *context;

  PhStamper stamper;
  PhSequence sequence;
  gint64 last_capture;
  GstClockTime last_pts;
  gboolean is_discontinuous;
  gboolean has_warned_of_stamps;

  PhFaultHistory faults; /* under the present caps */
  PhFaults reported_habits;
  PhFaults dropped_for;

  guint frames_to_skip;
  PhKeyframes keyframes;
  GstBufferPool *repack_pool;
};

PhFrames *
ph_frames_new (PhSourceContext *context)
{
  PhFrames *self = g_new (PhFrames, 1);

  *self = (PhFrames){ context, .last_pts = GST_CLOCK_TIME_NONE };
  return self;
}

void
ph_frames_free (PhFrames *self)
{
  g_clear_pointer (&self->repack_pool, gst_pinhole_pool_release);
  ph_keyframes_clear (&self->keyframes);
  g_free (self);
}

void
ph_frames_set_format (PhFrames *self, gboolean has_new_caps)
{
  g_clear_pointer (&self->repack_pool, gst_pinhole_pool_release);
  if (has_new_caps)
    self->faults = (PhFaultHistory){ 0 };

  GST_OBJECT_LOCK (self->context->element);
  self->context->latency = (PhLatency){ 0 };
  GST_OBJECT_UNLOCK (self->context->element);
}

static void
forget_timing (PhFrames *self)
{
  GstClockTime period = self->context->period;

  ph_stamper_init (&self->stamper, self->context->settings.timestamps, ph_monotonic_now (),
      GST_CLOCK_TIME_IS_VALID (period) ? (gint64) period : 0);
  ph_sequence_restart (&self->sequence);
}

void
ph_frames_start (PhFrames *self)
{
  forget_timing (self);
  ph_keyframes_clear (&self->keyframes);
  ph_keyframes_await (&self->keyframes, ph_monotonic_now ());
  self->frames_to_skip = self->context->settings.skip_frames;
  self->is_discontinuous = TRUE;
}

void
ph_frames_resume (PhFrames *self)
{
  if (ph_format_info_is_kind (&self->context->format_info, PH_PIXELS_CODED))
    ph_keyframes_note_gap (&self->keyframes);
  else
    forget_timing (self);
  self->is_discontinuous = TRUE;
}

void
ph_frames_flush (PhFrames *self)
{
  self->last_pts = GST_CLOCK_TIME_NONE;
}

void
ph_frames_mark_discont (PhFrames *self)
{
  self->is_discontinuous = TRUE;
}

gboolean
ph_frames_is_fresh (const PhFrames *self, const PhFrame *frame)
{
  const PhStamper *stamper = &self->stamper;
  gint64 now = ph_monotonic_now ();

  /* At an unknown rate the next frame may be long in coming. */
  if (stamper->period == 0)
    return TRUE;
  return ph_stamper_is_monotonic (stamper, frame->timestamp, now) &&
      now - frame->timestamp <= stamper->period * 3 / 2;
}

gint64
ph_frames_get_start_time (const PhFrames *self)
{
  return self->stamper.started;
}

PhFaults
ph_frames_get_drop_reason (const PhFrames *self)
{
  return self->dropped_for;
}

static void
count (PhFrames *self, guint64 *counter)
{
  GST_OBJECT_LOCK (self->context->element);
  (*counter)++;
  GST_OBJECT_UNLOCK (self->context->element);
}

static void
report_loss (PhFrames *self, const Timing *timing)
{
  GstClockTime period = self->context->period;
  GstClockTime time = ph_instant_to_running_time (timing->arrival, timing->capture);
  GstClockTime duration = GST_CLOCK_TIME_IS_VALID (period) ? MIN (timing->lost * period, time) : 0;
  GstMessage *message =
      gst_message_new_qos (GST_OBJECT (self->context->element), TRUE, time - duration,
          GST_CLOCK_TIME_NONE, time - duration, duration ? duration : GST_CLOCK_TIME_NONE);

  GST_OBJECT_LOCK (self->context->element);
  self->context->stats.lost += timing->lost;
  gst_message_set_qos_stats (
      message, GST_FORMAT_BUFFERS, self->context->stats.frames, self->context->stats.lost);
  GST_OBJECT_UNLOCK (self->context->element);

  GST_DEBUG_OBJECT (self->context->element, "lost %u frames", timing->lost);
  self->is_discontinuous = TRUE;
  gst_element_post_message (GST_ELEMENT (self->context->element), message);
}

/* Every frame passes here, kept or not, so that a dropped one is not counted as lost too. */
static Timing
time_frame (PhFrames *self, const PhFrame *frame, gint64 asked_at)
{
  Timing timing = { ph_timeline_now (
      &self->context->timeline, GST_ELEMENT (self->context->element)) };

  timing.wait = timing.arrival.monotonic - MIN (asked_at, timing.arrival.monotonic);
  timing.capture =
      ph_stamper_place (&self->stamper, frame->timestamp, timing.arrival.monotonic, timing.wait);

  gint64 elapsed = MAX (timing.arrival.monotonic - self->last_capture, 0);
  gint64 most_lost = 4 * (elapsed / MAX (self->stamper.period, (gint64) GST_MSECOND / 10)) + 256;

  /* A virtual camera's producer need not keep to its nominal rate. */
  if (self->context->v4l2object->device->is_pinhole)
    most_lost = G_MAXINT32;
  timing.lost = ph_sequence_advance (&self->sequence, frame->sequence,
      self->context->format_info.format.field == V4L2_FIELD_ALTERNATE,
      (guint32) MIN (most_lost, G_MAXINT32));
  self->last_capture = MIN (timing.capture, timing.arrival.monotonic);
  if (timing.lost > 0)
    report_loss (self, &timing);
  return timing;
}

static GstBuffer *
drop (PhFrames *self, PhTaken *taken)
{
  guint64 request = 0;
  GstStructure *controls = ph_requests_collect (self->context->requests, &taken->frame, &request);

  gst_clear_structure (&controls);
  gst_clear_buffer (&taken->buffer);
  self->is_discontinuous = TRUE;
  return NULL;
}

void
ph_frames_skip (PhFrames *self, PhTaken *taken)
{
  time_frame (self, &taken->frame, G_MAXINT64);
  count (self, &self->context->stats.skipped);
  drop (self, taken);
}

static void
count_corrupt (PhFrames *self, const char *flaw)
{
  GST_DEBUG_OBJECT (self->context->element, "corrupt frame: %s", flaw);
  GST_OBJECT_LOCK (self->context->element);
  self->context->stats.corrupt++;
  self->context->stats.corrupt_reason = flaw;
  GST_OBJECT_UNLOCK (self->context->element);
}

/* Trims the buffer and sets the flags that it learns. Returns FALSE if it cannot be read. */
static gboolean
inspect (PhFrames *self, GstBuffer *buffer, const PhFrame *frame, PhFaults *faults)
{
  const PhFormatInfo *format_info = &self->context->format_info;
  GstMapInfo map;

  *faults = ph_image_trim (buffer, format_info, frame);
  if (*faults & PH_FAULTS_FATAL)
    return TRUE;
  if (ph_format_info_is_kind (format_info, PH_PIXELS_CODED))
    return ph_keyframes_read (&self->keyframes, buffer, frame, format_info->format.fourcc);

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
report_habits (PhFrames *self)
{
  PhFaults news = self->faults.habits & ~self->reported_habits;

  if (!news)
    return;
  self->reported_habits |= news;
  gst_element_post_message (GST_ELEMENT (self->context->element),
      ph_report_new_warning (GST_ELEMENT (self->context->element),
          _ ("Nearly every frame of %s has %s. Such frames are passed on; set corrupt-frames=drop "
             "to drop them."),
          self->context->v4l2object->device->path, ph_faults_describe (news)));
}

/* Counts a frame's faults, and says whether it may go on with them. */
static gboolean
tolerate (PhFrames *self, GstBuffer *buffer, PhFaults faults)
{
  PhCorruptFrames policy = self->context->settings.corrupt_frames;

  ph_fault_history_add (&self->faults, faults);
  self->dropped_for = 0;
  if (!faults)
    return TRUE;

  gboolean is_damage = ph_fault_history_is_damage (&self->faults, faults);
  /* To drop a damaged frame that others depend on would do more harm than to decode it. */
  gboolean is_needed = ph_format_info_is_kind (&self->context->format_info, PH_PIXELS_CODED);

  count_corrupt (self, ph_faults_name (faults));
  if ((faults & PH_FAULTS_FATAL) || policy == PH_CORRUPT_FRAMES_DROP ||
      (policy == PH_CORRUPT_FRAMES_AUTO && is_damage && !is_needed)) {
    self->dropped_for = faults;
    return FALSE;
  }
  if (policy == PH_CORRUPT_FRAMES_AUTO)
    report_habits (self);
  if (is_damage || (faults & PH_FAULT_ERROR_FLAG))
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_CORRUPTED);
  return TRUE;
}

static gboolean
is_unwanted (PhFrames *self, const PhOccasion *occasion, gint64 now)
{
  if (occasion->lacks_picture)
    return TRUE;
  if (self->frames_to_skip > 0) {
    self->frames_to_skip--;
    ph_keyframes_await (&self->keyframes, now);
    return TRUE;
  }
  if (!ph_format_info_is_kind (&self->context->format_info, PH_PIXELS_CODED))
    return FALSE;

  gboolean is_admitted = ph_keyframes_admit (&self->keyframes, now);
  if (ph_keyframes_should_request (&self->keyframes))
    ph_control_handler_set_number (
        self->context->v4l2object, V4L2_CID_MPEG_VIDEO_FORCE_KEY_FRAME, 1);
  return !is_admitted;
}

/* Says whether the frame goes on, and counts it if not. */
static gboolean
judge (PhFrames *self, PhTaken *taken, const PhOccasion *occasion, gint64 now, gboolean *was_usable)
{
  PhKeyframes *keyframes = &self->keyframes;
  PhFaults faults = 0;

  if (!inspect (self, taken->buffer, &taken->frame, &faults)) {
    count_corrupt (self, unreadable_reason);
    return FALSE;
  }
  if (!tolerate (self, taken->buffer, faults)) {
    if (faults & PH_FAULTS_FATAL)
      return FALSE;
    ph_keyframes_await (keyframes, now);
  } else if (is_unwanted (self, occasion, now)) {
    *was_usable = TRUE;
    count (self, &self->context->stats.skipped);
  } else {
    return TRUE;
  }
  ph_keyframes_save_sets (keyframes, taken->buffer);
  return FALSE;
}

static void
restore_parameter_sets (PhFrames *self, PhTaken *taken)
{
  GstBuffer *whole = ph_keyframes_restore_sets (&self->keyframes, taken->buffer);

  if (!whole)
    return;
  gst_buffer_unref (taken->buffer);
  taken->buffer = whole;
  taken->copy_reason = "parameter-sets";
  taken->is_scarce = FALSE;
}

static GstBuffer *
repack (PhFrames *self, GstBuffer *buffer, gboolean weave)
{
  const PhFormatInfo *format_info = &self->context->format_info;
  g_autoptr (GstBuffer) packed = NULL;

  if (!self->repack_pool) {
    self->repack_pool = gst_buffer_pool_new ();

    GstStructure *config = gst_buffer_pool_get_config (self->repack_pool);
    gst_buffer_pool_config_set_params (config, NULL, (guint) format_info->info.size, 0, 0);
    gst_buffer_pool_set_config (self->repack_pool, config);
    gst_buffer_pool_set_active (self->repack_pool, TRUE);
  }
  if (gst_buffer_pool_acquire_buffer (self->repack_pool, &packed, NULL) != GST_FLOW_OK ||
      !ph_image_copy (packed, buffer, format_info, weave))
    return NULL;
  return g_steal_pointer (&packed);
}

/* Gives a picture a layout that downstream can read. Returns FALSE if it cannot be mapped. */
static gboolean
lay_out (PhFrames *self, PhTaken *taken, gboolean peer_takes_video_meta)
{
  const PhFormatInfo *format_info = &self->context->format_info;
  gboolean is_raw = ph_format_info_is_kind (format_info, PH_PIXELS_RAW);
  gboolean is_drm = ph_packaging_is_drm (format_info->packaging);
  gboolean weave =
      V4L2_FIELD_IS_SEQUENTIAL (format_info->format.field) && !format_info->keeps_fields_apart;
  gboolean readable = (is_raw && peer_takes_video_meta) || format_info->keeps_fields_apart ||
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
identify_clock (PhFrames *self, const PhFrame *frame, gint64 now)
{
  if (ph_stamper_is_monotonic (&self->stamper, frame->timestamp, now))
    return PH_STAMP_CLOCK_MONOTONIC;

  if ((frame->flags & V4L2_BUF_FLAG_TIMESTAMP_MASK) == V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC &&
      self->context->settings.timestamps == PH_TIMESTAMPS_AUTO && !self->has_warned_of_stamps) {
    self->has_warned_of_stamps = TRUE;
    gst_element_post_message (GST_ELEMENT (self->context->element),
        ph_report_new_warning (GST_ELEMENT (self->context->element),
            _ ("The timestamps of %s are %.1f s off the monotonic clock, so they are corrected. "
               "Set timestamps=arrival to ignore them."),
            self->context->v4l2object->device->path,
            (double) (frame->timestamp - now) / GST_SECOND));
  }
  return ABS (frame->timestamp / 1000 - g_get_real_time ()) < G_TIME_SPAN_MINUTE
      ? PH_STAMP_CLOCK_UNIX
      : PH_STAMP_CLOCK_UNKNOWN;
}

/* Frames from before the start or from a pause have no running time of their own. They follow a
 * little faster than the rate, until the true times have caught up. */
static GstClockTime
choose_pts (const PhFrames *self, const Timing *timing, GstClockTime least)
{
  GstClockTime pts = ph_instant_to_running_time (timing->arrival, timing->capture);

  if (GST_CLOCK_TIME_IS_VALID (self->last_pts) && GST_CLOCK_TIME_IS_VALID (self->context->period) &&
      pts <= self->last_pts)
    pts = MIN (self->last_pts + self->context->period * 7 / 8,
        ph_instant_to_running_time (timing->arrival, timing->arrival.monotonic) +
            self->context->period);
  if (GST_CLOCK_TIME_IS_VALID (self->last_pts))
    least = MAX (least, self->last_pts + GST_USECOND);
  return MAX (pts, least);
}

/* Returns the structure of the frame's meta. */
static GstStructure *
describe (PhFrames *self, GstBuffer *buffer, const PhFrame *frame, const Timing *timing,
    GstClockTime least_pts)
{
  GstStructure *meta = ph_metas_set_frame (buffer, frame);

  ph_metas_set_stamp (buffer, frame, identify_clock (self, frame, timing->arrival.monotonic));
  ph_metas_set_video (buffer, frame, &self->context->format_info);

  GST_BUFFER_PTS (buffer) = self->last_pts = choose_pts (self, timing, least_pts);
  GST_BUFFER_DURATION (buffer) = self->context->period;
  GST_BUFFER_OFFSET (buffer) = self->sequence.offset;
  GST_BUFFER_OFFSET_END (buffer) = self->sequence.offset + 1;
  if (self->is_discontinuous)
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DISCONT);
  self->is_discontinuous = FALSE;
  return meta;
}

static void
account (PhFrames *self, const PhTaken *taken, const PhOccasion *occasion, const Timing *timing)
{
  gint64 arrival = timing->arrival.monotonic;

  GST_OBJECT_LOCK (self->context->element);
  self->context->stats.frames++;
  self->context->stats.imported += taken->is_imported;
  self->context->stats.buffers = occasion->buffers;
  if (taken->copy_reason) {
    self->context->stats.copied++;
    self->context->stats.copy_reason = taken->copy_reason;
  }
  gboolean latency_changed = (self->context->latency.latency == 0 || timing->wait > LEAST_WAIT) &&
      ph_latency_measure (&self->context->latency, arrival - timing->capture);
  GST_OBJECT_UNLOCK (self->context->element);

  if (latency_changed)
    gst_element_post_message (GST_ELEMENT (self->context->element),
        gst_message_new_latency (GST_OBJECT (self->context->element)));
}

static void
copy_if_scarce (PhFrames *self, PhTaken *taken)
{
  /* DMA_DRM caps promise a dma-buf, which a copy would not be. */
  GstBuffer *copy = taken->is_scarce && !ph_packaging_is_drm (self->context->format_info.packaging)
      ? gst_buffer_copy_deep (taken->buffer)
      : NULL;

  if (!copy)
    return;
  gst_buffer_unref (taken->buffer);
  taken->buffer = copy;
  taken->copy_reason = "buffers-held";
}

GstBuffer *
ph_frames_make (PhFrames *self, PhTaken *taken, const PhOccasion *occasion, gboolean *was_usable)
{
  const PhSourceOps *ops = self->context->ops;
  const PhFrame *frame = &taken->frame;
  Timing timing = time_frame (self, frame, occasion->asked_at);

  /* A driver may end its stream with an empty buffer. */
  if ((frame->flags & V4L2_BUF_FLAG_LAST) && frame->planes[0].used == 0)
    return drop (self, taken);

  if (!judge (self, taken, occasion, timing.arrival.monotonic, was_usable))
    return drop (self, taken);

  /* Now, since a buffer that is repacked goes back to the device at once, with its request. */
  guint64 request = 0;
  g_autoptr (GstStructure) controls =
      ph_requests_collect (self->context->requests, frame, &request);

  if (ph_format_info_is_kind (&self->context->format_info, PH_PIXELS_CODED))
    restore_parameter_sets (self, taken);
  if (self->context->format_info.is_image &&
      !lay_out (self, taken, occasion->peer_takes_video_meta)) {
    count_corrupt (self, unreadable_reason);
    return drop (self, taken);
  }

  GstStructure *meta = describe (self, taken->buffer, frame, &timing, occasion->least_pts);
  if (controls)
    gst_structure_set (
        meta, "request", G_TYPE_UINT64, request, "controls", GST_TYPE_STRUCTURE, controls, NULL);
  copy_if_scarce (self, taken);
  account (self, taken, occasion, &timing);
  return ops->convert ? ops->convert (self->context->element, taken->buffer) : taken->buffer;
}
