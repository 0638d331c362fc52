/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs the state machine of state.h: finds the facts that it needs, and carries out its actions. */
#pragma once

#include "frames.h"
#include "state.h"
#include "stream.h"

/* Times are monotonic. Others only read it. */
typedef struct {
  PhSourceMachine machine;
  /* The device is to be left alone until then. */
  gint64 retry_at;

  /*< private >*/
  PhSourceContext *context;
  PhStream *stream;
  PhFrames *frames;
  gint64 quiet_since;    /* when the wait for a good frame began; 0 until it has */
  gint64 failing_since;  /* 0 unless there was a failure after the latest frame */
  gboolean has_captured; /* since the stream started */
  guint fruitless_restarts;
} PhRecovery;

void ph_recovery_init (PhRecovery *self, PhStream *stream, PhFrames *frames);

/* Both return FALSE if the source gives up, and have then posted the error. */
gboolean ph_recovery_handle (PhRecovery *self, PhSourceEvent event, const GError *error);
/* Works out which event @error is. */
gboolean ph_recovery_handle_error (PhRecovery *self, const GError *error);

/* The device has given a frame that could be used. Many give bad ones while they start. */
static inline void
ph_recovery_note_capture (PhRecovery *self)
{
  self->has_captured = TRUE;
  self->fruitless_restarts = 0;
}

/* Silence counts from @now. */
void ph_recovery_reset_timeout (PhRecovery *self, gint64 now);

/* The time that downstream took over the last frame is no silence of the device's. */
static inline void
ph_recovery_begin_wait (PhRecovery *self, gint64 now)
{
  if (self->quiet_since == 0)
    self->quiet_since = now;
}

/* How long there has been no good frame. */
gint64 ph_recovery_get_silence (const PhRecovery *self, gint64 now);
void ph_recovery_check_timeout (PhRecovery *self, gint64 now);
