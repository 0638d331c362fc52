/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decides when a frame was captured, from a stamp that may be wrong in any way. Pure: all times
 * are nanoseconds, and all but the stamps are on the monotonic clock. */
#pragma once

#include "element/enums.h"

typedef struct {
  PhTimestamps policy;
  gint64 started;
  gint64 period; /* 0 if unknown */

  /*< private >*/
  gint64 last_capture;
  gint64 last_monotonic_stamp;
  /* Stamps of another clock are taken as the time since this pair. */
  gint64 anchor_stamp;
  gint64 anchor_capture;
  gboolean anchored;
  gboolean doubtful;
} PhStamper;

void ph_stamper_init (PhStamper *stamper, PhTimestamps policy, gint64 started, gint64 period);
/* Whether @stamp could be the monotonic time of a frame that came at @arrival. */
gboolean ph_stamper_is_monotonic (const PhStamper *stamper, gint64 stamp, gint64 arrival);
/* The result rises strictly from call to call. A @stamp of 0 means none. @wait is how long the
 * reader waited for the frame. */
gint64 ph_stamper_place (PhStamper *stamper, gint64 stamp, gint64 arrival, gint64 wait);
