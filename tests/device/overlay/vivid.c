/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The crop, and on Linux 6.1 the on-screen display, of a driver that is not ours. */
#include "osd.h"

#define OUTPUT "/dev/video1"
#define SINK "pinholesink name=sink sync=false device=" OUTPUT
#define BLUE_VIDEO                                                                                 \
  "videotestsrc is-live=true pattern=blue ! video/x-raw,format=RGB15,width=64,height=48,"          \
  "framerate=25/1"
/* vivid's framebuffer has one bit of alpha, and five of each colour. */
#define OPAQUE_GREEN 0x83e0
#define OPAQUE_RED 0xfc00

static void
assert_composed (const char *output, const char *expected)
{
  g_autofree char *answer =
      rig_output ("v4l2-ctl -d %s --get-selection-output target=compose", output);

  rig_assert_contains (answer, expected);
}

static void
test_crop (void)
{
  g_autoptr (Harness) producer =
      harness_start (BLUE_VIDEO " ! " SINK " crop-left=10 crop-width=100 crop-height=60");

  rig_wait_until (harness_stat (producer->sink, "frames") > 0);
  assert_composed (OUTPUT, "Left 10, Top 0, Width 100, Height 60");

  /* vivid keeps the rectangle within its 720x576 signal. */
  g_object_set (producer->sink, "crop-top", 1000, NULL);
  g_assert_cmpint (osd_get_property (producer->sink, "crop-top"), ==, 576 - 60);
  g_assert_cmpuint (harness_count_messages (producer, GST_MESSAGE_WARNING, NULL), ==, 0);

  /* The most that it scales this video up to. */
  harness_set_state (producer, GST_STATE_NULL);
  assert_composed (OUTPUT, "Left 0, Top 0, Width 256, Height 192");
}

/* The second instance cannot scale, and so fits its format to the crop. */
static void
test_crop_without_scaler (void)
{
  g_autoptr (Harness) producer = harness_start (
      BLUE_VIDEO " ! pinholesink name=sink sync=false device=/dev/video2 crop-width=32");

  harness_expect (producer, GST_MESSAGE_WARNING, "/dev/video2 cannot crop like that");
  rig_wait_until (harness_stat (producer->sink, "frames") > 1);
  g_assert_cmpint (osd_get_property (producer->sink, "crop-width"), ==, 64);
}

static Harness *
start_logo (void)
{
  Harness *logo =
      harness_start ("videotestsrc num-buffers=1 pattern=red ! "
                     "video/x-raw,width=8,height=8 ! pinholeosdsink sync=false x=4 y=4");

  harness_expect (logo, GST_MESSAGE_EOS, NULL);
  return logo;
}

static void
test_chroma_key (void)
{
  osd_fill (0, 0, 64, 48, OPAQUE_GREEN);
  g_autoptr (Harness) producer =
      harness_start (BLUE_VIDEO " ! overlaycomposition name=src ! " SINK " crop-width=64 "
                                "crop-height=48 overlay-mode=chroma-key chroma-key=0x00ff00");

  rig_wait_until (harness_stat (producer->sink, "frames") > 1);
  g_assert_cmphex (osd_get_window ().chromakey, ==, OPAQUE_GREEN);
  g_assert_cmphex (osd_get_property (producer->sink, "chroma-key"), ==, 0x00ff00);

  /* RGB15 has two fourccs, and vivid loops back only the very one that it is given. */
  g_autoptr (Harness) reader = harness_start (
      "pinholesrc input=S-Video newest-only=true "
      "extra-controls=c,loop_video=1,osd_text_mode=none ! "
      "video/x-v4l2,fourcc=RGBO,width=720,height=576 ! capssetter join=false replace=true "
      "caps=video/x-raw,format=RGB15,width=720,height=576 ! " HARNESS_OUT);
  g_autoptr (Harness) logo = start_logo ();
  osd_await_colour (reader, 5, 5, 0xff0000);
  osd_await_colour (reader, 20, 5, 0x0000ff);

  harness_set_state (logo, GST_STATE_NULL);
  osd_await_colour (reader, 5, 5, 0x0000ff);

  osd_compose (producer, osd_new_rectangle (20, 20, 4, 4, 0xffffff00),
      osd_new_rectangle (30, 20, 4, 4, 0x20ffff00));
  osd_await_colour (reader, 21, 21, 0xffff00);
  g_assert_cmphex (osd_get_pixel (21, 21), ==, 0xffe0);
  g_assert_cmphex (osd_get_pixel (31, 21), ==, OPAQUE_GREEN);

  harness_set_state (reader, GST_STATE_NULL);
  harness_set_state (producer, GST_STATE_NULL);
  g_assert_cmphex (osd_get_pixel (21, 21), ==, OPAQUE_GREEN);
  g_assert_cmphex (osd_get_modes (), ==, 0);
  g_assert_cmphex (osd_get_window ().chromakey, ==, 0);
}

static void
test_unblendable_format (void)
{
  const char *video = "videotestsrc ! video/x-raw,format=YUY2,width=64,height=48";
  const char *complaint = OUTPUT " cannot show its on-screen display over this video format";
  g_autoptr (Harness) producer = harness_new ("%s ! " SINK " overlay-mode=local-alpha", video);
  g_autofree char *error = harness_await_error (producer);

  rig_assert_contains (error, complaint);
  harness_set_state (producer, GST_STATE_NULL);

  /* The drawing waits for a producer with a better format. */
  g_autoptr (Harness) logo = start_logo ();
  g_assert_cmpuint (harness_count_messages (logo, GST_MESSAGE_WARNING, complaint), ==, 1);
  g_assert_cmphex (osd_get_pixel (5, 5), ==, OPAQUE_RED);
  g_assert_cmphex (osd_get_modes (), ==, V4L2_FBUF_FLAG_LOCAL_ALPHA);
  harness_set_state (logo, GST_STATE_NULL);
  g_assert_cmphex (osd_get_pixel (5, 5), ==, 0);
  g_assert_cmphex (osd_get_modes (), ==, 0);
}

static void
test_no_display (void)
{
  g_autoptr (Harness) logo = harness_new ("videotestsrc ! pinholeosdsink");
  g_autofree char *error = harness_await_error (logo);

  rig_assert_contains (error, "No output has an on-screen display");
}

int
main (int argc, char **argv)
{
  /* On later kernels the console crashes on vivid's framebuffer. */
  gboolean has_display = !rig_kernel_is_at_least (6, 2);
  g_autofree char *parameters = g_strdup_printf (
      "n_devs=2 node_types=%s,0x100 ccs_out_mode=7,2", has_display ? "0x10101" : "0x101");

  harness_init (&argc, &argv);
  rig_unload_all ();
  rig_load ("vivid", parameters);

  g_test_add_func ("/vivid/crop", test_crop);
  g_test_add_func ("/vivid/crop-without-scaler", test_crop_without_scaler);
  if (has_display) {
    /* The console would draw on it, and keep the module loaded. */
    rig_run ("for console in $(grep -l 'frame buffer' /sys/class/vtconsole/*/name); do "
             "echo 0 >${console%%name}bind; done");
    osd_open (OUTPUT);
    g_test_add_func ("/vivid/chroma-key", test_chroma_key);
    g_test_add_func ("/vivid/unblendable-format", test_unblendable_format);
  } else {
    g_test_add_func ("/vivid/no-display", test_no_display);
  }
  return g_test_run ();
}
