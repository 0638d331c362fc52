/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesrc on the kernel's imx219, tc358743 and adv7180, as board/ wires them up. */
#include "graph.h"

enum { FROM_IMX219, FROM_TC358743, FROM_ADV7180, FROM_WEBCAM };

#define SENSOR "-d $(media-ctl -e 'imx219 10-0010')"
#define BRIDGE "-d $(media-ctl -e 'tc358743 10-000f')"
#define VGA "video/x-bayer,format=rggb,width=640,height=480"
#define HD "video/x-raw,format=UYVY,width=1280,height=720"

static void
assert_v4l2_ctl (const char *arguments, const char *expected)
{
  g_autofree char *output = rig_output ("v4l2-ctl %s", arguments);

  rig_assert_contains (output, expected);
}

static void
send_hdmi (guint lines)
{
  rig_run ("echo %u >/sys/module/test_board/parameters/hdmi_lines", lines);
}

static void
test_sensor_modes (void)
{
  graph_load ("board");
  g_autoptr (GstCaps) caps = graph_query_caps ("");

  g_assert_true (graph_caps_allow (caps, "video/x-bayer,width=1640,height=1232"));
  g_assert_false (graph_caps_allow (caps, "video/x-raw; video/x-bayer,width=1280"));
  g_assert_cmpuint (
      graph_capture ("", "ANY", "video/x-bayer,width=1920,height=1080,framerate=30/1"), ==,
      FROM_IMX219);
  /* A flip changes the pattern. */
  graph_capture ("extra-controls=c,horizontal_flip=1", "video/x-bayer,width=640",
      "video/x-bayer,format={grbg,grbg10le}");
}

static void
test_unpacking (void)
{
  const char *wide = "video/x-bayer,format=rggb16le,width=640,height=480";

  graph_load ("board unpacks=1");
  graph_capture ("", wide, NULL);
  graph_assert_pad ("imx219 10-0010", 0, "SRGGB10_1X10/640x480");
  graph_capture ("", "video/x-bayer,format=rggb10le,width=640,height=480", NULL);

  graph_load ("board takes_any_code=1");
  g_autoptr (GstCaps) caps = graph_query_caps ("");
  g_assert_false (graph_caps_allow (caps, wide));
}

/* The sensor reads 182.4 million pixels a second, in lines of 3448. */
static void
test_blanking (void)
{
  graph_load ("board");
  graph_capture ("", VGA ",framerate=90/1", NULL);
  assert_v4l2_ctl (SENSOR " -C vertical_blanking", ": 108\n");
  graph_capture ("", "ANY", VGA ",framerate=90/1");
  assert_v4l2_ctl (SENSOR " -C vertical_blanking", ": 108\n");

  graph_capture ("extra-controls=c,vertical_blanking=1036,exposure=1500",
      "video/x-bayer,width=1920", "video/x-bayer,framerate=25/1");
  assert_v4l2_ctl (SENSOR " -C exposure", ": 1500\n");

  g_autoptr (Harness) harness = graph_start ("", "video/x-bayer,width=1920,framerate=200/1");
  harness_expect (harness, GST_MESSAGE_WARNING, "though the pipeline asks for 200");
}

static void
test_frame_interval (void)
{
  graph_load ("board");
  g_assert_cmpuint (
      graph_capture ("sensor=web", "video/x-raw,framerate=15/1", NULL), ==, FROM_WEBCAM);
  graph_capture ("sensor=web graph=keep", "ANY", "video/x-raw,width=320,framerate=15/1");
  graph_assert_error (
      "sensor=web", "video/x-raw,width=160,height=120,framerate=20/1", "framerate=15/1");
  /* On a path that is set up, v4l2src takes any rate, since the node lists none. */
  g_autofree char *before = graph_dump ();
  graph_capture ("sensor=web", "video/x-raw,framerate=20/1", NULL);
  g_autofree char *after = graph_dump ();
  g_assert_cmpstr (after, ==, before);
}

static void
test_crop_and_compose (void)
{
  graph_load ("board");
  g_autoptr (GstCaps) caps = graph_query_caps ("sensor=web");

  g_assert_false (graph_caps_allow (caps, "video/x-raw,width=162; video/x-raw,width=324"));
  graph_capture ("sensor=web", "video/x-raw,width=160,height=90", NULL);
  graph_assert_pad ("scaler", 0, "crop:(0,30)/320x180");
  graph_assert_pad ("scaler", 0, "compose:(0,0)/160x90");
  graph_capture ("sensor=web", "video/x-raw,width=320,height=240", NULL);
}

static void
test_crop_after_scaling (void)
{
  graph_load ("board crops_last=1");
  graph_capture ("sensor=web", "video/x-raw,width=160,height=88", NULL);
  graph_assert_pad ("scaler", 0, "compose:(0,0)/160x120");
  graph_assert_pad ("scaler", 1, "crop:(0,16)/160x88");
  graph_capture ("sensor=web", "video/x-raw,width=120,height=120", NULL);
  graph_assert_pad ("scaler", 1, "crop:(20,0)/120x120");
  graph_capture ("sensor=web", "video/x-raw,width=160,height=120", NULL);
  graph_assert_pad ("scaler", 1, "crop:(0,0)/160x120");
}

static void
test_einval (void)
{
  graph_load ("board");
  graph_capture ("", VGA, NULL);
  graph_assert_error ("graph=keep", "video/x-bayer,format=rggb,width=320,height=240",
      "“crossbar”:4 gives SRGGB8_1X8/640x480 and “capture 0”:0 takes RGGB/320x240");
}

/* As libcamera leaves a Raspberry Pi 5. */
static void
link_front_end (void)
{
  graph_load ("board front_end=1");
  rig_run ("media-ctl -l '\"crossbar\":4->\"front end\":0[1],\"config\":0->\"front end\":1[1],"
           "\"front end\":2->\"capture 4\":0[1],\"front end\":3->\"stats\":0[1],"
           "\"crossbar\":4->\"embedded\":0[1]' -V '\"imx219 10-0010\":0[fmt:SRGGB8_1X8/640x480],"
           "\"crossbar\":0[fmt:SRGGB8_1X8/640x480 field:none],"
           "\"front end\":0[fmt:SRGGB8_1X8/640x480 field:none]'");
}

static void
test_leftover_links (void)
{
  link_front_end ();
  g_assert_cmpuint (graph_capture ("device=/dev/video0", VGA, NULL), ==, FROM_IMX219);
}

static void
test_leftover_path (void)
{
  link_front_end ();
  g_assert_cmpuint (graph_capture ("", VGA, NULL), ==, FROM_IMX219);
}

static void
test_links_beside_a_ready_path (void)
{
  link_front_end ();
  rig_run ("media-ctl -l '\"crossbar\":4->\"front end\":0[0],\"crossbar\":4->\"capture 0\":0[1]'");
  g_autofree char *before = graph_dump ();
  g_autoptr (Harness) harness = graph_start ("device=/dev/video0", VGA);

  rig_wait_until (harness_stat (harness->src, "buffers") > 0);
  g_autofree char *after = graph_dump ();
  g_assert_cmpstr (after, ==, before);
}

static void
test_hdmi (void)
{
  graph_load ("board");
  g_autoptr (Harness) harness = graph_start ("sensor=tc358743", "video/x-raw,format=UYVY");

  /* The source sends nothing until the bridge has an EDID. */
  g_assert_cmpuint (graph_pull (harness, "video/x-raw"), ==, FROM_TC358743);
  gst_sample_unref (harness_pull_until_caps (harness, HD ",framerate=50/1"));
  assert_v4l2_ctl (BRIDGE " --get-edid", "50 69 6e 68 6f 6c 65");

  harness_forget_messages (harness);
  send_hdmi (0);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-signal-lost");
  send_hdmi (1080);
  gst_sample_unref (harness_pull_until_caps (harness, "video/x-raw,height=1080,framerate=25/1"));
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-signal-found");
}

static void
test_hdmi_waits_for_signal (void)
{
  graph_load ("board hdmi_lines=0");
  g_autoptr (Harness) harness = graph_start ("sensor=tc358743", HD ",framerate=50/1");

  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-signal-lost");
  send_hdmi (720);
  graph_pull (harness, HD ",framerate=50/1");
}

static void
test_edid_file (void)
{
  graph_load ("board");
  rig_run (
      "v4l2-ctl " BRIDGE " --set-edid type=hdmi; v4l2-ctl " BRIDGE " --get-edid >/run/edid.txt; "
      "v4l2-ctl " BRIDGE " --clear-edid; head -n 5 /run/edid.txt >/run/short.txt");
  graph_assert_error (
      "sensor=tc358743 edid=/run/short.txt", HD, "/run/short.txt is no EDID: it has");
  graph_capture ("sensor=tc358743 edid=/run/edid.txt", HD, NULL);
  /* The built-in one does not replace it. */
  graph_capture ("sensor=tc358743", HD, NULL);
  rig_run ("v4l2-ctl " BRIDGE " --get-edid | cmp - /run/edid.txt");
}

static void
test_keep_leaves_the_bridge (void)
{
  graph_load ("board");
  graph_capture ("sensor=tc358743", HD, NULL);
  rig_run ("v4l2-ctl " BRIDGE " --clear-edid");
  g_autoptr (Harness) harness = graph_start ("sensor=tc358743 graph=keep", "ANY");

  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-signal-lost");
  rig_wait_until (harness_stat (harness->src, "buffers") > 0);
  assert_v4l2_ctl (BRIDGE " --get-edid 2>&1 || true", "No data available");
}

static void
test_standard_of_a_busy_decoder (void)
{
  graph_load ("routed-board");
  g_autoptr (Harness) first = graph_start ("device=/dev/video0 sensor=adv7180", "ANY");

  graph_pull (first, "video/x-raw(format:Interlaced),height=576");
  graph_assert_error (
      "device=/dev/video2 sensor=adv7180 norm=NTSC", "ANY", "which is streaming to /dev/video0");
  assert_v4l2_ctl ("-d $(media-ctl -e 'adv7180 10-0021') --get-standard", "PAL");
}

static void
test_standard_of_a_busy_node (void)
{
  graph_load ("board");
  g_autoptr (Harness) first = graph_start ("device=/dev/video2", "ANY");

  graph_pull (first, "video/x-raw(format:Interlaced),height=576");
  g_autoptr (Harness) second =
      harness_new ("pinholesrc name=src timeout=0 device=/dev/video2 norm=NTSC ! " HARNESS_OUT);
  harness_set_state (second, GST_STATE_READY);
  assert_v4l2_ctl ("-d $(media-ctl -e 'adv7180 10-0021') --get-standard", "PAL");

  /* It gets its standard once the node is free. */
  harness_set_state (first, GST_STATE_NULL);
  harness_set_state (second, GST_STATE_PLAYING);
  graph_pull (second, "video/x-raw(format:Interlaced),height=480");
}

static void
test_standard (void)
{
  graph_load ("board");
  g_assert_cmpuint (graph_capture ("sensor=adv7180", "ANY",
                        "video/x-raw(format:Interlaced),width=720,height=576,framerate=25/1"),
      ==, FROM_ADV7180);
  graph_capture ("sensor=adv7180 norm=NTSC", "ANY",
      "video/x-raw(format:Interlaced),height=480,framerate=30000/1001");
}

static void
test_hidden_routes (void)
{
  graph_load ("board");
  g_autoptr (Harness) first = graph_start ("device=/dev/video0", VGA);

  g_assert_cmpuint (graph_pull (first, VGA), ==, FROM_IMX219);
  g_assert_cmpuint (graph_capture ("device=/dev/video3", "ANY", "video/x-raw"), ==, FROM_WEBCAM);
  graph_assert_error ("device=/dev/video3 sensor=imx219", "ANY", "no single sensor “imx219”");
}

/* The lines of the manual that need a board begin with a prompt. */
static void
test_manual (void)
{
  g_autofree char *text = rig_output (
      "sed -n 's/^[$] gst-launch-1.0 pinholesrc//p' \"$PINHOLE_SOURCE_DIR/docs/boards.md\"");
  g_auto (GStrv) lines = g_strsplit (g_strchomp (text), "\n", -1);

  graph_load ("board");
  g_assert_cmpuint (g_strv_length (lines), >=, 3);
  for (char **line = lines; *line; line++) {
    g_autoptr (Harness) harness = harness_start ("pinholesrc name=src timeout=0 %s", *line);

    rig_wait_until (harness_stat (harness->src, "frames") > 0);
  }
}

static void
test_routes (void)
{
  graph_load ("routed-board");
  graph_capture ("device=/dev/video0", VGA, NULL);
  g_assert_cmpuint (
      graph_capture ("device=/dev/video1 sensor=web", "ANY", "video/x-raw"), ==, FROM_WEBCAM);
  /* The other camera has kept its route and its format. */
  g_autoptr (Harness) first = graph_start ("device=/dev/video0 graph=keep", "ANY");
  g_assert_cmpuint (graph_pull (first, VGA), ==, FROM_IMX219);

  /* This crossbar would let us take the sensor from under that stream. */
  graph_assert_error ("device=/dev/video2 sensor=imx219", VGA, "which is streaming to /dev/video0");
  g_assert_cmpuint (graph_capture ("device=/dev/video1", "ANY", "video/x-raw"), ==, FROM_WEBCAM);
  harness_skip (first, 6);
}

static void
test_scaled_bayer (void)
{
  const char *small = "video/x-bayer,width=320,height=240";

  graph_load ("routed-board resizer=1");
  g_autoptr (GstCaps) caps = graph_query_caps ("device=/dev/video3 sensor=imx219");

  g_assert_false (graph_caps_allow (caps, small));
  graph_capture ("device=/dev/video3 sensor=imx219", VGA, NULL);
  graph_capture ("device=/dev/video3 sensor=web", "video/x-raw,width=160,height=120", NULL);

  graph_load ("routed-board");
  graph_capture ("device=/dev/video3 sensor=imx219", small, NULL);
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  g_test_add_func ("/boards/sensor-modes", test_sensor_modes);
  g_test_add_func ("/boards/unpacking", test_unpacking);
  g_test_add_func ("/boards/blanking", test_blanking);
  g_test_add_func ("/boards/frame-interval", test_frame_interval);
  g_test_add_func ("/boards/crop-and-compose", test_crop_and_compose);
  g_test_add_func ("/boards/crop-after-scaling", test_crop_after_scaling);
  g_test_add_func ("/boards/einval", test_einval);
  g_test_add_func ("/boards/leftover-links", test_leftover_links);
  g_test_add_func ("/boards/leftover-path", test_leftover_path);
  g_test_add_func ("/boards/links-beside-a-ready-path", test_links_beside_a_ready_path);
  g_test_add_func ("/boards/hdmi", test_hdmi);
  g_test_add_func ("/boards/hdmi-waits-for-signal", test_hdmi_waits_for_signal);
  g_test_add_func ("/boards/edid-file", test_edid_file);
  g_test_add_func ("/boards/keep-leaves-the-bridge", test_keep_leaves_the_bridge);
  g_test_add_func ("/boards/standard", test_standard);
  g_test_add_func ("/boards/standard-of-a-busy-node", test_standard_of_a_busy_node);
  g_test_add_func ("/boards/standard-of-a-busy-decoder", test_standard_of_a_busy_decoder);
  g_test_add_func ("/boards/hidden-routes", test_hidden_routes);
  g_test_add_func ("/boards/manual", test_manual);
  g_test_add_func ("/boards/routes", test_routes);
  g_test_add_func ("/boards/scaled-bayer", test_scaled_bayer);
  return g_test_run ();
}
