/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A reader keeps its format whatever the producer's becomes. ffmpeg makes and reads the frames. */
#include "client.h"

#include <math.h>

#define PICTURES "/run/pictures"
#define FROM_WIDTH 97
#define FROM_HEIGHT 49
#define TO_SIZE 65

static const struct {
  guint32 fourcc;
  const char *name; /* ffmpeg's */
} formats[] = {
  { V4L2_PIX_FMT_YUYV, "yuyv422" },
  { V4L2_PIX_FMT_UYVY, "uyvy422" },
  { V4L2_PIX_FMT_YVYU, "yvyu422" },
  { V4L2_PIX_FMT_YUV420, "yuv420p" },
  { V4L2_PIX_FMT_YUV422P, "yuv422p" },
  { V4L2_PIX_FMT_NV12, "nv12" },
  { V4L2_PIX_FMT_NV21, "nv21" },
  { V4L2_PIX_FMT_NV24, "nv24" },
  { V4L2_PIX_FMT_RGB24, "rgb24" },
  { V4L2_PIX_FMT_BGR24, "bgr24" },
  { V4L2_PIX_FMT_XBGR32, "bgr0" },
  { V4L2_PIX_FMT_ARGB32, "argb" },
  { V4L2_PIX_FMT_GREY, "gray" },
};
#define N_FORMATS G_N_ELEMENTS (formats)

/* The picture's four quarters, in reading order. */
static const guint8 quarters[4][3] = { { 200, 40, 40 }, { 40, 200, 40 }, { 40, 40, 200 },
  { 220, 220, 220 } };

/* A reader with buffers for @format, whose producer has left. It has no buffer queued. */
static Client *
reader_of (const Camera *camera, const Format *format)
{
  G_GNUC_UNUSED g_autoptr (Client) producer = producer_new (camera, format, IO_MMAP, 1);
  Client *reader = client_open (camera, FALSE);

  assert_ok (client_allocate (reader, IO_MMAP, 1));
  assert_ok (client_stream (reader, TRUE));
  return reader;
}

static Frame
pass_through (Client *producer, const void *data, gsize size, Client *reader)
{
  Frame frame;

  assert_ok (client_queue (reader, &(Frame){ 0 }));
  assert_ok (producer_begin (producer, &frame));
  g_assert_cmpuint (size, ==, frame.size[0]);
  memcpy (frame.data[0], data, size);
  assert_ok (producer_finish (producer, &frame));
  assert_ok (client_wait (reader, &frame));
  g_assert_cmphex (frame.flags & V4L2_BUF_FLAG_ERROR, ==, 0);
  g_assert_cmpuint (frame.size[0], ==, reader->format.plane_fmt[0].sizeimage);
  return frame;
}

static GBytes *
load (const char *stem, guint format)
{
  g_autofree char *path = g_strdup_printf (PICTURES "/%s-%s", stem, formats[format].name);
  char *contents = NULL;
  gsize size = 0;

  g_assert_true (g_file_get_contents (path, &contents, &size, NULL));
  return g_bytes_new_take (contents, size);
}

/* ffmpeg's grey has the full range, and V4L2's by default has not. */
static Format
describe (guint format, guint32 width, guint32 height)
{
  return (Format){ width, height, formats[format].fourcc, .colorspace = V4L2_COLORSPACE_SRGB,
    .quantization =
        formats[format].fourcc == V4L2_PIX_FMT_GREY ? V4L2_QUANTIZATION_FULL_RANGE : 0 };
}

static void
make_sources (void)
{
  g_autoptr (GString) outputs = g_string_new (NULL);
  guint8 rgb[FROM_HEIGHT][FROM_WIDTH][3];

  for (guint y = 0; y < FROM_HEIGHT; y++)
    for (guint x = 0; x < FROM_WIDTH; x++)
      memcpy (rgb[y][x], quarters[(y >= FROM_HEIGHT / 2) * 2 + (x >= FROM_WIDTH / 2)], 3);
  rig_run ("rm -rf " PICTURES "; mkdir " PICTURES);
  g_assert_true (g_file_set_contents (PICTURES "/original", (char *) rgb, sizeof rgb, NULL));
  for (guint i = 0; i < N_FORMATS; i++)
    g_string_append_printf (outputs, " -pix_fmt %s -f rawvideo " PICTURES "/source-%s",
        formats[i].name, formats[i].name);
  rig_run ("ffmpeg -nostdin -v error -f rawvideo -pix_fmt rgb24 -s %dx%d -i " PICTURES
           "/original%s",
      FROM_WIDTH, FROM_HEIGHT, outputs->str);
}

/* Writes a file with one frame from each source. */
static void
fit_every_source (guint to)
{
  g_autoptr (Camera) camera = camera_new ();
  Format wanted = describe (to, TO_SIZE, TO_SIZE);
  g_autoptr (Client) reader = reader_of (camera, &wanted);
  g_autoptr (GString) frames = g_string_new (NULL);
  g_autofree char *path = g_strdup_printf (PICTURES "/fitted-%s", formats[to].name);

  for (guint from = 0; from < N_FORMATS; from++) {
    Format given = describe (from, FROM_WIDTH, FROM_HEIGHT);
    g_autoptr (Client) producer = producer_new (camera, &given, IO_MMAP, 1);
    g_autoptr (GBytes) source = load ("source", from);
    Frame frame =
        pass_through (producer, g_bytes_get_data (source, NULL), g_bytes_get_size (source), reader);

    g_string_append_len (frames, (char *) frame.data[0], frame.size[0]);
  }
  g_assert_true (g_file_set_contents (path, frames->str, (gssize) frames->len, NULL));
}

static void
assert_colour (const guint8 *picture, guint x, guint y, const guint8 *rgb, guint from, guint to)
{
  const guint8 *seen = picture + ((gsize) y * TO_SIZE + x) * 3;
  gboolean is_grey =
      formats[from].fourcc == V4L2_PIX_FMT_GREY || formats[to].fourcc == V4L2_PIX_FMT_GREY;

  for (guint i = 0; i < 3; i++) {
    double expected = is_grey ? 0.299 * rgb[0] + 0.587 * rgb[1] + 0.114 * rgb[2] : rgb[i];

    if (fabs (seen[i] - expected) > 4)
      g_error ("%s to %s: component %u at %u,%u is %u, not %.0f", formats[from].name,
          formats[to].name, i, x, y, seen[i], expected);
  }
}

static void
test_every_pair_of_formats (void)
{
  g_autoptr (GString) inputs = g_string_new (NULL);
  g_autoptr (GString) outputs = g_string_new (NULL);
  static const guint8 black[3];

  make_sources ();
  for (guint to = 0; to < N_FORMATS; to++) {
    const char *name = formats[to].name;

    fit_every_source (to);
    g_string_append_printf (inputs, " -f rawvideo -pix_fmt %s -s %dx%d -i " PICTURES "/fitted-%s",
        name, TO_SIZE, TO_SIZE, name);
    g_string_append_printf (outputs,
        " -map %u -sws_flags accurate_rnd+full_chroma_int -pix_fmt rgb24 -f rawvideo " PICTURES
        "/seen-%s",
        to, name);
  }
  rig_run ("ffmpeg -nostdin -v error%s%s", inputs->str, outputs->str);

  for (guint to = 0; to < N_FORMATS; to++) {
    g_autoptr (GBytes) seen = load ("seen", to);
    const guint8 *picture = g_bytes_get_data (seen, NULL);

    g_assert_cmpuint (g_bytes_get_size (seen), ==, N_FORMATS * TO_SIZE * TO_SIZE * 3);
    for (guint from = 0; from < N_FORMATS; from++, picture += (gsize) TO_SIZE * TO_SIZE * 3) {
      /* The picture is 33 rows high, with a bar above and below. */
      for (guint i = 0; i < 4; i++)
        assert_colour (picture, i % 2 ? 56 : 3, i / 2 ? 44 : 21, quarters[i], from, to);
      assert_colour (picture, 32, 11, black, from, to);
      assert_colour (picture, 64, 64, black, from, to);
    }
  }
}

/* Out and back through each format, so that those which ffmpeg lacks are tried too. */
static void
test_every_8_bit_format_is_fitted (void)
{
  g_autoptr (Camera) out = camera_new (.flags = PINHOLE_CAMERA_MULTIPLANAR);
  g_autoptr (Camera) back = camera_new (.flags = PINHOLE_CAMERA_MULTIPLANAR);
  g_autoptr (Client) last = reader_of (back, FORMAT (RGB24, 6, 6));
  static const guint32 others[] = { V4L2_PIX_FMT_VYUY, V4L2_PIX_FMT_YVU420, V4L2_PIX_FMT_NV16,
    V4L2_PIX_FMT_NV61, V4L2_PIX_FMT_NV42, V4L2_PIX_FMT_NV12M, V4L2_PIX_FMT_YUV420M,
    V4L2_PIX_FMT_ABGR32, V4L2_PIX_FMT_XRGB32, V4L2_PIX_FMT_RGBA32 };
  guint8 rgb[12 * 12][3];

  for (guint i = 0; i < G_N_ELEMENTS (rgb); i++)
    memcpy (rgb[i], quarters[0], 3);
  for (guint i = 0; i < G_N_ELEMENTS (others); i++) {
    g_autoptr (Client) middle = reader_of (out, &(Format){ 9, 9, others[i] });
    g_autoptr (Client) first = producer_new (out, FORMAT (RGB24, 12, 12), IO_MMAP, 1);
    g_autoptr (Client) second = producer_new (back, &middle->format, IO_MMAP, 1);
    Frame fitted = pass_through (first, rgb, sizeof rgb, middle), frame;

    assert_ok (client_queue (last, &(Frame){ 0 }));
    assert_ok (producer_begin (second, &frame));
    for (guint p = 0; p < frame.format.num_planes; p++)
      memcpy (frame.data[p], fitted.data[p], frame.size[p]);
    assert_ok (producer_finish (second, &frame));
    assert_ok (client_wait (last, &frame));
    for (guint at = 0; at < frame.size[0]; at++)
      g_assert_cmpint (abs (frame.data[0][at] - quarters[0][at % 3]), <=, 2);
  }
}

/* A line of one pixel keeps its ink wherever it falls. Picking samples would lose every third. */
static void
test_thin_lines_survive (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = reader_of (camera, FORMAT (GREY, 32, 32));
  g_autoptr (Client) producer = producer_new (camera, FORMAT (GREY, 48, 48), IO_MMAP, 1);

  for (guint line = 20; line < 26; line++) {
    guint8 picture[48][48] = { 0 };
    guint across = 0, down = 0, spread = 0;

    memset (picture[line], 240, 48);
    for (guint y = 0; y < 48; y++)
      picture[y][line] = 240;
    Frame frame = pass_through (producer, picture, sizeof picture, reader);

    for (gsize i = 0; i < 32; i++) {
      across += frame.data[0][i];
      down += frame.data[0][i * 32];
      spread += frame.data[0][i] > 0;
    }
    g_assert_cmpfloat_with_epsilon (across, 160, 20);
    g_assert_cmpfloat_with_epsilon (down, 160, 20);
    g_assert_cmpuint (spread, <=, 2);
  }
}

static void
test_readers_of_several_formats (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_SHARED);
  Client *readers[] = { reader_of (camera, FORMAT (GREY, 16, 12)),
    reader_of (camera, FORMAT (GREY, 16, 12)), reader_of (camera, FORMAT (YUYV, 32, 24)),
    reader_of (camera, FORMAT (GREY, 64, 48)) };
  g_autoptr (Client) producer = producer_new (camera, FORMAT (GREY, 64, 48), IO_MMAP, 2);
  Frame frame;

  for (guint8 value = 50; value < 53; value++) {
    for (guint i = 0; i < G_N_ELEMENTS (readers); i++)
      assert_ok (client_queue (readers[i], &(Frame){ 0 }));
    producer_fill (producer, value);
    for (guint i = 0; i < G_N_ELEMENTS (readers); i++) {
      assert_ok (client_take (readers[i], &frame));
      g_assert_cmpuint (frame.size[0], ==, frame.format.plane_fmt[0].sizeimage);
      g_assert_cmpuint (frame.data[0][frame.size[0] - 2], ==, value);
      /* What one reader does to its buffer is not for another to see. */
      memset (frame.data[0], 0, frame.size[0]);
    }
  }
  for (guint i = 0; i < G_N_ELEMENTS (readers); i++)
    client_free (readers[i]);
}

static gboolean
is_unconvertible (Client *reader)
{
  Camera camera;

  assert_ok (call (reader->fd, PINHOLE_IOC_QUERY_CAMERA, &camera));
  return (camera.status & PINHOLE_STATUS_UNCONVERTIBLE) != 0;
}

static void
test_no_conversion_gives_placeholders (void)
{
  const Format *hopeless[] = { FORMAT (MJPEG, 64, 48), FORMAT (H264, 64, 48),
    FORMAT (SBGGR8, 64, 48) };
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = reader_of (camera, SMALL_FORMAT);
  Frame frame;

  for (guint i = 0; i < G_N_ELEMENTS (hopeless); i++) {
    rig_run ("echo 'pinhole test mark' >/dev/kmsg");
    g_assert_false (i == 0 && is_unconvertible (reader));
    g_autoptr (Client) producer = producer_new (camera, hopeless[i], IO_MMAP, 2);

    for (guint count = 0; count < 3; count++) {
      assert_ok (client_queue (reader, &(Frame){ 0 }));
      producer_fill (producer, 77);
      assert_ok (client_wait (reader, &frame));
      g_assert_true (frame_is_black (&frame));
    }
    g_assert_true (is_unconvertible (reader));
    rig_run ("test $(dmesg | tac | sed '/pinhole test mark/q' | grep -c 'reader of YUYV 64x48 gets "
             "placeholders') = 1");
  }

  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_assert_false (is_unconvertible (reader));
  assert_ok (client_queue (reader, &(Frame){ 0 }));
  producer_send (producer, 1);
  reader_hold (reader, 1);
}

static void
test_jpeg_reader_gets_a_black_jpeg (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = reader_of (camera, FORMAT (MJPEG, 50, 30));
  G_GNUC_UNUSED g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  Frame frame;

  assert_ok (client_queue (reader, &(Frame){ 0 }));
  assert_ok (client_wait (reader, &frame));
  g_assert_true (
      g_file_set_contents ("/run/black.jpg", (char *) frame.data[0], frame.size[0], NULL));
  rig_run (
      "ffmpeg -nostdin -v error -xerror -y -i /run/black.jpg -pix_fmt rgb24 -f rawvideo /run/black "
      "&& head -c %d /dev/zero | cmp - /run/black",
      50 * 30 * 3);
}

/* Readers of one format copy from one image of the driver's, into which the frame is fitted. */
static void
test_frame_is_fitted_once_for_each_format (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_SHARED);
  const Format *small = FORMAT (GREY, 128, 128), *large = FORMAT (GREY, 256, 256);
  const Format *own = FORMAT (GREY, 64, 64);
  Client *readers[] = { reader_of (camera, small), reader_of (camera, large),
    reader_of (camera, small), reader_of (camera, own), reader_of (camera, large),
    reader_of (camera, small), reader_of (camera, own) };
  g_autoptr (Client) producer = producer_new (camera, own, IO_MMAP, 1);
  gsize before = driver_memory ();
  Frame frame;

  for (guint8 value = 50; value < 53; value++) {
    for (guint i = 0; i < G_N_ELEMENTS (readers); i++)
      assert_ok (client_queue (readers[i], &(Frame){ 0 }));
    producer_fill (producer, value);
    for (guint i = 0; i < G_N_ELEMENTS (readers); i++) {
      assert_ok (client_take (readers[i], &frame));
      g_assert_cmpuint (frame.data[0][frame.size[0] - 1], ==, value);
    }
    g_assert_cmpuint (driver_memory () - before, ==, 128 * 128 + 256 * 256);
  }
  for (guint i = 0; i < G_N_ELEMENTS (readers); i++)
    client_free (readers[i]);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/fitting/pairs", test_every_pair_of_formats);
  g_test_add_func ("/driver/fitting/other-formats", test_every_8_bit_format_is_fitted);
  g_test_add_func ("/driver/fitting/thin-lines", test_thin_lines_survive);
  g_test_add_func ("/driver/fitting/several-readers", test_readers_of_several_formats);
  g_test_add_func ("/driver/fitting/no-conversion", test_no_conversion_gives_placeholders);
  g_test_add_func ("/driver/fitting/black-jpeg", test_jpeg_reader_gets_a_black_jpeg);
  g_test_add_func (
      "/driver/fitting/once-for-each-format", test_frame_is_fitted_once_for_each_format);
  return driver_test_run ();
}
