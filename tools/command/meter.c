/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "meter.h"

#include <math.h>

#define NANOSECONDS_PER_MILLISECOND 1e6

static void
add_interval (Meter *meter, guint32 step, double interval)
{
  /* A step backwards is a driver that counts afresh. */
  if (step > 1 && step <= G_MAXINT32)
    meter->lost += step - 1;
  if (interval < 0)
    return;

  meter->intervals++;
  meter->elapsed += interval;
  if (step > 1)
    return;

  /* Welford's way, which stays exact over a long run. */
  double surprise = interval - meter->mean_period;
  meter->mean_period += surprise / (double) ++meter->periods;
  meter->period_squares += surprise * (interval - meter->mean_period);
}

void
meter_add (Meter *meter, const PhFrame *frame, PhFaults faults, gint64 now)
{
  gboolean stamped = frame->timestamp != 0 &&
      (frame->flags & V4L2_BUF_FLAG_TIMESTAMP_MASK) == V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
  gint64 time = stamped ? frame->timestamp : now;

  meter->frames++;
  if (faults) {
    meter->corrupt++;
    meter->faults = faults;
  }
  if (stamped) {
    meter->ages++;
    meter->total_age += (double) (now - time) / NANOSECONDS_PER_MILLISECOND;
  }
  if (meter->has_last)
    add_interval (meter, frame->sequence - meter->last_sequence,
        (double) (time - meter->last_time) / NANOSECONDS_PER_MILLISECOND);

  meter->has_last = TRUE;
  meter->last_sequence = frame->sequence;
  meter->last_time = time;
}

void
meter_restart (Meter *meter)
{
  *meter = (Meter){
    .has_last = meter->has_last,
    .last_sequence = meter->last_sequence,
    .last_time = meter->last_time,
  };
}

double
meter_get_rate (const Meter *meter)
{
  return meter->elapsed > 0 ? 1000 * (double) meter->intervals / meter->elapsed : NAN;
}

double
meter_get_jitter (const Meter *meter)
{
  return meter->periods > 1 ? sqrt (meter->period_squares / (double) meter->periods) : NAN;
}

double
meter_get_latency (const Meter *meter)
{
  return meter->ages > 0 ? meter->total_age / (double) meter->ages : NAN;
}
