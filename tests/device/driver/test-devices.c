/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Devices that are not coherent with the CPU, or whose memory moves. mock-dma plays them. */
#include "client.h"
#include "mock-dma/mock-dma.h"

#include <linux/dma-buf.h>

#define FRAME_BYTES (64 * 48 * 2)
#define ROUNDS 4

static int
import (int dmabuf, guint32 direction)
{
  int device = open (MOCK_IMPORTER, O_RDWR);

  assert_ok (call (device, MOCK_IOC_IMPORT, &(struct mock_import){ dmabuf, direction }));
  return device;
}

static Frame
frame_in (guint8 *data)
{
  return (Frame){ .data[0] = data, .size[0] = FRAME_BYTES, .format.num_planes = 1 };
}

static gboolean
device_sees (int device, guint seed)
{
  guint8 data[FRAME_BYTES];
  Frame frame = frame_in (data);

  g_assert_cmpint (pread (device, data, sizeof data, 0), ==, sizeof data);
  return frame_shows (&frame, seed);
}

static void
device_draws (int device, guint seed)
{
  guint8 data[FRAME_BYTES];
  Frame frame = frame_in (data);

  frame_paint (&frame, seed);
  g_assert_cmpint (pwrite (device, data, sizeof data, 0), ==, sizeof data);
}

static void
sync_cpu (int dmabuf, guint64 flags)
{
  assert_ok (call (dmabuf, DMA_BUF_IOCTL_SYNC, &(struct dma_buf_sync){ flags }));
}

/* Queues the producer's only buffer as it is. */
static void
send_untouched (Client *producer)
{
  Frame frame;

  assert_ok (producer_begin (producer, &frame));
  assert_ok (producer_finish (producer, &frame));
}

static void
test_device_reads_a_readers_buffer (gconstpointer direction)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_EXPORT, 1);
  int device = import (reader->planes[0][0].fd, GPOINTER_TO_UINT (direction));

  for (guint seed = 1; seed <= ROUNDS; seed++) {
    producer_send (producer, seed);

    Frame frame = reader_hold (reader, seed);
    g_assert_true (device_sees (device, seed));
    assert_ok (reader_return (reader, &frame));
  }
  close (device);
}

static void
test_device_reads_a_lease (gconstpointer lend_limit)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 3);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 1);
  int devices[PINHOLE_LEASE_SLOTS] = { 0 };

  assert_ok (producer_lend (producer, GPOINTER_TO_UINT (lend_limit)));
  for (guint seed = 1; seed <= 3 * ROUNDS; seed++) {
    producer_send (producer, seed);

    Frame frame = reader_hold (reader, seed);
    if (!devices[frame.index])
      devices[frame.index] = import (reader->planes[frame.index][0].fd, MOCK_BOTH);
    g_assert_true (device_sees (devices[frame.index], seed));
    assert_ok (reader_return (reader, &frame));
  }
  g_assert_cmpuint (reader->exports, <=, 3);
  for (guint i = 0; i < G_N_ELEMENTS (devices) && devices[i]; i++)
    close (devices[i]);
}

static void
test_device_writes_a_producers_buffer (gconstpointer direction)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_EXPORT, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
  int device = import (producer->planes[0][0].fd, GPOINTER_TO_UINT (direction));

  for (guint seed = 1; seed <= ROUNDS; seed++) {
    Frame frame;

    assert_ok (producer_begin (producer, &frame));
    device_draws (device, seed);
    assert_ok (producer_finish (producer, &frame));
    reader_expect (reader, seed);
  }
  close (device);
}

/* A graphics driver asks for both directions even if it only shows what the CPU draws. */
static void
test_device_does_not_undo_the_cpu (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
  struct v4l2_exportbuffer export = { .type = producer->type, .flags = O_RDWR };

  assert_ok (call (producer->fd, VIDIOC_EXPBUF, &export));
  int device = import (export.fd, MOCK_BOTH);
  for (guint seed = 1; seed <= ROUNDS; seed++) {
    producer_send (producer, seed);
    reader_expect (reader, seed);
  }
  close (device);
  close (export.fd);
}

static void
test_cpu_access_is_bracketed (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_EXPORT, 1);
  const Plane *plane = &producer->planes[0][0];
  Frame frame = frame_in (plane->data);
  int device = import (plane->fd, MOCK_BOTH);

  device_draws (device, 1);
  sync_cpu (plane->fd, DMA_BUF_SYNC_START | DMA_BUF_SYNC_RW);
  g_assert_true (frame_shows (&frame, 1));
  frame_paint (&frame, 2);
  sync_cpu (plane->fd, DMA_BUF_SYNC_END | DMA_BUF_SYNC_RW);
  g_assert_true (device_sees (device, 2));
  close (device);
}

/* Makes @plane memory of a new exporting device, which it returns. */
static int
use_device_memory (const Plane *plane, guint32 kind)
{
  int device = open (MOCK_EXPORTER, O_RDWR);
  int dmabuf = ioctl (device, MOCK_IOC_EXPORT, &(struct mock_export){ kind, plane->length });

  g_assert_no_errno (dmabuf);
  g_assert_no_errno (dup2 (dmabuf, plane->fd));
  close (dmabuf);
  return device;
}

static void
test_imports_from_device (gconstpointer kind)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_IMPORT, 1);
  g_autoptr (Client) reader = client_open (camera, FALSE);

  assert_ok (client_allocate (reader, IO_IMPORT, 1));
  assert_ok (client_stream (reader, TRUE));
  int source = use_device_memory (&producer->planes[0][0], GPOINTER_TO_UINT (kind));
  int target = use_device_memory (&reader->planes[0][0], GPOINTER_TO_UINT (kind));

  for (guint seed = 1; seed <= ROUNDS; seed++) {
    Frame frame;

    assert_ok (client_queue (reader, &(Frame){ 0 }));
    device_draws (source, seed);
    send_untouched (producer);
    assert_ok (client_wait (reader, &frame));
    g_assert_true (device_sees (target, seed));
    /* The devices may try as they like. */
    call (source, MOCK_IOC_MOVE, NULL);
    call (target, MOCK_IOC_MOVE, NULL);
  }

  assert_ok (client_stop (producer));
  assert_ok (client_stop (reader));
  assert_ok (call (source, MOCK_IOC_MOVE, NULL));
  assert_ok (call (target, MOCK_IOC_MOVE, NULL));
  close (source);
  close (target);
}

static void
add (const char *name, guint data, GTestDataFunc test)
{
  g_autofree char *path = g_strconcat ("/driver/devices/", name, NULL);

  g_test_add_data_func (path, GUINT_TO_POINTER (data), test);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  exporter_load ();
  rig_load ("mock_dma", "");
  add ("reads-expbuf", MOCK_READS, test_device_reads_a_readers_buffer);
  add ("reads-expbuf-both-ways", MOCK_BOTH, test_device_reads_a_readers_buffer);
  add ("reads-lent-frames", 1, test_device_reads_a_lease);
  add ("reads-copied-frames", 0, test_device_reads_a_lease);
  add ("writes-expbuf", MOCK_WRITES, test_device_writes_a_producers_buffer);
  add ("writes-expbuf-both-ways", MOCK_BOTH, test_device_writes_a_producers_buffer);
  g_test_add_func ("/driver/devices/cpu-draws", test_device_does_not_undo_the_cpu);
  g_test_add_func ("/driver/devices/cpu-access", test_cpu_access_is_bracketed);
  add ("moving-dynamic", MOCK_DYNAMIC, test_imports_from_device);
  add ("moving-static", MOCK_STATIC, test_imports_from_device);
  add ("io-memory", MOCK_IO_MEMORY, test_imports_from_device);
  return driver_test_run ();
}
