/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What pinholedatasrc and pinholedatasink share: their "type", and agreeing on a format. */
#pragma once

#include "caps/format-info.h"
#include "element/v4l2object.h"
#include "format.h"

GParamSpec *ph_data_new_type_property (void);
/* The V4L2 object's job is where the type is kept. */
void ph_data_set_type (PhV4l2Object *v4l2object, const GValue *value);
void ph_data_get_type (PhV4l2Object *v4l2object, GValue *value);

GstCaps *ph_data_query_caps (PhV4l2Object *v4l2object, GstPad *pad, GstCaps *filter);

/* Sets the device to the first format of @peer that it can do, and returns its fixed caps. The
 * queue has no buffers. */
GstCaps *ph_data_configure (PhV4l2Object *v4l2object, GstCaps *peer, PhDataFormat *data,
    PhFormatInfo *format_info, GError **error);
