/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A producer or a reader that makes no more calls than it must. */
#pragma once

#include <glib.h>
#include <linux/videodev2.h>

#define NODE_BUFFERS 4
#define NODE_FULL_HD ((struct v4l2_pix_format){ 1920, 1080, V4L2_PIX_FMT_YUYV })

typedef struct {
  int fd;
  enum v4l2_buf_type type;
  guint32 frame_bytes;
} Node;

Node node_open (const char *path, enum v4l2_buf_type type, struct v4l2_pix_format format);
/* Queues that many MMAP buffers, and streams. */
void node_start (const Node *node, guint32 buffers);
/* Waits for a buffer, and returns its index. */
guint32 node_dequeue (const Node *node);
void node_queue (const Node *node, guint32 index);
void node_cycle (const Node *node);
