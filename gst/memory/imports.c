/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "imports.h"

#include <glib/gi18n-lib.h>
#include <gst/allocators/allocators.h>

static G_DEFINE_QUARK (PinholeMemorySerial, serial)

static gboolean
fail_to_map (PhErrorCode code, int number, GError **error)
{
  return ph_fail_call (error, code, "mapping", number,
      _ ("A buffer from the pipeline cannot be mapped for the device. Try io-mode=auto."));
}

gboolean
ph_imports_fail_unmappable (GError **error)
{
  return fail_to_map (PH_ERROR_UNSUPPORTED, 0, error);
}

const char *
ph_imports_check (GstBuffer *buffer, const PhFormatInfo *format_info, guint32 memory)
{
  PhPlace places[PH_MAX_PLANES] = { 0 };
  gboolean is_output = V4L2_TYPE_IS_OUTPUT (format_info->format.type);
  gboolean takes_offsets = is_output && V4L2_TYPE_IS_MULTIPLANAR (format_info->format.type);

  if (memory == V4L2_MEMORY_DMABUF &&
      (gst_buffer_n_memory (buffer) == 0 ||
          !gst_is_dmabuf_memory (gst_buffer_peek_memory (buffer, 0))))
    return "not-dmabuf";
  if (!ph_image_locate (buffer, format_info, places))
    return "layout";

  for (guint i = 0; i < format_info->layout.n_memories; i++) {
    const PhPlace *place = &places[i];
    /* A pointer can start anywhere, but a dma-buf is queued whole. */
    gsize start = memory == V4L2_MEMORY_DMABUF ? 0 : place->offset;

    if (memory == V4L2_MEMORY_DMABUF && !gst_is_dmabuf_memory (place->memory))
      return "not-dmabuf";
    if (place->offset != start && !takes_offsets)
      return "layout";
    if (place->memory->maxsize - start < format_info->format.memories[i].size ||
        place->memory->maxsize > PH_MAX_FRAME_BYTES)
      return "too-small";
    /* A capture gives each memory back as one plane of the device's. */
    if (!is_output &&
        (gst_buffer_n_memory (buffer) != format_info->layout.n_memories ||
            place->memory != gst_buffer_peek_memory (buffer, i) ||
            place->offset != place->memory->offset))
      return "layout";
  }
  return NULL;
}

/* A number that no other memory gets, even one that is later allocated in the same place. */
static guint
get_serial (GstMemory *memory)
{
  static int latest; /* atomic */
  GstMiniObject *whole = GST_MINI_OBJECT_CAST (memory->parent ? memory->parent : memory);
  guint serial = GPOINTER_TO_UINT (gst_mini_object_get_qdata (whole, serial_quark ()));

  while (serial == 0) {
    serial = (guint) g_atomic_int_add (&latest, 1);
    gst_mini_object_set_qdata (whole, serial_quark (), GUINT_TO_POINTER (serial), NULL);
  }
  return serial;
}

/* videobuf2 keeps an index's pages pinned for as long as it is given the same address, though the
 * memory there may have been freed and mapped anew. */
static gboolean
has_stale_pages (const PhPin *kept, const PhPin *wanted, guint n_pins)
{
  for (guint i = 0; i < n_pins; i++) {
    if (kept[i].address == wanted[i].address && kept[i].serial != wanted[i].serial)
      return TRUE;
  }
  return FALSE;
}

/* Returns the queue's length if no index will do. */
static guint
choose_index (
    PhImports *imports, PhQueue *queue, guintptr identity, const PhPin *pins, guint n_pins)
{
  guint length = ph_queue_get_length (queue);
  guint oldest = length;

  for (guint i = 0; i < length; i++) {
    if (ph_queue_is_queued (queue, i) || has_stale_pages (imports->entries[i].pins, pins, n_pins))
      continue;
    if (imports->entries[i].last_used > 0 && imports->entries[i].identity == identity)
      return i;
    if (oldest == length || imports->entries[i].last_used < imports->entries[oldest].last_used)
      oldest = i;
  }
  /* A new index is better than taking another buffer's. */
  if ((oldest == length || imports->entries[oldest].last_used > 0) && ph_queue_grow (queue, NULL))
    return length;
  return oldest;
}

static void
unmap_all (GstMapInfo *maps, guint count)
{
  for (guint i = 0; i < count; i++)
    gst_memory_unmap (maps[i].memory, &maps[i]);
}

static gboolean
describe_place (
    const PhPlace *place, guint32 memory, GstMapFlags flags, GstMapInfo *map, PhPlane *plane)
{
  if (memory == V4L2_MEMORY_DMABUF) {
    *plane = (PhPlane){ (guint32) place->offset, (guint32) (place->offset + place->size),
      (guint32) place->memory->maxsize, gst_dmabuf_memory_get_fd (place->memory) };
    return TRUE;
  }
  if (!gst_memory_map (place->memory, map, flags))
    return FALSE;
  *plane = (PhPlane){ 0, (guint32) place->size, (guint32) (place->memory->maxsize - place->offset),
    -1, map->data + (place->offset - place->memory->offset) };
  return TRUE;
}

gboolean
ph_imports_put (PhImports *imports, PhQueue *queue, const PhFormatInfo *format_info, guint32 memory,
    GstBuffer *buffer, PhFrame *frame, GError **error)
{
  GstMapFlags flags = V4L2_TYPE_IS_OUTPUT (format_info->format.type) ? GST_MAP_READ : GST_MAP_WRITE;
  PhPlace places[PH_MAX_PLANES] = { 0 };
  GstMapInfo maps[PH_MAX_PLANES];
  PhPin pins[PH_MAX_PLANES];
  guint n_maps = 0;

  ph_image_locate (buffer, format_info, places);
  frame->n_planes = format_info->layout.n_memories;
  for (guint i = 0; i < frame->n_planes; i++) {
    if (!describe_place (&places[i], memory, flags, &maps[i], &frame->planes[i])) {
      unmap_all (maps, n_maps);
      return ph_imports_fail_unmappable (error);
    }
    if (memory == V4L2_MEMORY_USERPTR)
      pins[n_maps++] = (PhPin){ frame->planes[i].address, get_serial (places[i].memory) };
  }

  guintptr identity = n_maps ? (guintptr) frame->planes[0].address : (guintptr) frame->planes[0].fd;
  frame->index = choose_index (imports, queue, identity, pins, n_maps);
  gboolean is_put = frame->index < ph_queue_get_length (queue)
      ? ph_queue_put (queue, frame, error)
      : fail_to_map (PH_ERROR_FAILED, EADDRINUSE, error);
  if (!is_put) {
    unmap_all (maps, n_maps);
    return FALSE;
  }

  ph_imports_hold (imports, frame->index, buffer);
  imports->entries[frame->index].identity = identity;
  imports->entries[frame->index].last_used = ++imports->uses;
  imports->entries[frame->index].n_maps = n_maps;
  memcpy (imports->entries[frame->index].maps, maps, n_maps * sizeof *maps);
  memcpy (imports->entries[frame->index].pins, pins, n_maps * sizeof *pins);
  return TRUE;
}

void
ph_imports_hold (PhImports *imports, guint index, GstBuffer *buffer)
{
  imports->entries[index].buffer = gst_buffer_ref (buffer);
}

GstBuffer *
ph_imports_take (PhImports *imports, guint index)
{
  unmap_all (imports->entries[index].maps, imports->entries[index].n_maps);
  imports->entries[index].n_maps = 0;
  return g_steal_pointer (&imports->entries[index].buffer);
}

void
ph_imports_clear (PhImports *imports)
{
  for (guint i = 0; i < PH_MAX_BUFFERS; i++) {
    GstBuffer *buffer = ph_imports_take (imports, i);

    gst_clear_buffer (&buffer);
  }
}
