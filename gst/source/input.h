/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Watches the signal on the device's input, and has the device follow it. */
#pragma once

#include "context.h"

/* Starts with the context and zeros. Times are monotonic. */
typedef struct {
  PhSourceContext *context;
  gboolean lacks_signal;
  gint64 changed_at; /* when the signal last came or went */

  /*< private >*/
  gint64 check_at;
  gboolean lacks_events; /* of a chain's source, which has no status to poll either */
} PhInput;

/* While the queue has no buffers: loads the EDID, and sets the standard or the timings that the
 * signal has. */
void ph_input_follow (PhInput *self);
/* Looks at the signal and the format, and asks for a restart if either has changed. */
void ph_input_check (PhInput *self);
/* A cheaper look, at most once a second. Not every driver has an event for the signal. */
void ph_input_poll (PhInput *self);
