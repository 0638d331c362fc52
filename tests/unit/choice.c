/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The choice of a size, a rate and a mode. */
#include "caps/choice.h"

static GstStructure *
parse_field (const char *value)
{
  g_autofree char *text = g_strconcat ("s,field=", value, NULL);

  return value ? gst_structure_new_from_string (text) : gst_structure_new_empty ("s");
}

static void
test_dimensions (void)
{
  static const struct {
    const char *allowed;
    guint32 target;
    guint32 expected;
  } cases[] = {
    { NULL, 100, 88 },
    { NULL, 1, 40 },
    { "56", 500, 56 },
    { "48", 500, 0 },
    { "-8", 500, 0 },
    { "[100,200]", 500, 200 },
    { "[100,200]", 10, 104 },
    { "[41,55]", 50, 0 },
    { "[24,960,24]", 100, 72 },
    { "[2000,2147483647]", 100, 0 },
    { "{48,120,56,1000}", 500, 120 },
    { "text", 500, 0 },
  };
  PhSteps steps;

  g_assert_true (ph_steps_init (&steps, 40, 1007, 16));
  g_assert_cmpuint (steps.max, ==, 1000);
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (GstStructure) wish = parse_field (cases[i].allowed);

    g_assert_cmpuint (
        ph_choose_dimension (&steps, gst_structure_get_value (wish, "field"), cases[i].target), ==,
        cases[i].expected);
  }
}

static void
test_steps_in_caps (void)
{
  static const struct {
    guint32 min, max, step;
    const char *expected;
  } cases[] = {
    { 64, 64, 1, "64" },
    { 16, 64, 16, "[ 16, 64, 16 ]" },
    { 40, 72, 16, "{ (int)40, (int)56, (int)72 }" },
    { 6, 30000, 4, "[ 6, 29998, 2 ]" },
    { 0, G_MAXUINT32, 0, "[ 1, 32768 ]" },
  };
  PhSteps steps;

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    GValue value = G_VALUE_INIT;

    g_assert_true (ph_steps_init (&steps, cases[i].min, cases[i].max, cases[i].step));
    ph_value_set_steps (&value, &steps);

    g_autofree char *text = gst_value_serialize (&value);
    g_assert_cmpstr (text, ==, cases[i].expected);
    g_value_unset (&value);
  }
  g_assert_false (ph_steps_init (&steps, 100, 50, 1));
}

static void
test_rates (void)
{
  static const PhRateRange listed[] = { { { 60, 1 }, { 60, 1 } },
    { { 10000000, 333333 }, { 10000000, 333333 } }, { { 1, 1 }, { 10, 1 } } };
  static const struct {
    const char *allowed;
    PhFraction expected;
  } cases[] = {
    { NULL, { 10000000, 333333 } },
    { "30/1", { 30, 1 } },
    { "[0/1,25/1]", { 10, 1 } },
    { "[40/1,100/1]", { 60, 1 } },
    { "{5/1,7/1}", { 7, 1 } },
    { "30000/1001", { 0, 0 } },
    { "0/1", { 0, 0 } },
  };
  g_autoptr (GArray) rates = g_array_new (FALSE, FALSE, sizeof (PhRateRange));

  g_array_append_vals (rates, listed, G_N_ELEMENTS (listed));
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (GstStructure) wish = parse_field (cases[i].allowed);
    PhFraction rate = { 0, 0 };

    g_assert_cmpint (ph_choose_rate (rates, gst_structure_get_value (wish, "field"), &rate), ==,
        cases[i].expected.denominator != 0);
    g_assert_cmpuint (rate.numerator, ==, cases[i].expected.numerator);
    g_assert_cmpuint (rate.denominator, ==, cases[i].expected.denominator);
  }
}

static void
test_intervals (void)
{
  PhFraction reduced = ph_rate_from_interval ((struct v4l2_fract){ 1000, 25000 });

  g_assert_cmpuint (reduced.numerator, ==, 25);
  g_assert_cmpuint (reduced.denominator, ==, 1);
  g_assert_cmpuint (ph_rate_from_interval ((struct v4l2_fract){ 0, 30 }).numerator, ==, 0);
  g_assert_cmpuint (
      ph_rate_from_interval ((struct v4l2_fract){ 1, G_MAXUINT32 }).numerator, <=, G_MAXINT);
}

static void
test_order_of_modes (void)
{
  /* Best first. */
  static const PhMode modes[] = {
    { .size = { 1920, 1080 }, .rate = { 30000, 1001 }, .order = 1 },
    { .size = { 1280, 720 }, .rate = { 30, 1 }, .order = 0 },
    { .size = { 1280, 720 }, .rate = { 30, 1 }, .order = 1 },
    { .size = { 2560, 1440 }, .rate = { 30, 1 } },
    { .size = { 3840, 2160 }, .rate = { 60, 1 } },
    { .size = { 640, 480 }, .rate = { 25, 1 } },
    { .size = { 1920, 1080 }, .rate = { 5, 1 } },
    { .size = { 3840, 2160 }, .rate = { 5, 1 } },
    { .size = { 1920, 1080 }, .rate = { 30, 1 }, .tier = 1 },
    { .size = { 1920, 1080 }, .rate = { 30, 1 }, .rank = 1 },
  };

  for (guint better = 0; better < G_N_ELEMENTS (modes); better++) {
    for (guint worse = better + 1; worse < G_N_ELEMENTS (modes); worse++) {
      g_assert_cmpint (ph_mode_compare (&modes[better], &modes[worse]), <, 0);
      g_assert_cmpint (ph_mode_compare (&modes[worse], &modes[better]), >, 0);
    }
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  gst_init (&argc, &argv);
  g_test_add_func ("/choice/dimensions", test_dimensions);
  g_test_add_func ("/choice/steps-in-caps", test_steps_in_caps);
  g_test_add_func ("/choice/rates", test_rates);
  g_test_add_func ("/choice/intervals", test_intervals);
  g_test_add_func ("/choice/order-of-modes", test_order_of_modes);
  return g_test_run ();
}
