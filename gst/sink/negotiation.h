/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How pinholesink sets an output to the caps that it is given. */
#pragma once

#include "caps/format-info.h"
#include "element/v4l2object.h"

gboolean ph_sink_configure (
    PhV4l2Object *v4l2object, GstCaps *caps, PhFormatInfo *format_info, GError **error);
/* The warning for a caps query that nothing matches, which upstream reports without a reason. */
void ph_sink_warn_of_mismatch (PhV4l2Object *v4l2object, const GstCaps *wanted);
