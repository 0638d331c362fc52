/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "node.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

Node
node_open (const char *path, enum v4l2_buf_type type, struct v4l2_pix_format format)
{
  struct v4l2_format wish = { type, .fmt.pix = format };
  int fd = open (path, O_RDWR | O_NONBLOCK);

  g_assert_no_errno (ioctl (fd, VIDIOC_S_FMT, &wish));
  g_assert_cmpuint (wish.fmt.pix.width, ==, format.width);
  return (Node){ fd, type, wish.fmt.pix.sizeimage };
}

void
node_queue (const Node *node, guint32 index)
{
  struct v4l2_buffer buffer = { index, node->type, node->frame_bytes, .memory = V4L2_MEMORY_MMAP };

  g_assert_no_errno (ioctl (node->fd, VIDIOC_QBUF, &buffer));
}

void
node_start (const Node *node, guint32 buffers)
{
  struct v4l2_requestbuffers request = { buffers, node->type, V4L2_MEMORY_MMAP };

  g_assert_no_errno (ioctl (node->fd, VIDIOC_REQBUFS, &request));
  for (guint32 i = 0; i < request.count; i++) {
    struct v4l2_buffer buffer = { i, node->type, .memory = V4L2_MEMORY_MMAP };

    /* v4l2loopback hands out no buffer that is not mapped. */
    g_assert_no_errno (ioctl (node->fd, VIDIOC_QUERYBUF, &buffer));
    g_assert_true (mmap (NULL, buffer.length, PROT_READ | PROT_WRITE, MAP_SHARED, node->fd,
                       buffer.m.offset) != MAP_FAILED);
    node_queue (node, i);
  }
  g_assert_no_errno (ioctl (node->fd, VIDIOC_STREAMON, &node->type));
}

guint32
node_dequeue (const Node *node)
{
  struct pollfd ready = { node->fd, V4L2_TYPE_IS_OUTPUT (node->type) ? POLLOUT : POLLIN };
  struct v4l2_buffer buffer = { .type = node->type, .memory = V4L2_MEMORY_MMAP };

  g_assert_cmpint (poll (&ready, 1, 10000), ==, 1);
  g_assert_no_errno (ioctl (node->fd, VIDIOC_DQBUF, &buffer));
  return buffer.index;
}

void
node_cycle (const Node *node)
{
  node_queue (node, node_dequeue (node));
}
