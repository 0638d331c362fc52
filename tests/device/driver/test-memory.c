/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who pays for frame memory, and what is left for the others. */
#include "users.h"

#include <sched.h>
#include <sys/sysinfo.h>

#define MIB (1024 * 1024)
#define CGROUP "/run/cgroups/limited"

static void
make_cgroup (void)
{
  rig_run ("mkdir -p /run/cgroups && { mountpoint -q /run/cgroups || mount -t cgroup2 none "
           "/run/cgroups; } && echo +memory >/run/cgroups/cgroup.subtree_control && "
           "{ [ ! -d " CGROUP " ] || rmdir " CGROUP "; } && mkdir " CGROUP " && "
           "echo 32M >" CGROUP "/memory.max");
}

static guint64
read_cgroup_memory (void)
{
  g_autofree char *text = NULL;

  g_assert_true (g_file_get_contents (CGROUP "/memory.current", &text, NULL, NULL));
  return g_ascii_strtoull (text, NULL, 10);
}

/* Six of these fit in the cgroup, with room to spare. */
#define FIVE_MIB FORMAT (GREY, 2560, 2048)
#define FIVE_MIB_BYTES ((gsize) 5 * MIB)

static void
test_buffers_count_against_the_cgroup (gconstpointer is_output)
{
  g_autoptr (Camera) camera = camera_new (.width = 2560, .height = 1024, .max_memory_mb = 1024);

  make_cgroup ();
  pid_t child = fork_child ();
  if (!child) {
    write_text (CGROUP "/cgroup.procs", "0");
    Client *client = client_open (camera, is_output != NULL);

    /* The buffer that did not fit must be given back at once, with no help from a kernel worker. */
    g_assert_no_errno (sched_setscheduler (0, SCHED_FIFO, &(struct sched_param){ 1 }));
    assert_ok (client_allocate (client, IO_MMAP, 32));
    g_assert_true (mmap (NULL, MIB / 2, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0) != MAP_FAILED);
    g_assert_cmpuint (client->count, >=, 2);
    g_assert_cmpuint (client->count, <=, 6);
    _exit (0);
  }
  assert_child_succeeds (child);
  rig_wait_until (read_cgroup_memory () < MIB);
}

static void
test_held_copies_count_against_the_cgroup (void)
{
  g_autoptr (Camera) camera = camera_new (.max_memory_mb = 1024);
  g_autoptr (Client) producer = producer_new (camera, FIVE_MIB, IO_MMAP, 1);
  g_autoptr (Client) other = reader_new (camera, IO_LEASE, 1);
  Frame frame;

  make_cgroup ();
  pid_t child = fork_child ();
  if (!child) {
    write_text (CGROUP "/cgroup.procs", "0");
    reader_new (camera, IO_LEASE, PINHOLE_LEASE_MAX_HOLD);
    pause ();
  }
  rig_wait_until (camera_get_control (camera, PINHOLE_CID_READERS) == 2);
  for (guint i = 0; i < 16; i++) {
    producer_fill (producer, i);
    assert_ok (client_take (other, &frame));
    assert_ok (reader_return (other, &frame));
  }
  /* The producer's frame, two of the other reader's, and the cgroup's. */
  g_assert_cmpuint (driver_memory () / FIVE_MIB_BYTES, <=, 1 + 2 + 6);
  kill_child (child);
}

static void
test_default_limit_follows_the_machine (void)
{
  g_autoptr (Camera) camera = camera_new ();
  struct sysinfo machine;

  g_assert_no_errno (sysinfo (&machine));
  g_assert_cmpuint (camera->max_memory_mb, ==,
      MIN ((guint64) machine.totalram * machine.mem_unit / MIB / 8, 1024));
}

/* Thirty-two of these fill the readers' memory. */
#define SMALL_SHARE FORMAT (GREY, 256, 128)

static void
test_greedy_reader_leaves_room (gconstpointer io)
{
  g_autoptr (Camera) camera = camera_new (.max_memory_mb = 1, .flags = PINHOLE_CAMERA_SHARED);
  g_autoptr (Client) producer = producer_new (camera, SMALL_SHARE, IO_MMAP, 1);
  G_GNUC_UNUSED g_autoptr (Client) greedy = reader_new (camera, GPOINTER_TO_UINT (io), 32);

  for (guint i = 0; i < 32; i++)
    producer_send (producer, i);

  g_autoptr (Client) modest = reader_new (camera, IO_MMAP, 4);
  g_autoptr (Client) leasing = reader_new (camera, IO_LEASE, 1);
  g_assert_cmpuint (modest->count, ==, 4);
  producer_send (producer, 40);
  reader_expect (modest, 40);
  reader_expect (leasing, 40);
}

static void
test_greedy_user_leaves_room (void)
{
  g_autoptr (Camera) camera = camera_new (.max_memory_mb = 1, .flags = PINHOLE_CAMERA_SHARED);
  g_autoptr (Client) producer = producer_new (camera, SMALL_SHARE, IO_MMAP, 1);
  g_autoptr (GPtrArray) hoard = g_ptr_array_new_with_free_func ((GDestroyNotify) client_free);
  int error = 0;

  while (!error) {
    g_ptr_array_add (hoard, client_open_as (ALICE, camera, FALSE));
    error = client_allocate (hoard->pdata[hoard->len - 1], IO_MMAP, 32);
  }
  assert_fails (error, ENOMEM);

  g_autoptr (Client) reader = reader_as (BOB, camera, IO_MMAP, 2);
  g_assert_cmpuint (reader->count, ==, 2);
  producer_send (producer, 1);
  reader_expect (reader, 1);
}

static gboolean
gets_another_frame (Client *producer, Client *reader)
{
  Frame frame;

  producer_send (producer, 2);
  return client_take (reader, &frame) == 0;
}

/* A display keeps its last frame until the next has come. */
static void
test_lease_outlasts_a_lack_of_memory (void)
{
  g_autoptr (Camera) camera = camera_new (.max_memory_mb = 1);
  g_autoptr (Client) producer = producer_new (camera, FORMAT (GREY, 512, 512), IO_MMAP, 1);
  g_autoptr (Client) reader = reader_as (ALICE, camera, IO_LEASE, 2);
  Client *other = client_open_as (BOB, camera, FALSE);
  Client *third = NULL;

  producer_send (producer, 1);
  reader_hold (reader, 1);
  assert_ok (client_allocate (other, IO_EXPORT, 2));
  int kept = dup (other->planes[0][0].fd), also_kept = dup (other->planes[1][0].fd);
  client_free (other);
  third = client_open (camera, FALSE);
  assert_ok (client_allocate (third, IO_MMAP, 1));
  g_assert_false (gets_another_frame (producer, reader));

  client_free (third);
  close (kept);
  close (also_kept);
  rig_wait_until (gets_another_frame (producer, reader));
}

/* A reader whose file belongs to the cgroup, although this process does not stay there. */
static Client *
open_in_cgroup (const Camera *camera)
{
  make_cgroup ();
  write_text (CGROUP "/cgroup.procs", "0");
  Client *reader = client_open (camera, FALSE);
  write_text ("/run/cgroups/cgroup.procs", "0");
  write_text (CGROUP "/memory.max", "0");
  return reader;
}

/* How often the cgroup has met its limit. One allocation that fails does so several times. */
static guint64
count_refusals (void)
{
  g_autofree char *text = NULL;

  g_assert_true (g_file_get_contents (CGROUP "/memory.events", &text, NULL, NULL));
  return g_ascii_strtoull (strstr (text, "\nmax ") + strlen ("\nmax "), NULL, 10);
}

static void
test_full_cgroup_is_not_asked_for_every_frame (gconstpointer data)
{
  Io io = GPOINTER_TO_UINT (data);
  g_autoptr (Camera) camera =
      camera_new (.flags = PINHOLE_CAMERA_SHARED, .width = 32, .height = 24);
  g_autoptr (Client) poor = open_in_cgroup (camera);
  g_autoptr (Client) other = client_open (camera, FALSE);

  /* Ordinary readers need an image of the driver's only to share a fitted frame. */
  assert_ok (client_allocate (other, IO_MMAP, 1));
  if (io != IO_LEASE)
    assert_ok (client_allocate (poor, io, 1));
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 1);
  if (io == IO_LEASE)
    assert_ok (client_allocate (poor, io, 1));
  else
    assert_ok (client_stream (poor, TRUE));
  assert_ok (client_stream (other, TRUE));

  guint64 before = count_refusals (), for_one = 0;
  gint64 began = g_get_monotonic_time ();
  for (guint i = 0; i < 50; i++) {
    Frame frame = { 0 };

    assert_ok (client_queue (other, &frame));
    if (io != IO_LEASE)
      assert_ok (client_queue (poor, &frame));
    producer_send (producer, i);
    assert_ok (client_take (other, &frame));
    assert_fails (client_take (poor, &frame), io == IO_LEASE ? EAGAIN : 0);
    if (i == 0)
      for_one = count_refusals () - before;
  }
  /* It is asked once a second, so a slow machine only raises this limit. */
  guint64 turns = 2 + (g_get_monotonic_time () - began) / G_TIME_SPAN_SECOND;
  g_assert_cmpuint (for_one, >, 0);
  g_assert_cmpuint (count_refusals () - before, <=, 2 * turns * for_one);

  write_text (CGROUP "/memory.max", "max");
  if (io == IO_LEASE)
    rig_wait_until (gets_another_frame (producer, poor));
}

static void
test_full_cgroup_costs_others_no_placeholder (gconstpointer io)
{
  g_autoptr (Camera) camera =
      camera_new (.flags = PINHOLE_CAMERA_SHARED, .width = 64, .height = 48);
  g_autoptr (Client) poor = open_in_cgroup (camera);

  assert_ok (client_start (poor, IO_MMAP, 1));
  g_autoptr (Client) other = reader_new (camera, GPOINTER_TO_UINT (io), 1);
  assert_gets_black (other);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_data_func ("/driver/memory/cgroup/reader", GUINT_TO_POINTER (FALSE),
      test_buffers_count_against_the_cgroup);
  g_test_add_data_func ("/driver/memory/cgroup/producer", GUINT_TO_POINTER (TRUE),
      test_buffers_count_against_the_cgroup);
  g_test_add_func ("/driver/memory/cgroup/lease", test_held_copies_count_against_the_cgroup);
  g_test_add_func ("/driver/memory/default-limit", test_default_limit_follows_the_machine);
  g_test_add_data_func (
      "/driver/memory/greedy/reader", GUINT_TO_POINTER (IO_MMAP), test_greedy_reader_leaves_room);
  g_test_add_data_func (
      "/driver/memory/greedy/lease", GUINT_TO_POINTER (IO_LEASE), test_greedy_reader_leaves_room);
  g_test_add_func ("/driver/memory/greedy/user", test_greedy_user_leaves_room);
  g_test_add_func ("/driver/memory/memory-returns", test_lease_outlasts_a_lack_of_memory);
  g_test_add_data_func ("/driver/memory/cgroup/back-off/lease", GUINT_TO_POINTER (IO_LEASE),
      test_full_cgroup_is_not_asked_for_every_frame);
  g_test_add_data_func ("/driver/memory/cgroup/back-off/fitted", GUINT_TO_POINTER (IO_MMAP),
      test_full_cgroup_is_not_asked_for_every_frame);
  g_test_add_data_func ("/driver/memory/cgroup/placeholder/reader", GUINT_TO_POINTER (IO_MMAP),
      test_full_cgroup_costs_others_no_placeholder);
  g_test_add_data_func ("/driver/memory/cgroup/placeholder/lease", GUINT_TO_POINTER (IO_LEASE),
      test_full_cgroup_costs_others_no_placeholder);
  return driver_test_run ();
}
