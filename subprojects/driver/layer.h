/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The layer is the framebuffer laid out like the video, with a colour and a
 * weight for each of the video's bytes. Rows are converted when they change, so
 * that blending a frame is the same simple sum for every format.
 *
 * A block is the pixels that share their chroma, and a band is a row of blocks.
 * In RGB formats a block is one pixel, whose red stands in for luma. At an odd size,
 * the last column or row belongs to no block, and shows no OSD.
 */
#ifndef PINHOLE_LAYER_H
#define PINHOLE_LAYER_H

#include <linux/bitmap.h>

#include "fbdev.h"
#include "format.h"
#include "osd-settings.h"

#define PINHOLE_BLOCK_PIXELS	4

struct pinhole_budget;
struct pinhole_image;

/* The blocks of a band from the first that shows to the last. */
struct pinhole_span {
	u16 start;
	u16 end;
};

/**
 * struct pinhole_converter - how a pixel of the framebuffer becomes video
 * @matrix: from R, G, B to the video's components
 * @bias: added to them, rounding included
 * @hole: the R, G, B of pixels that do not show, or a value that none has
 * @alpha_xor: applied to a pixel's alpha first
 * @alpha_or: and then this
 * @alpha_scale: and then it is multiplied by this
 */
struct pinhole_converter {
	s32 matrix[3][3];
	s32 bias[3];
	u32 hole;
	u32 alpha_xor;
	u32 alpha_or;
	u32 alpha_scale;
};

/**
 * struct pinhole_layer - the framebuffer, ready for frames of one mode
 * @mode: the camera's, which drops the layer before it changes
 * @fb: the framebuffer
 * @settings: those that it was made with
 * @converter: follows from @mode and @settings
 * @key: the source chroma key, in the video's components
 * @images: the memory of @colours and @weights
 * @colours: the buffer planes of what the OSD shows
 * @weights: and of how much it shows, from 0 to 255, the source key aside
 * @changed: rows of the framebuffer that are yet to be converted
 * @spans: one for each band. The rest of the band holds nothing of use.
 */
struct pinhole_layer {
	const struct pinhole_mode *mode;
	struct pinhole_fb *fb;
	struct pinhole_osd_settings settings;
	struct pinhole_converter converter;
	u8 key[3];
	struct pinhole_image *images[2];
	u8 *colours[PINHOLE_MAX_PLANES];
	u8 *weights[PINHOLE_MAX_PLANES];
	DECLARE_BITMAP(changed, PINHOLE_MAX_OSD_SIZE);
	struct pinhole_span spans[];
};

/**
 * struct pinhole_band - where a band's samples are, in a frame or in the layer
 * @luma: the first of each row
 * @cb: the first, if @chroma_step is not 0
 * @cr: likewise
 * @alpha: the first, or NULL
 * @luma_step: from one to the next
 * @chroma_step: likewise, for alpha too
 */
struct pinhole_band {
	u8 *luma[2];
	u8 *cb;
	u8 *cr;
	u8 *alpha;
	size_t luma_step;
	size_t chroma_step;
};

/* What the OSD has for one block. */
struct pinhole_block {
	u8 luma[PINHOLE_BLOCK_PIXELS];
	u8 luma_weight[PINHOLE_BLOCK_PIXELS];
	u8 cb;
	u8 cr;
	u8 chroma_weight;
};

struct pinhole_layer *pinhole_layer_create(struct pinhole_fb *fb, const struct pinhole_mode *mode,
					   const struct pinhole_osd_settings *settings,
					   struct pinhole_budget *budget);
void pinhole_layer_free(struct pinhole_layer *layer);
void pinhole_layer_update(struct pinhole_layer *layer, const struct pinhole_osd_settings *settings);
void pinhole_layer_sample(const struct pinhole_layer *layer, u32 band, u32 x, unsigned int shown,
			  struct pinhole_block *block);

static inline u32 pinhole_band_count(const struct pinhole_mode *mode)
{
	return mode->pix.height / mode->format->vsub;
}

static inline u32 pinhole_block_bytes(const struct pinhole_format *format, unsigned int plane)
{
	return plane ? format->components[PINHOLE_CB].step : format->hsub * format->depth / 8;
}

static inline u8 *pinhole_plane_row(const struct pinhole_mode *mode, u8 *const planes[],
				    unsigned int plane, u32 row)
{
	const struct pinhole_plane_layout *layout = &mode->planes[plane];

	return planes[layout->buffer_plane] + layout->offset + row * layout->stride;
}

static __always_inline struct pinhole_band pinhole_band_at(const struct pinhole_mode *mode,
							   u8 *const planes[], u32 index)
{
	const struct pinhole_component *y = &mode->format->components[PINHOLE_Y];
	const struct pinhole_component *cb = &mode->format->components[PINHOLE_CB];
	const struct pinhole_component *cr = &mode->format->components[PINHOLE_CR];
	const struct pinhole_component *alpha = &mode->format->components[PINHOLE_ALPHA];
	u8 *row = pinhole_plane_row(mode, planes, 0, index * mode->format->vsub);

	return (struct pinhole_band) {
		.luma = { row + y->offset, row + mode->planes[0].stride + y->offset },
		.cb = pinhole_plane_row(mode, planes, cb->plane, index) + cb->offset,
		.cr = pinhole_plane_row(mode, planes, cr->plane, index) + cr->offset,
		.alpha = alpha->step ? row + alpha->offset : NULL,
		.luma_step = y->step,
		.chroma_step = cb->step,
	};
}

/* The luma of pixel @i of block @x. */
static __always_inline u8 *pinhole_luma_at(const struct pinhole_band *band, size_t x,
					   unsigned int i, unsigned int hsub)
{
	return band->luma[i / hsub] + (x * hsub + i % hsub) * band->luma_step;
}

/* @value / 255, rounded to nearest, for up to 255 * 255. */
static __always_inline u32 pinhole_div255(u32 value)
{
	value += 128;
	return (value + (value >> 8)) >> 8;
}

#endif
