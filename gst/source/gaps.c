/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gaps.h"

#include "memory/image.h"

/* For a stream with no rate of its own. */
#define DEFAULT_STEP (GST_SECOND / 30)
#define FIELD_FLAGS                                                                                \
  (GST_VIDEO_BUFFER_FLAG_INTERLACED | GST_VIDEO_BUFFER_FLAG_TFF | GST_VIDEO_BUFFER_FLAG_ONEFIELD)

void
ph_gaps_init (PhGaps *self, PhSourceContext *context)
{
  *self = (PhGaps){ .context = context, .next_pts = GST_CLOCK_TIME_NONE };
}

void
ph_gaps_clear (PhGaps *self)
{
  gst_clear_buffer (&self->filler);
  gst_clear_buffer (&self->waiting);
}

void
ph_gaps_flush (PhGaps *self)
{
  gst_clear_buffer (&self->waiting);
  self->filled_until = 0;
  self->next_pts = GST_CLOCK_TIME_NONE;
}

void
ph_gaps_forget_filler (PhGaps *self)
{
  gst_clear_buffer (&self->filler);
}

GstClockTime
ph_gaps_get_step (const PhGaps *self)
{
  GstClockTime period = self->context->period;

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

static void
note_frame (PhGaps *self, GstBuffer *buffer)
{
  gboolean stands_alone = self->context->format_info.is_image ||
      ph_format_info_is_kind (&self->context->format_info, PH_PIXELS_JPEG);

  self->next_pts = GST_BUFFER_PTS (buffer) + ph_gaps_get_step (self);
  gst_clear_buffer (&self->filler);
  if (self->context->settings.fill != PH_FILL_REPEAT || !stands_alone)
    return;

  /* This shares the memory. The other metas tell of a capture that a repeat did not have. */
  self->filler = gst_buffer_copy (buffer);
  gst_buffer_foreach_meta (self->filler, keep_video_meta, NULL);
  GST_BUFFER_FLAGS (self->filler) &= FIELD_FLAGS;
}

static GstBuffer *
new_filler (PhGaps *self, GstClockTime step)
{
  GstBuffer *buffer = gst_buffer_copy (self->filler);

  GST_BUFFER_PTS (buffer) = self->next_pts;
  GST_BUFFER_DURATION (buffer) = step;
  GST_BUFFER_OFFSET (buffer) = GST_BUFFER_OFFSET_END (buffer) = GST_BUFFER_OFFSET_NONE;
  GST_BUFFER_FLAG_SET (buffer, GST_BUFFER_FLAG_DROPPABLE);
  if (ph_packaging_is_alternate (self->context->format_info.packaging)) {
    /* The two fields take turns. */
    GST_BUFFER_FLAG_SET (buffer, GST_VIDEO_BUFFER_FLAG_BOTTOM_FIELD);
    GST_BUFFER_FLAGS (buffer) ^= GST_VIDEO_BUFFER_FLAG_TFF;
    GST_BUFFER_FLAGS (self->filler) = GST_BUFFER_FLAGS (buffer);
  }

  GST_OBJECT_LOCK (self->context->element);
  self->context->stats.filled++;
  GST_OBJECT_UNLOCK (self->context->element);
  return buffer;
}

static void
send_gap (PhGaps *self, GstClockTime duration)
{
  GstPad *pad = GST_BASE_SRC_PAD (self->context->element);
  g_autoptr (GstEvent) sent = gst_pad_get_sticky_event (pad, GST_EVENT_SEGMENT, 0);

  /* GstBaseSrc sends its segment with the first buffer, and there may have been none. */
  if (!sent) {
    GST_OBJECT_LOCK (self->context->element);
    GstEvent *segment = gst_event_new_segment (&self->context->element->segment);
    GST_OBJECT_UNLOCK (self->context->element);
    gst_pad_push_event (pad, segment);
  }

  GstEvent *gap = gst_event_new_gap (self->next_pts, duration);
  gst_event_set_gap_flags (gap, GST_GAP_FLAG_MISSING_DATA);
  gst_pad_push_event (pad, gap);
}

GstBuffer *
ph_gaps_fill (PhGaps *self, GstClockTime until)
{
  GstClockTime step = ph_gaps_get_step (self);
  GstBuffer *filler = NULL;

  self->is_open = TRUE;
  if (!GST_CLOCK_TIME_IS_VALID (self->next_pts))
    self->next_pts = until;
  if (self->next_pts + step / 2 > until)
    return NULL;

  if (self->context->settings.fill != PH_FILL_NONE && !self->filler)
    self->filler = ph_image_new_black (&self->context->format_info);

  if (self->context->settings.fill != PH_FILL_NONE && self->filler) {
    filler = new_filler (self, step);
    self->filled_until = MAX (self->filled_until, self->next_pts + GST_USECOND);
    self->next_pts += step;
  } else {
    send_gap (self, until - self->next_pts);
    self->filled_until = MAX (self->filled_until, until);
    self->next_pts = until;
  }
  return filler;
}

GstBuffer *
ph_gaps_take_waiting (PhGaps *self)
{
  if (!self->waiting)
    return NULL;

  GstBuffer *filler = ph_gaps_fill (self, GST_BUFFER_PTS (self->waiting));
  if (filler)
    return filler;

  self->is_open = FALSE;
  GST_BUFFER_FLAG_SET (self->waiting, GST_BUFFER_FLAG_DISCONT);
  note_frame (self, self->waiting);
  return g_steal_pointer (&self->waiting);
}

GstBuffer *
ph_gaps_pass (PhGaps *self, GstBuffer *frame)
{
  if (!self->is_open) {
    note_frame (self, frame);
    return frame;
  }
  self->waiting = frame;
  return ph_gaps_take_waiting (self);
}
