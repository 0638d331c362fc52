/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "bank.h"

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
wrap (PhBank *bank, const PhPlane *plane)
{
  Mapping mapping = { plane->address, plane->length };

  if (plane->fd >= 0)
    return gst_pinhole_allocator_wrap (bank->allocator, plane->fd, plane->length);
  return gst_memory_new_wrapped (0, plane->address, plane->length, 0, plane->length,
      g_memdup2 (&mapping, sizeof mapping), unmap);
}

/* Whole pages of our own, since a device may pin them and write by DMA. */
static gboolean
allocate_plane (PhBank *bank, guint32 size, PhPlane *plane, GError **error)
{
  *plane = (PhPlane){ .length = MAX (size, 1), .fd = -1 };
  if (bank->mode == PH_IO_MODE_DMABUF_IMPORT) {
    plane->fd = ph_dmabuf_allocate (plane->length, error);
    return plane->fd >= 0;
  }
  plane->address =
      mmap (NULL, plane->length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  return ph_device_check (bank->device, "mmap", plane->address == MAP_FAILED ? errno : 0, error);
}

static gboolean
add_slot (PhBank *bank, GError **error)
{
  gboolean from_driver = ph_io_mode_get_memory (bank->mode) == V4L2_MEMORY_MMAP;
  GstMemory *memories[PH_MAX_PLANES] = { 0 };
  PhFrame frame = { 0 };

  if (from_driver &&
      !(bank->mode == PH_IO_MODE_DMABUF ? ph_queue_export : ph_queue_map) (
          bank->queue, bank->size, &frame, error))
    return FALSE;

  for (guint i = 0; i < bank->format.n_memories; i++) {
    if (!from_driver &&
        !allocate_plane (bank, bank->format.memories[i].size, &frame.planes[i], error)) {
      while (i-- > 0)
        gst_memory_unref (memories[i]);
      return FALSE;
    }
    memories[i] = wrap (bank, &frame.planes[i]);
  }
  ph_slots_set (bank->slots, bank->size++, memories, frame.planes, bank->format.n_memories);
  return TRUE;
}

static gboolean
open_in_mode (PhBank *bank, PhIoMode mode, guint count, GError **error)
{
  bank->mode = mode;
  bank->queue =
      ph_queue_new (bank->device, ph_io_mode_get_memory (mode), &bank->format, count, error);
  if (!bank->queue)
    return FALSE;

  while (bank->size < ph_queue_get_length (bank->queue)) {
    if (add_slot (bank, error))
      continue;
    while (bank->size > 0)
      ph_slots_clear (bank->slots, --bank->size);
    g_clear_pointer (&bank->queue, ph_queue_free);
    return FALSE;
  }
  return TRUE;
}

static gboolean
open_in_best_mode (PhBank *bank, guint count, GError **error)
{
  static const PhIoMode modes[] = { PH_IO_MODE_DMABUF, PH_IO_MODE_MMAP, PH_IO_MODE_USERPTR,
    PH_IO_MODE_RW };

  for (guint i = 0; i < G_N_ELEMENTS (modes); i++) {
    g_autoptr (GError) refusal = NULL;

    if (open_in_mode (bank, modes[i], count, &refusal))
      return TRUE;
    if (refusal->code != PH_ERROR_UNSUPPORTED) {
      g_propagate_error (error, g_steal_pointer (&refusal));
      return FALSE;
    }
    GST_INFO ("passing over an io-mode: %s", refusal->message);
  }
  return ph_fail_call (error, PH_ERROR_UNSUPPORTED, "VIDIOC_REQBUFS", EINVAL,
      _ ("%s refuses every kind of buffer in this format. Try another format or size."),
      bank->device->path);
}

gboolean
ph_bank_open (PhBank *bank, PhDevice *device, PhIoMode mode, const PhFormat *format, guint count,
    PhSlotReturned returned, gpointer data, GError **error)
{
  *bank = (PhBank){
    .device = ph_device_ref (device),
    .format = *format,
    .allocator = gst_pinhole_allocator_new (FALSE),
    .slots = ph_slots_new (returned, data, NULL),
  };
  bank->lock = ph_slots_get_lock (bank->slots);

  if (mode == PH_IO_MODE_AUTO ? open_in_best_mode (bank, count, error)
                              : open_in_mode (bank, mode, count, error))
    return TRUE;
  ph_bank_close (bank);
  return FALSE;
}

void
ph_bank_close (PhBank *bank)
{
  if (!bank->slots)
    return;

  /* The device lets go of the memory first, and the memory goes before the buffers do: a driver
   * that cannot orphan buffers frees only those that nobody maps. */
  g_mutex_lock (bank->lock);
  PhQueue *queue = g_steal_pointer (&bank->queue);
  g_mutex_unlock (bank->lock);

  if (queue)
    ph_queue_stop (queue);
  ph_slots_retire (bank->slots);
  g_clear_pointer (&queue, ph_queue_free);
  g_clear_pointer (&bank->slots, ph_slots_unref);
  gst_clear_object (&bank->allocator);
  g_clear_pointer (&bank->device, ph_device_unref);
}

gboolean
ph_bank_grow (PhBank *bank)
{
  g_autoptr (GError) error = NULL;

  if (bank->cannot_grow || bank->size == PH_MAX_BUFFERS)
    return FALSE;

  bank->cannot_grow =
      (bank->size == ph_queue_get_length (bank->queue) && !ph_queue_grow (bank->queue, &error)) ||
      !add_slot (bank, &error);
  if (error)
    GST_INFO ("staying at %u buffers: %s", bank->size, error->message);
  return !bank->cannot_grow;
}

gboolean
ph_bank_turn_to_import (PhBank *bank, GError **error)
{
  g_clear_pointer (&bank->queue, ph_queue_free);
  bank->cannot_grow = TRUE;
  bank->queue = ph_queue_new (bank->device, V4L2_MEMORY_DMABUF, &bank->format, bank->size, error);
  return bank->queue != NULL;
}
