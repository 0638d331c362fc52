/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "timeline.h"

#include <time.h>

/* One late frame is the scheduler's doing. This many in a row are the device's. */
#define LATE_FRAMES_TO_RAISE 5
/* A first frame can be far older than the rest. After this many, that is put right once. */
#define FRAMES_TO_SETTLE 10
/* The system clock is not read again for this long, after which it may have been calibrated. */
#define CLOCK_TRUST (5 * GST_SECOND)

gint64
ph_monotonic_now (void)
{
  struct timespec now;

  clock_gettime (CLOCK_MONOTONIC, &now);
  return (gint64) GST_TIMESPEC_TO_TIME (now);
}

static PhInstant
read_both_clocks (PhTimeline *timeline, GstClock *clock, GstClockTimeDiff base_time)
{
  gint64 before = ph_monotonic_now ();
  gint64 time = (gint64) gst_clock_get_time (clock);
  gint64 after = ph_monotonic_now ();

  if (time < before || time > after)
    return (PhInstant){ before + (after - before) / 2, time - base_time };

  /* A clock that is the monotonic one adds no jitter to the driver's stamps. */
  if (G_OBJECT_TYPE (clock) == GST_TYPE_SYSTEM_CLOCK) {
    timeline->monotonic_clock = clock;
    timeline->trusted_until = time + CLOCK_TRUST;
  }
  return (PhInstant){ time, time - base_time };
}

PhInstant
ph_timeline_now (PhTimeline *timeline, GstElement *element)
{
  gint64 now = ph_monotonic_now ();

  GST_OBJECT_LOCK (element);
  gboolean is_known = element->clock == timeline->monotonic_clock && now < timeline->trusted_until;
  g_autoptr (GstClock) clock = element->clock && !is_known ? gst_object_ref (element->clock) : NULL;
  GstClockTimeDiff base_time = element->base_time;
  GST_OBJECT_UNLOCK (element);

  if (clock)
    return read_both_clocks (timeline, clock, base_time);
  return (PhInstant){ now, now - (is_known ? base_time : timeline->origin) };
}

gboolean
ph_latency_measure (PhLatency *latency, GstClockTimeDiff age)
{
  GstClockTime measured = (GstClockTime) CLAMP (age, 0, 10 * GST_SECOND);

  if (latency->early_frames < FRAMES_TO_SETTLE) {
    if (latency->early_frames++ == 0 || measured < latency->least_early_age)
      latency->least_early_age = measured;
    if (latency->early_frames == FRAMES_TO_SETTLE &&
        latency->latency > 2 * latency->least_early_age + 20 * GST_MSECOND) {
      latency->latency = 0;
      measured = latency->least_early_age;
    }
  }
  if (latency->latency != 0) {
    if (measured <= latency->latency) {
      latency->late_frames = 0;
      return FALSE;
    }
    if (latency->late_frames++ == 0 || measured < latency->least_late_age)
      latency->least_late_age = measured;
    if (latency->late_frames < LATE_FRAMES_TO_RAISE)
      return FALSE;
    measured = latency->least_late_age;
  }
  latency->late_frames = 0;
  latency->latency = measured + measured / 4 + 5 * GST_MSECOND;
  return TRUE;
}

void
ph_sink_sync_values (GstBaseSink *sink, GstBuffer *buffer)
{
  if (!GST_OBJECT_CAST (sink)->control_bindings || sink->segment.format != GST_FORMAT_TIME)
    return;

  GstClockTime time =
      gst_segment_to_stream_time (&sink->segment, GST_FORMAT_TIME, GST_BUFFER_PTS (buffer));
  if (GST_CLOCK_TIME_IS_VALID (time))
    gst_object_sync_values (GST_OBJECT (sink), time);
}
