/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One element's drawing on an on-screen display, which others may be drawing on too. Not
 * thread-safe. */
#pragma once

#include "areas.h"
#include "sys/overlay.h"

#include <gst/video/video.h>

/* Pixels are 0xAARRGGBB in the host's order, and not premultiplied. */
#define PH_CANVAS_FORMAT GST_VIDEO_OVERLAY_COMPOSITION_FORMAT_RGB

typedef struct _PhCanvas PhCanvas;

PhCanvas *ph_canvas_new (PhDevice *device, GError **error);
/* Clears what it drew. The last canvas to go undoes what any of them did in ph_canvas_raise(). */
void ph_canvas_free (PhCanvas *canvas);

struct v4l2_rect ph_canvas_get_bounds (const PhCanvas *canvas);
/* Switches the display on, with local alpha if it has no mode. */
gboolean ph_canvas_raise (PhCanvas *canvas, GError **error);

/* Draws @frame with its corner at @x, @y, and clears the rest of the last drawing. Only the
 * pixels in @parts are drawn, which are in the frame's coordinates; NULL is all. With no
 * @frame it only clears. */
gboolean ph_canvas_show (PhCanvas *canvas, const GstVideoFrame *frame, const GArray *parts, int x,
    int y, GError **error);
