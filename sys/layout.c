/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "layout.h"

#include <string.h>

static guint64
divide_up (guint64 value, guint divisor)
{
  return (value + divisor - 1) / divisor;
}

static guint64
round_up (guint64 value, guint multiple)
{
  return multiple ? divide_up (value, multiple) * multiple : value;
}

static void
measure_plane (
    PhPlaneLayout *plane, guint index, const PhFormat *format, const PhGeometry *geometry)
{
  guint64 chroma_columns = divide_up (format->width, geometry->columns_per_chroma);
  guint64 samples = format->width;
  guint64 rows = round_up (format->height, geometry->tile_rows);

  if (geometry->planes == 1) {
    samples = chroma_columns * geometry->columns_per_chroma;
  } else if (index > 0) {
    samples = chroma_columns * (geometry->planes == 2 ? 2 : 1);
    rows = round_up (
        divide_up (format->height, geometry->rows_per_chroma), geometry->chroma_tile_rows);
  }
  plane->row_bytes = (guint32) divide_up (samples * geometry->bits, 8);
  plane->rows = (guint32) rows;
}

/* In one memory V4L2 gives only the first stride, and chroma follows in proportion. */
static guint64
derive_chroma_stride (guint32 luma_stride, const PhGeometry *geometry)
{
  guint sample_bytes = geometry->bits == 16 ? 2 : 1;

  return divide_up (luma_stride, geometry->columns_per_chroma * sample_bytes) * sample_bytes *
      (geometry->planes == 2 ? 2 : 1);
}

static gboolean
place_planes (PhLayout *layout, PhFormat *format, const PhPixels *pixels)
{
  const PhGeometry *geometry = &pixels->geometry;

  layout->n_planes = geometry->planes;
  for (guint i = 0; i < layout->n_planes; i++) {
    PhPlaneLayout *plane = &layout->planes[i];

    measure_plane (plane, i, format, geometry);
    plane->memory = format->n_memories > 1 ? i : 0;

    PhMemoryFormat *memory = &format->memories[plane->memory];
    if (memory->stride == 0)
      memory->stride = plane->row_bytes;

    guint64 stride =
        i == plane->memory ? memory->stride : derive_chroma_stride (memory->stride, geometry);
    guint64 offset = layout->memories[plane->memory].whole;
    guint64 end = offset + stride * plane->rows;

    /* A driver may give an odd width no room for the last pixel's missing partner. */
    if (geometry->planes == 1 && stride < plane->row_bytes &&
        stride >= divide_up ((guint64) format->width * geometry->bits, 8))
      plane->row_bytes = (guint32) stride;
    if (stride < plane->row_bytes || end > PH_MAX_FRAME_BYTES)
      return FALSE;

    plane->stride = (guint32) stride;
    plane->offset = (guint32) offset;
    layout->memories[plane->memory].whole = (guint32) end;
    layout->memories[plane->memory].least =
        (guint32) (geometry->tile_rows ? end : end - stride + plane->row_bytes);
  }
  return TRUE;
}

gboolean
ph_layout_compute (PhLayout *layout, PhFormat *format, const PhPixels *pixels)
{
  memset (layout, 0, sizeof *layout);
  layout->n_memories = format->n_memories;
  if (format->n_memories == 0 || format->n_memories > PH_MAX_PLANES)
    return FALSE;
  if (!pixels || ph_pixels_are_compressed (pixels))
    return TRUE;

  if (format->width == 0 || format->width > PH_MAX_DIMENSION || format->height == 0 ||
      format->height > PH_MAX_DIMENSION)
    return FALSE;
  if (format->n_memories != 1 && format->n_memories != pixels->geometry.planes)
    return FALSE;
  /* em28xx counts the bytes of all planes in the first one's stride. */
  if (pixels->geometry.planes > 1 && format->n_memories == 1 &&
      (guint64) format->memories[0].stride * format->height == format->memories[0].size)
    format->memories[0].stride = 0;
  if (!place_planes (layout, format, pixels))
    return FALSE;

  for (guint i = 0; i < format->n_memories; i++) {
    if (format->memories[i].size == 0)
      format->memories[i].size = layout->memories[i].whole;
    if (format->memories[i].size < layout->memories[i].least)
      return FALSE;
  }
  return TRUE;
}
