/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "queue.h"

#include "request.h"

#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define NANOSECONDS_PER_SECOND G_GINT64_CONSTANT (1000000000)

struct _PhQueue {
  PhDevice *device;
  guint32 memory;
  PhFormat format;
  guint32 capabilities;
  guint length;
  guint32 queued; /* a bit for each index */
  guint64 puts;
  guint64 put_at[PH_MAX_BUFFERS];
  gboolean streaming;

  int media; /* -1 unless buffers go in requests */
  int requests[PH_MAX_BUFFERS];
  PhFillRequest fill_request;
  gpointer fill_data;

  /* read() has no queue in the kernel to remember these. */
  PhPlane read_targets[PH_MAX_BUFFERS];
  guint32 read_sequence;
};

typedef struct {
  struct v4l2_buffer buffer;
  struct v4l2_plane planes[VIDEO_MAX_PLANES];
} RawBuffer;

static gboolean
is_loopback_output (const PhQueue *queue)
{
  return queue->device->is_v4l2loopback && V4L2_TYPE_IS_OUTPUT (queue->device->type);
}

static void
init_raw (const PhQueue *queue, guint index, RawBuffer *raw)
{
  raw->buffer = (struct v4l2_buffer){
    .index = index,
    .type = queue->device->type,
    .memory = queue->memory,
  };
  if (V4L2_TYPE_IS_MULTIPLANAR (raw->buffer.type)) {
    memset (raw->planes, 0, sizeof raw->planes);
    raw->buffer.m.planes = raw->planes;
    raw->buffer.length = queue->format.n_memories;
  }
}

static void
frame_to_raw (const PhQueue *queue, const PhFrame *frame, RawBuffer *raw)
{
  struct v4l2_buffer *buffer = &raw->buffer;

  init_raw (queue, frame->index, raw);
  buffer->flags = frame->flags;
  buffer->field = frame->field;
  buffer->timecode = frame->timecode;
  buffer->timestamp.tv_sec = frame->timestamp / NANOSECONDS_PER_SECOND;
  buffer->timestamp.tv_usec = frame->timestamp % NANOSECONDS_PER_SECOND / 1000;

  for (guint i = 0; i < queue->format.n_memories; i++) {
    const PhPlane *plane = &frame->planes[i];

    raw->planes[i] = (struct v4l2_plane){
      .bytesused = plane->used,
      .length = plane->length,
      .data_offset = plane->offset,
    };
    if (queue->memory == V4L2_MEMORY_DMABUF)
      raw->planes[i].m.fd = plane->fd;
    else if (queue->memory == V4L2_MEMORY_USERPTR)
      raw->planes[i].m.userptr = (unsigned long) plane->address;
  }
  if (V4L2_TYPE_IS_MULTIPLANAR (buffer->type))
    return;

  buffer->bytesused = raw->planes[0].bytesused;
  buffer->length = raw->planes[0].length;
  if (queue->memory == V4L2_MEMORY_DMABUF)
    buffer->m.fd = raw->planes[0].m.fd;
  else
    buffer->m.userptr = raw->planes[0].m.userptr;
}

static gint64
read_timestamp (const struct timeval *time)
{
  gint64 seconds = time->tv_sec;

  if (seconds < 0 || seconds >= G_MAXINT64 / NANOSECONDS_PER_SECOND || time->tv_usec < 0 ||
      time->tv_usec >= G_USEC_PER_SEC)
    return 0;
  return seconds * NANOSECONDS_PER_SECOND + (gint64) time->tv_usec * 1000;
}

static void
frame_from_raw (const PhQueue *queue, const RawBuffer *raw, PhFrame *frame)
{
  const struct v4l2_buffer *buffer = &raw->buffer;

  frame->index = buffer->index;
  frame->type = queue->device->type;
  frame->memory = queue->memory;
  frame->flags = buffer->flags;
  frame->field = buffer->field;
  frame->sequence = buffer->sequence;
  frame->timestamp = read_timestamp (&buffer->timestamp);
  frame->timecode = buffer->timecode;
  frame->request_fd = -1;
  frame->n_planes = queue->format.n_memories;

  if (!V4L2_TYPE_IS_MULTIPLANAR (frame->type)) {
    frame->planes[0] = (PhPlane){ 0, buffer->bytesused, buffer->length, -1 };
    return;
  }
  for (guint i = 0; i < frame->n_planes; i++) {
    const struct v4l2_plane *plane = &raw->planes[i];

    frame->planes[i] = (PhPlane){ plane->data_offset, plane->bytesused, plane->length, -1 };
  }
}

static int
request_buffers (PhDevice *device, guint32 memory, guint count, struct v4l2_requestbuffers *request)
{
  *request = (struct v4l2_requestbuffers){ .count = count, .type = device->type, .memory = memory };
  return ph_ioctl (device->fd, VIDIOC_REQBUFS, request);
}

gboolean
ph_queue_probe (PhDevice *device, guint32 *capabilities, GError **error)
{
  struct v4l2_requestbuffers request;
  /* From 0.14, v4l2loopback refuses read() and write() to a handle that has asked this. */
  int number =
      device->is_v4l2loopback ? ENOTTY : request_buffers (device, V4L2_MEMORY_MMAP, 0, &request);

  *capabilities = number == 0 ? request.capabilities : 0;
  return number != EBUSY || ph_device_check (device, "VIDIOC_REQBUFS", number, error);
}

gboolean
ph_queue_can_export (PhDevice *device)
{
  struct v4l2_exportbuffer request = { .type = device->type, .index = G_MAXUINT32 };

  return (device->capabilities & V4L2_CAP_STREAMING) &&
      ph_ioctl (device->fd, VIDIOC_EXPBUF, &request) != ENOTTY;
}

static gboolean
fail_unsupported (const PhQueue *queue, const char *call, int number, GError **error)
{
  static const char *const names[] = { "read/write", "MMAP", "USERPTR", "", "DMABUF" };

  return ph_fail_call (error, PH_ERROR_UNSUPPORTED, call, number,
      _ ("%s does not take %s buffers in this format. Try io-mode=auto."), queue->device->path,
      names[queue->memory]);
}

static gboolean
allocate (PhQueue *queue, guint count, GError **error)
{
  PhDevice *device = queue->device;
  struct v4l2_requestbuffers request;

  if (queue->memory == PH_MEMORY_READ_WRITE) {
    queue->length = count;
    return ((device->capabilities & V4L2_CAP_READWRITE) && queue->format.n_memories == 1) ||
        fail_unsupported (queue, "VIDIOC_QUERYCAP", 0, error);
  }

  int number = request_buffers (device, queue->memory, count, &request);
  if (number == EINVAL || number == ENOTTY)
    return fail_unsupported (queue, "VIDIOC_REQBUFS", number, error);
  if (!ph_device_check (
          device, "VIDIOC_REQBUFS", number == 0 && request.count == 0 ? ENOMEM : number, error))
    return FALSE;

  queue->length = MIN (request.count, PH_MAX_BUFFERS);
  queue->capabilities = request.capabilities;
  return TRUE;
}

PhQueue *
ph_queue_new (PhDevice *device, guint32 memory, const PhFormat *format, guint count, GError **error)
{
  g_autofree PhQueue *queue = g_new0 (PhQueue, 1);

  queue->device = device;
  queue->memory = memory;
  queue->format = *format;
  queue->media = -1;
  for (guint i = 0; i < PH_MAX_BUFFERS; i++)
    queue->requests[i] = -1;
  if (!allocate (queue, CLAMP (count, 1, PH_MAX_BUFFERS), error))
    return NULL;

  ph_device_ref (device);
  return g_steal_pointer (&queue);
}

void
ph_queue_free (PhQueue *queue)
{
  struct v4l2_requestbuffers request;

  ph_queue_stop (queue);
  for (guint i = 0; i < queue->length; i++) {
    if (queue->requests[i] >= 0)
      close (queue->requests[i]);
  }
  if (queue->media >= 0)
    close (queue->media);
  if (queue->memory != PH_MEMORY_READ_WRITE)
    request_buffers (queue->device, queue->memory, 0, &request);
  /* v4l2loopback 0.13 counts a handle as the writer until it is closed, and then admits no other.
   */
  if (queue->memory != PH_MEMORY_READ_WRITE && is_loopback_output (queue))
    ph_device_renew_handle (queue->device);
  ph_device_unref (queue->device);
  g_free (queue);
}

guint
ph_queue_get_length (const PhQueue *queue)
{
  return queue->length;
}

guint
ph_queue_count_queued (const PhQueue *queue)
{
  return (guint) __builtin_popcount (queue->queued);
}

gboolean
ph_queue_is_queued (const PhQueue *queue, guint index)
{
  return index < queue->length && (queue->queued & (1U << index));
}

guint32
ph_queue_get_capabilities (const PhQueue *queue)
{
  return queue->capabilities;
}

gboolean
ph_queue_grow (PhQueue *queue, GError **error)
{
  struct v4l2_create_buffers request = { .count = 1, .memory = queue->memory };
  int number = queue->length < PH_MAX_BUFFERS ? 0 : ENOBUFS;

  if (number == 0 && queue->memory != PH_MEMORY_READ_WRITE) {
    ph_format_to_v4l2 (&queue->format, &request.format);
    number = ph_ioctl (queue->device->fd, VIDIOC_CREATE_BUFS, &request);
    if (number == 0 && (request.count == 0 || request.index != queue->length))
      number = ENOBUFS;
  }
  if (number == 0)
    queue->length++;
  return ph_device_check (queue->device, "VIDIOC_CREATE_BUFS", number, error);
}

/* A capture says how much of a buffer it has filled, but an output is given whole frames. */
static gboolean
check_length (const PhQueue *queue, const PhFrame *frame, guint plane, GError **error)
{
  guint32 length = frame->planes[plane].length;
  guint32 least = V4L2_TYPE_IS_OUTPUT (frame->type) ? queue->format.memories[plane].size : 0;

  return (length >= MAX (least, 1) && length <= PH_MAX_FRAME_BYTES) ||
      ph_fail_call (error, PH_ERROR_FAILED, "VIDIOC_QUERYBUF", ERANGE,
          _ ("The driver of %s describes a buffer of %u bytes, which cannot be right. Try "
             "io-mode=userptr or io-mode=rw."),
          queue->device->path, length);
}

static gboolean
query (PhQueue *queue, guint index, RawBuffer *raw, PhFrame *frame, GError **error)
{
  init_raw (queue, index, raw);
  if (!ph_device_call (queue->device, VIDIOC_QUERYBUF, &raw->buffer, error))
    return FALSE;

  frame_from_raw (queue, raw, frame);
  frame->index = index;
  for (guint i = 0; i < frame->n_planes; i++) {
    if (!check_length (queue, frame, i, error))
      return FALSE;
  }
  return TRUE;
}

static gboolean
export_plane (PhQueue *queue, PhFrame *frame, guint which, GError **error)
{
  PhPlane *plane = &frame->planes[which];
  struct v4l2_exportbuffer request = {
    .type = queue->device->type,
    .index = frame->index,
    .plane = which,
    .flags = O_RDWR | O_CLOEXEC,
  };
  int number = ph_ioctl (queue->device->fd, VIDIOC_EXPBUF, &request);

  if (number == ENOTTY || number == EINVAL)
    return ph_fail_call (error, PH_ERROR_UNSUPPORTED, "VIDIOC_EXPBUF", number,
        _ ("%s cannot export its buffers as DMABUF. Try io-mode=auto."), queue->device->path);
  if (!ph_device_check (queue->device, "VIDIOC_EXPBUF", number, error))
    return FALSE;

  /* The dma-buf knows its true size, whatever the driver said. */
  off_t size = lseek (request.fd, 0, SEEK_END);
  if (size >= 0 && size < (off_t) plane->length)
    plane->length = (guint32) size;
  if (!check_length (queue, frame, which, error)) {
    close (request.fd);
    return FALSE;
  }
  plane->fd = request.fd;
  return TRUE;
}

gboolean
ph_queue_export (PhQueue *queue, guint index, PhFrame *frame, GError **error)
{
  RawBuffer raw;

  if (!query (queue, index, &raw, frame, error))
    return FALSE;

  for (guint i = 0; i < frame->n_planes; i++) {
    if (export_plane (queue, frame, i, error))
      continue;
    while (i-- > 0)
      close (frame->planes[i].fd);
    return FALSE;
  }
  return TRUE;
}

gboolean
ph_queue_map (PhQueue *queue, guint index, PhFrame *frame, GError **error)
{
  RawBuffer raw;

  if (!query (queue, index, &raw, frame, error))
    return FALSE;

  for (guint i = 0; i < frame->n_planes; i++) {
    PhPlane *plane = &frame->planes[i];
    off_t offset =
        V4L2_TYPE_IS_MULTIPLANAR (frame->type) ? raw.planes[i].m.mem_offset : raw.buffer.m.offset;

    plane->address =
        mmap (NULL, plane->length, PROT_READ | PROT_WRITE, MAP_SHARED, queue->device->fd, offset);
    if (plane->address != MAP_FAILED)
      continue;

    int number = errno;
    while (i-- > 0)
      munmap (frame->planes[i].address, frame->planes[i].length);
    return ph_device_check (queue->device, "mmap", number, error);
  }
  return TRUE;
}

void
ph_queue_prepare (PhQueue *queue, const PhFrame *frame)
{
  RawBuffer raw;

  if (queue->memory == PH_MEMORY_READ_WRITE)
    return;
  frame_to_raw (queue, frame, &raw);
  ph_ioctl (queue->device->fd, VIDIOC_PREPARE_BUF, &raw.buffer);
}

gboolean
ph_queue_fail_no_requests (const PhDevice *device, GError **error)
{
  return ph_fail (error, PH_ERROR_UNSUPPORTED,
      _ ("%s cannot tie controls to a frame, or not in this io-mode. Use extra-controls instead."),
      device->path);
}

gboolean
ph_queue_use_requests (PhQueue *queue, PhFillRequest fill, gpointer data, GError **error)
{
  if (!(queue->capabilities & V4L2_BUF_CAP_SUPPORTS_REQUESTS))
    return ph_queue_fail_no_requests (queue->device, error);

  queue->fill_request = fill;
  queue->fill_data = data;
  queue->media = ph_request_open_media (queue->device, error);
  return queue->media >= 0;
}

static gboolean
put_in_request (PhQueue *queue, const PhFrame *frame, GError **error)
{
  int *request = &queue->requests[frame->index];
  RawBuffer raw;

  if (!ph_request_renew (queue->device, queue->media, request, error))
    return FALSE;
  if (queue->fill_request)
    queue->fill_request (frame->index, *request, queue->fill_data);

  frame_to_raw (queue, frame, &raw);
  raw.buffer.flags |= V4L2_BUF_FLAG_REQUEST_FD;
  raw.buffer.request_fd = *request;
  return ph_device_call (queue->device, VIDIOC_QBUF, &raw.buffer, error) &&
      ph_request_queue (queue->device, *request, error);
}

static gboolean
put_directly (PhQueue *queue, const PhFrame *frame, GError **error)
{
  RawBuffer raw;

  frame_to_raw (queue, frame, &raw);
  int number = ph_ioctl (queue->device->fd, VIDIOC_QBUF, &raw.buffer);
  if ((number == EINVAL || number == EFAULT) && queue->memory != V4L2_MEMORY_MMAP)
    return fail_unsupported (queue, "VIDIOC_QBUF", number, error);
  if (number != EBADR)
    return ph_device_check (queue->device, "VIDIOC_QBUF", number, error);

  /* Only this refusal tells that a driver demands requests. */
  return ph_queue_use_requests (queue, NULL, NULL, error) && put_in_request (queue, frame, error);
}

gboolean
ph_queue_put (PhQueue *queue, const PhFrame *frame, GError **error)
{
  g_return_val_if_fail (frame->index < queue->length, FALSE);

  if (queue->memory == PH_MEMORY_READ_WRITE)
    queue->read_targets[frame->index] = frame->planes[0];
  else if (!(queue->media < 0 ? put_directly : put_in_request) (queue, frame, error))
    return FALSE;

  queue->queued |= 1U << frame->index;
  queue->put_at[frame->index] = queue->puts++;
  return TRUE;
}

static PhTake
judge_failure (PhQueue *queue, const char *call, int number, GError **error)
{
  if (number == EAGAIN)
    return PH_TAKE_NOTHING;
  if (number == EPIPE && !V4L2_TYPE_IS_OUTPUT (queue->device->type))
    return PH_TAKE_END;
  ph_device_check (queue->device, call, number, error);
  return PH_TAKE_ERROR;
}

static PhTake
take_by_reading (PhQueue *queue, PhFrame *frame, GError **error)
{
  int index = g_bit_nth_lsf (queue->queued, -1);

  if (index < 0)
    return PH_TAKE_NOTHING;

  PhPlane plane = queue->read_targets[index];
  /* No more than a frame: some drivers would go on into the next. */
  gsize wanted = MIN (plane.length, queue->format.memories[0].size);
  gssize size = TEMP_FAILURE_RETRY (read (queue->device->fd, plane.address, wanted));

  if (size < 0)
    return judge_failure (queue, "read", errno, error);

  plane.used = (guint32) size;
  *frame = (PhFrame){
    .index = (guint32) index,
    .type = queue->device->type,
    .field = queue->format.field,
    .sequence = queue->read_sequence++,
    .request_fd = -1,
    .n_planes = 1,
    .planes = { plane },
  };
  queue->queued &= ~(1U << index);
  return PH_TAKE_FRAME;
}

/* v4l2loopback is done with a buffer as soon as it is queued, and DQBUF names any buffer at all.
 * Readers look at the latest ones in place, so those are kept back. */
static PhTake
take_oldest (PhQueue *queue, PhFrame *frame)
{
  int oldest = g_bit_nth_lsf (queue->queued, -1);

  if (ph_queue_count_queued (queue) <= queue->length / 2)
    return PH_TAKE_NOTHING;
  for (int i = oldest; i >= 0; i = g_bit_nth_lsf (queue->queued, i)) {
    if (queue->put_at[i] < queue->put_at[oldest])
      oldest = i;
  }
  *frame = (PhFrame){ (guint32) oldest, queue->device->type, queue->memory, .request_fd = -1 };
  queue->queued &= ~(1U << oldest);
  return PH_TAKE_FRAME;
}

PhTake
ph_queue_take (PhQueue *queue, PhFrame *frame, GError **error)
{
  RawBuffer raw;

  if (queue->memory == PH_MEMORY_READ_WRITE)
    return take_by_reading (queue, frame, error);
  if (is_loopback_output (queue))
    return take_oldest (queue, frame);

  init_raw (queue, 0, &raw);
  int number = ph_ioctl (queue->device->fd, VIDIOC_DQBUF, &raw.buffer);
  if (number != 0)
    return judge_failure (queue, "VIDIOC_DQBUF", number, error);

  if (!ph_queue_is_queued (queue, raw.buffer.index)) {
    ph_fail_call (error, PH_ERROR_FAILED, "VIDIOC_DQBUF", ERANGE,
        _ ("The driver of %s returned buffer %u, which it was never given. Try io-mode=rw, and "
           "report this to the driver's maintainer."),
        queue->device->path, raw.buffer.index);
    return PH_TAKE_ERROR;
  }
  queue->queued &= ~(1U << raw.buffer.index);
  frame_from_raw (queue, &raw, frame);
  frame->request_fd = queue->requests[frame->index];
  return PH_TAKE_FRAME;
}

gboolean
ph_queue_start (PhQueue *queue, GError **error)
{
  int type = (int) queue->device->type;

  /* Without this v4l2loopback 0.12 never sees a writer leave. Later releases refuse it. */
  if (!queue->streaming && queue->memory == PH_MEMORY_READ_WRITE && is_loopback_output (queue))
    ph_ioctl (queue->device->fd, VIDIOC_STREAMON, &type);
  queue->streaming = queue->streaming || queue->memory == PH_MEMORY_READ_WRITE ||
      ph_device_call (queue->device, VIDIOC_STREAMON, &type, error);
  return queue->streaming;
}

void
ph_queue_stop (PhQueue *queue)
{
  int type = (int) queue->device->type;

  if (queue->memory == PH_MEMORY_READ_WRITE) {
    if (queue->streaming && is_loopback_output (queue))
      ph_ioctl (queue->device->fd, VIDIOC_STREAMOFF, &type);
    if (queue->streaming)
      ph_device_renew_handle (queue->device);
  } else if (queue->streaming || queue->queued) {
    /* A stream that will not stop would hold the node for ever, so its handle goes instead. */
    if (ph_ioctl (queue->device->fd, VIDIOC_STREAMOFF, &type) != 0)
      ph_device_renew_handle (queue->device);
  }
  queue->streaming = FALSE;
  queue->queued = 0;
}

gssize
ph_queue_write (PhQueue *queue, const void *data, gsize size, GError **error)
{
  gssize written = TEMP_FAILURE_RETRY (write (queue->device->fd, data, size));

  if (written >= 0 || errno == EAGAIN)
    return MAX (written, 0);
  ph_device_check (queue->device, "write", errno, error);
  return -1;
}
