// SPDX-License-Identifier: GPL-2.0
/*
 * Blends the framebuffer over the video.
 *
 * Rows of the framebuffer are converted when they change, into a layer that is
 * laid out like the video and has a colour and a weight for each of its bytes.
 * Blending a frame is then the same simple sum for every format, and only over
 * the part of each row where there is something to see.
 *
 * A block is the pixels that share their chroma, and a band is a row of blocks.
 */

#include <linux/bitmap.h>
#include <linux/math64.h>
#include <linux/slab.h>

#include "osd.h"

#define MAX_BLOCK_PIXELS	4
#define ALL_PIXELS		(BIT(MAX_BLOCK_PIXELS) - 1)
#define RGB_MASK		0xffffff
/* The matrix has this many fractional bits, and mean colours have the other. */
#define MATRIX_BITS		14
#define MEAN_BITS		4

/* The blocks of a band from the first that shows to the last. */
struct pinhole_span {
	u16 start;
	u16 end;
};

/**
 * struct pinhole_layer - the framebuffer, ready for frames of one mode
 * @mode: the camera's, which drops the layer before it changes
 * @fb: the framebuffer
 * @settings: those that it was made with
 * @matrix: from R, G, B to the video's components
 * @offset: added to them
 * @key: the source chroma key, in the video's components
 * @pictures: the memory of @colours and @weights
 * @colours: the buffer planes of what the OSD shows
 * @weights: and of how much it shows, from 0 to 255
 * @changed: rows of the framebuffer that are yet to be converted
 * @spans: one for each band
 */
struct pinhole_layer {
	const struct pinhole_mode *mode;
	struct pinhole_fb *fb;
	struct pinhole_osd_settings settings;
	s32 matrix[3][3];
	s32 offset[3];
	u8 key[3];
	struct pinhole_picture *pictures[2];
	u8 *colours[PINHOLE_MAX_PLANES];
	u8 *weights[PINHOLE_MAX_PLANES];
	DECLARE_BITMAP(changed, PINHOLE_MAX_OSD_SIZE);
	struct pinhole_span spans[];
};

/* Where the samples of one band start, in a frame or in the layer. */
struct pinhole_band {
	u8 *luma[2];
	u8 *rest[PINHOLE_COMPONENTS];
};

/* What the OSD has for one block. Cb and Cr are green and blue in RGB formats. */
struct pinhole_block {
	u8 luma[MAX_BLOCK_PIXELS];
	u8 luma_weight[MAX_BLOCK_PIXELS];
	u8 rest[PINHOLE_COMPONENTS];
	u8 rest_weight;
};

/* The luma coefficients of red and blue, in ten-thousandths. */
static void luma_coefficients(u32 ycbcr_enc, s32 *kr, s32 *kb)
{
	switch (ycbcr_enc) {
	case V4L2_YCBCR_ENC_709:
	case V4L2_YCBCR_ENC_XV709:
		*kr = 2126;
		*kb = 722;
		break;
	case V4L2_YCBCR_ENC_BT2020:
	case V4L2_YCBCR_ENC_BT2020_CONST_LUM:
		*kr = 2627;
		*kb = 593;
		break;
	case V4L2_YCBCR_ENC_SMPTE240M:
		*kr = 2122;
		*kb = 865;
		break;
	default:
		*kr = 2990;
		*kb = 1140;
	}
}

static void set_matrix_row(s32 row[3], s32 r, s32 g, s32 b, s32 divisor, s32 range)
{
	s64 scale = range << MATRIX_BITS;

	row[0] = div_s64(r * scale, divisor * 255);
	row[1] = div_s64(g * scale, divisor * 255);
	row[2] = div_s64(b * scale, divisor * 255);
}

static void choose_matrix(struct pinhole_layer *layer)
{
	bool limited = pinhole_mode_is_limited_range(layer->mode);
	s32 luma_range = limited ? 219 : 255;
	s32 chroma_range = limited ? 224 : 255;
	s32 kr, kg, kb;

	layer->offset[0] = limited ? 16 : 0;
	if (layer->mode->format->encoding == PINHOLE_RGB) {
		set_matrix_row(layer->matrix[0], 1, 0, 0, 1, luma_range);
		set_matrix_row(layer->matrix[1], 0, 1, 0, 1, luma_range);
		set_matrix_row(layer->matrix[2], 0, 0, 1, 1, luma_range);
		layer->offset[1] = layer->offset[0];
		layer->offset[2] = layer->offset[0];
		return;
	}

	luma_coefficients(pinhole_mode_ycbcr_enc(layer->mode), &kr, &kb);
	kg = 10000 - kr - kb;
	set_matrix_row(layer->matrix[0], kr, kg, kb, 10000, luma_range);
	set_matrix_row(layer->matrix[1], -kr, -kg, kr + kg, 2 * (kr + kg), chroma_range);
	set_matrix_row(layer->matrix[2], kg + kb, -kg, -kb, 2 * (kg + kb), chroma_range);
	layer->offset[1] = 128;
	layer->offset[2] = 128;
}

/* One component of a colour whose @r, @g and @b have @bits fractional bits. */
static __always_inline u8 convert(const struct pinhole_layer *layer, unsigned int component,
				  s32 r, s32 g, s32 b, unsigned int bits)
{
	const s32 *row = layer->matrix[component];
	s32 sum = row[0] * r + row[1] * g + row[2] * b + (1 << (MATRIX_BITS + bits - 1));

	return min((sum >> (MATRIX_BITS + bits)) + layer->offset[component], 255);
}

static __always_inline u8 convert_pixel(const struct pinhole_layer *layer, unsigned int component,
					u32 pixel)
{
	return convert(layer, component, pixel >> 16 & 0xff, pixel >> 8 & 0xff, pixel & 0xff, 0);
}

/* How much of @pixel shows, from 0 to 255 * 255, the source key aside. */
static __always_inline u32 weigh(const struct pinhole_osd_settings *settings, u32 pixel)
{
	u32 local = 255;

	if (settings->flags & V4L2_FBUF_FLAG_CHROMAKEY && !((pixel ^ settings->key) & RGB_MASK))
		return 0;
	if (settings->flags & V4L2_FBUF_FLAG_LOCAL_ALPHA)
		local = pixel >> 24;
	else if (settings->flags & V4L2_FBUF_FLAG_LOCAL_INV_ALPHA)
		local = ~pixel >> 24;
	return local * (settings->flags & V4L2_FBUF_FLAG_GLOBAL_ALPHA ? settings->alpha : 255);
}

/* @value / 255, rounded to nearest, for up to 255 * 255. */
static __always_inline u32 div255(u32 value)
{
	value += 128;
	return (value + (value >> 8)) >> 8;
}

/* The framebuffer's row over the video's row @y, or NULL if there is none. */
static const __le32 *screen_row(const struct pinhole_layer *layer, u32 y)
{
	const struct pinhole_fb *fb = layer->fb;
	u32 row = y + layer->settings.top;

	return row < fb->height ? fb->pixels + (fb->top + row) * fb->width : NULL;
}

/*
 * Converts the block at column @x of the framebuffer's @rows. Only the pixels in
 * the mask @shown count, and each adds to the chroma as much as it weighs.
 */
static __always_inline void sample_block(const struct pinhole_layer *layer,
					 const __le32 *const rows[], u32 x, unsigned int shown,
					 unsigned int hsub, unsigned int vsub,
					 struct pinhole_block *block)
{
	u32 r = 0, g = 0, b = 0, total = 0;
	unsigned int i;

	for (i = 0; i < hsub * vsub; i++) {
		u32 column = x + i % hsub + layer->settings.left;
		u32 pixel = 0, weight = 0;

		if (rows[i / hsub] && column < layer->fb->width && shown & BIT(i)) {
			pixel = le32_to_cpu(READ_ONCE(rows[i / hsub][column]));
			weight = weigh(&layer->settings, pixel);
		}
		block->luma[i] = convert_pixel(layer, PINHOLE_Y, pixel);
		block->luma_weight[i] = div255(weight);
		r += weight * (pixel >> 16 & 0xff);
		g += weight * (pixel >> 8 & 0xff);
		b += weight * (pixel & 0xff);
		total += weight;
	}

	if (total) {
		r = (r << MEAN_BITS) / total;
		g = (g << MEAN_BITS) / total;
		b = (b << MEAN_BITS) / total;
	}
	block->rest[PINHOLE_CB] = convert(layer, PINHOLE_CB, r, g, b, MEAN_BITS);
	block->rest[PINHOLE_CR] = convert(layer, PINHOLE_CR, r, g, b, MEAN_BITS);
	block->rest[PINHOLE_ALPHA] = 255;
	block->rest_weight = div255(total / (hsub * vsub));
}

static u8 *plane_row(const struct pinhole_mode *mode, u8 *const planes[], unsigned int plane,
		     u32 row)
{
	const struct pinhole_plane_layout *layout = &mode->planes[plane];

	return planes[layout->buffer_plane] + layout->offset + row * layout->stride;
}

static void locate_band(const struct pinhole_mode *mode, u8 *const planes[], u32 index,
			struct pinhole_band *band)
{
	const struct pinhole_component *components = mode->format->components;
	unsigned int vsub = mode->format->vsub;
	unsigned int i;

	for (i = 0; i < vsub; i++)
		band->luma[i] = plane_row(mode, planes, 0, index * vsub + i) + components->offset;
	for (i = PINHOLE_CB; i < PINHOLE_COMPONENTS; i++)
		band->rest[i] = plane_row(mode, planes, components[i].plane, index) +
				components[i].offset;
}

static __always_inline u8 *luma_at(const struct pinhole_band *band,
				   const struct pinhole_format *format, u32 block, unsigned int i,
				   unsigned int hsub)
{
	return band->luma[i / hsub] + (block * hsub + i % hsub) * format->components->step;
}

/* Widens the range of video columns from *@start to *@end to take in what shows of @row. */
static void find_extent(const struct pinhole_layer *layer, const __le32 *row, s32 *start, s32 *end)
{
	const struct pinhole_osd_settings *settings = &layer->settings;
	s32 first = max(settings->left, 0);
	s32 last = min_t(s32, settings->left + layer->mode->pix.width, layer->fb->width);
	__le32 clear;

	/* What is transparent is nearly always one value, so that is weighed only once. */
	while (first < last && !weigh(settings, le32_to_cpu(clear = READ_ONCE(row[first]))))
		while (++first < last && row[first] == clear)
			;
	while (first < last && !weigh(settings, le32_to_cpu(clear = READ_ONCE(row[last - 1]))))
		while (first < --last && row[last - 1] == clear)
			;
	if (first >= last)
		return;
	*start = min(*start, first - settings->left);
	*end = max(*end, last - settings->left);
}

static __always_inline void convert_blocks(struct pinhole_layer *layer, const __le32 *const rows[],
					   u32 index, unsigned int hsub, unsigned int vsub)
{
	const struct pinhole_format *format = layer->mode->format;
	struct pinhole_band colours, weights;
	struct pinhole_block block;
	unsigned int i;
	u32 x;

	locate_band(layer->mode, layer->colours, index, &colours);
	locate_band(layer->mode, layer->weights, index, &weights);

	for (x = layer->spans[index].start; x < layer->spans[index].end; x++) {
		sample_block(layer, rows, x * hsub, ALL_PIXELS, hsub, vsub, &block);
		for (i = 0; i < hsub * vsub; i++) {
			*luma_at(&colours, format, x, i, hsub) = block.luma[i];
			*luma_at(&weights, format, x, i, hsub) = block.luma_weight[i];
		}
		for (i = PINHOLE_CB; i < PINHOLE_COMPONENTS && format->components[i].step; i++) {
			colours.rest[i][x * format->components[i].step] = block.rest[i];
			weights.rest[i][x * format->components[i].step] = block.rest_weight;
		}
	}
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

static u32 band_count(const struct pinhole_mode *mode)
{
	return mode->pix.height / mode->format->vsub;
}

static void convert_changes(struct pinhole_layer *layer)
{
	unsigned int vsub = layer->mode->format->vsub;
	u32 converted = U32_MAX;
	unsigned long row;

	for_each_set_bit(row, layer->changed, layer->fb->height) {
		u32 y = row - layer->settings.top;

		if (y < layer->mode->pix.height && y / vsub != converted) {
			converted = y / vsub;
			convert_band(layer, converted);
		}
	}
	bitmap_zero(layer->changed, layer->fb->height);
}

static void adopt_settings(struct pinhole_layer *layer, const struct pinhole_osd_settings *settings)
{
	unsigned int i;

	layer->settings = *settings;
	for (i = 0; i < ARRAY_SIZE(layer->key); i++)
		layer->key[i] = convert_pixel(layer, i, settings->key);
	memset(layer->spans, 0, band_count(layer->mode) * sizeof(*layer->spans));
	bitmap_fill(layer->changed, layer->fb->height);
}

void pinhole_osd_drop_layer(struct pinhole_osd *osd)
{
	if (!osd || !osd->layer)
		return;
	pinhole_picture_put(osd->layer->pictures[0]);
	pinhole_picture_put(osd->layer->pictures[1]);
	kvfree(osd->layer);
	osd->layer = NULL;
}

/* Makes sure that pinhole_osd_blend() has its memory. */
bool pinhole_osd_prepare(struct pinhole_camera *camera)
{
	struct pinhole_osd *osd = camera->osd;
	struct pinhole_layer *layer;
	unsigned int i;

	lockdep_assert_held(&camera->lock);
	if (osd->layer)
		return true;

	layer = kvzalloc(struct_size(layer, spans, band_count(&camera->mode)), GFP_KERNEL);
	if (!layer)
		return false;
	osd->layer = layer;
	for (i = 0; i < ARRAY_SIZE(layer->pictures); i++) {
		layer->pictures[i] = pinhole_picture_alloc(camera, camera->capture.budget,
							   &camera->mode.pix);
		if (!layer->pictures[i]) {
			pinhole_osd_drop_layer(osd);
			return false;
		}
	}

	pinhole_picture_planes(layer->pictures[0], layer->colours);
	pinhole_picture_planes(layer->pictures[1], layer->weights);
	layer->mode = &camera->mode;
	layer->fb = osd->fb;
	choose_matrix(layer);
	adopt_settings(layer, &osd->settings);
	return true;
}

static __always_inline void mix(u8 *video, u32 colour, u32 weight)
{
	*video = div255(colour * weight + *video * (255 - weight));
}

/* mix() on every other byte of a word at once, each in its own 16 bits. */
static __always_inline unsigned long mix_lanes(unsigned long video, unsigned long colour,
					       unsigned long weight)
{
	const unsigned long ones = ~0UL / 0xffff, lanes = ones * 0xff;
	unsigned long sum = (colour & lanes) * weight + (video & lanes) * (255 - weight);

	sum += ones * 128;
	return (sum + (sum >> 8 & lanes)) >> 8 & lanes;
}

static void mix_bytes(u8 *video, const u8 *colours, const u8 *weights, size_t count)
{
	size_t words = round_down(count, sizeof(long));
	size_t at, i;

	for (at = 0; at < words; at += sizeof(long)) {
		unsigned long weight = get_unaligned((const unsigned long *)(weights + at));
		unsigned long *target = (unsigned long *)(video + at);
		unsigned long colour, old;

		if (!weight)
			continue;
		colour = get_unaligned((const unsigned long *)(colours + at));
		if (weight == ~0UL) {
			put_unaligned(colour, target);
		} else if (weight == REPEAT_BYTE(weight & 0xff)) {
			old = get_unaligned(target);
			weight &= 0xff;
			put_unaligned(mix_lanes(old, colour, weight) |
				      mix_lanes(old >> 8, colour >> 8, weight) << 8, target);
		} else {
			for (i = at; i < at + sizeof(long); i++)
				mix(&video[i], colours[i], weights[i]);
		}
	}
	for (; at < count; at++)
		mix(&video[at], colours[at], weights[at]);
}

static void blend_band(const struct pinhole_layer *layer, u8 *const planes[], u32 index)
{
	const struct pinhole_mode *mode = layer->mode;
	const struct pinhole_span *span = &layer->spans[index];
	u32 blocks = mode->pix.width / mode->format->hsub;
	unsigned int plane, i;

	for (plane = 0; plane < mode->format->planes; plane++) {
		u32 block_bytes = mode->planes[plane].row_bytes / blocks;
		unsigned int rows = plane ? 1 : mode->format->vsub;
		u32 start = span->start * block_bytes;

		for (i = index * rows; i < (index + 1) * rows; i++)
			mix_bytes(plane_row(mode, planes, plane, i) + start,
				  plane_row(mode, layer->colours, plane, i) + start,
				  plane_row(mode, layer->weights, plane, i) + start,
				  span->end * block_bytes - start);
	}
}

static __always_inline bool is_key(const struct pinhole_layer *layer, unsigned int component,
				   u8 value)
{
	return abs(value - layer->key[component]) <= layer->settings.tolerance;
}

/* A mask of the pixels of the video's block @x that have the colour of the source key. */
static __always_inline unsigned int match_key(const struct pinhole_layer *layer,
					      const struct pinhole_band *video, u32 x,
					      unsigned int hsub, unsigned int vsub)
{
	const struct pinhole_format *format = layer->mode->format;
	unsigned int matches = 0, i;

	for (i = PINHOLE_CB; i <= PINHOLE_CR && format->components[i].step; i++)
		if (!is_key(layer, i, video->rest[i][x * format->components[i].step]))
			return 0;
	for (i = 0; i < hsub * vsub; i++)
		if (is_key(layer, PINHOLE_Y, *luma_at(video, format, x, i, hsub)))
			matches |= BIT(i);
	return matches;
}

/* With a source key the weights depend on the frame, so the layer gives only the spans. */
static __always_inline void key_blocks(const struct pinhole_layer *layer, u8 *const planes[],
				       u32 index, unsigned int hsub, unsigned int vsub)
{
	const struct pinhole_format *format = layer->mode->format;
	const __le32 *rows[2] = {};
	struct pinhole_block block;
	struct pinhole_band video;
	unsigned int matches, i;
	u32 x;

	locate_band(layer->mode, planes, index, &video);
	for (i = 0; i < vsub; i++)
		rows[i] = screen_row(layer, index * vsub + i);

	for (x = layer->spans[index].start; x < layer->spans[index].end; x++) {
		matches = match_key(layer, &video, x, hsub, vsub);
		if (!matches)
			continue;
		sample_block(layer, rows, x * hsub, matches, hsub, vsub, &block);
		for (i = 0; i < hsub * vsub; i++)
			mix(luma_at(&video, format, x, i, hsub), block.luma[i],
			    block.luma_weight[i]);
		for (i = PINHOLE_CB; i < PINHOLE_COMPONENTS && format->components[i].step; i++)
			mix(&video.rest[i][x * format->components[i].step], block.rest[i],
			    block.rest_weight);
	}
}

static void key_band(const struct pinhole_layer *layer, u8 *const planes[], u32 index)
{
	const struct pinhole_format *format = layer->mode->format;

	if (format->vsub == 2)
		key_blocks(layer, planes, index, 2, 2);
	else if (format->hsub == 2)
		key_blocks(layer, planes, index, 2, 1);
	else
		key_blocks(layer, planes, index, 1, 1);
}

/* Blends over the buffer @planes of a whole frame, after pinhole_osd_prepare(). */
void pinhole_osd_blend(struct pinhole_camera *camera, u8 *const planes[])
{
	struct pinhole_osd *osd = camera->osd;
	struct pinhole_layer *layer = osd->layer;
	u32 bands = band_count(&camera->mode);
	u32 index;

	lockdep_assert_held(&camera->lock);
	if (memcmp(&layer->settings, &osd->settings, sizeof(osd->settings)))
		adopt_settings(layer, &osd->settings);

	mutex_lock(&osd->fb->lock);
	pinhole_fb_collect_changes(osd->fb, layer->changed);
	convert_changes(layer);

	for (index = 0; index < bands; index++) {
		if (!layer->spans[index].end)
			continue;
		if (layer->settings.flags & V4L2_FBUF_FLAG_SRC_CHROMAKEY)
			key_band(layer, planes, index);
		else
			blend_band(layer, planes, index);
		cond_resched();
	}
	mutex_unlock(&osd->fb->lock);
}
