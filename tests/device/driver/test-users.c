/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Several users on one machine: their memory, their priority and each other's frames. */
#include "screen.h"

#include <grp.h>
#include <sched.h>
#include <sys/sysinfo.h>

#define MIB (1024 * 1024)
#define ALICE 1001
#define BOB 1002
#define STUDIO 1500
#define CGROUP "/run/cgroups/limited"
#define PARAMETERS "/sys/module/pinhole/parameters/"

static Client *
reader_as (uid_t user, const Camera *camera, Io io, guint count)
{
  Client *reader = client_open_as (user, camera, FALSE);

  assert_ok (client_start (reader, io, count));
  return reader;
}

static void
write_text (const char *path, const char *text)
{
  int fd = open (path, O_WRONLY);

  g_assert_cmpint (write (fd, text, strlen (text)), ==, (gssize) strlen (text));
  close (fd);
}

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
assert_gets_black (Client *reader)
{
  Frame frame;

  for (guint i = 0; i < 3; i++) {
    assert_ok (client_wait (reader, &frame));
    g_assert_true (frame_is_black (&frame));
    assert_ok (reader_return (reader, &frame));
  }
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

static int
call_path_as (uid_t user, gid_t group, const char *path, unsigned long request, void *argument)
{
  g_assert_no_errno (setgroups (1, &group));
  g_assert_no_errno (seteuid (user));
  int error = call_path (path, request, argument);
  g_assert_no_errno (seteuid (0));
  return error;
}

static int
call_as (uid_t user, gid_t group, unsigned long request, void *argument)
{
  return call_path_as (user, group, PINHOLE_CONTROL_DEVICE, request, argument);
}

static void
test_group_manages_its_own_cameras (void)
{
  g_autoptr (Camera) roots = camera_new ();
  Camera first = *CAMERA_OPTIONS (), second = first, bobs = first;

  rig_run ("chmod 666 " PINHOLE_CONTROL_DEVICE);
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &first), EPERM);
  write_text (PARAMETERS "user_gid", G_STRINGIFY (STUDIO));
  write_text (PARAMETERS "max_user_cameras", "2");

  assert_fails (call_as (ALICE, STUDIO + 1, PINHOLE_IOC_ADD_CAMERA, &first), EPERM);
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA,
                    CAMERA_OPTIONS (.max_memory_mb = roots->max_memory_mb + 1)),
      EDQUOT);
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA,
                    CAMERA_OPTIONS (.osd_width = 8, .osd_height = 8)),
      EDQUOT);
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &first));
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &second));
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, CAMERA_OPTIONS ()), EDQUOT);
  assert_ok (call_as (BOB, STUDIO, PINHOLE_IOC_ADD_CAMERA, &bobs));

  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &roots->id), EPERM);
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &bobs.id), EPERM);
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &first.id));
  assert_ok (call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &bobs.id));

  write_text (PARAMETERS "user_gid", "-1");
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &second.id), EPERM);
  assert_ok (call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &second.id));
}

/* With no argument it adds the first free node, and it removes a node by its number. */
static void
test_loopback_control_has_the_same_rules (void)
{
  const char *control = "/dev/v4l2loopback";
  const unsigned long add_camera = 0x4c80, remove_camera = 0x4c81;
  g_autoptr (Camera) roots = camera_new (.flags = PINHOLE_CAMERA_LOOPBACK);
  void *roots_node = GINT_TO_POINTER (roots->video_nr);
  void *next_node = GINT_TO_POINTER (roots->video_nr + 1);

  rig_run ("chmod 666 %s", control);
  assert_fails (call_path_as (ALICE, STUDIO, control, add_camera, NULL), EPERM);
  assert_fails (call_path_as (ALICE, STUDIO, control, remove_camera, roots_node), EPERM);

  write_text (PARAMETERS "user_gid", G_STRINGIFY (STUDIO));
  write_text (PARAMETERS "max_user_cameras", "1");
  assert_ok (call_path_as (ALICE, STUDIO, control, add_camera, NULL));
  assert_fails (call_path_as (ALICE, STUDIO, control, add_camera, NULL), EDQUOT);
  assert_fails (call_path_as (ALICE, STUDIO, control, remove_camera, roots_node), EPERM);
  assert_fails (call_path_as (BOB, STUDIO, control, remove_camera, next_node), EPERM);
  assert_ok (call_path_as (ALICE, STUDIO, control, remove_camera, next_node));
  write_text (PARAMETERS "user_gid", "-1");
}

static void
test_removed_camera_counts_until_it_is_closed (void)
{
  Camera first = *CAMERA_OPTIONS (), second = first;

  rig_run ("chmod 666 " PINHOLE_CONTROL_DEVICE);
  write_text (PARAMETERS "user_gid", G_STRINGIFY (STUDIO));
  write_text (PARAMETERS "max_user_cameras", "1");
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &first));
  Client *reader = client_open_as (ALICE, &first, FALSE);
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &first.id));
  assert_fails (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &second), EDQUOT);

  client_free (reader);
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_ADD_CAMERA, &second));
  assert_ok (call_as (ALICE, STUDIO, PINHOLE_IOC_REMOVE_CAMERA, &second.id));
  write_text (PARAMETERS "user_gid", "-1");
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

static void
add (const char *name, guint data, GTestDataFunc test)
{
  g_autofree char *path = g_strconcat ("/driver/users/", name, NULL);

  g_test_add_data_func (path, GUINT_TO_POINTER (data), test);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  add ("cgroup/reader", FALSE, test_buffers_count_against_the_cgroup);
  add ("cgroup/producer", TRUE, test_buffers_count_against_the_cgroup);
  g_test_add_func ("/driver/users/cgroup/lease", test_held_copies_count_against_the_cgroup);
  g_test_add_func ("/driver/users/default-limit", test_default_limit_follows_the_machine);
  add ("greedy/reader", IO_MMAP, test_greedy_reader_leaves_room);
  add ("greedy/lease", IO_LEASE, test_greedy_reader_leaves_room);
  g_test_add_func ("/driver/users/greedy/user", test_greedy_user_leaves_room);
  g_test_add_func ("/driver/users/priority", test_delivery_keeps_the_producers_priority);
  add ("repeat/reader", IO_MMAP, test_repeat_stays_with_its_user);
  add ("repeat/lease", IO_LEASE, test_repeat_stays_with_its_user);
  g_test_add_func ("/driver/users/repeat/leftovers", test_short_frame_shows_nothing_older);
  g_test_add_func ("/driver/users/repeat/blended", test_blended_repeat_stays_with_its_user);
  g_test_add_func ("/driver/users/memory-returns", test_lease_outlasts_a_lack_of_memory);
  add ("onlooker/lent", 1, test_kept_mapping_counts_as_a_reader);
  add ("onlooker/copied", 0, test_kept_mapping_counts_as_a_reader);
  g_test_add_func ("/driver/users/onlooker/held-frame", test_held_frame_does_not_count);
  g_test_add_func ("/driver/users/group", test_group_manages_its_own_cameras);
  g_test_add_func ("/driver/users/loopback-control", test_loopback_control_has_the_same_rules);
  g_test_add_func ("/driver/users/removed-camera", test_removed_camera_counts_until_it_is_closed);
  add ("onlooker/many-mappings", 1, test_many_mappings_count);
  add ("onlooker/many-leases", MAPPINGS, test_many_mappings_count);
  add ("cgroup/back-off/lease", IO_LEASE, test_full_cgroup_is_not_asked_for_every_frame);
  add ("cgroup/back-off/fitted", IO_MMAP, test_full_cgroup_is_not_asked_for_every_frame);
  add ("cgroup/placeholder/reader", IO_MMAP, test_full_cgroup_costs_others_no_placeholder);
  add ("cgroup/placeholder/lease", IO_LEASE, test_full_cgroup_costs_others_no_placeholder);
  return driver_test_run ();
}
