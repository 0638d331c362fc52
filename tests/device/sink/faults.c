/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesink on an output that misbehaves. */
#include "frames.h"

#include <fcntl.h>
#include <gst/allocators/allocators.h>
#include <pthread.h>
#include <unistd.h>

static guint32 claimed_length;
static guint32 bytes_queued;

static int
claim_length (const ShimCall *call)
{
  struct v4l2_buffer *buffer = call->argument;

  if (call->request == VIDIOC_QBUF)
    bytes_queued = buffer->bytesused;

  int number = shim_pass (call);
  if (call->request == VIDIOC_QUERYBUF)
    buffer->length = claimed_length;
  return number;
}

static int
claim_length_and_size (const ShimCall *call)
{
  struct v4l2_format *format = call->argument;

  if (call->request == VIDIOC_S_FMT) {
    format->fmt.pix.bytesperline = 64;
    format->fmt.pix.sizeimage = 0;
  }

  int number = claim_length (call);
  if (call->request == VIDIOC_S_FMT)
    format->fmt.pix.sizeimage = claimed_length;
  return number;
}

static void
test_last_row_has_no_padding (void)
{
  fixture_add_camera ("Sink", 10, 0);
  claimed_length = 64 * 31 + 62;
  shim_install (claim_length_and_size);
  g_autoptr (Harness) harness = frames_play_to_end (
      "videotestsrc num-buffers=3 ! video/x-raw,format=GRAY8,width=62,height=32 "
      "! pinholesink name=sink sync=false");

  g_assert_cmpuint (harness_stat (harness->sink, "frames"), ==, 3);
  g_assert_cmpuint (bytes_queued, ==, claimed_length);
}

static void
test_buffers_smaller_than_the_format (void)
{
  fixture_add_camera ("Sink", 10, 0);
  claimed_length = FRAME_BYTES - 1;
  shim_install (claim_length);
  g_autoptr (Harness) harness = harness_new ("videotestsrc ! " FRAME_CAPS " ! pinholesink");
  g_autofree char *error = harness_await_error (harness);

  rig_assert_contains (error, CAMERA_OUTPUT " describes a buffer of 3071 bytes");
}

static int
grant_two_imports (const ShimCall *call)
{
  struct v4l2_requestbuffers *request = call->argument;

  if (call->request == VIDIOC_REQBUFS && request->memory == V4L2_MEMORY_DMABUF)
    request->count = MIN (request->count, 2);
  return call->request == VIDIOC_CREATE_BUFS ? ENOTTY : shim_pass (call);
}

static void
test_fewer_buffers_to_import (void)
{
  shim_install (grant_two_imports);
  g_autoptr (Harness) producer =
      frames_start_producer (VIVID_CAPS, "io-mode=dmabuf-import buffers=8 device=" VIVID_OUTPUT);

  for (guint number = 1; number <= 10; number++)
    frames_push (producer, frames_new (number, VIVID_BYTES));
  rig_wait_until (harness_stat (producer->sink, "frames") == 10);
}

static int
refuse_planes_together (const ShimCall *call)
{
  const struct v4l2_format *format = call->argument;

  if (call->request == VIDIOC_S_FMT && format->fmt.pix_mp.pixelformat == V4L2_PIX_FMT_NV12)
    return EINVAL;
  return shim_pass (call);
}

static void
test_first_mode_is_refused (void)
{
  shim_install (refuse_planes_together);
  g_autoptr (Harness) producer = frames_start_producer (
      "video/x-raw,format=NV12,width=320,height=180,framerate=30/1", "device=" VIVID_MPLANE_OUTPUT);

  frames_push (producer, frames_new (1, 320 * 180 * 3 / 2));
  rig_wait_until (harness_stat (producer->sink, "frames") == 1);
  g_assert_cmpuint (shim_count (VIDIOC_S_FMT), ==, 2);
}

static unsigned int refusing_call;

static int
refuse_dmabuf (const ShimCall *call)
{
  const struct v4l2_requestbuffers *request = call->argument;
  const struct v4l2_buffer *buffer = call->argument;

  if (call->request == refusing_call &&
      (refusing_call == VIDIOC_QBUF ? buffer->memory : request->memory) == V4L2_MEMORY_DMABUF)
    return EINVAL;
  return shim_pass (call);
}

static void
test_dmabuf_is_refused (gconstpointer call)
{
  fixture_add_camera ("Sink", 10, 0);
  refusing_call = GPOINTER_TO_UINT (call);
  shim_install (refuse_dmabuf);

  Harness *automatic = frames_play_to_end (
      "pinholesrc num-buffers=5 ! " VIVID_CAPS " ! pinholesink name=sink sync=false");
  g_assert_cmpuint (harness_stat (automatic->sink, "copied"), ==, 5);
  harness_assert_stat_text (automatic->sink, "copy-reason", "import-refused");
  harness_free (automatic);

  g_autoptr (Harness) forced =
      harness_new ("pinholesrc ! " VIVID_CAPS " ! pinholesink io-mode=dmabuf-import");
  g_autofree char *error = harness_await_error (forced);
  rig_assert_contains (error, CAMERA_OUTPUT " does not take");
  rig_assert_contains (error, "Try io-mode=auto.");
}

static int dequeue_errno;

static int
fail_to_dequeue (const ShimCall *call)
{
  int number = call->request == VIDIOC_DQBUF ? g_atomic_int_get (&dequeue_errno) : 0;

  return number != 0 ? number : shim_pass (call);
}

static void
set_dequeue_errno (int number)
{
  g_atomic_int_set (&dequeue_errno, number);
  shim_install (fail_to_dequeue);
}

static gboolean
is_rendering (Harness *producer, guint number)
{
  g_autoptr (GstSample) sample = NULL;

  g_object_get (producer->sink, "last-sample", &sample, NULL);
  return sample && frames_identify (gst_sample_get_buffer (sample)) == number;
}

/* The device has four of seven frames, and the sink waits with the fifth. A pause gets through. */
static Harness *
pause_with_stuck_device (void)
{
  set_dequeue_errno (EAGAIN);
  Harness *producer = frames_start_producer (VIVID_CAPS, "io-mode=userptr device=" VIVID_OUTPUT);

  for (guint number = 1; number <= 7; number++) {
    GstBuffer *buffer = frames_new (number, VIVID_BYTES);

    GST_BUFFER_PTS (buffer) = number * GST_SECOND / 30;
    frames_push (producer, buffer);
  }
  rig_wait_until (is_rendering (producer, 5));
  harness_set_state (producer, GST_STATE_PAUSED);
  frames_await_preroll (producer);
  g_assert_cmpuint (harness_stat (producer->sink, "frames"), ==, 4);
  set_dequeue_errno (0);
  return producer;
}

static void
test_stuck_device (void)
{
  g_autoptr (Harness) producer = pause_with_stuck_device ();

  harness_set_state (producer, GST_STATE_PLAYING);
  rig_wait_until (harness_stat (producer->sink, "frames") == 7);
}

static void
test_step_past_stuck_frame (void)
{
  g_autoptr (Harness) producer = pause_with_stuck_device ();

  g_assert_true (gst_element_send_event (
      producer->sink, gst_event_new_step (GST_FORMAT_BUFFERS, 1, 1, TRUE, FALSE)));
  harness_expect (producer, GST_MESSAGE_STEP_DONE, NULL);
  frames_await_preroll (producer);
  harness_set_state (producer, GST_STATE_PLAYING);
  rig_wait_until (is_rendering (producer, 7));
}

static void
test_step_past_stuck_preroll (void)
{
  set_dequeue_errno (EAGAIN);
  g_autoptr (Harness) producer =
      frames_start_producer (VIVID_CAPS, "timeout=1 io-mode=userptr device=" VIVID_OUTPUT);

  for (guint number = 1; number <= 7; number++) {
    GstBuffer *buffer = frames_new (number, VIVID_BYTES);

    if (number == 5) {
      rig_wait_until (harness_stat (producer->sink, "rendered") == 4);
      harness_set_state (producer, GST_STATE_PAUSED);
    }
    GST_BUFFER_PTS (buffer) = number * GST_SECOND / 30;
    frames_push (producer, buffer);
  }
  harness_expect (producer, GST_MESSAGE_ELEMENT, "pinhole-stalled");
  g_assert_true (gst_element_send_event (
      producer->sink, gst_event_new_step (GST_FORMAT_BUFFERS, 1, 1, TRUE, FALSE)));
  set_dequeue_errno (0);
  harness_set_state (producer, GST_STATE_PLAYING);
  harness_expect (producer, GST_MESSAGE_STEP_DONE, NULL);
  rig_wait_until (is_rendering (producer, 7));
}

/* The sink, whose timeout is 0, is about to wait for good with the frame called @stuck. */
static void
check_stall_is_reported (Harness *producer, guint stuck, const char *path)
{
  rig_wait_until (is_rendering (producer, stuck));
  g_usleep (G_USEC_PER_SEC / 2);
  g_assert_cmpuint (
      harness_count_messages (producer, GST_MESSAGE_ELEMENT, "pinhole-stalled"), ==, 0);

  g_object_set (producer->sink, "timeout", 200, NULL);
  g_autoptr (GstMessage) news = harness_await (producer, GST_MESSAGE_ELEMENT, "pinhole-stalled");
  g_autoptr (GstStructure) expected = gst_structure_new (
      "pinhole-stalled", "device", G_TYPE_STRING, path, "timeout", G_TYPE_UINT, 200, NULL);
  g_autofree char *warning = g_strconcat (path, " has taken no frame for 200 ms", NULL);

  g_assert_true (gst_structure_is_equal (gst_message_get_structure (news), expected));
  harness_expect (producer, GST_MESSAGE_WARNING, warning);
  g_usleep (G_USEC_PER_SEC / 2);
  g_assert_cmpuint (
      harness_count_messages (producer, GST_MESSAGE_ELEMENT, "pinhole-stalled"), ==, 0);
}

static int
keep_buffers_and_add_none (const ShimCall *call)
{
  return call->request == VIDIOC_CREATE_BUFS ? ENOTTY : fail_to_dequeue (call);
}

/* With userptr the sink waits for room in the queue, and with mmap for a buffer to copy into. */
static void
test_stalled_queue (gconstpointer mode)
{
  g_autofree char *properties =
      g_strconcat ("timeout=0 device=" VIVID_OUTPUT " io-mode=", mode, NULL);

  set_dequeue_errno (EAGAIN);
  shim_install (keep_buffers_and_add_none);
  g_autoptr (Harness) producer = frames_start_producer (VIVID_CAPS, properties);

  for (guint number = 1; number <= 7; number++)
    frames_push (producer, frames_new (number, VIVID_BYTES));
  check_stall_is_reported (producer, 5, VIVID_OUTPUT);
  g_atomic_int_set (&dequeue_errno, 0);
  rig_wait_until (harness_stat (producer->sink, "frames") == 7);
}

/* A full pipe stands in for the device. */
static void
test_stalled_write (void)
{
  int ends[2] = { -1, -1 };
  int node = -1;

  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) producer = frames_start_producer (FRAME_CAPS, "timeout=0 io-mode=rw");
  frames_push (producer, frames_new (1, FRAME_BYTES));
  rig_wait_until (harness_stat (producer->sink, "frames") == 1);

  g_object_get (producer->sink, "device-fd", &node, NULL);
  int camera = dup (node);
  g_assert_no_errno (pipe2 (ends, O_NONBLOCK | O_CLOEXEC));
  while (write (ends[1], (char[4096]){ 0 }, 4096) > 0)
    continue;
  g_assert_no_errno (dup2 (ends[1], node));

  frames_push (producer, frames_new (2, FRAME_BYTES));
  check_stall_is_reported (producer, 2, CAMERA_OUTPUT);
  g_assert_no_errno (dup2 (camera, node));
  rig_wait_until (harness_stat (producer->sink, "frames") == 2);
  close (camera);
  close (ends[0]);
  close (ends[1]);
}

static void
test_passing_io_error (void)
{
  g_autoptr (Harness) harness = harness_start (
      "videotestsrc ! " VIVID_CAPS " ! pinholesink name=sink sync=false device=" VIVID_OUTPUT);

  /* More than the queue holds, so one has come back. */
  rig_wait_until (harness_stat (harness->sink, "frames") > 5);
  fixture_set_control (VIVID_OUTPUT, VIVID_INJECT_FATAL_ERROR, 1);
  harness_expect (harness, GST_MESSAGE_WARNING, VIVID_OUTPUT " reported an input/output error");

  guint64 frames = harness_stat (harness->sink, "frames");
  rig_wait_until (harness_stat (harness->sink, "frames") > frames + 5);
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), ==, 2);
}

static void
test_lasting_error (gconstpointer number)
{
  fixture_add_camera ("Sink", 10, 0);
  set_dequeue_errno (0);
  g_autoptr (Harness) harness = harness_start (
      "videotestsrc is-live=true ! " FRAME_CAPS " ! pinholesink name=sink sync=false");

  rig_wait_until (harness_stat (harness->sink, "frames") > 2);
  set_dequeue_errno (GPOINTER_TO_INT (number));

  g_autofree char *error = harness_await_error (harness);
  rig_assert_contains (error, CAMERA_OUTPUT);
  rig_assert_contains (error, "\nVIDIOC_DQBUF failed");
}

static void
test_failure_after_the_last_frame (void)
{
  fixture_add_camera ("Sink", 10, 0);
  set_dequeue_errno (EAGAIN);
  g_autoptr (Harness) producer = frames_start_producer (FRAME_CAPS, "");

  frames_push (producer, frames_new (1, FRAME_BYTES));
  rig_wait_until (harness_stat (producer->sink, "frames") == 1);
  set_dequeue_errno (ENODEV);
  gst_app_src_end_of_stream (GST_APP_SRC (producer->src));

  g_autofree char *error = harness_await_error (producer);
  rig_assert_contains (error, CAMERA_OUTPUT " was disconnected");
}

static int
flag_every_frame (const ShimCall *call)
{
  int number = fail_to_dequeue (call);

  if (call->request == VIDIOC_DQBUF)
    ((struct v4l2_buffer *) call->argument)->flags |= V4L2_BUF_FLAG_ERROR;
  return number;
}

static void
test_last_failed_frames_are_counted (void)
{
  fixture_add_camera ("Sink", 10, 0);
  set_dequeue_errno (EAGAIN);
  shim_install (flag_every_frame);
  g_autoptr (Harness) producer = frames_start_producer (FRAME_CAPS, "");

  for (guint number = 1; number <= 2; number++)
    frames_push (producer, frames_new (number, FRAME_BYTES));
  rig_wait_until (harness_stat (producer->sink, "frames") == 2);
  g_atomic_int_set (&dequeue_errno, 0);
  frames_end (producer);
  g_assert_cmpuint (harness_stat (producer->sink, "corrupt"), ==, 2);
}

static void
test_restart_goes_on_lending (void)
{
  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) harness = harness_start (
      "videotestsrc is-live=true ! " FRAME_CAPS " ! pinholesink name=sink sync=false");

  rig_wait_until (harness_stat (harness->sink, "frames") > 0);
  g_object_set (harness->sink, "output", "0", NULL);
  rig_wait_until (shim_count (VIDIOC_STREAMON) == 2);

  guint64 frames = harness_stat (harness->sink, "frames");
  rig_wait_until (harness_stat (harness->sink, "frames") > frames + 5);
  harness_assert_stat_text (harness->sink, "io-mode", "dmabuf");
  g_assert_cmpuint (harness_stat (harness->sink, "copied"), <=, 2);
}

static void
test_no_more_threads (void)
{
  pthread_attr_t usual;
  pthread_attr_t impossible;

  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) producer = frames_start_producer (FRAME_CAPS, "");

  /* An empty buffer shows that the streaming thread runs, and starts no other. */
  frames_push (producer, gst_buffer_new ());
  rig_wait_until (harness_stat (producer->sink, "rendered") == 1);

  pthread_getattr_default_np (&usual);
  pthread_attr_init (&impossible);
  pthread_attr_setstacksize (&impossible, G_MAXSIZE / 2);
  g_assert_cmpint (pthread_setattr_default_np (&impossible), ==, 0);
  frames_push (producer, frames_new (1, FRAME_BYTES));

  g_autofree char *error = harness_await_error (producer);
  pthread_setattr_default_np (&usual);
  pthread_attr_destroy (&usual);
  pthread_attr_destroy (&impossible);
  rig_assert_contains (error, CAMERA_OUTPUT ": Error creating thread");
}

static int
refuse_to_start (const ShimCall *call)
{
  return call->request == VIDIOC_STREAMON ? EIO : shim_pass (call);
}

static void
test_failed_preroll_frees_the_device (void)
{
  guint descriptors = rig_count_descriptors ();

  fixture_add_camera ("Sink", 10, 0);
  shim_install (refuse_to_start);
  Harness *failed = harness_new ("videotestsrc ! " FRAME_CAPS " ! pinholesink");
  g_free (harness_await_error (failed));
  harness_set_state (failed, GST_STATE_NULL);

  shim_install (NULL);
  harness_free (frames_play_to_end ("videotestsrc num-buffers=1 ! " FRAME_CAPS " ! pinholesink"));
  harness_free (failed);
  g_assert_cmpuint (rig_count_descriptors (), ==, descriptors);
}

/* A stop deactivates the pad and then closes the output, while upstream may still be asking. */
static void
test_query_during_stop (gconstpointer is_drain)
{
  fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) harness = frames_play_to_end (
      "videotestsrc num-buffers=1 ! " FRAME_CAPS " ! pinholesink name=sink sync=false");
  g_autoptr (GstPad) pad = gst_element_get_static_pad (harness->sink, "sink");
  g_autoptr (GstCaps) caps = gst_pad_get_current_caps (pad);
  g_autoptr (GstQuery) query =
      is_drain ? gst_query_new_drain () : gst_query_new_allocation (caps, TRUE);
  g_autoptr (GstQuery) late = gst_query_copy (query);

  g_assert_true (gst_pad_query (pad, query));
  g_assert_true (gst_pad_set_active (pad, FALSE));
  g_assert_false (gst_pad_query (pad, late));
}

static void
test_second_producer_and_removal (void)
{
  guint32 camera = fixture_add_camera ("Sink", 10, 0);
  g_autoptr (Harness) first = harness_start (
      "videotestsrc is-live=true ! " FRAME_CAPS " ! pinholesink name=sink sync=false");

  rig_wait_until (harness_stat (first->sink, "frames") > 0);
  g_autoptr (Harness) second = harness_new ("videotestsrc ! pinholesink");
  g_autofree char *busy = harness_await_error (second);
  rig_assert_contains (busy, CAMERA_OUTPUT " is in use");

  first->expects_error = TRUE;
  fixture_remove_camera (camera);
  g_autofree char *gone = harness_await_error (first);
  rig_assert_contains (gone, CAMERA_OUTPUT " was disconnected");
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/sink/grants/no-last-padding", test_last_row_has_no_padding);
  fixture_add ("/sink/grants/small-buffers", test_buffers_smaller_than_the_format);
  fixture_add ("/sink/grants/fewer-imports", test_fewer_buffers_to_import);
  fixture_add ("/sink/grants/second-mode", test_first_mode_is_refused);
  fixture_add_data (
      "/sink/dmabuf-refused/reqbufs", GUINT_TO_POINTER (VIDIOC_REQBUFS), test_dmabuf_is_refused);
  fixture_add_data (
      "/sink/dmabuf-refused/qbuf", GUINT_TO_POINTER (VIDIOC_QBUF), test_dmabuf_is_refused);
  fixture_add ("/sink/flow/stuck-device", test_stuck_device);
  fixture_add ("/sink/flow/step", test_step_past_stuck_frame);
  fixture_add ("/sink/flow/step-in-preroll", test_step_past_stuck_preroll);
  fixture_add_data ("/sink/flow/stalled/queue", "userptr", test_stalled_queue);
  fixture_add_data ("/sink/flow/stalled/copy", "mmap", test_stalled_queue);
  fixture_add ("/sink/flow/stalled/write", test_stalled_write);
  fixture_add ("/sink/flow/restart", test_restart_goes_on_lending);
  fixture_add_data ("/sink/flow/query-during-stop/allocation", NULL, test_query_during_stop);
  fixture_add_data (
      "/sink/flow/query-during-stop/drain", GINT_TO_POINTER (TRUE), test_query_during_stop);
  fixture_add ("/sink/errors/passing-eio", test_passing_io_error);
  fixture_add_data ("/sink/errors/lasting-eio", GINT_TO_POINTER (EIO), test_lasting_error);
  fixture_add_data ("/sink/errors/epipe", GINT_TO_POINTER (EPIPE), test_lasting_error);
  fixture_add ("/sink/errors/after-last-frame", test_failure_after_the_last_frame);
  fixture_add ("/sink/errors/last-frames-counted", test_last_failed_frames_are_counted);
  fixture_add ("/sink/errors/no-threads", test_no_more_threads);
  fixture_add ("/sink/errors/failed-preroll", test_failed_preroll_frees_the_device);
  fixture_add ("/sink/errors/busy-and-removed", test_second_producer_and_removal);
  return g_test_run ();
}
