/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "behaviours.h"

#define RAW(fields) "video/x-raw,width=320,height=180" fields
#define USB_RAW "video/x-raw,format=YUY2"
#define USB_JPEG "image/jpeg"
#define NO_RATES VIDIOC_G_PARM, VIDIOC_S_PARM, VIDIOC_ENUM_FRAMEINTERVALS

enum { WEBCAM, TV, S_VIDEO, HDMI };

/* Formats */

static void
round_width_up (struct v4l2_pix_format *format)
{
  format->width = GST_ROUND_UP_16 (format->width);
  format->bytesperline = 0;
}

static void
round_height_up (struct v4l2_pix_format *format)
{
  format->height = GST_ROUND_UP_16 (format->height);
}

static void
round_width_down (struct v4l2_pix_format *format)
{
  format->width = GST_ROUND_DOWN_4 (format->width);
}

static void
snap_to_half_or_full_size (struct v4l2_pix_format *format)
{
  format->width = format->width > 360 ? 720 : 360;
  format->height = format->height > 120 ? 240 : 120;
  format->bytesperline = 0;
}

static void
align_rows (struct v4l2_pix_format *format)
{
  format->bytesperline = GST_ROUND_UP_32 (format->width * 2);
}

static void
know_only_bgr32 (struct v4l2_pix_format *format)
{
  format->pixelformat = V4L2_PIX_FMT_BGR32;
}

static void
give_one_field (struct v4l2_pix_format *format)
{
  format->field = V4L2_FIELD_BOTTOM;
}

static void
give_alternate_fields (struct v4l2_pix_format *format)
{
  format->field = V4L2_FIELD_ALTERNATE;
}

static void
leave_field_open (struct v4l2_pix_format *format)
{
  format->field = V4L2_FIELD_ANY;
}

static void
leave_colorspace_open (struct v4l2_pix_format *format)
{
  format->colorspace = format->xfer_func = format->ycbcr_enc = format->quantization = 0;
}

static void
insist_on_full_range (struct v4l2_pix_format *format)
{
  leave_colorspace_open (format);
  format->colorspace = V4L2_COLORSPACE_JPEG;
}

static void
leave_stride_open (struct v4l2_pix_format *format)
{
  format->bytesperline = 0;
}

static void
count_all_planes_in_stride (struct v4l2_pix_format *format)
{
  format->bytesperline = format->width * 3 / 2;
}

/* Buffers */

static void
report_any_field (struct v4l2_buffer *buffer)
{
  buffer->field = V4L2_FIELD_ANY;
}

static void
report_no_bytes (struct v4l2_buffer *buffer)
{
  buffer->bytesused = 0;
}

static void
report_too_many_bytes (struct v4l2_buffer *buffer)
{
  buffer->bytesused += 65536;
}

static void
report_still_queued (struct v4l2_buffer *buffer)
{
  buffer->flags |= V4L2_BUF_FLAG_QUEUED;
}

static void
report_no_sequence (struct v4l2_buffer *buffer)
{
  buffer->sequence = 0;
}

static void
set_stamp (struct v4l2_buffer *buffer, gint64 microseconds)
{
  buffer->timestamp =
      (struct timeval){ microseconds / G_USEC_PER_SEC, microseconds % G_USEC_PER_SEC };
}

static void
stamp_nothing (struct v4l2_buffer *buffer)
{
  set_stamp (buffer, 0);
}

static void
stamp_wall_clock (struct v4l2_buffer *buffer)
{
  set_stamp (buffer, g_get_real_time ());
}

static void
stamp_end_of_frame (struct v4l2_buffer *buffer)
{
  set_stamp (buffer, g_get_monotonic_time ());
}

static void
stamp_late (struct v4l2_buffer *buffer)
{
  set_stamp (buffer, g_get_monotonic_time () - 900 * G_TIME_SPAN_MILLISECOND);
}

static void
stamp_ahead (struct v4l2_buffer *buffer)
{
  set_stamp (buffer, g_get_monotonic_time () + 5 * G_TIME_SPAN_SECOND);
}

static void
stamp_backwards (struct v4l2_buffer *buffer)
{
  set_stamp (buffer, g_get_monotonic_time () - (buffer->sequence % 2) * G_TIME_SPAN_SECOND / 4);
}

/* Other calls */

static int
refuse_rate (const ShimCall *call)
{
  return call->request == VIDIOC_S_PARM ? EIO : shim_pass (call);
}

static int
report_no_rate (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_S_PARM || call->request == VIDIOC_G_PARM)
    ((struct v4l2_streamparm *) call->argument)->parm.capture.timeperframe =
        (struct v4l2_fract){ 0 };
  return number;
}

static int
have_no_say_in_rate (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_G_PARM)
    ((struct v4l2_streamparm *) call->argument)->parm.capture.capability = 0;
  return number;
}

static int
list_under_single_planar_type (const ShimCall *call)
{
  struct v4l2_fmtdesc *entry = call->argument;

  if (call->request != VIDIOC_ENUM_FMT)
    return shim_pass (call);
  return entry->type == V4L2_BUF_TYPE_VIDEO_CAPTURE ? 0 : EINVAL;
}

static int
refuse_to_free_buffers (const ShimCall *call)
{
  const struct v4l2_requestbuffers *request = call->argument;

  return call->request == VIDIOC_REQBUFS && request->count == 0 ? EINVAL : shim_pass (call);
}

static int
grant_two_buffers (const ShimCall *call)
{
  struct v4l2_requestbuffers *request = call->argument;

  if (call->request == VIDIOC_REQBUFS)
    request->count = MIN (request->count, 2);
  return shim_pass (call);
}

static int
keep_six_buffers (const ShimCall *call)
{
  static const guint32 id = V4L2_CID_MIN_BUFFERS_FOR_CAPTURE;
  static int queued;
  struct v4l2_query_ext_ctrl *query = call->argument;
  struct v4l2_ext_controls *controls = call->argument;
  struct v4l2_control *control = call->argument;

  if (call->request == VIDIOC_QUERY_EXT_CTRL && query->id == id) {
    *query = (struct v4l2_query_ext_ctrl){ id, V4L2_CTRL_TYPE_INTEGER, "Min Buffers", 1, 32, 1,
      .elem_size = 4, .elems = 1 };
  } else if (call->request == VIDIOC_G_EXT_CTRLS && controls->count == 1 &&
      controls->controls->id == id) {
    controls->controls->value = 6;
  } else if (call->request == VIDIOC_G_CTRL && control->id == id) {
    control->value = 6;
  } else if (call->request == VIDIOC_STREAMON && g_atomic_int_get (&queued) < 6) {
    return ENOBUFS;
  } else {
    if (call->request == VIDIOC_REQBUFS)
      g_atomic_int_set (&queued, 0);
    g_atomic_int_add (&queued, call->request == VIDIOC_QBUF);
    return shim_pass (call);
  }
  return 0;
}

static int
lack_next_control (const ShimCall *call)
{
  const struct v4l2_queryctrl *query = call->argument;

  return call->request == VIDIOC_QUERYCTRL && (query->id & V4L2_CTRL_FLAG_NEXT_CTRL)
      ? EINVAL
      : shim_pass (call);
}

static int
report_no_signal (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_ENUMINPUT)
    ((struct v4l2_input *) call->argument)->status = V4L2_IN_ST_NO_SIGNAL;
  return number;
}

static int
have_no_signal (const ShimCall *call)
{
  return call->request == VIDIOC_QUERY_DV_TIMINGS ? ENOLINK : report_no_signal (call);
}

static int
detect_only_lines (const ShimCall *call)
{
  if (call->request != VIDIOC_QUERYSTD)
    return shim_pass (call);
  *(v4l2_std_id *) call->argument = V4L2_STD_625_50;
  return 0;
}

/* clang-format off */
const Behaviour behaviours[] = {
  { "healthy", RAW (",framerate=30/1") },

  { "uvcvideo/jpeg", USB_JPEG, .usb = "" },
  { "uvcvideo/jpeg-without-end", USB_JPEG, .usb = "--no-eoi" },
  { "uvcvideo/jpeg-with-junk", USB_JPEG, .usb = "--pad=4000 --pad-byte=-1" },
  { "uvcvideo/jpeg-with-zeros", USB_JPEG, .usb = "--pad=4000" },
  { "uvcvideo/jpeg-without-tables", USB_JPEG, .usb = "--no-dht" },
  { "uvcvideo/error-on-every-frame", USB_JPEG, .usb = "--error-every=1" },
  { "uvcvideo/error-on-some-frames", USB_RAW, .usb = "--error-every=7" },
  { "uvcvideo/a-few-bytes-short", USB_RAW, .usb = "--missing=4" },
  { "uvcvideo/half-of-every-frame", USB_RAW, .usb = "--cut-every=1" },
  { "uvcvideo/grants-another-rate", USB_RAW ",framerate=30/1", .usb = "--interval=666666" },
  { "uvcvideo/slower-than-agreed", USB_RAW, .usb = "--slow=2" },
  { "uvcvideo/broken-control", USB_RAW, .usb = "--broken-control=2" },
  { "uvcvideo/random-clock", USB_RAW, .usb = "--clock=2" },
  { "uvcvideo/h264", "video/x-h264", .usb = "--h264=" USB_CAMERA_H264 },
  { "uvcvideo/any-field", RAW (""), .alter_format = leave_field_open, .alter_buffer = report_any_field },

  { "em28xx/says-that-it-sets-the-rate", RAW (",framerate=30/1"), .input = S_VIDEO,
    .standard = V4L2_STD_NTSC_M, .lacks = { VIDIOC_ENUM_FRAMEINTERVALS } },
  { "em28xx/stride-of-all-planes", RAW (""), .fourcc = V4L2_PIX_FMT_YUV420,
    .alter_format = count_all_planes_in_stride },
  { "em28xx/no-crop-calls", RAW (""), .input = S_VIDEO, .standard = V4L2_STD_NTSC_M,
    .lacks = { VIDIOC_G_SELECTION, VIDIOC_G_CROP, VIDIOC_CROPCAP } },
  { "cx231xx/has-no-say-in-the-rate", RAW (",framerate=30/1"), .input = S_VIDEO,
    .standard = V4L2_STD_NTSC_M, .hook = have_no_say_in_rate,
    .lacks = { VIDIOC_ENUM_FRAMESIZES, VIDIOC_ENUM_FRAMEINTERVALS, VIDIOC_S_PARM } },
  { "saa7115/detects-only-the-lines", RAW (""), .input = S_VIDEO, .standard = V4L2_STD_NTSC_M,
    .hook = detect_only_lines },
  { "bttv/one-field-at-small-sizes", RAW (",interlace-mode=progressive"), .input = S_VIDEO,
    .lacks = { VIDIOC_ENUM_FRAMESIZES }, .alter_request = give_one_field },
  { "bttv/rounds-width-down", "video/x-raw,width=322,height=180", EXPECT_PARITY, .input = S_VIDEO,
    .lacks = { VIDIOC_ENUM_FRAMESIZES }, .alter_request = round_width_down },
  { "adv7180/alternate-fields", "video/x-raw(format:Interlaced),width=320,height=288",
    EXPECT_PARITY, .input = S_VIDEO, .alter_request = give_alternate_fields },
  { "tc358743/no-rate-calls", RAW (""), .input = HDMI, .lacks = { NO_RATES } },
  { "tc358743/no-rate-calls-and-a-wish", RAW (",framerate=30/1"), .input = HDMI, .lacks = { NO_RATES } },
  { "unicam/aligns-rows", "video/x-raw,width=328,height=180", .input = HDMI, .lacks = { NO_RATES },
    .alter_request = align_rows },
  { "rkisp1/multi-planar-with-no-rate", RAW (",framerate=30/1"), .fourcc = V4L2_PIX_FMT_NV12M,
    .is_multiplanar = TRUE, .input = HDMI, .lacks = { NO_RATES } },

  { "format/rounds-width-up", "video/x-raw,width=360,height=180", .input = S_VIDEO,
    .standard = V4L2_STD_NTSC_M, .alter_request = round_width_up },
  { "format/rounds-height-up", RAW (""), .fourcc = V4L2_PIX_FMT_NV12, .input = S_VIDEO,
    .standard = V4L2_STD_NTSC_M, .alter_request = round_height_up },
  { "format/snaps-to-half-or-full-size", "video/x-raw,width=384,height=144", .input = S_VIDEO,
    .standard = V4L2_STD_NTSC_M, .lacks = { VIDIOC_ENUM_FRAMESIZES },
    .alter_request = snap_to_half_or_full_size },
  { "format/alpha-under-the-old-fourcc", RAW (",format=BGRA"), .fourcc = V4L2_PIX_FMT_BGR32,
    .alter_request = know_only_bgr32 },
  { "format/aspect-as-v4l2src-has-it", RAW (",pixel-aspect-ratio=54/59"), .input = S_VIDEO,
    .standard = V4L2_STD_PAL_BG },
  { "format/no-stride", RAW (""), .alter_format = leave_stride_open },
  { "format/no-colorspace", RAW (",colorimetry=bt709"), .alter_format = leave_colorspace_open },
  { "format/colorimetry-in-part", RAW (",colorimetry=1:4:0:0"), .alter_format = insist_on_full_range },
  { "format/other-colorimetry", RAW (",colorimetry=bt709"), EXPECT_PARITY,
    .alter_format = insist_on_full_range },
  { "format/transparent-by-default", RAW (""), .fourcc = V4L2_PIX_FMT_ABGR32 },
  { "format/listed-under-the-other-type", RAW (""), .fourcc = V4L2_PIX_FMT_UYVY,
    .is_multiplanar = TRUE, .hook = list_under_single_planar_type },
  { "format/no-try", RAW (""), .lacks = { VIDIOC_TRY_FMT } },
  { "format/only-the-old-crop-calls", RAW (""), .input = S_VIDEO,
    .lacks = { VIDIOC_G_SELECTION, VIDIOC_S_SELECTION } },

  { "rate/refused", RAW (",framerate=30/1"), .hook = refuse_rate },
  { "rate/reported-as-zero", RAW (",framerate=30/1"), .hook = report_no_rate },
  { "rate/variable-in-caps", RAW (",framerate=0/1"), .input = S_VIDEO,
    .lacks = { VIDIOC_ENUM_FRAMEINTERVALS } },

  { "buffers/no-byte-count", RAW (""), .alter_buffer = report_no_bytes },
  { "buffers/too-many-bytes", RAW (""), .alter_buffer = report_too_many_bytes },
  { "buffers/still-flagged-as-queued", RAW (""), .alter_buffer = report_still_queued },
  { "buffers/no-sequence", RAW (""), .alter_buffer = report_no_sequence },
  { "buffers/never-freed", RAW (""), .lacks = { VIDIOC_EXPBUF, VIDIOC_CREATE_BUFS },
    .hook = refuse_to_free_buffers },
  { "buffers/only-two", RAW (""), .lacks = { VIDIOC_CREATE_BUFS }, .hook = grant_two_buffers },
  { "buffers/six-are-needed", RAW (""), .hook = keep_six_buffers },

  { "stamps/none", RAW (""), .alter_buffer = stamp_nothing },
  { "stamps/wall-clock", RAW (""), .alter_buffer = stamp_wall_clock },
  { "stamps/end-of-frame", RAW (",framerate=10/1"), .work_ms = 60, .alter_buffer = stamp_end_of_frame },
  { "stamps/late", RAW (""), .alter_buffer = stamp_late },
  { "stamps/ahead", RAW (""), .alter_buffer = stamp_ahead },
  { "stamps/back-and-forth", RAW (""), .alter_buffer = stamp_backwards },

  { "controls/no-next-flag", RAW (""), .lacks = { VIDIOC_QUERY_EXT_CTRL }, .hook = lack_next_control },
  { "signal/denied-by-the-status", RAW (""), .input = HDMI, .hook = report_no_signal },
  { "signal/none-on-an-analogue-input", RAW (""), .input = S_VIDEO, .hook = report_no_signal },
  { "signal/none-on-a-digital-input", RAW (""), EXPECT_DIFFERENCE, .input = HDMI, .hook = have_no_signal },
  { NULL },
};
/* clang-format on */
