/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a user without privileges cannot do, even with the nodes that are open to all. */
#include "screen.h"

#define MIB (1024 * 1024)

static void
run_as_nobody (void (*attempt) (const Camera *), const Camera *camera)
{
  pid_t child = fork_child ();

  if (!child) {
    become_nobody ();
    attempt (camera);
    _exit (0);
  }
  assert_child_succeeds (child);
}

static void
open_to_all (const char *kind, int number)
{
  rig_run ("chmod 666 /dev/%s%d", kind, number);
}

static void
try_to_change_cameras (const Camera *camera)
{
  Camera seen = { .id = camera->id };

  assert_fails (call_control_device (PINHOLE_IOC_ADD_CAMERA, CAMERA_OPTIONS ()), EPERM);
  assert_fails (call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &seen.id), EPERM);

  for (guint output = 0; output < 2; output++) {
    g_autoptr (Client) node = client_open (camera, output);

    assert_fails (call (node->fd, PINHOLE_IOC_ADD_CAMERA, CAMERA_OPTIONS ()), ENOTTY);
    assert_fails (call (node->fd, PINHOLE_IOC_REMOVE_CAMERA, &seen.id), ENOTTY);
  }
  assert_ok (call_control_device (PINHOLE_IOC_QUERY_CAMERA, &seen));
  seen.id++;
  assert_fails (call_control_device (PINHOLE_IOC_QUERY_CAMERA, &seen), ENOENT);
}

static void
test_cannot_add_or_remove_cameras (void)
{
  g_autoptr (Camera) camera = camera_new ();

  rig_run ("chmod 666 " PINHOLE_CONTROL_DEVICE);
  open_to_all ("video", camera->video_nr);
  open_to_all ("video", camera->output_nr);
  run_as_nobody (try_to_change_cameras, camera);
}

/* Four frames fill either node's memory. */
#define QUARTER FORMAT (GREY, 512, 512)

static void
try_to_exceed_with_buffers (const Camera *camera)
{
  g_autoptr (Client) producer = client_open (camera, TRUE);
  g_autoptr (Client) reader = client_open (camera, FALSE);
  g_autoptr (Client) other = client_open (camera, FALSE);
  g_autoptr (Client) third = client_open (camera, FALSE);

  assert_ok (client_format (producer, VIDIOC_S_FMT, QUARTER));
  assert_fails (client_create_buffer (reader, 2000 * MIB), ENOMEM);
  assert_ok (client_allocate (reader, IO_EXPORT, 32));
  g_assert_cmpuint (reader->count, ==, 2);
  /* Seven eighths are the most for one user. */
  assert_ok (client_allocate (other, IO_MMAP, 32));
  g_assert_cmpuint (other->count, ==, 1);
  assert_fails (client_create_buffer (other, MIB / 4), ENOMEM);
  assert_fails (client_start (third, IO_USERPTR, 1), ENOMEM);

  /* Readers cannot starve the producer. */
  assert_ok (client_start (producer, IO_MMAP, 32));
  assert_fails (producer_set_placeholder (producer, 1, MIB / 4), ENOMEM);
  g_assert_cmpuint (driver_memory (), ==, 2 * MIB - MIB / 4);

  /* Buffers that were given up count for as long as they can be reached. */
  int descriptor = dup (reader->planes[0][0].fd);
  void *mapping = mmap (NULL, 1, PROT_READ, MAP_SHARED, reader->planes[1][0].fd, 0);
  assert_ok (client_stop (reader));
  assert_ok (client_allocate (other, IO_MMAP, 32));
  g_assert_cmpuint (other->count, ==, 1);
  close (descriptor);
  munmap (mapping, 1);
  assert_ok (client_allocate (other, IO_MMAP, 32));
  g_assert_cmpuint (other->count, ==, 2);
}

static void
try_to_exceed_with_leases (const Camera *camera)
{
  g_autoptr (Client) producer = producer_new (camera, QUARTER, IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, PINHOLE_LEASE_MAX_HOLD);

  for (guint i = 0; i < 6; i++)
    producer_send (producer, i);
  for (guint i = 0; i < 2; i++)
    reader_hold (reader, i);
  reader_expect_nothing (reader);
  g_assert_cmpuint (driver_memory (), ==, MIB / 2 + MIB / 4);
}

/* A descriptor outlives its lease and its producer, and keeps the memory. */
static void
try_to_hoard_buffers (const Camera *camera)
{
  g_autoptr (GArray) hoard = g_array_new (FALSE, FALSE, sizeof (int));

  for (guint round = 0; round < 3; round++) {
    /* Eight of these fill the producer's memory. */
    g_autoptr (Client) producer = lender_new (camera, FORMAT (GREY, 512, 256), 4);
    g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 1);

    g_assert_cmpuint (producer->count, ==, 4);
    for (guint i = 0; i < 2 * producer->count; i++) {
      producer_send (producer, i);

      Frame frame = reader_expect (reader, i);
      int descriptor = dup (reader->planes[frame.index][0].fd);

      g_array_append_val (hoard, descriptor);
      g_assert_cmphex (frame.lease.flags & PINHOLE_FRAME_LENT, ==, round ? 0 : PINHOLE_FRAME_LENT);
    }
  }
  for (guint i = 0; i < hoard->len; i++)
    close (g_array_index (hoard, int, i));

  g_autoptr (Client) producer = lender_new (camera, FORMAT (GREY, 512, 256), 4);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 1);
  producer_send (producer, 1);
  g_assert_true (reader_expect (reader, 1).lease.flags & PINHOLE_FRAME_LENT);
}

static void
try_to_hoard_placeholders (const Camera *camera)
{
  g_autoptr (Client) producer = client_open (camera, TRUE);
  int hoard[4];

  assert_ok (client_format (producer, VIDIOC_S_FMT, QUARTER));
  for (guint i = 0; i < G_N_ELEMENTS (hoard); i++) {
    assert_ok (producer_set_placeholder (producer, i, MIB / 4));
    g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 1);

    hoard[i] = dup (reader->planes[reader_hold (reader, i).index][0].fd);
  }
  assert_ok (producer_set_placeholder (producer, 0, 0));
  assert_ok (client_allocate (producer, IO_MMAP, 32));
  g_assert_cmpuint (producer->count, ==, 2);
  for (guint i = 0; i < G_N_ELEMENTS (hoard); i++)
    close (hoard[i]);
}

static void
test_cannot_exceed_memory (void)
{
  g_autoptr (Camera) camera = camera_new (.max_memory_mb = 1, .flags = PINHOLE_CAMERA_SHARED);

  rig_run ("chmod 444 /proc/vmallocinfo");
  open_to_all ("video", camera->video_nr);
  open_to_all ("video", camera->output_nr);
  run_as_nobody (try_to_exceed_with_buffers, camera);
  run_as_nobody (try_to_exceed_with_leases, camera);
}

static void
test_cannot_starve_the_producer (gconstpointer attempt)
{
  g_autoptr (Camera) camera = camera_new (.max_memory_mb = 1);

  open_to_all ("video", camera->video_nr);
  open_to_all ("video", camera->output_nr);
  run_as_nobody (attempt, camera);
}

static int
queue_for_capture (int node, guint32 memory, unsigned long address_or_fd, guint32 length)
{
  struct v4l2_requestbuffers request = { 1, V4L2_BUF_TYPE_VIDEO_CAPTURE, memory };
  struct v4l2_buffer buffer = {
    .type = request.type, .memory = memory, .m.userptr = address_or_fd, .length = length
  };

  assert_ok (call (node, VIDIOC_REQBUFS, &request));
  return call (node, VIDIOC_QBUF, &buffer);
}

static void
try_to_write_to_a_lease (const Camera *camera)
{
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 1);
  g_autoptr (Client) ours = client_open (camera, FALSE);
  g_autoptr (Client) vivid = client_open (&(Camera){ .video_nr = EXPORTER_NR }, FALSE);
  Frame frame = reader_hold (reader, 1);
  const Plane *plane = &reader->planes[frame.index][0];
  g_autofree char *path = g_strdup_printf ("/proc/self/fd/%d", plane->fd);
  int own_memory = open ("/proc/self/mem", O_RDWR);

  g_assert_cmphex (fcntl (plane->fd, F_GETFD), ==, FD_CLOEXEC);
  g_assert_true (mmap (NULL, 1, PROT_WRITE, MAP_SHARED, plane->fd, 0) == MAP_FAILED);
  g_assert_true (mmap (NULL, 1, PROT_WRITE, MAP_PRIVATE, plane->fd, 0) == MAP_FAILED);
  g_assert_cmpint (mprotect (plane->data, 1, PROT_READ | PROT_WRITE), ==, -1);
  g_assert_cmpint (open (path, O_RDWR), ==, -1);
  /* As a debugger writes, whatever the protection. */
  g_assert_no_errno (own_memory);
  g_assert_cmpint (pwrite (own_memory, "", 1, (guintptr) plane->data), ==, -1);

  assert_fails (queue_for_capture (ours->fd, V4L2_MEMORY_DMABUF, plane->fd, 0), EACCES);
  assert_fails (queue_for_capture (vivid->fd, V4L2_MEMORY_DMABUF, plane->fd, 0), EFAULT);
  for (guint i = 0; i < 2; i++)
    assert_fails (queue_for_capture ((i ? vivid : ours)->fd, V4L2_MEMORY_USERPTR,
                      (guintptr) plane->data, plane->length),
        EFAULT);
  g_assert_true (frame_shows (&frame, 1));
}

static void
test_cannot_write_to_a_leased_frame (void)
{
  g_autoptr (Camera) camera = camera_new ();
  /* As large as vivid's frames. */
  g_autoptr (Client) producer = lender_new (camera, FORMAT (YUYV, 1280, 720), 3);

  exporter_load ();
  open_to_all ("video", camera->video_nr);
  open_to_all ("video", EXPORTER_NR);
  pid_t child = fork_child ();
  if (!child) {
    become_nobody ();
    try_to_write_to_a_lease (camera);
    _exit (0);
  }
  rig_wait_until (camera_get_control (camera, PINHOLE_CID_READERS) == 1);
  producer_send (producer, 1);
  assert_child_succeeds (child);
}

static gboolean
is_zero (gconstpointer data, gsize size)
{
  g_autofree guint8 *zeroes = g_malloc0 (size);

  return memcmp (data, zeroes, size) == 0;
}

static void
try_to_see_past_the_producer (const Camera *camera)
{
  g_autoptr (Client) output = client_open (camera, TRUE);
  g_autoptr (Screen) screen = screen_open (camera);
  struct v4l2_requestbuffers request = { 1, V4L2_BUF_TYPE_VIDEO_CAPTURE, V4L2_MEMORY_MMAP };
  struct v4l2_exportbuffer export = { .type = output->type };
  char byte;

  assert_fails (client_open (camera, FALSE) ? 0 : errno, EACCES);
  assert_fails (client_allocate (output, IO_LEASE, 2), ENOTTY);
  assert_fails (call (output->fd, VIDIOC_REQBUFS, &request), EINVAL);
  assert_fails (call (output->fd, VIDIOC_EXPBUF, &export), EBUSY);
  assert_fails (read (output->fd, &byte, 1) < 0 ? errno : 0, EINVAL);
  g_assert_true (mmap (NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED, output->fd, 0) == MAP_FAILED);
  g_assert_true (is_zero (screen->pixels, screen->size));
}

static void
try_to_see_what_the_producer_left (const Camera *camera)
{
  g_autoptr (Client) successor = producer_new (camera, SMALL_FORMAT, IO_MMAP, 4);

  for (guint i = 0; i < successor->count; i++)
    g_assert_true (is_zero (successor->planes[i][0].data, successor->planes[i][0].length));
}

static void
try_to_see_through_another_camera (const Camera *other)
{
  g_autoptr (Client) reader = reader_new (other, IO_LEASE, 1);
  Frame frame;

  assert_ok (client_wait (reader, &frame));
  g_assert_true (frame_is_black (&frame));
  g_assert_true (
      is_zero (frame.data[0] + frame.size[0], frame.lease.planes[0].length - frame.size[0]));
}

static void
test_cannot_read_a_closed_camera (void)
{
  g_autoptr (Camera) camera = camera_new (.osd_width = 64, .osd_height = 48);
  g_autoptr (Camera) other = camera_new (.max_width = 64, .max_height = 48);
  Client *producer = lender_new (camera, SMALL_FORMAT, 4);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 1);

  open_to_all ("video", camera->output_nr);
  open_to_all ("fb", camera->fb_nr);
  open_to_all ("video", other->video_nr);
  camera_set_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE, 1);
  assert_ok (overlay_switch (producer, TRUE));
  producer_send (producer, 1);
  reader_expect (reader, 1);

  run_as_nobody (try_to_see_past_the_producer, camera);
  client_free (producer);
  run_as_nobody (try_to_see_what_the_producer_left, camera);
  run_as_nobody (try_to_see_through_another_camera, other);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/guards/cameras", test_cannot_add_or_remove_cameras);
  g_test_add_func ("/driver/guards/memory", test_cannot_exceed_memory);
  g_test_add_data_func (
      "/driver/guards/hoarded-buffers", try_to_hoard_buffers, test_cannot_starve_the_producer);
  g_test_add_data_func ("/driver/guards/hoarded-placeholders", try_to_hoard_placeholders,
      test_cannot_starve_the_producer);
  g_test_add_func ("/driver/guards/leased-frame", test_cannot_write_to_a_leased_frame);
  g_test_add_func ("/driver/guards/closed-camera", test_cannot_read_a_closed_camera);
  return driver_test_run ();
}
