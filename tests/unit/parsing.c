/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Payloads from cameras, and text from drivers and users. */
#include "element/properties.h"
#include "source/payload.h"
#include "sys/text.h"

#define BYTES(literal) (const guint8 *) (literal), sizeof (literal) - 1

static void
test_jpeg (void)
{
  g_assert_true (ph_jpeg_is_whole (BYTES ("\xff\xd8\xff\xd9")));
  g_assert_true (ph_jpeg_is_whole (BYTES ("\xff\xd8 data \xff\xd9\0\0\0")));
  g_assert_true (ph_jpeg_is_whole (BYTES ("\xff\xd8 data \xff\xd9 trailer")));
  g_assert_false (ph_jpeg_is_whole (BYTES ("\xff\xd8 data \xff\0\0\0")));
  g_assert_false (ph_jpeg_is_whole (BYTES ("\xff\xd8\0\0\0\0")));
  g_assert_false (ph_jpeg_is_whole (BYTES ("data \xff\xd9")));
  g_assert_false (ph_jpeg_is_whole (BYTES ("")));
}

static void
test_keyframes (void)
{
  g_assert_false (ph_bitstream_is_delta (V4L2_PIX_FMT_H264, BYTES ("\0\0\0\1\x09\x10\0\0\1\x65")));
  g_assert_true (ph_bitstream_is_delta (V4L2_PIX_FMT_H264, BYTES ("\0\0\0\1\x09\x30\0\0\1\x41")));
  g_assert_false (ph_bitstream_is_delta (V4L2_PIX_FMT_H264, BYTES ("\0\0\1")));
  g_assert_false (ph_bitstream_is_delta (V4L2_PIX_FMT_HEVC, BYTES ("\0\0\1\x26\x01")));
  g_assert_true (ph_bitstream_is_delta (V4L2_PIX_FMT_HEVC, BYTES ("\0\0\1\x02\x01")));
  g_assert_false (ph_bitstream_is_delta (V4L2_PIX_FMT_VP8, BYTES ("\x10")));
  g_assert_true (ph_bitstream_is_delta (V4L2_PIX_FMT_VP8, BYTES ("\x11")));
  g_assert_false (ph_bitstream_is_delta (V4L2_PIX_FMT_VP9, BYTES ("\x82")));
  g_assert_true (ph_bitstream_is_delta (V4L2_PIX_FMT_VP9, BYTES ("\x86")));
  g_assert_false (ph_bitstream_is_delta (V4L2_PIX_FMT_DV, BYTES ("\xff")));
}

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
  g_test_add_func ("/parsing/jpeg", test_jpeg);
  g_test_add_func ("/parsing/keyframes", test_keyframes);
  g_test_add_func ("/parsing/names", test_names);
  g_test_add_func ("/parsing/selectors", test_selectors);
  g_test_add_func ("/parsing/pixel-aspect", test_pixel_aspect);
  return g_test_run ();
}
