/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The device's stream: negotiates its format, allocates its buffers, starts it and stops it. A
 * failure is only returned. What follows from it is for state.h to say. */
#pragma once

#include "input.h"
#include "io.h"

/* Starts with the context, the input and zeros. Others only read it. */
typedef struct {
  PhSourceContext *context;
  PhInput *input;

  /* These last from one setting of the format to the next. A lease lasts longer. */
  PhIo *io;
  gboolean is_configured;
  gboolean is_started;
  gboolean peer_takes_video_meta;

  gboolean has_streamed;

  /*< private >*/
  gboolean cannot_lease;
} PhStream;

/* Whether the present caps and buffers will do for @peer. */
gboolean ph_stream_can_go_on (PhStream *self, GstCaps *peer);
/* Sets the device to a format that @peer takes, and returns the caps for ph_stream_set_caps(). */
GstCaps *ph_stream_configure (PhStream *self, GstCaps *peer, GError **error);
gboolean ph_stream_set_caps (PhStream *self, GstCaps *caps);
gboolean ph_stream_allocate (PhStream *self, GstQuery *allocation, GError **error);
/* FALSE with no @error means that it is to be negotiated again, for another I/O method. */
gboolean ph_stream_start (PhStream *self, GError **error);
void ph_stream_stop (PhStream *self);
/* What was learnt of the previous device need not hold for the one that has come. */
void ph_stream_note_new_device (PhStream *self);
