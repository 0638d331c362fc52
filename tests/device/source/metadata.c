/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What each field and flag of a v4l2_buffer becomes. */
#include "fixture.h"

#define SOURCE "pinholesrc name=src ! " HARNESS_SMALL " ! " HARNESS_OUT
#define TV_SOURCE "pinholesrc name=src input=S-Video ! "
#define ALTERNATING_LINES 15
#define NO_TEXT 2

/* Alters the buffer that the driver gave as the @count-th. */
static void (*alter) (struct v4l2_buffer *buffer, guint count);
static struct v4l2_buffer dequeued[64];
static struct v4l2_plane dequeued_planes[2];
static guint n_dequeued;

static int
alter_dequeued (const ShimCall *call)
{
  struct v4l2_buffer *buffer = call->argument;
  int number = shim_pass (call);

  if (call->request != VIDIOC_DQBUF || number != 0)
    return number;
  if (alter)
    alter (buffer, n_dequeued);
  if (n_dequeued == 0 && V4L2_TYPE_IS_MULTIPLANAR (buffer->type))
    memcpy (dequeued_planes, buffer->m.planes, sizeof dequeued_planes);
  if (n_dequeued < G_N_ELEMENTS (dequeued))
    dequeued[n_dequeued] = *buffer;
  n_dequeued++;
  return 0;
}

static void
watch_buffers (void (*function) (struct v4l2_buffer *buffer, guint count))
{
  alter = function;
  n_dequeued = 0;
  shim_install (alter_dequeued);
}

static void
assert_text (GstBuffer *buffer, const char *field, const char *expected)
{
  g_assert_cmpstr (gst_structure_get_string (harness_frame_meta (buffer), field), ==, expected);
}

static void
vary_flags (struct v4l2_buffer *buffer, guint count)
{
  static const guint32 flags[] = { V4L2_BUF_FLAG_KEYFRAME,
    V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_TSTAMP_SRC_SOE, V4L2_BUF_FLAG_BFRAME };

  buffer->flags |= flags[count % 3];
}

/* Long enough for each buffer of the pool to be used again. */
static void
test_frame_meta (void)
{
  static const char *const types[] = { "key", "p", "b" };

  watch_buffers (vary_flags);
  g_autoptr (Harness) harness = harness_start (SOURCE);

  for (guint i = 0; i < 14; i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
    const struct v4l2_buffer *raw = &dequeued[i];
    guint64 stamp = 0;

    g_assert_cmpuint (harness_frame_number (buffer, "index"), ==, raw->index);
    g_assert_cmpuint (harness_frame_number (buffer, "type"), ==, V4L2_BUF_TYPE_VIDEO_CAPTURE);
    g_assert_cmpuint (harness_frame_number (buffer, "memory"), ==, V4L2_MEMORY_MMAP);
    g_assert_cmpuint (harness_frame_number (buffer, "flags"), ==, raw->flags);
    g_assert_cmpuint (harness_frame_number (buffer, "field"), ==, V4L2_FIELD_NONE);
    g_assert_cmpuint (harness_frame_number (buffer, "sequence"), ==, raw->sequence);
    g_assert_cmpuint (harness_frame_number (buffer, "bytesused"), ==, raw->bytesused);
    g_assert_cmpuint (harness_frame_number (buffer, "length"), ==, raw->length);
    g_assert_cmpuint (GST_BUFFER_OFFSET (buffer), ==, raw->sequence);
    g_assert_true (gst_structure_get_uint64 (harness_frame_meta (buffer), "timestamp", &stamp));
    g_assert_cmpuint (stamp, ==, GST_TIMEVAL_TO_TIME (raw->timestamp));
    g_assert_cmpuint (fixture_get_stamp (buffer), ==, stamp);
    assert_text (buffer, "frame-type", types[i % 3]);
    assert_text (buffer, "timestamp-type", "monotonic");
    assert_text (buffer, "timestamp-source", i % 3 == 1 ? "start-of-exposure" : "end-of-frame");
  }
}

static void
test_planes (void)
{
  watch_buffers (NULL);
  g_autoptr (Harness) harness = harness_start (
      "pinholesrc device=" VIVID_MPLANE " ! video/x-v4l2,fourcc=NM16,width=320 ! " HARNESS_OUT);
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

  g_assert_cmpuint (harness_frame_number (buffer, "planes"), ==, 2);
  g_assert_cmpuint (harness_frame_number (buffer, "data-offset"), ==, 128);
  g_assert_cmpuint (harness_frame_number (buffer, "bytesused-1"), ==, dequeued_planes[1].bytesused);
  g_assert_cmpuint (gst_buffer_peek_memory (buffer, 0)->offset, ==, 128);
  g_assert_cmpuint (
      gst_buffer_peek_memory (buffer, 0)->size, ==, dequeued_planes[0].bytesused - 128);
}

static void
lose_three_across_the_wrap (struct v4l2_buffer *buffer, guint count)
{
  buffer->sequence = G_MAXUINT32 - 2 + count + (count >= 2 ? 3 : 0);
}

static void
test_sequence_gap (void)
{
  static const guint64 steps[] = { 0, 1, 5, 6 };
  guint64 dropped = 0;

  watch_buffers (lose_three_across_the_wrap);
  g_autoptr (Harness) harness = harness_start (SOURCE);

  for (guint i = 0; i < G_N_ELEMENTS (steps); i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

    g_assert_cmpuint (GST_BUFFER_OFFSET (buffer), ==, G_MAXUINT32 - 2 + steps[i]);
    g_assert_cmpint (GST_BUFFER_IS_DISCONT (buffer), ==, i % 2 == 0);
  }
  g_autoptr (GstMessage) qos = harness_await (harness, GST_MESSAGE_QOS, NULL);
  gst_message_parse_qos_stats (qos, NULL, NULL, &dropped);
  g_assert_cmpuint (dropped, ==, 3);
  g_assert_cmpuint (harness_stat (harness->src, "lost"), ==, 3);
}

static void
test_error_flag (void)
{
  g_autoptr (Harness) harness = harness_start (SOURCE);

  harness_skip (harness, 1);
  fixture_set_control (VIVID, VIVID_INJECT_ERROR_FLAG, 1);
  /* It is counted while earlier frames still wait, so it would come a little later. */
  for (guint later = 0; later < 4;) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

    g_assert_false (harness_frame_number (buffer, "flags") & V4L2_BUF_FLAG_ERROR);
    g_assert_cmpuint (harness_stat (harness->src, "frames"), <, 100);
    if (harness_stat (harness->src, "corrupt") > 0)
      later++;
  }
  harness_assert_stat_text (harness->src, "corrupt-reason", "driver-error");
}

static void
end_at_the_third (struct v4l2_buffer *buffer, guint count)
{
  buffer->flags |= count == 2 ? V4L2_BUF_FLAG_LAST : 0;
}

static void
test_last_flag (void)
{
  watch_buffers (end_at_the_third);
  g_autoptr (Harness) harness = harness_start (SOURCE);

  harness_skip (harness, 3);
  harness_expect (harness, GST_MESSAGE_EOS, NULL);
  g_assert_cmpuint (harness_stat (harness->src, "frames"), ==, 3);
}

/* The first has a drop-frame timecode, the second one that cannot exist, and the rest none. */
static void
add_timecodes (struct v4l2_buffer *buffer, guint count)
{
  if (count >= 2)
    return;
  buffer->flags |= V4L2_BUF_FLAG_TIMECODE;
  buffer->timecode = (struct v4l2_timecode){ V4L2_TC_TYPE_30FPS, V4L2_TC_FLAG_DROPFRAME, 17, 3,
    count == 0 ? 2 : 99, 1, { 0x11, 0x22, 0x33, 0x44 } };
}

static void
test_timecode (void)
{
  watch_buffers (add_timecodes);
  g_autoptr (Harness) harness = harness_start (SOURCE);
  GstBuffer *first = harness_pull_buffer (harness);
  const GstVideoTimeCode *timecode = &gst_buffer_get_video_time_code_meta (first)->tc;
  g_autofree char *text = gst_video_time_code_to_string (timecode);

  g_assert_cmpstr (text, ==, "01:02:03;17");
  g_assert_cmpuint (timecode->config.fps_n, ==, 30000);
  g_assert_cmphex (harness_frame_number (first, "timecode-user-bits"), ==, 0x44332211);
  gst_buffer_unref (first);

  for (guint i = 1; i < 10; i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

    g_assert_null (gst_buffer_get_video_time_code_meta (buffer));
    g_assert_cmpint (
        gst_structure_has_field (harness_frame_meta (buffer), "timecode-minutes"), ==, i == 1);
  }
}

static void
test_interlaced (void)
{
  const char *const norms[] = { "PAL", "NTSC" };

  for (guint i = 0; i < G_N_ELEMENTS (norms); i++) {
    g_autoptr (Harness) harness = harness_start (
        "pinholesrc input=S-Video norm=%s ! video/x-raw,format=GRAY8 ! " HARNESS_OUT, norms[i]);
    g_autoptr (GstSample) sample = harness_pull (harness);
    GstBuffer *buffer = gst_sample_get_buffer (sample);

    harness_assert_caps (sample,
        i == 0
            ? "video/x-raw,interlace-mode=interleaved,field-order=top-field-first,height=576"
            : "video/x-raw,interlace-mode=interleaved,field-order=bottom-field-first,height=480");
    g_assert_true (GST_BUFFER_FLAG_IS_SET (buffer, GST_VIDEO_BUFFER_FLAG_INTERLACED));
    g_assert_cmpint (GST_BUFFER_FLAG_IS_SET (buffer, GST_VIDEO_BUFFER_FLAG_TFF), ==, i == 0);
    g_assert_cmpuint (
        gst_buffer_get_video_time_code_meta (buffer)->tc.config.fps_n, ==, i == 0 ? 25 : 30000);
  }
}

static void
test_alternate (void)
{
  g_autoptr (Harness) harness =
      harness_start (TV_SOURCE "video/x-raw(format:Interlaced),format=GRAY8 ! " HARNESS_OUT);
  guint seen[2] = { 0 };

  while (seen[0] < 2 || seen[1] < 2) {
    g_autoptr (GstSample) sample = harness_pull (harness);
    GstBuffer *buffer = gst_sample_get_buffer (sample);
    gboolean bottom = harness_frame_number (buffer, "field") == V4L2_FIELD_BOTTOM;

    harness_assert_caps (
        sample, "video/x-raw(format:Interlaced),interlace-mode=alternate,height=576");
    g_assert_cmpuint (gst_buffer_get_size (buffer), ==, (gsize) 720 * 288);
    g_assert_cmpint (GST_VIDEO_BUFFER_IS_BOTTOM_FIELD (buffer), ==, bottom);
    g_assert_cmpint (GST_VIDEO_BUFFER_IS_TOP_FIELD (buffer), ==, !bottom);
    g_assert_cmpuint (GST_BUFFER_DURATION (buffer), ==, GST_SECOND / 50);
    g_assert_cmpuint (GST_BUFFER_OFFSET (buffer), ==, harness_frame_number (buffer, "sequence"));
    g_assert_cmpuint (++seen[bottom], <, 100);
  }
}

static int
insist_on_sequential_fields (const ShimCall *call)
{
  if (call->request == VIDIOC_S_FMT)
    ((struct v4l2_format *) call->argument)->fmt.pix.field = V4L2_FIELD_SEQ_TB;
  return shim_pass (call);
}

static GstSample *
capture_alternating_lines (const char *caps, const char *copy_reason)
{
  g_autoptr (Harness) harness =
      harness_start (TV_SOURCE "video/x-raw,format=GRAY8%s ! " HARNESS_OUT, caps);
  GstSample *sample = harness_pull (harness);

  harness_assert_stat_text (harness->src, "copy-reason", copy_reason);
  return sample;
}

static void
test_sequential_fields (void)
{
  fixture_set_control (VIVID, VIVID_TEXT, NO_TEXT);
  fixture_set_control (VIVID, VIVID_PATTERN, ALTERNATING_LINES);

  g_autoptr (GstSample) interleaved = capture_alternating_lines ("", "none");
  g_autoptr (GstSample) apart = capture_alternating_lines (",interlace-mode=fields", "none");
  shim_install (insist_on_sequential_fields);
  g_autoptr (GstSample) woven = capture_alternating_lines ("", "fields");

  g_autoptr (GBytes) expected = harness_bytes (gst_sample_get_buffer (interleaved));
  g_autoptr (GBytes) woven_bytes = harness_bytes (gst_sample_get_buffer (woven));
  g_autoptr (GBytes) apart_bytes = harness_bytes (gst_sample_get_buffer (apart));
  const guint8 *last_lines = (const guint8 *) g_bytes_get_data (expected, NULL) + (gsize) 720 * 574;

  g_assert_cmpuint (last_lines[0], !=, last_lines[720]);
  harness_assert_caps (woven, "video/x-raw,interlace-mode=interleaved,field-order=top-field-first");
  /* The first line of a 625-line picture carries a signal that changes. */
  g_assert_cmpmem ((const char *) g_bytes_get_data (woven_bytes, NULL) + 1440, (gsize) 720 * 574,
      (const char *) g_bytes_get_data (expected, NULL) + 1440, (gsize) 720 * 574);
  g_assert_false (g_bytes_equal (apart_bytes, expected));
  g_assert_cmpuint (gst_buffer_get_video_meta_id (gst_sample_get_buffer (apart), 1)->offset[0], ==,
      (gsize) 720 * 288);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/metadata/frame-meta", test_frame_meta);
  fixture_add ("/metadata/planes", test_planes);
  fixture_add ("/metadata/sequence-gap", test_sequence_gap);
  fixture_add ("/metadata/error-flag", test_error_flag);
  fixture_add ("/metadata/last-flag", test_last_flag);
  fixture_add ("/metadata/timecode", test_timecode);
  fixture_add ("/metadata/fields/interlaced", test_interlaced);
  fixture_add ("/metadata/fields/alternate", test_alternate);
  fixture_add ("/metadata/fields/sequential", test_sequential_fields);
  return g_test_run ();
}
