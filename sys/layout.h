/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where a format's planes lie in a buffer. Pure arithmetic. */
#pragma once

#include "format.h"
#include "pixels.h"

typedef struct {
  guint memory;
  guint32 offset; /* within that memory */
  guint32 stride;
  guint32 row_bytes;
  guint32 rows;
} PhPlaneLayout;

typedef struct {
  guint n_planes; /* 0 when the payload is opaque */
  PhPlaneLayout planes[PH_MAX_PLANES];

  guint n_memories;
  struct {
    guint32 least; /* a shorter payload lacks pixels */
    guint32 whole; /* with the last row's padding */
  } memories[PH_MAX_PLANES];
} PhLayout;

/* @pixels is NULL for an opaque payload. Fills in a stride or size that @format leaves at zero.
 * Returns FALSE if the planes would not fit the sizes that @format gives. */
gboolean ph_layout_compute (PhLayout *layout, PhFormat *format, const PhPixels *pixels);
