/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sequence.h"

void
ph_sequence_restart (PhSequence *sequence)
{
  sequence->has_last = FALSE;
}

guint32
ph_sequence_advance (PhSequence *sequence, guint32 number, gboolean is_field, guint32 most_lost)
{
  guint32 step = sequence->has_last ? number - sequence->last : 1;
  guint32 lost = step != 0 && step - 1 <= most_lost ? step - 1 : 0;
  /* Two fields share a number. Any other repeat is a driver that does not count. */
  gboolean second_field = step == 0 && sequence->awaits_second_field;

  if (!sequence->has_offset)
    sequence->offset = number;
  else if (!second_field)
    sequence->offset += 1 + (guint64) lost;

  sequence->last = number;
  sequence->has_last = sequence->has_offset = TRUE;
  sequence->awaits_second_field = is_field && !second_field;
  return lost;
}
