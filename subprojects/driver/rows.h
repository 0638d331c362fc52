/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The loops that touch every pixel. rows-portable.c defines what each does, and
 * rows-vector.h does the same, bit for bit, with a processor's vectors. They use
 * nothing of the kernel but its types, so the tests also build them for user space.
 *
 * No row needs to be aligned, and none is touched beyond its count.
 */
#ifndef PINHOLE_ROWS_H
#define PINHOLE_ROWS_H

#include <linux/types.h>

/* Fractional bits: of a matrix's factors, and of its sums. */
#define PINHOLE_MATRIX_BITS		13
#define PINHOLE_MATRIX_SUM_BITS		4
/* The same for a converter, whose factors are less than 1. */
#define PINHOLE_CONVERTER_BITS		15
#define PINHOLE_CONVERTER_SUM_BITS	6
/* Fractional bits of the weights of the two filters. */
#define PINHOLE_DOWN_BITS		8
#define PINHOLE_ACROSS_BITS		14
/* A filter across a row reads this many samples at a time. */
#define PINHOLE_GROUP_TAPS		4

/**
 * struct pinhole_matrix - a conversion between colour spaces, in fixed point
 * @factors: of each source component in each result
 * @bias: added to each result, rounding included
 */
struct pinhole_matrix {
	s16 factors[3][3];
	s16 bias[3];
};

/**
 * struct pinhole_converter - how a pixel of the framebuffer becomes video
 * @matrix: from R, G, B to the video's components
 * @hole_blue_green: those two bytes of the pixels that do not show
 * @hole_red: and their red, or a value that none has
 * @alpha_xor: applied to a pixel's alpha first
 * @alpha_or: and then this
 * @alpha_scale: and then it is multiplied by this
 */
struct pinhole_converter {
	struct pinhole_matrix matrix;
	u16 hole_blue_green;
	u16 hole_red;
	u16 alpha_xor;
	u16 alpha_or;
	u16 alpha_scale;
};

/**
 * struct pinhole_key - a colour to look for in one plane
 * @step: the bytes of a block, from 1 to 4
 * @tolerance: how far a byte may be from its value
 * @values: for each of those bytes
 * @pixels: and a mask of the block's pixels that it belongs to
 */
struct pinhole_key {
	u8 step;
	u8 tolerance;
	u8 values[4];
	u8 pixels[4];
};

/**
 * struct pinhole_across - a filter along a row
 * @length: the samples that it makes
 * @groups: of taps, for each
 * @first: for each, the first source sample
 * @weights: for each group, a row with those of taps 0 and 2, and a row with those
 *	of taps 1 and 3. The first of each pair is in the low half.
 */
struct pinhole_across {
	u32 length;
	u32 groups;
	u16 *first;
	u32 *weights;
};

/* What the OSD has for each byte of the video is in three rows. */
enum { PINHOLE_COLOUR, PINHOLE_FRACTION, PINHOLE_KEEP, PINHOLE_TERMS };

/**
 * struct pinhole_rows - one processor's loops; @n counts results
 * @name: of its instructions
 * @mix: makes @video into colour + fraction / 256 + @video * keep / 255, rounded down.
 *	Those three rows are @stride bytes apart.
 * @premultiply: converts pixels of bytes B, G, R, A to three components times their
 *	weight, and to that weight. All four have 8 fractional bits.
 * @halve_sums: the mean of each two columns of two rows of those
 * @quantise: makes a component and its weight into what @mix takes
 * @quantise_422: the last three in one pass, for a format that packs two pixels into
 *	four bytes. It makes @n such blocks, with the first Y, Cb and Cr at @offsets.
 * @match: adds to each block's @misses the pixels that are not of the key's colour
 * @interleave: makes @n pairs of bytes
 * @deinterleave: takes them apart
 * @filter_down: a weighted sum of @taps rows
 * @filter_across: makes the samples of a row from @start on
 * @convert: applies a matrix in place
 * @halve: as @halve_sums, for bytes
 */
struct pinhole_rows {
	const char *name;
	void (*mix)(u8 *video, const u8 *terms, size_t stride, size_t n);
	void (*premultiply)(u16 *const to[4], const u8 *pixels,
			    const struct pinhole_converter *converter, size_t n);
	void (*halve_sums)(u16 *to, const u16 *upper, const u16 *lower, size_t n);
	void (*quantise)(u8 *terms, size_t stride, const u16 *sums, const u16 *weights, size_t n);
	void (*quantise_422)(u8 *terms, size_t stride, const u8 *pixels,
			     const struct pinhole_converter *converter, const u8 offsets[3],
			     size_t n);
	void (*match)(u8 *misses, const u8 *video, const struct pinhole_key *key, size_t n);
	void (*interleave)(u8 *to, const u8 *even, const u8 *odd, size_t n);
	void (*deinterleave)(u8 *even, u8 *odd, const u8 *from, size_t n);
	void (*filter_down)(u8 *to, const u8 *from, size_t stride, const u16 *weights, u32 taps,
			    size_t n);
	void (*filter_across)(u8 *to, const u8 *from, const struct pinhole_across *filter,
			      size_t start);
	void (*convert)(u8 *const rows[3], const struct pinhole_matrix *matrix, size_t n);
	void (*halve)(u8 *to, const u8 *upper, const u8 *lower, size_t n);
};

extern const struct pinhole_rows pinhole_rows_portable;
extern const struct pinhole_rows pinhole_rows_sse2;
extern const struct pinhole_rows pinhole_rows_avx2;
extern const struct pinhole_rows pinhole_rows_neon;

/* How much of @pixel shows, from 0 to 255 * 255. */
static inline u32 pinhole_weigh(const struct pinhole_converter *converter, const u8 *pixel)
{
	if ((pixel[0] | pixel[1] << 8) == converter->hole_blue_green &&
	    pixel[2] == converter->hole_red)
		return 0;
	return ((pixel[3] ^ converter->alpha_xor) | converter->alpha_or) * converter->alpha_scale;
}

#endif
