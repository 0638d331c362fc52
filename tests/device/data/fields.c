/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The fields and flags of docs/v4l2-coverage.md that are only passed on, or left alone. */
#include "harness.h"
#include "shim.h"

#define SOURCE "pinholesrc name=src input=Webcam ! " HARNESS_SMALL " ! " HARNESS_OUT
#define STATE_FLAGS                                                                                \
  (V4L2_BUF_FLAG_MAPPED | V4L2_BUF_FLAG_QUEUED | V4L2_BUF_FLAG_DONE | V4L2_BUF_FLAG_PREPARED |     \
      V4L2_BUF_FLAG_IN_REQUEST)
#define USER_FLAGS (V4L2_TC_FLAG_COLORFRAME | V4L2_TC_USERBITS_8BITCHARS)

/* What the hooks put into the driver's answers, and what they have seen. */
static guint32 pretended;
static guint32 seen;
static struct v4l2_buffer sent;

static GstCaps *
query_caps (const char *input, const char *filter_text)
{
  g_autoptr (Harness) harness = harness_new ("pinholesrc name=src input=%s ! fakesink", input);
  g_autoptr (GstPad) pad = gst_element_get_static_pad (harness->src, "src");
  g_autoptr (GstCaps) filter = gst_caps_from_string (filter_text);

  harness_set_state (harness, GST_STATE_READY);
  return gst_pad_query_caps (pad, filter);
}

static int
check_reserved (const ShimCall *call)
{
  const struct v4l2_buffer *buffer = call->argument;
  const struct v4l2_fmtdesc *format = call->argument;
  const struct v4l2_frmsizeenum *size = call->argument;

  if (call->request == VIDIOC_QBUF || call->request == VIDIOC_DQBUF)
    g_assert_cmpuint (buffer->reserved | buffer->reserved2, ==, 0);
  else if (call->request == VIDIOC_ENUM_FMT)
    g_assert_cmpuint (format->reserved[0] | format->reserved[1] | format->reserved[2], ==, 0);
  else if (call->request == VIDIOC_ENUM_FRAMESIZES)
    g_assert_cmpuint (size->reserved[0] | size->reserved[1], ==, 0);

  int number = shim_pass (call);
  /* A buffer that is queued again must not take this back to the driver. */
  if (call->request == VIDIOC_DQBUF)
    ((struct v4l2_buffer *) call->argument)->reserved2 = 1;
  return number;
}

static void
test_reserved (void)
{
  shim_install (check_reserved);
  gst_caps_unref (query_caps ("Webcam", "video/x-bayer,width=320"));
  g_autoptr (Harness) harness = harness_start (SOURCE);

  harness_skip (harness, 6);
  g_assert_cmpuint (shim_count (VIDIOC_ENUM_FMT), >, 0);
  g_assert_cmpuint (shim_count (VIDIOC_ENUM_FRAMESIZES), >, 0);
}

static int
set_flags (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_DQBUF)
    ((struct v4l2_buffer *) call->argument)->flags = pretended;
  return number;
}

static void
test_state_flags (void)
{
  static const struct {
    guint32 flags;
    const char *timestamp_type;
  } cases[] = { { STATE_FLAGS | V4L2_BUF_FLAG_TIMESTAMP_COPY, "copy" }, { 0, "unknown" } };

  shim_install (set_flags);
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    pretended = cases[i].flags;
    g_autoptr (Harness) harness = harness_start (SOURCE);

    harness_skip (harness, 5);
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
    g_autoptr (GstCaps) clock = gst_caps_new_empty_simple ("timestamp/x-system-monotonic");

    g_assert_cmphex (harness_frame_number (buffer, "flags"), ==, cases[i].flags);
    g_assert_cmpstr (gst_structure_get_string (harness_frame_meta (buffer), "timestamp-type"), ==,
        cases[i].timestamp_type);
    g_assert_nonnull (gst_buffer_get_reference_timestamp_meta (buffer, clock));
    g_assert_cmpuint (harness_stat (harness->src, "corrupt"), ==, 0);
  }
}

static int
count_through_timecode_types (const ShimCall *call)
{
  struct v4l2_buffer *buffer = call->argument;
  int number = shim_pass (call);

  if (call->request == VIDIOC_DQBUF && number == 0) {
    buffer->flags |= V4L2_BUF_FLAG_TIMECODE;
    buffer->timecode = (struct v4l2_timecode){ ++pretended, USER_FLAGS };
  }
  return number;
}

static void
test_timecode_rates (void)
{
  static const guint rates[] = { 24, 25, 30, 50, 60 };

  pretended = 0;
  shim_install (count_through_timecode_types);
  g_autoptr (Harness) harness = harness_start (SOURCE);

  for (guint i = 0; i < G_N_ELEMENTS (rates); i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

    g_assert_cmpuint (gst_buffer_get_video_time_code_meta (buffer)->tc.config.fps_n, ==, rates[i]);
    g_assert_cmphex (harness_frame_number (buffer, "timecode-flags"), ==, USER_FLAGS);
  }
}

static int
record_sent (const ShimCall *call)
{
  if (call->request == VIDIOC_QBUF)
    sent = *(struct v4l2_buffer *) call->argument;
  return shim_pass (call);
}

static void
test_sent (void)
{
  shim_install (record_sent);
  g_autoptr (Harness) harness = harness_start (
      "appsrc name=src caps=video/x-raw,format=YUY2,width=64,height=48,framerate=25/1 "
      "! pinholesink name=sink sync=false");
  g_autoptr (GstCaps) clock = gst_caps_new_empty_simple ("timestamp/x-system-monotonic");
  GstBuffer *buffer = gst_buffer_new_allocate (NULL, (gsize) 64 * 48 * 2, NULL);
  GstCustomMeta *meta = gst_buffer_add_custom_meta (buffer, "PinholeFrameMeta");

  gst_structure_set (gst_custom_meta_get_structure (meta), "flags", G_TYPE_UINT,
      ~V4L2_BUF_FLAG_TSTAMP_SRC_MASK | V4L2_BUF_FLAG_TSTAMP_SRC_SOE, "sequence", G_TYPE_UINT, 7,
      "timecode-flags", G_TYPE_UINT, USER_FLAGS, NULL);
  gst_buffer_add_reference_timestamp_meta (buffer, clock, GST_SECOND, GST_CLOCK_TIME_NONE);
  gst_buffer_add_video_time_code_meta_full (buffer, 25, 1, NULL, 0, 1, 2, 3, 4, 0);
  gst_app_src_push_buffer (GST_APP_SRC (harness->src), buffer);
  rig_wait_until (harness_stat (harness->sink, "frames") == 1);

  g_assert_cmphex (sent.flags, ==,
      V4L2_BUF_FLAG_KEYFRAME | V4L2_BUF_FLAG_TIMECODE | V4L2_BUF_FLAG_TSTAMP_SRC_SOE);
  g_assert_cmpuint (sent.timecode.type, ==, V4L2_TC_TYPE_25FPS);
  g_assert_cmphex (sent.timecode.flags, ==, USER_FLAGS);
  g_assert_cmpuint (sent.sequence | sent.reserved | sent.reserved2, ==, 0);
}

/* Also notes, as V4L2_FMT_FLAG_CSC_* bits, the parts of the colorimetry that are asked for. */
static int
set_format_flags (const ShimCall *call)
{
  const struct v4l2_pix_format *format = &((struct v4l2_format *) call->argument)->fmt.pix;

  if (call->request == VIDIOC_S_FMT)
    seen |= (format->colorspace ? V4L2_FMT_FLAG_CSC_COLORSPACE : 0) |
        (format->xfer_func ? V4L2_FMT_FLAG_CSC_XFER_FUNC : 0) |
        (format->ycbcr_enc ? V4L2_FMT_FLAG_CSC_YCBCR_ENC : 0) |
        (format->quantization ? V4L2_FMT_FLAG_CSC_QUANTIZATION : 0);

  int number = shim_pass (call);
  if (call->request == VIDIOC_ENUM_FMT)
    ((struct v4l2_fmtdesc *) call->argument)->flags = pretended;
  return number;
}

static void
test_format_flags (void)
{
  shim_install (set_format_flags);
  pretended = 0;
  g_autoptr (GstCaps) plain = query_caps ("Webcam", "video/x-raw,width=320");

  pretended = V4L2_FMT_FLAG_COMPRESSED | V4L2_FMT_FLAG_CONTINUOUS_BYTESTREAM |
      V4L2_FMT_FLAG_DYN_RESOLUTION | V4L2_FMT_FLAG_ENC_CAP_FRAME_INTERVAL;
  g_autoptr (GstCaps) flagged = query_caps ("Webcam", "video/x-raw,width=320");

  g_assert_false (gst_caps_is_empty (plain));
  g_assert_true (gst_caps_is_strictly_equal (plain, flagged));
}

static void
test_conversion_flags (void)
{
  shim_install (set_format_flags);
  for (pretended = V4L2_FMT_FLAG_CSC_COLORSPACE; pretended <= V4L2_FMT_FLAG_CSC_QUANTIZATION;
       pretended <<= 1) {
    g_autoptr (Harness) harness =
        harness_new ("pinholesrc input=Webcam ! "
                     "video/x-raw,format=YUY2,width=320,colorimetry=1:6:14:7 ! fakesink");

    seen = 0;
    g_free (harness_await_error (harness));
    g_assert_cmphex (seen, ==, pretended);
  }
}

static int
set_size_type (const ShimCall *call)
{
  struct v4l2_frmsizeenum *size = call->argument;

  if (call->request != VIDIOC_ENUM_FRAMESIZES)
    return shim_pass (call);
  size->type = pretended;
  size->stepwise = (struct v4l2_frmsize_stepwise){ 32, 96, 16, 32, 96, 16 };
  return size->index == 0 ? 0 : EINVAL;
}

static void
test_size_types (void)
{
  shim_install (set_size_type);
  pretended = V4L2_FRMSIZE_TYPE_CONTINUOUS;
  g_autoptr (GstCaps) caps = query_caps ("HDMI", "video/x-raw,format=GRAY8,width={ 34, 98 }");
  harness_assert_caps_at (G_STRLOC, caps, "video/x-raw,width=34");

  pretended = 99;
  g_autoptr (Harness) harness = harness_start (
      "pinholesrc input=HDMI ! video/x-raw,format=GRAY8,width=128,height=64 ! " HARNESS_OUT);
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
  g_assert_cmpuint (gst_buffer_get_size (buffer), ==, (gsize) 128 * 64);
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  rig_unload_all ();
  rig_load ("vivid", "node_types=0x101 cache_hints=1");

  g_test_add_func ("/fields/reserved", test_reserved);
  g_test_add_func ("/fields/state-flags", test_state_flags);
  g_test_add_func ("/fields/timecode-rates", test_timecode_rates);
  g_test_add_func ("/fields/sent", test_sent);
  g_test_add_func ("/fields/format-flags", test_format_flags);
  g_test_add_func ("/fields/conversion-flags", test_conversion_flags);
  g_test_add_func ("/fields/size-types", test_size_types);
  return g_test_run ();
}
