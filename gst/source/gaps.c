/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps running time moving through an outage, so that a muxer goes on with its other streams. */
#include "parts.h"

#include "memory/image.h"

/* For a stream with no rate of its own. */
#define DEFAULT_STEP (GST_SECOND / 30)
#define FIELD_FLAGS                                                                                \
  (GST_VIDEO_BUFFER_FLAG_INTERLACED | GST_VIDEO_BUFFER_FLAG_TFF | GST_VIDEO_BUFFER_FLAG_ONEFIELD)

GstClockTime
ph_gaps_get_step (const GstPinholeBaseSrc *self)
{
  GstClockTime period = self->run.period;

  return GST_CLOCK_TIME_IS_VALID (period) ? CLAMP (period, GST_MSECOND, 60 * GST_SECOND)
                                          : DEFAULT_STEP;
}

static gboolean
keep_video_meta (GstBuffer *buffer, GstMeta **meta, gpointer unused)
{
  if ((*meta)->info->api != GST_VIDEO_META_API_TYPE)
    *meta = NULL;
  return TRUE;
}

void
ph_gaps_note_frame (GstPinholeBaseSrc *self, GstBuffer *buffer)
{
  PhRun *run = &self->run;
  gboolean stands_alone =
      run->format_info.is_image || ph_format_info_is_kind (&run->format_info, PH_PIXELS_JPEG);

  run->next_pts = GST_BUFFER_PTS (buffer) + ph_gaps_get_step (self);
  gst_clear_buffer (&run->filler);
  if (run->settings.fill != PH_FILL_REPEAT || !stands_alone)
    return;

  /* This shares the memory. The other metas tell of a capture that a repeat did not have. */
  run->filler = gst_buffer_copy (buffer);
  gst_buffer_foreach_meta (run->filler, keep_video_meta, NULL);
  GST_BUFFER_FLAGS (run->filler) &= FIELD_FLAGS;
}

static GstBuffer *
new_filler (GstPinholeBaseSrc *self, GstClockTime step)
{
  PhRun *run = &self->run;
  GstBuffer *buffer = gst_buffer_copy (run->filler);

  GST_BUFFER_PTS (buffer) = run->next_pts;
  GST_BUFFER_DURATION (buffer) = step;
  GST_BUFFER_OFFSET (buffer) = GST_BUFFER_OFFSET_END (buffer) = GST_BUFFER_OFFSET_NONE;
  GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DROPPABLE);
  if (ph_packaging_is_alternate (run->format_info.packaging)) {
    /* The two fields take turns. */
    GST_BUFFER_FLAG_SET (buffer, GST_VIDEO_BUFFER_FLAG_BOTTOM_FIELD);
    GST_BUFFER_FLAGS (buffer) ^= GST_VIDEO_BUFFER_FLAG_TFF;
    GST_BUFFER_FLAGS (run->filler) = GST_BUFFER_FLAGS (buffer);
  }

  GST_OBJECT_LOCK (self);
  self->stats.filled++;
  GST_OBJECT_UNLOCK (self);
  return buffer;
}

static void
send_gap (GstPinholeBaseSrc *self, GstClockTime duration)
{
  GstPad *pad = GST_BASE_SRC_PAD (self);
  g_autoptr (GstEvent) sent = gst_pad_get_sticky_event (pad, GST_EVENT_SEGMENT, 0);

  /* GstBaseSrc sends its segment with the first buffer, and there may have been none. */
  if (!sent) {
    GST_OBJECT_LOCK (self);
    GstEvent *segment = gst_event_new_segment (&GST_BASE_SRC (self)->segment);
    GST_OBJECT_UNLOCK (self);
    gst_pad_push_event (pad, segment);
  }

  GstEvent *gap = gst_event_new_gap (self->run.next_pts, duration);
  gst_event_set_gap_flags (gap, GST_GAP_FLAG_MISSING_DATA);
  gst_pad_push_event (pad, gap);
}

GstBuffer *
ph_gaps_until (GstPinholeBaseSrc *self, GstClockTime until)
{
  PhRun *run = &self->run;
  GstClockTime step = ph_gaps_get_step (self);
  GstBuffer *filler = NULL;

  if (!GST_CLOCK_TIME_IS_VALID (run->next_pts))
    run->next_pts = until;
  if (run->next_pts + step / 2 > until)
    return NULL;

  if (run->settings.fill != PH_FILL_NONE && !run->filler)
    run->filler = ph_image_new_black (&run->format_info);

  if (run->settings.fill != PH_FILL_NONE && run->filler) {
    filler = new_filler (self, step);
    run->least_pts = MAX (run->least_pts, run->next_pts + GST_USECOND);
    run->next_pts += step;
  } else {
    send_gap (self, until - run->next_pts);
    run->least_pts = MAX (run->least_pts, until);
    run->next_pts = until;
  }
  return filler;
}
