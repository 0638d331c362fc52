/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The least that the work can cost, with no GStreamer. Frames are 1080p YUYV.
 *   floor capture DEVICE          poll, DQBUF and QBUF
 *   floor loop OUTPUT [CAPTURE]   a producer's frame, with or without an ordinary reader
 *   floor memcpy                  one copy by the C library
 *   floor read                    one copy by the kernel, out of a file in memory */
#include "meter.h"

#include <fcntl.h>
#include <linux/videodev2.h>
#include <poll.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#define FRAME_BYTES (1920 * 1080 * 2)
#define FRAMES 50
#define BUFFERS 4

typedef struct {
  int fd;
  enum v4l2_buf_type type;
} Node;

static void
queue (Node node, guint32 index)
{
  struct v4l2_buffer buffer = { index, node.type, FRAME_BYTES, .memory = V4L2_MEMORY_MMAP };

  g_assert_no_errno (ioctl (node.fd, VIDIOC_QBUF, &buffer));
}

static void
cycle (Node node)
{
  struct pollfd ready = { node.fd, POLLIN | POLLOUT };
  struct v4l2_buffer buffer = { .type = node.type, .memory = V4L2_MEMORY_MMAP };

  g_assert_no_errno (poll (&ready, 1, -1));
  g_assert_no_errno (ioctl (node.fd, VIDIOC_DQBUF, &buffer));
  queue (node, buffer.index);
}

static Node
start (const char *path, enum v4l2_buf_type type, guint32 buffers)
{
  Node node = { open (path, O_RDWR | O_NONBLOCK), type };
  struct v4l2_format format = { type, .fmt.pix = { 1920, 1080, V4L2_PIX_FMT_YUYV } };
  struct v4l2_requestbuffers request = { buffers, type, V4L2_MEMORY_MMAP };

  g_assert_no_errno (ioctl (node.fd, VIDIOC_S_FMT, &format));
  g_assert_no_errno (ioctl (node.fd, VIDIOC_REQBUFS, &request));
  for (guint32 i = 0; i < buffers; i++)
    queue (node, i);
  g_assert_no_errno (ioctl (node.fd, VIDIOC_STREAMON, &type));
  return node;
}

static void
measure_nodes (const Node *nodes, guint count)
{
  for (guint frame = 0; frame < BUFFERS + FRAMES; frame++) {
    if (frame == BUFFERS)
      meter_start ();
    for (guint i = 0; i < count; i++)
      cycle (nodes[i]);
  }
}

static void
measure_copies (gboolean by_kernel)
{
  int file = memfd_create ("frame", 0);
  guint8 *frames = g_malloc ((gsize) 2 * FRAME_BYTES);
  /* So that the compiler cannot leave a copy out. */
  void *(*volatile copy) (void *, const void *, size_t) = memcpy;

  memset (frames, 1, (gsize) 2 * FRAME_BYTES);
  g_assert_cmpint (write (file, frames, FRAME_BYTES), ==, FRAME_BYTES);
  meter_start ();
  for (guint i = 0; i < FRAMES; i++) {
    if (by_kernel)
      g_assert_cmpint (pread (file, frames, FRAME_BYTES, 0), ==, FRAME_BYTES);
    else
      copy (frames, frames + FRAME_BYTES, FRAME_BYTES);
  }
}

int
main (int argc, char **argv)
{
  Node nodes[2];

  if (argc == 2) {
    measure_copies (g_str_equal (argv[1], "read"));
  } else if (argc == 3 && g_str_equal (argv[1], "capture")) {
    nodes[0] = start (argv[2], V4L2_BUF_TYPE_VIDEO_CAPTURE, BUFFERS);
    measure_nodes (nodes, 1);
  } else if (argc == 3 || argc == 4) {
    nodes[0] = start (argv[2], V4L2_BUF_TYPE_VIDEO_OUTPUT, 1);
    if (argc == 4)
      nodes[1] = start (argv[3], V4L2_BUF_TYPE_VIDEO_CAPTURE, BUFFERS);
    measure_nodes (nodes, (guint) argc - 2);
  } else {
    return 2;
  }
  meter_print (meter_stop (), FRAMES);
  return 0;
}
