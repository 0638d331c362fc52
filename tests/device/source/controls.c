/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Controls, inputs and cropping. */
#include "fixture.h"

#include <gst/controller/controller.h>

#define SOURCE(properties) "pinholesrc name=src " properties " ! " HARNESS_SMALL " ! " HARNESS_OUT

static Harness *
open_source (void)
{
  Harness *harness = harness_new ("pinholesrc name=src ! fakesink");

  harness_set_state (harness, GST_STATE_READY);
  return harness;
}

static void
set_controls (Harness *harness, const char *text)
{
  gst_util_set_object_arg (G_OBJECT (harness->src), "extra-controls", text);
}

static void
assert_controls (Harness *harness, const char *text)
{
  g_autoptr (GstStructure) expected = gst_structure_new_from_string (text);
  g_autoptr (GstStructure) all = NULL;

  g_object_get (harness->src, "controls", &all, NULL);
  for (guint i = 0; i < (guint) gst_structure_n_fields (expected); i++) {
    const char *name = gst_structure_nth_field_name (expected, i);
    g_autofree char *wanted = gst_value_serialize (gst_structure_get_value (expected, name));
    g_autofree char *found = gst_value_serialize (gst_structure_get_value (all, name));

    g_assert_cmpstr (found, ==, wanted);
  }
}

static void
test_every_type (void)
{
  g_autoptr (Harness) harness = open_source ();

  set_controls (harness,
      "c,boolean=false,integer_32_bits=-7,integer_64_bits=(gint64)-9000000000000000001,"
      "menu=menu_item_4,integer_menu=(string)42,string=abc,bitmask=0x2010,button=1,"
      "u32_1_element_array=<70000>,u32_dynamic_array=<11,12,13>,area=<30,40>,"
      "u8_2x3x4x5_array=17");
  g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_WARNING, NULL), ==, 0);
  assert_controls (harness,
      "c,boolean=false,integer_32_bits=-7,integer_64_bits=(gint64)-9000000000000000001,"
      "menu=4,integer_menu=8,string=abc,bitmask=(gint64)8208,"
      "u32_1_element_array=<70000>,u32_dynamic_array=<11,12,13>,area=(gint64)<30,40>");

  g_autofree char *theirs =
      rig_output ("v4l2-ctl -d " VIVID " -C integer_64_bits,string,u8_2x3x4x5_array");
  rig_assert_contains (theirs, "integer_64_bits: -9000000000000000001");
  rig_assert_contains (theirs, "string: 'abc'");
  rig_assert_contains (theirs, "[1][2][3]:   17,   17,   17,   17,   17");
}

static void
test_names_however_typed (void)
{
  static const char *const names[] = { "Gain, Automatic", "gain_automatic", "GAIN-AUTOMATIC",
    "gainautomatic" };
  g_autoptr (Harness) harness = open_source ();

  for (guint i = 0; i < G_N_ELEMENTS (names); i++) {
    g_autoptr (GstStructure) controls = gst_structure_new ("c", names[i], G_TYPE_INT, i % 2, NULL);

    g_object_set (harness->src, "extra-controls", controls, NULL);
    g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_AUTOGAIN), ==, (int) i % 2);
  }
}

static void
test_wrong_names_and_values (void)
{
  static const char *const cases[][2] = {
    { "c,brihgtness=1", "has no control “brihgtness”. Its controls are: brightness, contrast," },
    { "c,menu=2", "“menu”. It takes one of these: “Menu Item 1” (1), “Menu Item 3” (3)" },
    { "c,contrast=high", "“contrast”. It takes a whole number from 0 to 255." },
    { "c,contrast=1.5", "“contrast”. It takes a whole number from 0 to 255." },
    { "c,string=toolong", "It takes a text of 2 to 4 bytes." },
    { "c,u16_8x16_matrix=<16,17>", "It takes an array of length 128" },
    { "c,bitmask=1", "It takes any of the bits 0x80402010." },
    { "c,read_only_integer_32_bits=1", "It is read-only." },
    { "c,saturation=999,hue=5", "“saturation”. It takes a whole number from 0 to 255." },
  };
  g_autoptr (Harness) harness = open_source ();

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    set_controls (harness, cases[i][0]);
    harness_expect (harness, GST_MESSAGE_WARNING, cases[i][1]);
  }
  /* As with v4l2src, a number out of range is brought into it, and the others are still set. */
  assert_controls (harness, "c,contrast=128,menu=3,saturation=255,hue=5");
}

static void
test_automatic_mode_goes_first (void)
{
  g_autoptr (Harness) harness = open_source ();

  set_controls (harness, "c,gain=33,gain_automatic=false");
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_GAIN), ==, 33);
}

static int
fail_to_describe_contrast (const ShimCall *call)
{
  int number = shim_pass (call);
  const struct v4l2_query_ext_ctrl *query = call->argument;

  return call->request == VIDIOC_QUERY_EXT_CTRL && query->id == V4L2_CID_CONTRAST ? EPIPE : number;
}

static void
test_one_control_is_broken (void)
{
  shim_install (fail_to_describe_contrast);
  g_autoptr (Harness) harness = open_source ();

  set_controls (harness, "c,hue=7");
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_HUE), ==, 7);
}

static int
reset_at_streamon (const ShimCall *call)
{
  if (call->request == VIDIOC_STREAMON) {
    fixture_set_control (VIVID, V4L2_CID_BRIGHTNESS, 128);
    fixture_set_control (VIVID, V4L2_CID_CONTRAST, 128);
  }
  return shim_pass (call);
}

static void
test_set_before_start (void)
{
  shim_install (reset_at_streamon);
  g_autoptr (Harness) harness =
      harness_start (SOURCE ("brightness=60 extra-controls=c,contrast=70"));
  int brightness = 0;

  harness_skip (harness, 1);
  assert_controls (harness, "c,brightness=60,contrast=70");
  g_object_get (harness->src, "brightness", &brightness, NULL);
  g_assert_cmpint (brightness, ==, 60);
}

static guint8
pull_first_pixel (Harness *harness)
{
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
  guint8 pixel = 0;

  gst_buffer_extract (buffer, 0, &pixel, 1);
  return pixel;
}

static void
test_change_while_playing (void)
{
  g_autoptr (Harness) harness = harness_start (SOURCE (""));
  int value = 0;

  harness_skip (harness, 2);
  fixture_set_control (VIVID, V4L2_CID_HUE, -9);
  g_autoptr (GstMessage) message =
      harness_await (harness, GST_MESSAGE_ELEMENT, "pinhole-control-changed");
  const GstStructure *news = gst_message_get_structure (message);

  g_assert_cmpstr (gst_structure_get_string (news, "name"), ==, "hue");
  g_assert_true (gst_structure_get_int (news, "value", &value));
  g_assert_cmpint (value, ==, -9);

  set_controls (harness, "c,test_pattern=\"100% Black\"");
  rig_wait_until (pull_first_pixel (harness) < 20);
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), ==, 1);
}

/* Makes the vertical flip a control that changes the layout, as it is on a Bayer sensor. */
static int
flip_changes_layout (const ShimCall *call)
{
  static gboolean streaming;
  struct v4l2_query_ext_ctrl *query = call->argument;
  struct v4l2_frmsizeenum *size = call->argument;
  struct v4l2_fmtdesc *format = call->argument;
  guint32 fourcc =
      fixture_get_control (VIVID, V4L2_CID_VFLIP) ? V4L2_PIX_FMT_SGRBG8 : V4L2_PIX_FMT_SBGGR8;

  if (call->request == VIDIOC_STREAMON || call->request == VIDIOC_STREAMOFF)
    streaming = call->request == VIDIOC_STREAMON;
  g_assert_false (call->request == VIDIOC_S_EXT_CTRLS && streaming);
  if (call->request == VIDIOC_ENUM_FMT) {
    format->pixelformat = fourcc;
    return format->index == 0 ? 0 : EINVAL;
  }
  if (call->request == VIDIOC_ENUM_FRAMESIZES && size->pixel_format != fourcc)
    return EINVAL;

  int number = shim_pass (call);
  if (call->request == VIDIOC_QUERY_EXT_CTRL && query->id == V4L2_CID_VFLIP)
    query->flags |= V4L2_CTRL_FLAG_MODIFY_LAYOUT;
  return number;
}

static void
test_layout_changing_control (void)
{
  shim_install (flip_changes_layout);
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc name=src ! video/x-bayer,width=320 ! " HARNESS_OUT);
  g_autoptr (GstSample) held = harness_pull (harness);

  harness_assert_caps (held, "video/x-bayer,format=bggr");
  set_controls (harness, "c,vertical_flip=true");
  gst_sample_unref (harness_pull_until_caps (harness, "video/x-bayer,format=grbg"));
}

static void
test_controller (void)
{
  g_autoptr (Harness) harness = harness_new (SOURCE (""));
  g_autoptr (GstControlSource) curve = gst_interpolation_control_source_new ();

  gst_timed_value_control_source_set (GST_TIMED_VALUE_CONTROL_SOURCE (curve), 0, 40);
  gst_object_add_control_binding (GST_OBJECT (harness->src),
      gst_direct_control_binding_new_absolute (GST_OBJECT (harness->src), "saturation", curve));
  harness_set_state (harness, GST_STATE_PLAYING);
  harness_skip (harness, 1);
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_SATURATION), ==, 40);
}

static void
test_interfaces (gconstpointer element)
{
  g_autoptr (Harness) harness = harness_new ("%s name=src", (const char *) element);
  GstColorBalance *balance = GST_COLOR_BALANCE (harness->src);
  GstVideoOrientation *orientation = GST_VIDEO_ORIENTATION (harness->src);
  const char *path = g_str_equal (element, "pinholesrc") ? VIVID : VIVID_OUTPUT;

  g_assert_null (gst_color_balance_list_channels (balance));
  harness_set_state (harness, GST_STATE_READY);
  g_assert_cmpint (gst_color_balance_get_balance_type (balance), ==, GST_COLOR_BALANCE_HARDWARE);

  /* Both of vivid's nodes have this one. */
  const GList *item = gst_color_balance_list_channels (balance);
  while (!g_str_equal (GST_COLOR_BALANCE_CHANNEL (item->data)->label, "volume"))
    item = item->next;
  g_assert_cmpint (GST_COLOR_BALANCE_CHANNEL (item->data)->max_value, ==, 255);
  gst_color_balance_set_value (balance, item->data, 99);
  g_assert_cmpint (fixture_get_control (path, V4L2_CID_AUDIO_VOLUME), ==, 99);
  g_assert_cmpint (gst_color_balance_get_value (balance, item->data), ==, 99);

  gboolean flipped = FALSE;
  gboolean can_flip = g_str_equal (path, VIVID);
  g_assert_cmpint (gst_video_orientation_set_hflip (orientation, TRUE), ==, can_flip);
  g_assert_cmpint (gst_video_orientation_get_hflip (orientation, &flipped), ==, can_flip);
  g_assert_cmpint (flipped, ==, can_flip);
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_HFLIP), ==, can_flip);
}

static void
test_input_switch (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc name=src input=2 ! video/x-raw,format=GRAY8 ! " HARNESS_OUT);
  g_autoptr (GstSample) analogue = harness_pull (harness);
  g_autoptr (GstPad) pad = gst_element_get_static_pad (harness->src, "src");
  g_autoptr (GstCaps) filter = gst_caps_from_string ("video/x-raw,format=GRAY8");
  g_autoptr (GstCaps) before = gst_pad_query_caps (pad, filter);
  g_autofree char *name = NULL;

  harness_assert_caps (analogue, "video/x-raw,width=720,height=576,pixel-aspect-ratio=59/54");
  harness_assert_caps_at (G_STRLOC, before, "video/x-raw,framerate=25/1");

  g_object_set (harness->src, "input", "nonesuch", NULL);
  harness_expect (harness, GST_MESSAGE_WARNING, "has no single input “nonesuch”");
  g_object_set (harness->src, "input", "hdmi", NULL);
  gst_sample_unref (
      harness_pull_until_caps (harness, "video/x-raw,width=1280,pixel-aspect-ratio=1/1"));

  g_autoptr (GstCaps) after = gst_pad_query_caps (pad, filter);
  harness_assert_caps_at (G_STRLOC, after, "video/x-raw,framerate=60/1");
  g_object_get (harness->src, "input", &name, NULL);
  g_assert_true (g_str_has_prefix (name, "HDMI"));
}

static void
test_standard_is_detected (void)
{
  int input = 2;
  int norm = 0;

  fixture_ioctl (VIVID, VIDIOC_S_INPUT, &input);
  fixture_set_control (VIVID, VIVID_STANDARD_SIGNAL, 4);

  g_autoptr (Harness) harness =
      harness_start ("pinholesrc name=src ! video/x-raw,format=GRAY8 ! " HARNESS_OUT);
  g_autoptr (GstSample) sample = harness_pull (harness);

  harness_assert_caps (sample, "video/x-raw,height=480,framerate=30000/1001");
  g_object_get (harness->src, "norm", &norm, NULL);
  g_assert_cmphex (norm, ==, V4L2_STD_NTSC_M);

  gst_util_set_object_arg (G_OBJECT (harness->src), "norm", "PAL");
  gst_sample_unref (harness_pull_until_caps (harness, "video/x-raw,height=576"));
}

static void
test_frequency (void)
{
  g_autoptr (Harness) harness = harness_new ("pinholesrc name=src input=TV frequency=61250000");
  struct v4l2_frequency tuned = { 0 };
  guint64 hertz = 0;

  harness_set_state (harness, GST_STATE_READY);
  g_assert_cmpint (fixture_ioctl (VIVID, VIDIOC_G_FREQUENCY, &tuned), ==, 0);
  g_assert_cmpuint (tuned.frequency, ==, 980);
  g_object_get (harness->src, "frequency", &hertz, NULL);
  g_assert_cmpuint (hertz, ==, 61250000);
}

static void
test_crop (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc name=src input=HDMI crop-left=800 crop-right=160 "
                     "crop-top=20 crop-bottom=500 ! video/x-raw,format=GRAY8 ! " HARNESS_OUT);
  g_autoptr (GstSample) sample = harness_pull (harness);
  struct v4l2_selection crop = { V4L2_BUF_TYPE_VIDEO_CAPTURE, V4L2_SEL_TGT_CROP };
  GValue bounds = G_VALUE_INIT;

  /* The red bar is all that is left of the start of a row. */
  harness_assert_caps (sample, "video/x-raw,width=320,height=200");
  g_assert_cmpuint (pull_first_pixel (harness), <, 100);
  /* Upright bars look the same from any row. */
  g_assert_cmpint (fixture_ioctl (VIVID, VIDIOC_G_SELECTION, &crop), ==, 0);
  g_assert_cmpint (crop.r.top, ==, 20);
  g_object_get_property (G_OBJECT (harness->src), "crop-bounds", &bounds);
  g_assert_cmpint (g_value_get_int (gst_value_array_get_value (&bounds, 2)), ==, 1280);
  g_value_unset (&bounds);

  g_object_set (harness->src, "crop-left", 2000, NULL);
  harness_expect (harness, GST_MESSAGE_WARNING, "leave nothing of the 1280x720 picture");
  g_object_set (
      harness->src, "crop-left", 0, "crop-right", 0, "crop-top", 0, "crop-bottom", 0, NULL);
  gst_sample_unref (harness_pull_until_caps (harness, "video/x-raw,width=1280,height=720"));
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/controls/every-type", test_every_type);
  fixture_add ("/controls/names", test_names_however_typed);
  fixture_add ("/controls/wrong", test_wrong_names_and_values);
  fixture_add ("/controls/order", test_automatic_mode_goes_first);
  fixture_add ("/controls/one-is-broken", test_one_control_is_broken);
  fixture_add ("/controls/before-start", test_set_before_start);
  fixture_add ("/controls/while-playing", test_change_while_playing);
  fixture_add ("/controls/layout-changing", test_layout_changing_control);
  fixture_add ("/controls/controller", test_controller);
  fixture_add_data ("/controls/interfaces/source", "pinholesrc", test_interfaces);
  fixture_add_data ("/controls/interfaces/sink", "pinholesink", test_interfaces);
  fixture_add ("/inputs/switch", test_input_switch);
  fixture_add ("/inputs/standard", test_standard_is_detected);
  fixture_add ("/inputs/frequency", test_frequency);
  fixture_add ("/inputs/crop", test_crop);
  return g_test_run ();
}
