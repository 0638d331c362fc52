/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The calls of a sub-device. Those that return an int return 0 or the errno.
 *
 * @which is V4L2_SUBDEV_FORMAT_ACTIVE or _TRY. What is tried stays with the file handle, and
 * changes nothing on the device. */
#pragma once

#include "../enumerate.h"
#include "bus.h"
#include "topology.h"

#include <linux/v4l2-subdev.h>

/* One stream on a pad. With no sub-device, every call gives ENOTTY. */
typedef struct {
  PhDevice *subdev;
  guint32 index;
  guint32 stream;
} PhPad;

/* Tells the kernel that this handle knows of streams. */
void ph_subdev_use_streams (PhDevice *subdev);
/* Replaces the contents of @routes, of PhPadRoute, with the active routes. */
int ph_subdev_get_routes (PhDevice *subdev, GArray *routes);
/* This resets all of the sub-device's formats. */
int ph_subdev_set_routes (PhDevice *subdev, guint32 which, const GArray *routes);
/* Of struct v4l2_dv_timings: those that a receiver knows. */
GArray *ph_subdev_list_timings (PhDevice *subdev);

int ph_pad_get_format (PhPad pad, guint32 which, PhBusFormat *format);
int ph_pad_get_selection (PhPad pad, guint32 which, guint32 target, struct v4l2_rect *rectangle);
/* Whether it lacks the call that sets a format. */
gboolean ph_pad_is_fixed (PhPad pad);
/* These replace their last argument with the driver's answer. */
int ph_pad_set_format (PhPad pad, guint32 which, PhBusFormat *format);
int ph_pad_set_selection (PhPad pad, guint32 which, guint32 target, struct v4l2_rect *rectangle);

/* Of guint32, of PhSizeRange and of PhRateRange. Empty if the driver lists none. */
GArray *ph_pad_list_codes (PhPad pad, guint32 which);
GArray *ph_pad_list_sizes (PhPad pad, guint32 code);
GArray *ph_pad_list_rates (PhPad pad, const PhBusFormat *format);

/* By the frame interval. Unknown if the pad has none. */
PhFraction ph_pad_get_rate (PhPad pad);
int ph_pad_set_rate (PhPad pad, PhFraction rate);
