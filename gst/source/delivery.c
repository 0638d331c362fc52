/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes one dequeued frame into the buffer to push: judged, timed, described and, at need, copied.
 */
#include "parts.h"

#include "debug.h"
#include "element/report.h"
#include "memory/metas.h"
#include "memory/picture.h"
#include "payload.h"

#include <glib/gi18n-lib.h>

#define DELTA_FRAMES (V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME)
/* A frame that took longer than this to come was not waiting already. */
#define LEAST_WAIT GST_MSECOND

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

  timing.capture = ph_stamper_place (&run->stamper, frame->timestamp, timing.arrival.monotonic);

  gint64 elapsed = MAX (timing.arrival.monotonic - run->last_capture, 0);
  gint64 most_lost = 4 * (elapsed / MAX (run->stamper.period, (gint64) GST_MSECOND / 10)) + 256;

  /* A virtual camera's producer need not keep to its nominal rate. */
  if (self->endpoint.device->is_pinhole)
    most_lost = G_MAXINT32;
  timing.lost = ph_sequence_advance (&run->sequence, frame->sequence,
      run->shape.format.field == V4L2_FIELD_ALTERNATE, (guint32) MIN (most_lost, G_MAXINT32));
  run->last_capture = MIN (timing.capture, timing.arrival.monotonic);
  if (timing.lost > 0)
    report_loss (self, &timing);
  return timing;
}

static GstBuffer *
drop (GstPinholeBaseSrc *self, PhTaken *taken)
{
  guint64 request = 0;
  GstStructure *controls = ph_brackets_collect (self->brackets, &taken->frame, &request);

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

/* Returns the name of what makes the frame useless, or NULL. Sets the flags that it learns. */
static const char *
judge (GstPinholeBaseSrc *self, GstBuffer *buffer, const PhFrame *frame)
{
  const PhShape *shape = &self->run.shape;
  gboolean is_coded = ph_shape_is_kind (shape, PH_PIXELS_CODED);
  gboolean is_typed = (frame->flags & (V4L2_BUF_FLAG_KEYFRAME | DELTA_FRAMES)) != 0;
  gboolean is_delta = is_typed && !(frame->flags & V4L2_BUF_FLAG_KEYFRAME);
  const char *flaw = ph_picture_trim (buffer, shape, frame);
  GstMapInfo map;

  /* To drop a damaged frame that others depend on would do more harm than to decode it. */
  if ((frame->flags & V4L2_BUF_FLAG_ERROR) && (!is_coded || flaw))
    return "driver-error";
  if (flaw)
    return flaw;

  if (ph_shape_is_kind (shape, PH_PIXELS_JPEG) || (is_coded && !is_typed)) {
    if (!gst_buffer_map (buffer, &map, GST_MAP_READ))
      return "unreadable";
    if (is_coded)
      is_delta = ph_bitstream_is_delta (shape->format.fourcc, map.data, map.size);
    else if (!ph_jpeg_is_whole (map.data, map.size))
      flaw = "jpeg-markers";
    gst_buffer_unmap (buffer, &map);
  }
  if (is_delta && (is_coded || !shape->pixels))
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT);
  if (frame->flags & V4L2_BUF_FLAG_ERROR) {
    GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_CORRUPTED);
    count_corrupt (self, "driver-error");
  }
  return flaw;
}

static gboolean
is_unwanted (GstPinholeBaseSrc *self, GstBuffer *buffer, gint64 now)
{
  PhStream *stream = &self->stream;

  /* An analogue card shows snow or blue, as people expect. A digital one shows rubbish. */
  if (self->run.lacks_signal && self->endpoint.connector.is_digital)
    return TRUE;
  if (stream->frames_to_skip > 0) {
    stream->frames_to_skip--;
    return TRUE;
  }
  if (!GST_BUFFER_FLAG_IS_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT) ||
      now >= stream->keyframe_deadline) {
    stream->keyframe_deadline = 0;
    return FALSE;
  }
  if (!stream->has_asked_for_keyframe)
    ph_knobs_set_number (&self->endpoint, V4L2_CID_MPEG_VIDEO_FORCE_KEY_FRAME, 1);
  stream->has_asked_for_keyframe = TRUE;
  return TRUE;
}

static GstBuffer *
repack (GstPinholeBaseSrc *self, GstBuffer *buffer, gboolean weave)
{
  const PhShape *shape = &self->run.shape;
  PhStream *stream = &self->stream;
  g_autoptr (GstBuffer) packed = NULL;

  if (!stream->repack_pool) {
    stream->repack_pool = gst_buffer_pool_new ();

    GstStructure *config = gst_buffer_pool_get_config (stream->repack_pool);
    gst_buffer_pool_config_set_params (config, NULL, (guint) shape->info.size, 0, 0);
    gst_buffer_pool_set_config (stream->repack_pool, config);
    gst_buffer_pool_set_active (stream->repack_pool, TRUE);
  }
  if (gst_buffer_pool_acquire_buffer (stream->repack_pool, &packed, NULL) != GST_FLOW_OK ||
      !ph_picture_copy (packed, buffer, shape, weave))
    return NULL;
  return g_steal_pointer (&packed);
}

/* Gives a picture a layout that downstream can read. Returns FALSE if it cannot be mapped. */
static gboolean
lay_out (GstPinholeBaseSrc *self, PhTaken *taken)
{
  const PhShape *shape = &self->run.shape;
  gboolean is_raw = ph_shape_is_kind (shape, PH_PIXELS_RAW);
  gboolean is_drm = shape->packaging == PH_PACKAGING_DRM;
  gboolean weave = V4L2_FIELD_IS_SEQUENTIAL (shape->format.field) && !shape->keeps_fields_apart;
  gboolean readable = (is_raw && self->stream.peer_takes_video_meta) || shape->keeps_fields_apart ||
      (shape->has_default_layout && gst_buffer_get_size (taken->buffer) >= shape->info.size);

  if (is_raw || weave || !readable)
    ph_picture_describe (taken->buffer, shape);
  if (shape->keeps_fields_apart && is_raw)
    ph_picture_describe_fields (taken->buffer, shape);
  if (is_drm || (readable && !weave))
    return TRUE;

  GstBuffer *packed = repack (self, taken->buffer, weave);
  if (!packed)
    return FALSE;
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
            self->endpoint.device->path, (double) (frame->timestamp - now) / GST_SECOND));
  }
  return ABS (frame->timestamp / 1000 - g_get_real_time ()) < G_TIME_SPAN_MINUTE
      ? PH_STAMP_CLOCK_UNIX
      : PH_STAMP_CLOCK_UNKNOWN;
}

/* Returns the structure of the frame's meta. */
static GstStructure *
describe (GstPinholeBaseSrc *self, GstBuffer *buffer, const PhFrame *frame, const Timing *timing)
{
  PhRun *run = &self->run;
  GstStructure *meta = ph_metas_set_frame (buffer, frame);

  ph_metas_set_stamp (buffer, frame, identify_clock (self, frame, timing->arrival.monotonic));
  ph_metas_set_video (buffer, frame, &run->shape);

  GST_BUFFER_PTS (buffer) =
      MAX (ph_instant_to_running_time (timing->arrival, timing->capture), run->least_pts);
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
  self->stats.buffers = self->stream.feed->buffers;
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
  GstBuffer *copy = taken->is_scarce && self->run.shape.packaging != PH_PACKAGING_DRM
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

  const char *flaw = judge (self, taken->buffer, frame);
  if (!flaw && is_unwanted (self, taken->buffer, timing.arrival.monotonic)) {
    self->run.quiet_since = timing.arrival.monotonic;
    count (self, &self->stats.skipped);
    return drop (self, taken);
  }

  /* Now, since a buffer that is repacked goes back to the device at once, with its request. */
  guint64 request = 0;
  g_autoptr (GstStructure) controls = ph_brackets_collect (self->brackets, frame, &request);

  if (!flaw && self->run.shape.is_picture && !lay_out (self, taken))
    flaw = "unreadable";
  if (flaw) {
    count_corrupt (self, flaw);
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
