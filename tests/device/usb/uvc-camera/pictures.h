/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the camera shows. Each function replaces the contents of @frame. */
#pragma once

#include "options.h"

void picture_make_raw (GByteArray *frame, gsize size, const Options *options);
/* A grey one. */
void picture_make_jpeg (GByteArray *frame, guint width, guint height, const Options *options);
/* Takes the picture at @position, and moves that on, at last to the start again. */
void picture_cut_coded (GByteArray *frame, GBytes *stream, gsize *position, gboolean is_h265);
