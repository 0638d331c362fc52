/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Readers and producers of a virtual camera that come, go and change their minds. */
#include "frames.h"

#include <linux/pinhole.h>

#define GREY(size, rate) "video/x-raw,format=GRAY8," size ",framerate=" rate
#define SMALL "width=32,height=16"
#define LARGE "width=64,height=32"

static Harness *
start_plain_producer (const char *caps, const char *pattern)
{
  Harness *producer = harness_start (
      "videotestsrc is-live=true pattern=%s ! %s ! pinholesink name=sink", pattern, caps);

  rig_wait_until (harness_stat (producer->sink, "frames") > 0);
  return producer;
}

static gboolean
pull_shows (Harness *reader, const char *caps, gboolean white)
{
  g_autoptr (GstSample) sample = harness_pull_until_caps (reader, caps);
  guint8 first = 0;

  gst_buffer_extract (gst_sample_get_buffer (sample), 0, &first, 1);
  return (first > 128) == white;
}

static void
test_fixed_caps_outlast_a_new_format (gconstpointer properties)
{
  const char *fixed = GREY (SMALL, "30/1");

  fixture_add_camera ("Changes", 10, 0);
  Harness *producer = start_plain_producer (fixed, "black");
  g_autoptr (Harness) reader =
      harness_start ("pinholesrc name=src device=" CAMERA " %s ! %s ! " HARNESS_OUT,
          (const char *) properties, fixed);
  g_assert_true (pull_shows (reader, fixed, FALSE));

  harness_free (producer);
  producer = start_plain_producer ("video/x-raw,format=RGB," LARGE ",framerate=10/1", "white");
  rig_wait_until (pull_shows (reader, fixed, TRUE));

  harness_free (producer);
  producer = start_plain_producer (fixed, "black");
  rig_wait_until (pull_shows (reader, fixed, FALSE));
  harness_skip (reader, 10);
  harness_assert_stat_text (reader->src, "io-mode", *(const char *) properties ? "mmap" : "lease");
  harness_free (producer);
}

/* The driver has no event for it. */
static void
test_ordinary_reader_follows_a_new_rate (void)
{
  fixture_add_camera ("Changes", 10, 0);
  Harness *producer = start_plain_producer (GREY (SMALL, "30/1"), "white");
  g_autoptr (Harness) reader = frames_start_reader ("io-mode=mmap");

  rig_wait_until (pull_shows (reader, GREY (SMALL, "30/1"), TRUE));
  harness_free (producer);
  producer = start_plain_producer (GREY (SMALL, "10/1"), "white");
  rig_wait_until (pull_shows (reader, GREY (SMALL, "10/1"), TRUE));
  harness_free (producer);
}

static void
test_late_reader_gets_the_latest_frame (gconstpointer properties)
{
  fixture_add_camera ("Changes", 10, 0);
  g_autoptr (Harness) producer = frames_start_producer (FRAME_CAPS, properties);

  frames_push (producer, frames_new (1, FRAME_BYTES));
  frames_push (producer, frames_new (2, FRAME_BYTES));
  rig_wait_until (harness_stat (producer->sink, "frames") == 2);
  fixture_ioctl (CAMERA_OUTPUT, PINHOLE_IOC_DRAIN, &(guint32){ 0 });

  g_autoptr (Harness) leasing = frames_start_reader ("");
  frames_expect (leasing, 2);
  harness_set_state (producer, GST_STATE_PAUSED);
  g_autoptr (Harness) copying = frames_start_reader ("io-mode=mmap");
  frames_expect (copying, 2);
  g_assert_cmpuint (harness_stat (producer->sink, "frames"), ==, 2);
}

static void
test_one_node (gconstpointer flags)
{
  fixture_add_camera (
      "Changes", 10, PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_SHARED | GPOINTER_TO_UINT (flags));
  g_autoptr (Harness) leasing = frames_start_reader ("");
  g_autoptr (Harness) producer = frames_start_producer (FRAME_CAPS, "");

  gst_sample_unref (frames_send (producer, leasing, frames_new (FRAMES_PRIMER, FRAME_BYTES)));
  g_autoptr (Harness) copying = frames_start_reader ("io-mode=mmap");
  for (guint number = 1; number <= 4; number++) {
    gst_sample_unref (frames_send (producer, leasing, frames_new (number, FRAME_BYTES)));
    frames_expect (copying, number);
  }

  rig_wait_until (harness_count_readers (producer) == 2);
  harness_assert_stat_text (leasing->src, "io-mode", "lease");
  harness_assert_stat_text (producer->sink, "io-mode", "dmabuf");
}

static void
test_odd_sizes (void)
{
  static const char *const formats[] = { "I420", "NV12", "YUY2", "Y42B", "P010_10LE", "RGB" };

  fixture_add_camera ("Changes", 10, 0);
  for (guint i = 0; i < G_N_ELEMENTS (formats); i++) {
    g_autofree char *caps =
        g_strdup_printf ("video/x-raw,format=%s,width=33,height=17,framerate=30/1", formats[i]);
    g_autoptr (Harness) model =
        harness_start ("videotestsrc pattern=colors ! %s ! " HARNESS_OUT, caps);
    G_GNUC_UNUSED g_autoptr (Harness) producer = start_plain_producer (caps, "colors");
    g_autoptr (Harness) reader = frames_start_reader ("");
    g_autoptr (GstSample) sent = harness_pull (model);
    g_autoptr (GstSample) got = harness_pull (reader);
    g_autoptr (GBytes) sent_pixels = harness_pixels (sent);
    g_autoptr (GBytes) got_pixels = harness_pixels (got);

    harness_assert_caps (got, caps);
    if (!g_bytes_equal (sent_pixels, got_pixels))
      g_error ("%s was changed on its way", formats[i]);
  }
}

static GMutex events_gate;

static int
hold_events_back (const ShimCall *call)
{
  struct v4l2_format output = { .type = V4L2_BUF_TYPE_VIDEO_OUTPUT };

  if (call->request == VIDIOC_DQEVENT &&
      shim_pass (&(ShimCall){ call->fd, VIDIOC_G_FMT, &output }) == 0)
    g_mutex_locker_free (g_mutex_locker_new (&events_gate));
  return shim_pass (call);
}

/* The sink hears of the reader only after it has sent it a frame. */
static void
test_served_reader_gets_no_repeat (void)
{
  fixture_add_camera ("Changes", 10, 0);
  shim_install (hold_events_back);
  g_autoptr (Harness) producer = frames_start_producer (FRAME_CAPS, "");

  frames_push (producer, frames_new (FRAMES_PRIMER, FRAME_BYTES));
  rig_wait_until (harness_stat (producer->sink, "frames") == 1);
  g_mutex_lock (&events_gate);
  g_autoptr (Harness) reader = frames_start_reader ("");
  gst_sample_unref (frames_send (producer, reader, frames_new (1, FRAME_BYTES)));
  g_mutex_unlock (&events_gate);

  rig_wait_until (harness_count_readers (producer) == 1);
  g_usleep (300 * G_TIME_SPAN_MILLISECOND);
  gst_sample_unref (frames_send (producer, reader, frames_new (2, FRAME_BYTES)));
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add_data ("/changes/fixed-caps/lease", "", test_fixed_caps_outlast_a_new_format);
  fixture_add_data (
      "/changes/fixed-caps/mmap", "io-mode=mmap", test_fixed_caps_outlast_a_new_format);
  fixture_add ("/changes/new-rate", test_ordinary_reader_follows_a_new_rate);
  fixture_add_data ("/changes/late-reader/auto", "", test_late_reader_gets_the_latest_frame);
  fixture_add_data (
      "/changes/late-reader/rw", "io-mode=rw", test_late_reader_gets_the_latest_frame);
  fixture_add_data ("/changes/one-node/both-ends", NULL, test_one_node);
  fixture_add_data ("/changes/one-node/exclusive", GUINT_TO_POINTER (PINHOLE_CAMERA_EXCLUSIVE_CAPS),
      test_one_node);
  fixture_add ("/changes/odd-sizes", test_odd_sizes);
  fixture_add ("/changes/served-reader", test_served_reader_gets_no_repeat);
  return g_test_run ();
}
