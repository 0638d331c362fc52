/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps running time moving through an outage, with GAP events or filler frames, so that a muxer
 * goes on with its other streams. */
#pragma once

#include "context.h"

typedef struct {
  /* No frame may have an earlier PTS, since that time has been filled. */
  GstClockTime filled_until;
  /* An outage is being filled. */
  gboolean is_open;

  /*< private >*/
  PhSourceContext *context;
  GstClockTime next_pts; /* where the next buffer or gap should start */
  GstBuffer *filler;
  /* The first frame after an outage, until the outage is filled up to it. */
  GstBuffer *waiting;
} PhGaps;

void ph_gaps_init (PhGaps *self, PhSourceContext *context);
void ph_gaps_clear (PhGaps *self);
/* A flush may start running time again from 0. */
void ph_gaps_flush (PhGaps *self);
void ph_gaps_forget_filler (PhGaps *self);

/* The duration of a filler. */
GstClockTime ph_gaps_get_step (const PhGaps *self);
/* Fills the time up to @until: returns the next filler frame, or else sends a gap. */
GstBuffer *ph_gaps_fill (PhGaps *self, GstClockTime until);
/* Takes a captured frame, and returns what to push: the frame, or a filler that must go first. */
GstBuffer *ph_gaps_pass (PhGaps *self, GstBuffer *frame);
/* What to push next while a frame waits behind fillers; else NULL. */
GstBuffer *ph_gaps_take_waiting (PhGaps *self);
