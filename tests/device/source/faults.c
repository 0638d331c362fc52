/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Cameras that give bad frames and bad times. */
#include "fixture.h"

#include <linux/pinhole.h>

#define SOURCE(properties) "pinholesrc name=src " properties " ! " HARNESS_SMALL " ! " HARNESS_OUT
#define N_FRAMES 16
#define HOUR 3600

static void (*alter) (struct v4l2_buffer *buffer, guint count);
static GstClockTime true_stamps[4 * N_FRAMES];
static guint n_dequeued;

static int
alter_dequeued (const ShimCall *call)
{
  struct v4l2_buffer *buffer = call->argument;
  int number = shim_pass (call);

  if (call->request == VIDIOC_DQBUF && number == 0) {
    true_stamps[n_dequeued % G_N_ELEMENTS (true_stamps)] = GST_TIMEVAL_TO_TIME (buffer->timestamp);
    alter (buffer, n_dequeued++);
  }
  return number;
}

static void
alter_buffers (void (*function) (struct v4l2_buffer *buffer, guint count))
{
  alter = function;
  n_dequeued = 0;
  shim_install (alter_dequeued);
}

/* How far each frame's PTS is from the truth. PTS must rise strictly. */
static void
measure_errors (Harness *harness, gint64 *errors)
{
  gint64 last = -1;

  for (guint i = 0; i < N_FRAMES; i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
    gint64 pts = (gint64) GST_BUFFER_PTS (buffer);

    g_assert_cmpint (pts, >, last);
    last = pts;
    errors[i] = pts + (gint64) gst_element_get_base_time (harness->src) - (gint64) true_stamps[i];
  }
}

/* A busy machine can hold a frame back for long, so that the source has to find its feet again. */
static void
assert_spacing_kept (const gint64 *errors)
{
  guint kept = 0;

  for (guint i = 1; i < N_FRAMES; i++) {
    g_assert_cmpint (ABS (errors[i]), <, 10 * GST_SECOND);
    kept += ABS (errors[i] - errors[i - 1]) < GST_MSECOND;
  }
  g_assert_cmpuint (kept, >=, N_FRAMES / 2);
}

static void
use_stepping_wall_clock (struct v4l2_buffer *buffer, guint count)
{
  static const int steps[] = { 0, HOUR, -HOUR };
  static gint64 wall_clock_lead;

  if (count == 0)
    wall_clock_lead = (g_get_real_time () - g_get_monotonic_time ()) / G_USEC_PER_SEC;
  buffer->flags &= ~V4L2_BUF_FLAG_TIMESTAMP_MASK;
  buffer->timestamp.tv_sec += wall_clock_lead + steps[MIN (count / 6, 2)];
}

static void
test_wall_clock_steps (void)
{
  gint64 errors[N_FRAMES];

  alter_buffers (use_stepping_wall_clock);
  g_autoptr (Harness) harness = harness_start (SOURCE (""));

  measure_errors (harness, errors);
  assert_spacing_kept (errors);
  g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_WARNING, "timestamps"), ==, 0);
}

static void
test_wall_clock_is_labelled (void)
{
  alter_buffers (use_stepping_wall_clock);
  g_autoptr (Harness) harness = harness_start (SOURCE (""));
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

  harness_assert_caps_at (G_STRLOC,
      gst_buffer_get_reference_timestamp_meta (buffer, NULL)->reference, "timestamp/x-unix");
}

static void
test_driver_policy_passes_a_step (void)
{
  gint64 errors[N_FRAMES];

  alter_buffers (use_stepping_wall_clock);
  g_autoptr (Harness) harness = harness_start (SOURCE ("timestamps=driver"));

  measure_errors (harness, errors);
  g_assert_cmpint (errors[7], >, (HOUR - 60) * GST_SECOND);
}

static void
run_ahead (struct v4l2_buffer *buffer, guint count)
{
  buffer->timestamp.tv_sec += 20;
}

static void
test_stamps_ahead (void)
{
  gint64 errors[N_FRAMES];

  alter_buffers (run_ahead);
  g_autoptr (Harness) harness = harness_start (SOURCE (""));

  measure_errors (harness, errors);
  assert_spacing_kept (errors);
  g_assert_cmpuint (
      harness_count_messages (harness, GST_MESSAGE_WARNING, "off the monotonic clock"), ==, 1);
}

static void
spoil_some_stamps (struct v4l2_buffer *buffer, guint count)
{
  if (count == 3)
    buffer->timestamp.tv_sec -= 1;
  else if (count == 6)
    buffer->timestamp = (struct timeval){ G_MAXLONG, 0 };
  else if (count == 9)
    buffer->timestamp = (struct timeval){ -5, 2000000 };
}

static void
test_single_bad_stamps (void)
{
  gint64 errors[N_FRAMES];

  alter_buffers (spoil_some_stamps);
  g_autoptr (Harness) harness = harness_start (SOURCE (""));

  measure_errors (harness, errors);
  for (guint i = 11; i < N_FRAMES; i++)
    g_assert_cmpint (errors[i], ==, 0);
}

static void
zero_stamps (struct v4l2_buffer *buffer, guint count)
{
  buffer->timestamp = (struct timeval){ 0 };
  buffer->sequence = 0;
}

static void
test_no_stamps (void)
{
  gint64 errors[N_FRAMES];

  alter_buffers (zero_stamps);
  g_autoptr (Harness) harness = harness_start (SOURCE (""));

  measure_errors (harness, errors);
  g_assert_cmpint (ABS (errors[N_FRAMES - 1]), <, 10 * GST_SECOND);

  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
  g_assert_null (gst_buffer_get_reference_timestamp_meta (buffer, NULL));
  g_assert_cmpuint (GST_BUFFER_OFFSET (buffer), ==, N_FRAMES);
}

/* Stamps that the other policies believe. The truth is now the time of the dequeuing. */
static void
lag_behind (struct v4l2_buffer *buffer, guint count)
{
  buffer->timestamp.tv_sec -= 1;
  true_stamps[count % G_N_ELEMENTS (true_stamps)] = g_get_monotonic_time () * GST_USECOND;
}

static void
test_arrival_policy (void)
{
  gint64 errors[N_FRAMES];

  alter_buffers (run_ahead);
  g_autoptr (Harness) harness = harness_start (SOURCE ("timestamps=arrival"));

  measure_errors (harness, errors);
  g_assert_cmpint (ABS (errors[N_FRAMES - 1]), <, 10 * GST_SECOND);
  g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_WARNING, NULL), ==, 0);

  harness_set_state (harness, GST_STATE_NULL);
  alter_buffers (lag_behind);
  harness_set_state (harness, GST_STATE_PLAYING);
  measure_errors (harness, errors);
  for (guint i = 0; i < N_FRAMES; i++)
    g_assert_cmpint (errors[i], >=, 0);
}

static void
spoil_payloads (struct v4l2_buffer *buffer, guint count)
{
  const guint32 sizes[] = { 0, buffer->bytesused, buffer->bytesused - 1, 1, G_MAXUINT32, 0, 0 };

  /* More bad ones than there are buffers, so each must have been queued again. */
  if (count < G_N_ELEMENTS (sizes))
    buffer->bytesused = sizes[count];
  buffer->sequence = count;
}

static void
test_bad_payloads (void)
{
  alter_buffers (spoil_payloads);
  g_autoptr (Harness) harness = harness_start (SOURCE (""));
  g_autoptr (GstBuffer) first = harness_pull_buffer (harness);
  g_autoptr (GstBuffer) second = harness_pull_buffer (harness);

  g_assert_cmpuint (GST_BUFFER_OFFSET (first), ==, 1);
  g_assert_cmpuint (GST_BUFFER_OFFSET (second), ==, 7);
  g_assert_true (GST_BUFFER_IS_DISCONT (second));
  g_assert_cmpuint (harness_stat (harness->src, "corrupt"), ==, 6);
  g_assert_cmpuint (harness_stat (harness->src, "lost"), ==, 0);
}

static void
spoil_offsets (struct v4l2_buffer *buffer, guint count)
{
  if (count < 2)
    buffer->m.planes[0].data_offset = count ? G_MAXUINT32 : 1;
}

static void
test_bad_offsets (void)
{
  alter_buffers (spoil_offsets);
  g_autoptr (Harness) harness = harness_start (SOURCE ("device=" VIVID_MPLANE));

  harness_skip (harness, 1);
  g_assert_cmpuint (harness_stat (harness->src, "corrupt"), ==, 2);
}

static void
spoil_numbers (struct v4l2_buffer *buffer, guint count)
{
  buffer->sequence = count == 1 ? 0x7000000 : count;
  if (count == 3)
    buffer->index = 1000;
}

static void
test_bad_index_and_sequence (void)
{
  alter_buffers (spoil_numbers);
  g_autoptr (Harness) harness = harness_start (SOURCE (""));

  harness_skip (harness, 8);
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), ==, 2);
  g_assert_cmpuint (harness_stat (harness->src, "lost"), ==, 0);
}

/* The camera is a Pinhole one, read in the ordinary way and fed these payloads in turn. */
static Harness *
feed_camera (const char *caps, const char *const *payloads, Harness **producer)
{
  fixture_add_camera ("Faulty", 10, 0);
  *producer = harness_start ("appsrc name=src caps=\"%s,width=64,height=48,framerate=30/1\" ! "
                             "pinholesink name=sink sync=false enable-last-sample=false",
      caps);
  gst_app_src_push_buffer (GST_APP_SRC ((*producer)->src), gst_buffer_new_memdup ("start", 5));
  rig_wait_until (harness_stat ((*producer)->sink, "frames") == 1);
  /* That frame only sets the format. It has been queued, but could still reach the reader. */
  fixture_ioctl (CAMERA_OUTPUT, PINHOLE_IOC_DRAIN, &(guint32){ 0 });

  Harness *reader = harness_start (
      "pinholesrc name=src device=" CAMERA " io-mode=mmap buffers=16 ! " HARNESS_OUT);
  rig_wait_until (harness_stat (reader->src, "buffers") > 0);

  for (const char *const *payload = payloads; *payload; payload++) {
    char *bytes = g_strdup (*payload);

    /* A dot stands for a zero byte. */
    gst_app_src_push_buffer (GST_APP_SRC ((*producer)->src),
        gst_buffer_new_wrapped (g_strdelimit (bytes, ".", '\0'), strlen (*payload)));
  }
  return reader;
}

static GstBuffer *
expect_payload (Harness *reader, const char *expected)
{
  GstBuffer *buffer = harness_pull_buffer (reader);
  g_autofree char *bytes = g_strdelimit (g_strdup (expected), ".", '\0');

  g_assert_cmpuint (gst_buffer_get_size (buffer), ==, strlen (expected));
  g_assert_cmpint (gst_buffer_memcmp (buffer, 0, bytes, strlen (expected)), ==, 0);
  return buffer;
}

static void
test_broken_jpeg (void)
{
  static const char *const payloads[] = { "no start\xff\xd9", "\xff\xd8 good \xff\xd9",
    "\xff\xd8 no end ...", "\xff\xd8 padded \xff\xd9.....", NULL };
  g_autoptr (Harness) producer = NULL;
  g_autoptr (Harness) reader = feed_camera ("image/jpeg", payloads, &producer);

  gst_buffer_unref (expect_payload (reader, payloads[1]));
  gst_buffer_unref (expect_payload (reader, payloads[3]));
  g_assert_cmpuint (harness_stat (reader->src, "corrupt"), ==, 2);
  harness_assert_stat_text (reader->src, "corrupt-reason", "jpeg-markers");
}

#define H264 "video/x-h264,stream-format=byte-stream,alignment=au"
#define IDR "...\x01\x65 idr"
#define SLICE "...\x01\x41 slice"

static guint32 claimed_type;
static int keyframe_requests;

/* An encoder that calls every frame the same, and has a button for a keyframe. */
static int
act_as_encoder (const ShimCall *call)
{
  struct v4l2_query_ext_ctrl *query = call->argument;
  struct v4l2_ext_controls *controls = call->argument;
  struct v4l2_buffer *buffer = call->argument;

  if (call->request == VIDIOC_QUERY_EXT_CTRL && query->id == V4L2_CID_MPEG_VIDEO_FORCE_KEY_FRAME) {
    *query = (struct v4l2_query_ext_ctrl){ query->id, V4L2_CTRL_TYPE_BUTTON, "Force Key Frame" };
    return 0;
  }
  if (call->request == VIDIOC_S_EXT_CTRLS &&
      controls->controls->id == V4L2_CID_MPEG_VIDEO_FORCE_KEY_FRAME) {
    g_atomic_int_inc (&keyframe_requests);
    return 0;
  }

  int number = shim_pass (call);
  if (call->request == VIDIOC_DQBUF && buffer->type == V4L2_BUF_TYPE_VIDEO_CAPTURE)
    buffer->flags = (buffer->flags & ~V4L2_BUF_FLAG_KEYFRAME) | claimed_type;
  return number;
}

static void
test_starts_on_a_keyframe (void)
{
  static const char *const payloads[] = { SLICE, SLICE, IDR, SLICE, NULL };
  g_autoptr (Harness) producer = NULL;

  claimed_type = 0;
  keyframe_requests = 0;
  shim_install (act_as_encoder);

  g_autoptr (Harness) reader = feed_camera (H264, payloads, &producer);
  g_autoptr (GstBuffer) key = expect_payload (reader, IDR);
  g_autoptr (GstBuffer) delta = expect_payload (reader, SLICE);

  g_assert_false (GST_BUFFER_FLAG_IS_SET (key, GST_BUFFER_FLAG_DELTA_UNIT));
  g_assert_true (GST_BUFFER_FLAG_IS_SET (delta, GST_BUFFER_FLAG_DELTA_UNIT));
  g_assert_cmpint (g_atomic_int_get (&keyframe_requests), ==, 1);

  g_assert_true (gst_element_send_event (
      reader->out, gst_video_event_new_upstream_force_key_unit (GST_CLOCK_TIME_NONE, TRUE, 1)));
  g_assert_cmpint (g_atomic_int_get (&keyframe_requests), ==, 2);
}

static gboolean
feed_one_more (Harness *producer, Harness *reader)
{
  gst_app_src_push_buffer (GST_APP_SRC (producer->src), gst_buffer_new_memdup ("data", 4));
  g_usleep (G_USEC_PER_SEC / 10);
  return harness_stat (reader->src, "frames") > 0;
}

static void
test_no_keyframe_ever (void)
{
  static const char *const payloads[] = { SLICE, NULL };
  g_autoptr (Harness) producer = NULL;

  claimed_type = V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_ERROR;
  shim_install (act_as_encoder);

  g_autoptr (Harness) reader = feed_camera (H264, payloads, &producer);
  rig_wait_until (feed_one_more (producer, reader));
  g_assert_cmpuint (harness_stat (reader->src, "skipped"), >, 0);

  /* Others depend on a damaged frame, so it is marked and kept. */
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (reader);
  g_assert_true (GST_BUFFER_FLAG_IS_SET (buffer, GST_BUFFER_FLAG_CORRUPTED));
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/faults/stamps/wall-clock-steps", test_wall_clock_steps);
  fixture_add ("/faults/stamps/wall-clock-labelled", test_wall_clock_is_labelled);
  fixture_add ("/faults/stamps/ahead", test_stamps_ahead);
  fixture_add ("/faults/stamps/single-bad-ones", test_single_bad_stamps);
  fixture_add ("/faults/stamps/none", test_no_stamps);
  fixture_add ("/faults/stamps/policy-driver", test_driver_policy_passes_a_step);
  fixture_add ("/faults/stamps/policy-arrival", test_arrival_policy);
  fixture_add ("/faults/frames/payloads", test_bad_payloads);
  fixture_add ("/faults/frames/offsets", test_bad_offsets);
  fixture_add ("/faults/frames/index-and-sequence", test_bad_index_and_sequence);
  fixture_add ("/faults/frames/jpeg", test_broken_jpeg);
  fixture_add ("/faults/keyframes/start", test_starts_on_a_keyframe);
  fixture_add ("/faults/keyframes/never", test_no_keyframe_ever);
  return g_test_run ();
}
