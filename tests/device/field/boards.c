/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What exactly pinholesrc makes of grabbers, receivers and sensors. */
#include "behaviours.h"

static Harness *
new_harness (const Device *device, const char *caps)
{
  return harness_new (
      "pinholesrc name=src device=%s ! capsfilter caps=\"%s\" ! " HARNESS_OUT, device->path, caps);
}

static GstSample *
capture (Harness *harness)
{
  harness_set_state (harness, GST_STATE_PLAYING);
  return harness_pull (harness);
}

static void
assert_shows_top_left (GstSample *part, GstSample *whole)
{
  GstVideoInfo infos[2];
  GstVideoFrame frames[2];

  for (guint i = 0; i < 2; i++) {
    GstSample *sample = i == 0 ? part : whole;

    g_assert_true (gst_video_info_from_caps (&infos[i], gst_sample_get_caps (sample)));
    g_assert_true (
        gst_video_frame_map (&frames[i], &infos[i], gst_sample_get_buffer (sample), GST_MAP_READ));
  }
  for (guint plane = 0; plane < GST_VIDEO_INFO_N_PLANES (infos); plane++) {
    gsize bytes = (gsize) infos[0].stride[plane];

    for (gsize row = 0; row < (gsize) GST_VIDEO_INFO_COMP_HEIGHT (infos, plane); row++)
      g_assert_cmpmem ((guint8 *) frames[0].data[plane] + row * frames[0].info.stride[plane], bytes,
          (guint8 *) frames[1].data[plane] + row * frames[1].info.stride[plane], bytes);
  }
  gst_video_frame_unmap (&frames[0]);
  gst_video_frame_unmap (&frames[1]);
}

static GstSample *
capture_once (const Device *device, const char *caps, gboolean takes_meta)
{
  g_autoptr (Harness) harness = new_harness (device, caps);

  if (takes_meta)
    harness_answer_allocation (harness, NULL, 0, 0);

  GstSample *sample = capture (harness);
  harness_assert_caps (sample, caps);
  if (takes_meta)
    g_assert_cmpuint (harness_stat (harness->src, "copied"), ==, 0);
  return sample;
}

static void
assert_cuts_to_size (const char *name, const char *granted)
{
  const Behaviour *behaviour = behaviour_find (name);
  g_autoptr (Device) device = device_new (behaviour);
  g_autoptr (GstSample) whole = capture_once (device, granted, FALSE);
  g_autoptr (GstSample) shared = capture_once (device, behaviour->caps, TRUE);
  g_autoptr (GstSample) repacked = capture_once (device, behaviour->caps, FALSE);

  assert_shows_top_left (shared, whole);
  assert_shows_top_left (repacked, whole);
}

static void
test_rounded_size (void)
{
  assert_cuts_to_size ("format/rounds-width-up", "video/x-raw,width=368,height=180");
  assert_cuts_to_size ("format/rounds-height-up", "video/x-raw,width=320,height=192");
}

static void
give_only_full_size (struct v4l2_pix_format *format)
{
  format->width = 720;
  format->height = 480;
}

static void
test_snapped_size (void)
{
  Behaviour behaviour = *behaviour_find ("format/snaps-to-half-or-full-size");

  assert_cuts_to_size (behaviour.name, "video/x-raw,width=720,height=240");

  g_autoptr (Device) device = device_new (&behaviour);
  g_autoptr (Harness) harness = new_harness (device, behaviour.caps);

  gst_sample_unref (capture (harness));
  harness_expect (harness, GST_MESSAGE_WARNING, "gives 720x240, which is cut");
  harness_set_state (harness, GST_STATE_NULL);

  behaviour.alter_request = give_only_full_size;
  g_autofree char *error = harness_await_error (harness);
  rig_assert_contains (error, "width=720");
}

static void
test_size_of_signal (void)
{
  Behaviour behaviour = *behaviour_find ("em28xx/no-crop-calls");

  for (behaviour.input = 2; behaviour.input <= 3; behaviour.input++) {
    gboolean is_hdmi = behaviour.input == 3;

    behaviour.standard = is_hdmi ? 0 : V4L2_STD_NTSC_M;
    g_autoptr (Device) device = device_new (&behaviour);

    gst_sample_unref (capture_once (device, "video/x-raw,width=320,height=240", FALSE));
    g_autoptr (GstSample) sample = capture_once (device, "video/x-raw", FALSE);
    harness_assert_caps (
        sample, is_hdmi ? "video/x-raw,width=1280,height=720" : "video/x-raw,width=720,height=480");
  }
}

/* The side-by-side test counts frames, and would not see a picture in the wrong layout. */
static void
test_same_picture (gconstpointer name)
{
  const Behaviour *behaviour = behaviour_find (name);
  const Behaviour healthy = { .fourcc = behaviour->fourcc };
  Device *device = device_new (behaviour);
  g_autoptr (GstSample) sample = capture_once (device, behaviour->caps, FALSE);

  device_free (device);
  device = device_new (&healthy);

  g_autoptr (GstSample) expected = capture_once (device, "video/x-raw,width=320,height=180", FALSE);
  device_free (device);
  assert_shows_top_left (sample, expected);
}

static void
test_fixed_rate (void)
{
  const Behaviour *behaviour = behaviour_find ("cx231xx/has-no-say-in-the-rate");
  g_autoptr (Device) device = device_new (behaviour);
  g_autoptr (GstSample) free_choice = capture_once (device, "video/x-raw,width=320", FALSE);
  g_autoptr (Harness) harness = new_harness (device, behaviour->caps);
  g_autoptr (GstSample) sample = capture (harness);

  harness_assert_caps (free_choice, "video/x-raw,framerate=30000/1001");
  harness_expect (harness, GST_MESSAGE_WARNING, "gives 29.97 fps");
  g_assert_cmpuint (
      GST_BUFFER_DURATION (gst_sample_get_buffer (sample)), ==, GST_SECOND * 1001 / 30000);
}

static void
test_rate_from_timings (void)
{
  g_autoptr (Device) device = device_new (behaviour_find ("tc358743/no-rate-calls"));
  g_autoptr (GstSample) sample = capture_once (device, "video/x-raw,width=320", FALSE);

  harness_assert_caps (sample, "video/x-raw,framerate=60/1");
}

static void
test_one_standard (void)
{
  g_autoptr (Device) device = device_new (behaviour_find ("saa7115/detects-only-the-lines"));
  v4l2_std_id standard = 0;

  gst_sample_unref (capture_once (device, "video/x-raw,width=320", FALSE));
  g_assert_cmpint (fixture_ioctl (VIVID, VIDIOC_G_STD, &standard), ==, 0);
  g_assert_cmphex (standard, ==, V4L2_STD_PAL_BG);
}

static void
assert_suggests (const char *name, const char *asked, const char *expected)
{
  g_autoptr (Device) device = device_new (behaviour_find (name));
  g_autoptr (Harness) refused = new_harness (device, asked);
  g_autofree char *error = harness_await_error (refused);

  rig_assert_contains (error, "caps: ");
  harness_set_state (refused, GST_STATE_NULL);

  const char *suggestion = strstr (error, "caps: ") + strlen ("caps: ");
  g_autofree char *line = g_strndup (suggestion, strcspn (suggestion, "\n"));
  g_autofree char *pasted = rig_output ("printf %%s %s", line);
  g_autoptr (GstSample) sample = capture_once (device, pasted, FALSE);

  harness_assert_caps (sample, expected);
}

static void
test_suggestions (void)
{
  assert_suggests (
      "cx231xx/has-no-say-in-the-rate", "image/jpeg", "video/x-raw,width=720,height=480");
  assert_suggests (
      "cx231xx/has-no-say-in-the-rate", "image/jpeg,width=360", "video/x-raw,width=360,height=240");
  assert_suggests ("bttv/rounds-width-down", "image/jpeg,width=322,height=240",
      "video/x-raw,width=320,height=240");
  assert_suggests ("adv7180/alternate-fields", "video/x-raw,width=320,height=288",
      "video/x-raw(format:Interlaced),width=320,height=288");
}

static GstPadProbeReturn
ask_for_padding (GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  g_autoptr (GstStructure) padding =
      gst_structure_new_from_string ("video-meta,padding-top=(uint)0,padding-left=(uint)0,padding-"
                                     "right=(uint)64,padding-bottom=(uint)16");

  if (GST_QUERY_TYPE (info->data) != GST_QUERY_ALLOCATION)
    return GST_PAD_PROBE_OK;
  gst_query_add_allocation_meta (info->data, GST_VIDEO_META_API_TYPE, padding);
  return GST_PAD_PROBE_HANDLED;
}

static void
assert_pads (int input, const char *caps, int stride, gsize rows)
{
  const Behaviour behaviour = { .fourcc = V4L2_PIX_FMT_NV12, .input = input };
  g_autoptr (Device) device = device_new (&behaviour);
  g_autoptr (GstSample) plain = capture_once (device, caps, FALSE);
  g_autoptr (Harness) harness = new_harness (device, caps);

  gst_pad_add_probe (harness->out->sinkpads->data, GST_PAD_PROBE_TYPE_QUERY_DOWNSTREAM,
      ask_for_padding, NULL, NULL);

  g_autoptr (GstSample) padded = capture (harness);
  GstVideoMeta *meta = gst_buffer_get_video_meta (gst_sample_get_buffer (padded));
  guint heights[GST_VIDEO_MAX_PLANES];

  g_assert_cmpint (meta->stride[0], ==, stride);
  g_assert_cmpuint (meta->offset[1], ==, rows * (gsize) stride);
  g_assert_true (gst_video_meta_get_plane_height (meta, heights));
  g_assert_cmpuint (heights[0], ==, rows);
  g_assert_cmpuint (harness_stat (harness->src, "copied"), ==, 0);
  assert_shows_top_left (padded, plain);
}

/* vivid's webcam has no other heights, but its HDMI input can compose into a taller buffer. */
static void
test_padding (void)
{
  assert_pads (0, "video/x-raw,width=320,height=180", 384, 180);
  assert_pads (3, "video/x-raw,width=640,height=360", 704, 376);
}

static void
test_opaque_by_default (void)
{
  g_autoptr (Device) device = device_new (behaviour_find ("format/transparent-by-default"));

  gst_sample_unref (capture_once (device, "video/x-raw,width=320", FALSE));
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_ALPHA_COMPONENT), ==, 255);

  g_autoptr (Harness) harness = harness_start (
      "pinholesrc extra-controls=c,alpha_component=7 ! video/x-raw,width=320 ! " HARNESS_OUT);
  harness_skip (harness, 1);
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_ALPHA_COMPONENT), ==, 7);
}

static void
test_latency (void)
{
  const Behaviour *behaviour = behaviour_find ("stamps/end-of-frame");
  g_autoptr (Device) device = device_new (behaviour);
  g_autoptr (Harness) harness = new_harness (device, behaviour->caps);
  g_autoptr (GstQuery) query = gst_query_new_latency ();
  GstClockTime least = 0;
  GstClockTime most = 0;

  gst_sample_unref (capture (harness));
  g_assert_true (gst_element_query (harness->src, query));
  gst_query_parse_latency (query, NULL, &least, &most);
  g_assert_cmpuint (least, >=, GST_SECOND / 10);
  g_assert_cmpuint (most, >=, 32 * GST_SECOND / 10);
}

static void
test_latency_beside_a_slow_layer (void)
{
  g_autoptr (Harness) harness = harness_start (
      "pinholesrc name=src ! video/x-raw,format=YUY2,width=320,height=180,framerate=30/1 ! "
      "compositor name=mix ! video/x-raw,width=16,height=16 ! " HARNESS_OUT
      " videotestsrc is-live=true ! video/x-raw,width=8,height=8,framerate=5/1 ! queue ! mix.");
  g_autoptr (GstQuery) query = gst_query_new_latency ();

  harness_skip (harness, 3);
  g_assert_true (gst_element_query (harness->out, query));
  g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_WARNING, NULL), ==, 0);
}

static void
stamp_before_the_start (struct v4l2_buffer *buffer)
{
  buffer->timestamp.tv_sec -= 3;
}

static void
test_old_stamps (void)
{
  static const Behaviour behaviour = { .alter_buffer = stamp_before_the_start };
  g_autoptr (Device) device = device_new (&behaviour);
  g_autoptr (Harness) harness = new_harness (device, "video/x-raw,width=320,framerate=30/1");
  GstClockTime last = 0;

  gst_sample_unref (capture (harness));
  for (guint i = 0; i < 10; i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

    g_assert_cmpuint (GST_BUFFER_PTS (buffer), >=, last + GST_SECOND / 40);
    last = GST_BUFFER_PTS (buffer);
  }
}

/* As imx219's blanking limits its exposure, vivid's contrast here limits its brightness. */
static int
tie_limit_to_contrast (const ShimCall *call)
{
  struct v4l2_query_ext_ctrl *query = call->argument;
  int contrast =
      call->request == VIDIOC_QUERY_EXT_CTRL ? fixture_get_control (VIVID, V4L2_CID_CONTRAST) : 0;
  int number = shim_pass (call);

  if (call->request == VIDIOC_QUERY_EXT_CTRL && query->id == V4L2_CID_BRIGHTNESS)
    query->maximum = contrast;
  return number;
}

static void
set_controls (Harness *harness, const char *text, int brightness, guint warnings)
{
  gst_util_set_object_arg (G_OBJECT (harness->src), "extra-controls", text);
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_BRIGHTNESS), ==, brightness);
  g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_WARNING, NULL), ==, warnings);
}

static void
test_moving_limits (void)
{
  g_autoptr (Harness) harness =
      harness_new ("pinholesrc name=src ! " HARNESS_SMALL " ! " HARNESS_OUT);

  shim_install (tie_limit_to_contrast);
  harness_set_state (harness, GST_STATE_READY);
  set_controls (harness, "c,contrast=180,brightness=170", 170, 0);
  set_controls (harness, "c,brightness=210,contrast=220", 210, 0);
  set_controls (harness, "c,brightness=250", 220, 1);
  g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_WARNING, "from 0 to 220"), ==, 1);

  /* A new format may move the limit too, so the value that was asked for is tried again. */
  gst_util_set_object_arg (G_OBJECT (harness->src), "extra-controls", "c,contrast=255");
  gst_sample_unref (capture (harness));
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_BRIGHTNESS), ==, 250);
}

static int
reset_controls_at_start (const ShimCall *call)
{
  if (call->request == VIDIOC_STREAMON) {
    fixture_set_control (VIVID, V4L2_CID_CONTRAST, 100);
    fixture_set_control (VIVID, V4L2_CID_BRIGHTNESS, 100);
  }
  return tie_limit_to_contrast (call);
}

/* The control that moves the limit was set last, and so is restored last. */
static void
test_limits_after_a_reset (void)
{
  g_autoptr (Harness) harness =
      harness_new ("pinholesrc name=src ! " HARNESS_SMALL " ! " HARNESS_OUT);

  shim_install (reset_controls_at_start);
  harness_set_state (harness, GST_STATE_READY);
  set_controls (harness, "c,contrast=220,brightness=210", 210, 0);
  set_controls (harness, "c,contrast=230", 210, 0);
  gst_sample_unref (capture (harness));
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_BRIGHTNESS), ==, 210);
}

static void
test_controls_without_next_flag (void)
{
  G_GNUC_UNUSED g_autoptr (Device) device = device_new (behaviour_find ("controls/no-next-flag"));
  g_autoptr (Harness) harness = harness_new ("pinholesrc name=src ! " HARNESS_OUT);

  harness_set_state (harness, GST_STATE_READY);
  set_controls (harness, "c,brightness=77", 77, 0);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/boards/rounded-size", test_rounded_size);
  fixture_add ("/boards/snapped-size", test_snapped_size);
  fixture_add ("/boards/size-of-signal", test_size_of_signal);
  fixture_add_data ("/boards/picture/no-stride", "format/no-stride", test_same_picture);
  fixture_add_data (
      "/boards/picture/stride-of-all-planes", "em28xx/stride-of-all-planes", test_same_picture);
  fixture_add_data (
      "/boards/picture/alpha", "format/alpha-under-the-old-fourcc", test_same_picture);
  fixture_add ("/boards/fixed-rate", test_fixed_rate);
  fixture_add ("/boards/rate-from-timings", test_rate_from_timings);
  fixture_add ("/boards/one-standard", test_one_standard);
  fixture_add ("/boards/suggestions", test_suggestions);
  fixture_add ("/boards/padding", test_padding);
  fixture_add ("/boards/opaque-by-default", test_opaque_by_default);
  fixture_add ("/boards/latency", test_latency);
  fixture_add ("/boards/latency-beside-a-slow-layer", test_latency_beside_a_slow_layer);
  fixture_add ("/boards/old-stamps", test_old_stamps);
  fixture_add ("/boards/moving-limits", test_moving_limits);
  fixture_add ("/boards/limits-after-a-reset", test_limits_after_a_reset);
  fixture_add ("/boards/controls-without-next-flag", test_controls_without_next_flag);
  return g_test_run ();
}
