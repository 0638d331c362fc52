/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The part of a buffer that a device writes or shows, which outlasts the format it was set for. */
#include "fixture.h"

#include <sys/ioctl.h>

#define SOURCE "pinholesrc name=src input=HDMI"
#define SMALL "video/x-raw,format=GRAY8,width=640,height=360"
#define LARGE "video/x-raw,format=GRAY8,width=1280,height=720"
#define WHITE 6

static void
assert_selection (guint32 type, guint32 target, guint width, guint height)
{
  struct v4l2_selection selection = { type, target };
  const char *path = V4L2_TYPE_IS_OUTPUT (type) ? VIVID_OUTPUT : VIVID;

  g_assert_cmpint (fixture_ioctl (path, VIDIOC_G_SELECTION, &selection), ==, 0);
  g_assert_cmpuint (selection.r.width, ==, width);
  g_assert_cmpuint (selection.r.height, ==, height);
}

static void
do_nothing (GstElement *source, int fd, GstCaps *caps)
{
}

static void
compose_small (GstElement *source, int fd, GstCaps *caps)
{
  struct v4l2_selection selection = { V4L2_BUF_TYPE_VIDEO_CAPTURE, V4L2_SEL_TGT_COMPOSE,
    .r = { 0, 0, 640, 360 } };

  g_assert_no_errno (ioctl (fd, VIDIOC_S_SELECTION, &selection));
}

/* Returns whether the picture reaches the end of the frame. */
static gboolean
capture (const char *pipeline, GCallback prepare_format)
{
  g_autoptr (Harness) harness = harness_new ("%s ! " HARNESS_OUT, pipeline);
  guint8 last = 0;

  fixture_set_control (VIVID, VIVID_PATTERN, WHITE);
  if (prepare_format)
    g_signal_connect (harness->src, "prepare-format", prepare_format, NULL);
  harness_set_state (harness, GST_STATE_PLAYING);

  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
  gst_buffer_extract (buffer, gst_buffer_get_size (buffer) - 1, &last, 1);
  return last > 200;
}

static void
test_larger_frames_are_filled (gconstpointer prepare_format)
{
  g_assert_true (capture (SOURCE " ! " SMALL, NULL));
  g_assert_true (capture (SOURCE " ! " LARGE, (GCallback) prepare_format));
}

/* The second time, the handler asks for what is there already. */
static void
test_area_of_a_handler_stays (void)
{
  g_assert_true (capture (SOURCE " ! " LARGE, NULL));
  for (guint i = 0; i < 2; i++) {
    g_assert_false (capture (SOURCE " ! " LARGE, G_CALLBACK (compose_small)));
    assert_selection (V4L2_BUF_TYPE_VIDEO_CAPTURE, V4L2_SEL_TGT_COMPOSE, 640, 360);
  }
  g_assert_true (capture (SOURCE " ! " LARGE, G_CALLBACK (do_nothing)));
}

static void
test_crop_stays_without_a_scaler (void)
{
  fixture_set_control (VIVID, VIVID_CAPTURE_SCALER, FALSE);
  g_assert_false (capture (SOURCE " crop-right=640 crop-bottom=360 ! " LARGE, NULL));
  assert_selection (V4L2_BUF_TYPE_VIDEO_CAPTURE, V4L2_SEL_TGT_CROP, 640, 360);
}

static void
show (const char *caps)
{
  g_autoptr (Harness) harness =
      harness_start ("videotestsrc num-buffers=1 ! %s ! pinholesink device=" VIVID_OUTPUT, caps);

  harness_expect (harness, GST_MESSAGE_EOS, NULL);
}

static void
test_larger_frames_are_shown_whole (void)
{
  show (SMALL);
  show (LARGE);
  assert_selection (V4L2_BUF_TYPE_VIDEO_OUTPUT, V4L2_SEL_TGT_CROP, 1280, 720);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add_data ("/area/source/filled", NULL, test_larger_frames_are_filled);
  fixture_add_data ("/area/source/idle-handler", do_nothing, test_larger_frames_are_filled);
  fixture_add ("/area/source/handler", test_area_of_a_handler_stays);
  fixture_add ("/area/source/no-scaler", test_crop_stays_without_a_scaler);
  fixture_add ("/area/sink", test_larger_frames_are_shown_whole);
  return g_test_run ();
}
