/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Starts an inter-coded stream where a decoder can, and with the parameter sets that it needs. */
#pragma once

#include "bitstream.h"
#include "sys/frame.h"

#include <gst/gst.h>

/* Starts as zeros. */
typedef struct {
  /*< private >*/
  gint64 deadline; /* 0 unless a keyframe is awaited */
  gboolean wants_keyframe;
  PhAccessUnit latest;
  /* From frames that were dropped. Some cameras never send them again. */
  GstBuffer *sets[PH_N_PARAMETER_SETS];
} PhKeyframes;

void ph_keyframes_clear (PhKeyframes *keyframes);

/* Downstream has nothing yet that a delta frame could refer to. @now is monotonic. */
void ph_keyframes_await (PhKeyframes *keyframes, gint64 now);
/* Frames may have gone missing. A decoder hides that, but a keyframe would mend it. */
void ph_keyframes_note_gap (PhKeyframes *keyframes);

/* Reads a frame and sets its flags. The calls below are about the frame that was read last. */
gboolean ph_keyframes_read (
    PhKeyframes *keyframes, GstBuffer *buffer, const PhFrame *frame, guint32 fourcc);
gboolean ph_keyframes_admit (PhKeyframes *keyframes, gint64 now);
/* TRUE once for each wait or gap that the frame does not end. */
gboolean ph_keyframes_should_request (PhKeyframes *keyframes);
/* For a frame that is dropped. */
void ph_keyframes_save_sets (PhKeyframes *keyframes, GstBuffer *buffer);
/* For a frame that goes on. Returns a copy with the saved sets that it lacks, or NULL if none. */
GstBuffer *ph_keyframes_restore_sets (PhKeyframes *keyframes, GstBuffer *buffer);
