/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The loops of rows-portable.c for any processor that has simd.h. Each leaves what is
 * less than a vector to its portable twin. Settings are copied first, since the compiler
 * would otherwise read them again after each store.
 */
#ifndef PINHOLE_ROWS_VECTOR_H
#define PINHOLE_ROWS_VECTOR_H

#include "rows.h"
#include "simd.h"

#define BYTES	SIMD_BYTES
#define HALVES	(SIMD_BYTES / 2)
#define WORDS	(SIMD_BYTES / 4)

static __always_inline v16 load16(const void *from)
{
	return (v16)load(from);
}

static __always_inline v16 splat(u16 value)
{
	return (v16) {} + value;
}

static __always_inline v16 add_kept(v16 fraction, v16 kept)
{
	return fraction + kept + (kept >> 8);
}

static void mix(u8 *video, const u8 *terms, size_t stride, size_t n)
{
	const u8 *fractions = terms + PINHOLE_FRACTION * stride;
	const u8 *keep = terms + PINHOLE_KEEP * stride;
	size_t x;

	for (x = 0; x < n / BYTES * BYTES; x += BYTES) {
		v16 old = load16(video + x), parts = load16(keep + x), rest = load16(fractions + x);
		v16 even = add_kept(rest & 255, (old & 255) * (parts & 255));
		v16 odd = add_kept(rest >> 8, (old >> 8) * (parts >> 8));

		store(video + x, (v8)(even >> 8 | (odd & 0xff00)) + load(terms + x));
	}
	pinhole_rows_portable.mix(video + x, terms + x, stride, n - x);
}

struct matrix_row {
	vs16 a, b, c, bias;
};

static __always_inline struct matrix_row spread(const struct pinhole_matrix *matrix, size_t row)
{
	const s16 *factors = matrix->factors[row];

	return (struct matrix_row) { (vs16)splat(factors[0]), (vs16)splat(factors[1]),
				     (vs16)splat(factors[2]), (vs16)splat(matrix->bias[row]) };
}

/* The components are bytes, shifted left by 7. */
static __always_inline vs16 apply(const struct matrix_row *row, v16 a, v16 b, v16 c)
{
	return multiply_high_signed((vs16)a, row->a) + multiply_high_signed((vs16)b, row->b) +
	       multiply_high_signed((vs16)c, row->c) + row->bias;
}

struct vector_converter {
	struct matrix_row rows[3];
	v16 hole_blue_green, hole_red, alpha_xor, alpha_or, alpha_scale;
};

/* With @swap, the second and the third component change places. */
static __always_inline struct vector_converter spread_converter(const struct pinhole_converter *c,
								size_t swap)
{
	return (struct vector_converter) {
		{ spread(&c->matrix, 0), spread(&c->matrix, 1 + swap),
		  spread(&c->matrix, 2 - swap) },
		splat(c->hole_blue_green), splat(c->hole_red), splat(c->alpha_xor),
		splat(c->alpha_or), splat(c->alpha_scale),
	};
}

static __always_inline v16 weigh(vs16 sum, v16 weight)
{
	v16 colour = (v16)minimum(sum, (vs16)splat(255 << PINHOLE_CONVERTER_SUM_BITS));

	return multiply_high(colour << 2, weight);
}

static __always_inline void premultiply_vector(v16 to[4], const u8 *pixels,
					       const struct vector_converter *c)
{
	v16 blue_green, red_alpha, r, g, b, hole, weight;

	unzip(&blue_green, &red_alpha, load16(pixels), load16(pixels + BYTES));
	r = red_alpha & 255;
	g = blue_green >> 8 << 7;
	b = (blue_green & 255) << 7;
	hole = (v16)(blue_green == c->hole_blue_green) & (v16)(r == c->hole_red);
	weight = ((red_alpha >> 8 ^ c->alpha_xor) | c->alpha_or) * c->alpha_scale & ~hole;

	to[3] = weight + (weight >> 8);
	weight = to[3] + (to[3] >> 8);
	to[0] = weigh(apply(&c->rows[0], r << 7, g, b), weight);
	to[1] = weigh(apply(&c->rows[1], r << 7, g, b), weight);
	to[2] = weigh(apply(&c->rows[2], r << 7, g, b), weight);
}

static void premultiply(u16 *const to[4], const u8 *pixels,
			const struct pinhole_converter *converter, size_t n)
{
	const struct vector_converter c = spread_converter(converter, 0);
	u16 *at[4] = { to[0], to[1], to[2], to[3] };
	v16 sums[4];
	size_t x;

	for (x = 0; x < n / HALVES * HALVES; x += HALVES) {
		premultiply_vector(sums, pixels + 4 * x, &c);
		store(at[0] + x, (v8)sums[0]);
		store(at[1] + x, (v8)sums[1]);
		store(at[2] + x, (v8)sums[2]);
		store(at[3] + x, (v8)sums[3]);
	}
	pinhole_rows_portable.premultiply((u16 *[]) { at[0] + x, at[1] + x, at[2] + x, at[3] + x },
					  pixels + 4 * x, converter, n - x);
}

static __always_inline v32 sum_quarters(const u16 *upper, const u16 *lower)
{
	v32 pairs = (v32)((load16(upper) >> 1) + (load16(lower) >> 1));

	return ((pairs & 0xffff) + (pairs >> 16)) >> 2;
}

static void halve_sums(u16 *to, const u16 *upper, const u16 *lower, size_t n)
{
	size_t x;

	for (x = 0; x < n / HALVES * HALVES; x += HALVES, upper += BYTES, lower += BYTES)
		store(to + x, (v8)(narrow32(sum_quarters(upper, lower),
					    sum_quarters(upper + HALVES, lower + HALVES)) << 1));
	pinhole_rows_portable.halve_sums(to + x, upper, lower, n - x);
}

static __always_inline v16 adjust_colour(v16 sum, v16 weight)
{
	return sum + 192 - ((weight & 255) >> 1);
}

static void quantise(u8 *terms, size_t stride, const u16 *sums, const u16 *weights, size_t n)
{
	u8 *fractions = terms + PINHOLE_FRACTION * stride, *keep = terms + PINHOLE_KEEP * stride;
	size_t x;

	for (x = 0; x < n / BYTES * BYTES; x += BYTES) {
		v16 left = load16(weights + x) + 128, right = load16(weights + x + HALVES) + 128;
		v16 first = adjust_colour(load16(sums + x), left);
		v16 second = adjust_colour(load16(sums + x + HALVES), right);

		store(terms + x, narrow16(first >> 8, second >> 8));
		store(fractions + x, narrow16(first & 255, second & 255));
		store(keep + x, ~narrow16(left >> 8, right >> 8));
	}
	pinhole_rows_portable.quantise(terms + x, stride, sums + x, weights + x, n - x);
}

/* Each lane of @even becomes an even byte of the three rows, and each of @odd an odd one. */
static __always_inline void store_terms(u8 *terms, size_t stride, v16 even, v16 even_weight,
					v16 odd, v16 odd_weight)
{
	even_weight += 128;
	odd_weight += 128;
	even = adjust_colour(even, even_weight);
	odd = adjust_colour(odd, odd_weight);
	store(terms, (v8)(even >> 8 | (odd & 0xff00)));
	store(terms + PINHOLE_FRACTION * stride, (v8)((even & 255) | odd << 8));
	store(terms + PINHOLE_KEEP * stride, ~(v8)(even_weight >> 8 | (odd_weight & 0xff00)));
}

/* The mean of each two lanes: of @even in the even lanes, and of @odd in the odd ones. */
static __always_inline v16 halve_into_pairs(v16 even, v16 odd)
{
	v32 low = multiply_pairs(even >> 1, splat(1)), high = multiply_pairs(odd >> 1, splat(1));

	return (v16)(low | high << 16) & 0xfffe;
}

static __always_inline void quantise_pairs(u8 *terms, size_t stride, const u8 *pixels,
					   const struct vector_converter *c, size_t luma_offset,
					   size_t bytes)
{
	v16 sums[4], chroma, weight;
	size_t x;

	for (x = 0; x < bytes; x += BYTES) {
		premultiply_vector(sums, pixels + 2 * x, c);
		chroma = halve_into_pairs(sums[1], sums[2]);
		weight = halve_into_pairs(sums[3], sums[3]);
		if (luma_offset)
			store_terms(terms + x, stride, chroma, weight, sums[0], sums[3]);
		else
			store_terms(terms + x, stride, sums[0], sums[3], chroma, weight);
	}
}

static void quantise_422(u8 *terms, size_t stride, const u8 *pixels,
			 const struct pinhole_converter *converter, const u8 offsets[3], size_t n)
{
	const struct vector_converter c = spread_converter(converter, offsets[1] > offsets[2]);
	size_t bytes = n / WORDS * BYTES;

	/* With a constant there is no choice inside the loop. */
	if (offsets[0])
		quantise_pairs(terms, stride, pixels, &c, 1, bytes);
	else
		quantise_pairs(terms, stride, pixels, &c, 0, bytes);
	pinhole_rows_portable.quantise_422(terms + bytes, stride, pixels + 2 * bytes, converter,
					   offsets, n % WORDS);
}

struct vector_key {
	v8 values, pixels, tolerance;
};

static __always_inline v8 miss_bytes(const u8 *video, const struct vector_key *key)
{
	v8 bytes = load(video);
	v8 distance = subtract_bytes(bytes, key->values) | subtract_bytes(key->values, bytes);

	return ~(v8)(subtract_bytes(distance, key->tolerance) == 0) & key->pixels;
}

/* Joins each two neighbouring bytes. */
static __always_inline v8 join(v8 left, v8 right)
{
	return narrow16(((v16)left | (v16)left >> 8) & 255, ((v16)right | (v16)right >> 8) & 255);
}

static __always_inline v8 miss_pairs(const u8 *video, const struct vector_key *key)
{
	return join(miss_bytes(video, key), miss_bytes(video + BYTES, key));
}

static __always_inline v8 repeat(const u8 *bytes, u32 step)
{
	u32 word = bytes[0] | bytes[1 % step] << 8 | bytes[2 % step] << 16 |
		   (u32)bytes[3 % step] << 24;

	return (v8)((v32) {} + word);
}

static void match(u8 *misses, const u8 *video, const struct pinhole_key *key, size_t n)
{
	const u32 step = key->step;
	const struct vector_key k = { repeat(key->values, step), repeat(key->pixels, step),
				      repeat(&key->tolerance, 1) };
	size_t x;

	for (x = 0; step != 3 && x < n / BYTES * BYTES; x += BYTES, video += step * BYTES) {
		v8 found = step == 1 ? miss_bytes(video, &k) : miss_pairs(video, &k);

		if (step == 4)
			found = join(found, miss_pairs(video + 2 * BYTES, &k));
		store(misses + x, load(misses + x) | found);
	}
	pinhole_rows_portable.match(misses + x, video, key, n - x);
}

static __always_inline v8 pair(const u8 *even, const u8 *odd)
{
	return (v8)(load_widened(even) | load_widened(odd) << 8);
}

static void interleave(u8 *to, const u8 *even, const u8 *odd, size_t n)
{
	size_t x;

	for (x = 0; x < n / BYTES * BYTES; x += BYTES) {
		store(to + 2 * x, pair(even + x, odd + x));
		store(to + 2 * x + BYTES, pair(even + x + HALVES, odd + x + HALVES));
	}
	pinhole_rows_portable.interleave(to + 2 * x, even + x, odd + x, n - x);
}

static void deinterleave(u8 *even, u8 *odd, const u8 *from, size_t n)
{
	size_t x;

	for (x = 0; x < n / BYTES * BYTES; x += BYTES) {
		v16 left = load16(from + 2 * x), right = load16(from + 2 * x + BYTES);

		store(even + x, narrow16(left & 255, right & 255));
		store(odd + x, narrow16(left >> 8, right >> 8));
	}
	pinhole_rows_portable.deinterleave(even + x, odd + x, from + 2 * x, n - x);
}

static void filter_down(u8 *to, const u8 *from, size_t stride, const u16 *weights, u32 taps,
			size_t n)
{
	size_t x;
	u32 tap;

	for (x = 0; x < n / BYTES * BYTES; x += BYTES) {
		v16 left = splat(1 << (PINHOLE_DOWN_BITS - 1)), right = left;
		const u8 *row = from + x;

		for (tap = 0; tap < taps; tap++, row += stride) {
			left += load_widened(row) * weights[tap];
			right += load_widened(row + HALVES) * weights[tap];
		}
		store(to + x, narrow16(left >> PINHOLE_DOWN_BITS, right >> PINHOLE_DOWN_BITS));
	}
	pinhole_rows_portable.filter_down(to + x, from + x, stride, weights, taps, n - x);
}

static __always_inline v16 gather(const u8 *from, const u16 *first)
{
	return (v16)(v32) {
		load_word(from + first[0]), load_word(from + first[1]),
		load_word(from + first[2]), load_word(from + first[3]),
#if WORDS == 8
		load_word(from + first[4]), load_word(from + first[5]),
		load_word(from + first[6]), load_word(from + first[7]),
#endif
	};
}

static __always_inline v32 filter_words(const u8 *from, const struct pinhole_across *filter,
					u32 groups, size_t x)
{
	v32 sum = (v32) {} + (1 << (PINHOLE_ACROSS_BITS - 1));
	const u32 *weights = filter->weights + x;

	for (; groups; groups--, from += PINHOLE_GROUP_TAPS, weights += 2 * filter->length) {
		v16 taps = gather(from, filter->first + x);

		sum += multiply_pairs(taps & 255, load16(weights)) +
		       multiply_pairs(taps >> 8, load16(weights + filter->length));
	}
	return sum >> PINHOLE_ACROSS_BITS;
}

static __always_inline v16 filter_halves(const u8 *from, const struct pinhole_across *filter,
					 u32 groups, size_t x)
{
	return narrow32(filter_words(from, filter, groups, x),
			filter_words(from, filter, groups, x + WORDS));
}

static void filter_across(u8 *to, const u8 *from, const struct pinhole_across *filter, size_t start)
{
	const struct pinhole_across f = *filter;
	size_t x = start;

	/* One group is enough to shrink by half, and with a constant there is no loop over them. */
	for (; f.groups == 1 && x + BYTES <= f.length; x += BYTES)
		store(to + x, narrow16(filter_halves(from, &f, 1, x),
				       filter_halves(from, &f, 1, x + HALVES)));
	for (; x + BYTES <= f.length; x += BYTES)
		store(to + x, narrow16(filter_halves(from, &f, f.groups, x),
				       filter_halves(from, &f, f.groups, x + HALVES)));
	pinhole_rows_portable.filter_across(to, from, filter, x);
}

static __always_inline v8 convert_row(const struct matrix_row *row, const v16 c[6])
{
	return narrow16((v16)(apply(row, c[0], c[1], c[2]) >> PINHOLE_MATRIX_SUM_BITS),
			(v16)(apply(row, c[3], c[4], c[5]) >> PINHOLE_MATRIX_SUM_BITS));
}

static void convert(u8 *const rows[3], const struct pinhole_matrix *matrix, size_t n)
{
	const struct matrix_row first = spread(matrix, 0), second = spread(matrix, 1),
				third = spread(matrix, 2);
	u8 *a = rows[0], *b = rows[1], *c = rows[2];
	size_t x;

	for (x = 0; x < n / BYTES * BYTES; x += BYTES) {
		const v16 old[] = {
			load_widened(a + x) << 7, load_widened(b + x) << 7,
			load_widened(c + x) << 7, load_widened(a + x + HALVES) << 7,
			load_widened(b + x + HALVES) << 7, load_widened(c + x + HALVES) << 7,
		};

		store(a + x, convert_row(&first, old));
		store(b + x, convert_row(&second, old));
		store(c + x, convert_row(&third, old));
	}
	pinhole_rows_portable.convert((u8 *[]) { a + x, b + x, c + x }, matrix, n - x);
}

static __always_inline v16 mean_of_four(const u8 *upper, const u8 *lower)
{
	v16 a = load16(upper), b = load16(lower);

	return ((a & 255) + (a >> 8) + (b & 255) + (b >> 8) + 2) >> 2;
}

static void halve(u8 *to, const u8 *upper, const u8 *lower, size_t n)
{
	size_t x;

	for (x = 0; x < n / BYTES * BYTES; x += BYTES, upper += 2 * BYTES, lower += 2 * BYTES)
		store(to + x, narrow16(mean_of_four(upper, lower),
				       mean_of_four(upper + BYTES, lower + BYTES)));
	pinhole_rows_portable.halve(to + x, upper, lower, n - x);
}

#define VECTOR_ROWS(instructions) { \
	.name = (instructions), .mix = mix, .premultiply = premultiply, .halve_sums = halve_sums, \
	.quantise = quantise, .quantise_422 = quantise_422, .match = match, \
	.interleave = interleave, .deinterleave = deinterleave, .filter_down = filter_down, \
	.filter_across = filter_across, .convert = convert, .halve = halve }

#endif
