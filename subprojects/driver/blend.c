// SPDX-License-Identifier: GPL-2.0
/* Blends the layer over a frame, where there is something to see. */

#include <linux/sched.h>

#include "blend.h"
#include "compat.h"
#include "layer.h"

static __always_inline void mix(u8 *video, u32 colour, u32 weight)
{
	*video = pinhole_div255(colour * weight + *video * (255 - weight));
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

static void blend_blocks(const struct pinhole_layer *layer, u8 *const planes[], u32 band,
			 u32 start, u32 end)
{
	const struct pinhole_mode *mode = layer->mode;
	unsigned int plane, row;

	for (plane = 0; plane < mode->format->planes; plane++) {
		u32 block_bytes = pinhole_block_bytes(mode->format, plane);
		unsigned int rows = plane ? 1 : mode->format->vsub;
		u32 at = start * block_bytes;

		for (row = band * rows; row < (band + 1) * rows; row++)
			mix_bytes(pinhole_plane_row(mode, planes, plane, row) + at,
				  pinhole_plane_row(mode, layer->colours, plane, row) + at,
				  pinhole_plane_row(mode, layer->weights, plane, row) + at,
				  (end - start) * block_bytes);
	}
}

static __always_inline bool is_near(int value, int key, int tolerance)
{
	return (unsigned int)(value - key + tolerance) <= 2 * tolerance;
}

/* A mask of the pixels of the video's block @x that have the colour @key. */
static __always_inline unsigned int match_key(const struct pinhole_band *video, size_t x,
					      const int key[], int tolerance, unsigned int hsub,
					      unsigned int vsub)
{
	size_t at = x * video->chroma_step;
	unsigned int matches = 0, i;

	if ((hsub > 1 || video->chroma_step) &&
	    !(is_near(video->cb[at], key[PINHOLE_CB], tolerance) &&
	      is_near(video->cr[at], key[PINHOLE_CR], tolerance)))
		return 0;
#pragma GCC unroll 4
	for (i = 0; i < hsub * vsub; i++)
		if (is_near(*pinhole_luma_at(video, x, i, hsub), key[PINHOLE_Y], tolerance))
			matches |= BIT(i);
	return matches;
}

/* At the key's edge, where the layer's chroma is of more pixels than show. */
static noinline void mix_part_of_block(const struct pinhole_layer *layer, u8 *const planes[],
				       u32 band, u32 x, unsigned int shown)
{
	const struct pinhole_band video = pinhole_band_at(layer->mode, planes, band);
	const struct pinhole_format *format = layer->mode->format;
	struct pinhole_block block;
	unsigned int i;

	pinhole_layer_sample(layer, band, x, shown, &block);
	for (i = 0; i < format->hsub * format->vsub; i++)
		mix(pinhole_luma_at(&video, x, i, format->hsub), block.luma[i],
		    block.luma_weight[i]);
	mix(&video.cb[x * video.chroma_step], block.cb, block.chroma_weight);
	mix(&video.cr[x * video.chroma_step], block.cr, block.chroma_weight);
}

/* Blends each run of blocks that have the source key's colour. */
static __always_inline void key_blocks(const struct pinhole_layer *layer, u8 *const planes[],
				       u32 band, unsigned int hsub, unsigned int vsub)
{
	const struct pinhole_band video = pinhole_band_at(layer->mode, planes, band);
	const int key[] = { layer->key[0], layer->key[1], layer->key[2] };
	size_t run = layer->spans[band].start, end = layer->spans[band].end, x;
	int tolerance = layer->settings.tolerance;

	for (x = run; x < end; x++) {
		unsigned int matches = match_key(&video, x, key, tolerance, hsub, vsub);

		if (matches == BIT(hsub * vsub) - 1)
			continue;
		if (run < x)
			blend_blocks(layer, planes, band, run, x);
		if (matches)
			mix_part_of_block(layer, planes, band, x, matches);
		run = x + 1;
	}
	blend_blocks(layer, planes, band, run, end);
}

static void key_band(const struct pinhole_layer *layer, u8 *const planes[], u32 band)
{
	const struct pinhole_format *format = layer->mode->format;

	/* With constants, so that the loops over a block's pixels unroll. */
	if (format->vsub == 2)
		key_blocks(layer, planes, band, 2, 2);
	else if (format->hsub == 2)
		key_blocks(layer, planes, band, 2, 1);
	else
		key_blocks(layer, planes, band, 1, 1);
}

/* Blends over the buffer @planes of a whole frame. The framebuffer is locked. */
void pinhole_blend(const struct pinhole_layer *layer, u8 *const planes[])
{
	u32 bands = pinhole_band_count(layer->mode);
	u32 band;

	for (band = 0; band < bands; band++) {
		const struct pinhole_span *span = &layer->spans[band];

		if (!span->end)
			continue;
		if (layer->settings.flags & V4L2_FBUF_FLAG_SRC_CHROMAKEY)
			key_band(layer, planes, band);
		else
			blend_blocks(layer, planes, band, span->start, span->end);
		cond_resched();
	}
}
