/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Controls tied to frames, cache hints, early preparation and mbus-code. */
#include "harness.h"
#include "shim.h"

#include <linux/dma-buf.h>
#include <linux/media-bus-format.h>

/* Three instances of vivid, each with a camera and an output. To demand requests takes 3: vivid
 * keeps only the lowest bit for supporting them, and so fails to load with the documented 2. */
#define INSTANCES "n_devs=3 node_types=0x101,0x101,0x101 supports_requests=1,3,0 cache_hints=1,0,0"
#define WITH_HINTS "device=/dev/video0"
#define DEMANDING "device=/dev/video2"
#define DEMANDING_OUTPUT "device=/dev/video3"
#define WITH_NEITHER "device=/dev/video4"

#define SMALL "video/x-raw,format=YUY2,width=320,height=180,framerate=30/1"
#define CACHE_HINTS (V4L2_BUF_FLAG_NO_CACHE_INVALIDATE | V4L2_BUF_FLAG_NO_CACHE_CLEAN)
#define NEUTRAL_BRIGHTNESS 128

/* Atomic: successful calls, by the flags that the driver answered with. */
static struct {
  int hinted;
  int unhinted;
  int in_request;
  int prepared;
} seen;

static int
count_flags (const ShimCall *call)
{
  const struct v4l2_buffer *buffer = call->argument;
  guint32 asked = call->request == VIDIOC_QBUF ? buffer->flags : 0;
  int number = shim_pass (call);

  if (number == 0 && call->request == VIDIOC_QBUF) {
    g_atomic_int_add (&seen.hinted, (asked & CACHE_HINTS) == CACHE_HINTS);
    g_atomic_int_add (&seen.unhinted, (asked & CACHE_HINTS) == 0);
    g_atomic_int_add (&seen.in_request, (buffer->flags & V4L2_BUF_FLAG_IN_REQUEST) != 0);
  } else if (number == 0 && call->request == VIDIOC_PREPARE_BUF) {
    g_atomic_int_add (&seen.prepared, (buffer->flags & V4L2_BUF_FLAG_PREPARED) != 0);
  }
  return number;
}

static Harness *
open_camera (const char *properties)
{
  Harness *harness = harness_new ("pinholesrc name=src %s ! " SMALL " ! " HARNESS_OUT, properties);

  memset (&seen, 0, sizeof seen);
  shim_install (count_flags);
  harness_set_state (harness, GST_STATE_READY);
  return harness;
}

static guint64
queue_control (Harness *harness, const char *name, int value)
{
  g_autoptr (GstStructure) controls = gst_structure_new ("c", name, G_TYPE_INT, value, NULL);
  guint64 id = 0;

  g_signal_emit_by_name (harness->src, "queue-controls", controls, &id);
  return id;
}

/* 0 for a frame that came with no controls. */
static guint64
get_request (GstBuffer *buffer)
{
  guint64 id = 0;

  gst_structure_get_uint64 (harness_frame_meta (buffer), "request", &id);
  return id;
}

/* The last of vivid's colour bars is black, and rises with the brightness. */
static void
assert_brightness (GstBuffer *buffer, int expected)
{
  g_autoptr (GstStructure) controls = NULL;
  int reported = 0;
  guint8 luma = 0;

  gst_structure_get (harness_frame_meta (buffer), "controls", GST_TYPE_STRUCTURE, &controls, NULL);
  g_assert_true (controls && gst_structure_get_int (controls, "brightness", &reported));
  g_assert_cmpint (reported, ==, expected);
  gst_buffer_extract (buffer, gst_buffer_get_size (buffer) - 2, &luma, 1);
  g_assert_cmpfloat_with_epsilon (luma, 16 + expected - NEUTRAL_BRIGHTNESS, 2.5);
}

static void
assert_requests (Harness *harness)
{
  guint64 ids[10];

  for (guint i = 0; i < G_N_ELEMENTS (ids); i++)
    ids[i] = queue_control (harness, "brightness", i % 2 ? 220 : 150);
  harness_set_state (harness, GST_STATE_PLAYING);

  for (guint i = 0; i < G_N_ELEMENTS (ids); i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

    g_assert_cmpuint (ids[i], >, i ? ids[i - 1] : 0);
    g_assert_cmpuint (get_request (buffer), ==, ids[i]);
    assert_brightness (buffer, i % 2 ? 220 : 150);
  }

  g_autoptr (GstBuffer) after = harness_pull_buffer (harness);
  g_assert_cmpuint (get_request (after), ==, 0);
  g_assert_false (gst_structure_has_field (harness_frame_meta (after), "controls"));
  g_assert_cmpint (g_atomic_int_get (&seen.in_request), >, G_N_ELEMENTS (ids));
}

static void
assert_requests_with (const char *properties)
{
  g_autoptr (Harness) harness = open_camera (properties);

  assert_requests (harness);
}

static void
test_alternate_brightness (void)
{
  guint descriptors = 0;

  assert_requests_with (WITH_HINTS);
  descriptors = rig_count_descriptors ();
  assert_requests_with (WITH_HINTS " io-mode=userptr");
  assert_requests_with (DEMANDING " io-mode=mmap");
  g_assert_cmpuint (rig_count_descriptors (), ==, descriptors);
}

static int
pad_lines (const ShimCall *call)
{
  if (call->request == VIDIOC_S_FMT)
    ((struct v4l2_format *) call->argument)->fmt.pix.bytesperline = 1024;
  return count_flags (call);
}

/* The device's buffer, with its request, goes back as soon as it is copied. */
static void
test_repacked (void)
{
  g_autoptr (Harness) harness = open_camera (WITH_HINTS);

  shim_install (pad_lines);
  assert_requests (harness);
  harness_assert_stat_text (harness->src, "copy-reason", "layout");
}

static gboolean
pull_requested (Harness *harness, GstBuffer **buffer)
{
  gst_clear_buffer (buffer);
  *buffer = harness_pull_buffer (harness);
  return get_request (*buffer) != 0;
}

static void
test_while_playing (void)
{
  g_autoptr (Harness) harness = open_camera (WITH_HINTS);
  g_autoptr (GstBuffer) buffer = NULL;

  harness_set_state (harness, GST_STATE_PLAYING);
  harness_skip (harness, 2);
  g_assert_cmpint (g_atomic_int_get (&seen.in_request), ==, 0);

  for (int brightness = 140; brightness <= 200; brightness += 30) {
    guint64 id = queue_control (harness, "brightness", brightness);

    rig_wait_until (pull_requested (harness, &buffer));
    g_assert_cmpuint (get_request (buffer), ==, id);
    assert_brightness (buffer, brightness);
  }
  /* Only the first set needs a new stream. */
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), ==, 2);
}

static void
test_demanded (void)
{
  g_autoptr (Harness) camera = open_camera (DEMANDING);

  harness_set_state (camera, GST_STATE_PLAYING);
  for (guint i = 0; i < 8; i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (camera);

    g_assert_cmpuint (gst_buffer_get_size (buffer), ==, 320 * 180 * 2);
  }
  harness_set_state (camera, GST_STATE_NULL);
  g_assert_cmpint (g_atomic_int_get (&seen.in_request), >=, 8);

  g_atomic_int_set (&seen.in_request, 0);
  g_autoptr (Harness) output =
      harness_start ("videotestsrc num-buffers=8 ! video/x-raw,format=YUY2,width=320,height=180 ! "
                     "pinholesink name=sink sync=false " DEMANDING_OUTPUT);
  harness_expect (output, GST_MESSAGE_EOS, NULL);
  g_assert_cmpuint (harness_stat (output->sink, "frames"), ==, 8);
  g_assert_cmpint (g_atomic_int_get (&seen.in_request), ==, 8);
}

static void
test_refusals (void)
{
  static const char *const cases[][3] = {
    { WITH_NEITHER, "brightness", "/dev/video4 cannot tie controls to a frame" },
    { WITH_HINTS " io-mode=rw", "brightness", "not in this io-mode" },
    { WITH_HINTS, "sparkle", "has no control “sparkle”" },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Harness) harness = open_camera (cases[i][0]);

    g_assert_cmpuint (queue_control (harness, cases[i][1], 1), ==, 0);
    harness_expect (harness, GST_MESSAGE_WARNING, cases[i][2]);
    harness_set_state (harness, GST_STATE_PLAYING);
    harness_skip (harness, 1);
  }
}

static void
test_cache_hints (void)
{
  g_autoptr (Harness) harness = open_camera (WITH_HINTS);

  for (int i = 0; i < 16; i++)
    queue_control (harness, "brightness", 130 + 6 * i);
  harness_set_state (harness, GST_STATE_PLAYING);
  harness_skip (harness, 8);
  g_assert_cmpint (g_atomic_int_get (&seen.hinted), >=, 8);
  g_assert_cmpint (g_atomic_int_get (&seen.unhinted), ==, 0);
  g_assert_cmpuint (shim_count (DMA_BUF_IOCTL_SYNC), ==, 0);

  /* These were queued with the hints, in buffers that have held other pictures. */
  for (int i = 8; i < 16; i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
    guint syncs = shim_count (DMA_BUF_IOCTL_SYNC);

    assert_brightness (buffer, 130 + 6 * i);
    g_assert_cmpuint (shim_count (DMA_BUF_IOCTL_SYNC), >, syncs);
  }

  int hinted = g_atomic_int_get (&seen.hinted);
  harness_skip (harness, 4);
  g_assert_cmpint (g_atomic_int_get (&seen.hinted), ==, hinted);
  g_assert_cmpint (g_atomic_int_get (&seen.unhinted), >=, 8);
}

/* A plain mapping is never synced, so there the driver has to do it. */
static void
test_no_cache_hints (void)
{
  static const char *const cases[] = { WITH_HINTS " io-mode=mmap", WITH_NEITHER };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Harness) harness = open_camera (cases[i]);

    harness_set_state (harness, GST_STATE_PLAYING);
    harness_skip (harness, 2);
    g_assert_cmpint (g_atomic_int_get (&seen.hinted), ==, 0);
    g_assert_cmpint (g_atomic_int_get (&seen.unhinted), >=, 2);
  }
}

static void
test_prepare (void)
{
  g_autoptr (Harness) harness = open_camera (WITH_NEITHER " io-mode=userptr buffers=5");

  harness_set_state (harness, GST_STATE_PAUSED);
  rig_wait_until (g_atomic_int_get (&seen.prepared) == 5);
  g_assert_cmpuint (shim_count (VIDIOC_QBUF), ==, 0);

  harness_set_state (harness, GST_STATE_PLAYING);
  harness_skip (harness, 6);
  g_assert_cmpuint (shim_count (VIDIOC_PREPARE_BUF), ==, 5);
}

/* A node that can store a grey bus as GREY alone, and knows no other bus. */
static int
serve_media_controller (const ShimCall *call)
{
  struct v4l2_fmtdesc *entry = call->argument;

  if (call->request == VIDIOC_ENUM_FMT && entry->mbus_code != 0) {
    entry->pixelformat = V4L2_PIX_FMT_GREY;
    return entry->mbus_code == MEDIA_BUS_FMT_Y8_1X8 && entry->index == 0 ? 0 : EINVAL;
  }

  int number = shim_pass (call);
  if (call->request == VIDIOC_QUERYCAP)
    ((struct v4l2_capability *) call->argument)->device_caps |= V4L2_CAP_IO_MC;
  return number;
}

static int
forbid_mbus_code (const ShimCall *call)
{
  if (call->request == VIDIOC_ENUM_FMT)
    g_assert_cmpuint (((struct v4l2_fmtdesc *) call->argument)->mbus_code, ==, 0);
  return shim_pass (call);
}

static Harness *
new_with_mbus_code (ShimHook hook, guint code)
{
  shim_install (hook);
  return harness_new ("pinholesrc " WITH_NEITHER " mbus-code=%u ! "
                      "video/x-raw,width=320,height=180,framerate=30/1 ! " HARNESS_OUT,
      code);
}

static void
assert_format_for_bus (ShimHook hook, guint code, const char *caps)
{
  g_autoptr (Harness) harness = new_with_mbus_code (hook, code);

  harness_set_state (harness, GST_STATE_PLAYING);
  g_autoptr (GstSample) sample = harness_pull (harness);
  harness_assert_caps (sample, caps);
}

static void
test_mbus_code (void)
{
  assert_format_for_bus (serve_media_controller, 0, "video/x-raw,format=YUY2");
  assert_format_for_bus (serve_media_controller, MEDIA_BUS_FMT_Y8_1X8, "video/x-raw,format=GRAY8");
  assert_format_for_bus (forbid_mbus_code, MEDIA_BUS_FMT_Y8_1X8, "video/x-raw,format=YUY2");

  g_autoptr (Harness) harness = new_with_mbus_code (serve_media_controller, MEDIA_BUS_FMT_Y10_1X10);
  g_autofree char *error = harness_await_error (harness);
  rig_assert_contains (error, "/dev/video4");
  rig_assert_contains (error, "“mbus-code”");
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  rig_unload_all ();
  rig_load ("vivid", INSTANCES);

  g_test_add_func ("/requests/alternate-brightness", test_alternate_brightness);
  g_test_add_func ("/requests/repacked", test_repacked);
  g_test_add_func ("/requests/while-playing", test_while_playing);
  g_test_add_func ("/requests/demanded", test_demanded);
  g_test_add_func ("/requests/refusals", test_refusals);
  g_test_add_func ("/hints/cache", test_cache_hints);
  g_test_add_func ("/hints/withheld", test_no_cache_hints);
  g_test_add_func ("/hints/prepare", test_prepare);
  g_test_add_func ("/media-controller/mbus-code", test_mbus_code);
  return g_test_run ();
}
