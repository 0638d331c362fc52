/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How pinholesrc agrees on a video format with the device and with downstream. */
#pragma once

#include "caps/choice.h"
#include "caps/format-info.h"
#include "element/v4l2object.h"

enum { PH_CROP_TOP, PH_CROP_LEFT, PH_CROP_BOTTOM, PH_CROP_RIGHT, PH_N_CROP_SIDES };

/* Starts with the V4L2 object and zeros. */
typedef struct {
  PhV4l2Object *v4l2object;

  /* Properties, under the element's object lock. */
  guint crop_margins[PH_N_CROP_SIDES];
  struct v4l2_rect crop_bounds;

  /*< private >*/
  /* What the last negotiation went by, liked best, and agreed on. */
  PhSize natural_size;
  PhMode first_choice;
  PhMode agreed_mode;
} PhNegotiation;

/* As in PhSourceOps. */
GstCaps *ph_negotiation_configure (PhNegotiation *self, GstCaps *peer, gboolean has_streamed,
    PhFormatInfo *format_info, GError **error);
gboolean ph_negotiation_has_better_choice (PhNegotiation *self, GstCaps *peer);
