/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tap.h"

#include "sys/lease.h"
#include "sys/queue.h"

/* Enough that a busy machine does not make the tap itself lose frames. */
#define N_BUFFERS 8

struct _Tap {
  PhDevice *handle;
  /* NULL for leases. */
  PhQueue *queue;
  /* For a device that can only be read(). */
  PhPlane scratch;
};

static gboolean
put (Tap *tap, guint index, GError **error)
{
  PhFrame frame = { .index = index, .planes = { tap->scratch } };

  return ph_queue_put (tap->queue, &frame, error);
}

static gboolean
start_queue (Tap *tap, GError **error)
{
  gboolean streams = (tap->handle->capabilities & V4L2_CAP_STREAMING) != 0;
  PhFormat format;

  if (!ph_format_get (tap->handle, &format, error))
    return FALSE;
  if (!streams) {
    tap->scratch.length = MIN (format.memories[0].size, PH_MAX_FRAME_BYTES);
    tap->scratch.address = g_malloc (tap->scratch.length);
  }

  tap->queue = ph_queue_new (
      tap->handle, streams ? V4L2_MEMORY_MMAP : PH_MEMORY_READ_WRITE, &format, N_BUFFERS, error);
  if (!tap->queue)
    return FALSE;
  for (guint i = 0; i < ph_queue_get_length (tap->queue); i++) {
    if (!put (tap, i, error))
      return FALSE;
  }
  return ph_queue_start (tap->queue, error);
}

Tap *
tap_open (PhDevice *camera, GError **error)
{
  g_autoptr (Tap) tap = g_new0 (Tap, 1);

  if (camera->is_pinhole) {
    tap->handle = ph_lease_subscribe (camera, N_BUFFERS, FALSE, error);
    return tap->handle ? g_steal_pointer (&tap) : NULL;
  }
  tap->handle = ph_device_ref (camera);
  return start_queue (tap, error) ? g_steal_pointer (&tap) : NULL;
}

void
tap_close (Tap *tap)
{
  g_clear_pointer (&tap->queue, ph_queue_free);
  g_clear_pointer (&tap->handle, ph_device_unref);
  g_free (tap->scratch.address);
  g_free (tap);
}

int
tap_get_fd (const Tap *tap)
{
  return tap->handle->fd;
}

PhTake
tap_take (Tap *tap, PhFrame *frame, GError **error)
{
  PhLeasedFrame leased;

  if (tap->queue) {
    PhTake result = ph_queue_take (tap->queue, frame, error);

    return result != PH_TAKE_FRAME || put (tap, frame->index, error) ? result : PH_TAKE_ERROR;
  }

  PhTake result = ph_lease_acquire (tap->handle, &leased, error);
  if (result == PH_TAKE_FRAME) {
    *frame = leased.frame;
    ph_lease_release (tap->handle, frame->index);
  }
  return result;
}
