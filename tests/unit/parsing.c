/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Text from drivers and users. */
#include "element/properties.h"
#include "sys/text.h"

static void
test_names (void)
{
  g_autofree char *key = ph_text_to_key (" White Balance, Automatic!");
  g_autofree char *unterminated = ph_text_from_driver ("a\nb\xff"
                                                       "cdef",
      5);

  g_assert_cmpstr (key, ==, "white_balance_automatic");
  g_assert_true (ph_text_same_name (key, "White Balance, Automatic"));
  g_assert_false (ph_text_same_name (key, "White Balance"));
  g_assert_false (ph_text_same_name ("明るさ", "色相"));
  g_assert_cmpstr (unterminated, ==, "a b\uFFFDc");
}

static void
test_selectors (void)
{
  const char *text = NULL;

  g_assert_cmpint (ph_selector_parse (NULL, &text), ==, PH_SELECT_AUTO);
  g_assert_cmpint (ph_selector_parse ("./name:x", &text), ==, PH_SELECT_PATH);
  g_assert_cmpint (ph_selector_parse ("bus:usb-0000:00:14.0-1", &text), ==, PH_SELECT_BUS);
  g_assert_cmpstr (text, ==, "usb-0000:00:14.0-1");

  g_assert_cmpint (ph_selector_match (" CAMÉRA ", "Caméra"), ==, PH_MATCH_WHOLE);
  g_assert_cmpint (ph_selector_match ("c920", "HD Pro Webcam C920"), ==, PH_MATCH_PART);
  g_assert_cmpint (ph_selector_match ("", "anything"), ==, PH_MATCH_NONE);
  g_assert_cmpint (ph_selector_match ("\xff", "anything"), ==, PH_MATCH_NONE);
  g_assert_cmpint (ph_selector_match ("1", NULL), ==, PH_MATCH_NONE);
}

static void
test_pixel_aspect (void)
{
  static const char *const wrong[] = { "", "0/1", "1/0", "-1/1", "1.5", "1/2/3", "99999999999/1" };
  PhFraction aspect;

  g_assert_true (ph_parse_pixel_aspect (" 16 : 11", &aspect));
  g_assert_cmpuint (aspect.numerator, ==, 16);
  g_assert_cmpuint (aspect.denominator, ==, 11);
  for (guint i = 0; i < G_N_ELEMENTS (wrong); i++)
    g_assert_false (ph_parse_pixel_aspect (wrong[i], &aspect));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/parsing/names", test_names);
  g_test_add_func ("/parsing/selectors", test_selectors);
  g_test_add_func ("/parsing/pixel-aspect", test_pixel_aspect);
  return g_test_run ();
}
