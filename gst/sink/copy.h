/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The way to an output for a buffer that it cannot take as it is. */
#pragma once

#include "caps/format-info.h"

/* @to is fresh from ph_output_lend(). Fails if @from does not fit @format_info, or cannot be read.
 */
gboolean ph_copy_frame (GstBuffer *to, GstBuffer *from, const PhFormatInfo *format_info,
    const PhDevice *device, GError **error);
