/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Fails each kernel allocation and each copy from or to user space in turn. For the debug kernel.
 */
#include "screen.h"

#include <stdio.h>

/* Returns whether it ran to its end. */
typedef gboolean (*Scenario) (const Camera *camera, Io io);

static void
fail_each_in_turn (Scenario scenario, const Camera *camera, Io io)
{
  int control = open ("/proc/thread-self/fail-nth", O_RDWR);
  gsize memory = driver_memory ();
  guint refusals = 0;

  g_assert_no_errno (control);
  for (guint nth = 1;; nth++) {
    char left[16] = "";

    g_assert_cmpint (dprintf (control, "%u", nth), >, 0);
    gboolean completed = scenario (camera, io);
    /* The fault can strike these two as well. */
    gboolean struck = pread (control, left, sizeof left - 1, 0) < 0 || left[0] == '0';
    while (write (control, "0", 1) < 0)
      g_assert_cmpint (errno, ==, EFAULT);

    /* VIDIOC_EXPBUF keeps its descriptor open even if it cannot tell the caller. */
    closefrom (control + 1);
    g_assert_cmpuint (driver_memory (), ==, memory);
    refusals += !completed;
    if (!struck) {
      g_assert_true (completed);
      g_test_message ("%u faults, %u of which were felt", nth - 1, refusals);
      break;
    }
  }
  g_assert_cmpuint (refusals, >, 0);
  close (control);
}

static gboolean
stream (const Camera *camera, Io io)
{
  g_autoptr (Client) producer = client_open (camera, TRUE);
  g_autoptr (Client) reader = client_open (camera, FALSE);
  g_autoptr (Screen) screen = screen_open (camera);
  Frame frame;

  if (!producer || !reader || !screen || client_format (producer, VIDIOC_S_FMT, SMALL_FORMAT) ||
      producer_lend (producer, 1) || client_allocate (producer, io == IO_LEASE ? IO_MMAP : io, 3) ||
      client_stream (producer, TRUE) || client_allocate (reader, io, 1))
    return FALSE;
  if (io != IO_LEASE && (client_queue (reader, &(Frame){ 0 }) || client_stream (reader, TRUE)))
    return FALSE;
  if (producer_begin (producer, &frame))
    return FALSE;
  frame_paint (&frame, 1);
  if (producer_finish (producer, &frame) || client_take (reader, &frame))
    return FALSE;
  g_assert_true (frame_shows (&frame, 1));
  return TRUE;
}

static void
test_streaming (void)
{
  static const Io methods[] = { IO_MMAP, IO_USERPTR, IO_EXPORT, IO_LEASE };
  g_autoptr (Camera) camera = camera_new (.osd_width = 8, .osd_height = 8);

  for (guint i = 0; i < G_N_ELEMENTS (methods); i++)
    fail_each_in_turn (stream, camera, methods[i]);
}

/* write() delivers in the caller's thread, so the faults reach the fitting too. */
static gboolean
write_and_fit (const Camera *camera, Io io)
{
  g_autoptr (Client) producer = client_open (camera, TRUE);
  g_autoptr (Client) first = client_open (camera, FALSE);
  g_autoptr (Client) second = client_open (camera, FALSE);
  guint8 pixels[32 * 32] = { 0 };
  Frame frame;

  if (!producer || !first || !second || client_format (producer, VIDIOC_S_FMT, SMALL_FORMAT) ||
      client_start (first, io, 1) || client_start (second, io, 1) ||
      client_format (producer, VIDIOC_S_FMT, FORMAT (GREY, 32, 32)))
    return FALSE;
  return write (producer->fd, pixels, sizeof pixels) == sizeof pixels &&
      !client_take (first, &frame) && !client_take (second, &frame);
}

static void
test_fitting (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_SHARED);

  /* So that no placeholder takes the readers' buffers first. */
  rig_run ("echo @1/3600 >/sys/class/video4linux/video%d/format", camera->video_nr);
  fail_each_in_turn (write_and_fit, camera, IO_MMAP);
}

static gboolean
add_and_remove (const Camera *options, Io unused)
{
  Camera camera = *options;

  if (call_control_device (PINHOLE_IOC_ADD_CAMERA, &camera))
    return FALSE;
  /* There is only one fault. */
  if (call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &camera.id))
    assert_ok (call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &camera.id));
  return TRUE;
}

static void
test_adding (void)
{
  fail_each_in_turn (add_and_remove, CAMERA_OPTIONS (.osd_width = 8, .osd_height = 8), 0);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  rig_run ("cd /sys/kernel/debug; echo N >failslab/ignore-gfp-wait; "
           "echo 0 | tee failslab/verbose fail_usercopy/verbose");
  g_test_add_func ("/driver/faults/streaming", test_streaming);
  g_test_add_func ("/driver/faults/fitting", test_fitting);
  g_test_add_func ("/driver/faults/adding", test_adding);
  return driver_test_run ();
}
