/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesink as a GStreamer sink, on our driver and on vivid's output. */
#include "frames.h"

#include <sys/mman.h>

#define ODD_CAPS "video/x-raw,format=I420,width=853,height=480"

static void
test_upstream_draws_in_place (void)
{
  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) harness =
      frames_play_to_end ("videotestsrc num-buffers=30 ! " FRAME_CAPS
                          " ! queue max-size-buffers=8 ! pinholesink name=sink sync=false");

  g_assert_cmpuint (harness_stat (harness->sink, "frames"), ==, 30);
  g_assert_cmpuint (harness_stat (harness->sink, "rendered"), ==, 30);
  g_assert_cmpuint (harness_stat (harness->sink, "copied"), ==, 0);
}

/* A queue that takes more buffers than the device can have must not starve the sink. */
static void
test_upstream_takes_every_buffer (void)
{
  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) harness = frames_play_to_end (
      "videotestsrc num-buffers=60 ! " FRAME_CAPS
      " ! queue min-threshold-buffers=50 max-size-time=0 ! pinholesink name=sink sync=false");

  g_assert_cmpuint (harness_stat (harness->sink, "frames"), ==, 60);
  g_assert_cmpuint (harness_stat (harness->sink, "copied"), >, 0);
}

static guint32 bytes_queued;
static GBytes *first_plane_queued;

static int
note_what_is_queued (const ShimCall *call)
{
  struct v4l2_buffer *buffer = call->argument;

  if (call->request == VIDIOC_QBUF && V4L2_TYPE_IS_OUTPUT (buffer->type))
    bytes_queued =
        V4L2_TYPE_IS_MULTIPLANAR (buffer->type) ? buffer->m.planes[0].bytesused : buffer->bytesused;
  return shim_pass (call);
}

static int
round_buffers_to_pages (const ShimCall *call)
{
  struct v4l2_pix_format *format = &((struct v4l2_format *) call->argument)->fmt.pix;
  int number = note_what_is_queued (call);

  if (call->request == VIDIOC_S_FMT)
    format->sizeimage = GST_ROUND_UP_N (format->sizeimage, 4096);
  if (call->request == VIDIOC_QUERYBUF)
    ((struct v4l2_buffer *) call->argument)->length = 385024;
  return number;
}

static void
test_bytesused_is_the_picture (void)
{
  fixture_add_camera ("Sink", 10, 0);
  shim_install (round_buffers_to_pages);
  G_GNUC_UNUSED g_autoptr (Harness) harness =
      frames_play_to_end ("videotestsrc pattern=black num-buffers=1 ! "
                          "video/x-raw,format=I420,width=800,height=320 ! pinholesink");

  g_assert_cmpuint (bytes_queued, ==, 384000);
}

static int
take_even_widths (const ShimCall *call)
{
  if (call->request == VIDIOC_S_FMT || call->request == VIDIOC_TRY_FMT) {
    struct v4l2_pix_format *pix = &((struct v4l2_format *) call->argument)->fmt.pix;

    pix->width = GST_ROUND_UP_2 (pix->width);
  }

  int number = note_what_is_queued (call);
  if (call->request == VIDIOC_ENUM_FRAMESIZES)
    ((struct v4l2_frmsizeenum *) call->argument)->stepwise.step_width = 2;
  return number;
}

static int
list_no_sizes (const ShimCall *call)
{
  return call->request == VIDIOC_ENUM_FRAMESIZES ? ENOTTY : take_even_widths (call);
}

static void
test_odd_width (void)
{
  const char *one_frame = "videotestsrc num-buffers=1 ! " ODD_CAPS " ! pinholesink";

  fixture_add_camera ("Sink", 10, 0);
  shim_install (note_what_is_queued);
  harness_free (frames_play_to_end (one_frame));
  g_assert_cmpuint (bytes_queued, ==, 853 * 480 + 2 * 427 * 240);

  /* Where a driver lists its steps, the refusal comes from upstream and the reason from the sink.
   */
  shim_install (take_even_widths);
  g_autoptr (Harness) listed = harness_new ("%s", one_frame);
  g_free (harness_await_error (listed));
  harness_expect (listed, GST_MESSAGE_WARNING,
      "Try these caps: video/x-raw,format=I420,width=852,height=480\n");
  harness_set_state (listed, GST_STATE_NULL);

  /* Where it rounds unannounced, the picture is padded. */
  shim_install (list_no_sizes);
  harness_free (frames_play_to_end (one_frame));
  g_assert_cmpuint (bytes_queued, ==, 854 * 480 * 3 / 2);

  /* vivid takes it, with GStreamer's strides of 856 and 428. */
  shim_install (note_what_is_queued);
  harness_free (frames_play_to_end (
      "videotestsrc num-buffers=1 ! " ODD_CAPS " ! pinholesink device=" VIVID_OUTPUT));
  g_assert_cmpuint (bytes_queued, ==, 856 * 480 + 2 * 428 * 240);
}

/* GStreamer pads these rows, and V4L2 derives the chroma's from the luma's. */
static void
test_layouts_differ (void)
{
  const char *source = "videotestsrc num-buffers=1 ! video/x-raw,format=I420,width=50,height=18";

  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) direct = harness_start ("%s ! " HARNESS_OUT, source);
  g_autoptr (GstSample) original = harness_pull (direct);
  g_autoptr (GBytes) expected = harness_pixels (original);
  g_autoptr (GstCaps) caps = gst_caps_ref (gst_sample_get_caps (original));
  g_autofree char *caps_text = gst_caps_to_string (caps);
  g_autoptr (Harness) producer = frames_start_producer (caps_text, "");

  frames_push (producer, gst_buffer_ref (gst_sample_get_buffer (original)));
  rig_wait_until (harness_stat (producer->sink, "frames") == 1);
  g_autoptr (Harness) reader = frames_start_reader ("");
  frames_push (producer, gst_buffer_ref (gst_sample_get_buffer (original)));

  g_autoptr (GstSample) sample = harness_pull (reader);
  g_autoptr (GBytes) pixels = harness_pixels (sample);
  g_assert_true (g_bytes_equal (pixels, expected));
}

/* Looks into the memory that vivid is given, by the way that it is given. */
static int
read_what_is_queued (const ShimCall *call)
{
  if (call->request != VIDIOC_QBUF)
    return shim_pass (call);

  struct v4l2_buffer buffer = *(struct v4l2_buffer *) call->argument;
  struct v4l2_plane planes[VIDEO_MAX_PLANES] = { 0 };

  if (V4L2_TYPE_IS_MULTIPLANAR (buffer.type)) {
    planes[0] = buffer.m.planes[0];
    buffer.m.planes = planes;
  } else {
    planes[0].bytesused = buffer.bytesused;
    memcpy (&planes[0].m, &buffer.m, sizeof planes[0].m);
  }

  gsize size = planes[0].bytesused;
  void *data = (void *) planes[0].m.userptr; /* NOLINT(performance-no-int-to-ptr) */

  if (buffer.memory == V4L2_MEMORY_DMABUF) {
    data = mmap (NULL, size, PROT_READ, MAP_SHARED, planes[0].m.fd, 0);
  } else if (buffer.memory == V4L2_MEMORY_MMAP) {
    shim_pass (&(ShimCall){ call->fd, VIDIOC_QUERYBUF, &buffer });
    data = mmap (NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, call->fd,
        V4L2_TYPE_IS_MULTIPLANAR (buffer.type) ? planes[0].m.mem_offset : buffer.m.offset);
  }
  g_clear_pointer (&first_plane_queued, g_bytes_unref);
  first_plane_queued = g_bytes_new (data, size);
  if (buffer.memory != V4L2_MEMORY_USERPTR)
    munmap (data, size);
  return shim_pass (call);
}

static void
test_vivid_output (gconstpointer device)
{
  static const char *const modes[] = { "mmap", "userptr", "dmabuf", "dmabuf-import", "rw" };
  /* The multi-planar node has this only in three memories. */
  gboolean apart = g_str_equal (device, VIVID_MPLANE_OUTPUT);

  shim_install (read_what_is_queued);
  for (guint i = 0; i < G_N_ELEMENTS (modes); i++) {
    gboolean writes = g_str_equal (modes[i], "rw");
    g_autofree char *properties =
        g_strdup_printf ("device=%s io-mode=%s", (const char *) device, modes[i]);
    g_autoptr (Harness) producer = frames_start_producer (apart && !writes
            ? "video/x-raw,format=Y444,width=320,height=180,framerate=25/1"
            : "video/x-raw,format=RGB,width=320,height=180,framerate=25/1",
        properties);

    /* vivid's write() refuses whole frames, so there only the refusal can be checked. */
    if (writes) {
      producer->expects_error = TRUE;
      for (guint number = 1; number <= 3; number++)
        gst_app_src_push_buffer (
            GST_APP_SRC (producer->src), frames_new (number, (gsize) 320 * 180 * 3));
      g_autofree char *error = harness_await_error (producer);
      rig_assert_contains (error, "\nwrite failed: EINVAL");
      continue;
    }

    for (guint number = 1; number <= 7; number++)
      frames_push (producer, frames_new (number, (gsize) 320 * 180 * 3));
    rig_wait_until (harness_stat (producer->sink, "frames") == 7);
    g_assert_cmpuint (harness_stat (producer->sink, "corrupt"), ==, 0);

    g_autoptr (GstBuffer) queued = gst_buffer_new_wrapped_bytes (first_plane_queued);
    g_assert_cmpuint (frames_identify (queued), ==, 7);
    g_assert_cmpuint (gst_buffer_get_size (queued), ==, (gsize) 320 * 180 * (apart ? 1 : 3));
  }
}

static int frames_returned;

static int
count_returns (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_DQBUF && number == 0)
    g_atomic_int_inc (&frames_returned);
  return number;
}

static void
test_eos_waits_for_queued_frames (void)
{
  frames_returned = 0;
  shim_install (count_returns);
  G_GNUC_UNUSED g_autoptr (Harness) harness = frames_play_to_end (
      "videotestsrc num-buffers=8 ! " VIVID_CAPS " ! pinholesink sync=false device=" VIVID_OUTPUT);

  /* A display keeps the frame that it shows. */
  g_assert_cmpint (g_atomic_int_get (&frames_returned), >=, 7);
}

static void
note_release (gpointer released, GstMiniObject *buffer)
{
  g_atomic_int_inc ((int *) released);
}

static void
test_drain_gives_buffers_back (void)
{
  int released = 0;
  g_autoptr (Harness) producer =
      frames_start_producer (VIVID_CAPS, "io-mode=userptr device=" VIVID_OUTPUT);
  g_autoptr (GstPad) pad = gst_element_get_static_pad (producer->src, "src");
  g_autoptr (GstQuery) drain = gst_query_new_drain ();

  for (guint number = 1; number <= 3; number++) {
    GstBuffer *buffer = frames_new (number, VIVID_BYTES);

    gst_mini_object_weak_ref (GST_MINI_OBJECT (buffer), note_release, &released);
    frames_push (producer, buffer);
  }
  rig_wait_until (harness_stat (producer->sink, "imported") == 3);
  g_assert_cmpint (g_atomic_int_get (&released), <, 3);

  g_assert_true (gst_pad_peer_query (pad, drain));
  g_assert_cmpint (g_atomic_int_get (&released), ==, 3);

  frames_push (producer, frames_new (4, VIVID_BYTES));
  rig_wait_until (harness_stat (producer->sink, "frames") == 4);
}

static void
test_preroll_and_seek (void)
{
  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) harness =
      harness_new ("videotestsrc ! " FRAME_CAPS " ! pinholesink name=sink sync=false");

  harness_set_state (harness, GST_STATE_PAUSED);
  frames_await_preroll (harness);
  g_assert_cmpuint (harness_stat (harness->sink, "frames"), ==, 1);

  g_assert_true (gst_element_seek (harness->pipeline, 1, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH,
      GST_SEEK_TYPE_SET, GST_SECOND, GST_SEEK_TYPE_SET, GST_SECOND + 110 * GST_MSECOND));
  frames_await_preroll (harness);
  g_assert_cmpuint (harness_stat (harness->sink, "frames"), ==, 2);

  /* The frame that was shown for preroll is not sent again. */
  harness_set_state (harness, GST_STATE_PLAYING);
  harness_expect (harness, GST_MESSAGE_EOS, NULL);
  g_assert_cmpuint (
      harness_stat (harness->sink, "frames"), ==, 1 + harness_stat (harness->sink, "rendered"));
}

static void
test_late_frames (void)
{
  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) late = harness_start (
      "videotestsrc ! " FRAME_CAPS " ! identity sleep-time=80000 ! pinholesink name=sink");

  harness_expect (late, GST_MESSAGE_QOS, NULL);
  g_assert_cmpuint (harness_stat (late->sink, "lost"), >, 0);
}

static void
test_late_coded_frames_are_kept (void)
{
  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) harness = frames_play_to_end (
      "videotestsrc num-buffers=5 ! " FRAME_CAPS " ! vp8enc deadline=1 "
      "lag-in-frames=0 ! identity sleep-time=80000 ! pinholesink name=sink qos=false");

  g_assert_cmpuint (harness_stat (harness->sink, "frames"), ==, 5);
}

static void
note_readers (GObject *sink, GParamSpec *spec, gpointer notified)
{
  guint readers = 0;

  g_object_get (sink, "readers", &readers, NULL);
  g_atomic_int_set ((int *) notified, (int) readers);
}

static void
test_readers (void)
{
  int notified = -1;

  fixture_add_camera ("Sink", 10, 0);
  Harness *first = frames_start_reader ("");
  g_autoptr (Harness) producer = harness_new ("pinholesink name=sink");

  g_signal_connect (producer->sink, "notify::readers", G_CALLBACK (note_readers), &notified);
  harness_set_state (producer, GST_STATE_READY);
  rig_wait_until (g_atomic_int_get (&notified) == 1);

  Harness *second = frames_start_reader ("io-mode=mmap");
  rig_wait_until (g_atomic_int_get (&notified) == 2);
  harness_free (first);
  harness_free (second);
  rig_wait_until (g_atomic_int_get (&notified) == 0);
}

static void
stop_when_unwatched (GstElement *sink, GParamSpec *spec, gpointer stopped)
{
  guint readers = 0;

  g_object_get (sink, "readers", &readers, NULL);
  if (readers > 0)
    return;
  gst_element_set_state (GST_ELEMENT_PARENT (sink), GST_STATE_NULL);
  g_atomic_int_set ((int *) stopped, TRUE);
}

static void
test_handler_stops_the_producer (void)
{
  int stopped = FALSE;

  fixture_add_camera ("Sink", 10, 0);
  Harness *reader = frames_start_reader ("");
  g_autoptr (Harness) producer = harness_new ("pinholesink name=sink");

  g_signal_connect (producer->sink, "notify::readers", G_CALLBACK (stop_when_unwatched), &stopped);
  harness_set_state (producer, GST_STATE_READY);
  harness_free (reader);
  rig_wait_until (g_atomic_int_get (&stopped));
}

/* As uvcsink does on the sink that it wraps. */
static void
test_events_are_left_to_the_application (void)
{
  g_autoptr (Harness) harness = harness_new ("pinholesink name=sink device=" VIVID_OUTPUT);
  struct v4l2_event_subscription subscription = { V4L2_EVENT_CTRL, V4L2_CID_AUDIO_VOLUME };
  struct v4l2_event event = { 0 };
  int fd = -1;

  harness_set_state (harness, GST_STATE_READY);
  g_object_get (harness->sink, "device-fd", &fd, NULL);
  g_assert_cmpint (shim_pass (&(ShimCall){ fd, VIDIOC_SUBSCRIBE_EVENT, &subscription }), ==, 0);
  fixture_set_control (VIVID_OUTPUT, V4L2_CID_AUDIO_VOLUME, 12);

  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-control-changed");
  g_assert_cmpint (shim_pass (&(ShimCall){ fd, VIDIOC_DQEVENT, &event }), ==, 0);
  g_assert_cmpint (event.u.ctrl.value, ==, 12);
}

/* vivid's output has no picture controls, so it borrows those of the camera. */
static int
borrow_controls (const ShimCall *call)
{
  static const unsigned int requests[] = { VIDIOC_QUERY_EXT_CTRL, VIDIOC_QUERYCTRL,
    VIDIOC_QUERYMENU, VIDIOC_G_EXT_CTRLS, VIDIOC_S_EXT_CTRLS, VIDIOC_G_CTRL, VIDIOC_S_CTRL };

  for (guint i = 0; i < G_N_ELEMENTS (requests); i++) {
    if (call->request == requests[i])
      return fixture_ioctl (VIVID, call->request, call->argument);
  }
  return shim_pass (call);
}

static void
test_settings_reach_the_device (void)
{
  v4l2_std_id standard = V4L2_STD_PAL;

  shim_install (borrow_controls);
  g_autoptr (Harness) harness = frames_play_to_end (
      "videotestsrc num-buffers=1 ! pinholesink name=sink sync=false device=" VIVID_OUTPUT
      " brightness=11 contrast=22 saturation=33 hue=-44 extra-controls=c,horizontal_flip=1"
      " norm=NTSC-M");

  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_BRIGHTNESS), ==, 11);
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_CONTRAST), ==, 22);
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_SATURATION), ==, 33);
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_HUE), ==, -44);
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_HFLIP), ==, 1);
  g_assert_cmpint (fixture_ioctl (VIVID_OUTPUT, VIDIOC_G_STD, &standard), ==, 0);
  g_assert_cmphex (standard, ==, V4L2_STD_NTSC_M);

  harness_set_state (harness, GST_STATE_NULL);
  standard = V4L2_STD_PAL;
  g_assert_cmpint (fixture_ioctl (VIVID_OUTPUT, VIDIOC_S_STD, &standard), ==, 0);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/sink/pool/draws-in-place", test_upstream_draws_in_place);
  fixture_add ("/sink/pool/all-taken", test_upstream_takes_every_buffer);
  fixture_add ("/sink/layout/bytesused", test_bytesused_is_the_picture);
  fixture_add ("/sink/layout/odd-width", test_odd_width);
  fixture_add ("/sink/layout/differs", test_layouts_differ);
  fixture_add_data ("/sink/vivid/single-planar", VIVID_OUTPUT, test_vivid_output);
  fixture_add_data ("/sink/vivid/multi-planar", VIVID_MPLANE_OUTPUT, test_vivid_output);
  fixture_add ("/sink/vivid/settings", test_settings_reach_the_device);
  fixture_add ("/sink/flow/eos", test_eos_waits_for_queued_frames);
  fixture_add ("/sink/flow/drain", test_drain_gives_buffers_back);
  fixture_add ("/sink/flow/preroll-and-seek", test_preroll_and_seek);
  fixture_add ("/sink/flow/qos", test_late_frames);
  fixture_add ("/sink/flow/late-coded-frames", test_late_coded_frames_are_kept);
  fixture_add ("/sink/events/readers", test_readers);
  fixture_add ("/sink/events/handler-stops-the-producer", test_handler_stops_the_producer);
  fixture_add ("/sink/events/left-to-the-application", test_events_are_left_to_the_application);
  return g_test_run ();
}
