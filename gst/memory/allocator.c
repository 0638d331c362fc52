/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "allocator.h"

#include "debug.h"
#include "sys/dmabuf.h"

#include <glib/gi18n-lib.h>
#include <sys/mman.h>

typedef struct {
  void *address;
  gsize length;
} Mapping;

guint32
ph_io_mode_get_memory (PhIoMode mode)
{
  static const guint32 memories[] = {
    [PH_IO_MODE_RW] = PH_MEMORY_READ_WRITE,
    [PH_IO_MODE_MMAP] = V4L2_MEMORY_MMAP,
    [PH_IO_MODE_USERPTR] = V4L2_MEMORY_USERPTR,
    [PH_IO_MODE_DMABUF] = V4L2_MEMORY_MMAP,
    [PH_IO_MODE_DMABUF_IMPORT] = V4L2_MEMORY_DMABUF,
  };

  return memories[mode];
}

static void
unmap (gpointer data)
{
  Mapping *mapping = data;

  munmap (mapping->address, mapping->length);
  g_free (mapping);
}

static GstMemory *
wrap (PhAllocator *allocator, const PhPlane *plane)
{
  Mapping mapping = { plane->address, plane->length };

  if (plane->fd >= 0)
    return gst_pinhole_allocator_wrap (allocator->allocator, plane->fd, plane->length);
  return gst_memory_new_wrapped (0, plane->address, plane->length, 0, plane->length,
      g_memdup2 (&mapping, sizeof mapping), unmap);
}

/* Whole pages of our own, since a device may pin them and write by DMA. */
static gboolean
allocate_plane (PhAllocator *allocator, guint32 size, PhPlane *plane, GError **error)
{
  *plane = (PhPlane){ .length = MAX (size, 1), .fd = -1 };
  if (allocator->mode == PH_IO_MODE_DMABUF_IMPORT) {
    plane->fd = ph_dmabuf_allocate (plane->length, error);
    return plane->fd >= 0;
  }
  plane->address =
      mmap (NULL, plane->length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return ph_device_check (
      allocator->device, "mmap", plane->address == MAP_FAILED ? errno : 0, error);
}

static gboolean
add_group (PhAllocator *allocator, GError **error)
{
  gboolean from_driver = ph_io_mode_get_memory (allocator->mode) == V4L2_MEMORY_MMAP;
  GstMemory *memories[PH_MAX_PLANES] = { 0 };
  PhFrame frame = { 0 };

  if (from_driver &&
      !(allocator->mode == PH_IO_MODE_DMABUF ? ph_queue_export : ph_queue_map) (
          allocator->queue, allocator->size, &frame, error))
    return FALSE;

  for (guint i = 0; i < allocator->format.n_memories; i++) {
    if (!from_driver &&
        !allocate_plane (allocator, allocator->format.memories[i].size, &frame.planes[i], error)) {
      while (i-- > 0)
        gst_memory_unref (memories[i]);
      return FALSE;
    }
    memories[i] = wrap (allocator, &frame.planes[i]);
  }
  ph_memory_groups_set (
      allocator->groups, allocator->size++, memories, frame.planes, allocator->format.n_memories);
  return TRUE;
}

static gboolean
open_in_mode (PhAllocator *allocator, PhIoMode mode, guint count, GError **error)
{
  allocator->mode = mode;
  allocator->queue = ph_queue_new (
      allocator->device, ph_io_mode_get_memory (mode), &allocator->format, count, error);
  if (!allocator->queue)
    return FALSE;

  while (allocator->size < ph_queue_get_length (allocator->queue)) {
    if (add_group (allocator, error))
      continue;
    while (allocator->size > 0)
      ph_memory_groups_clear (allocator->groups, --allocator->size);
    g_clear_pointer (&allocator->queue, ph_queue_free);
    return FALSE;
  }
  return TRUE;
}

static gboolean
open_in_best_mode (PhAllocator *allocator, guint count, GError **error)
{
  static const PhIoMode modes[] = { PH_IO_MODE_DMABUF, PH_IO_MODE_MMAP, PH_IO_MODE_USERPTR,
    PH_IO_MODE_RW };

  for (guint i = 0; i < G_N_ELEMENTS (modes); i++) {
    g_autoptr (GError) refusal = NULL;

    if (open_in_mode (allocator, modes[i], count, &refusal))
      return TRUE;
    if (refusal->code != PH_ERROR_UNSUPPORTED) {
      g_propagate_error (error, g_steal_pointer (&refusal));
      return FALSE;
    }
    GST_INFO ("passing over an io-mode: %s", refusal->message);
  }
  return ph_fail_call (error, PH_ERROR_UNSUPPORTED, "VIDIOC_REQBUFS", EINVAL,
      _ ("%s refuses every kind of buffer in this format. Try another format or size."),
      allocator->device->path);
}

gboolean
ph_allocator_open (PhAllocator *allocator, PhDevice *device, PhIoMode mode, const PhFormat *format,
    guint count, PhMemoryGroupReturned returned, gpointer data, GError **error)
{
  *allocator = (PhAllocator){
    .device = ph_device_ref (device),
    .format = *format,
    .allocator = gst_pinhole_allocator_new (FALSE),
    .groups = ph_memory_groups_new (returned, data, NULL),
  };
  allocator->lock = ph_memory_groups_get_lock (allocator->groups);

  if (mode == PH_IO_MODE_AUTO ? open_in_best_mode (allocator, count, error)
                              : open_in_mode (allocator, mode, count, error))
    return TRUE;
  ph_allocator_close (allocator);
  return FALSE;
}

void
ph_allocator_close (PhAllocator *allocator)
{
  if (!allocator->groups)
    return;

  /* The device lets go of the memory first, and the memory goes before the buffers do: a driver
   * that cannot orphan buffers frees only those that nobody maps. */
  g_mutex_lock (allocator->lock);
  PhQueue *queue = g_steal_pointer (&allocator->queue);
  g_mutex_unlock (allocator->lock);

  if (queue)
    ph_queue_stop (queue);
  ph_memory_groups_retire (allocator->groups);
  g_clear_pointer (&queue, ph_queue_free);
  g_clear_pointer (&allocator->groups, ph_memory_groups_unref);
  gst_clear_object (&allocator->allocator);
  g_clear_pointer (&allocator->device, ph_device_unref);
}

gboolean
ph_allocator_grow (PhAllocator *allocator)
{
  g_autoptr (GError) error = NULL;

  if (allocator->cannot_grow || allocator->size == PH_MAX_BUFFERS)
    return FALSE;

  allocator->cannot_grow = (allocator->size == ph_queue_get_length (allocator->queue) &&
                               !ph_queue_grow (allocator->queue, &error)) ||
      !add_group (allocator, &error);
  if (error)
    GST_INFO ("staying at %u buffers: %s", allocator->size, error->message);
  return !allocator->cannot_grow;
}

gboolean
ph_allocator_turn_to_import (PhAllocator *allocator, GError **error)
{
  g_clear_pointer (&allocator->queue, ph_queue_free);
  allocator->cannot_grow = TRUE;
  allocator->queue = ph_queue_new (
      allocator->device, V4L2_MEMORY_DMABUF, &allocator->format, allocator->size, error);
  return allocator->queue != NULL;
}
