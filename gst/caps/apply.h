/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sets a device to a chosen mode. */
#pragma once

#include "choice.h"
#include "format-info.h"

/* No more modes than this are set in one negotiation: each may take a USB camera 100 ms. */
#define PH_MAX_ATTEMPTS 12

/* @wish is the peer's structure, or NULL. @format_info gets what the driver made of it, which may
 * be another format altogether. PH_ERROR_SETTINGS means that another mode may still work. */
gboolean ph_mode_apply (PhDevice *device, const PhMode *mode, const GstStructure *wish,
    PhFormatInfo *format_info, GError **error);

/* Asks for the strides of @buffer's GstVideoMeta, while the queue has no buffers. Returns TRUE if
 * @format_info has changed, and leaves all else as it was. */
gboolean ph_format_info_adopt_strides (
    PhFormatInfo *format_info, PhDevice *device, GstBuffer *buffer);
/* The same for the padding in the @parameters of an allocation query's GstVideoMeta. */
void ph_format_info_adopt_alignment (
    PhFormatInfo *format_info, PhDevice *device, const GstStructure *parameters);

/* Gives @format_info the size that @mode asked for, where the driver has rounded that up. */
gboolean ph_format_info_fit_mode (PhFormatInfo *format_info, PhDevice *device, const PhMode *mode);
/* Whether it has done so by more than an alignment, so that a part of the picture is lost. */
gboolean ph_format_info_is_cut (const PhFormatInfo *format_info);
