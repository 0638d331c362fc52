/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "client.h"

/* Imported memory is longer than a frame, and user memory does not start on a page. */
#define SLACK 100

#define RETURN_ON_ERROR(expression)                                                                \
  G_STMT_START                                                                                     \
  {                                                                                                \
    int failure = (expression);                                                                    \
    if (failure)                                                                                   \
      return failure;                                                                              \
  }                                                                                                \
  G_STMT_END

typedef struct {
  struct v4l2_buffer buffer;
  struct v4l2_plane planes[PINHOLE_MAX_PLANES];
} Buffer;

void
exporter_load (void)
{
  rig_load (
      "vivid", "node_types=0x1 num_inputs=1 input_types=0 vid_cap_nr=" G_STRINGIFY (EXPORTER_NR));
}

int
exporter_allocate (gsize size)
{
  int node = open ("/dev/video" G_STRINGIFY (EXPORTER_NR), O_RDWR);
  struct v4l2_create_buffers create = { .count = 1, .memory = V4L2_MEMORY_MMAP };
  struct v4l2_exportbuffer export = { .type = V4L2_BUF_TYPE_VIDEO_CAPTURE, .flags = O_RDWR };

  create.format.type = export.type;
  assert_ok (call (node, VIDIOC_G_FMT, &create.format));
  create.format.fmt.pix.sizeimage = MAX (create.format.fmt.pix.sizeimage, size);
  assert_ok (call (node, VIDIOC_CREATE_BUFS, &create));
  assert_ok (call (node, VIDIOC_EXPBUF, &export));
  close (node);
  return export.fd;
}

Client *
client_open (const Camera *camera, gboolean output)
{
  g_autofree char *path =
      g_strdup_printf ("/dev/video%d", output ? camera->output_nr : camera->video_nr);
  int fd = open (path, O_RDWR | O_NONBLOCK | O_CLOEXEC);

  if (fd < 0)
    return NULL;

  Client *client = g_new0 (Client, 1);
  client->fd = fd;
  if (camera->flags & PINHOLE_CAMERA_MULTIPLANAR)
    client->type = output ? V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE : V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE;
  else
    client->type = output ? V4L2_BUF_TYPE_VIDEO_OUTPUT : V4L2_BUF_TYPE_VIDEO_CAPTURE;
  return client;
}

Client *
client_open_as (uid_t user, const Camera *camera, gboolean output)
{
  rig_run ("chmod 666 /dev/video%d", output ? camera->output_nr : camera->video_nr);
  g_assert_no_errno (seteuid (user));
  Client *client = client_open (camera, output);
  g_assert_no_errno (seteuid (0));
  g_assert_nonnull (client);
  return client;
}

static void
unmap_buffer (Client *client, guint index)
{
  for (Plane *plane = client->planes[index]; plane < client->planes[index] + PINHOLE_MAX_PLANES;
       plane++) {
    if (client->io == IO_FILE || client->io == IO_USERPTR)
      g_free (plane->data);
    else if (plane->data)
      munmap (plane->data, plane->length);
    if (plane->fd > 0)
      close (plane->fd);
    *plane = (Plane){ 0 };
  }
}

static void
unmap_all (Client *client)
{
  for (guint i = 0; i < PINHOLE_LEASE_SLOTS; i++)
    unmap_buffer (client, i);
}

void
client_free (Client *client)
{
  close (client->fd);
  unmap_all (client);
  g_free (client);
}

#define COPY_COMMON_FIELDS(to, from)                                                               \
  ((to).width = (from).width, (to).height = (from).height, (to).pixelformat = (from).pixelformat,  \
      (to).field = (from).field, (to).colorspace = (from).colorspace,                              \
      (to).ycbcr_enc = (from).ycbcr_enc, (to).quantization = (from).quantization,                  \
      (to).xfer_func = (from).xfer_func)

int
client_format (Client *client, unsigned long request, const Format *wish)
{
  struct v4l2_format format = { .type = client->type };
  struct v4l2_pix_format *single = &format.fmt.pix;
  gboolean multiplanar = V4L2_TYPE_IS_MULTIPLANAR (client->type);

  if (wish && multiplanar) {
    format.fmt.pix_mp = *wish;
  } else if (wish) {
    COPY_COMMON_FIELDS (*single, *wish);
    single->priv = V4L2_PIX_FMT_PRIV_MAGIC;
    single->bytesperline = wish->plane_fmt[0].bytesperline;
    single->sizeimage = wish->plane_fmt[0].sizeimage;
  }
  RETURN_ON_ERROR (call (client->fd, request, &format));

  if (multiplanar) {
    client->format = format.fmt.pix_mp;
  } else {
    client->format =
        (Format){ .num_planes = 1, .plane_fmt[0] = { single->sizeimage, single->bytesperline } };
    COPY_COMMON_FIELDS (client->format, *single);
  }
  return 0;
}

int
client_set_interval (Client *client, guint32 numerator, guint32 denominator)
{
  struct v4l2_streamparm parameters = { .type = client->type };

  parameters.parm.output.timeperframe = (struct v4l2_fract){ numerator, denominator };
  return call (client->fd, VIDIOC_S_PARM, &parameters);
}

static guint32
memory_of (const Client *client)
{
  if (client->io == IO_USERPTR)
    return V4L2_MEMORY_USERPTR;
  return client->io == IO_IMPORT ? V4L2_MEMORY_DMABUF : V4L2_MEMORY_MMAP;
}

/* Makes a buffer call. The caller always sees the multi-planar form. */
static int
call_with_buffer (Client *client, unsigned long request, Buffer *b)
{
  b->buffer.type = client->type;
  b->buffer.memory = memory_of (client);
  if (V4L2_TYPE_IS_MULTIPLANAR (client->type)) {
    b->buffer.m.planes = b->planes;
    b->buffer.length = PINHOLE_MAX_PLANES;
    return call (client->fd, request, &b->buffer);
  }

  b->buffer.bytesused = b->planes[0].bytesused;
  b->buffer.length = b->planes[0].length;
  b->buffer.m.userptr = b->planes[0].m.userptr;
  RETURN_ON_ERROR (call (client->fd, request, &b->buffer));
  b->planes[0].bytesused = b->buffer.bytesused;
  b->planes[0].length = b->buffer.length;
  b->planes[0].m.userptr = b->buffer.m.userptr;
  return 0;
}

static int
map (Plane *plane, int fd, off_t offset, int protection)
{
  void *data = mmap (NULL, plane->length, protection, MAP_SHARED, fd, offset);

  if (data == MAP_FAILED)
    return errno;
  plane->data = data;
  return 0;
}

static int
set_up_plane (Client *client, guint index, guint p)
{
  struct v4l2_exportbuffer export = { client->type, index, p, O_RDWR | O_CLOEXEC };
  Plane *plane = &client->planes[index][p];
  Buffer b = { .buffer.index = index };

  plane->length = client->format.plane_fmt[p].sizeimage;
  switch (client->io) {
    case IO_MMAP:
      RETURN_ON_ERROR (call_with_buffer (client, VIDIOC_QUERYBUF, &b));
      return map (plane, client->fd, b.planes[p].m.mem_offset, PROT_READ | PROT_WRITE);
    case IO_EXPORT:
      RETURN_ON_ERROR (call (client->fd, VIDIOC_EXPBUF, &export));
      plane->fd = export.fd;
      return map (plane, plane->fd, 0, PROT_READ | PROT_WRITE);
    case IO_IMPORT:
      plane->length += SLACK;
      plane->fd = exporter_allocate (plane->length);
      return map (plane, plane->fd, 0, PROT_READ | PROT_WRITE);
    default:
      plane->length += SLACK;
      plane->data = g_malloc0 (plane->length);
      return 0;
  }
}

int
client_allocate (Client *client, Io io, guint count)
{
  struct pinhole_lease_subscription terms = { .hold_limit = count };
  struct v4l2_requestbuffers request = { .count = count, .type = client->type };

  unmap_all (client);
  client->io = io;
  if (io == IO_LEASE)
    return call (client->fd, PINHOLE_IOC_LEASE_SUBSCRIBE, &terms);

  RETURN_ON_ERROR (client_format (client, VIDIOC_G_FMT, NULL));
  request.memory = memory_of (client);
  if (io != IO_FILE)
    RETURN_ON_ERROR (call (client->fd, VIDIOC_REQBUFS, &request));
  client->count = io == IO_FILE ? 1 : request.count;
  client->idle = (G_GUINT64_CONSTANT (1) << client->count) - 1;

  for (guint i = 0; i < client->count; i++)
    for (guint p = 0; p < client->format.num_planes; p++)
      RETURN_ON_ERROR (set_up_plane (client, i, p));
  return 0;
}

int
client_create_buffer (Client *client, guint32 size)
{
  struct v4l2_create_buffers create = { .count = 1, .memory = V4L2_MEMORY_MMAP };

  create.format.type = client->type;
  create.format.fmt.pix.sizeimage = size;
  return call (client->fd, VIDIOC_CREATE_BUFS, &create);
}

int
client_queue (Client *client, const Frame *frame)
{
  Buffer b = { .buffer.index = frame->index };

  for (guint p = 0; p < client->format.num_planes; p++) {
    const Plane *plane = &client->planes[frame->index][p];

    b.planes[p].length = plane->length;
    if (client->io == IO_USERPTR)
      b.planes[p].m.userptr = (guintptr) plane->data;
    else if (client->io == IO_IMPORT)
      b.planes[p].m.fd = plane->fd;
    if (V4L2_TYPE_IS_OUTPUT (client->type)) {
      b.planes[p].bytesused = frame->offset + frame->size[p];
      b.planes[p].data_offset = frame->offset;
    }
  }
  if (V4L2_TYPE_IS_OUTPUT (client->type)) {
    b.buffer.flags = frame->flags;
    b.buffer.field = frame->field;
    b.buffer.timecode = frame->timecode;
    b.buffer.timestamp.tv_sec = frame->timestamp_us / G_USEC_PER_SEC;
    b.buffer.timestamp.tv_usec = frame->timestamp_us % G_USEC_PER_SEC;
  }
  RETURN_ON_ERROR (call_with_buffer (client, VIDIOC_QBUF, &b));
  client->idle &= ~(1u << frame->index);
  return 0;
}

int
client_stream (Client *client, gboolean on)
{
  return call (client->fd, on ? VIDIOC_STREAMON : VIDIOC_STREAMOFF, &client->type);
}

short
client_poll (Client *client, short events, int timeout_ms)
{
  struct pollfd entry = { client->fd, events };

  g_assert_no_errno (TEMP_FAILURE_RETRY (poll (&entry, 1, timeout_ms)));
  return entry.revents;
}

static short
ready_event (const Client *client)
{
  return V4L2_TYPE_IS_OUTPUT (client->type) ? POLLOUT : POLLIN;
}

int
client_start (Client *client, Io io, guint count)
{
  RETURN_ON_ERROR (client_allocate (client, io, count));
  if (io == IO_LEASE)
    return 0;
  /* Without moving a frame, polling starts read(), and STREAMON starts write(). */
  if (io == IO_FILE && !V4L2_TYPE_IS_OUTPUT (client->type))
    return client_poll (client, POLLIN, 0) & POLLERR ? EBUSY : 0;

  for (guint i = 0; i < client->count && !V4L2_TYPE_IS_OUTPUT (client->type); i++)
    RETURN_ON_ERROR (client_queue (client, &(Frame){ .index = i }));
  return client_stream (client, TRUE);
}

int
client_stop (Client *client)
{
  struct v4l2_requestbuffers request = { 0, client->type, memory_of (client) };

  if (client->io == IO_LEASE) {
    RETURN_ON_ERROR (call (client->fd, PINHOLE_IOC_LEASE_UNSUBSCRIBE, NULL));
  } else {
    RETURN_ON_ERROR (client_stream (client, FALSE));
    /* After REQBUFS, STREAMON would no longer start write(). */
    if (client->io != IO_FILE || !V4L2_TYPE_IS_OUTPUT (client->type))
      RETURN_ON_ERROR (call (client->fd, VIDIOC_REQBUFS, &request));
  }
  /* Only now has the driver stopped writing to user memory. */
  unmap_all (client);
  return 0;
}

void
client_subscribe (Client *client, guint32 event, guint32 flags)
{
  struct v4l2_event_subscription subscription = { .type = event, .flags = flags };

  assert_ok (call (client->fd, VIDIOC_SUBSCRIBE_EVENT, &subscription));
}

static int
take_lease (Client *client, Frame *frame)
{
  struct pinhole_lease_frame *lease = &frame->lease;

  RETURN_ON_ERROR (call (client->fd, PINHOLE_IOC_LEASE_ACQUIRE, lease));
  for (guint slot = 0; slot < PINHOLE_LEASE_SLOTS; slot++)
    if (lease->stale >> slot & 1)
      unmap_buffer (client, slot);

  for (guint p = 0; p < lease->format.num_planes; p++) {
    struct pinhole_lease_export export = { .slot = lease->slot, .plane = p };
    Plane *plane = &client->planes[lease->slot][p];

    if (!plane->data) {
      RETURN_ON_ERROR (call (client->fd, PINHOLE_IOC_LEASE_EXPORT, &export));
      client->exports++;
      *plane = (Plane){ .length = lease->planes[p].length, .fd = export.fd };
      RETURN_ON_ERROR (map (plane, plane->fd, 0, PROT_READ));
    }
    frame->data[p] = plane->data + lease->planes[p].data_offset;
    frame->size[p] = lease->planes[p].bytesused - lease->planes[p].data_offset;
  }
  frame->index = lease->slot;
  frame->flags = lease->buffer_flags;
  frame->sequence = lease->sequence;
  frame->field = lease->field;
  frame->timestamp_us = lease->timestamp_ns / 1000;
  frame->timecode = lease->timecode;
  frame->format = lease->format;
  return 0;
}

int
client_take (Client *client, Frame *frame)
{
  Buffer b = { 0 };

  *frame = (Frame){ .format = client->format };
  if (client->io == IO_LEASE)
    return take_lease (client, frame);
  if (client->io == IO_FILE) {
    gssize size = read (client->fd, client->planes[0][0].data, client->planes[0][0].length);

    frame->data[0] = client->planes[0][0].data;
    frame->size[0] = size;
    return size < 0 ? errno : 0;
  }

  RETURN_ON_ERROR (call_with_buffer (client, VIDIOC_DQBUF, &b));
  frame->index = b.buffer.index;
  frame->flags = b.buffer.flags;
  frame->sequence = b.buffer.sequence;
  frame->field = b.buffer.field;
  frame->timestamp_us = b.buffer.timestamp.tv_sec * G_USEC_PER_SEC + b.buffer.timestamp.tv_usec;
  frame->timecode = b.buffer.timecode;
  for (guint p = 0; p < client->format.num_planes; p++) {
    frame->data[p] = client->planes[frame->index][p].data + b.planes[p].data_offset;
    frame->size[p] = b.planes[p].bytesused - b.planes[p].data_offset;
  }
  client->idle |= 1u << frame->index;
  return 0;
}

int
client_wait (Client *client, Frame *frame)
{
  if (!client_poll (client, ready_event (client), RIG_PATIENCE_SECONDS * 1000))
    return ETIMEDOUT;
  return client_take (client, frame);
}

int
reader_return (Client *reader, const Frame *frame)
{
  guint64 mask = G_GUINT64_CONSTANT (1) << frame->index;

  if (reader->io == IO_LEASE)
    return call (reader->fd, PINHOLE_IOC_LEASE_RELEASE, &mask);
  return reader->io == IO_FILE ? 0 : client_queue (reader, frame);
}

int
producer_begin (Client *producer, Frame *frame)
{
  if (!producer->idle)
    RETURN_ON_ERROR (client_wait (producer, frame));

  *frame = (Frame){ .index = g_bit_nth_lsf (producer->idle, -1), .format = producer->format };
  for (guint p = 0; p < producer->format.num_planes; p++) {
    frame->data[p] = producer->planes[frame->index][p].data;
    frame->size[p] = producer->format.plane_fmt[p].sizeimage;
  }
  return 0;
}

int
producer_finish (Client *producer, const Frame *frame)
{
  guint32 lent;

  if (producer->io == IO_FILE) {
    gssize written = write (producer->fd, frame->data[0], frame->size[0]);

    if (written != frame->size[0])
      return written < 0 ? errno : EMSGSIZE;
  } else {
    RETURN_ON_ERROR (client_queue (producer, frame));
  }
  return call (producer->fd, PINHOLE_IOC_DRAIN, &lent);
}

int
producer_lend (Client *producer, guint32 limit)
{
  return call (producer->fd, PINHOLE_IOC_SET_LEND_LIMIT, &limit);
}

int
producer_set_placeholder (Client *producer, guint seed, guint32 size)
{
  g_autofree guint8 *data = g_malloc (size);
  struct pinhole_placeholder placeholder = { (guintptr) data, size };

  frame_paint (&(Frame){ .data[0] = data, .size[0] = size, .format.num_planes = 1 }, seed);
  return call (producer->fd, PINHOLE_IOC_SET_PLACEHOLDER, &placeholder);
}

Client *
producer_new (const Camera *camera, const Format *format, Io io, guint count)
{
  Client *producer = client_open (camera, TRUE);

  g_assert_nonnull (producer);
  assert_ok (client_format (producer, VIDIOC_S_FMT, format));
  g_assert_cmphex (producer->format.pixelformat, ==, format->pixelformat);
  assert_ok (client_start (producer, io, count));
  return producer;
}

Client *
lender_new (const Camera *camera, const Format *format, guint count)
{
  Client *producer = producer_new (camera, format, IO_EXPORT, count);

  assert_ok (producer_lend (producer, PINHOLE_MAX_BUFFERS));
  return producer;
}

Client *
reader_new (const Camera *camera, Io io, guint count)
{
  Client *reader = client_open (camera, FALSE);

  g_assert_nonnull (reader);
  assert_ok (client_start (reader, io, count));
  return reader;
}

void
producer_send (Client *producer, guint seed)
{
  Frame frame;

  assert_ok (producer_begin (producer, &frame));
  frame_paint (&frame, seed);
  assert_ok (producer_finish (producer, &frame));
}

void
producer_fill (Client *producer, guint8 value)
{
  Frame frame;

  assert_ok (producer_begin (producer, &frame));
  for (guint p = 0; p < frame.format.num_planes; p++)
    memset (frame.data[p], value, frame.size[p]);
  assert_ok (producer_finish (producer, &frame));
}

Frame
reader_hold (Client *reader, guint seed)
{
  Frame frame;

  assert_ok (client_wait (reader, &frame));
  for (guint p = 0; p < frame.format.num_planes; p++)
    g_assert_cmpuint (frame.size[p], ==, frame.format.plane_fmt[p].sizeimage);
  g_assert_true (frame_shows (&frame, seed));
  return frame;
}

Frame
reader_expect (Client *reader, guint seed)
{
  Frame frame = reader_hold (reader, seed);

  assert_ok (reader_return (reader, &frame));
  return frame;
}

void
reader_expect_nothing (Client *reader)
{
  Frame frame;

  assert_fails (client_take (reader, &frame), EAGAIN);
}

/* It starts with the seed, and no two rows or planes are alike. */
static guint8
pattern (guint seed, guint plane, guint32 at)
{
  return seed + plane * 85 + at * 7 + at / 251;
}

void
frame_paint (const Frame *frame, guint seed)
{
  for (guint p = 0; p < frame->format.num_planes; p++)
    for (guint32 at = 0; at < frame->size[p]; at++)
      frame->data[p][at] = pattern (seed, p, at);
}

gboolean
frame_shows (const Frame *frame, guint seed)
{
  for (guint p = 0; p < frame->format.num_planes; p++)
    for (guint32 at = 0; at < frame->size[p]; at++)
      if (frame->data[p][at] != pattern (seed, p, at))
        return FALSE;
  return frame->size[0] > 0;
}

gboolean
frame_is_black (const Frame *frame)
{
  for (guint32 at = 0; at < frame->size[0]; at++)
    if (frame->data[0][at] != (at % 2 ? 128 : 16))
      return FALSE;
  return frame->size[0] == frame->format.width * frame->format.height * 2;
}
