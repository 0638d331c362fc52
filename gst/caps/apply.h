/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sets a device to a chosen mode. */
#pragma once

#include "choice.h"
#include "shape.h"

/* No more modes than this are set in one negotiation: each may take a USB camera 100 ms. */
#define PH_MAX_ATTEMPTS 12

/* @wish is the peer's structure, or NULL. @shape gets what the driver made of it, which may be
 * another format altogether. PH_ERROR_SETTINGS means that another mode may still work. */
gboolean ph_mode_apply (
    PhDevice *device, const PhMode *mode, const GstStructure *wish, PhShape *shape, GError **error);

/* Asks for the strides of @buffer's GstVideoMeta, while the queue has no buffers. Returns TRUE if
 * @shape has changed, and leaves all else as it was. */
gboolean ph_shape_adopt_strides (PhShape *shape, PhDevice *device, GstBuffer *buffer);
/* The same for the padding in the @parameters of an allocation query's GstVideoMeta. */
void ph_shape_adopt_alignment (PhShape *shape, PhDevice *device, const GstStructure *parameters);

/* Gives @shape the size that @mode asked for, where the driver has only rounded that up. */
gboolean ph_shape_fit_mode (PhShape *shape, const PhMode *mode);
