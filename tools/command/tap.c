/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "tap.h"

#include "sys/lease.h"
#include "sys/queue.h"

#include <sys/mman.h>
#include <unistd.h>

/* Enough that a busy machine does not make the tap itself lose frames. */
#define N_BUFFERS 8

struct _Tap {
  PhDevice *handle;
  /* NULL for leases. */
  PhQueue *queue;
  /* For a device that can only be read(). */
  PhPlane scratch;
  PhFormat format;
  /* Only for a format whose bytes are checked. */
  PhFrame mappings[PH_MAX_BUFFERS];
};

static gboolean
is_jpeg (const PhFormat *format)
{
  const PhPixels *pixels = ph_pixels_find (format->fourcc);

  return pixels && pixels->kind == PH_PIXELS_JPEG;
}

/* @bytes is the frame's first plane, or NULL. */
static PhFaults
find_faults (PhFormat format, const PhFrame *frame, const guint8 *bytes)
{
  PhPayload payloads[PH_MAX_PLANES];
  PhLayout layout;

  if (!ph_layout_compute (&layout, &format, ph_pixels_find (format.fourcc)))
    return PH_FAULT_OUT_OF_BOUNDS;

  PhFaults faults = ph_faults_in_report (frame, &layout, payloads);
  if (bytes && is_jpeg (&format) && !(faults & PH_FAULTS_FATAL))
    faults |= ph_faults_in_jpeg (bytes + payloads[0].offset, payloads[0].size);
  return faults;
}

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

  if (!ph_format_get (tap->handle, &tap->format, error))
    return FALSE;
  if (!streams) {
    tap->scratch.length = MIN (tap->format.memories[0].size, PH_MAX_FRAME_BYTES);
    tap->scratch.address = g_malloc (tap->scratch.length);
  }

  tap->queue = ph_queue_new (tap->handle, streams ? V4L2_MEMORY_MMAP : PH_MEMORY_READ_WRITE,
      &tap->format, N_BUFFERS, error);
  if (!tap->queue)
    return FALSE;
  for (guint i = 0; i < ph_queue_get_length (tap->queue); i++) {
    PhFrame mapping;

    if (streams && is_jpeg (&tap->format)) {
      if (!ph_queue_map (tap->queue, i, &mapping, error))
        return FALSE;
      tap->mappings[i] = mapping;
    }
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
  for (guint i = 0; i < PH_MAX_BUFFERS; i++) {
    for (guint plane = 0; plane < tap->mappings[i].n_planes; plane++)
      munmap (tap->mappings[i].planes[plane].address, tap->mappings[i].planes[plane].length);
  }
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

static PhTake
dequeue (Tap *tap, PhFrame *frame, PhFaults *faults, GError **error)
{
  PhTake result = ph_queue_take (tap->queue, frame, error);

  if (result != PH_TAKE_FRAME)
    return result;

  const PhPlane *memory = tap->scratch.address ? &tap->scratch : tap->mappings[frame->index].planes;
  if (memory->address)
    frame->planes[0].length = memory->length;
  *faults = find_faults (tap->format, frame, memory->address);
  return put (tap, frame->index, error) ? result : PH_TAKE_ERROR;
}

static gboolean
check_leased_jpeg (Tap *tap, PhLeasedFrame *leased, PhFaults *faults, GError **error)
{
  const PhPlane *planes = leased->frame.planes;

  if (!ph_lease_export (tap->handle, &leased->frame, error))
    return FALSE;

  void *bytes = mmap (NULL, planes[0].length, PROT_READ, MAP_SHARED, planes[0].fd, 0);
  int number = bytes == MAP_FAILED ? errno : 0;

  if (number == 0) {
    *faults = find_faults (leased->format, &leased->frame, bytes);
    munmap (bytes, planes[0].length);
  }
  for (guint i = 0; i < leased->frame.n_planes; i++)
    close (planes[i].fd);
  return ph_device_check (tap->handle, "mmap", number, error);
}

PhTake
tap_take (Tap *tap, PhFrame *frame, PhFaults *faults, GError **error)
{
  PhLeasedFrame leased;

  if (tap->queue)
    return dequeue (tap, frame, faults, error);

  PhTake result = ph_lease_acquire (tap->handle, &leased, error);
  if (result != PH_TAKE_FRAME)
    return result;

  *frame = leased.frame;
  if (!is_jpeg (&leased.format))
    *faults = find_faults (leased.format, frame, NULL);
  else if (!check_leased_jpeg (tap, &leased, faults, error))
    result = PH_TAKE_ERROR;
  ph_lease_release (tap->handle, frame->index);
  return result;
}
