/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Shows a stream's GstVideoOverlayCompositionMeta on the on-screen display. */
#pragma once

#include "canvas.h"
#include "caps/format-info.h"
#include "settings.h"

/* @caps without the feature that announces the meta. NULL for NULL. */
GstCaps *ph_caps_without_composition (const GstCaps *caps);
/* Takes @caps, and adds the same raw video with that feature. */
GstCaps *ph_caps_add_composition (GstCaps *caps);
gboolean ph_caps_have_composition (const GstCaps *caps);

/* Under the V4L2 object's lock, which the functions take. */
typedef struct {
  PhSettings *settings;
  PhCanvas *canvas;
  gboolean has_given_up;
  /* What is drawn, and how the overlay was set then. */
  GArray *shown;
  PhOverlay overlay;
} PhComposer;

/* Takes the display, if that can show graphics all over @format_info. */
gboolean ph_composer_prepare (PhComposer *composer, const PhFormatInfo *format_info);
/* Clears the display and gives it back. */
void ph_composer_release (PhComposer *composer);

/* Brings the display in line with @buffer, and returns the buffer to send: @buffer itself, or a
 * copy with the graphics blended in if the display cannot show them. NULL on error. */
GstBuffer *ph_composer_show (
    PhComposer *composer, const PhFormatInfo *format_info, GstBuffer *buffer, GError **error);
