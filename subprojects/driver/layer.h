/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The layer is what shows of the framebuffer, laid out like the video. For each of the
 * video's bytes it has a colour, already multiplied by its weight, and how much of the
 * video to keep. Rows are converted when they change, so that blending a frame is the
 * same simple sum for every format.
 *
 * In RGB formats a block is one pixel, whose red stands in for luma. At an odd size,
 * the last column or row belongs to no block, and shows no OSD.
 */
#ifndef PINHOLE_LAYER_H
#define PINHOLE_LAYER_H

#include <linux/bitmap.h>

#include "fbdev.h"
#include "osd-settings.h"
#include "packing.h"

/* Up to four of luma, and two of chroma. */
#define PINHOLE_BLOCK_SAMPLES	6

struct pinhole_budget;
struct pinhole_workspace;

/**
 * struct pinhole_span - the blocks of a band from the first that shows to the last
 * @start: the first
 * @blocks: how many
 * @is_opaque: they keep nothing of the video
 * @capacity: of @data
 * @data: for each row of each plane, the three rows of its terms
 */
struct pinhole_span {
	u16 start;
	u16 blocks;
	bool is_opaque;
	u32 capacity;
	u8 *data;
};

/**
 * struct pinhole_layer - the framebuffer, ready for frames of one mode
 * @mode: the camera's, which drops the layer before it changes
 * @fb: the framebuffer
 * @budget: charged with the spans
 * @settings: those that it was made with
 * @converter: follows from @mode and @settings
 * @keys: the source chroma key, in each row of each plane of a band
 * @misses: a byte for each block of a band, for the blender's use
 * @workspace: private to layer.c
 * @changed: rows of the framebuffer that are yet to be converted
 * @spans: one for each band
 */
struct pinhole_layer {
	const struct pinhole_mode *mode;
	struct pinhole_fb *fb;
	struct pinhole_budget *budget;
	struct pinhole_osd_settings settings;
	struct pinhole_converter converter;
	struct pinhole_key keys[PINHOLE_MAX_PLANES][2];
	u8 *misses;
	struct pinhole_workspace *workspace;
	DECLARE_BITMAP(changed, PINHOLE_MAX_OSD_SIZE);
	struct pinhole_span spans[];
};

/* What the OSD has for one block: each pixel's luma, and then Cb and Cr. */
struct pinhole_block {
	u8 terms[PINHOLE_TERMS][PINHOLE_BLOCK_SAMPLES];
};

struct pinhole_layer *pinhole_layer_create(struct pinhole_fb *fb, const struct pinhole_mode *mode,
					   const struct pinhole_osd_settings *settings,
					   struct pinhole_budget *budget);
void pinhole_layer_free(struct pinhole_layer *layer);
bool pinhole_layer_update(struct pinhole_layer *layer, const struct pinhole_osd_settings *settings);
void pinhole_layer_sample(const struct pinhole_layer *layer, u32 band, u32 x, unsigned int hidden,
			  struct pinhole_block *block);

static inline u32 pinhole_band_count(const struct pinhole_mode *mode)
{
	return mode->pix.height / mode->format->vsub;
}

#endif
