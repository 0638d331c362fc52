/* SPDX-License-Identifier: GPL-2.0 */
/* Between a row of one colour plane and a row for each of that plane's components. */
#ifndef PINHOLE_PACKING_H
#define PINHOLE_PACKING_H

#include "format.h"
#include "rows.h"

/* A block is the pixels that share their chroma, and a band is a row of blocks. */
static inline u32 pinhole_block_bytes(const struct pinhole_format *format, unsigned int plane)
{
	return plane ? format->components[PINHOLE_CB].step : format->hsub * format->depth / 8;
}

static inline u32 pinhole_band_rows(const struct pinhole_format *format, unsigned int plane)
{
	return plane ? 1 : format->vsub;
}

static inline u8 *pinhole_plane_row(const struct pinhole_mode *mode, u8 *const planes[],
				    unsigned int plane, u32 row)
{
	const struct pinhole_plane_layout *layout = &mode->planes[plane];

	return planes[layout->buffer_plane] + layout->offset + row * layout->stride;
}

/**
 * struct pinhole_packing - a row of one plane
 * @rows: the loops to use
 * @format: whose components have no more than 4 bytes from one sample to the next
 * @plane: the colour plane
 * @bytes: the row's length
 * @components: a row for each; only those of @plane are used
 * @scratch: room for twice the plane's row
 */
struct pinhole_packing {
	const struct pinhole_rows *rows;
	const struct pinhole_format *format;
	unsigned int plane;
	u32 bytes;
	u8 *const *components;
	u8 *scratch;
};

void pinhole_pack(const struct pinhole_packing *packing, u8 *to);
void pinhole_unpack(const struct pinhole_packing *packing, const u8 *from);

#endif
