// SPDX-License-Identifier: GPL-2.0
/*
 * A triangle filter. It widens as the picture shrinks, so that every source
 * sample counts and thin lines do not vanish.
 */

#include <linux/bits.h>
#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/mm.h>
#include <linux/slab.h>

#include "scaler.h"

#define POSITION_BITS	16
#define ONE_SAMPLE	((s32)BIT(POSITION_BITS))

static u32 triangle(u32 sample, s64 centre, s64 radius)
{
	s64 distance = abs((s64)sample * ONE_SAMPLE + ONE_SAMPLE / 2 - centre);

	return max_t(s64, radius - distance, 0);
}

/* Rounding the running sum makes the weights add up to exactly one. */
static void weigh(u16 *weights, u32 taps, u32 first, s64 centre, s64 radius, unsigned int bits)
{
	u64 total = 0, sum = 0;
	u32 given = 0, i;

	for (i = 0; i < taps; i++)
		total += triangle(first + i, centre, radius);
	for (i = 0; i < taps; i++) {
		sum += triangle(first + i, centre, radius);
		weights[i] = DIV64_U64_ROUND_CLOSEST(sum << bits, total) - given;
		given += weights[i];
	}
}

static int init_filter(struct pinhole_down *filter, u32 from, u32 to, unsigned int bits)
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
		      radius, bits);
	}
	return 0;
}

/* The same filter, with its weights in the order in which vectors take them. */
static int init_across(struct pinhole_across *across, u32 from, u32 to)
{
	struct pinhole_down filter;
	u32 x, tap;

	across->length = to;
	if (from == to)
		return 0;
	if (init_filter(&filter, from, to, PINHOLE_ACROSS_BITS))
		return -ENOMEM;
	across->first = filter.first;
	across->groups = DIV_ROUND_UP(filter.taps, PINHOLE_GROUP_TAPS);
	across->weights = kvcalloc(2 * across->groups * to, sizeof(u32), GFP_KERNEL);
	if (!across->weights)
		return -ENOMEM;

	for (x = 0; x < to; x++) {
		for (tap = 0; tap < filter.taps; tap++) {
			u32 row = tap / PINHOLE_GROUP_TAPS * 2 + tap % 2;
			u32 weight = filter.weights[x * filter.taps + tap];

			across->weights[row * to + x] |= tap & 2 ? weight << 16 : weight;
		}
	}
	return 0;
}

/* @scaler is zeroed, and needs pinhole_scaler_release() even after a failure. */
int pinhole_scaler_init(struct pinhole_scaler *scaler, u32 from_width, u32 from_height,
			u32 to_width, u32 to_height)
{
	return init_across(&scaler->across, from_width, to_width) ?:
	       init_filter(&scaler->down, from_height, to_height, PINHOLE_DOWN_BITS);
}

void pinhole_scaler_release(struct pinhole_scaler *scaler)
{
	kvfree(scaler->across.first);
	kvfree(scaler->across.weights);
	kvfree(scaler->down.first);
}
