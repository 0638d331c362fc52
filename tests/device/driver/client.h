/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A producer or a reader that speaks raw V4L2, by any method, single- or multi-planar. */
#pragma once

#include "camera.h"

typedef enum {
  IO_FILE, /* read() or write() */
  IO_MMAP,
  IO_USERPTR,
  IO_EXPORT, /* MMAP buffers, reached through their dma-bufs */
  IO_IMPORT, /* dma-bufs of vivid's */
  IO_LEASE,
} Io;

typedef struct v4l2_pix_format_mplane Format;

typedef struct {
  guint8 *data;
  gsize length;
  int fd;
} Plane;

typedef struct {
  int fd;
  guint32 type;
  Io io;
  Format format;
  guint count;
  /* Of a producer: the buffers that it may fill. */
  guint32 idle;
  /* Of a lease reader: how often it had to fetch a descriptor. */
  guint exports;
  Plane planes[PINHOLE_LEASE_SLOTS][PINHOLE_MAX_PLANES];
} Client;

typedef struct {
  guint index;
  guint8 *data[PINHOLE_MAX_PLANES];
  guint32 size[PINHOLE_MAX_PLANES];
  guint32 offset;
  guint32 flags;
  guint32 sequence;
  guint32 field;
  guint64 timestamp_us;
  struct v4l2_timecode timecode;
  Format format;
  /* For lease readers only. */
  struct pinhole_lease_frame lease;
} Frame;

#define FORMAT(name, w, h, ...)                                                                    \
  (&(Format){ .pixelformat = V4L2_PIX_FMT_##name, .width = (w), .height = (h), __VA_ARGS__ })
#define SMALL_FORMAT FORMAT (YUYV, 64, 48)

/* Opens a node without blocking, or returns NULL. */
Client *client_open (const Camera *camera, gboolean output);
/* Opens the node to all, and then as @user, to whom the file belongs. */
Client *client_open_as (uid_t user, const Camera *camera, gboolean output);
void client_free (Client *client);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Client, client_free)

/* VIDIOC_G_FMT, S_FMT or TRY_FMT. The answer is left in the client's format. */
int client_format (Client *client, unsigned long request, const Format *wish);
int client_set_interval (Client *client, guint32 numerator, guint32 denominator);
/* For a lease reader, @count is the hold limit. */
int client_allocate (Client *client, Io io, guint count);
/* Adds a single-planar MMAP buffer, which the client does not map. */
int client_create_buffer (Client *client, guint32 size);
int client_queue (Client *client, const Frame *frame);
int client_stream (Client *client, gboolean on);
/* Allocates, queues a reader's buffers, and streams. */
int client_start (Client *client, Io io, guint count);
/* Stops streaming and gives up the buffers. */
int client_stop (Client *client);
short client_poll (Client *client, short events, int timeout_ms);
void client_subscribe (Client *client, guint32 event, guint32 flags);

/* Takes a reader's next frame or a producer's used buffer, or gives EAGAIN. */
int client_take (Client *client, Frame *frame);
/* Likewise, but waits. */
int client_wait (Client *client, Frame *frame);
int reader_return (Client *reader, const Frame *frame);

/* Gives a buffer to fill, sized for a whole frame. */
int producer_begin (Client *producer, Frame *frame);
/* Queues or writes the frame, and waits until it is delivered. */
int producer_finish (Client *producer, const Frame *frame);
int producer_lend (Client *producer, guint32 limit);
int producer_set_placeholder (Client *producer, guint seed, guint32 size);

/* These assert that all goes well. The pattern of a frame follows from its @seed. */
Client *producer_new (const Camera *camera, const Format *format, Io io, guint count);
/* A producer that lends all the buffers that it can. */
Client *lender_new (const Camera *camera, const Format *format, guint count);
Client *reader_new (const Camera *camera, Io io, guint count);
void producer_send (Client *producer, guint seed);
/* Sends a frame in which every byte is @value. */
void producer_fill (Client *producer, guint8 value);
Frame reader_hold (Client *reader, guint seed);
Frame reader_expect (Client *reader, guint seed);
void reader_expect_nothing (Client *reader);

void frame_paint (const Frame *frame, guint seed);
gboolean frame_shows (const Frame *frame, guint seed);
/* For YUYV in limited range. */
gboolean frame_is_black (const Frame *frame);

/* Loads vivid, as this node, to supply the dma-bufs of IO_IMPORT. */
#define EXPORTER_NR 200
void exporter_load (void);
int exporter_allocate (gsize size);
