/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From pinholesink through the driver to pinholesrc, with nothing lost on the way. */
#include "frames.h"

#include <linux/pinhole.h>

/* The frame that a sink sends again for a late reader has the present time, and an older stamp
 * cannot follow it. */
#define NO_REPEAT "enable-last-sample=false"

/* A first frame sets the format, and keeps the placeholders away from the reader that follows. */
static Harness *
start_primed_producer (const char *caps, const char *properties, gsize size)
{
  Harness *producer = frames_start_producer (caps, properties);

  frames_push (producer, frames_new (FRAMES_PRIMER, size));
  rig_wait_until (harness_stat (producer->sink, "frames") == 1);
  fixture_ioctl (CAMERA_OUTPUT, PINHOLE_IOC_DRAIN, &(guint32){ 0 });
  return producer;
}

static void
test_every_io_mode (gconstpointer flags)
{
  static const char *const modes[] = { "auto", "rw", "mmap", "userptr", "dmabuf", "dmabuf-import" };

  fixture_add_camera ("Loop", 10, GPOINTER_TO_UINT (flags));
  for (guint i = 0; i < G_N_ELEMENTS (modes); i++) {
    g_autofree char *property = g_strconcat ("io-mode=", modes[i], NULL);
    g_autoptr (Harness) producer = start_primed_producer (FRAME_CAPS, property, FRAME_BYTES);
    g_autoptr (Harness) leasing = frames_start_reader ("");
    g_autoptr (Harness) copying = frames_start_reader ("io-mode=mmap");

    for (guint number = 1; number <= 8; number++) {
      gst_sample_unref (frames_send (producer, leasing, frames_new (number, FRAME_BYTES)));
      frames_expect (copying, number);
    }
    frames_end (producer);
    harness_assert_stat_text (producer->sink, "io-mode", i == 0 ? "dmabuf" : modes[i]);
    harness_assert_stat_text (leasing->src, "io-mode", "lease");
    g_assert_cmpuint (harness_stat (producer->sink, "frames"), ==, 9);
  }
}

static void
add_capture_metadata (GstBuffer *buffer, GstClockTime stamp)
{
  g_autoptr (GstCaps) clock = gst_caps_new_empty_simple ("timestamp/x-system-monotonic");
  GstCustomMeta *meta = gst_buffer_add_custom_meta (buffer, "PinholeFrameMeta");

  gst_structure_set (
      gst_custom_meta_get_structure (meta), "timecode-user-bits", G_TYPE_UINT, 0xdeadbeef, NULL);
  gst_buffer_add_reference_timestamp_meta (buffer, clock, stamp, GST_CLOCK_TIME_NONE);
  gst_buffer_add_video_time_code_meta_full (
      buffer, 30000, 1001, NULL, GST_VIDEO_TIME_CODE_FLAGS_DROP_FRAME, 23, 59, 58, 29, 0);
}

static void
test_metadata (gconstpointer reader_properties)
{
  fixture_add_camera ("Loop", 10, 0);
  g_autoptr (Harness) producer = start_primed_producer (FRAME_CAPS
      ",colorimetry=1:3:5:1,interlace-mode=interleaved,field-order=bottom-field-first",
      NO_REPEAT, FRAME_BYTES);
  g_autoptr (Harness) reader = frames_start_reader (reader_properties);
  GstClockTime stamp = (GstClockTime) g_get_monotonic_time () * 1000;
  GstBuffer *sent = frames_new (1, FRAME_BYTES);

  add_capture_metadata (sent, stamp);
  g_autoptr (GstSample) sample = frames_send (producer, reader, sent);
  GstBuffer *buffer = gst_sample_get_buffer (sample);
  g_autofree char *timecode =
      gst_video_time_code_to_string (&gst_buffer_get_video_time_code_meta (buffer)->tc);

  harness_assert_caps (sample,
      FRAME_CAPS ",colorimetry=1:3:5:1,interlace-mode=interleaved,field-order=bottom-field-first");
  g_assert_cmpuint (fixture_get_stamp (buffer), ==, stamp);
  g_assert_cmpstr (timecode, ==, "23:59:58;29");
  g_assert_cmphex (harness_frame_number (buffer, "timecode-user-bits"), ==, 0xdeadbeef);

  GstBuffer *damaged = frames_new (2, FRAME_BYTES);
  GST_BUFFER_FLAG_SET (damaged, GST_BUFFER_FLAG_CORRUPTED);
  frames_push (producer, damaged);
  gst_sample_unref (frames_send (producer, reader, frames_new (3, FRAME_BYTES)));
  g_assert_cmpuint (harness_stat (reader->src, "corrupt"), ==, 1);
}

static void
test_alternate_fields (void)
{
  const char *caps =
      "video/x-raw(format:Interlaced),format=GRAY8,width=64,height=32,framerate=25/1,"
      "interlace-mode=alternate";

  fixture_add_camera ("Loop", 10, 0);
  g_autoptr (Harness) producer = start_primed_producer (caps, "", 1024);
  g_autoptr (Harness) reader = frames_start_reader ("");

  for (guint number = 1; number <= 4; number++) {
    GstBuffer *field = frames_new (number, 1024);

    GST_BUFFER_FLAG_SET (
        field, number % 2 ? GST_VIDEO_BUFFER_FLAG_BOTTOM_FIELD : GST_VIDEO_BUFFER_FLAG_TOP_FIELD);
    g_autoptr (GstSample) sample = frames_send (producer, reader, field);
    harness_assert_caps (sample, caps);
    g_assert_cmpint (
        GST_VIDEO_BUFFER_IS_BOTTOM_FIELD (gst_sample_get_buffer (sample)), ==, (int) number % 2);
  }
}

static GstClockTime stamp_queued;

/* Our driver replaces a stamp that it does not believe, so a reader cannot tell a wrong one. */
static int
note_stamp (const ShimCall *call)
{
  const struct v4l2_buffer *buffer = call->argument;

  if (call->request == VIDIOC_QBUF && V4L2_TYPE_IS_OUTPUT (buffer->type))
    stamp_queued = GST_TIMEVAL_TO_TIME (buffer->timestamp);
  return shim_pass (call);
}

static void
test_pts_from_zero (void)
{
  fixture_add_camera ("Loop", 10, 0);
  shim_install (note_stamp);
  g_autoptr (Harness) producer = start_primed_producer (FRAME_CAPS, NO_REPEAT, FRAME_BYTES);
  frames_await_preroll (producer);
  GstClockTime began = gst_element_get_base_time (producer->pipeline);
  g_autoptr (Harness) reader = frames_start_reader ("");

  for (guint number = 1; number <= 2; number++) {
    GstBuffer *buffer = frames_new (number, FRAME_BYTES);
    GstClockTime pushed = gst_util_get_timestamp ();

    GST_BUFFER_PTS (buffer) = number == 1 ? 0 : 3600 * GST_SECOND;
    g_autoptr (GstSample) sample = frames_send (producer, reader, buffer);
    g_assert_cmpuint (fixture_get_stamp (gst_sample_get_buffer (sample)), >=, began / 1000 * 1000);
    g_assert_cmpuint (
        fixture_get_stamp (gst_sample_get_buffer (sample)), <=, gst_util_get_timestamp ());

    /* The first was due at the start. The second is not due yet, and gets the present. */
    g_assert_cmpuint (stamp_queued, >=, (number == 1 ? began : pushed) / 1000 * 1000);
    g_assert_cmpuint (stamp_queued, <=, number == 1 ? began : gst_util_get_timestamp ());
  }
}

static void
test_frame_types (void)
{
  static const char *const types[] = { "key", "p", "b" };

  fixture_add_camera ("Loop", 10, 0);
  g_autoptr (Harness) producer = start_primed_producer (
      "video/x-h264,stream-format=byte-stream,alignment=au,width=64,height=32,framerate=30/1", "",
      10);
  g_autoptr (Harness) reader = frames_start_reader ("");

  for (guint i = 0; i < G_N_ELEMENTS (types); i++) {
    GstBuffer *whole = frames_new (i + 1, 100 + i);
    /* In two memories, as from a parser that adds headers. */
    GstBuffer *head = gst_buffer_copy_region (whole, GST_BUFFER_COPY_MEMORY, 0, 10);
    GstBuffer *buffer = gst_buffer_append_region (head, whole, 10, -1);
    GstCustomMeta *meta = gst_buffer_add_custom_meta (buffer, "PinholeFrameMeta");

    gst_structure_set (gst_custom_meta_get_structure (meta), "flags", G_TYPE_UINT,
        i == 2 ? V4L2_BUF_FLAG_BFRAME : 0, NULL);
    GST_BUFFER_FLAG_SET (buffer, i > 0 ? GST_BUFFER_FLAG_DELTA_UNIT : 0);

    g_autoptr (GstSample) sample = frames_send (producer, reader, buffer);
    buffer = gst_sample_get_buffer (sample);
    g_assert_cmpstr (
        gst_structure_get_string (harness_frame_meta (buffer), "frame-type"), ==, types[i]);
    g_assert_cmpint (GST_BUFFER_FLAG_IS_SET (buffer, GST_BUFFER_FLAG_DELTA_UNIT), ==, i > 0);
    g_assert_cmpuint (gst_buffer_get_size (buffer), ==, 100 + i);
  }
}

static GstPadProbeReturn
keep_buffer (GstPad *pad, GstPadProbeInfo *info, gpointer queue)
{
  g_async_queue_push (queue, gst_buffer_copy_deep (GST_PAD_PROBE_INFO_BUFFER (info)));
  return GST_PAD_PROBE_OK;
}

static GAsyncQueue *
record (GstElement *element, const char *pad_name)
{
  GAsyncQueue *queue = g_async_queue_new_full ((GDestroyNotify) gst_mini_object_unref);
  g_autoptr (GstPad) pad = gst_element_get_static_pad (element, pad_name);

  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, keep_buffer, g_async_queue_ref (queue),
      (GDestroyNotify) g_async_queue_unref);
  return queue;
}

/* A real encoder feeds the camera, and a real decoder reads it. */
static void
check_encoded_stream (
    const char *encoder, const char *rate, const char *decoder, guint expected_keyframes)
{
  fixture_add_camera ("Loop", 10, 0);
  g_autoptr (Harness) producer =
      harness_new ("appsrc name=src format=time caps=video/x-raw,format=I420,width=64,"
                   "height=32,framerate=%s ! %s ! pinholesink name=sink sync=false "
                   "enable-last-sample=false",
          rate, encoder);
  g_autoptr (Harness) reader =
      harness_new ("pinholesrc name=src device=" CAMERA " ! %s ! " HARNESS_OUT, decoder);
  g_autoptr (GAsyncQueue) sent = record (producer->sink, "sink");
  g_autoptr (GAsyncQueue) received = record (reader->src, "src");
  guint keyframes = 0;

  harness_set_state (producer, GST_STATE_PLAYING);
  /* The reader joins after the fifth, which with no last sample is not sent again. The sixth is
   * the next keyframe. */
  for (guint number = 0; number < 15; number++) {
    GstBuffer *raw = gst_buffer_new_allocate (NULL, FRAME_BYTES, NULL);
    guint8 luma = 0;

    gst_buffer_memset (raw, 0, 40 + 10 * number, FRAME_BYTES);
    GST_BUFFER_PTS (raw) = number * GST_SECOND / 30;
    GST_BUFFER_DURATION (raw) = GST_SECOND / 30;
    frames_push (producer, raw);
    rig_wait_until (harness_stat (producer->sink, "frames") == number + 1);

    g_autoptr (GstBuffer) original = g_async_queue_pop (sent);
    if (number == 4) {
      harness_set_state (reader, GST_STATE_PLAYING);
      rig_wait_until (harness_stat (reader->src, "buffers") > 0);
    }
    if (number < 5)
      continue;

    g_autoptr (GstBuffer) decoded = harness_pull_buffer (reader);
    g_autoptr (GstBuffer) arrived = g_async_queue_pop (received);
    g_autoptr (GBytes) sent_bytes = harness_bytes (original);
    g_autoptr (GBytes) arrived_bytes = harness_bytes (arrived);

    g_assert_true (g_bytes_equal (sent_bytes, arrived_bytes));
    g_assert_cmpint (GST_BUFFER_FLAG_IS_SET (arrived, GST_BUFFER_FLAG_DELTA_UNIT), ==,
        GST_BUFFER_FLAG_IS_SET (original, GST_BUFFER_FLAG_DELTA_UNIT));
    keyframes += (harness_frame_number (arrived, "flags") & V4L2_BUF_FLAG_KEYFRAME) != 0;
    gst_buffer_extract (decoded, 0, &luma, 1);
    g_assert_cmpint (ABS ((int) luma - (int) (40 + 10 * number)), <=, 4);
  }
  g_assert_cmpuint (keyframes, ==, expected_keyframes);
}

static void
test_vp8 (void)
{
  check_encoded_stream (
      "vp8enc deadline=1 keyframe-max-dist=5 lag-in-frames=0 max-quantizer=4", "30/1", "vp8dec", 2);
}

static void
test_jpeg_with_no_rate (void)
{
  check_encoded_stream ("jpegenc", "0/1", "jpegdec", 10);
}

/* The reader is there first, and so sees the format change too. */
static void
test_short_streams (void)
{
  fixture_add_camera ("Loop", 10, 0);
  g_autoptr (Harness) reader = frames_start_reader ("");
  guint number = 0;

  for (guint length = 0; length <= 2; length++) {
    Harness *producer = frames_start_producer (FRAME_CAPS, "");

    for (guint i = 1; i <= length; i++)
      frames_push (producer, frames_new (number + i, FRAME_BYTES));
    frames_end (producer);
    harness_free (producer);

    for (guint i = 1; i <= length; i++)
      frames_expect (reader, ++number);
  }
}

/* Returns the reader's next frame if that is no placeholder. */
static GstSample *
offer_again (Harness *producer, Harness *reader)
{
  frames_push (producer, frames_new (2, 960));

  GstSample *sample = gst_app_sink_try_pull_sample (GST_APP_SINK (reader->out), 100 * GST_MSECOND);
  if (sample && frames_identify (gst_sample_get_buffer (sample)) == 0)
    g_clear_pointer (&sample, gst_sample_unref);
  return sample;
}

static void
test_caps_change (gconstpointer reader_properties)
{
  fixture_add_camera ("Loop", 10, 0);
  g_autoptr (Harness) producer = start_primed_producer (FRAME_CAPS, "", FRAME_BYTES);
  g_autoptr (Harness) reader = frames_start_reader (reader_properties);
  g_autoptr (GstSample) before = frames_send (producer, reader, frames_new (1, FRAME_BYTES));

  gst_util_set_object_arg (G_OBJECT (producer->src), "caps",
      "video/x-raw,format=GRAY8,width=48,height=20,framerate=10/1");
  frames_push (producer, frames_new (2, 960));

  /* An ordinary reader starts again, for the size and perhaps once more for the rate, and misses
   * what comes meanwhile. */
  g_autoptr (GstSample) after = NULL;
  if (*(const char *) reader_properties)
    rig_wait_until ((after = offer_again (producer, reader)) != NULL);
  else
    after = frames_pull (reader);
  harness_assert_caps (after, "video/x-raw,format=GRAY8,width=48,height=20,framerate=10/1");
  g_assert_cmpuint (gst_buffer_get_size (gst_sample_get_buffer (after)), ==, 960);
  g_assert_cmpuint (frames_identify (gst_sample_get_buffer (after)), ==, 2);
  g_assert_cmpuint (frames_identify (gst_sample_get_buffer (before)), ==, 1);
}

static void
test_camera_to_camera (gconstpointer source)
{
  const char *caps = "video/x-raw,format=YUY2,width=320,height=180,framerate=30/1";

  fixture_add_camera ("Loop", 10, 0);
  g_autoptr (Harness) direct = harness_start (
      "pinholesrc device=%s num-buffers=1 ! %s ! " HARNESS_OUT, (const char *) source, caps);
  g_autoptr (GstSample) original = harness_pull (direct);
  g_autoptr (GBytes) expected = harness_pixels (original);
  harness_set_state (direct, GST_STATE_NULL);

  g_autoptr (Harness) relay = harness_new (
      "pinholesrc name=src device=%s ! %s ! pinholesink name=sink sync=false " NO_REPEAT,
      (const char *) source, caps);
  g_autoptr (GAsyncQueue) captured = record (relay->src, "src");
  harness_set_state (relay, GST_STATE_PLAYING);
  rig_wait_until (harness_stat (relay->sink, "frames") > 2);

  g_autoptr (Harness) reader = frames_start_reader ("");
  g_autoptr (GstSample) sample = harness_pull (reader);
  g_autoptr (GBytes) pixels = harness_pixels (sample);
  GstClockTime stamp = 0;

  g_assert_true (g_bytes_equal (pixels, expected));
  while (stamp < fixture_get_stamp (gst_sample_get_buffer (sample))) {
    g_autoptr (GstBuffer) buffer = g_async_queue_pop (captured);

    stamp = fixture_get_stamp (buffer);
  }
  g_assert_cmpuint (fixture_get_stamp (gst_sample_get_buffer (sample)), ==, stamp);

  gst_element_send_event (relay->pipeline, gst_event_new_eos ());
  harness_expect (relay, GST_MESSAGE_EOS, NULL);
  g_assert_cmpuint (
      harness_stat (relay->sink, "imported"), ==, harness_stat (relay->sink, "frames"));
  g_assert_cmpuint (
      harness_stat (relay->sink, "copied") + harness_stat (relay->src, "copied"), ==, 0);
}

static gboolean
feed_until_read (Harness *producer)
{
  frames_push (producer, frames_new (1, FRAME_BYTES));
  g_usleep (G_USEC_PER_SEC / 10);
  return g_file_test ("/run/read", G_FILE_TEST_EXISTS);
}

/* They run in processes of their own, as in 1.22 both leak. */
static void
test_upstream_elements (void)
{
  char *read = NULL;
  gsize size = 0;

  fixture_add_camera ("Loop", 10, 0);

  Harness *ours = start_primed_producer (FRAME_CAPS, "", FRAME_BYTES);
  rig_run (
      "(gst-launch-1.0 v4l2src device=" CAMERA " num-buffers=1 ! filesink location=/run/part && "
      "mv /run/part /run/read) >/dev/null 2>&1 &");
  rig_wait_until (feed_until_read (ours));
  g_assert_true (g_file_get_contents ("/run/read", &read, &size, NULL));

  g_autoptr (GstBuffer) theirs = gst_buffer_new_wrapped (read, size);
  g_assert_cmpuint (size, ==, FRAME_BYTES);
  g_assert_cmpuint (frames_identify (theirs), ==, 1);
  harness_free (ours);

  g_autoptr (Harness) reader = frames_start_reader ("");
  g_autoptr (GByteArray) frames = g_byte_array_new ();

  for (guint number = 2; number <= 4; number++) {
    g_autoptr (GstBuffer) frame = frames_new (number, FRAME_BYTES);
    g_autoptr (GBytes) bytes = harness_bytes (frame);

    g_byte_array_append (frames, g_bytes_get_data (bytes, NULL), FRAME_BYTES);
  }
  g_assert_true (g_file_set_contents ("/run/frames", (char *) frames->data, frames->len, NULL));

  rig_run (
      "gst-launch-1.0 filesrc location=/run/frames ! rawvideoparse format=i420 width=64 height=32 "
      "framerate=30/1 ! videoconvert ! v4l2sink sync=false show-preroll-frame=false "
      "device=" CAMERA_OUTPUT);
  for (guint number = 2; number <= 4; number++)
    frames_expect (reader, number);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add_data ("/loop/io-modes/single-planar", NULL, test_every_io_mode);
  fixture_add_data ("/loop/io-modes/multi-planar", GUINT_TO_POINTER (PINHOLE_CAMERA_MULTIPLANAR),
      test_every_io_mode);
  fixture_add_data ("/loop/metadata/lease", "", test_metadata);
  fixture_add_data ("/loop/metadata/mmap", "io-mode=mmap", test_metadata);
  fixture_add ("/loop/metadata/alternate-fields", test_alternate_fields);
  fixture_add ("/loop/metadata/pts-from-zero", test_pts_from_zero);
  fixture_add ("/loop/metadata/frame-types", test_frame_types);
  fixture_add ("/loop/encoded/vp8", test_vp8);
  fixture_add ("/loop/encoded/jpeg", test_jpeg_with_no_rate);
  fixture_add ("/loop/short-streams", test_short_streams);
  fixture_add_data ("/loop/caps-change/lease", "", test_caps_change);
  fixture_add_data ("/loop/caps-change/mmap", "io-mode=mmap", test_caps_change);
  fixture_add_data ("/loop/camera-to-camera/single-planar", VIVID, test_camera_to_camera);
  fixture_add_data ("/loop/camera-to-camera/multi-planar", VIVID_MPLANE, test_camera_to_camera);
  fixture_add ("/loop/upstream/elements", test_upstream_elements);
  return g_test_run ();
}
