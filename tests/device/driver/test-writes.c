/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* write(), as careless producers use it. */
#include "client.h"

#define FRAME_SIZE (64 * 48 * 2)
#define CLIP "/run/clip"

static void
write_filled (Client *producer, guint8 value, gsize size)
{
  g_autofree guint8 *data = g_malloc (size);

  memset (data, value, size);
  g_assert_cmpint (write (producer->fd, data, size), ==, size);
}

static void
expect_filled (Client *reader, guint8 value)
{
  Frame frame;

  assert_ok (client_wait (reader, &frame));
  g_assert_cmphex (frame.flags & V4L2_BUF_FLAG_ERROR, ==, 0);
  g_assert_cmpuint (frame.size[0], ==, frame.format.plane_fmt[0].sizeimage);
  for (guint32 at = 0; at < frame.size[0]; at++)
    g_assert_cmpuint (frame.data[0][at], ==, value);
  assert_ok (reader_return (reader, &frame));
}

static void
test_streamon_without_buffers (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);

  for (guint8 round = 1; round < 3; round++) {
    assert_ok (client_format (producer, VIDIOC_S_FMT, SMALL_FORMAT));
    assert_ok (client_stream (producer, TRUE));
    assert_ok (client_stream (producer, TRUE));

    g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);
    write_filled (producer, round, FRAME_SIZE);
    expect_filled (reader, round);
    assert_ok (client_stream (producer, FALSE));
    assert_ok (client_stream (producer, FALSE));
  }
}

static void
test_frames_of_a_refused_format_are_fitted (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);

  assert_ok (client_format (producer, VIDIOC_S_FMT, SMALL_FORMAT));
  camera_set_control (camera, PINHOLE_CID_KEEP_FORMAT, 1);

  for (guint32 scale = 1; scale < 4; scale += 2) {
    assert_ok (client_format (producer, VIDIOC_S_FMT, FORMAT (YUYV, 32 * scale, 24 * scale)));
    assert_ok (client_stream (producer, TRUE));

    g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);
    for (guint8 value = 100; value < 104; value++) {
      write_filled (producer, value, (gsize) 32 * 24 * 2 * scale * scale);
      expect_filled (reader, value);
    }
    assert_ok (client_stream (producer, FALSE));
  }
}

static void
test_a_mistake_ends_with_its_frame (void)
{
  static const gsize wrong_sizes[] = { 1, FRAME_SIZE - 1, FRAME_SIZE + 1, 2 * FRAME_SIZE + 100 };
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_FILE, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 4);
  Frame frame;

  for (guint i = 0; i < G_N_ELEMENTS (wrong_sizes); i++) {
    write_filled (producer, 9, wrong_sizes[i]);
    write_filled (producer, 1, FRAME_SIZE);
    while (client_take (reader, &frame) == 0) {
      g_assert_true (frame.flags & V4L2_BUF_FLAG_ERROR ||
          memcmp (frame.data[0], frame.data[0] + 1, FRAME_SIZE - 1) == 0);
      assert_ok (reader_return (reader, &frame));
    }
    write_filled (producer, 2, FRAME_SIZE);
    expect_filled (reader, 2);
  }
}

static void
test_short_frames_do_not_slide (void)
{
  const gsize size = 128 * 96 * 2 - 500;
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, FORMAT (YUYV, 128, 96), IO_FILE, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 4);
  Frame frame;

  for (guint8 value = 1; value < 5; value++)
    write_filled (producer, value, size);
  for (guint8 value = 1; value < 5; value++) {
    assert_ok (client_take (reader, &frame));
    g_assert_cmphex (frame.flags & V4L2_BUF_FLAG_ERROR, ==, V4L2_BUF_FLAG_ERROR);
    g_assert_cmpuint (frame.data[0][0], ==, value);
    g_assert_cmpuint (frame.data[0][size - 1], ==, value);
  }
}

static void
test_large_blocks_make_frames (void)
{
  const gsize block = 16384, whole = 128 * 96 * 2;
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, FORMAT (YUYV, 128, 96), IO_FILE, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 4);
  g_autofree guint8 *clip = g_malloc (2 * whole);

  for (gsize at = 0; at < 2 * whole; at++)
    clip[at] = at / whole;
  for (gsize at = 0; at < 2 * whole; at += block)
    g_assert_cmpint (write (producer->fd, clip + at, block), ==, block);
  expect_filled (reader, 0);
  expect_filled (reader, 1);
}

static void
test_pieces_make_frames (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_FILE, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 4);
  guint8 clip[3 * FRAME_SIZE];

  for (gsize at = 0; at < sizeof clip; at++)
    clip[at] = at / FRAME_SIZE;
  for (gsize at = 0; at < sizeof clip; at += 4096)
    g_assert_no_errno (write (producer->fd, clip + at, MIN (4096, sizeof clip - at)));
  g_assert_cmpint (write (producer->fd, clip, FRAME_SIZE), ==, FRAME_SIZE);
  for (guint8 i = 0; i < 4; i++)
    expect_filled (reader, i % 3);
}

static void
test_late_reader_gets_the_latest_frame (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_SHARED);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_FILE, 1);

  producer_send (producer, 1);
  producer_send (producer, 2);
  g_autoptr (Client) first = reader_new (camera, IO_MMAP, 2);
  reader_expect (first, 2);

  g_autoptr (Client) second = reader_new (camera, IO_LEASE, 2);
  Frame held = reader_hold (second, 2);
  reader_expect_nothing (first);

  for (guint seed = 3; seed < 6; seed++) {
    producer_send (producer, seed);
    reader_expect (first, seed);
  }
  g_assert_true (frame_shows (&held, 2));
}

static void
test_frame_goes_straight_to_the_reader (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_SHARED);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_FILE, 1);
  Client *first = reader_new (camera, IO_MMAP, 1);
  g_autoptr (Client) second = reader_new (camera, IO_USERPTR, 1);
  gsize memory = driver_memory ();

  for (guint seed = 1; seed < 4; seed++) {
    producer_send (producer, seed);
    reader_expect (first, seed);
    reader_expect (second, seed);
  }
  g_assert_cmpuint (driver_memory (), ==, memory);

  client_free (first);
  g_autoptr (Client) late = reader_new (camera, IO_MMAP, 1);
  reader_expect (late, 3);
}

/* What a reader draws in its own buffer must never reach another user. */
static void
test_buffer_serves_no_other_user (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_SHARED);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_FILE, 1);
  g_autoptr (Client) first = reader_new (camera, IO_MMAP, 2);

  producer_send (producer, 1);
  Frame drawn = reader_hold (first, 1);
  frame_paint (&drawn, 9);

  g_autoptr (Client) stranger = client_open_as (1001, camera, FALSE);
  assert_ok (client_start (stranger, IO_MMAP, 2));
  g_autoptr (Client) fellow = reader_new (camera, IO_MMAP, 2);
  reader_expect (fellow, 9);
  assert_ok (client_wait (stranger, &drawn));
  g_assert_true (frame_is_black (&drawn));

  producer_send (producer, 2);
  drawn = reader_hold (first, 2);
  frame_paint (&drawn, 9);
  reader_expect (stranger, 2);
  g_autoptr (Client) late = client_open_as (1002, camera, FALSE);
  assert_ok (client_start (late, IO_MMAP, 2));
  reader_expect (late, 2);
}

static void
test_pages_that_are_not_there (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_FILE, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
  guint8 *untouched = mmap (NULL, FRAME_SIZE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

  write_filled (producer, 1, FRAME_SIZE);
  expect_filled (reader, 1);
  g_assert_cmpint (write (producer->fd, untouched, FRAME_SIZE), ==, FRAME_SIZE);
  expect_filled (reader, 0);

  g_assert_no_errno (mprotect (untouched + 4096, 4096, PROT_NONE));
  assert_fails (write (producer->fd, untouched, FRAME_SIZE) < 0 ? errno : 0, EFAULT);
  reader_expect_nothing (reader);
  munmap (untouched, FRAME_SIZE);
}

/* ffmpeg does not look at what S_FMT returns. */
static void
test_ffmpeg_at_an_odd_size (gconstpointer pixels)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autofree char *clip = NULL;
  gsize size = 0;
  Frame frame;

  camera_set_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE, 1);
  rig_run ("ffmpeg -nostdin -v error -y -f lavfi -i testsrc=s=321x181:d=0.1:r=30 -pix_fmt %s "
           "-frames:v 1 -f rawvideo " CLIP " -pix_fmt %s -frames:v 1 -f v4l2 /dev/video%d",
      (const char *) pixels, (const char *) pixels, camera->output_nr);
  g_assert_true (g_file_get_contents (CLIP, &clip, &size, NULL));

  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);
  g_assert_cmpuint (reader->format.width, ==, 321);
  g_assert_cmpuint (reader->format.height, ==, 181);
  assert_ok (client_wait (reader, &frame));
  g_assert_cmpmem (frame.data[0], frame.size[0], clip, size);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/writes/streamon", test_streamon_without_buffers);
  g_test_add_func ("/driver/writes/refused-format", test_frames_of_a_refused_format_are_fitted);
  g_test_add_func ("/driver/writes/wrong-length", test_a_mistake_ends_with_its_frame);
  g_test_add_func ("/driver/writes/short-frames", test_short_frames_do_not_slide);
  g_test_add_func ("/driver/writes/blocks", test_large_blocks_make_frames);
  g_test_add_func ("/driver/writes/pieces", test_pieces_make_frames);
  g_test_add_func ("/driver/writes/late-reader", test_late_reader_gets_the_latest_frame);
  g_test_add_func ("/driver/writes/one-copy", test_frame_goes_straight_to_the_reader);
  g_test_add_func ("/driver/writes/other-user", test_buffer_serves_no_other_user);
  g_test_add_func ("/driver/writes/page-faults", test_pages_that_are_not_there);
  g_test_add_data_func ("/driver/writes/odd-size/yuv420p", "yuv420p", test_ffmpeg_at_an_odd_size);
  g_test_add_data_func ("/driver/writes/odd-size/yuyv422", "yuyv422", test_ffmpeg_at_an_odd_size);
  return driver_test_run ();
}
