/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sets of rectangles, as GArrays of struct v4l2_rect. Pure. */
#pragma once

#include "sys/compat.h"

#include <glib.h>

GArray *ph_areas_new (void);
/* Adds the part of @area that is inside @bounds, if there is any. */
void ph_areas_add_clipped (
    GArray *areas, const struct v4l2_rect *area, const struct v4l2_rect *bounds);
/* Takes @hole out of every area. */
void ph_areas_subtract (GArray *areas, const struct v4l2_rect *hole);
/* The least rectangle around them all. They must be clipped. */
struct v4l2_rect ph_areas_get_bounds (const GArray *areas);
