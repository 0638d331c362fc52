/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* When pinhole serve starts and stops its command. Pure. Times are in microseconds. */
#pragma once

#include <glib.h>

#define SUPERVISOR_NEVER G_MAXINT64
/* The delay before a restart doubles from the first of these to the second. It starts again from
 * the first once the command has run for as long as the second. */
#define SUPERVISOR_FIRST_DELAY (500 * G_TIME_SPAN_MILLISECOND)
#define SUPERVISOR_LONGEST_DELAY (30 * G_TIME_SPAN_SECOND)
/* A process that hangs in a driver survives SIGKILL. */
#define SUPERVISOR_KILL_TIMEOUT (5 * G_TIME_SPAN_SECOND)

typedef enum {
  SUPERVISOR_IDLE,
  SUPERVISOR_RUNNING,
  SUPERVISOR_STOPPING,
  SUPERVISOR_KILLING,
} SupervisorState;

typedef enum {
  /* Until something happens, or the deadline. */
  SUPERVISOR_WAIT,
  SUPERVISOR_START,
  SUPERVISOR_STOP,
  SUPERVISOR_KILL,
  /* Go on as if the processes had gone. */
  SUPERVISOR_ABANDON,
  SUPERVISOR_QUIT,
} SupervisorAction;

/* Starts as zeros, but for the settings. */
typedef struct {
  gint64 linger;
  gint64 stop_timeout;

  /*< private >*/
  SupervisorState state;
  gint64 state_since;
  guint readers;
  gint64 last_reader_left;
  gboolean has_died;
  gboolean is_quitting;
  gint64 delay;
  gint64 earliest_start;
} Supervisor;

void supervisor_note_readers (Supervisor *supervisor, guint readers, gint64 now);
/* The command has ended, or could not be started. Returns the delay before it may start again, or
 * -1 if it had been told to stop. */
gint64 supervisor_note_exit (Supervisor *supervisor, gint64 now);
/* None of its processes is left. */
void supervisor_note_gone (Supervisor *supervisor);
void supervisor_note_quit (Supervisor *supervisor);

/* What to do now, which is taken as done. Ask again until the answer is to wait or to quit. */
SupervisorAction supervisor_decide (Supervisor *supervisor, gint64 now);
/* When there is something to do even if nothing happens. */
gint64 supervisor_get_deadline (const Supervisor *supervisor);
