// SPDX-License-Identifier: GPL-2.0

#include <linux/bits.h>
#include <linux/math64.h>
#include <linux/minmax.h>

#include "matrix.h"

#define FRACTION_BITS	16
#define ONE		((s32)BIT(FRACTION_BITS))
/* What the luma coefficients add up to. */
#define WHOLE		10000

/* How a mode codes its three components. */
struct coding {
	bool is_rgb;
	s32 kr, kg, kb;
	s32 zero[3];
	s32 range[3];
};

static struct coding describe(const struct pinhole_mode *mode)
{
	struct coding coding = { .is_rgb = mode->format->encoding == PINHOLE_RGB };
	bool limited = pinhole_mode_is_limited_range(mode);
	unsigned int i;

	pinhole_mode_luma_coefficients(mode, &coding.kr, &coding.kb);
	coding.kg = WHOLE - coding.kr - coding.kb;
	for (i = 0; i < 3; i++) {
		bool is_chroma = i > 0 && !coding.is_rgb;

		coding.zero[i] = is_chroma ? 128 : limited ? 16 : 0;
		coding.range[i] = !limited ? 255 : is_chroma ? 224 : 219;
	}
	return coding;
}

bool pinhole_matrix_is_needed(const struct pinhole_mode *from, const struct pinhole_mode *to)
{
	struct coding a = describe(from), b = describe(to);

	return a.is_rgb != b.is_rgb || a.range[0] != b.range[0] ||
	       (!a.is_rgb && (a.kr != b.kr || a.kb != b.kb));
}

static s64 ratio(s64 numerator, s32 denominator)
{
	return div_s64(numerator * ONE, denominator);
}

static void make_to_rgb(s64 m[3][3], const struct coding *c)
{
	m[0][0] = ONE;
	m[1][c->is_rgb ? 1 : 0] = ONE;
	m[2][c->is_rgb ? 2 : 0] = ONE;
	if (c->is_rgb)
		return;
	m[0][2] = ratio(2 * (WHOLE - c->kr), WHOLE);
	m[1][1] = -ratio(2 * c->kb * (WHOLE - c->kb), WHOLE * c->kg);
	m[1][2] = -ratio(2 * c->kr * (WHOLE - c->kr), WHOLE * c->kg);
	m[2][1] = ratio(2 * (WHOLE - c->kb), WHOLE);
}

static void make_from_rgb(s64 m[3][3], const struct coding *c)
{
	const s32 luma[3] = { c->kr, c->kg, c->kb };
	unsigned int i;

	for (i = 0; i < 3; i++) {
		if (c->is_rgb) {
			m[i][i] = ONE;
			continue;
		}
		m[0][i] = ratio(luma[i], WHOLE);
		m[1][i] = ratio((i == 2 ? WHOLE : 0) - luma[i], 2 * (WHOLE - c->kb));
		m[2][i] = ratio((i == 0 ? WHOLE : 0) - luma[i], 2 * (WHOLE - c->kr));
	}
}

/* @value has FRACTION_BITS, and the result @bits. */
static s16 round_to(s64 value, unsigned int bits)
{
	return min_t(s64, (value * (1 << bits) + ONE / 2) >> FRACTION_BITS, S16_MAX);
}

static void fill(struct pinhole_matrix *matrix, const struct coding *source,
		 const struct coding *result, unsigned int bits, unsigned int sum_bits)
{
	s64 to_rgb[3][3] = {}, from_rgb[3][3] = {};
	unsigned int row, column, i;

	make_to_rgb(to_rgb, source);
	make_from_rgb(from_rgb, result);
	for (row = 0; row < 3; row++) {
		s64 bias = result->zero[row] * ONE;

		for (column = 0; column < 3; column++) {
			s64 sum = 0;

			for (i = 0; i < 3; i++)
				sum += from_rgb[row][i] * to_rgb[i][column];
			sum = div_s64(sum * result->range[row], source->range[column] * ONE);
			matrix->factors[row][column] = round_to(sum, bits);
			bias -= sum * source->zero[column];
		}
		/* The loops round each of the three products down. */
		matrix->bias[row] = round_to(bias, sum_bits) + 1;
	}
}

void pinhole_matrix_init(struct pinhole_matrix *matrix, const struct pinhole_mode *from,
			 const struct pinhole_mode *to)
{
	struct coding source = describe(from), result = describe(to);
	unsigned int row;

	fill(matrix, &source, &result, PINHOLE_MATRIX_BITS, PINHOLE_MATRIX_SUM_BITS);
	for (row = 0; row < 3; row++)
		matrix->bias[row] += BIT(PINHOLE_MATRIX_SUM_BITS - 1);
}

/* For a struct pinhole_converter, whose results are rounded later. */
void pinhole_matrix_init_for_osd(struct pinhole_matrix *matrix, const struct pinhole_mode *to)
{
	struct coding source = { .is_rgb = true, .range = { 255, 255, 255 } };
	struct coding result = describe(to);

	fill(matrix, &source, &result, PINHOLE_CONVERTER_BITS, PINHOLE_CONVERTER_SUM_BITS);
}

u8 pinhole_black_level(const struct pinhole_mode *mode, unsigned int component)
{
	return component == PINHOLE_ALPHA ? 255 : describe(mode).zero[component];
}
