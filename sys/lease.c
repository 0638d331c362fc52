/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lease.h"

#include <linux/pinhole.h>
#include <unistd.h>

G_STATIC_ASSERT (PH_LEASE_SLOTS == PINHOLE_LEASE_SLOTS);
G_STATIC_ASSERT (PH_MAX_PLANES >= PINHOLE_MAX_PLANES);

PhDevice *
ph_lease_subscribe (PhDevice *device, guint hold_limit, gboolean newest_only, GError **error)
{
  g_autoptr (PhDevice) handle = ph_device_open_again (device);
  struct pinhole_lease_subscription terms = {
    .hold_limit = CLAMP (hold_limit, 1, PINHOLE_LEASE_MAX_HOLD),
    .flags = newest_only ? PINHOLE_SUBSCRIBE_NEWEST_ONLY : 0,
  };
  /* On a shared handle, nothing would end the subscription when the last frame goes. */
  int number = handle == device || !device->is_pinhole
      ? ENOTTY
      : ph_ioctl (handle->fd, PINHOLE_IOC_LEASE_SUBSCRIBE, &terms);

  return ph_device_check (device, "PINHOLE_IOC_LEASE_SUBSCRIBE", number, error)
      ? g_steal_pointer (&handle)
      : NULL;
}

static void
read_frame (const PhDevice *handle, const struct pinhole_lease_frame *raw, PhLeasedFrame *leased)
{
  struct v4l2_format format = {
    .type = V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
    .fmt.pix_mp = raw->format,
  };

  ph_format_from_v4l2 (&leased->format, &format);
  leased->rate = ph_rate_from_interval (raw->interval);
  leased->stale = raw->stale;
  leased->copied = !(raw->flags & (PINHOLE_FRAME_LENT | PINHOLE_FRAME_PLACEHOLDER));
  leased->frame = (PhFrame){
    .index = raw->slot,
    .type = handle->type,
    .memory = V4L2_MEMORY_DMABUF,
    .flags = raw->buffer_flags,
    .field = raw->field,
    .sequence = raw->sequence,
    .timestamp = raw->timestamp_ns <= G_MAXINT64 ? (gint64) raw->timestamp_ns : 0,
    .timecode = raw->timecode,
    .request_fd = -1,
    .n_planes = raw->format.num_planes,
  };
  for (guint i = 0; i < leased->frame.n_planes; i++) {
    const struct pinhole_lease_plane *plane = &raw->planes[i];

    leased->frame.planes[i] = (PhPlane){ plane->data_offset, plane->bytesused, plane->length, -1 };
  }
}

PhTake
ph_lease_acquire (PhDevice *handle, PhLeasedFrame *leased, GError **error)
{
  struct pinhole_lease_frame raw = { 0 };
  int number = ph_ioctl (handle->fd, PINHOLE_IOC_LEASE_ACQUIRE, &raw);

  if (number == EAGAIN)
    return PH_TAKE_NOTHING;
  if (number == 0 &&
      (raw.slot >= PH_LEASE_SLOTS || raw.format.num_planes == 0 ||
          raw.format.num_planes > PINHOLE_MAX_PLANES))
    number = ERANGE;
  if (!ph_device_check (handle, "PINHOLE_IOC_LEASE_ACQUIRE", number, error))
    return PH_TAKE_ERROR;

  read_frame (handle, &raw, leased);
  return PH_TAKE_FRAME;
}

gboolean
ph_lease_export (PhDevice *handle, PhFrame *frame, GError **error)
{
  for (guint i = 0; i < frame->n_planes; i++) {
    struct pinhole_lease_export request = { .slot = frame->index, .plane = i };

    if (!ph_device_call (handle, PINHOLE_IOC_LEASE_EXPORT, &request, error)) {
      while (i-- > 0)
        close (frame->planes[i].fd);
      return FALSE;
    }
    frame->planes[i].fd = request.fd;
  }
  return TRUE;
}

void
ph_lease_release (PhDevice *handle, guint slot)
{
  __u64 slots = G_GUINT64_CONSTANT (1) << slot;

  ph_ioctl (handle->fd, PINHOLE_IOC_LEASE_RELEASE, &slots);
}

void
ph_lease_stop (PhDevice *handle)
{
  ph_ioctl (handle->fd, PINHOLE_IOC_LEASE_STOP, NULL);
}

gboolean
ph_lease_allow_lending (PhDevice *output)
{
  __u32 limit = PH_LEASE_MOST_LENT;

  return output->is_pinhole && ph_ioctl (output->fd, PINHOLE_IOC_SET_LEND_LIMIT, &limit) == 0;
}

guint32
ph_lease_drain (PhDevice *output)
{
  __u32 lent = 0;

  if (!output->is_pinhole || ph_ioctl (output->fd, PINHOLE_IOC_DRAIN, &lent) != 0)
    return 0;
  return lent;
}
