/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What pinholesrc makes of a USB camera's habits, on the real uvcvideo. */
#include "behaviours.h"

#define SOURCE "pinholesrc name=src device=" USB_CAMERA
#define RAW "video/x-raw,format=YUY2"
#define N_FRAMES 20

typedef struct {
  const char *name;
  const char *options;
  const char *caps;
  const char *words;
  const char *reason;
} Habit;

static const Habit habits[] = {
  { "no-end", "--no-eoi", "image/jpeg", "no JPEG end marker", "jpeg-markers" },
  { "junk", "--pad=4000 --pad-byte=-1", "image/jpeg", "junk after", "jpeg-trailer" },
  { "error-flag", "--error-every=1", RAW, "error flag", "driver-error" },
  { "short", "--missing=4", RAW, "a few bytes too few", "driver-error" },
};

static void
test_habit (gconstpointer data)
{
  const Habit *habit = data;
  G_GNUC_UNUSED g_autoptr (UsbCamera) camera = usb_camera_plug_alone (habit->options);
  g_autoptr (Harness) harness = harness_start (SOURCE " ! %s ! " HARNESS_OUT, habit->caps);

  harness_skip (harness, N_FRAMES);
  harness_set_state (harness, GST_STATE_READY);
  g_assert_cmpuint (
      harness_stat (harness->src, "corrupt") - harness_stat (harness->src, "frames"), <=, 4);
  harness_assert_stat_text (harness->src, "corrupt-reason", habit->reason);
  g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_WARNING, "Nearly every"), ==, 1);
  g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_WARNING, habit->words), ==, 1);

  g_autofree char *watched = rig_output ("pinhole watch --frames=6 " USB_CAMERA);
  rig_assert_contains (watched, "corrupt 6");
  rig_assert_contains (watched, habit->words);

  g_object_set (harness->src, "timeout", 500, NULL);
  gst_util_set_object_arg (G_OBJECT (harness->src), "corrupt-frames", "drop");
  harness_forget_messages (harness);
  harness_set_state (harness, GST_STATE_PLAYING);
  rig_wait_until (harness_count_messages (harness, GST_MESSAGE_WARNING, habit->words) > 0);
  g_assert_cmpuint (harness_stat (harness->src, "frames"), ==, 0);
}

/* Every frame is a few bytes short, and every fifth lacks half. */
static guint
count_torn_frames (const char *policy)
{
  g_autoptr (Harness) harness =
      harness_start (SOURCE " corrupt-frames=%s ! " RAW " ! " HARNESS_OUT, policy);
  guint torn = 0;

  for (guint i = 0; i < N_FRAMES; i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

    g_assert_cmpuint (gst_buffer_get_size (buffer), ==, (gsize) USB_CAMERA_FRAME_SIZE);
    torn += harness_frame_number (buffer, "bytesused") < USB_CAMERA_FRAME_SIZE - 4;
  }
  return torn;
}

static void
test_exception (void)
{
  G_GNUC_UNUSED g_autoptr (UsbCamera) camera = usb_camera_plug_alone ("--missing=4 --cut-every=5");

  g_assert_cmpuint (count_torn_frames ("auto"), ==, 0);
  g_assert_cmpuint (count_torn_frames ("pass"), >, 0);
}

typedef struct {
  const char *options;
  const char *caps;
  const char *decoder;
} Codec;

static const Codec h264 = { "--h264=" USB_CAMERA_H264, "video/x-h264", "avdec_h264" };
static const Codec h265 = { "--h265=" USB_CAMERA_H265, "video/x-h265", "avdec_h265" };

static void
test_pause (gconstpointer data)
{
  const Codec *codec = data;
  G_GNUC_UNUSED g_autoptr (UsbCamera) camera = usb_camera_plug_alone (codec->options);
  g_autoptr (Harness) harness = harness_start (SOURCE " ! %s ! " HARNESS_OUT, codec->caps);

  harness_skip (harness, 3);
  harness_set_state (harness, GST_STATE_PAUSED);
  g_usleep (300 * G_TIME_SPAN_MILLISECOND);
  harness_set_state (harness, GST_STATE_PLAYING);
  harness_skip (harness, 10);
  g_assert_cmpuint (harness_stat (harness->src, "skipped"), ==, 0);
}

static void
test_skip_frames (gconstpointer data)
{
  const Codec *codec = data;
  G_GNUC_UNUSED g_autoptr (UsbCamera) camera = usb_camera_plug_alone (codec->options);
  g_autoptr (Harness) harness = harness_start (
      SOURCE " skip-frames=5 ! %s ! %s max-threads=1 ! " HARNESS_OUT, codec->caps, codec->decoder);
  g_autoptr (GstSample) sample = harness_pull (harness);

  harness_assert_caps (sample, "video/x-raw,width=128,height=96");
  /* The stream comes round to its start only after several keyframes. */
  harness_assert_stat_text (harness->src, "copy-reason", "parameter-sets");
}

static void
assert_chooses (const char *caps, const char *expected)
{
  g_autoptr (Harness) harness =
      harness_start (SOURCE " ! capsfilter caps=\"%s\" ! " HARNESS_OUT, caps);
  g_autoptr (GstSample) sample = harness_pull (harness);

  harness_assert_caps (sample, expected);
}

static void
test_choice (void)
{
  G_GNUC_UNUSED g_autoptr (UsbCamera) camera = usb_camera_plug_alone ("");

  assert_chooses ("ANY", RAW);
  assert_chooses ("video/x-h264;image/jpeg", "image/jpeg,parsed=true");
  assert_chooses ("image/jpeg,parsed=false", "image/jpeg,parsed=false");
  assert_chooses ("video/x-h264;video/x-raw,format=GRAY8", "video/x-raw,format=GRAY8");
  assert_chooses ("video/x-raw,format=GRAY8;video/x-raw", "video/x-raw,format=GRAY8");
  assert_chooses ("video/x-h264", "video/x-h264");
}

static void
test_other_rate (void)
{
  G_GNUC_UNUSED g_autoptr (UsbCamera) camera = usb_camera_plug_alone ("--interval=1000000");
  g_autoptr (Harness) harness =
      harness_start (SOURCE " ! image/jpeg,framerate=30/1 ! " HARNESS_OUT);
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

  harness_expect (harness, GST_MESSAGE_WARNING, "gives 10 fps, though the pipeline asks for 30");
  g_assert_cmpuint (GST_BUFFER_DURATION (buffer), ==, GST_SECOND / 10);
  g_assert_cmpuint (GST_BUFFER_PTS (buffer) + gst_element_get_base_time (harness->src), ==,
      fixture_get_stamp (buffer));
}

/* The first buffer comes at once but is empty, and the next only after 6 s. */
static int
start_slowly (const ShimCall *call)
{
  static gint64 first;
  struct v4l2_buffer *buffer = call->argument;

  if (call->request != VIDIOC_DQBUF)
    return shim_pass (call);
  if (first != 0)
    return g_get_monotonic_time () < first + 6 * G_TIME_SPAN_SECOND ? EAGAIN : shim_pass (call);

  int number = shim_pass (call);
  if (number == 0) {
    first = g_get_monotonic_time ();
    buffer->flags |= V4L2_BUF_FLAG_ERROR;
    buffer->bytesused = 0;
  }
  return number;
}

static void
assert_waits_for_start (const char *options, ShimHook hook)
{
  G_GNUC_UNUSED g_autoptr (UsbCamera) camera = usb_camera_plug_alone (options);

  shim_install (hook);
  g_autoptr (Harness) harness = harness_start (SOURCE " reconnect=true timeout=500 ! " HARNESS_OUT);
  harness_skip (harness, 1);
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), ==, 1);
}

static void
test_slow_start (void)
{
  assert_waits_for_start ("--first-ms=11000", NULL);
}

static void
test_slow_start_after_a_bad_frame (void)
{
  assert_waits_for_start ("", start_slowly);
}

static void
test_absent_at_start (void)
{
  g_autoptr (Harness) harness =
      harness_start (SOURCE " reconnect=true contrast=99 ! videoconvert ! " HARNESS_OUT);
  int contrast = 0;

  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-disconnected");
  harness_expect (harness, GST_MESSAGE_WARNING, "webcam");
  for (guint i = 0; i < 2; i++) {
    G_GNUC_UNUSED g_autoptr (UsbCamera) camera = usb_camera_plug_alone ("");

    harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-reconnected");
    harness_skip (harness, 3);
    g_object_get (harness->src, "contrast", &contrast, NULL);
    g_assert_cmpint (contrast, ==, 99);
  }
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  for (guint i = 0; i < G_N_ELEMENTS (habits); i++) {
    g_autofree char *path = g_strconcat ("/webcams/habit/", habits[i].name, NULL);

    fixture_add_data (path, &habits[i], test_habit);
  }
  fixture_add ("/webcams/habit/exception", test_exception);
  fixture_add_data ("/webcams/pause/h264", &h264, test_pause);
  fixture_add_data ("/webcams/pause/h265", &h265, test_pause);
  fixture_add_data ("/webcams/skip-frames/h264", &h264, test_skip_frames);
  fixture_add_data ("/webcams/skip-frames/h265", &h265, test_skip_frames);
  fixture_add ("/webcams/choice", test_choice);
  fixture_add ("/webcams/other-rate", test_other_rate);
  fixture_add ("/webcams/reconnect/slow-start", test_slow_start);
  fixture_add (
      "/webcams/reconnect/slow-start-after-a-bad-frame", test_slow_start_after_a_bad_frame);
  fixture_add ("/webcams/reconnect/absent-at-start", test_absent_at_start);
  return g_test_run ();
}
