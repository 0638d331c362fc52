/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the bytes of a compressed frame tell. Pure. */
#pragma once

#include <glib.h>

/* Whether it has its start and end markers. Padding and a short trailer may follow. */
gboolean ph_jpeg_is_whole (const guint8 *data, gsize size);

/* Whether the frame depends on earlier ones; FALSE where the bitstream does not say. */
gboolean ph_bitstream_is_delta (guint32 fourcc, const guint8 *data, gsize size);
