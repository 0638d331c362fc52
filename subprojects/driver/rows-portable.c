// SPDX-License-Identifier: GPL-2.0
/* Every step fits 16 bits and rounds as a vector instruction would. */

#include "rows.h"

static void mix(u8 *video, const u8 *terms, size_t stride, size_t n)
{
	const u8 *fractions = terms + PINHOLE_FRACTION * stride;
	const u8 *keep = terms + PINHOLE_KEEP * stride;
	size_t x;

	for (x = 0; x < n; x++) {
		u32 kept = video[x] * keep[x];

		video[x] = terms[x] + ((fractions[x] + kept + (kept >> 8)) >> 8);
	}
}

static __always_inline s32 apply(const struct pinhole_matrix *matrix, unsigned int row, s32 a,
				 s32 b, s32 c)
{
	const s16 *factors = matrix->factors[row];

	return (a * factors[0] >> 9) + (b * factors[1] >> 9) + (c * factors[2] >> 9) +
	       matrix->bias[row];
}

static void premultiply(u16 *const to[4], const u8 *pixels,
			const struct pinhole_converter *converter, size_t n)
{
	const s32 most = 255 << PINHOLE_CONVERTER_SUM_BITS;
	unsigned int i;
	size_t x;

	for (x = 0; x < n; x++, pixels += 4) {
		u32 weight = pinhole_weigh(converter, pixels);

		/* Each of these multiplies by 256 / 255. */
		weight += weight >> 8;
		to[3][x] = weight;
		weight += weight >> 8;
		for (i = 0; i < 3; i++) {
			s32 sum = apply(&converter->matrix, i, pixels[2], pixels[1], pixels[0]);
			u16 colour = (u32)(sum < most ? sum : most) << 2;

			to[i][x] = colour * weight >> 16;
		}
	}
}

static void halve_sums(u16 *to, const u16 *upper, const u16 *lower, size_t n)
{
	size_t x;

	for (x = 0; x < n; x++, upper += 2, lower += 2)
		to[x] = (upper[0] / 2 + lower[0] / 2 + upper[1] / 2 + lower[1] / 2) / 4 * 2;
}

/*
 * The colour has a half added, so that @mix rounds to nearest. It also makes up for what
 * the rounding of the weight does to mid-grey video.
 */
static void quantise(u8 *terms, size_t stride, const u16 *sums, const u16 *weights, size_t n)
{
	size_t x;

	for (x = 0; x < n; x++) {
		u32 weight = weights[x] + 128, colour = sums[x] + 192 - (weight & 255) / 2;

		terms[x] = colour >> 8;
		terms[PINHOLE_FRACTION * stride + x] = colour;
		terms[PINHOLE_KEEP * stride + x] = ~(weight >> 8);
	}
}

static void quantise_422(u8 *terms, size_t stride, const u8 *pixels,
			 const struct pinhole_converter *converter, const u8 offsets[3], size_t n)
{
	u16 luma[2], chroma[2][2], weights[2], sum, weight;
	unsigned int i;

	for (; n; n--, terms += 4, pixels += 8) {
		premultiply((u16 *[]) { luma, chroma[0], chroma[1], weights }, pixels,
			    converter, 2);
		halve_sums(&weight, weights, weights, 1);
		for (i = 0; i < 2; i++) {
			quantise(terms + offsets[0] + 2 * i, stride, &luma[i], &weights[i], 1);
			halve_sums(&sum, chroma[i], chroma[i], 1);
			quantise(terms + offsets[1 + i], stride, &sum, &weight, 1);
		}
	}
}

static void match(u8 *misses, const u8 *video, const struct pinhole_key *key, size_t n)
{
	u32 tolerance = key->tolerance, step = key->step, i;
	size_t x;

	for (i = 0; i < step; i++) {
		u32 least = key->values[i] - tolerance, pixels = key->pixels[i];

		for (x = 0; x < n; x++)
			if (video[x * step + i] - least > 2 * tolerance)
				misses[x] |= pixels;
	}
}

static void interleave(u8 *to, const u8 *even, const u8 *odd, size_t n)
{
	size_t x;

	for (x = 0; x < n; x++) {
		to[2 * x] = even[x];
		to[2 * x + 1] = odd[x];
	}
}

static void deinterleave(u8 *even, u8 *odd, const u8 *from, size_t n)
{
	size_t x;

	for (x = 0; x < n; x++) {
		even[x] = from[2 * x];
		odd[x] = from[2 * x + 1];
	}
}

static void filter_down(u8 *to, const u8 *from, size_t stride, const u16 *weights, u32 taps,
			size_t n)
{
	size_t x;
	u32 tap;

	for (x = 0; x < n; x++) {
		u32 sum = 1 << (PINHOLE_DOWN_BITS - 1);

		for (tap = 0; tap < taps; tap++)
			sum += weights[tap] * from[tap * stride + x];
		to[x] = sum >> PINHOLE_DOWN_BITS;
	}
}

static void filter_across(u8 *to, const u8 *from, const struct pinhole_across *filter, size_t start)
{
	size_t length = filter->length, x;
	u32 groups = filter->groups, group;

	for (x = start; x < length; x++) {
		const u32 *weights = filter->weights + x;
		const u8 *taps = from + filter->first[x];
		u32 sum = 1 << (PINHOLE_ACROSS_BITS - 1);

		for (group = 0; group < groups; group++) {
			sum += taps[0] * (weights[0] & 0xffff) + taps[2] * (weights[0] >> 16) +
			       taps[1] * (weights[length] & 0xffff) +
			       taps[3] * (weights[length] >> 16);
			taps += PINHOLE_GROUP_TAPS;
			weights += 2 * length;
		}
		to[x] = sum >> PINHOLE_ACROSS_BITS;
	}
}

static void convert(u8 *const rows[3], const struct pinhole_matrix *matrix, size_t n)
{
	unsigned int i;
	size_t x;

	for (x = 0; x < n; x++) {
		s32 a = rows[0][x], b = rows[1][x], c = rows[2][x];

		for (i = 0; i < 3; i++) {
			s32 sum = apply(matrix, i, a, b, c) >> PINHOLE_MATRIX_SUM_BITS;

			rows[i][x] = sum < 0 ? 0 : sum > 255 ? 255 : sum;
		}
	}
}

static void halve(u8 *to, const u8 *upper, const u8 *lower, size_t n)
{
	size_t x;

	for (x = 0; x < n; x++, upper += 2, lower += 2)
		to[x] = (upper[0] + upper[1] + lower[0] + lower[1] + 2) / 4;
}

const struct pinhole_rows pinhole_rows_portable = {
	.name = "portable",
	.mix = mix,
	.premultiply = premultiply,
	.halve_sums = halve_sums,
	.quantise = quantise,
	.quantise_422 = quantise_422,
	.match = match,
	.interleave = interleave,
	.deinterleave = deinterleave,
	.filter_down = filter_down,
	.filter_across = filter_across,
	.convert = convert,
	.halve = halve,
};
