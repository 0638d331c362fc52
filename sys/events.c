/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "events.h"

#include <linux/pinhole.h>
#include <string.h>

static const struct {
  guint32 type;
  guint32 flags;
} subscriptions[] = {
  [PH_EVENT_SOURCE_CHANGE] = { V4L2_EVENT_SOURCE_CHANGE, 0 },
  [PH_EVENT_CONTROL] = { V4L2_EVENT_CTRL, V4L2_EVENT_SUB_FL_ALLOW_FEEDBACK },
  [PH_EVENT_READERS] = { PINHOLE_EVENT_READERS, V4L2_EVENT_SUB_FL_SEND_INITIAL },
};

gboolean
ph_events_subscribe (PhDevice *device, PhEventKind kind, guint32 id)
{
  struct v4l2_event_subscription request = {
    .type = subscriptions[kind].type,
    .id = id,
    .flags = subscriptions[kind].flags,
  };

  /* A private number may mean anything to another driver. */
  if (kind == PH_EVENT_READERS && !device->is_pinhole)
    return FALSE;
  return ph_ioctl (device->fd, VIDIOC_SUBSCRIBE_EVENT, &request) == 0;
}

static gboolean
read_event (const struct v4l2_event *raw, PhEvent *event)
{
  struct pinhole_event_readers readers;

  switch (raw->type) {
    case V4L2_EVENT_SOURCE_CHANGE:
      *event = (PhEvent){ PH_EVENT_SOURCE_CHANGE };
      return TRUE;
    case V4L2_EVENT_CTRL:
      *event = (PhEvent){ PH_EVENT_CONTROL, raw->id };
      return (raw->u.ctrl.changes & V4L2_EVENT_CTRL_CH_VALUE) != 0;
    case PINHOLE_EVENT_READERS:
      memcpy (&readers, raw->u.data, sizeof readers);
      *event = (PhEvent){ PH_EVENT_READERS, 0, readers.count,
        (gint64) ((guint64) raw->timestamp.tv_sec * G_USEC_PER_SEC +
            (guint64) raw->timestamp.tv_nsec / 1000) };
      return TRUE;
    default:
      return FALSE;
  }
}

gboolean
ph_events_take (PhDevice *device, PhEvent *event)
{
  for (guint i = 0; i < PH_MAX_LIST_LENGTH; i++) {
    struct v4l2_event raw = { 0 };

    if (ph_ioctl (device->fd, VIDIOC_DQEVENT, &raw) != 0)
      break;
    if (read_event (&raw, event))
      return TRUE;
  }
  return FALSE;
}
