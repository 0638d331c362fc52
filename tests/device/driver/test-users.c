/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Several users on one machine: their priority and each other's frames. */
#include "screen.h"
#include "users.h"

#include <sched.h>

/* The frame is there when QBUF returns, so it has waited for no thread of a lower priority. */
static void
test_delivery_keeps_the_producers_priority (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
  pid_t child = fork_child ();

  if (!child) {
    Frame frame;

    g_assert_no_errno (sched_setscheduler (0, SCHED_FIFO, &(struct sched_param){ 50 }));
    for (guint i = 0; i < 20; i++) {
      assert_ok (client_queue (producer, &(Frame){ 0 }));
      assert_ok (client_take (reader, &frame));
      assert_ok (reader_return (reader, &frame));
      assert_ok (client_take (producer, &frame));
    }
    _exit (0);
  }
  assert_child_succeeds (child);
}

static void
test_repeat_stays_with_its_user (gconstpointer data)
{
  Io io = GPOINTER_TO_UINT (data);
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_SHARED);
  Client *producer = client_open_as (ALICE, camera, TRUE);

  camera_set_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE, 1);
  assert_ok (client_format (producer, VIDIOC_S_FMT, SMALL_FORMAT));
  assert_ok (client_start (producer, IO_MMAP, 1));
  producer_send (producer, 7);

  Client *guest = reader_as (BOB, camera, io, 1);
  reader_expect (guest, 7);
  client_free (guest);
  client_free (producer);

  g_autoptr (Client) owner = reader_as (ALICE, camera, io, 1);
  g_autoptr (Client) stranger = reader_as (BOB, camera, io, 1);
  reader_expect (owner, 7);
  assert_gets_black (stranger);

  /* Nor does a silent producer of one's own bring it back. */
  g_autoptr (Client) successor = client_open_as (BOB, camera, TRUE);
  assert_ok (client_start (successor, IO_MMAP, 1));
  assert_gets_black (stranger);
}

/* With an OSD the repeat is copied, and the copy must not be where a stranger looks. */
static void
test_blended_repeat_stays_with_its_user (void)
{
  g_autoptr (Camera) camera = camera_new (.osd_width = 8, .osd_height = 8);
  Client *producer = client_open_as (ALICE, camera, TRUE);
  Frame held[2];

  camera_set_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE, 1);
  assert_ok (overlay_switch (producer, TRUE));
  assert_ok (client_format (producer, VIDIOC_S_FMT, SMALL_FORMAT));
  assert_ok (client_start (producer, IO_MMAP, 1));
  producer_send (producer, 7);
  client_free (producer);

  g_autoptr (Client) stranger = reader_as (BOB, camera, IO_LEASE, 2);
  for (guint i = 0; i < 2; i++) {
    assert_ok (client_wait (stranger, &held[i]));
    held[i].data[0] = mmap (
        NULL, held[i].size[0], PROT_READ, MAP_SHARED, stranger->planes[held[i].index][0].fd, 0);
  }
  for (guint i = 0; i < 2; i++)
    assert_ok (reader_return (stranger, &held[i]));
  g_autoptr (Client) owner = reader_as (ALICE, camera, IO_LEASE, 1);
  for (guint i = 0; i < 3; i++) {
    Frame frame = reader_hold (owner, 7);

    g_assert_true (frame_is_black (&held[0]) && frame_is_black (&held[1]));
    assert_ok (reader_return (owner, &frame));
    assert_gets_black (stranger);
  }
  for (guint i = 0; i < 2; i++)
    munmap (held[i].data[0], held[i].size[0]);
}

static void
test_short_frame_shows_nothing_older (void)
{
  g_autoptr (Camera) camera = camera_new ();
  Frame frame;

  camera_set_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE, 1);
  Client *first = producer_new (camera, FORMAT (MJPEG, 64, 48), IO_MMAP, 1);
  producer_fill (first, 0x77);
  client_free (first);

  g_autoptr (Client) second = client_open_as (BOB, camera, TRUE);
  assert_ok (client_start (second, IO_MMAP, 1));
  assert_ok (producer_finish (second, &(Frame){ .size[0] = 10 }));
  g_autoptr (Client) reader = reader_as (BOB, camera, IO_LEASE, 1);
  assert_ok (client_wait (reader, &frame));
  g_assert_null (memchr (frame.data[0], 0x77, frame.lease.planes[0].length));
}

static void
send_frames (Client *producer, guint count)
{
  for (guint i = 0; i < count; i++)
    producer_send (producer, 100 + i);
}

static void
test_kept_mapping_counts_as_a_reader (gconstpointer lend_limit)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 3);
  g_autoptr (Client) other = reader_new (camera, IO_LEASE, 1);
  Client *reader = reader_new (camera, IO_LEASE, 1);

  assert_ok (producer_lend (producer, GPOINTER_TO_UINT (lend_limit)));
  producer_send (producer, 1);
  reader_expect (other, 1);

  Frame kept = reader_hold (reader, 1);
  kept.data[0] = mmap (NULL, kept.size[0], PROT_READ, MAP_SHARED, reader->planes[0][0].fd, 0);
  client_free (reader);
  for (guint seed = 2; seed < 8; seed++) {
    producer_send (producer, seed);
    reader_expect (other, seed);
  }
  g_assert_false (frame_shows (&kept, 1));
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 2);

  munmap (kept.data[0], kept.size[0]);
  send_frames (producer, 1);
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 1);
}

static void
test_held_frame_does_not_count (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = lender_new (camera, SMALL_FORMAT, 3);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 1);

  producer_send (producer, 1);
  Frame frame = reader_hold (reader, 1);
  assert_ok (call (reader->fd, PINHOLE_IOC_LEASE_STOP, NULL));
  send_frames (producer, 6);
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 0);

  assert_ok (reader_return (reader, &frame));
  send_frames (producer, 6);
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 1);
  assert_ok (client_stream (producer, FALSE));
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 0);
}

#define MAPPINGS 300

/* Exports a held frame again, and keeps only a mapping of it. */
static void *
map_again (Client *reader, const Frame *frame)
{
  struct pinhole_lease_export export = { .slot = frame->index };

  assert_ok (call (reader->fd, PINHOLE_IOC_LEASE_EXPORT, &export));
  void *mapping = mmap (NULL, 1, PROT_READ, MAP_SHARED, export.fd, 0);
  g_assert_true (mapping != MAP_FAILED);
  close (export.fd);
  return mapping;
}

static void
test_many_mappings_count (gconstpointer data)
{
  guint leases = GPOINTER_TO_UINT (data);
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = lender_new (camera, SMALL_FORMAT, 3);
  void *mappings[MAPPINGS];

  for (guint made = 0; made < MAPPINGS;) {
    g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 1);

    producer_send (producer, 1);
    Frame frame = reader_hold (reader, 1);
    for (guint i = 0; i < MAPPINGS / leases; i++)
      mappings[made++] = map_again (reader, &frame);
  }
  send_frames (producer, 9);
  g_assert_cmpint (
      camera_get_control (camera, PINHOLE_CID_READERS), ==, MIN (leases, PINHOLE_MAX_READERS));

  for (guint i = 1; i < MAPPINGS; i++)
    munmap (mappings[i], 1);
  send_frames (producer, 3);
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 1);
  munmap (mappings[0], 1);
  send_frames (producer, 1);
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 0);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/users/priority", test_delivery_keeps_the_producers_priority);
  g_test_add_data_func (
      "/driver/users/repeat/reader", GUINT_TO_POINTER (IO_MMAP), test_repeat_stays_with_its_user);
  g_test_add_data_func (
      "/driver/users/repeat/lease", GUINT_TO_POINTER (IO_LEASE), test_repeat_stays_with_its_user);
  g_test_add_func ("/driver/users/repeat/leftovers", test_short_frame_shows_nothing_older);
  g_test_add_func ("/driver/users/repeat/blended", test_blended_repeat_stays_with_its_user);
  g_test_add_data_func (
      "/driver/users/onlooker/lent", GUINT_TO_POINTER (1), test_kept_mapping_counts_as_a_reader);
  g_test_add_data_func (
      "/driver/users/onlooker/copied", GUINT_TO_POINTER (0), test_kept_mapping_counts_as_a_reader);
  g_test_add_func ("/driver/users/onlooker/held-frame", test_held_frame_does_not_count);
  g_test_add_data_func (
      "/driver/users/onlooker/many-mappings", GUINT_TO_POINTER (1), test_many_mappings_count);
  g_test_add_data_func (
      "/driver/users/onlooker/many-leases", GUINT_TO_POINTER (MAPPINGS), test_many_mappings_count);
  return driver_test_run ();
}
