/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stamper.h"

#define MICROSECOND G_GINT64_CONSTANT (1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)

/* A virtual camera passes on capture times from before its reader started. */
#define MAX_AGE_AT_START (5 * SECOND)
/* Differences beyond this are cut, so that no sum can overflow. */
#define MAX_DISTANCE (G_MAXINT64 / 4)
/* Another clock is pulled towards ours by at most one part in this many. */
#define SLEW_DIVISOR 2000
/* And it may lag by this much beyond a period. */
#define MAX_LAG (200 * MILLISECOND)

void
ph_stamper_init (PhStamper *stamper, PhTimestamps policy, gint64 started, gint64 period)
{
  *stamper =
      (PhStamper){ .policy = policy, .started = started, .period = MIN (period, 5 * SECOND) };
}

/* Some drivers stamp the end of a frame ahead of time. */
static gint64
latest_believable (const PhStamper *stamper, gint64 arrival)
{
  return arrival + (stamper->period ? stamper->period : 200 * MILLISECOND) + 40 * MILLISECOND;
}

gboolean
ph_stamper_is_monotonic (const PhStamper *stamper, gint64 stamp, gint64 arrival)
{
  return stamp > 0 && stamp >= stamper->started - MAX_AGE_AT_START &&
      stamp <= latest_believable (stamper, arrival);
}

static gint64
anchor (PhStamper *stamper, gint64 stamp, gint64 capture)
{
  stamper->anchored = TRUE;
  stamper->anchor_stamp = stamp;
  stamper->anchor_capture = capture;
  return capture;
}

static gint64
translate (const PhStamper *stamper, gint64 stamp)
{
  return stamper->anchor_capture +
      CLAMP (stamp - stamper->anchor_stamp, -MAX_DISTANCE, MAX_DISTANCE);
}

static gint64
place_as_driver_says (PhStamper *stamper, gint64 stamp, gint64 arrival)
{
  if (stamp == 0)
    return arrival;
  if (stamper->anchored)
    return translate (stamper, stamp);
  return anchor (
      stamper, stamp, ph_stamper_is_monotonic (stamper, stamp, arrival) ? stamp : arrival);
}

/* A frame that has lain in the queue is rightly old. One that had to be waited for is not, so its
 * clock has stood still, as that of a paused producer on v4l2loopback does. */
static gboolean
has_fallen_behind (const PhStamper *stamper, gint64 age, gint64 wait)
{
  return wait > MAX (stamper->period / 8, 4 * MILLISECOND) && age > stamper->period + MAX_LAG;
}

static gboolean
follow_other_clock (PhStamper *stamper, gint64 stamp, gint64 arrival, gint64 wait, gint64 *capture)
{
  if (!stamper->anchored || stamp <= stamper->anchor_stamp)
    return FALSE;

  gint64 translated = translate (stamper, stamp);
  if (translated <= stamper->last_capture || translated > latest_believable (stamper, arrival) ||
      has_fallen_behind (stamper, arrival - translated, wait))
    return FALSE;

  gint64 most = (translated - stamper->anchor_capture) / SLEW_DIVISOR;
  *capture = anchor (stamper, stamp, translated + CLAMP (arrival - translated, -most, most));
  return TRUE;
}

static gint64
place_with_care (PhStamper *stamper, gint64 stamp, gint64 arrival, gint64 wait)
{
  gboolean was_doubtful = stamper->doubtful;
  gint64 capture = stamp;

  stamper->doubtful = FALSE;
  if (ph_stamper_is_monotonic (stamper, stamp, arrival) && stamp > stamper->last_monotonic_stamp &&
      (!stamper->anchored || was_doubtful || stamp > stamper->last_capture)) {
    stamper->last_monotonic_stamp = stamp;
    stamper->anchored = FALSE;
    return stamp;
  }
  if (follow_other_clock (stamper, stamp, arrival, wait, &capture))
    return capture;

  /* One bad stamp takes the next place in line, which leaves room for good ones that wait behind
   * it. A second means that the clock has stepped. */
  stamper->doubtful = TRUE;
  if (!was_doubtful && stamper->last_capture != 0 && stamper->period != 0)
    return MIN (arrival, stamper->last_capture + stamper->period);
  return stamp == 0 ? arrival : anchor (stamper, stamp, arrival);
}

gint64
ph_stamper_place (PhStamper *stamper, gint64 stamp, gint64 arrival, gint64 wait)
{
  gint64 capture = arrival;

  if (stamper->policy == PH_TIMESTAMPS_AUTO)
    capture = place_with_care (stamper, stamp, arrival, wait);
  else if (stamper->policy == PH_TIMESTAMPS_DRIVER)
    capture = place_as_driver_says (stamper, stamp, arrival);

  stamper->last_capture = MAX (capture, stamper->last_capture + MICROSECOND);
  return stamper->last_capture;
}
