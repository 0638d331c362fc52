/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What ordinary programs get from pinholesink, through a Pinhole camera and through v4l2loopback.
 */
#include "frames.h"

#define LOOPBACK "/dev/video40"
#define WHITE 235
/* No whole number of pages. */
#define LIVE_WHITE                                                                                 \
  "videotestsrc is-live=true pattern=white ! "                                                     \
  "video/x-raw,format=I420,width=70,height=48,framerate=30/1"

/* Setting the state again fails the test with the text of any error. */
static void
await_frames (Harness *producer)
{
  rig_wait_until (harness_stat (producer->sink, "frames") > 4 ||
      harness_count_messages (producer, GST_MESSAGE_ERROR, NULL) > 0);
  harness_set_state (producer, GST_STATE_PLAYING);
}

static Harness *
start_producing (const char *upstream, const char *properties)
{
  Harness *producer =
      harness_start ("%s ! pinholesink name=sink sync=false %s", upstream, properties);

  await_frames (producer);
  return producer;
}

/* ffmpeg goes on for ever if it rejects every frame. */
static void
assert_ffmpeg_reads_white (const char *path, gsize width, gsize height)
{
  g_autofree guint8 *pixels = NULL;
  gsize size = 0;

  rig_run ("timeout -s KILL %u ffmpeg -v error -xerror -nostdin -probesize 32 -f v4l2 -i %s "
           "-frames:v 3 -vf extractplanes=y -f rawvideo -y /tmp/luma",
      RIG_PATIENCE_SECONDS, path);
  g_assert_true (g_file_get_contents ("/tmp/luma", (char **) &pixels, &size, NULL));
  g_assert_cmpuint (size, ==, 3 * width * height);
  for (gsize i = 0; i < size; i++)
    g_assert_cmpuint (pixels[i], ==, WHITE);
}

static guint8
read_first_byte (const char *path, const char *conversion)
{
  g_autoptr (Harness) reader =
      harness_start ("pinholesrc device=%s ! %s " HARNESS_OUT, path, conversion);
  guint8 byte = 0;

  harness_skip (reader, 2);

  g_autoptr (GstBuffer) buffer = harness_pull_buffer (reader);
  gst_buffer_extract (buffer, 0, &byte, 1);
  return byte;
}

static void
load_loopback (const char *suite, const char *parameters)
{
  rig_run ("rmmod v4l2loopback 2>/dev/null; insmod $PINHOLE_CACHE_DIR/v4l2loopback-$(uname "
           "-r)/%s.ko video_nr=40 %s",
      suite, parameters);
}

static void
run_twice (const char *io_mode)
{
  g_autofree char *properties = g_strdup_printf ("device=" LOOPBACK " io-mode=%s", io_mode);

  g_test_message ("io-mode=%s", io_mode);
  for (guint run = 0; run < 2; run++) {
    g_autoptr (Harness) producer = start_producing (LIVE_WHITE, properties);

    harness_assert_stat_text (
        producer->sink, "io-mode", g_str_equal (io_mode, "auto") ? "rw" : io_mode);
    if (run == 1) {
      assert_ffmpeg_reads_white (LOOPBACK, 70, 48);
      continue;
    }
    /* The same element must be able to start again too. */
    harness_set_state (producer, GST_STATE_READY);
    harness_set_state (producer, GST_STATE_PLAYING);
    await_frames (producer);
  }
}

static void
test_loopback_release (gconstpointer suite)
{
  static const char *const io_modes[] = { "auto", "mmap", "rw" };

  for (guint i = 0; i < 2 * G_N_ELEMENTS (io_modes); i++) {
    load_loopback (suite, i % 2 ? "exclusive_caps=1" : "exclusive_caps=0");
    run_twice (io_modes[i / 2]);
  }

  Harness *producer = start_producing (LIVE_WHITE, "device=" LOOPBACK);
  g_assert_cmpuint (read_first_byte (LOOPBACK, ""), ==, WHITE);
  harness_free (producer);
  rig_run ("rmmod v4l2loopback");
}

/* v4l2loopback has formats with alpha only under their old fourccs, and a muxer states no size. */
static void
test_loopback_formats (gconstpointer suite)
{
  static const struct {
    const char *upstream;
    guint32 fourcc;
  } cases[] = {
    { "videotestsrc is-live=true ! video/x-raw,format=ARGB,width=64,height=48",
        V4L2_PIX_FMT_RGB32 },
    { "videotestsrc is-live=true ! video/x-raw,format=GRAY8,width=188,height=7 ! capssetter "
      "replace=true join=false caps=video/mpegts,systemstream=true,packetsize=188",
        V4L2_PIX_FMT_MPEG },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    struct v4l2_format format = { V4L2_BUF_TYPE_VIDEO_CAPTURE };

    load_loopback (suite, "");

    Harness *producer = start_producing (cases[i].upstream, "device=" LOOPBACK);
    g_assert_cmpint (fixture_ioctl (LOOPBACK, VIDIOC_G_FMT, &format), ==, 0);
    g_assert_cmphex (format.fmt.pix.pixelformat, ==, cases[i].fourcc);
    harness_free (producer);
  }
  rig_run ("rmmod v4l2loopback");
}

/* v4l2loopback goes on writing into the buffer that a reader holds. */
static void
test_held_frame (gconstpointer parameters)
{
  load_loopback ("bookworm", parameters);

  Harness *producer = frames_start_producer (FRAME_CAPS, "device=" LOOPBACK);
  frames_push (producer, frames_new (FRAMES_PRIMER, FRAME_BYTES));
  rig_wait_until (harness_stat (producer->sink, "frames") == 1);

  Harness *reader = harness_start ("pinholesrc name=src device=" LOOPBACK " ! " HARNESS_OUT);
  rig_wait_until (harness_stat (reader->src, "buffers") > 0);
  GstSample *held = frames_send (producer, reader, frames_new (1, FRAME_BYTES));

  shim_install (NULL);
  for (guint number = 2; number <= 12; number++)
    gst_sample_unref (frames_send (producer, reader, frames_new (number, FRAME_BYTES)));
  g_assert_cmpuint (frames_identify (gst_sample_get_buffer (held)), ==, 1);
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), ==, 0);

  gst_sample_unref (held);
  harness_free (reader);
  harness_free (producer);
  rig_run ("rmmod v4l2loopback");
}

static void
test_unpadded_rows (gconstpointer format)
{
  g_autofree char *upstream = g_strdup_printf (
      "videotestsrc is-live=true pattern=white ! video/x-raw,format=%s,width=854,height=48",
      (const char *) format);

  fixture_add_camera ("Rows", 10, 0);

  G_GNUC_UNUSED g_autoptr (Harness) producer = start_producing (upstream, "");
  assert_ffmpeg_reads_white (CAMERA, 854, 48);
}

static void
test_full_range (void)
{
  const char *decoded =
      "videotestsrc is-live=true pattern=black ! video/x-raw,format=I420,width=64,height=48 ! "
      "jpegenc quality=100 ! jpegdec";

  fixture_add_camera ("Range", 10, 0);

  /* jpegenc takes the 16 of that black as it is, and in a JPEG that is grey. */
  G_GNUC_UNUSED g_autoptr (Harness) producer = start_producing (decoded, "");
  g_assert_cmpuint (read_first_byte (CAMERA, "videoconvert ! video/x-raw,format=RGB !"), >=, 14);
}

static void
assert_camera_format (guint32 fourcc, guint32 width)
{
  struct v4l2_format format = { V4L2_BUF_TYPE_VIDEO_OUTPUT };

  g_assert_cmpint (fixture_ioctl (CAMERA_OUTPUT, VIDIOC_G_FMT, &format), ==, 0);
  g_assert_cmphex (format.fmt.pix.pixelformat, ==, fourcc);
  g_assert_cmpuint (format.fmt.pix.width, ==, width);
}

static void
assert_ends_on (const char *upstream, const char *properties, guint32 fourcc, guint32 width)
{
  G_GNUC_UNUSED g_autoptr (Harness) producer = start_producing (upstream, properties);

  assert_camera_format (fourcc, width);
}

#define SOURCE(fields) "videotestsrc ! video/x-raw,width=64,height=48" fields

static void
test_format_left_free (void)
{
  fixture_add_camera ("Free", 10, 0);
  assert_ends_on ("videotestsrc", "", V4L2_PIX_FMT_YUYV, 320);
  assert_ends_on (SOURCE (""), "", V4L2_PIX_FMT_YUYV, 64);
  assert_ends_on (SOURCE (",format=BGRx ! videoconvert"), "", V4L2_PIX_FMT_YUYV, 64);
  assert_ends_on (SOURCE (",format=NV12 ! videoconvert"), "", V4L2_PIX_FMT_NV12, 64);
  assert_ends_on (
      SOURCE (",format=GRAY8 ! capsfilter caps=video/x-raw,width=64"), "", V4L2_PIX_FMT_GREY, 64);
  assert_ends_on (SOURCE (" ! videoconvert ! video/x-raw,format=GRAY8"), "", V4L2_PIX_FMT_GREY, 64);
  assert_ends_on (SOURCE (" ! jpegenc ! queue"), "", V4L2_PIX_FMT_MJPEG, 64);
}

static void
test_playbin (void)
{
  fixture_add_camera ("Player", 10, 0);
  rig_run ("ffmpeg -v error -nostdin -f lavfi -i testsrc2=64x48:30:1 -c:v libx264 -preset "
           "ultrafast -pix_fmt yuv444p -y /tmp/film.mkv");

  g_autoptr (Harness) player =
      harness_new ("playbin uri=file:///tmp/film.mkv video-sink=pinholesink");
  for (guint run = 0; run < 2; run++) {
    harness_set_state (player, GST_STATE_PAUSED);
    gst_element_get_state (player->pipeline, NULL, NULL, RIG_PATIENCE_SECONDS * GST_SECOND);
    harness_set_state (player, GST_STATE_PAUSED);
    assert_camera_format (V4L2_PIX_FMT_YUYV, 64);
    harness_set_state (player, GST_STATE_READY);
  }
}

static void
test_pixel_aspect (void)
{
  const char *upstream =
      SOURCE (",format=I420,pixel-aspect-ratio=2/1 ! videoscale ! video/x-raw,height=48");

  fixture_add_camera ("Aspect", 10, 0);
  assert_ends_on (upstream, "", V4L2_PIX_FMT_YUV420, 64);
  assert_ends_on (upstream, "pixel-aspect-ratio=1/1", V4L2_PIX_FMT_YUV420, 128);
  assert_ends_on (
      upstream, "pixel-aspect-ratio=1/1 force-aspect-ratio=false", V4L2_PIX_FMT_YUV420, 64);
}

static int
round_width_up (const ShimCall *call)
{
  struct v4l2_pix_format *format = &((struct v4l2_format *) call->argument)->fmt.pix;

  if (call->request == VIDIOC_S_FMT || call->request == VIDIOC_TRY_FMT) {
    format->width = GST_ROUND_UP_16 (format->width);
    format->bytesperline = 0;
  }
  return shim_pass (call);
}

static void
test_rounded_size (void)
{
  struct v4l2_selection shown = { V4L2_BUF_TYPE_VIDEO_OUTPUT, V4L2_SEL_TGT_CROP };

  shim_install (round_width_up);

  G_GNUC_UNUSED g_autoptr (Harness) producer = start_producing (
      "videotestsrc ! video/x-raw,format=YUY2,width=360,height=288", "device=" VIVID_OUTPUT);
  g_assert_cmpint (fixture_ioctl (VIVID_OUTPUT, VIDIOC_G_SELECTION, &shown), ==, 0);
  g_assert_cmpuint (shown.r.width, ==, 360);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add_data ("/readers/unpadded-rows/I420", "I420", test_unpadded_rows);
  fixture_add_data ("/readers/unpadded-rows/NV12", "NV12", test_unpadded_rows);
  fixture_add ("/readers/full-range", test_full_range);
  fixture_add ("/readers/format-left-free", test_format_left_free);
  fixture_add ("/readers/playbin", test_playbin);
  fixture_add ("/readers/pixel-aspect", test_pixel_aspect);
  fixture_add ("/readers/rounded-size", test_rounded_size);
  fixture_add_data ("/readers/v4l2loopback/0.15", "trixie", test_loopback_release);
  fixture_add_data ("/readers/v4l2loopback/formats", "trixie", test_loopback_formats);
  /* The older releases are built for Linux 6.1 only. */
  if (!rig_kernel_is_at_least (6, 12)) {
    fixture_add_data ("/readers/v4l2loopback/0.12", "bookworm", test_loopback_release);
    fixture_add_data ("/readers/v4l2loopback/0.13", "bookworm-backports", test_loopback_release);
    fixture_add_data ("/readers/v4l2loopback/formats-0.12", "bookworm", test_loopback_formats);
    fixture_add_data ("/readers/v4l2loopback/held-frame", "", test_held_frame);
    /* With few buffers, a held frame may be a copy for that reason alone. */
    fixture_add_data ("/readers/v4l2loopback/held-frame-of-many", "max_buffers=8", test_held_frame);
  }
  return g_test_run ();
}
