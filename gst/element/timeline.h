/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Puts monotonic capture times on the pipeline's running time, and measures their latency. */
#pragma once

#include <gst/base/gstbasesink.h>

/* One instant, on both clocks. */
typedef struct {
  gint64 monotonic;
  GstClockTimeDiff running;
} PhInstant;

gint64 ph_monotonic_now (void);

/* All zero, or with an origin, is a fresh one. */
typedef struct {
  /* Without a pipeline clock, running time counts from here. */
  gint64 origin;

  /*< private >*/
  gconstpointer monotonic_clock; /* only compared */
  gint64 trusted_until;
} PhTimeline;

PhInstant ph_timeline_now (PhTimeline *timeline, GstElement *element);

static inline GstClockTime
ph_instant_to_running_time (PhInstant instant, gint64 monotonic)
{
  return (GstClockTime) MAX (instant.running + (monotonic - instant.monotonic), 0);
}

/* Gives the properties that are animated their values for @buffer. */
void ph_sink_sync_values (GstBaseSink *sink, GstBuffer *buffer);

typedef struct {
  GstClockTime latency; /* 0 until a frame has been measured */
  guint early_frames;
  GstClockTime least_early_age;
  guint late_frames;
  GstClockTime least_late_age;
} PhLatency;

/* Takes the age of a frame that was waited for. Returns TRUE if the latency has changed. Pure. */
gboolean ph_latency_measure (PhLatency *latency, GstClockTimeDiff age);
