/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How the parts of GstPinholeBaseSrc call each other, all on the streaming thread. */
#pragma once

#include "basesrc.h"

/* stream.c. Those without a GError post it, and return FALSE only if the stream cannot go on. */
gboolean ph_stream_negotiate (GstPinholeBaseSrc *self);
gboolean ph_stream_allocate (GstPinholeBaseSrc *self, GstQuery *allocation);
/* Reconnects, renegotiates and starts, as far as is needed and possible now. */
GstFlowReturn ph_stream_keep_up (GstPinholeBaseSrc *self);
gboolean ph_stream_survive (GstPinholeBaseSrc *self, const GError *error);
void ph_stream_stop (GstPinholeBaseSrc *self);
/* Looks at the signal, and with @thoroughly at the format too. Asks for a restart if need be. */
void ph_stream_check_source (GstPinholeBaseSrc *self, gboolean thoroughly);
/* Forgets the timing of earlier frames. */
void ph_stream_begin_afresh (GstPinholeBaseSrc *self);

/* capture.c */
GstFlowReturn ph_capture_next (GstPinholeBaseSrc *self, GstBuffer **buffer);

/* delivery.c. Both take @taken's buffer. The result is NULL if the frame is dropped. */
GstBuffer *ph_delivery_make (GstPinholeBaseSrc *self, PhTaken *taken);
void ph_delivery_skip (GstPinholeBaseSrc *self, PhTaken *taken);

/* gaps.c */
void ph_gaps_note_frame (GstPinholeBaseSrc *self, GstBuffer *buffer);
/* Covers the time up to @until: returns the next filler frame, or else sends a gap. */
GstBuffer *ph_gaps_until (GstPinholeBaseSrc *self, GstClockTime until);
GstClockTime ph_gaps_get_step (const GstPinholeBaseSrc *self);
