/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sums up the frames that a camera gives. Pure. */
#pragma once

#include "sys/faults.h"

typedef struct {
  guint64 frames;
  guint64 lost;
  guint64 corrupt;
  /* Of the last corrupt frame. */
  PhFaults faults;

  /*< private >*/
  gboolean has_last;
  guint32 last_sequence;
  gint64 last_time;
  /* Between one frame and the next, in milliseconds. */
  guint64 intervals;
  double elapsed;
  /* Of the intervals in which no frame was lost. */
  guint64 periods;
  double mean_period;
  double period_squares;
  guint64 ages;
  double total_age;
} Meter;

/* @now is when the frame arrived, in nanoseconds of CLOCK_MONOTONIC. */
void meter_add (Meter *meter, const PhFrame *frame, PhFaults faults, gint64 now);
/* Clears the sums, but still measures the next frame against the last. */
void meter_restart (Meter *meter);

/* Each is NAN while it is unknown. */
double meter_get_rate (const Meter *meter);
/* The standard deviation of the time between frames, in milliseconds. */
double meter_get_jitter (const Meter *meter);
/* The mean time from the driver's stamp to arrival, in milliseconds. */
double meter_get_latency (const Meter *meter);
