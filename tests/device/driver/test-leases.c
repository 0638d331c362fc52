/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lease readers, on the driver's copies and on the producer's own buffers. */
#include "client.h"

#define FRAME_MEMORY 8192
#define SLOT(frame) (G_GUINT64_CONSTANT (1) << (frame).index)

static guint32
lent_buffers (Client *producer)
{
  guint32 lent;

  assert_ok (call (producer->fd, PINHOLE_IOC_DRAIN, &lent));
  return lent;
}

static gboolean
is_lent (Frame frame)
{
  return frame.lease.flags & PINHOLE_FRAME_LENT;
}

static void
test_readers_share_the_producers_memory (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_MULTIPLANAR);
  g_autoptr (Client) producer = lender_new (camera, FORMAT (NV12M, 64, 48), 3);
  g_autoptr (Client) first = reader_new (camera, IO_LEASE, 2);
  g_autoptr (Client) second = reader_new (camera, IO_LEASE, 2);
  gsize memory = driver_memory ();
  Frame returned;

  producer_send (producer, 1);
  Frame a = reader_hold (first, 1), b = reader_hold (second, 1);
  g_assert_true (is_lent (a) && is_lent (b));
  g_assert_cmpuint (driver_memory (), ==, memory);

  /* Only a producer that breaks the rules can show that there is no copy. */
  producer->planes[0][1].data[0] = 0xab;
  g_assert_cmphex (a.data[1][0], ==, 0xab);
  g_assert_cmphex (b.data[1][0], ==, 0xab);

  assert_ok (reader_return (first, &a));
  g_assert_cmphex (lent_buffers (producer), ==, 1);
  assert_fails (client_take (producer, &returned), EAGAIN);
  assert_ok (reader_return (second, &b));
  g_assert_cmphex (lent_buffers (producer), ==, 0);
  assert_ok (client_take (producer, &returned));
}

static void
test_lending_needs_consent_and_spare_buffers (void)
{
  static const struct {
    Io io;
    guint buffers, limit, lent;
  } cases[] = {
    { IO_MMAP, 6, 0, 0 },
    { IO_MMAP, 6, 1, 1 },
    { IO_MMAP, 6, 32, 4 },
    { IO_MMAP, 2, 32, 0 },
    { IO_USERPTR, 6, 32, 0 },
    { IO_IMPORT, 6, 32, 0 },
    { IO_FILE, 1, 32, 0 },
  };
  g_autoptr (Camera) camera = camera_new ();

  for (guint c = 0; c < G_N_ELEMENTS (cases); c++) {
    g_autoptr (Client) producer =
        producer_new (camera, SMALL_FORMAT, cases[c].io, cases[c].buffers);
    g_autoptr (Client) reader = reader_new (camera, IO_LEASE, PINHOLE_LEASE_MAX_HOLD);
    Frame held[PINHOLE_LEASE_MAX_HOLD];

    assert_ok (producer_lend (producer, cases[c].limit));
    for (guint i = 0; i < G_N_ELEMENTS (held); i++) {
      producer_send (producer, i);
      held[i] = reader_hold (reader, i);
      g_assert_cmpint (is_lent (held[i]), ==, i < cases[c].lent);
    }
    for (guint i = 0; i < G_N_ELEMENTS (held); i++)
      g_assert_true (frame_shows (&held[i], i));
  }
}

static void
test_one_copy_serves_all_readers (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (GPtrArray) readers = g_ptr_array_new_with_free_func ((GDestroyNotify) client_free);

  while (readers->len < 32)
    g_ptr_array_add (readers, reader_new (camera, IO_LEASE, 4));
  for (guint i = 0; i < 5; i++) {
    producer_send (producer, i);
    for (guint r = 0; r < readers->len; r++)
      reader_expect (readers->pdata[r], i);
  }
  g_assert_cmpuint (driver_memory (), ==, (2 + 1) * FRAME_MEMORY);
}

static void
test_steady_state_is_one_call (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = lender_new (camera, SMALL_FORMAT, 4);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 2);
  struct pinhole_lease_frame lease = { 0 };
  Frame frame = { .size[0] = 6144, .format.num_planes = 1 };

  for (guint i = 0; i < 4; i++) {
    producer_send (producer, i);
    reader_expect (reader, i);
  }
  g_assert_cmpuint (reader->exports, ==, 4);

  for (guint i = 4; i < 40; i++) {
    g_assert_cmphex (client_poll (reader, POLLIN, 0), ==, 0);
    producer_send (producer, i);
    g_assert_cmphex (client_poll (reader, POLLIN, 0), ==, POLLIN);
    assert_ok (call (reader->fd, PINHOLE_IOC_LEASE_ACQUIRE, &lease));
    g_assert_cmphex (lease.flags, ==, PINHOLE_FRAME_LENT);
    g_assert_cmphex (lease.stale, ==, 0);
    frame.data[0] = reader->planes[lease.slot][0].data;
    g_assert_true (frame_shows (&frame, i));
    lease.release = G_GUINT64_CONSTANT (1) << lease.slot;
  }

  assert_fails (call (reader->fd, PINHOLE_IOC_LEASE_ACQUIRE, &lease), EAGAIN);
  g_assert_cmphex (lent_buffers (producer), ==, 0);
}

static void
test_stuck_and_killed_readers_cost_only_a_copy (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = lender_new (camera, SMALL_FORMAT, 4);
  pid_t stuck = fork_child ();

  if (!stuck) {
    reader_new (camera, IO_LEASE, 8);
    for (;;)
      pause ();
  }
  rig_wait_until (camera_get_control (camera, PINHOLE_CID_READERS) == 1);
  g_autoptr (Client) steady = reader_new (camera, IO_LEASE, 1);

  for (guint i = 0; i < 40; i++) {
    if (i == 20)
      kill_child (stuck);
    producer_send (producer, i);

    Frame frame = reader_expect (steady, i);
    g_assert_cmpuint (frame.sequence, ==, i);
    g_assert_cmpint (is_lent (frame), ==, i < 2 || i >= 20);
  }
  /* The copies that the stuck reader had are gone, but for a few spares. */
  g_assert_cmpuint (driver_memory (), <=, (4 + 3) * FRAME_MEMORY);
}

static void
test_hold_limit (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = lender_new (camera, SMALL_FORMAT, 4);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 3);

  producer_send (producer, 0);
  reader_hold (reader, 0);
  for (guint i = 1; i < 10; i++)
    producer_send (producer, i);
  reader_expect (reader, 1);
  reader_expect (reader, 2);
  reader_expect_nothing (reader);
  producer_send (producer, 10);
  g_assert_cmpuint (reader_expect (reader, 10).sequence, ==, 10);
}

static void
test_newest_only (void)
{
  struct pinhole_lease_subscription terms = { 4, PINHOLE_SUBSCRIBE_NEWEST_ONLY };
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = lender_new (camera, SMALL_FORMAT, 4);
  g_autoptr (Client) reader = client_open (camera, FALSE);

  reader->io = IO_LEASE;
  assert_ok (call (reader->fd, PINHOLE_IOC_LEASE_SUBSCRIBE, &terms));
  for (guint i = 0; i < 10; i++)
    producer_send (producer, i);
  Frame frame = reader_expect (reader, 9);
  g_assert_cmpuint (frame.sequence, ==, 9);
  g_assert_true (is_lent (frame));
  reader_expect_nothing (reader);
}

static void
test_early_reader_misses_nothing (void)
{
  g_autoptr (Camera) camera = camera_new (.max_width = 128, .max_height = 96);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 2);
  g_autoptr (Client) witness = reader_new (camera, IO_LEASE, 3);
  Frame frame;

  /* By now black frames fill the reader's queue. */
  for (guint i = 0; i < 3; i++) {
    assert_ok (client_wait (witness, &frame));
    g_assert_true (frame_is_black (&frame));
    g_assert_cmphex (
        frame.lease.flags, ==, PINHOLE_FRAME_PLACEHOLDER | (i ? 0 : PINHOLE_FRAME_NEW_FORMAT));
  }

  client_subscribe (reader, V4L2_EVENT_SOURCE_CHANGE, 0);
  Client *producer = lender_new (camera, FORMAT (NV12, 32, 32), 4);
  producer_send (producer, 1);
  producer_send (producer, 2);
  client_free (producer);

  g_assert_cmphex (client_poll (reader, POLLIN | POLLPRI, 0), ==, POLLIN | POLLPRI);
  g_assert_cmphex (reader_hold (reader, 1).format.pixelformat, ==, V4L2_PIX_FMT_NV12);
  reader_hold (reader, 2);
}

static void
test_frames_outlive_their_producer_and_format (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = lender_new (camera, FORMAT (VP8, 16, 16), 4);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 4);

  producer_send (producer, 0);
  Frame released = reader_expect (reader, 0);
  producer_send (producer, 1);
  Frame held = reader_hold (reader, 1);
  producer_send (producer, 2);

  /* Memory that is still being read cannot be queued again. */
  assert_ok (client_stream (producer, FALSE));
  assert_fails (client_queue (producer, &(Frame){ .index = 1, .size[0] = 1 }), EBUSY);

  assert_ok (client_stop (producer));
  assert_ok (client_format (producer, VIDIOC_S_FMT, FORMAT (VP9, 32, 32)));
  assert_ok (client_set_interval (producer, 1, 7));
  assert_ok (client_start (producer, IO_MMAP, 4));
  producer_send (producer, 3);

  Frame waiting = reader_expect (reader, 2);
  g_assert_cmphex (waiting.format.pixelformat, ==, V4L2_PIX_FMT_VP8);
  g_assert_cmphex (waiting.lease.flags, ==, PINHOLE_FRAME_LENT);

  Frame fresh = reader_expect (reader, 3);
  g_assert_cmphex (fresh.format.pixelformat, ==, V4L2_PIX_FMT_VP9);
  g_assert_cmpuint (fresh.lease.interval.denominator, ==, 7);
  g_assert_cmphex (fresh.lease.flags, ==, PINHOLE_FRAME_LENT | PINHOLE_FRAME_NEW_FORMAT);
  g_assert_cmphex (fresh.lease.stale, ==, SLOT (released) | SLOT (waiting));

  for (guint i = 4; i < 12; i++) {
    producer_send (producer, i);
    g_assert_cmphex (reader_expect (reader, i).lease.stale, ==, 0);
  }
  g_assert_true (frame_shows (&held, 1));
  assert_ok (reader_return (reader, &held));
  producer_send (producer, 12);
  g_assert_cmphex (reader_expect (reader, 12).lease.stale, ==, SLOT (held));
}

static void
test_more_buffers_than_slots (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (GPtrArray) hoarders = g_ptr_array_new_with_free_func ((GDestroyNotify) client_free);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 2);

  producer_send (producer, 200);
  Frame held = reader_hold (reader, 200);

  /* Hoarders keep every frame, so each comes in new memory. */
  for (guint i = 0; i < 3 * PINHOLE_LEASE_MAX_HOLD; i++) {
    if (i % PINHOLE_LEASE_MAX_HOLD == 0)
      g_ptr_array_add (hoarders, reader_new (camera, IO_LEASE, PINHOLE_LEASE_MAX_HOLD));
    producer_send (producer, i);
    Frame frame = reader_expect (reader, i);
    g_assert_cmphex (frame.lease.stale, ==, i < PINHOLE_LEASE_SLOTS - 1 ? 0 : SLOT (frame));
  }
  g_assert_true (frame_shows (&held, 200));
}

static int
export_plane (Client *reader, guint32 slot, guint32 plane)
{
  return call (reader->fd, PINHOLE_IOC_LEASE_EXPORT, &(struct pinhole_lease_export){ slot, plane });
}

static void
test_misuse (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = lender_new (camera, SMALL_FORMAT, 4);
  g_autoptr (Client) reader = client_open (camera, FALSE);
  struct pinhole_lease_frame lease = { 0 };

  assert_fails (producer_lend (producer, PINHOLE_MAX_BUFFERS + 1), EINVAL);
  assert_fails (call (reader->fd, PINHOLE_IOC_LEASE_ACQUIRE, &lease), EINVAL);
  assert_fails (client_allocate (reader, IO_LEASE, 0), EINVAL);
  assert_fails (client_allocate (reader, IO_LEASE, PINHOLE_LEASE_MAX_HOLD + 1), EINVAL);
  assert_fails (
      call (reader->fd, PINHOLE_IOC_LEASE_SUBSCRIBE, &(struct pinhole_lease_subscription){ 1, 2 }),
      EINVAL);

  assert_ok (client_allocate (reader, IO_MMAP, 1));
  assert_fails (client_allocate (reader, IO_LEASE, 2), EBUSY);
  reader->io = IO_MMAP;
  assert_ok (client_stop (reader));
  assert_ok (client_allocate (reader, IO_LEASE, 2));
  assert_fails (client_allocate (reader, IO_MMAP, 1), EBUSY);
  assert_fails (client_allocate (reader, IO_LEASE, 2), EBUSY);

  producer_send (producer, 0);
  producer_send (producer, 1);
  Frame frame = reader_hold (reader, 0);
  assert_fails (export_plane (reader, frame.index, 1), EINVAL);
  assert_fails (export_plane (reader, frame.index + 1, 0), EINVAL);
  assert_fails (export_plane (reader, frame.index + PINHOLE_LEASE_SLOTS, 0), EINVAL);

  /* A wrong mask releases nothing and takes nothing. */
  lease.release = G_MAXUINT64;
  assert_fails (call (reader->fd, PINHOLE_IOC_LEASE_ACQUIRE, &lease), EINVAL);
  assert_ok (reader_return (reader, &frame));
  assert_fails (reader_return (reader, &frame), EINVAL);
  reader_hold (reader, 1);

  assert_ok (client_stop (reader));
  g_assert_cmphex (lent_buffers (producer), ==, 0);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  exporter_load ();
  g_test_add_func ("/driver/leases/zero-copy", test_readers_share_the_producers_memory);
  g_test_add_func ("/driver/leases/when-lent", test_lending_needs_consent_and_spare_buffers);
  g_test_add_func ("/driver/leases/one-copy", test_one_copy_serves_all_readers);
  g_test_add_func ("/driver/leases/steady-state", test_steady_state_is_one_call);
  g_test_add_func ("/driver/leases/stuck-reader", test_stuck_and_killed_readers_cost_only_a_copy);
  g_test_add_func ("/driver/leases/hold-limit", test_hold_limit);
  g_test_add_func ("/driver/leases/newest-only", test_newest_only);
  g_test_add_func ("/driver/leases/early-reader", test_early_reader_misses_nothing);
  g_test_add_func ("/driver/leases/new-format", test_frames_outlive_their_producer_and_format);
  g_test_add_func ("/driver/leases/slot-reuse", test_more_buffers_than_slots);
  g_test_add_func ("/driver/leases/misuse", test_misuse);
  return driver_test_run ();
}
