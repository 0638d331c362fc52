/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What readers learn, and get, when the producer changes its format. */
#include "listing.h"

static void
expect_source_change (Client *reader)
{
  struct v4l2_event event;

  assert_ok (call (reader->fd, VIDIOC_DQEVENT, &event));
  g_assert_cmpuint (event.type, ==, V4L2_EVENT_SOURCE_CHANGE);
  g_assert_cmphex (event.u.src_change.changes, ==, V4L2_EVENT_SRC_CH_RESOLUTION);
}

static void
test_new_layout_is_announced (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
  Frame frame;

  client_subscribe (reader, V4L2_EVENT_SOURCE_CHANGE, 0);
  assert_ok (client_wait (reader, &frame));
  g_assert_true (frame_is_black (&frame));

  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  assert_ok (reader_return (reader, &frame));
  producer_fill (producer, 99);
  g_assert_cmphex (client_poll (reader, POLLIN | POLLPRI, 0), ==, POLLIN | POLLPRI);
  expect_source_change (reader);

  /* It has its own format for as long as it streams. */
  assert_ok (client_format (reader, VIDIOC_G_FMT, NULL));
  g_assert_cmpuint (reader->format.width, ==, 640);
  assert_ok (client_take (reader, &frame));
  g_assert_cmpuint (frame.size[0], ==, 640 * 480 * 2);
  g_assert_cmpuint (frame.data[0][0], ==, 99);

  assert_ok (client_stop (reader));
  assert_ok (client_start (reader, IO_MMAP, 2));
  producer_send (producer, 3);
  g_assert_cmpuint (reader_expect (reader, 3).format.width, ==, 64);
}

static void
test_small_buffers_never_get_large_frames (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = client_open (camera, FALSE);
  Frame frame;

  assert_ok (client_allocate (reader, IO_MMAP, 1));
  assert_ok (client_queue (reader, &(Frame){ 0 }));
  g_autoptr (Client) producer = producer_new (camera, FORMAT (YUYV, 640, 482), IO_MMAP, 1);
  assert_ok (client_format (reader, VIDIOC_G_FMT, NULL));
  g_assert_cmpuint (reader->format.height, ==, 480);
  assert_ok (client_stream (reader, TRUE));
  producer_send (producer, 1);
  assert_ok (client_take (reader, &frame));
  g_assert_cmpuint (frame.size[0], ==, 640 * 480 * 2);
}

static void
test_new_colorimetry_is_announced_but_no_rate (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, FORMAT (H264, 16, 16), IO_MMAP, 2);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);

  client_subscribe (reader, V4L2_EVENT_SOURCE_CHANGE, 0);
  assert_ok (client_stop (producer));
  assert_ok (client_format (producer, VIDIOC_S_FMT, FORMAT (H264, 16, 16)));
  assert_ok (client_set_interval (producer, 1, 30));
  g_assert_cmphex (client_poll (reader, POLLPRI, 0), ==, 0);

  assert_ok (client_format (
      producer, VIDIOC_S_FMT, FORMAT (H264, 16, 16, .colorspace = V4L2_COLORSPACE_REC709)));
  expect_source_change (reader);
  assert_ok (client_set_interval (producer, 1, 60));
  g_assert_cmphex (client_poll (reader, POLLPRI, 0), ==, 0);

  assert_ok (client_start (producer, IO_MMAP, 2));
  producer_send (producer, 1);
  reader_expect (reader, 1);
}

static void
test_what_was_listed_can_be_had (void)
{
  g_autoptr (Camera) camera = camera_new (.width = 32, .height = 24);
  g_autoptr (Client) reader = client_open (camera, FALSE);
  Frame frame;

  assert_offers_only (reader, FORMAT (YUYV, 32, 24), 30);
  g_autoptr (Client) producer = producer_new (camera, FORMAT (GREY, 64, 48), IO_MMAP, 2);
  assert_ok (client_format (reader, VIDIOC_S_FMT, FORMAT (YUYV, 16, 12)));
  g_assert_cmpmem (&reader->format, sizeof (Format), &producer->format, sizeof (Format));

  assert_ok (client_format (reader, VIDIOC_S_FMT, FORMAT (YUYV, 32, 24)));
  assert_ok (client_start (reader, IO_MMAP, 2));
  producer_fill (producer, 200);
  assert_ok (client_wait (reader, &frame));
  g_assert_cmpuint (frame.size[0], ==, 32 * 24 * 2);
  g_assert_cmpmem (frame.data[0], 4, ((guint8[]){ 200, 128, 200, 128 }), 4);
}

/* A subscriber that has stopped, and still has a buffer for the camera's first format. */
static Client *
stopped_subscriber (const Camera *camera)
{
  Client *reader = reader_new (camera, IO_MMAP, 1);

  client_subscribe (reader, V4L2_EVENT_SOURCE_CHANGE, 0);
  assert_ok (client_stream (reader, FALSE));
  return reader;
}

static void
test_old_buffers_get_the_format_that_was_told (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = stopped_subscriber (camera);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  Frame frame;

  /* Until it asks, it keeps its own. */
  assert_ok (client_queue (reader, &(Frame){ 0 }));
  assert_ok (client_stream (reader, TRUE));
  producer_send (producer, 1);
  assert_ok (client_take (reader, &frame));
  g_assert_cmpuint (frame.size[0], ==, 640 * 480 * 2);

  assert_ok (client_stream (reader, FALSE));
  assert_ok (client_format (reader, VIDIOC_G_FMT, NULL));
  g_assert_cmpuint (reader->format.width, ==, 64);
  assert_ok (client_queue (reader, &(Frame){ 0 }));
  assert_ok (client_stream (reader, TRUE));
  producer_send (producer, 2);
  reader_expect (reader, 2);
}

static void
test_old_buffers_that_are_too_small_are_refused (void)
{
  g_autoptr (Camera) camera = camera_new (.width = 32, .height = 24);
  g_autoptr (Client) reader = stopped_subscriber (camera);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);

  assert_ok (client_format (reader, VIDIOC_G_FMT, NULL));
  assert_fails (client_queue (reader, &(Frame){ 0 }), EINVAL);
  assert_fails (client_stream (reader, TRUE), EINVAL);

  assert_ok (client_stop (reader));
  assert_ok (client_start (reader, IO_MMAP, 1));
  producer_send (producer, 1);
  g_assert_cmpuint (reader_expect (reader, 1).format.width, ==, 64);
}

static void
test_added_buffers_suit_the_format_that_was_told (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = stopped_subscriber (camera);
  Client *producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);

  assert_ok (client_format (reader, VIDIOC_G_FMT, NULL));
  assert_fails (client_create_buffer (reader, 64 * 48 * 2 - 1), EINVAL);
  assert_ok (client_create_buffer (reader, 64 * 48 * 2));
  assert_ok (client_queue (reader, &(Frame){ .index = 1 }));

  /* The first format returns, and the buffer that is queued has no room for it. */
  client_free (producer);
  client_free (producer_new (camera, FORMAT (YUYV, 640, 480), IO_MMAP, 1));
  assert_ok (client_format (reader, VIDIOC_G_FMT, NULL));
  assert_fails (client_stream (reader, TRUE), EINVAL);
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 0);
}

static void
assert_answer (Client *reader, const Format *wish, guint32 fourcc)
{
  assert_ok (client_format (reader, VIDIOC_TRY_FMT, wish));
  g_assert_cmphex (reader->format.pixelformat, ==, fourcc);
  assert_ok (client_format (reader, VIDIOC_S_FMT, wish));
  g_assert_cmphex (reader->format.pixelformat, ==, fourcc);
}

/* As PipeWire does, this closes the node and keeps the list. */
static void
list_once (const Camera *camera)
{
  g_autoptr (Client) lister = client_open (camera, FALSE);

  assert_offers_only (lister, SMALL_FORMAT, 30);
}

static void
test_old_list_gets_placeholders (void)
{
  g_autoptr (Camera) camera = camera_new (.width = 64, .height = 48);
  Frame frame;

  list_once (camera);
  g_autoptr (Client) producer = producer_new (camera, FORMAT (MJPEG, 64, 48), IO_MMAP, 2);
  g_autoptr (Client) reader = client_open (camera, FALSE);
  assert_answer (reader, SMALL_FORMAT, V4L2_PIX_FMT_YUYV);
  assert_ok (client_start (reader, IO_MMAP, 2));
  producer_fill (producer, 77);
  assert_ok (client_wait (reader, &frame));
  g_assert_true (frame_is_black (&frame));

  assert_ok (client_stop (reader));
  assert_ok (client_format (reader, VIDIOC_G_FMT, NULL));
  g_assert_cmphex (reader->format.pixelformat, ==, V4L2_PIX_FMT_MJPEG);
}

static void
test_others_find_the_format_with_a_picture (void)
{
  g_autoptr (Camera) camera = camera_new (.width = 64, .height = 48);

  list_once (camera);
  g_autoptr (Client) restarter = reader_new (camera, IO_MMAP, 1);
  G_GNUC_UNUSED g_autoptr (Client) producer =
      producer_new (camera, FORMAT (MJPEG, 64, 48), IO_MMAP, 2);

  pid_t stranger = fork_child ();
  if (!stranger) {
    assert_answer (client_open (camera, FALSE), SMALL_FORMAT, V4L2_PIX_FMT_MJPEG);
    _exit (0);
  }
  assert_child_succeeds (stranger);

  assert_ok (client_stop (restarter));
  assert_answer (restarter, SMALL_FORMAT, V4L2_PIX_FMT_MJPEG);

  /* This process has now been shown the producer's format. */
  g_autoptr (Client) reader = client_open (camera, FALSE);
  assert_answer (reader, SMALL_FORMAT, V4L2_PIX_FMT_MJPEG);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/changes/new-layout", test_new_layout_is_announced);
  g_test_add_func ("/driver/changes/small-buffers", test_small_buffers_never_get_large_frames);
  g_test_add_func ("/driver/changes/new-colour", test_new_colorimetry_is_announced_but_no_rate);
  g_test_add_func ("/driver/changes/listed-earlier", test_what_was_listed_can_be_had);
  g_test_add_func (
      "/driver/changes/old-buffers/kept", test_old_buffers_get_the_format_that_was_told);
  g_test_add_func (
      "/driver/changes/old-buffers/too-small", test_old_buffers_that_are_too_small_are_refused);
  g_test_add_func (
      "/driver/changes/old-buffers/added", test_added_buffers_suit_the_format_that_was_told);
  g_test_add_func ("/driver/changes/unconvertible/old-list", test_old_list_gets_placeholders);
  g_test_add_func (
      "/driver/changes/unconvertible/others", test_others_find_the_format_with_a_picture);
  return driver_test_run ();
}
