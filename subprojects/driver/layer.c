// SPDX-License-Identifier: GPL-2.0
/* Converts what has changed in the framebuffer into the layer. */

#include <linux/math64.h>
#include <linux/slab.h>

#include "compat.h"
#include "image.h"
#include "layer.h"

#define RGB_MASK	0xffffff
/* Fractional bits: of the matrix, and of the colours that it is applied to. */
#define MATRIX_BITS	14
#define COLOUR_BITS	4

static void set_matrix_row(s32 row[3], s32 r, s32 g, s32 b, s32 divisor, s32 range)
{
	s64 scale = range << MATRIX_BITS;

	row[0] = div_s64(r * scale, divisor * 255);
	row[1] = div_s64(g * scale, divisor * 255);
	row[2] = div_s64(b * scale, divisor * 255);
}

static s32 bias_for(s32 offset)
{
	return (2 * offset + 1) << (MATRIX_BITS + COLOUR_BITS - 1);
}

static void choose_matrix(struct pinhole_converter *to, const struct pinhole_mode *mode)
{
	bool limited = pinhole_mode_is_limited_range(mode);
	s32 luma_range = limited ? 219 : 255;
	s32 chroma_range = limited ? 224 : 255;
	s32 kr, kg, kb;

	to->bias[0] = bias_for(limited ? 16 : 0);
	if (mode->format->encoding == PINHOLE_RGB) {
		set_matrix_row(to->matrix[0], 1, 0, 0, 1, luma_range);
		set_matrix_row(to->matrix[1], 0, 1, 0, 1, luma_range);
		set_matrix_row(to->matrix[2], 0, 0, 1, 1, luma_range);
		to->bias[1] = to->bias[0];
		to->bias[2] = to->bias[0];
		return;
	}

	pinhole_mode_luma_coefficients(mode, &kr, &kb);
	kg = 10000 - kr - kb;
	set_matrix_row(to->matrix[0], kr, kg, kb, 10000, luma_range);
	set_matrix_row(to->matrix[1], -kr, -kg, kr + kg, 2 * (kr + kg), chroma_range);
	set_matrix_row(to->matrix[2], kg + kb, -kg, -kb, 2 * (kg + kb), chroma_range);
	/* A hair less, so that the 255.5 of pure blue or red in full range rounds down. */
	to->bias[1] = bias_for(128) - 1;
	to->bias[2] = bias_for(128) - 1;
}

/* One component of a colour whose @r, @g and @b have @bits fractional bits. */
static __always_inline u8 convert(const struct pinhole_converter *to, unsigned int component,
				  s32 r, s32 g, s32 b, unsigned int bits)
{
	const s32 *row = to->matrix[component];
	s32 sum = (row[0] * r + row[1] * g + row[2] * b) * (1 << (COLOUR_BITS - bits));

	return (sum + to->bias[component]) >> (MATRIX_BITS + COLOUR_BITS);
}

static __always_inline u8 convert_pixel(const struct pinhole_converter *to, unsigned int component,
					u32 pixel)
{
	return convert(to, component, pixel >> 16 & 0xff, pixel >> 8 & 0xff, pixel & 0xff, 0);
}

/* How much of @pixel shows, from 0 to 255 * 255. */
static __always_inline u32 weigh(const struct pinhole_converter *to, u32 pixel)
{
	if ((pixel & RGB_MASK) == to->hole)
		return 0;
	return ((pixel >> 24 ^ to->alpha_xor) | to->alpha_or) * to->alpha_scale;
}

/* Read once, since user space may be drawing. */
static __always_inline u32 pixel_at(const __le32 *row, u32 column)
{
	return le32_to_cpu(READ_ONCE(row[column]));
}

/* The framebuffer's row over the video's row @y, or NULL if there is none. */
static const __le32 *screen_row(const struct pinhole_layer *layer, u32 y)
{
	const struct pinhole_fb *fb = layer->fb;
	u32 row = y + layer->settings.top;

	return row < fb->height ? fb->pixels + (fb->top + row) * fb->width : NULL;
}

/*
 * Converts block @x of @band, of which only the pixels in the mask @shown count.
 * Each adds to the chroma as much as it weighs.
 */
void pinhole_layer_sample(const struct pinhole_layer *layer, u32 band, u32 x, unsigned int shown,
			  struct pinhole_block *block)
{
	const struct pinhole_format *format = layer->mode->format;
	const struct pinhole_converter *to = &layer->converter;
	u32 r = 0, g = 0, b = 0, total = 0;
	unsigned int across, down, i = 0;

	for (down = 0; down < format->vsub; down++) {
		const __le32 *row = screen_row(layer, band * format->vsub + down);

		for (across = 0; across < format->hsub; across++, i++) {
			u32 column = x * format->hsub + across + layer->settings.left;
			u32 pixel = 0, weight = 0;

			if (row && column < layer->fb->width && shown & BIT(i)) {
				pixel = pixel_at(row, column);
				weight = weigh(to, pixel);
			}
			block->luma[i] = convert_pixel(to, PINHOLE_Y, pixel);
			block->luma_weight[i] = pinhole_div255(weight);
			r += weight * (pixel >> 16 & 0xff);
			g += weight * (pixel >> 8 & 0xff);
			b += weight * (pixel & 0xff);
			total += weight;
		}
	}

	if (total) {
		r = (r << COLOUR_BITS) / total;
		g = (g << COLOUR_BITS) / total;
		b = (b << COLOUR_BITS) / total;
	}
	block->cb = convert(to, PINHOLE_CB, r, g, b, COLOUR_BITS);
	block->cr = convert(to, PINHOLE_CR, r, g, b, COLOUR_BITS);
	block->chroma_weight = pinhole_div255(total / (format->hsub * format->vsub));
}

/*
 * The same, quickly, for the usual block: one whose @pixels all weigh the same.
 * Returns false for any other.
 */
static __always_inline bool sample_even(const struct pinhole_converter *to, const u32 pixels[],
					unsigned int count, struct pinhole_block *block)
{
	u32 weight = weigh(to, pixels[0]);
	u32 r = 0, g = 0, b = 0;
	unsigned int i;

	block->chroma_weight = pinhole_div255(weight);
#pragma GCC unroll 4
	for (i = 0; i < count; i++) {
		if (i && weigh(to, pixels[i]) != weight)
			return false;
		block->luma[i] = convert_pixel(to, PINHOLE_Y, pixels[i]);
		block->luma_weight[i] = block->chroma_weight;
		r += pixels[i] >> 16 & 0xff;
		g += pixels[i] >> 8 & 0xff;
		b += pixels[i] & 0xff;
	}
	/* A sum of 2 or 4 is their mean with 1 or 2 fractional bits. */
	block->cb = convert(to, PINHOLE_CB, r, g, b, count / 2);
	block->cr = convert(to, PINHOLE_CR, r, g, b, count / 2);
	return true;
}

static __always_inline void store_block(const struct pinhole_band *colours,
					const struct pinhole_band *weights, size_t x,
					const struct pinhole_block *block, unsigned int hsub,
					unsigned int vsub)
{
	size_t at = x * colours->chroma_step;
	unsigned int i;

#pragma GCC unroll 4
	for (i = 0; i < hsub * vsub; i++) {
		*pinhole_luma_at(colours, x, i, hsub) = block->luma[i];
		*pinhole_luma_at(weights, x, i, hsub) = block->luma_weight[i];
	}
	if (hsub == 1 && !colours->chroma_step)
		return;
	colours->cb[at] = block->cb;
	colours->cr[at] = block->cr;
	weights->cb[at] = block->chroma_weight;
	weights->cr[at] = block->chroma_weight;
	if (hsub == 1 && colours->alpha) {
		colours->alpha[at] = 255;
		weights->alpha[at] = block->chroma_weight;
	}
}

static __always_inline void convert_blocks(struct pinhole_layer *layer, const __le32 *const rows[],
					   u32 band, unsigned int hsub, unsigned int vsub)
{
	/* Local copies, which the compiler need not read again after each byte stored. */
	const struct pinhole_band colours = pinhole_band_at(layer->mode, layer->colours, band);
	const struct pinhole_band weights = pinhole_band_at(layer->mode, layer->weights, band);
	const struct pinhole_converter to = layer->converter;
	u32 inner_columns = rows[0] && rows[vsub - 1] ? layer->fb->width - (hsub - 1) : 0;
	size_t x = layer->spans[band].start, end = layer->spans[band].end;
	u32 column = x * hsub + layer->settings.left;

	for (; x < end; x++, column += hsub) {
		struct pinhole_block even, uneven;
		u32 pixels[PINHOLE_BLOCK_PIXELS];
		unsigned int i;

		if (column < inner_columns) {
#pragma GCC unroll 4
			for (i = 0; i < hsub * vsub; i++)
				pixels[i] = pixel_at(rows[i / hsub], column + i % hsub);
			if (sample_even(&to, pixels, hsub * vsub, &even)) {
				store_block(&colours, &weights, x, &even, hsub, vsub);
				continue;
			}
		}
		pinhole_layer_sample(layer, band, x, ~0U, &uneven);
		store_block(&colours, &weights, x, &uneven, hsub, vsub);
	}
}

/* Widens the range of video columns from *@start to *@end to take in what shows of @row. */
static void find_extent(const struct pinhole_layer *layer, const __le32 *row, s32 *start, s32 *end)
{
	const struct pinhole_osd_settings *settings = &layer->settings;
	const struct pinhole_converter *to = &layer->converter;
	s32 first = max(settings->left, 0);
	s32 last = min_t(s32, settings->left + layer->mode->pix.width, layer->fb->width);
	__le32 clear;

	/* What is transparent is nearly always one value, so that is weighed only once. */
	while (first < last && !weigh(to, le32_to_cpu(clear = READ_ONCE(row[first]))))
		while (++first < last && row[first] == clear)
			;
	while (first < last && !weigh(to, le32_to_cpu(clear = READ_ONCE(row[last - 1]))))
		while (first < --last && row[last - 1] == clear)
			;
	if (first >= last)
		return;
	*start = min(*start, first - settings->left);
	*end = max(*end, last - settings->left);
}

static void convert_band(struct pinhole_layer *layer, u32 index)
{
	const struct pinhole_format *format = layer->mode->format;
	s32 start = layer->mode->pix.width, end = 0;
	const __le32 *rows[2] = {};
	unsigned int i;

	for (i = 0; i < format->vsub; i++) {
		rows[i] = screen_row(layer, index * format->vsub + i);
		if (rows[i])
			find_extent(layer, rows[i], &start, &end);
	}
	end = min_t(s32, end, rounddown(layer->mode->pix.width, format->hsub));
	layer->spans[index].end = DIV_ROUND_UP(end, format->hsub);
	layer->spans[index].start = min(start, end) / format->hsub;

	/* With constants, so that the loops over a block's pixels unroll. */
	if (format->vsub == 2)
		convert_blocks(layer, rows, index, 2, 2);
	else if (format->hsub == 2)
		convert_blocks(layer, rows, index, 2, 1);
	else
		convert_blocks(layer, rows, index, 1, 1);
	cond_resched();
}

static void convert_changes(struct pinhole_layer *layer)
{
	unsigned int vsub = layer->mode->format->vsub;
	u32 converted = U32_MAX;
	unsigned long row;

	for_each_set_bit(row, layer->changed, layer->fb->height) {
		u32 y = row - layer->settings.top;

		if (y / vsub < pinhole_band_count(layer->mode) && y / vsub != converted) {
			converted = y / vsub;
			convert_band(layer, converted);
		}
	}
	bitmap_zero(layer->changed, layer->fb->height);
}

static void adopt_settings(struct pinhole_layer *layer, const struct pinhole_osd_settings *settings)
{
	struct pinhole_converter *to = &layer->converter;
	u32 flags = settings->flags;
	unsigned int i;

	layer->settings = *settings;
	to->hole = flags & V4L2_FBUF_FLAG_CHROMAKEY ? settings->key & RGB_MASK : U32_MAX;
	to->alpha_xor = flags & V4L2_FBUF_FLAG_LOCAL_INV_ALPHA ? 255 : 0;
	to->alpha_or = flags & (V4L2_FBUF_FLAG_LOCAL_ALPHA | V4L2_FBUF_FLAG_LOCAL_INV_ALPHA) ?
		       0 : 255;
	to->alpha_scale = flags & V4L2_FBUF_FLAG_GLOBAL_ALPHA ? settings->alpha : 255;
	for (i = 0; i < ARRAY_SIZE(layer->key); i++)
		layer->key[i] = convert_pixel(to, i, settings->key);

	memset(layer->spans, 0, pinhole_band_count(layer->mode) * sizeof(*layer->spans));
	bitmap_fill(layer->changed, layer->fb->height);
}

/* Brings @layer up to date with @settings and with the framebuffer, which is locked. */
void pinhole_layer_update(struct pinhole_layer *layer, const struct pinhole_osd_settings *settings)
{
	if (memcmp(&layer->settings, settings, sizeof(*settings)))
		adopt_settings(layer, settings);
	pinhole_fb_collect_changes(layer->fb, layer->changed);
	convert_changes(layer);
}

void pinhole_layer_free(struct pinhole_layer *layer)
{
	if (!layer)
		return;
	pinhole_image_put(layer->images[0]);
	pinhole_image_put(layer->images[1]);
	kvfree(layer);
}

/* @mode must stay as it is until the layer is freed. */
struct pinhole_layer *pinhole_layer_create(struct pinhole_fb *fb, const struct pinhole_mode *mode,
					   const struct pinhole_osd_settings *settings,
					   struct pinhole_budget *budget)
{
	struct pinhole_layer *layer;
	unsigned int i;

	layer = kvzalloc(struct_size(layer, spans, pinhole_band_count(mode)), GFP_KERNEL);
	if (!layer)
		return NULL;
	for (i = 0; i < ARRAY_SIZE(layer->images); i++) {
		layer->images[i] = pinhole_image_alloc(budget, &mode->pix);
		if (!layer->images[i]) {
			pinhole_layer_free(layer);
			return NULL;
		}
	}

	pinhole_image_planes(layer->images[0], layer->colours);
	pinhole_image_planes(layer->images[1], layer->weights);
	layer->mode = mode;
	layer->fb = fb;
	choose_matrix(&layer->converter, layer->mode);
	adopt_settings(layer, settings);
	return layer;
}
