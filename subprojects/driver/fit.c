// SPDX-License-Identifier: GPL-2.0

#include <linux/minmax.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "fit.h"
#include "matrix.h"
#include "scaler.h"

#define NEUTRAL_CHROMA	128

/**
 * struct pinhole_fit - all that is worked out once for a pair of modes
 * @from: the source's mode
 * @to: the result's
 * @area: where the picture goes in the result
 * @converts: @matrix applies. Every component is then scaled to the size of
 *	@area, and otherwise straight to its own size in the result.
 * @matrix: see there
 * @scalers: for the first component, and for the other two
 * @rows: for @matrix: each component of each row of a band
 */
struct pinhole_fit {
	struct pinhole_mode from;
	struct pinhole_mode to;
	struct v4l2_rect area;
	bool converts;
	struct pinhole_matrix matrix;
	struct pinhole_scaler scalers[2];
	u8 *rows[2][3];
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

/* For modes between which pinhole_fit_is_possible(). NULL if there is no memory. */
struct pinhole_fit *pinhole_fit_create(const struct pinhole_mode *from,
				       const struct pinhole_mode *to)
{
	struct pinhole_fit *fit = kzalloc(sizeof(*fit), GFP_KERNEL);
	unsigned int i;

	if (!fit)
		return NULL;
	fit->from = *from;
	fit->to = *to;
	fit->converts = pinhole_matrix_is_needed(from, to);
	pinhole_matrix_init(&fit->matrix, from, to);
	choose_area(fit);

	fit->rows[0][0] = kvmalloc_array(2 * 3, fit->area.width, GFP_KERNEL);
	if (!fit->rows[0][0] || init_scalers(fit)) {
		pinhole_fit_free(fit);
		return NULL;
	}
	for (i = 1; i < 2 * 3; i++)
		fit->rows[i / 3][i % 3] = fit->rows[0][0] + i * fit->area.width;
	return fit;
}

void pinhole_fit_free(struct pinhole_fit *fit)
{
	if (!fit)
		return;
	pinhole_scaler_release(&fit->scalers[0]);
	pinhole_scaler_release(&fit->scalers[1]);
	kvfree(fit->rows[0][0]);
	kfree(fit);
}

static struct pinhole_samples find_source(const struct pinhole_fit *fit, const u8 *const planes[],
					  unsigned int index)
{
	const struct pinhole_component *component = &fit->from.format->components[index];
	const struct pinhole_plane_layout *layout = &fit->from.planes[component->plane];

	return (struct pinhole_samples) {
		.data = planes[layout->buffer_plane] + layout->offset + component->offset,
		.step = component->step,
		.stride = layout->stride,
	};
}

/* The start of the area's @row of a component, counted in that component's rows. */
static u8 *find_target(const struct pinhole_fit *fit, u8 *const planes[], unsigned int index,
		       u32 row)
{
	const struct pinhole_format *format = fit->to.format;
	const struct pinhole_component *component = &format->components[index];
	const struct pinhole_plane_layout *layout = &fit->to.planes[component->plane];
	u32 left = fit->area.left / (index ? format->hsub : 1);
	u32 top = fit->area.top / (index ? format->vsub : 1);

	return planes[layout->buffer_plane] + layout->offset + (top + row) * layout->stride +
	       component->offset + left * component->step;
}

/* Grey lacks two components. Its result then keeps the neutral chroma of black. */
static void scale_components(struct pinhole_fit *fit, const u8 *const from[], u8 *const to[])
{
	unsigned int count = has_chroma(&fit->from) && has_chroma(&fit->to) ? 3 : 1, i;
	u32 row;

	for (i = 0; i < count; i++) {
		struct pinhole_samples source = find_source(fit, from, i);
		struct pinhole_scaler *scaler = &fit->scalers[i > 0];

		for (row = 0; row < scaler->down.length; row++) {
			pinhole_scale_row(scaler, &source, row, find_target(fit, to, i, row),
					  fit->to.format->components[i].step);
			cond_resched();
		}
	}
}

static void convert_row(struct pinhole_fit *fit, const u8 *const from[], u32 row, u8 *const rows[3])
{
	unsigned int i;

	for (i = 0; i < 3; i++) {
		struct pinhole_samples source = find_source(fit, from, i);

		if (source.step)
			pinhole_scale_row(&fit->scalers[i > 0], &source, row, rows[i], 1);
		else
			memset(rows[i], NEUTRAL_CHROMA, fit->area.width);
	}
	pinhole_matrix_apply(&fit->matrix, rows, fit->area.width);
}

static void store(const u8 *row, u32 width, u8 *to, size_t step)
{
	u32 x;

	for (x = 0; x < width; x++)
		to[x * step] = row[x];
}

/* Stores the mean of each two columns of two rows, which may be the same row. */
static void store_halved(const u8 *upper, const u8 *lower, u32 width, u8 *to, size_t step)
{
	u32 x;

	for (x = 0; x + 1 < width; x += 2, to += step)
		*to = (upper[x] + upper[x + 1] + lower[x] + lower[x + 1] + 2) / 4;
	if (x < width)
		*to = (upper[x] + lower[x] + 1) / 2;
}

/* A band is the rows that share their chroma. */
static void convert_band(struct pinhole_fit *fit, const u8 *const from[], u8 *const to[], u32 band)
{
	const struct pinhole_format *format = fit->to.format;
	u32 first = band * format->vsub, width = fit->area.width;
	u32 count = min_t(u32, format->vsub, fit->area.height - first), i;

	for (i = 0; i < count; i++) {
		convert_row(fit, from, first + i, fit->rows[i]);
		store(fit->rows[i][PINHOLE_Y], width, find_target(fit, to, PINHOLE_Y, first + i),
		      format->components[PINHOLE_Y].step);
	}
	for (i = PINHOLE_CB; i <= PINHOLE_CR && has_chroma(&fit->to); i++) {
		u8 *target = find_target(fit, to, i, band);

		if (format->hsub == 1)
			store(fit->rows[0][i], width, target, format->components[i].step);
		else
			store_halved(fit->rows[0][i], fit->rows[count - 1][i], width, target,
				     format->components[i].step);
	}
}

static bool covers_every_byte(const struct pinhole_fit *fit)
{
	const struct pinhole_mode *to = &fit->to;

	return fit->area.width == to->pix.width && fit->area.height == to->pix.height &&
	       to->pix.width % to->format->hsub == 0 && has_chroma(&fit->from) &&
	       !to->format->components[PINHOLE_ALPHA].step;
}

/* Both are the buffer planes of a whole frame. May sleep. */
void pinhole_fit_frame(struct pinhole_fit *fit, const u8 *const from[], u8 *const to[])
{
	u32 band;

	if (!covers_every_byte(fit))
		pinhole_mode_paint_black(&fit->to, to);
	if (!fit->converts) {
		scale_components(fit, from, to);
		return;
	}
	for (band = 0; band * fit->to.format->vsub < fit->area.height; band++) {
		convert_band(fit, from, to, band);
		cond_resched();
	}
}
