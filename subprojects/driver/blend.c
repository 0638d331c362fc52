// SPDX-License-Identifier: GPL-2.0
/* Blends the layer over a frame, where there is something to see. */

#include <linux/string.h>

#include "blend.h"
#include "compat.h"
#include "fpu.h"
#include "layer.h"

/* A row of one plane, from the start of the span. */
struct line {
	u8 *video;
	u32 step;
	const struct pinhole_key *key;
};

/* One band of a frame. Its lines are those of luma, and then one for each further plane. */
struct band {
	const struct pinhole_layer *layer;
	const struct pinhole_format *format;
	const struct pinhole_rows *rows;
	const struct pinhole_span *span;
	u32 index;
	u32 line_count;
	struct line lines[PINHOLE_MAX_PLANES + 1];
};

static void blend_blocks(const struct band *band, u32 start, u32 end)
{
	const u8 *terms = band->span->data;
	const struct line *line;

	for (line = band->lines; line < band->lines + band->line_count; line++) {
		u32 length = band->span->blocks * line->step, at = start * line->step;
		u32 count = (end - start) * line->step;

		if (band->span->is_opaque)
			memcpy(line->video + at, terms + at, count);
		else
			band->rows->mix(line->video + at, terms + at, length, count);
		terms += PINHOLE_TERMS * length;
	}
}

static u8 *find_sample(const struct band *band, unsigned int index, u32 row, u32 x)
{
	const struct pinhole_component *component = &band->format->components[index];
	u32 line = component->plane ? band->format->vsub + component->plane - 1 : row;

	return band->lines[line].video + component->offset + x * component->step;
}

/* At the key's edge, where the layer's chroma is of more pixels than show. */
static void blend_part_of_block(const struct band *band, u32 x, unsigned int hidden)
{
	u32 hsub = band->format->hsub, count = hsub * band->format->vsub, i;
	struct pinhole_block block;

	pinhole_layer_sample(band->layer, band->index, band->span->start + x, hidden, &block);
	for (i = 0; i < count + 2; i++) {
		u8 *video = i < count ?
			    find_sample(band, PINHOLE_Y, i / hsub, x * hsub + i % hsub) :
			    find_sample(band, PINHOLE_CB + i - count, 0, x);

		pinhole_rows_portable.mix(video, &block.terms[0][i], PINHOLE_BLOCK_SAMPLES, 1);
	}
}

/* Blends each run of blocks that have the source key's colour. */
static void blend_where_keyed(const struct band *band)
{
	u32 none = BIT(band->format->hsub * band->format->vsub) - 1;
	u32 blocks = band->span->blocks, i, x, end;
	u8 *misses = memset(band->layer->misses, 0, blocks);

	for (i = 0; i < band->line_count; i++)
		band->rows->match(misses, band->lines[i].video, band->lines[i].key, blocks);

	for (x = 0; x < blocks; x = end) {
		const u8 *other = memchr_inv(misses + x, misses[x], blocks - x);

		end = other ? other - misses : blocks;
		if (!misses[x])
			blend_blocks(band, x, end);
		else if (misses[x] != none)
			for (; x < end; x++)
				blend_part_of_block(band, x, misses[x]);
	}
}

static void find_lines(struct band *band, u8 *const planes[])
{
	struct line *line = band->lines;
	u32 plane, row;

	for (plane = 0; plane < band->format->planes; plane++) {
		u32 rows = pinhole_band_rows(band->format, plane);

		for (row = 0; row < rows; row++, line++) {
			line->step = pinhole_block_bytes(band->format, plane);
			line->key = &band->layer->keys[plane][row];
			line->video = pinhole_plane_row(band->layer->mode, planes, plane,
							band->index * rows + row) +
				      band->span->start * line->step;
		}
	}
	band->line_count = line - band->lines;
}

/* Blends over the buffer @planes of a whole frame. The framebuffer is locked. */
void pinhole_blend(const struct pinhole_layer *layer, u8 *const planes[])
{
	struct band band = { layer, layer->mode->format };

	for (; band.index < pinhole_band_count(layer->mode); band.index++) {
		band.span = &layer->spans[band.index];
		if (!band.span->blocks)
			continue;

		find_lines(&band, planes);
		band.rows = pinhole_fpu_begin();
		if (layer->settings.flags & V4L2_FBUF_FLAG_SRC_CHROMAKEY)
			blend_where_keyed(&band);
		else
			blend_blocks(&band, 0, band.span->blocks);
		pinhole_fpu_end(band.rows);
	}
}
