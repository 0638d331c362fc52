/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Capture times, sequence numbers and latency. The random cases follow GLib's --seed. */
#include "element/timeline.h"
#include "source/sequence.h"
#include "source/stamper.h"

#define START (1000 * GST_SECOND)
#define PERIOD (40 * GST_MSECOND)
#define HOUR (3600 * GST_SECOND)
#define WALL_CLOCK (G_GINT64_CONSTANT (1700000000) * GST_SECOND)

static gint64
true_time (gint64 frame)
{
  return START + frame * PERIOD;
}

/* A frame takes 2 to 10 ms to arrive. */
static gint64
arrival_of (gint64 frame)
{
  return true_time (frame) + g_test_rand_int_range (2, 10) * GST_MSECOND;
}

static void
test_good_stamps_are_kept (void)
{
  PhStamper stamper;

  ph_stamper_init (&stamper, PH_TIMESTAMPS_AUTO, START, PERIOD);
  /* The later ones have waited long for a slow reader. */
  for (gint64 i = 0; i < 100; i++)
    g_assert_cmpint (
        ph_stamper_place (&stamper, true_time (i), true_time (i * i), 0), ==, true_time (i));
}

static void
test_other_clocks (void)
{
  static const gint64 offsets[][2] = { { 20 * GST_SECOND, 20 * GST_SECOND },
    { -100 * GST_SECOND, -100 * GST_SECOND }, { WALL_CLOCK, WALL_CLOCK + HOUR },
    { WALL_CLOCK, WALL_CLOCK - HOUR }, { 0, HOUR }, { HOUR, 0 } };

  for (guint c = 0; c < G_N_ELEMENTS (offsets); c++) {
    PhStamper stamper;
    gint64 last = 0;

    ph_stamper_init (&stamper, PH_TIMESTAMPS_AUTO, START, PERIOD);
    for (gint64 i = 0; i < 100; i++) {
      gint64 capture =
          ph_stamper_place (&stamper, true_time (i) + offsets[c][i >= 50], arrival_of (i), PERIOD);

      g_assert_cmpint (ABS (capture - true_time (i)), <=, 10 * GST_MSECOND);
      if (i > 0 && i != 50 && i != 51)
        g_assert_cmpint (ABS (capture - last - PERIOD), <=, PERIOD / 2000);
      last = capture;
    }
  }
}

static void
test_drift_is_followed (void)
{
  for (gint64 parts_per_million = -200; parts_per_million <= 200; parts_per_million += 400) {
    PhStamper stamper;

    ph_stamper_init (&stamper, PH_TIMESTAMPS_AUTO, START, PERIOD);
    for (gint64 i = 0; i < 100000; i++) {
      gint64 stamp = WALL_CLOCK + i * (PERIOD + PERIOD * parts_per_million / 1000000);

      g_assert_cmpint (
          ABS (ph_stamper_place (&stamper, stamp, arrival_of (i), PERIOD) - true_time (i)), <=,
          11 * GST_MSECOND);
    }
  }
}

/* Frames 10 to 59 are 5 s late, and their stamps show no gap. */
static gint64
place_last_late_frame (gint64 wait)
{
  PhStamper stamper;
  gint64 capture = 0;

  ph_stamper_init (&stamper, PH_TIMESTAMPS_AUTO, START, PERIOD);
  for (gint64 i = 0; i < 60; i++) {
    gint64 pause = i >= 10 ? 5 * GST_SECOND : 0;

    capture = ph_stamper_place (&stamper, (i + 1) * PERIOD, arrival_of (i) + pause, wait);
  }
  return capture;
}

static void
test_clock_that_stood_still (void)
{
  g_assert_cmpint (
      ABS (place_last_late_frame (PERIOD) - 5 * GST_SECOND - true_time (59)), <=, 11 * GST_MSECOND);
  /* Frames that were there already have only lain in the queue. */
  g_assert_cmpint (ABS (place_last_late_frame (0) - true_time (59)), <=, 11 * GST_MSECOND);
}

static void
test_one_bad_stamp (void)
{
  static const gint64 bad[] = { 0, 1, START, START + HOUR, G_MAXINT64 };

  for (guint c = 0; c < G_N_ELEMENTS (bad); c++) {
    PhStamper stamper;

    ph_stamper_init (&stamper, PH_TIMESTAMPS_AUTO, START, PERIOD);
    /* Three frames wait behind each, so that its arrival is no guide. */
    for (gint64 i = 0; i < 10; i++)
      g_assert_cmpint (
          ph_stamper_place (&stamper, i == 5 ? bad[c] : true_time (i), arrival_of (i + 3), 0), ==,
          true_time (i));
  }
}

static gint64
random_stamp (gint64 last, gint64 now)
{
  switch (g_test_rand_int_range (0, 8)) {
    case 0:
      return 0;
    case 1:
      return G_MAXINT64 - g_test_rand_int_range (0, 1000);
    case 2:
      return (gint64) g_test_rand_int_range (0, G_MAXINT32) << g_test_rand_int_range (0, 32);
    case 3:
      return now + g_test_rand_int_range (-1000, 1000) * GST_MSECOND;
    default:
      return MIN (last, G_MAXINT64 - PERIOD) + g_test_rand_int_range (0, PERIOD);
  }
}

static void
test_time_always_rises (void)
{
  for (guint round = 0; round < 3000; round++) {
    PhTimestamps policy = round % 3;
    gint64 now = START;
    gint64 stamp = 0;
    gint64 last = 0;
    PhStamper stamper;

    ph_stamper_init (&stamper, policy, now, round % 2 ? PERIOD : 0);
    for (guint i = 0; i < 100; i++) {
      now += g_test_rand_int_range (0, 100) * GST_MSECOND;
      stamp = random_stamp (stamp, now);

      gint64 capture = ph_stamper_place (&stamper, stamp, now, g_test_rand_int_range (0, PERIOD));
      g_assert_cmpint (capture, >, last);
      if (policy != PH_TIMESTAMPS_DRIVER)
        g_assert_cmpint (capture, <, now + GST_SECOND / 4);
      last = capture;
    }
  }
}

static void
test_sequences (void)
{
  static const struct {
    guint32 number;
    gboolean is_field;
    guint32 lost;
    guint64 step;
  } frames[] = {
    { G_MAXUINT32 - 1, FALSE, 0, G_MAXUINT32 - 1 },
    { 2, FALSE, 3, 4 },    /* across the wrap */
    { 2, FALSE, 0, 1 },    /* a driver that does not count */
    { 0, FALSE, 0, 1 },    /* one that starts again */
    { 5000, FALSE, 0, 1 }, /* more than there was time for */
    { 5001, TRUE, 0, 1 },
    { 5001, TRUE, 0, 0 }, /* the second field */
    { 5001, TRUE, 0, 1 },
  };
  PhSequence sequence = { 0 };
  guint64 offset = 0;

  for (guint i = 0; i < G_N_ELEMENTS (frames); i++) {
    g_assert_cmpuint (ph_sequence_advance (&sequence, frames[i].number, frames[i].is_field, 100),
        ==, frames[i].lost);
    offset += frames[i].step;
    g_assert_cmpuint (sequence.offset, ==, offset);
  }
  ph_sequence_restart (&sequence);
  g_assert_cmpuint (ph_sequence_advance (&sequence, 5010, FALSE, 100), ==, 0);
  g_assert_cmpuint (sequence.offset, ==, offset + 1);
}

static void
test_latency (void)
{
  PhLatency latency = { 0 };

  g_assert_true (ph_latency_measure (&latency, 20 * GST_MSECOND));
  g_assert_cmpuint (latency.latency, ==, 30 * GST_MSECOND);

  for (guint i = 0; i < 20; i++)
    g_assert_false (ph_latency_measure (&latency, i % 4 ? GST_SECOND : 10 * GST_MSECOND));
  g_assert_false (ph_latency_measure (&latency, 100 * GST_MSECOND));
  g_assert_true (ph_latency_measure (&latency, GST_SECOND));
  g_assert_cmpuint (latency.latency, ==, 130 * GST_MSECOND);
}

static void
test_latency_after_a_slow_start (void)
{
  PhLatency latency = { 0 };

  g_assert_true (ph_latency_measure (&latency, GST_SECOND));
  for (guint frame = 2; frame <= 20; frame++)
    g_assert_cmpint (ph_latency_measure (&latency, 20 * GST_MSECOND), ==, frame == 10);
  g_assert_cmpuint (latency.latency, ==, 30 * GST_MSECOND);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/timing/good-stamps", test_good_stamps_are_kept);
  g_test_add_func ("/timing/other-clocks", test_other_clocks);
  g_test_add_func ("/timing/drift", test_drift_is_followed);
  g_test_add_func ("/timing/clock-that-stood-still", test_clock_that_stood_still);
  g_test_add_func ("/timing/one-bad-stamp", test_one_bad_stamp);
  g_test_add_func ("/timing/always-rises", test_time_always_rises);
  g_test_add_func ("/timing/sequences", test_sequences);
  g_test_add_func ("/timing/latency", test_latency);
  g_test_add_func ("/timing/latency-after-a-slow-start", test_latency_after_a_slow_start);
  return g_test_run ();
}
