/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "capture.h"

#include "sys/graph/setup.h"
#include "sys/graph/validation.h"
#include "sys/lease.h"
#include "sys/queue.h"

#include <sys/mman.h>
#include <unistd.h>

/* Enough that a busy machine does not make this reader itself lose frames. */
#define N_BUFFERS 8

struct _Capture {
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
put (Capture *capture, guint index, GError **error)
{
  PhFrame frame = { .index = index, .planes = { capture->scratch } };

  return ph_queue_put (capture->queue, &frame, error);
}

static gboolean
start_queue (Capture *capture, GError **error)
{
  gboolean streams = (capture->handle->capabilities & V4L2_CAP_STREAMING) != 0;

  if (!ph_format_get (capture->handle, &capture->format, error))
    return FALSE;
  if (!streams) {
    capture->scratch.length = MIN (capture->format.memories[0].size, PH_MAX_FRAME_BYTES);
    capture->scratch.address = g_malloc (capture->scratch.length);
  }

  capture->queue = ph_queue_new (capture->handle, streams ? V4L2_MEMORY_MMAP : PH_MEMORY_READ_WRITE,
      &capture->format, N_BUFFERS, error);
  if (!capture->queue)
    return FALSE;
  for (guint i = 0; i < ph_queue_get_length (capture->queue); i++) {
    PhFrame mapping;

    if (streams && is_jpeg (&capture->format)) {
      if (!ph_queue_map (capture->queue, i, &mapping, error))
        return FALSE;
      capture->mappings[i] = mapping;
    }
    if (!put (capture, i, error))
      return FALSE;
  }
  return ph_queue_start (capture->queue, error);
}

gboolean
capture_set_up (PhOffers *offers, guint32 fourcc, PhSize size, GError **error)
{
  PhChain *chain = ph_offers_get_chain (offers);
  guint32 capabilities = 0;

  /* The graph stays as it is if another program streams from this node. */
  if (!ph_queue_probe (chain->node, &capabilities, error) ||
      !ph_set_up (offers, fourcc, size, error))
    return FALSE;

  PhStep last = { PH_STEP_NODE_FORMAT, ph_path_get_node (&chain->path),
    .format = ph_chain_get_output (chain), .fourcc = fourcc };
  return ph_step_take (chain, &last, error);
}

/* For the size that the graph has, and the node's own format if the graph gives that. */
static gboolean
set_up_chain (PhChain *chain, GError **error)
{
  g_autoptr (PhOffers) offers = ph_offers_new (chain, 0, FALSE);
  g_autoptr (GArray) formats = ph_offers_list_formats (offers);
  PhSize size = ph_offers_get_natural_size (offers);
  PhFormat current;

  if (!ph_format_get (chain->node, &current, error))
    return FALSE;
  if (formats->len == 0)
    return TRUE;

  guint32 fourcc = ph_offers_is_present (offers, current.fourcc, size)
      ? current.fourcc
      : g_array_index (formats, PhListedFormat, 0).fourcc;
  return capture_set_up (offers, fourcc, size, error);
}

Capture *
capture_open_as_is (PhDevice *camera, PhChain *chain, GError **error)
{
  g_autoptr (Capture) capture = g_new0 (Capture, 1);

  if (camera->is_pinhole) {
    capture->handle = ph_lease_subscribe (camera, N_BUFFERS, FALSE, error);
    return capture->handle ? g_steal_pointer (&capture) : NULL;
  }
  capture->handle = ph_device_ref (camera);
  if (start_queue (capture, error))
    return g_steal_pointer (&capture);
  ph_chain_explain (camera, chain, error);
  return NULL;
}

Capture *
capture_open (PhDevice *camera, GError **error)
{
  g_autoptr (PhChain) chain =
      ph_node_needs_chain (camera) ? ph_chain_open (camera, NULL, NULL) : NULL;

  return !chain || set_up_chain (chain, error) ? capture_open_as_is (camera, chain, error) : NULL;
}

void
capture_close (Capture *capture)
{
  for (guint i = 0; i < PH_MAX_BUFFERS; i++) {
    for (guint plane = 0; plane < capture->mappings[i].n_planes; plane++)
      munmap (
          capture->mappings[i].planes[plane].address, capture->mappings[i].planes[plane].length);
  }
  g_clear_pointer (&capture->queue, ph_queue_free);
  g_clear_pointer (&capture->handle, ph_device_unref);
  g_free (capture->scratch.address);
  g_free (capture);
}

int
capture_get_fd (const Capture *capture)
{
  return capture->handle->fd;
}

static PhTake
dequeue (Capture *capture, PhFrame *frame, PhFaults *faults, GError **error)
{
  PhTake result = ph_queue_take (capture->queue, frame, error);

  if (result != PH_TAKE_FRAME)
    return result;

  const PhPlane *memory =
      capture->scratch.address ? &capture->scratch : capture->mappings[frame->index].planes;
  if (memory->address)
    frame->planes[0].length = memory->length;
  *faults = find_faults (capture->format, frame, memory->address);
  return put (capture, frame->index, error) ? result : PH_TAKE_ERROR;
}

static gboolean
check_leased_jpeg (Capture *capture, PhLeasedFrame *leased, PhFaults *faults, GError **error)
{
  const PhPlane *planes = leased->frame.planes;

  if (!ph_lease_export (capture->handle, &leased->frame, error))
    return FALSE;

  void *bytes = mmap (NULL, planes[0].length, PROT_READ, MAP_SHARED, planes[0].fd, 0);
  int number = bytes == MAP_FAILED ? errno : 0;

  if (number == 0) {
    *faults = find_faults (leased->format, &leased->frame, bytes);
    munmap (bytes, planes[0].length);
  }
  for (guint i = 0; i < leased->frame.n_planes; i++)
    close (planes[i].fd);
  return ph_device_check (capture->handle, "mmap", number, error);
}

PhTake
capture_take (Capture *capture, PhFrame *frame, PhFaults *faults, GError **error)
{
  PhLeasedFrame leased;

  if (capture->queue)
    return dequeue (capture, frame, faults, error);

  PhTake result = ph_lease_acquire (capture->handle, &leased, error);
  if (result != PH_TAKE_FRAME)
    return result;

  *frame = leased.frame;
  if (!is_jpeg (&leased.format))
    *faults = find_faults (leased.format, frame, NULL);
  else if (!check_leased_jpeg (capture, &leased, faults, error))
    result = PH_TAKE_ERROR;
  ph_lease_release (capture->handle, frame->index);
  return result;
}
