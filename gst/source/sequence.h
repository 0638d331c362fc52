/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Turns a driver's 32-bit sequence numbers into offsets and counts of lost frames. Pure. */
#pragma once

#include <glib.h>

typedef struct {
  guint64 offset; /* of the latest frame */

  /*< private >*/
  guint32 last;
  gboolean has_offset;
  gboolean has_last;
  gboolean awaits_second_field;
} PhSequence;

/* The driver counts afresh from here, and the offsets go on. */
void ph_sequence_restart (PhSequence *sequence);
/* Returns how many frames are missing before this one. A jump of more than @most_lost cannot be a
 * loss in the time that passed, and counts as none. */
guint32 ph_sequence_advance (
    PhSequence *sequence, guint32 number, gboolean is_field, guint32 most_lost);
