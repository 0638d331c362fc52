/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The table of pixel formats. */
#pragma once

#include "compat.h"

#include <glib.h>

typedef enum {
  PH_PIXELS_RAW,
  PH_PIXELS_BAYER,
  PH_PIXELS_JPEG,
  /* Compressed, and a frame may depend on others. */
  PH_PIXELS_CODED,
} PhPixelsKind;

typedef struct {
  guint8 planes;
  guint8 bits; /* a pixel, in the first plane */
  guint8 columns_per_chroma;
  guint8 rows_per_chroma;
  guint8 tile_rows; /* planes are padded to a multiple of these; 0 if not tiled */
  guint8 chroma_tile_rows;
} PhGeometry;

typedef struct {
  guint32 fourcc;
  PhPixelsKind kind;
  /* GStreamer's format name for raw and Bayer pixels, and its caps for the rest. */
  const char *name;
  PhGeometry geometry;
  gboolean separate_planes;
  guint32 drm_fourcc; /* 0 if there is none */
  guint64 drm_modifier;
} PhPixels;

/* Where several rows share a name, the first is the one to prefer. */
const PhPixels *ph_pixels_table (guint *length);
/* NULL if the table lacks it. */
const PhPixels *ph_pixels_find (guint32 fourcc);
/* Two old formats leave open whether their fourth byte is alpha, and the table has them without.
 * This is the format with alpha that each can stand for; NULL for any other. */
const PhPixels *ph_pixels_find_with_alpha (guint32 fourcc);

static inline gboolean
ph_pixels_are_compressed (const PhPixels *pixels)
{
  return pixels->kind == PH_PIXELS_JPEG || pixels->kind == PH_PIXELS_CODED;
}
