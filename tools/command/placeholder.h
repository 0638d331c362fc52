/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes an image file into a frame. gst-launch-1.0 does the work, so that the command does not need
 * GStreamer to start, and a server that runs for months holds no decoders and no threads. */
#pragma once

#include "sys/format.h"

typedef struct _Placeholder Placeholder;

/* Keeps the file open. With a @path of NULL the picture is black. */
Placeholder *placeholder_load (const char *path, GError **error);
void placeholder_free (Placeholder *placeholder);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Placeholder, placeholder_free)

/* The picture keeps its shape, between black bars. @frame is set to NULL where the driver's own
 * placeholder is the same. */
gboolean placeholder_render (
    const Placeholder *placeholder, const PhFormat *format, GBytes **frame, GError **error);
