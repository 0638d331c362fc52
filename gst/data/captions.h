/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Line-21 captions, between VBI data and the forms of closedcaption/x-cea-608. Pure. */
#pragma once

#include "sys/format.h"

typedef enum {
  PH_CAPTIONS_NONE,
  /* For each field, a byte that names the line and then the pair. */
  PH_CAPTIONS_S334,
  /* The pair of the first field alone. */
  PH_CAPTIONS_RAW,
} PhCaptionForm;

#define PH_MAX_CAPTION_BYTES 6

/* Whether VBI in @format has the first field's caption line, in samples that can be read. */
gboolean ph_captions_are_carried (const PhFormat *format);
/* Whether sliced VBI that carries captions has them in @field, which is 0 or 1. */
gboolean ph_captions_have_line (const PhFormat *format, guint field);

/* Writes the captions of one frame of raw or sliced VBI, and returns their size. A field that has
 * none gets padding. */
gsize ph_captions_from_vbi (const PhFormat *format, const guint8 *vbi, gsize size,
    PhCaptionForm form, guint8 captions[PH_MAX_CAPTION_BYTES]);

/* Makes a packet for each field, empty if it has no captions. FALSE if @captions are not those of
 * one frame. */
gboolean ph_captions_to_packets (
    const guint8 *captions, gsize size, PhCaptionForm form, struct v4l2_sliced_vbi_data packets[2]);
