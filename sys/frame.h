/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One struct v4l2_buffer, in one form for both planar APIs. */
#pragma once

#include "format.h"

/* V4L2 numbers no more buffers than this in a queue unless the driver opts in. */
#define PH_MAX_BUFFERS VIDEO_MAX_FRAME

typedef struct {
  guint32 offset; /* data_offset */
  guint32 used;   /* bytesused, which includes the offset */
  guint32 length;
  int fd;
  void *address;
} PhPlane;

typedef struct {
  guint32 index;
  guint32 type;
  guint32 memory;
  guint32 flags;
  guint32 field;
  guint32 sequence;
  gint64 timestamp; /* nanoseconds, never negative; 0 if there is none */
  struct v4l2_timecode timecode;
  int request_fd; /* of the request that it came in, or -1 */
  guint n_planes;
  PhPlane planes[PH_MAX_PLANES];
} PhFrame;

typedef enum {
  PH_TAKE_FRAME,
  PH_TAKE_NOTHING,
  /* The device has given its last frame. */
  PH_TAKE_END,
  /* The next frame has another format than was agreed. */
  PH_TAKE_NEW_FORMAT,
  PH_TAKE_ERROR,
} PhTake;
