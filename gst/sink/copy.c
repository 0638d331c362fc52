/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "copy.h"

#include "memory/imports.h"
#include "outputpool.h"

#include <glib/gi18n-lib.h>

/* gst_buffer_extract() cannot fail: it leaves NULL in place of a memory that will not map. */
static gboolean
extract (GstBuffer *buffer, gsize offset, guint8 *to, gsize size)
{
  for (guint i = 0; size > 0 && i < gst_buffer_n_memory (buffer); i++) {
    GstMemory *memory = gst_buffer_peek_memory (buffer, i);
    GstMapInfo map;

    if (offset >= memory->size) {
      offset -= memory->size;
      continue;
    }
    if (!gst_memory_map (memory, &map, GST_MAP_READ))
      return FALSE;

    gsize part = MIN (map.size - offset, size);
    memcpy (to, map.data + offset, part);
    gst_memory_unmap (memory, &map);
    to += part;
    size -= part;
    offset = 0;
  }
  return TRUE;
}

static gboolean
copy_payload (GstBuffer *to, GstBuffer *from, const PhFormatInfo *format_info,
    const PhDevice *device, GError **error)
{
  guint last = format_info->format.n_memories - 1;
  gsize size = gst_buffer_get_size (from);
  gsize room = gst_buffer_peek_memory (to, last)->size;
  gsize done = 0;

  /* Planes lie end to end, so only the last can use what its memory has beyond the format. */
  for (guint i = 0; i < last; i++)
    room += format_info->format.memories[i].size;
  if (size > room)
    return ph_fail (error, PH_ERROR_SETTINGS,
        _ ("%s takes at most %zu bytes a buffer, and this one has %zu. Lower the quality or the "
           "bit rate."),
        device->path, room, size);

  for (guint i = 0; i <= last; i++) {
    GstMemory *memory = gst_buffer_peek_memory (to, i);
    gsize part = MIN (size - done, i < last ? format_info->format.memories[i].size : memory->size);
    GstMapInfo map;

    if (!gst_memory_map (memory, &map, GST_MAP_WRITE))
      return ph_device_check (device, "mmap", EFAULT, error);

    gboolean is_read = extract (from, done, map.data, part);
    gst_memory_unmap (memory, &map);
    if (!is_read)
      return ph_imports_fail_unmappable (error);
    gst_memory_resize (memory, 0, part);
    done += part;
  }
  return TRUE;
}

gboolean
ph_copy_frame (GstBuffer *to, GstBuffer *from, const PhFormatInfo *format_info,
    const PhDevice *device, GError **error)
{
  if (!format_info->is_image)
    return copy_payload (to, from, format_info, device, error);

  ph_output_buffer_fit (to, format_info);
  return ph_image_copy (to, from, format_info, FALSE) ||
      ph_fail (error, PH_ERROR_SETTINGS,
          _ ("A buffer of %zu bytes for %s does not hold the %ux%u picture that its caps describe. "
             "Check the element before the sink."),
          gst_buffer_get_size (from), device->path, format_info->visible.width,
          format_info->visible.height);
}
