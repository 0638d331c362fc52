/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Ordinary readers: none can disturb another or the producer, nor producers them. */
#include "client.h"

static void
test_held_frame_never_changes (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);

  producer_send (producer, 0);
  Frame held = reader_hold (reader, 0);
  for (guint i = 1; i < 50; i++)
    producer_send (producer, i);
  g_assert_true (frame_shows (&held, 0));

  /* It had a buffer for one more frame, and can count the others. */
  g_assert_cmpuint (reader_expect (reader, 1).sequence, ==, 1);
  producer_send (producer, 50);
  g_assert_cmpuint (reader_expect (reader, 50).sequence, ==, 50);
}

static void
test_only_queued_buffers_are_filled (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 4);
  g_autoptr (Client) reader = client_open (camera, FALSE);
  g_autofree guint8 *zeroes = g_malloc0 (8192);

  assert_ok (client_allocate (reader, IO_MMAP, 4));
  assert_ok (client_queue (reader, &(Frame){ .index = 1 }));
  assert_ok (client_queue (reader, &(Frame){ .index = 3 }));
  assert_ok (client_stream (reader, TRUE));
  for (guint i = 0; i < 8; i++) {
    producer_send (producer, i);
    g_assert_cmpuint (reader_expect (reader, i).index, ==, i % 2 ? 3 : 1);
  }
  g_assert_cmpmem (reader->planes[0][0].data, 8192, zeroes, 8192);
  g_assert_cmpmem (reader->planes[2][0].data, 8192, zeroes, 8192);
}

static void
test_memory_starts_zeroed (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autofree guint8 *zeroes = g_malloc0 (8192);

  /* Each round is likely to get the pages that the last one dirtied. */
  for (guint round = 0; round < 8; round++) {
    g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 4);
    g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 4);
    g_autoptr (Client) lessee = reader_new (camera, IO_LEASE, 1);
    Frame frame;

    for (guint i = 0; i < 8; i++) {
      guint8 *pages = (i % 2 ? producer : reader)->planes[i / 2][0].data;

      g_assert_cmpmem (pages, 8192, zeroes, 8192);
      memset (pages, 0xee, 8192);
    }
    assert_ok (producer_begin (producer, &frame));
    frame.size[0] = 1;
    assert_ok (producer_finish (producer, &frame));
    assert_ok (client_wait (lessee, &frame));
    g_assert_cmpmem (frame.data[0] + 1, frame.lease.planes[0].length - 1, zeroes, 8191);
  }
}

static void
test_one_ordinary_reader_by_default (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (Client) first = reader_new (camera, IO_MMAP, 2);
  g_autoptr (Client) second = client_open (camera, FALSE);
  g_autoptr (Client) lessee = reader_new (camera, IO_LEASE, 2);
  Frame frame;

  assert_fails (client_start (second, IO_MMAP, 2), EBUSY);
  assert_fails (client_start (second, IO_FILE, 1), EBUSY);
  assert_fails (client_take (second, &frame), EBUSY);

  assert_ok (client_stop (first));
  assert_ok (client_start (second, IO_FILE, 1));
  producer_send (producer, 1);
  reader_expect (second, 1);
  reader_expect (lessee, 1);
}

static void
test_readers_do_not_disturb_each_other (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_SHARED);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  pid_t victim = fork_child ();

  if (!victim) {
    reader_new (camera, IO_USERPTR, 2);
    for (;;)
      pause ();
  }
  rig_wait_until (camera_get_control (camera, PINHOLE_CID_READERS) == 1);

  g_autoptr (Client) leaver = reader_new (camera, IO_MMAP, 2);
  g_autoptr (Client) staller = reader_new (camera, IO_FILE, 1);
  g_autoptr (Client) vandal = reader_new (camera, IO_MMAP, 1);
  g_autoptr (Client) steady = reader_new (camera, IO_MMAP, 2);

  for (guint i = 0; i < 20; i++) {
    if (i == 5)
      assert_ok (client_stop (leaver));
    if (i == 10)
      kill_child (victim);
    producer_send (producer, i);

    Frame frame = reader_hold (vandal, i);
    memset (frame.data[0], 0, frame.size[0]);
    assert_ok (reader_return (vandal, &frame));
    g_assert_cmpuint (reader_expect (steady, i).sequence, ==, i);
  }
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 3);
  reader_expect (staller, 0);
}

static void
test_priority_stays_on_its_node (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = client_open (camera, FALSE);
  guint32 priority = V4L2_PRIORITY_RECORD;

  assert_ok (call (reader->fd, VIDIOC_S_PRIORITY, &priority));
  client_free (producer_new (camera, SMALL_FORMAT, IO_MMAP, 2));
}

static gpointer
change_priority (gpointer data)
{
  const Client *client = data;

  /* Under emulation, two calls collide about once in a million. */
  for (guint i = 0; i < (g_test_thorough () ? 3000000 : 10000); i++)
    call (client->fd, VIDIOC_S_PRIORITY,
        &(guint32){ i % 2 ? V4L2_PRIORITY_RECORD : V4L2_PRIORITY_INTERACTIVE });
  return NULL;
}

static void
test_priority_ends_with_its_handle (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = client_open (camera, FALSE);
  Client *racer = client_open (camera, FALSE);
  GThread *thread = g_thread_new (NULL, change_priority, racer);
  guint32 priority = V4L2_PRIORITY_UNSET;

  change_priority (racer);
  g_thread_join (thread);
  assert_fails (client_allocate (reader, IO_MMAP, 1), EBUSY);

  client_free (racer);
  assert_ok (call (reader->fd, VIDIOC_G_PRIORITY, &priority));
  g_assert_cmpuint (priority, ==, V4L2_PRIORITY_DEFAULT);
  assert_ok (client_allocate (reader, IO_MMAP, 1));
}

static void
write_once (const Camera *camera, guint seed, gboolean stay)
{
  g_autoptr (Client) producer = client_open (camera, TRUE);
  Frame frame;

  assert_ok (client_format (producer, VIDIOC_S_FMT, SMALL_FORMAT));
  assert_ok (client_allocate (producer, IO_FILE, 1));
  assert_ok (producer_begin (producer, &frame));
  frame_paint (&frame, seed);
  g_assert_cmpint (write (producer->fd, frame.data[0], frame.size[0]), ==, frame.size[0]);
  if (!stay)
    return;
  for (;;)
    pause ();
}

static void
test_producers_come_and_go (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) bystander = client_open (camera, TRUE);
  Frame frame;

  /* At this rate black frames cannot use up the buffers of a reader that is kept waiting. */
  assert_ok (client_set_interval (bystander, 1, 1));
  write_once (camera, 0, FALSE);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, PINHOLE_MAX_BUFFERS);
  guint64 latest_stamp = 0;
  guint32 sequence = 0;

  for (guint i = 1; i <= 100; i++) {
    pid_t doomed = i % 10 ? -1 : fork_child ();

    if (doomed <= 0)
      write_once (camera, i, doomed == 0);

    /* Black may come between producers, but no frame is lost, late or out of order. */
    for (gboolean found = FALSE; !found;) {
      assert_ok (client_wait (reader, &frame));
      found = frame_shows (&frame, i);
      g_assert_true (found || frame_is_black (&frame));
      g_assert_cmpuint (frame.sequence, ==, sequence++);
      g_assert_cmpuint (sequence, <, i + 10 * RIG_PATIENCE_SECONDS);
      g_assert_cmpuint (frame.timestamp_us, >, latest_stamp);
      latest_stamp = frame.timestamp_us;
      assert_ok (reader_return (reader, &frame));
    }
    if (doomed > 0)
      kill_child (doomed);
  }
  assert_ok (client_wait (reader, &frame));
  g_assert_true (frame_is_black (&frame));
}

static void
expect_count (Client *producer, const Camera *camera, guint32 count)
{
  struct pinhole_event_readers readers;
  struct v4l2_event event;

  g_assert_cmphex (client_poll (producer, POLLPRI, 0), ==, POLLPRI);
  assert_ok (call (producer->fd, VIDIOC_DQEVENT, &event));
  g_assert_cmphex (event.type, ==, PINHOLE_EVENT_READERS);
  g_assert_cmpuint (event.pending, ==, 0);
  memcpy (&readers, event.u.data, sizeof readers);
  g_assert_cmpuint (readers.count, ==, count);
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, count);
}

static void
test_reader_count (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);
  g_autoptr (Client) reader = client_open (camera, FALSE);

  client_subscribe (producer, PINHOLE_EVENT_READERS, V4L2_EVENT_SUB_FL_SEND_INITIAL);
  expect_count (producer, camera, 0);

  /* Looking at the camera is not watching it. */
  assert_ok (client_allocate (reader, IO_MMAP, 2));
  g_assert_cmphex (client_poll (producer, POLLPRI, 0), ==, 0);
  assert_ok (client_stream (reader, TRUE));
  expect_count (producer, camera, 1);

  Client *lessee = reader_new (camera, IO_LEASE, 2);
  expect_count (producer, camera, 2);
  assert_ok (client_stream (reader, FALSE));
  expect_count (producer, camera, 1);
  client_free (lessee);
  expect_count (producer, camera, 0);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/readers/held-frame", test_held_frame_never_changes);
  g_test_add_func ("/driver/readers/only-queued-buffers", test_only_queued_buffers_are_filled);
  g_test_add_func ("/driver/readers/zeroed-memory", test_memory_starts_zeroed);
  g_test_add_func ("/driver/readers/one-by-default", test_one_ordinary_reader_by_default);
  g_test_add_func ("/driver/readers/independent", test_readers_do_not_disturb_each_other);
  g_test_add_func ("/driver/readers/priority", test_priority_stays_on_its_node);
  g_test_add_func ("/driver/readers/priority-race", test_priority_ends_with_its_handle);
  g_test_add_func ("/driver/readers/producers-come-and-go", test_producers_come_and_go);
  g_test_add_func ("/driver/readers/count", test_reader_count);
  return driver_test_run ();
}
