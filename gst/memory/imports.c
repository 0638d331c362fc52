/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "imports.h"

#include <glib/gi18n-lib.h>
#include <gst/allocators/allocators.h>

gboolean
ph_imports_fail_unmappable (GError **error)
{
  return ph_fail (error, PH_ERROR_UNSUPPORTED,
      _ ("A buffer from the pipeline cannot be mapped for the device. Try io-mode=auto."));
}

const char *
ph_imports_check (GstBuffer *buffer, const PhShape *shape, guint32 memory)
{
  PhPlace places[PH_MAX_PLANES] = { 0 };
  gboolean is_output = V4L2_TYPE_IS_OUTPUT (shape->format.type);
  gboolean takes_offsets = is_output && V4L2_TYPE_IS_MULTIPLANAR (shape->format.type);

  if (memory == V4L2_MEMORY_DMABUF &&
      (gst_buffer_n_memory (buffer) == 0 ||
          !gst_is_dmabuf_memory (gst_buffer_peek_memory (buffer, 0))))
    return "not-dmabuf";
  if (!ph_picture_locate (buffer, shape, places))
    return "layout";

  for (guint i = 0; i < shape->layout.n_memories; i++) {
    const PhPlace *place = &places[i];
    /* A pointer can start anywhere, but a dma-buf is queued whole. */
    gsize start = memory == V4L2_MEMORY_DMABUF ? 0 : place->offset;

    if (memory == V4L2_MEMORY_DMABUF && !gst_is_dmabuf_memory (place->memory))
      return "not-dmabuf";
    if (place->offset != start && !takes_offsets)
      return "layout";
    if (place->memory->maxsize - start < shape->format.memories[i].size ||
        place->memory->maxsize > PH_MAX_FRAME_BYTES)
      return "too-small";
    /* A capture gives each memory back as one plane of the device's. */
    if (!is_output &&
        (gst_buffer_n_memory (buffer) != shape->layout.n_memories ||
            place->memory != gst_buffer_peek_memory (buffer, i) ||
            place->offset != place->memory->offset))
      return "layout";
  }
  return NULL;
}

static guint
choose_index (PhImports *imports, PhQueue *queue, guintptr identity)
{
  guint length = ph_queue_get_length (queue);
  guint oldest = length;

  for (guint i = 0; i < length; i++) {
    if (ph_queue_is_queued (queue, i))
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
ph_imports_put (PhImports *imports, PhQueue *queue, const PhShape *shape, guint32 memory,
    GstBuffer *buffer, PhFrame *frame, GError **error)
{
  GstMapFlags flags = V4L2_TYPE_IS_OUTPUT (shape->format.type) ? GST_MAP_READ : GST_MAP_WRITE;
  PhPlace places[PH_MAX_PLANES] = { 0 };
  GstMapInfo maps[PH_MAX_PLANES];
  guint n_maps = 0;

  ph_picture_locate (buffer, shape, places);
  frame->n_planes = shape->layout.n_memories;
  for (guint i = 0; i < frame->n_planes; i++) {
    if (!describe_place (&places[i], memory, flags, &maps[i], &frame->planes[i])) {
      unmap_all (maps, n_maps);
      return ph_imports_fail_unmappable (error);
    }
    n_maps += memory == V4L2_MEMORY_USERPTR;
  }

  guintptr identity = n_maps ? (guintptr) frame->planes[0].address : (guintptr) frame->planes[0].fd;
  frame->index = choose_index (imports, queue, identity);
  if (!ph_queue_put (queue, frame, error)) {
    unmap_all (maps, n_maps);
    return FALSE;
  }

  ph_imports_hold (imports, frame->index, buffer);
  imports->entries[frame->index].identity = identity;
  imports->entries[frame->index].last_used = ++imports->uses;
  imports->entries[frame->index].n_maps = n_maps;
  memcpy (imports->entries[frame->index].maps, maps, n_maps * sizeof *maps);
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
