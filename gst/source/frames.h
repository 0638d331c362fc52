/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes each dequeued frame into the buffer to push: judged, timed, described and, at need, copied.
 */
#pragma once

#include "context.h"
#include "io.h"
#include "sys/faults.h"

typedef struct _PhFrames PhFrames;

/* What the loop knows about the moment at which a frame is taken. */
typedef struct {
  gint64 asked_at; /* when downstream asked for it, on the monotonic clock */
  GstClockTime least_pts;
  guint buffers; /* that the stream has */
  gboolean peer_takes_video_meta;
  gboolean lacks_picture; /* a digital input has no signal */
} PhOccasion;

/* It lasts from PAUSED to READY. */
PhFrames *ph_frames_new (PhSourceContext *context);
void ph_frames_free (PhFrames *self);

/* For a format that has been negotiated. */
void ph_frames_set_format (PhFrames *self, gboolean has_new_caps);
/* For a stream that has started. */
void ph_frames_start (PhFrames *self);
/* After a pause or a flush, once the frames that came meanwhile are skipped or will pass. */
void ph_frames_resume (PhFrames *self);
/* A flush may start running time again from 0. */
void ph_frames_flush (PhFrames *self);
void ph_frames_mark_discont (PhFrames *self);

/* Both take @taken's buffer. The result is NULL if the frame is dropped; @was_usable then says
 * that nothing was wrong with it. */
GstBuffer *ph_frames_make (
    PhFrames *self, PhTaken *taken, const PhOccasion *occasion, gboolean *was_usable);
void ph_frames_skip (PhFrames *self, PhTaken *taken);

/* Whether @frame was captured within the last period or so. */
gboolean ph_frames_is_fresh (const PhFrames *self, const PhFrame *frame);
/* When the stream last started or resumed, on the monotonic clock. */
gint64 ph_frames_get_start_time (const PhFrames *self);
/* Why the latest frame was dropped; 0 if it had no fault. */
PhFaults ph_frames_get_drop_reason (const PhFrames *self);
