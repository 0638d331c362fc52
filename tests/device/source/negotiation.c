/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Which mode pinholesrc chooses, what it costs, and what it says when there is none. */
#include "fixture.h"

static GstSample *
capture_with (const char *properties, const char *caps)
{
  g_autoptr (Harness) harness = harness_start (
      "pinholesrc num-buffers=1 %s ! capsfilter caps=\"%s\" ! " HARNESS_OUT, properties, caps);

  return harness_pull (harness);
}

#define assert_negotiates(properties, caps, expected)                                              \
  G_STMT_START                                                                                     \
  {                                                                                                \
    g_autoptr (GstSample) negotiated = capture_with ((properties), (caps));                        \
    harness_assert_caps (negotiated, (expected));                                                  \
  }                                                                                                \
  G_STMT_END

static char *
refusal_of (const char *properties, const char *caps)
{
  g_autoptr (Harness) harness =
      harness_new ("pinholesrc %s ! capsfilter caps=\"%s\" ! fakesink", properties, caps);

  return harness_await_error (harness);
}

static GstCaps *
query_caps (const char *properties, const char *filter_text)
{
  g_autoptr (Harness) harness = harness_new ("pinholesrc name=src %s ! fakesink", properties);
  g_autoptr (GstPad) pad = gst_element_get_static_pad (harness->src, "src");
  g_autoptr (GstCaps) filter = filter_text ? gst_caps_from_string (filter_text) : NULL;

  harness_set_state (harness, GST_STATE_READY);
  return gst_pad_query_caps (pad, filter);
}

static gboolean
offers (const GstCaps *caps, const char *text)
{
  g_autoptr (GstCaps) wanted = gst_caps_from_string (text);

  return gst_caps_can_intersect (caps, wanted);
}

static void
test_sensible_default (void)
{
  /* Only the newer vivid reaches 30 fps at 1080p. */
  assert_negotiates ("", "ANY",
      rig_kernel_is_at_least (6, 12)
          ? "video/x-raw,format=YUY2,width=1920,height=1080,framerate=30/1"
          : "video/x-raw,format=YUY2,width=640,height=360,framerate=30/1");
  assert_negotiates (
      "", "video/x-raw,format=GRAY8,framerate=5/1", "video/x-raw,width=1920,height=1080");
  assert_negotiates (
      "", "video/x-raw,width=320,framerate=5/1;video/x-raw", "video/x-raw,width=320,framerate=5/1");
}

static guint calls_before_first_frame;

static int
count_until_first_frame (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_DQBUF && number == 0 && calls_before_first_frame == 0)
    calls_before_first_frame = shim_count_v4l2 ();
  return number;
}

static void
test_fixed_caps_are_cheap (void)
{
  /* The first format that vivid lists, and one near the end. */
  static const char *const formats[] = { "video/x-raw,format=YUY2",
    "video/x-bayer,format=rggb16le" };

  for (guint i = 0; i < G_N_ELEMENTS (formats); i++) {
    g_autofree char *caps = g_strconcat (formats[i], ",width=320,height=180,framerate=30/1", NULL);

    calls_before_first_frame = 0;
    shim_install (count_until_first_frame);
    assert_negotiates ("", caps, caps);
    g_test_message ("%u ioctls before the first frame", calls_before_first_frame);
    g_assert_cmpuint (calls_before_first_frame, <=, 120);
  }
}

static void
test_few_slow_calls (void)
{
  assert_negotiates ("", "video/x-raw,width=320", "video/x-raw,width=320");
  g_assert_cmpuint (shim_count (VIDIOC_S_FMT) + shim_count (VIDIOC_TRY_FMT), <=, 3);
}

static void
test_caps_query (void)
{
  g_autoptr (GstCaps) all = query_caps ("", NULL);
  guint last = gst_caps_get_size (all) - 1;

  g_assert_true (offers (all, "video/x-raw,format=NV12,width=640,height=360,framerate=25/2"));
  g_assert_false (offers (all, "video/x-raw,width=3840,framerate=60/1"));
  g_assert_false (offers (all, "video/x-raw,width=330"));
  g_assert_cmpstr (
      gst_structure_get_string (gst_caps_get_structure (all, 0), "format"), ==, "YUY2");
  g_assert_cmpstr (gst_structure_get_name (gst_caps_get_structure (all, last)), ==, "video/x-v4l2");

  shim_install (NULL);
  g_autoptr (GstCaps) some = query_caps ("", "video/x-raw,format=UYVY,width=320");
  harness_assert_caps_at (G_STRLOC, some, "video/x-raw,format=UYVY,width=320,height=180");
  g_assert_cmpuint (shim_count_v4l2 (), <, 40);
}

static void
test_mismatch_is_explained (void)
{
  g_autofree char *size =
      refusal_of ("", "video/x-raw,format=NV12,width=333,height=200,framerate=30/1");
  g_autofree char *format = refusal_of ("", "image/jpeg,width=640,height=480,framerate=5/1");

  rig_assert_contains (size,
      VIVID " does not have the size that the pipeline asks for. Try these caps: "
            "video/x-raw,format=NV12,width=320,height=180,framerate=30/1\n");
  rig_assert_contains (size, "Asked for: video/x-raw, format=(string)NV12, width=(int)333");
  rig_assert_contains (size, "Offered:\n  YUY2, UYVY");
  rig_assert_contains (size,
      rig_kernel_is_at_least (6, 12) ? "320x180 (up to 120 fps), 640x360"
                                     : "320x180 (up to 60 fps), 640x360");
  rig_assert_contains (format, "does not have the format");

  const char *suggestion = strstr (format, "caps: ") + strlen ("caps: ");
  g_autofree char *pasted = g_strndup (suggestion, strcspn (suggestion, "\n"));
  assert_negotiates ("", pasted, "video/x-raw,width=640,height=480,framerate=5/1");
}

static int
change_colorimetry_on_set (const ShimCall *call)
{
  struct v4l2_pix_format *format = &((struct v4l2_format *) call->argument)->fmt.pix;
  int number = shim_pass (call);

  if (call->request == VIDIOC_S_FMT) {
    format->colorspace = V4L2_COLORSPACE_REC709;
    format->xfer_func = format->ycbcr_enc = format->quantization = 0;
  }
  return number;
}

static void
test_other_colorimetry_comes_back (void)
{
  shim_install (change_colorimetry_on_set);
  assert_negotiates ("", "video/x-raw,format=YUY2,width=320", "video/x-raw,colorimetry=bt709");

  g_autofree char *error = refusal_of ("", "video/x-raw,format=YUY2,width=320,colorimetry=bt601");
  rig_assert_contains (error, "changed the caps");
  rig_assert_contains (error, "colorimetry=bt709");
}

static guint32 csc_flags_seen;

static int
allow_only_quantization (const ShimCall *call)
{
  const struct v4l2_pix_format *format = &((struct v4l2_format *) call->argument)->fmt.pix;

  if (call->request == VIDIOC_S_FMT) {
    g_assert_cmpuint (format->colorspace | format->xfer_func | format->ycbcr_enc, ==, 0);
    csc_flags_seen |= format->flags;
  }
  int number = shim_pass (call);
  if (call->request == VIDIOC_ENUM_FMT)
    ((struct v4l2_fmtdesc *) call->argument)->flags &= V4L2_FMT_FLAG_CSC_QUANTIZATION;
  return number;
}

static void
test_colorimetry_is_requested (void)
{
  g_autoptr (GstSample) full =
      capture_with ("", "video/x-raw,format=YUY2,width=320,colorimetry=1:3:5:1");
  guint8 white = 0;

  gst_buffer_extract (gst_sample_get_buffer (full), 0, &white, 1);
  g_assert_cmpuint (white, >, 250);

  shim_install (allow_only_quantization);
  g_autofree char *error = refusal_of ("", "video/x-raw,format=YUY2,width=320,colorimetry=bt2020");
  rig_assert_contains (error, "changed the caps");
  g_assert_cmphex (csc_flags_seen, ==, V4L2_PIX_FMT_FLAG_SET_CSC);
}

static const struct v4l2_fmtdesc *listed_formats;

static int
list_formats (const ShimCall *call)
{
  struct v4l2_fmtdesc *entry = call->argument;

  if (call->request != VIDIOC_ENUM_FMT)
    return shim_pass (call);
  for (guint i = 0; i <= entry->index; i++) {
    if (listed_formats[i].pixelformat == 0)
      return EINVAL;
  }
  *entry = listed_formats[entry->index];
  return 0;
}

#define LIST_FORMATS(...)                                                                          \
  listed_formats = (const struct v4l2_fmtdesc[]){ __VA_ARGS__, { 0 } };                            \
  shim_install (list_formats)
#define FORMAT(name)                                                                               \
  {                                                                                                \
    .pixelformat = V4L2_PIX_FMT_##name                                                             \
  }

/* vivid replaces MJPEG, which it does not have, with YUYV. */
static void
test_repeated_and_replaced_formats (void)
{
  LIST_FORMATS (FORMAT (MJPEG), FORMAT (GREY), FORMAT (GREY), FORMAT (UYVY));
  assert_negotiates ("", "image/jpeg,width=320;video/x-raw,width=320", "video/x-raw,format=UYVY");

  g_autoptr (GstCaps) caps = query_caps ("", "video/x-raw,width=320");
  g_assert_cmpuint (gst_caps_get_size (caps), ==, 2);

  /* A filter merges what is repeated, so only a query without one shows it. */
  g_autoptr (GstCaps) all = query_caps ("", NULL);
  for (guint i = 1; i < gst_caps_get_size (all); i++) {
    for (guint earlier = 0; earlier < i; earlier++)
      g_assert_false (gst_structure_is_equal (
          gst_caps_get_structure (all, earlier), gst_caps_get_structure (all, i)));
  }

  g_autofree char *error = refusal_of ("", "image/jpeg,width=320");
  rig_assert_contains (error, "changed the caps");
}

static void
test_ranks (void)
{
  LIST_FORMATS (FORMAT (HSV24),
      { .pixelformat = V4L2_PIX_FMT_RGB24, .flags = V4L2_FMT_FLAG_EMULATED }, FORMAT (SGRBG12));
  assert_negotiates ("", "video/x-v4l2,width=320;video/x-raw,width=320;video/x-bayer,width=320",
      "video/x-bayer,format=grbg12le");
  assert_negotiates ("", "video/x-v4l2,width=320;video/x-raw,width=320", "video/x-raw,format=RGB");
  assert_negotiates (
      "", "video/x-v4l2,width=320", "video/x-v4l2,fourcc=HSV3,height=180,stride=960,size=172800");
}

static struct v4l2_frmsize_stepwise sensor_sizes;

/* A sensor that reads 28,000 lines a second, on vivid's scaler. */
static int
act_as_sensor (const ShimCall *call)
{
  struct v4l2_frmsizeenum *size = call->argument;
  struct v4l2_frmivalenum *rate = call->argument;

  switch (call->request) {
    case VIDIOC_ENUM_FRAMESIZES:
      size->type = V4L2_FRMSIZE_TYPE_STEPWISE;
      size->stepwise = sensor_sizes;
      return size->index == 0 ? 0 : EINVAL;
    case VIDIOC_ENUM_FRAMEINTERVALS:
      rate->type = V4L2_FRMIVAL_TYPE_CONTINUOUS;
      rate->stepwise =
          (struct v4l2_frmival_stepwise){ { MIN (rate->height, 1000), 28000 }, { 1, 1 }, { 1, 1 } };
      return rate->index == 0 ? 0 : EINVAL;
    case VIDIOC_S_PARM:
      return 0;
    default:
      return shim_pass (call);
  }
}

static void
test_rate_depends_on_size (void)
{
  sensor_sizes = (struct v4l2_frmsize_stepwise){ 32, 1024, 4, 20, 1024, 4 };
  shim_install (act_as_sensor);
  assert_negotiates ("input=HDMI", "video/x-raw,format=GRAY8,width=1024,height=100,framerate=200/1",
      "video/x-raw,height=100,framerate=200/1");
  assert_negotiates (
      "input=HDMI", "video/x-raw,format=GRAY8,framerate=200/1", "video/x-raw,height=[20,140]");

  g_autofree char *error =
      refusal_of ("input=HDMI", "video/x-raw,format=GRAY8,width=1024,height=1024,framerate=200/1");
  rig_assert_contains (
      error, "frame rate that the pipeline asks for: the nearest at 1024x1024 is 28 fps");
}

static void
test_minimum_off_the_step (void)
{
  sensor_sizes = (struct v4l2_frmsize_stepwise){ 40, 1000, 16, 40, 1000, 16 };
  shim_install (act_as_sensor);
  assert_negotiates ("input=HDMI", "video/x-raw,format=GRAY8,width=56,height=56",
      "video/x-raw,width=56,height=56");

  g_autoptr (GstCaps) caps = query_caps ("input=HDMI", "video/x-raw,format=GRAY8");
  g_assert_true (offers (caps, "video/x-raw,width=56,height=72"));
  g_assert_false (offers (caps, "video/x-raw,width=48"));
}

static int
act_as_graph_node (const ShimCall *call)
{
  int number = act_as_sensor (call);

  if (call->request == VIDIOC_QUERYCAP)
    ((struct v4l2_capability *) call->argument)->device_caps |= V4L2_CAP_IO_MC;
  return number;
}

static void
test_graph_node_keeps_its_format (void)
{
  struct v4l2_format format = { V4L2_BUF_TYPE_VIDEO_CAPTURE,
    .fmt.pix = { 320, 180, V4L2_PIX_FMT_SRGGB10 } };

  g_assert_cmpint (fixture_ioctl (VIVID, VIDIOC_S_FMT, &format), ==, 0);
  sensor_sizes = (struct v4l2_frmsize_stepwise){ 2, 4000, 2, 2, 4000, 2 };
  shim_install (act_as_graph_node);
  assert_negotiates ("", "ANY", "video/x-bayer,format=rggb10le,width=320,height=180");
}

static int
refuse_rate (const ShimCall *call)
{
  return call->request == VIDIOC_S_PARM ? EIO : shim_pass (call);
}

static void
test_rate_is_refused (void)
{
  assert_negotiates (
      "", "video/x-raw,format=GRAY8,width=320,framerate=15/1", "video/x-raw,framerate=15/1");
  shim_install (refuse_rate);
  assert_negotiates ("", "video/x-raw,format=GRAY8,width=320", "video/x-raw,framerate=15/1");
}

static unsigned int missing_call;

static int
lack_one_call (const ShimCall *call)
{
  return call->request == missing_call ? ENOTTY : shim_pass (call);
}

static void
test_optional_calls_missing (void)
{
  static const unsigned int optional[] = { VIDIOC_ENUM_FMT, VIDIOC_ENUM_FRAMESIZES,
    VIDIOC_ENUM_FRAMEINTERVALS, VIDIOC_TRY_FMT, VIDIOC_S_FMT, VIDIOC_G_PARM, VIDIOC_S_PARM,
    VIDIOC_CROPCAP, VIDIOC_G_SELECTION, VIDIOC_G_INPUT, VIDIOC_ENUMINPUT, VIDIOC_SUBSCRIBE_EVENT,
    VIDIOC_QUERY_EXT_CTRL, VIDIOC_S_EXT_CTRLS, VIDIOC_G_EXT_CTRLS, VIDIOC_CREATE_BUFS,
    VIDIOC_EXPBUF };

  assert_negotiates ("", HARNESS_SMALL, HARNESS_SMALL);
  shim_install (lack_one_call);
  for (guint i = 0; i < G_N_ELEMENTS (optional); i++) {
    missing_call = optional[i];

    g_autoptr (Harness) harness =
        harness_start ("pinholesrc extra-controls=c,contrast=%u ! "
                       "video/x-raw,format=GRAY8,width=320,height=180 ! " HARNESS_OUT,
            100 + i);
    harness_skip (harness, 2);
    g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_CONTRAST), ==, 100 + (int) i);
    g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_WARNING, NULL), ==, 0);
  }
}

/* Each list goes on for ever, with entries that differ and are mostly nonsense. */
static int
enumerate_for_ever (const ShimCall *call)
{
  struct v4l2_fmtdesc *format = call->argument;
  struct v4l2_frmsizeenum *size = call->argument;
  struct v4l2_frmivalenum *rate = call->argument;

  switch (call->request) {
    case VIDIOC_ENUM_FMT:
      format->pixelformat = V4L2_PIX_FMT_GREY + format->index;
      memset (format->description, 0xff, sizeof format->description);
      return 0;
    case VIDIOC_ENUM_FRAMESIZES:
      size->type = V4L2_FRMSIZE_TYPE_DISCRETE;
      size->discrete = (struct v4l2_frmsize_discrete){ 320 - size->index, 180 * (1 - size->index) };
      return 0;
    case VIDIOC_ENUM_FRAMEINTERVALS:
      rate->type = V4L2_FRMIVAL_TYPE_DISCRETE;
      rate->discrete = (struct v4l2_fract){ 1 - rate->index, 30 - rate->index };
      return 0;
    default:
      return shim_pass (call);
  }
}

static void
test_endless_lists (void)
{
  shim_install (enumerate_for_ever);
  assert_negotiates ("", "video/x-raw", HARNESS_SMALL);

  g_autofree char *error = refusal_of ("", "image/jpeg");
  g_assert_true (g_utf8_validate (error, -1, NULL));
  g_assert_cmpuint (strlen (error), <, 8000);
}

static void
set_filter (Harness *harness, const char *text)
{
  g_autoptr (GstElement) filter = gst_bin_get_by_name (GST_BIN (harness->pipeline), "filter");

  gst_util_set_object_arg (G_OBJECT (filter), "caps", text);
}

static void
test_renegotiation (gconstpointer io_mode)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc name=src io-mode=%s ! capsfilter name=filter "
                     "caps-change-mode=delayed caps=" HARNESS_SMALL " ! " HARNESS_OUT,
          (const char *) io_mode);
  g_autoptr (GstSample) old = harness_pull (harness);
  g_autoptr (GBytes) before = harness_pixels (old);

  set_filter (harness, "video/x-raw,format=UYVY,width=640,height=360");
  g_autoptr (GstSample) new =
      harness_pull_until_caps (harness, "video/x-raw,format=UYVY,width=640");
  g_autoptr (GBytes) after = harness_pixels (old);

  g_assert_cmpuint (gst_buffer_get_size (gst_sample_get_buffer (new)), ==, (gsize) 640 * 360 * 2);
  g_assert_cmpuint (GST_BUFFER_PTS (gst_sample_get_buffer (new)), >,
      GST_BUFFER_PTS (gst_sample_get_buffer (old)));
  g_assert_true (g_bytes_equal (before, after));
}

static void
test_needless_reconfigure (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc name=src ! " HARNESS_SMALL " ! " HARNESS_OUT);
  g_autoptr (GstPad) pad = gst_element_get_static_pad (harness->src, "src");

  harness_skip (harness, 1);
  gst_pad_mark_reconfigure (pad);
  harness_skip (harness, 5);
  g_assert_false (gst_pad_needs_reconfigure (pad));
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), ==, 1);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/negotiation/sensible-default", test_sensible_default);
  fixture_add ("/negotiation/fixed-caps-are-cheap", test_fixed_caps_are_cheap);
  fixture_add ("/negotiation/few-slow-calls", test_few_slow_calls);
  fixture_add ("/negotiation/caps-query", test_caps_query);
  fixture_add ("/negotiation/mismatch", test_mismatch_is_explained);
  fixture_add ("/negotiation/colorimetry/comes-back", test_other_colorimetry_comes_back);
  fixture_add ("/negotiation/formats/repeated-and-replaced", test_repeated_and_replaced_formats);
  fixture_add ("/negotiation/formats/ranks", test_ranks);
  fixture_add ("/negotiation/stepwise/rate-depends-on-size", test_rate_depends_on_size);
  fixture_add ("/negotiation/stepwise/minimum-off-the-step", test_minimum_off_the_step);
  fixture_add ("/negotiation/graph-node", test_graph_node_keeps_its_format);
  fixture_add ("/negotiation/rate-refused", test_rate_is_refused);
  fixture_add ("/negotiation/optional-calls-missing", test_optional_calls_missing);
  fixture_add ("/negotiation/endless-lists", test_endless_lists);
  fixture_add_data ("/negotiation/while-playing/dmabuf", "dmabuf", test_renegotiation);
  fixture_add_data ("/negotiation/while-playing/mmap", "mmap", test_renegotiation);
  fixture_add_data ("/negotiation/while-playing/rw", "rw", test_renegotiation);
  fixture_add ("/negotiation/while-playing/unchanged", test_needless_reconfigure);
  fixture_add ("/negotiation/colorimetry/requested", test_colorimetry_is_requested);
  return g_test_run ();
}
