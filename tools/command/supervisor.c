/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "supervisor.h"

#define AT_ONCE 0

void
supervisor_note_readers (Supervisor *supervisor, guint readers, gint64 now)
{
  if (supervisor->readers > 0 && readers == 0)
    supervisor->last_reader_left = now;

  /* A new call need not wait for the failures of an earlier one. */
  if (supervisor->readers == 0 && readers > 0 &&
      now - supervisor->last_reader_left >= MAX (supervisor->linger, SUPERVISOR_FIRST_DELAY)) {
    supervisor->delay = 0;
    supervisor->earliest_start = AT_ONCE;
  }
  supervisor->readers = readers;
}

gint64
supervisor_note_exit (Supervisor *supervisor, gint64 now)
{
  if (supervisor->state != SUPERVISOR_RUNNING)
    return -1;

  if (now - supervisor->state_since >= SUPERVISOR_LONGEST_DELAY)
    supervisor->delay = 0;
  supervisor->delay =
      CLAMP (2 * supervisor->delay, SUPERVISOR_FIRST_DELAY, SUPERVISOR_LONGEST_DELAY);
  supervisor->earliest_start = now + supervisor->delay;
  supervisor->has_died = TRUE;
  return supervisor->delay;
}

void
supervisor_note_gone (Supervisor *supervisor)
{
  supervisor->state = SUPERVISOR_IDLE;
  supervisor->has_died = FALSE;
}

void
supervisor_note_quit (Supervisor *supervisor)
{
  supervisor->is_quitting = TRUE;
}

gint64
supervisor_get_deadline (const Supervisor *supervisor)
{
  switch (supervisor->state) {
    case SUPERVISOR_IDLE:
      if (supervisor->is_quitting)
        return AT_ONCE;
      return supervisor->readers > 0 ? supervisor->earliest_start : SUPERVISOR_NEVER;
    case SUPERVISOR_RUNNING:
      /* What a dead command leaves behind may still hold the camera. */
      if (supervisor->is_quitting || supervisor->has_died)
        return AT_ONCE;
      return supervisor->readers > 0 ? SUPERVISOR_NEVER
                                     : supervisor->last_reader_left + supervisor->linger;
    case SUPERVISOR_STOPPING:
      return supervisor->state_since + supervisor->stop_timeout;
    default:
      return supervisor->state_since + SUPERVISOR_KILL_TIMEOUT;
  }
}

SupervisorAction
supervisor_decide (Supervisor *supervisor, gint64 now)
{
  if (now < supervisor_get_deadline (supervisor))
    return SUPERVISOR_WAIT;

  supervisor->state_since = now;
  switch (supervisor->state) {
    case SUPERVISOR_IDLE:
      if (supervisor->is_quitting)
        return SUPERVISOR_QUIT;
      supervisor->state = SUPERVISOR_RUNNING;
      return SUPERVISOR_START;
    case SUPERVISOR_RUNNING:
      supervisor->state = SUPERVISOR_STOPPING;
      return SUPERVISOR_STOP;
    case SUPERVISOR_STOPPING:
      supervisor->state = SUPERVISOR_KILLING;
      return SUPERVISOR_KILL;
    default:
      supervisor_note_gone (supervisor);
      return SUPERVISOR_ABANDON;
  }
}
