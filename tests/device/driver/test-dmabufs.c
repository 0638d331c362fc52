/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* dma-bufs from other drivers and to them. */
#include "client.h"

#include <drm.h>

/* No package has vgem's header. */
struct drm_vgem_fence_attach {
  guint32 handle, flags, out_fence, pad;
};
struct drm_vgem_fence_signal {
  guint32 fence, flags;
};
#define VGEM_FENCE_READ 0
#define VGEM_FENCE_WRITE 1
#define DRM_IOCTL_VGEM_FENCE_ATTACH DRM_IOWR (DRM_COMMAND_BASE + 1, struct drm_vgem_fence_attach)
#define DRM_IOCTL_VGEM_FENCE_SIGNAL DRM_IOW (DRM_COMMAND_BASE + 2, struct drm_vgem_fence_signal)

static void
test_plane_beyond_its_dmabuf_is_refused (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_MULTIPLANAR);
  g_autoptr (Client) producer = producer_new (camera, FORMAT (NV12M, 64, 48), IO_IMPORT, 1);
  int fd = producer->planes[0][0].fd;
  guint32 size = lseek (fd, 0, SEEK_END);
  struct v4l2_plane planes[] = {
    { .bytesused = 3072, .length = size, .m.fd = fd },
    { .bytesused = size + 1536, .length = size + 1536, .m.fd = fd, .data_offset = size },
  };
  struct v4l2_buffer buffer = {
    .type = producer->type, .memory = V4L2_MEMORY_DMABUF, .length = 2, .m.planes = planes
  };

  assert_fails (call (producer->fd, VIDIOC_QBUF, &buffer), EINVAL);
  planes[1] = (struct v4l2_plane){ 3072 + 1536, size, .m.fd = fd, .data_offset = 3072 };
  assert_ok (call (producer->fd, VIDIOC_QBUF, &buffer));
}

static void
test_payload_beyond_its_dmabuf_is_refused (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_IMPORT, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);

  assert_fails (
      client_queue (producer, &(Frame){ .size[0] = producer->planes[0][0].length + 1 }), EINVAL);
  producer_send (producer, 1);
  reader_expect (reader, 1);
}

static void
test_same_dmabuf_on_both_nodes (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_IMPORT, 1);
  g_autoptr (Client) reader = client_open (camera, FALSE);
  Frame frame;

  assert_ok (client_allocate (reader, IO_IMPORT, 1));
  g_assert_no_errno (dup2 (producer->planes[0][0].fd, reader->planes[0][0].fd));
  assert_ok (client_queue (reader, &(Frame){ 0 }));
  assert_ok (client_stream (reader, TRUE));
  producer_send (producer, 4);
  assert_ok (client_wait (reader, &frame));
  frame.data[0] = producer->planes[0][0].data;
  g_assert_true (frame_shows (&frame, 4));
}

static void
test_leased_frame_feeds_another_camera (void)
{
  g_autoptr (Camera) near = camera_new ();
  g_autoptr (Camera) far = camera_new ();
  g_autoptr (Client) producer = lender_new (near, SMALL_FORMAT, 3);
  g_autoptr (Client) relay_in = reader_new (near, IO_LEASE, 1);
  g_autoptr (Client) relay_out = producer_new (far, SMALL_FORMAT, IO_IMPORT, 1);
  g_autoptr (Client) reader = reader_new (far, IO_MMAP, 1);
  Frame frame;

  producer_send (producer, 6);
  frame = reader_hold (relay_in, 6);
  g_assert_no_errno (dup2 (relay_in->planes[frame.index][0].fd, relay_out->planes[0][0].fd));
  assert_ok (producer_begin (relay_out, &frame));
  assert_ok (producer_finish (relay_out, &frame));
  reader_expect (reader, 6);
}

static int
open_vgem (void)
{
  rig_run ("modprobe vgem");

  int vgem = open ("/dev/dri/card0", O_RDWR);
  g_assert_no_errno (vgem);
  return vgem;
}

/* Makes @plane a buffer of vgem's, and returns its handle. */
static guint32
use_graphics_memory (int vgem, const Plane *plane)
{
  struct drm_mode_create_dumb dumb = { .width = 64, .height = 64, .bpp = 32 };

  assert_ok (call (vgem, DRM_IOCTL_MODE_CREATE_DUMB, &dumb));
  struct drm_prime_handle prime = { dumb.handle, DRM_RDWR };
  assert_ok (call (vgem, DRM_IOCTL_PRIME_HANDLE_TO_FD, &prime));
  g_assert_no_errno (dup2 (prime.fd, plane->fd));
  close (prime.fd);
  g_assert_true (mmap (plane->data, plane->length, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
                     plane->fd, 0) == plane->data);
  return dumb.handle;
}

/* As if a GPU had begun to read or to draw. */
static guint32
attach_fence (int vgem, guint32 handle, guint32 flags)
{
  struct drm_vgem_fence_attach fence = { handle, flags };

  assert_ok (call (vgem, DRM_IOCTL_VGEM_FENCE_ATTACH, &fence));
  return fence.out_fence;
}

/* Gives ETIMEDOUT if somebody waited until vgem gave up on the fence. */
static int
signal_fence (int vgem, guint32 fence)
{
  return call (vgem, DRM_IOCTL_VGEM_FENCE_SIGNAL, &(struct drm_vgem_fence_signal){ fence });
}

static void
test_producer_waits_for_a_device_that_draws (void)
{
  int vgem = open_vgem ();
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_IMPORT, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
  guint32 handle = use_graphics_memory (vgem, &producer->planes[0][0]);
  Frame frame;

  assert_ok (producer_begin (producer, &frame));
  guint32 fence = attach_fence (vgem, handle, VGEM_FENCE_WRITE);
  assert_fails (producer_finish (producer, &frame), ETIMEDOUT);
  reader_expect_nothing (reader);

  assert_ok (signal_fence (vgem, fence));
  producer_send (producer, 2);
  reader_expect (reader, 2);
  close (vgem);
}

static void
test_only_a_reader_waits_for_a_device_that_reads (void)
{
  int vgem = open_vgem ();
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_IMPORT, 1);
  g_autoptr (Client) reader = client_open (camera, FALSE);

  assert_ok (client_allocate (reader, IO_IMPORT, 1));
  assert_ok (client_stream (reader, TRUE));
  guint32 source = use_graphics_memory (vgem, &producer->planes[0][0]);
  guint32 target = use_graphics_memory (vgem, &reader->planes[0][0]);

  guint32 fence = attach_fence (vgem, target, VGEM_FENCE_READ);
  assert_fails (client_queue (reader, &(Frame){ 0 }), ETIMEDOUT);
  assert_ok (signal_fence (vgem, fence));
  assert_ok (client_queue (reader, &(Frame){ 0 }));

  fence = attach_fence (vgem, source, VGEM_FENCE_READ);
  producer_send (producer, 1);
  assert_ok (signal_fence (vgem, fence));
  reader_expect (reader, 1);
  close (vgem);
}

static void
test_graphics_driver_imports (void)
{
  int vgem = open_vgem ();
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = lender_new (camera, SMALL_FORMAT, 3);
  g_autoptr (Client) reader = reader_new (camera, IO_EXPORT, 1);
  g_autoptr (Client) lessee = reader_new (camera, IO_LEASE, 1);
  struct drm_prime_handle own = { .fd = reader->planes[0][0].fd };

  producer_send (producer, 1);
  struct drm_prime_handle leased = { .fd = lessee->planes[reader_hold (lessee, 1).index][0].fd };
  assert_ok (call (vgem, DRM_IOCTL_PRIME_FD_TO_HANDLE, &own));
  assert_ok (call (vgem, DRM_IOCTL_PRIME_FD_TO_HANDLE, &leased));
  close (vgem);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  exporter_load ();
  g_test_add_func ("/driver/dmabufs/long-plane", test_plane_beyond_its_dmabuf_is_refused);
  g_test_add_func ("/driver/dmabufs/long-payload", test_payload_beyond_its_dmabuf_is_refused);
  g_test_add_func ("/driver/dmabufs/on-both-nodes", test_same_dmabuf_on_both_nodes);
  g_test_add_func ("/driver/dmabufs/lease-is-relayed", test_leased_frame_feeds_another_camera);
  g_test_add_func ("/driver/dmabufs/write-fence", test_producer_waits_for_a_device_that_draws);
  g_test_add_func ("/driver/dmabufs/read-fence", test_only_a_reader_waits_for_a_device_that_reads);
  g_test_add_func ("/driver/dmabufs/into-graphics-driver", test_graphics_driver_imports);
  return driver_test_run ();
}
