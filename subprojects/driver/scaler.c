// SPDX-License-Identifier: GPL-2.0
/*
 * A triangle filter. It widens as the picture shrinks, so that every source
 * sample counts and thin lines do not vanish.
 */

#include <linux/bits.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/slab.h>

#include "scaler.h"

/* Fractional bits: of positions, of weights, and of the sums between the two passes. */
#define POSITION_BITS	16
#define WEIGHT_BITS	14
#define SUM_BITS	8

#define ONE_SAMPLE	((s32)BIT(POSITION_BITS))

static u32 triangle(u32 sample, s64 centre, s64 radius)
{
	s64 distance = abs((s64)sample * ONE_SAMPLE + ONE_SAMPLE / 2 - centre);

	return max_t(s64, radius - distance, 0);
}

/* Rounding the running sum makes the weights add up to exactly one. */
static void weigh(u16 *weights, u32 taps, u32 first, s64 centre, s64 radius)
{
	u64 total = 0, sum = 0;
	u32 given = 0, i;

	for (i = 0; i < taps; i++)
		total += triangle(first + i, centre, radius);
	for (i = 0; i < taps; i++) {
		sum += triangle(first + i, centre, radius);
		weights[i] = DIV64_U64_ROUND_CLOSEST(sum << WEIGHT_BITS, total) - given;
		given += weights[i];
	}
}

static int init_filter(struct pinhole_filter *filter, u32 from, u32 to)
{
	u32 radius = max_t(u32, from * ONE_SAMPLE / to, ONE_SAMPLE);
	u32 i;

	filter->length = to;
	filter->taps = from == to ? 1 : min(DIV_ROUND_UP(2 * radius, ONE_SAMPLE), from);
	filter->first = kvmalloc_array(to * (1 + filter->taps), sizeof(u16), GFP_KERNEL);
	if (!filter->first)
		return -ENOMEM;
	filter->weights = filter->first + to;

	for (i = 0; i < to; i++) {
		s64 centre = div_u64((u64)(2 * i + 1) * from * ONE_SAMPLE, 2 * to);
		s64 first = (centre - radius + ONE_SAMPLE / 2) >> POSITION_BITS;

		filter->first[i] = clamp_t(s64, first, 0, from - filter->taps);
		weigh(filter->weights + i * filter->taps, filter->taps, filter->first[i], centre,
		      radius);
	}
	return 0;
}

/* @scaler is zeroed, and needs pinhole_scaler_release() even after a failure. */
int pinhole_scaler_init(struct pinhole_scaler *scaler, u32 from_width, u32 from_height,
			u32 to_width, u32 to_height)
{
	scaler->width = from_width;
	scaler->sums = kvmalloc_array(from_width, sizeof(*scaler->sums), GFP_KERNEL);
	if (!scaler->sums)
		return -ENOMEM;
	return init_filter(&scaler->across, from_width, to_width) ?:
	       init_filter(&scaler->down, from_height, to_height);
}

void pinhole_scaler_release(struct pinhole_scaler *scaler)
{
	kvfree(scaler->across.first);
	kvfree(scaler->down.first);
	kvfree(scaler->sums);
}

static void filter_down(struct pinhole_scaler *scaler, const u8 *first, size_t step, size_t stride,
			const u16 *weights)
{
	u32 width = scaler->width, *sums = scaler->sums;
	u32 tap, x, weight = weights[0];

	for (x = 0; x < width; x++)
		sums[x] = weight * first[x * step];
	for (tap = 1; tap < scaler->down.taps; tap++) {
		const u8 *row = first + tap * stride;

		weight = weights[tap];
		for (x = 0; weight && x < width; x++)
			sums[x] += weight * row[x * step];
	}
}

static __always_inline void filter_across(const struct pinhole_scaler *scaler, u32 taps, u8 *to,
					  size_t step)
{
	const u16 *first = scaler->across.first, *weights = scaler->across.weights;
	u32 length = scaler->across.length, x, tap;
	const u32 *sums = scaler->sums;

	for (x = 0; x < length; x++, weights += taps) {
		u32 sum = BIT(WEIGHT_BITS + SUM_BITS - 1);

		for (tap = 0; tap < taps; tap++)
			sum += weights[tap] * (sums[first[x] + tap] >> (WEIGHT_BITS - SUM_BITS));
		to[x * step] = sum >> (WEIGHT_BITS + SUM_BITS);
	}
}

/* Makes @row of the scaled component, with @step bytes between the samples at @to. */
void pinhole_scale_row(struct pinhole_scaler *scaler, const struct pinhole_samples *from, u32 row,
		       u8 *to, size_t step)
{
	const u8 *first = from->data + scaler->down.first[row] * from->stride;
	size_t from_step = from->step, x;
	u32 width = scaler->width;

	if (scaler->down.taps == 1 && scaler->across.length == width) {
		for (x = 0; x < width; x++)
			to[x * step] = first[x * from_step];
		return;
	}

	filter_down(scaler, first, from_step, from->stride,
		    scaler->down.weights + row * scaler->down.taps);
	/* With constants for the usual ratios, so that the loop over the taps unrolls. */
	if (scaler->across.taps == 2)
		filter_across(scaler, 2, to, step);
	else if (scaler->across.taps == 3)
		filter_across(scaler, 3, to, step);
	else
		filter_across(scaler, scaler->across.taps, to, step);
}
