/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Negotiation: what each node offers, and what it grants. */
#include "listing.h"

static void
assert_planes (const Client *client, guint32 stride, guint32 size)
{
  g_assert_cmpuint (client->format.plane_fmt[0].bytesperline, ==, stride);
  g_assert_cmpuint (client->format.plane_fmt[0].sizeimage, ==, size);
}

static void
test_capture_offers_the_producers_mode (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);
  g_autoptr (Client) reader = client_open (camera, FALSE);

  assert_offers_only (reader, FORMAT (YUYV, 640, 480), 30);
  assert_ok (client_format (producer, VIDIOC_S_FMT, FORMAT (NV12, 320, 200)));
  assert_ok (client_set_interval (producer, 2, 50));

  assert_ok (client_format (reader, VIDIOC_S_FMT, FORMAT (RGB24, 64, 48)));
  assert_ok (client_set_interval (reader, 1, 5));
  g_assert_cmpmem (&reader->format, sizeof (Format), &producer->format, sizeof (Format));
  assert_offers_only (reader, FORMAT (NV12, 320, 200), 25);
}

static void
test_every_listed_size_is_accepted (void)
{
  g_autoptr (Camera) camera =
      camera_new (.flags = PINHOLE_CAMERA_MULTIPLANAR, .max_width = 1023, .max_height = 767);
  g_autoptr (Camera) single = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);
  g_autoptr (Client) single_producer = client_open (single, TRUE);
  struct v4l2_fmtdesc description = { .type = producer->type };
  guint one_plane_formats = 0;

  for (; call (producer->fd, VIDIOC_ENUM_FMT, &description) == 0; description.index++) {
    struct v4l2_frmsizeenum size = { .pixel_format = description.pixelformat };
    const struct v4l2_frmsize_stepwise *range = &size.stepwise;

    assert_ok (call (producer->fd, VIDIOC_ENUM_FRAMESIZES, &size));
    g_assert_cmpuint (size.type, ==, V4L2_FRMSIZE_TYPE_STEPWISE);
    g_assert_cmpuint (1023 - range->max_width, <, range->step_width);

    const guint32 sizes[][4] = {
      { 0, 0, range->min_width, range->min_height },
      { range->min_width + 1, range->min_height + 1, range->min_width + range->step_width,
          range->min_height + range->step_height },
      { G_MAXUINT32, G_MAXUINT32, range->max_width, range->max_height },
    };
    for (guint i = 0; i < G_N_ELEMENTS (sizes); i++) {
      assert_ok (client_format (
          producer, VIDIOC_S_FMT, &(Format){ sizes[i][0], sizes[i][1], size.pixel_format }));
      g_assert_cmphex (producer->format.pixelformat, ==, size.pixel_format);
      g_assert_cmpuint (producer->format.width, ==, sizes[i][2]);
      g_assert_cmpuint (producer->format.height, ==, sizes[i][3]);
    }
    one_plane_formats += producer->format.num_planes == 1;
  }
  g_assert_cmpuint (one_plane_formats, >, 0);
  g_assert_cmpuint (one_plane_formats, <, description.index);
  g_assert_cmpuint (count_formats (single_producer), ==, one_plane_formats);
}

static void
test_layouts (void)
{
  static const guint32 layouts[][4] = {
    /* Format and width; the stride and size at a height of 480. */
    { V4L2_PIX_FMT_YUV420, 853, 853, 614400 },
    { V4L2_PIX_FMT_NV12, 853, 853, 614400 },
    { V4L2_PIX_FMT_YUYV, 853, 1708, 819840 },
    { V4L2_PIX_FMT_NV16, 640, 640, 614400 },
    { V4L2_PIX_FMT_NV24, 641, 641, 923040 },
    { V4L2_PIX_FMT_P010, 640, 1280, 921600 },
    { V4L2_PIX_FMT_RGB24, 853, 2559, 1228320 },
    { V4L2_PIX_FMT_SRGGB12, 640, 1280, 614400 },
    { V4L2_PIX_FMT_SBGGR10P, 640, 800, 384000 },
  };
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);

  for (guint i = 0; i < G_N_ELEMENTS (layouts); i++) {
    assert_ok (
        client_format (producer, VIDIOC_TRY_FMT, &(Format){ layouts[i][1], 480, layouts[i][0] }));
    assert_planes (producer, layouts[i][2], layouts[i][3]);
  }
}

static void
test_padding_must_be_meant (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);

  /* The stride of the default format, with the new size or with the old. */
  assert_ok (client_format (
      producer, VIDIOC_TRY_FMT, FORMAT (YUYV, 320, 240, .plane_fmt[0] = { 153600, 1280 })));
  assert_planes (producer, 640, 153600);
  assert_ok (client_format (
      producer, VIDIOC_TRY_FMT, FORMAT (YUYV, 320, 240, .plane_fmt[0] = { 614400, 1280 })));
  assert_planes (producer, 640, 153600);

  assert_ok (client_format (
      producer, VIDIOC_TRY_FMT, FORMAT (YUYV, 320, 240, .plane_fmt[0] = { 0, 1280 })));
  assert_planes (producer, 1280, 307200);
  assert_ok (client_format (
      producer, VIDIOC_TRY_FMT, FORMAT (YUV420, 320, 240, .plane_fmt[0] = { 140000, 384 })));
  assert_planes (producer, 384, 138240);

  /* Half of it would be no stride for the chroma. */
  assert_ok (client_format (
      producer, VIDIOC_TRY_FMT, FORMAT (YUV420, 320, 240, .plane_fmt[0] = { 0, 321 })));
  assert_planes (producer, 320, 115200);
}

static void
test_unknown_colorimetry_is_replaced (void)
{
  const Format *wishes[] = {
    FORMAT (YUYV, 64, 48, .colorspace = 99, .ycbcr_enc = 99, .quantization = 99, .xfer_func = 99),
    /* The format is not on offer, and its encoding means nothing for the one that is given. */
    FORMAT (HSV24, 64, 48, .colorspace = V4L2_COLORSPACE_SRGB, .hsv_enc = V4L2_HSV_ENC_256),
  };
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);

  for (guint i = 0; i < G_N_ELEMENTS (wishes); i++) {
    assert_ok (client_format (producer, VIDIOC_S_FMT, wishes[i]));
    g_assert_cmphex (producer->format.pixelformat, ==, V4L2_PIX_FMT_YUYV);
    g_assert_cmpuint (producer->format.colorspace, ==, V4L2_COLORSPACE_SRGB);
    g_assert_cmpuint (producer->format.ycbcr_enc, ==, V4L2_YCBCR_ENC_DEFAULT);
    g_assert_cmpuint (producer->format.quantization, ==, V4L2_QUANTIZATION_DEFAULT);
    g_assert_cmpuint (producer->format.xfer_func, ==, V4L2_XFER_FUNC_DEFAULT);
  }
}

static void
test_intervals (void)
{
  static const guint32 intervals[][4] = {
    { 1001, 30000, 1001, 30000 },
    { 1, 0, 1, 30 },
    { 1, G_MAXUINT32, 1, 1000 },
    { G_MAXUINT32, 1, 3600, 1 },
    { 0, 1, 1, 30 },
  };
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);
  g_autoptr (Client) reader = client_open (camera, FALSE);

  for (guint i = 0; i < G_N_ELEMENTS (intervals); i++) {
    struct v4l2_streamparm parameters = { .type = reader->type };

    assert_ok (client_set_interval (producer, intervals[i][0], intervals[i][1]));
    assert_ok (call (reader->fd, VIDIOC_G_PARM, &parameters));
    g_assert_cmpuint (parameters.parm.capture.timeperframe.numerator, ==, intervals[i][2]);
    g_assert_cmpuint (parameters.parm.capture.timeperframe.denominator, ==, intervals[i][3]);
  }
}

static void
test_one_producer_at_a_time (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_SHARED);
  g_autoptr (Client) first = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (Client) second = client_open (camera, TRUE);

  assert_fails (client_format (second, VIDIOC_S_FMT, FORMAT (NV12, 32, 32)), EBUSY);
  assert_fails (client_set_interval (second, 1, 5), EBUSY);
  assert_fails (client_allocate (second, IO_MMAP, 2), EBUSY);
  assert_fails (write (second->fd, "", 1) < 0 ? errno : 0, EBUSY);

  assert_ok (client_stop (first));
  assert_ok (client_format (second, VIDIOC_S_FMT, FORMAT (NV12, 32, 32)));
  assert_ok (client_start (second, IO_MMAP, 2));
}

static void
test_file_io_needs_one_plane (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_MULTIPLANAR);
  g_autoptr (Client) producer = client_open (camera, TRUE);
  g_autoptr (Client) reader = client_open (camera, FALSE);
  char byte = 0;

  assert_ok (client_format (producer, VIDIOC_S_FMT, FORMAT (NV12M, 32, 32)));
  assert_fails (write (producer->fd, &byte, 1) < 0 ? errno : 0, EINVAL);
  assert_fails (read (reader->fd, &byte, 1) < 0 ? errno : 0, EINVAL);
}

static void
test_empty_read_starts_nothing (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = client_open (camera, FALSE);
  char byte = 0;

  g_assert_cmpint (read (reader->fd, &byte, 0), ==, 0);
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 0);
}

/* The first placeholder is due at once, and races with the call that started the stream. */
static void
test_first_read_only_starts (void)
{
  g_autoptr (Camera) camera = camera_new (.max_width = 2, .max_height = 2);
  char byte = 0;

  for (guint i = 0; i < 300; i++) {
    g_autoptr (Client) reader = client_open (camera, FALSE);

    assert_fails (read (reader->fd, &byte, 1) < 0 ? errno : 0, EAGAIN);
    g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 1);
  }
}

static void
test_buffer_limit_is_stated (void)
{
  g_autoptr (Camera) camera = camera_new (.max_buffers = 4);
  g_autoptr (Client) reader = client_open (camera, FALSE);
  struct v4l2_create_buffers query = { .memory = V4L2_MEMORY_MMAP, .format.type = reader->type };
  guint32 most = 0;

  assert_ok (call (reader->fd, VIDIOC_CREATE_BUFS, &query));
  /* max_num_buffers, which older headers and kernels lack. */
  memcpy (&most, (char *) &query.flags + sizeof query.flags, sizeof most);
  g_assert_cmpuint (most, ==, rig_kernel_is_at_least (6, 8) ? 4 : 0);
}

static void
test_keep_format (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) first = client_open (camera, TRUE);
  g_autoptr (Client) second = client_open (camera, TRUE);
  g_autoptr (Client) reader = client_open (camera, FALSE);

  /* The first producer still has its choice. */
  camera_set_control (camera, PINHOLE_CID_KEEP_FORMAT, 1);
  assert_ok (client_format (first, VIDIOC_S_FMT, SMALL_FORMAT));
  assert_ok (client_set_interval (first, 1, 15));

  client_subscribe (reader, V4L2_EVENT_SOURCE_CHANGE, 0);
  assert_offers_only (second, SMALL_FORMAT, 15);
  assert_ok (client_format (second, VIDIOC_S_FMT, FORMAT (NV12, 32, 32)));
  assert_ok (client_set_interval (second, 1, 60));
  g_assert_cmpmem (&second->format, sizeof (Format), &first->format, sizeof (Format));
  assert_offers_only (reader, SMALL_FORMAT, 15);
  g_assert_cmphex (client_poll (reader, POLLPRI, 0), ==, 0);

  camera_set_control (camera, PINHOLE_CID_KEEP_FORMAT, 0);
  assert_ok (client_format (second, VIDIOC_S_FMT, FORMAT (NV12, 32, 32)));
  assert_offers_only (reader, FORMAT (NV12, 32, 32), 15);
}

static void
test_idle_size (void)
{
  rig_load ("pinhole", "size=1280x720");
  g_autoptr (Client) reader = client_open (&(Camera){ .output_nr = 1 }, FALSE);

  assert_offers_only (reader, FORMAT (YUYV, 1280, 720), 30);
  Client *producer = producer_new (&(Camera){ .output_nr = 1 }, FORMAT (NV12, 32, 32), IO_MMAP, 2);
  assert_ok (client_set_interval (producer, 1, 5));
  assert_offers_only (reader, FORMAT (NV12, 32, 32), 5);
  client_free (producer);
  assert_offers_only (reader, FORMAT (YUYV, 1280, 720), 30);

  g_clear_pointer (&reader, client_free);
  rig_load ("pinhole", "devices=0");
}

/* As ffmpeg does, the second sends back G_FMT's answer with a size of its own, and sets no rate. */
static void
test_nothing_sticks_to_the_next_producer (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = client_open (camera, FALSE);
  Client *first = producer_new (camera,
      FORMAT (YUYV, 64, 48, .field = V4L2_FIELD_INTERLACED, .colorspace = V4L2_COLORSPACE_JPEG,
          .plane_fmt[0].bytesperline = 256),
      IO_MMAP, 2);

  assert_ok (client_set_interval (first, 1, 5));
  assert_planes (first, 256, 256 * 48);
  client_free (first);

  g_autoptr (Client) second = client_open (camera, TRUE);
  assert_ok (client_format (second, VIDIOC_G_FMT, NULL));
  assert_ok (client_format (second, VIDIOC_S_FMT, &second->format));
  assert_ok (client_start (second, IO_FILE, 1));

  assert_offers_only (reader, SMALL_FORMAT, 30);
  assert_ok (client_format (reader, VIDIOC_G_FMT, NULL));
  assert_planes (reader, 128, 128 * 48);
  g_assert_cmpuint (reader->format.field, ==, V4L2_FIELD_NONE);
  g_assert_cmpuint (reader->format.colorspace, ==, V4L2_COLORSPACE_SRGB);
}

static void
test_producer_gets_what_it_set (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) first = client_open (camera, TRUE);
  g_autoptr (Client) second = client_open (camera, TRUE);

  assert_ok (client_format (first, VIDIOC_S_FMT, SMALL_FORMAT));
  assert_ok (client_set_interval (first, 1, 15));
  assert_ok (client_format (second, VIDIOC_S_FMT, FORMAT (NV12, 32, 32)));
  assert_ok (client_set_interval (second, 1, 60));

  guint8 pixels[64 * 48 * 2];
  frame_paint (&(Frame){ .data[0] = pixels, .size[0] = sizeof pixels, .format.num_planes = 1 }, 1);
  g_assert_cmpint (write (first->fd, pixels, sizeof pixels), ==, sizeof pixels);

  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);
  assert_offers_only (reader, SMALL_FORMAT, 15);
  reader_expect (reader, 1);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/formats/capture-mode", test_capture_offers_the_producers_mode);
  g_test_add_func ("/driver/formats/listed-sizes", test_every_listed_size_is_accepted);
  g_test_add_func ("/driver/formats/layouts", test_layouts);
  g_test_add_func ("/driver/formats/padding", test_padding_must_be_meant);
  g_test_add_func ("/driver/formats/colorimetry", test_unknown_colorimetry_is_replaced);
  g_test_add_func ("/driver/formats/intervals", test_intervals);
  g_test_add_func ("/driver/formats/one-producer", test_one_producer_at_a_time);
  g_test_add_func ("/driver/formats/file-io-planes", test_file_io_needs_one_plane);
  g_test_add_func ("/driver/formats/empty-read", test_empty_read_starts_nothing);
  g_test_add_func ("/driver/formats/first-read", test_first_read_only_starts);
  g_test_add_func ("/driver/formats/buffer-limit", test_buffer_limit_is_stated);
  g_test_add_func ("/driver/formats/idle-size", test_idle_size);
  g_test_add_func ("/driver/formats/nothing-sticks", test_nothing_sticks_to_the_next_producer);
  g_test_add_func ("/driver/formats/interloper", test_producer_gets_what_it_set);
  g_test_add_func ("/driver/formats/keep-format", test_keep_format);
  return driver_test_run ();
}
