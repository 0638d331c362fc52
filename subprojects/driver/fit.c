// SPDX-License-Identifier: GPL-2.0

#include <linux/minmax.h>
#include <linux/mm.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "fit.h"
#include "fpu.h"
#include "matrix.h"
#include "packing.h"
#include "scaler.h"

#define NEUTRAL_CHROMA	128
/* With more, one row of the result would keep the processor for too long. */
#define MAX_VECTOR_TAPS	64

/**
 * struct pinhole_fit - all that is worked out once for a pair of modes
 * @from: the source's mode
 * @to: the result's
 * @area: where the picture goes in the result
 * @converts: @matrix applies. Every component is then scaled to the size of
 *	@area, and otherwise straight to its own size in the result.
 * @matrix: see there
 * @scalers: for the first component, and for the other two
 * @memory: of the rows below
 * @filtered: a row of one of the source's planes, filtered downwards
 * @scratch: for packing
 * @unpacked: the components of such rows
 * @unpacked_for: for each plane, the row of which filter that was
 * @full: each component of each row of a band of the result, with its bars
 * @halved: the chroma of that band, if it has less
 * @black: each component of a bar
 */
struct pinhole_fit {
	struct pinhole_mode from;
	struct pinhole_mode to;
	struct v4l2_rect area;
	bool converts;
	struct pinhole_matrix matrix;
	struct pinhole_scaler scalers[2];
	u8 *memory;
	u8 *filtered;
	u8 *scratch;
	u8 *unpacked[PINHOLE_COMPONENTS];
	struct { u32 length, row; } unpacked_for[PINHOLE_MAX_PLANES];
	u8 *full[2][PINHOLE_COMPONENTS];
	u8 *halved[PINHOLE_COMPONENTS];
	u8 *black[PINHOLE_COMPONENTS];
};

static bool has_chroma(const struct pinhole_mode *mode)
{
	return mode->format->components[PINHOLE_CB].step;
}

static bool is_one_picture(const struct pinhole_mode *mode)
{
	return mode->pix.field != V4L2_FIELD_ALTERNATE &&
	       !V4L2_FIELD_IS_SEQUENTIAL(mode->pix.field);
}

/* Of a source with 16 bits, the high byte is read. */
bool pinhole_fit_is_possible(const struct pinhole_mode *from, const struct pinhole_mode *to)
{
	return from->format->components[PINHOLE_Y].step && to->format->blendable &&
	       is_one_picture(from) && is_one_picture(to);
}

/* Centres @length in @room, on whole blocks. A bar of less than a block is not worth having. */
static void place(u32 length, u32 room, u32 block, s32 *start, u32 *size)
{
	*size = min(roundup(max(length, 1U), block), room);
	if (room - *size < max(block, 2U))
		*size = room;
	*start = rounddown((room - *size) / 2, block);
}

static void choose_area(struct pinhole_fit *fit)
{
	const struct v4l2_pix_format_mplane *from = &fit->from.pix, *to = &fit->to.pix;

	place(DIV_ROUND_CLOSEST(from->width * to->height, from->height), to->width,
	      fit->to.format->hsub, &fit->area.left, &fit->area.width);
	place(DIV_ROUND_CLOSEST(from->height * to->width, from->width), to->height,
	      fit->to.format->vsub, &fit->area.top, &fit->area.height);
}

static int init_scalers(struct pinhole_fit *fit)
{
	const struct pinhole_format *from = fit->from.format;
	u32 width = fit->from.pix.width, height = fit->from.pix.height;
	u32 hsub = fit->converts ? 1 : fit->to.format->hsub;
	u32 vsub = fit->converts ? 1 : fit->to.format->vsub;

	return pinhole_scaler_init(&fit->scalers[0], width, height, fit->area.width,
				   fit->area.height) ?:
	       pinhole_scaler_init(&fit->scalers[1], DIV_ROUND_UP(width, from->hsub),
				   DIV_ROUND_UP(height, from->vsub),
				   DIV_ROUND_UP(fit->area.width, hsub),
				   DIV_ROUND_UP(fit->area.height, vsub));
}

static int init_rows(struct pinhole_fit *fit)
{
	/* A component's row may have a last half block, and a filter reads beyond it. */
	size_t length = ALIGN(max(fit->from.pix.width, fit->to.pix.width) + 8, 64);
	u8 **sets[] = { fit->unpacked, fit->full[0], fit->full[1], fit->halved, fit->black };
	unsigned int set, i;
	u8 *next;

	fit->memory = kvcalloc((ARRAY_SIZE(sets) + 3) * PINHOLE_COMPONENTS, length, GFP_KERNEL);
	if (!fit->memory)
		return -ENOMEM;
	next = fit->memory;
	for (set = 0; set < ARRAY_SIZE(sets); set++)
		for (i = 0; i < PINHOLE_COMPONENTS; i++, next += length)
			sets[set][i] = memset(next, pinhole_black_level(&fit->to, i), length);
	fit->filtered = next;
	fit->scratch = next + PINHOLE_COMPONENTS * length;
	return 0;
}

/* For modes between which pinhole_fit_is_possible(). NULL if there is no memory. */
struct pinhole_fit *pinhole_fit_create(const struct pinhole_mode *from,
				       const struct pinhole_mode *to)
{
	struct pinhole_fit *fit = kzalloc(sizeof(*fit), GFP_KERNEL);

	if (!fit)
		return NULL;
	fit->from = *from;
	fit->to = *to;
	fit->converts = pinhole_matrix_is_needed(from, to);
	pinhole_matrix_init(&fit->matrix, from, to);
	choose_area(fit);

	if (init_rows(fit) || init_scalers(fit)) {
		pinhole_fit_free(fit);
		return NULL;
	}
	return fit;
}

void pinhole_fit_free(struct pinhole_fit *fit)
{
	if (!fit)
		return;
	pinhole_scaler_release(&fit->scalers[0]);
	pinhole_scaler_release(&fit->scalers[1]);
	kvfree(fit->memory);
	kfree(fit);
}

/* What one band is made with. */
struct pass {
	struct pinhole_fit *fit;
	const struct pinhole_rows *rows;
	const u8 *const *from;
};

/* Filters a plane downwards with its components still together, which serves them all. */
static void unpack_row(const struct pass *pass, unsigned int plane, const struct pinhole_down *down,
		       u32 row)
{
	struct pinhole_fit *fit = pass->fit;
	const struct pinhole_plane_layout *layout = &fit->from.planes[plane];
	const u8 *line = pass->from[layout->buffer_plane] + layout->offset +
			 down->first[row] * layout->stride;
	struct pinhole_packing packing = {
		pass->rows, fit->from.format, plane, layout->row_bytes, fit->unpacked, fit->scratch,
	};

	if (fit->unpacked_for[plane].length == down->length && fit->unpacked_for[plane].row == row)
		return;
	fit->unpacked_for[plane].length = down->length;
	fit->unpacked_for[plane].row = row;

	if (down->taps > 1) {
		pass->rows->filter_down(fit->filtered, line, layout->stride,
					down->weights + row * down->taps, down->taps,
					layout->row_bytes);
		line = fit->filtered;
	}
	pinhole_unpack(&packing, line);
}

static void scale_row(const struct pass *pass, unsigned int component, u32 row, u8 *to)
{
	struct pinhole_fit *fit = pass->fit;
	const struct pinhole_scaler *scaler = &fit->scalers[component > 0];

	if (component > 0 && !has_chroma(&fit->from)) {
		memset(to, NEUTRAL_CHROMA, scaler->across.length);
		return;
	}
	unpack_row(pass, fit->from.format->components[component].plane, &scaler->down, row);
	if (scaler->across.groups)
		pass->rows->filter_across(to, fit->unpacked[component], &scaler->across, 0);
	else
		memcpy(to, fit->unpacked[component], scaler->across.length);
}

/* Makes the area's @row in @full. At an odd width, the last pixel fills its block. */
static void make_row(const struct pass *pass, u32 row, u8 *const full[])
{
	struct pinhole_fit *fit = pass->fit;
	unsigned int count = fit->converts ? 3 : 1, i;
	u32 width = fit->area.width;
	u8 *inside[3];

	for (i = 0; i < count; i++) {
		inside[i] = full[i] + fit->area.left;
		scale_row(pass, i, row, inside[i]);
	}
	if (fit->converts)
		pass->rows->convert(inside, &fit->matrix, width);
	for (i = 0; i < count && width % fit->to.format->hsub; i++)
		inside[i][width] = inside[i][width - 1];
}

/* Makes the @count rows from the area's @row on, and says where their chroma is. */
static u8 *const *make_band(const struct pass *pass, u32 row, u32 count)
{
	struct pinhole_fit *fit = pass->fit;
	const struct pinhole_format *format = fit->to.format;
	u32 i;

	for (i = 0; i < count; i++)
		make_row(pass, row + i, fit->full[i]);
	if (fit->converts && format->hsub == 1)
		return fit->full[0];

	for (i = PINHOLE_CB; i <= PINHOLE_CR && has_chroma(&fit->to); i++) {
		if (fit->converts)
			pass->rows->halve(fit->halved[i], fit->full[0][i], fit->full[count - 1][i],
					  DIV_ROUND_UP(fit->to.pix.width, 2));
		else
			scale_row(pass, i, row / format->vsub,
				  fit->halved[i] + fit->area.left / format->hsub);
	}
	return fit->halved;
}

static void fit_band(const struct pass *pass, u8 *const to[], u32 band)
{
	struct pinhole_fit *fit = pass->fit;
	const struct pinhole_format *format = fit->to.format;
	u32 first = band * format->vsub, row = first - fit->area.top, plane, i;
	u32 count = min_t(u32, format->vsub, fit->to.pix.height - first);
	bool is_bar = row >= fit->area.height;
	u8 *const *chroma = is_bar ? fit->black : make_band(pass, row, count);

	for (plane = 0; plane < format->planes; plane++) {
		for (i = 0; i < (plane ? 1 : count); i++) {
			u8 *components[] = {
				is_bar ? fit->black[PINHOLE_Y] : fit->full[i][PINHOLE_Y],
				chroma[PINHOLE_CB], chroma[PINHOLE_CR], fit->black[PINHOLE_ALPHA],
			};
			struct pinhole_packing packing = {
				pass->rows, format, plane, fit->to.planes[plane].row_bytes,
				components, fit->scratch,
			};

			pinhole_pack(&packing, pinhole_plane_row(&fit->to, to, plane,
								 plane ? band : first + i));
		}
	}
}

/* Both are the buffer planes of a whole frame. May sleep. */
void pinhole_fit_frame(struct pinhole_fit *fit, const u8 *const from[], u8 *const to[])
{
	bool is_slow = max(fit->scalers[0].down.taps, fit->scalers[1].down.taps) > MAX_VECTOR_TAPS;
	struct pass pass = { .fit = fit, .from = from };
	u32 band;

	memset(fit->unpacked_for, 0, sizeof(fit->unpacked_for));
	for (band = 0; band * fit->to.format->vsub < fit->to.pix.height; band++) {
		pass.rows = is_slow ? &pinhole_rows_portable : pinhole_fpu_begin();
		fit_band(&pass, to, band);
		pinhole_fpu_end(pass.rows);
	}
}
