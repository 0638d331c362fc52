// SPDX-License-Identifier: GPL-2.0
/* Converts what has changed in the framebuffer into the layer. */

#include <linux/mm.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "budget.h"
#include "compat.h"
#include "fpu.h"
#include "layer.h"
#include "matrix.h"
#include "memory.h"

#define PIXEL_BYTES	4
/* The weight has alpha's place, since it is also what the OSD adds to the video's alpha. */
#define WEIGHT		PINHOLE_ALPHA
/* What the workspace has for each of the video's columns. */
#define WORKSPACE_BYTES	(2 * PIXEL_BYTES + (3 * sizeof(u16) + PINHOLE_TERMS + 2) * 4 + 1)

/**
 * struct pinhole_workspace - a band on its way from the framebuffer to the layer
 * @pixels: each row, read once since user space may be drawing; indexed as the video
 * @sums: their components and weights, from the span's start
 * @halved: the same for each block
 * @terms: of each component
 * @stride: from one of those to the next
 * @scratch: for packing
 * @memory: of all these
 */
struct pinhole_workspace {
	u8 *pixels[2];
	u16 *sums[2][PINHOLE_COMPONENTS];
	u16 *halved[PINHOLE_COMPONENTS];
	u8 *terms[PINHOLE_TERMS][PINHOLE_COMPONENTS];
	size_t stride;
	u8 *scratch;
	u8 memory[] __aligned(8);
};

/* Of the video's columns from @start to @end, the ones that lie on the framebuffer. */
static bool clip(const struct pinhole_layer *layer, u32 y, s32 *start, s32 *end)
{
	*start = max(*start, -layer->settings.left);
	*end = min(*end, (s32)layer->fb->width - layer->settings.left);
	return y + layer->settings.top < layer->fb->height && *start < *end;
}

static void read_pixels(const struct pinhole_layer *layer, u32 y, s32 start, s32 end, u8 *to)
{
	pinhole_fb_read(layer->fb, y + layer->settings.top, start + layer->settings.left,
			end - start, to);
}

/* Converts block @x of @band, of which the pixels in the mask @hidden do not count. */
void pinhole_layer_sample(const struct pinhole_layer *layer, u32 band, u32 x, unsigned int hidden,
			  struct pinhole_block *block)
{
	const struct pinhole_format *format = layer->mode->format;
	const struct pinhole_rows *rows = &pinhole_rows_portable;
	u16 sums[PINHOLE_BLOCK_SAMPLES] = {}, weights[PINHOLE_BLOCK_SAMPLES] = {};
	u32 count = format->hsub * format->vsub, cb = 0, cr = 0, total = 0, i;

	for (i = 0; i < count; i++) {
		s32 start = x * format->hsub + i % format->hsub, end = start + 1;
		u32 y = band * format->vsub + i / format->hsub;
		u8 pixel[PIXEL_BYTES];
		u16 blue, red;

		if (hidden & BIT(i) || !clip(layer, y, &start, &end))
			continue;
		read_pixels(layer, y, start, end, pixel);
		rows->premultiply((u16 *[]) { &sums[i], &blue, &red, &weights[i] }, pixel,
				  &layer->converter, 1);
		cb += blue;
		cr += red;
		total += weights[i];
	}
	sums[count] = cb / count;
	sums[count + 1] = cr / count;
	weights[count] = total / count;
	weights[count + 1] = weights[count];
	rows->quantise(block->terms[0], PINHOLE_BLOCK_SAMPLES, sums, weights, count + 2);
}

/* The columns of one row that show. */
struct extent {
	s32 start;
	s32 end;
};

static u32 word_at(const u8 *pixels, s32 x)
{
	return ((const u32 *)pixels)[x];
}

static struct extent read_row(const struct pinhole_layer *layer, u32 y, u8 *pixels)
{
	const struct pinhole_converter *to = &layer->converter;
	s32 start = 0, end = rounddown(layer->mode->pix.width, layer->mode->format->hsub);
	static const u8 blank[PIXEL_BYTES];
	u32 clear;

	if (!clip(layer, y, &start, &end) ||
	    (!pinhole_weigh(to, blank) && pinhole_fb_is_blank(layer->fb, y + layer->settings.top)))
		return (struct extent) {};
	read_pixels(layer, y, start, end, pixels + start * PIXEL_BYTES);

	/* What is transparent is nearly always one value, so that is weighed only once. */
	while (start < end && !pinhole_weigh(to, pixels + start * PIXEL_BYTES)) {
		clear = word_at(pixels, start);
		while (start < end && word_at(pixels, start) == clear)
			start++;
	}
	while (start < end && !pinhole_weigh(to, pixels + (end - 1) * PIXEL_BYTES)) {
		clear = word_at(pixels, end - 1);
		while (word_at(pixels, end - 1) == clear)
			end--;
	}
	return (struct extent) { start, end };
}

/* Makes the sums of the @count columns from @first on. Those outside @shown are zero. */
static void sum_row(struct pinhole_layer *layer, const struct pinhole_rows *rows, u32 row,
		    struct extent shown, u32 first, u32 count)
{
	struct pinhole_workspace *work = layer->workspace;
	u32 inside = shown.end - shown.start, before = inside ? shown.start - first : 0;
	u16 *to[PINHOLE_COMPONENTS];
	unsigned int i;

	for (i = 0; i < PINHOLE_COMPONENTS; i++) {
		to[i] = work->sums[row][i] + before;
		memset(work->sums[row][i], 0, before * sizeof(u16));
		memset(to[i] + inside, 0, (count - before - inside) * sizeof(u16));
	}
	rows->premultiply(to, work->pixels[row] + shown.start * PIXEL_BYTES, &layer->converter,
			  inside);
}

static void round_chroma(struct pinhole_layer *layer, const struct pinhole_rows *rows, u32 blocks)
{
	const struct pinhole_format *format = layer->mode->format;
	struct pinhole_workspace *work = layer->workspace;
	u16 *const *sums = format->hsub == 1 ? work->sums[0] : work->halved;
	unsigned int i;

	for (i = PINHOLE_CB; i < PINHOLE_COMPONENTS && format->hsub > 1; i++)
		rows->halve_sums(sums[i], work->sums[0][i], work->sums[format->vsub - 1][i],
				 blocks);
	for (i = PINHOLE_CB; i < PINHOLE_COMPONENTS; i++)
		if (format->components[i].step)
			rows->quantise(work->terms[0][i], work->stride, sums[i], sums[WEIGHT],
				       blocks);
}

static void pack_span(struct pinhole_layer *layer, const struct pinhole_rows *rows,
		      struct pinhole_span *span)
{
	const struct pinhole_format *format = layer->mode->format;
	struct pinhole_workspace *work = layer->workspace;
	struct pinhole_packing packing = { rows, format, .scratch = work->scratch };
	u8 *to = span->data;
	u32 row, term;

	span->is_opaque = true;
	for (; packing.plane < format->planes; packing.plane++) {
		packing.bytes = span->blocks * pinhole_block_bytes(format, packing.plane);
		for (row = 0; row < pinhole_band_rows(format, packing.plane); row++) {
			if (!packing.plane)
				rows->quantise(work->terms[0][PINHOLE_Y], work->stride,
					       work->sums[row][PINHOLE_Y], work->sums[row][WEIGHT],
					       span->blocks * format->hsub);
			for (term = 0; term < PINHOLE_TERMS; term++, to += packing.bytes) {
				packing.components = work->terms[term];
				pinhole_pack(&packing, to);
			}
			/* The last was PINHOLE_KEEP. */
			if (span->is_opaque && memchr_inv(to - packing.bytes, 0, packing.bytes))
				span->is_opaque = false;
		}
	}
}

/* The commonest formats take one pass, unless the span has half a block at an end. */
static bool is_whole_422(const struct pinhole_format *format, struct extent shown)
{
	return format->planes == 1 && format->hsub == 2 && !(shown.start % 2) && !(shown.end % 2);
}

static void convert_422(struct pinhole_layer *layer, const struct pinhole_rows *rows,
			struct pinhole_span *span)
{
	const struct pinhole_component *components = layer->mode->format->components;
	const u8 offsets[] = { components[PINHOLE_Y].offset, components[PINHOLE_CB].offset,
			       components[PINHOLE_CR].offset };
	size_t bytes = span->blocks * pinhole_block_bytes(layer->mode->format, 0);

	rows->quantise_422(span->data, bytes,
			   layer->workspace->pixels[0] + 2 * span->start * PIXEL_BYTES,
			   &layer->converter, offsets, span->blocks);
	span->is_opaque = !memchr_inv(span->data + PINHOLE_KEEP * bytes, 0, bytes);
}

static void empty_span(struct pinhole_layer *layer, struct pinhole_span *span)
{
	if (span->data)
		pinhole_budget_refund(layer->budget, span->capacity);
	kvfree(span->data);
	*span = (struct pinhole_span) {};
}

static bool resize_span(struct pinhole_layer *layer, struct pinhole_span *span, u32 blocks)
{
	const struct pinhole_format *format = layer->mode->format;
	u32 size = 0, plane;

	for (plane = 0; plane < format->planes; plane++)
		size += PINHOLE_TERMS * blocks * pinhole_block_bytes(format, plane) *
			pinhole_band_rows(format, plane);
	if (size > span->capacity || !size)
		empty_span(layer, span);
	if (size > span->capacity) {
		if (!pinhole_budget_charge(layer->budget, size))
			return false;
		/* kmalloc() would round three pages up to four. */
		span->data = size > 2 * PAGE_SIZE ? __vmalloc(size, PINHOLE_GFP_FRAME) :
						    kmalloc(size, PINHOLE_GFP_FRAME);
		if (!span->data) {
			pinhole_budget_refund(layer->budget, size);
			return false;
		}
		span->capacity = size;
	}
	span->blocks = blocks;
	return true;
}

static bool convert_band(struct pinhole_layer *layer, u32 band)
{
	const struct pinhole_format *format = layer->mode->format;
	struct pinhole_span *span = &layer->spans[band];
	s32 start = layer->mode->pix.width, end = 0;
	const struct pinhole_rows *rows;
	struct extent shown[2] = {};
	u32 i;

	for (i = 0; i < format->vsub; i++) {
		shown[i] = read_row(layer, band * format->vsub + i, layer->workspace->pixels[i]);
		if (shown[i].start < shown[i].end) {
			start = min(start, shown[i].start);
			end = max(end, shown[i].end);
		}
	}
	start = min(start, end) / format->hsub;
	if (!resize_span(layer, span, DIV_ROUND_UP(end, format->hsub) - start))
		return false;
	if (!span->blocks)
		return true;

	span->start = start;
	rows = pinhole_fpu_begin();
	if (is_whole_422(format, shown[0])) {
		convert_422(layer, rows, span);
	} else {
		for (i = 0; i < format->vsub; i++)
			sum_row(layer, rows, i, shown[i], start * format->hsub,
				span->blocks * format->hsub);
		round_chroma(layer, rows, span->blocks);
		pack_span(layer, rows, span);
	}
	pinhole_fpu_end(rows);
	return true;
}

static bool convert_changes(struct pinhole_layer *layer)
{
	unsigned int vsub = layer->mode->format->vsub;
	u32 converted = U32_MAX;
	unsigned long row;

	for_each_set_bit(row, layer->changed, layer->fb->height) {
		u32 y = row - layer->settings.top;

		if (y / vsub < pinhole_band_count(layer->mode) && y / vsub != converted) {
			converted = y / vsub;
			if (!convert_band(layer, converted))
				return false;
		}
		__clear_bit(row, layer->changed);
	}
	return true;
}

/* Says for each byte of a block which of its pixels it belongs to, and what it must be. */
static void place_key(struct pinhole_layer *layer, unsigned int index, u8 value)
{
	const struct pinhole_format *format = layer->mode->format;
	const struct pinhole_component *component = &format->components[index];
	struct pinhole_key *keys = layer->keys[component->plane];
	u32 count = format->hsub * format->vsub, i;

	for (i = 0; i < count && component->step; i++) {
		struct pinhole_key *key = &keys[index ? 0 : i / format->hsub];
		u32 at = component->offset + (index ? 0 : i % format->hsub * component->step);

		key->step = pinhole_block_bytes(format, component->plane);
		key->tolerance = layer->settings.tolerance;
		key->values[at] = value;
		key->pixels[at] |= BIT(i);
	}
}

static void adopt_settings(struct pinhole_layer *layer, const struct pinhole_osd_settings *settings)
{
	/* V4L2 has the key in the framebuffer's format, and in the host's byte order. */
	const u8 *key = (const u8 *)&settings->key;
	struct pinhole_converter *to = &layer->converter;
	u32 flags = settings->flags, band, i;
	u16 sums[PINHOLE_COMPONENTS];

	layer->settings = *settings;
	to->hole_blue_green = key[0] | key[1] << 8;
	to->hole_red = U16_MAX;
	to->alpha_or = 255;
	to->alpha_scale = 255;
	pinhole_rows_portable.premultiply((u16 *[]) { sums, sums + 1, sums + 2, sums + 3 }, key,
					  to, 1);
	for (i = PINHOLE_Y; i <= PINHOLE_CR; i++)
		place_key(layer, i, DIV_ROUND_CLOSEST(sums[i], 256));

	if (flags & V4L2_FBUF_FLAG_CHROMAKEY)
		to->hole_red = key[2];
	to->alpha_xor = flags & V4L2_FBUF_FLAG_LOCAL_INV_ALPHA ? 255 : 0;
	if (flags & (V4L2_FBUF_FLAG_LOCAL_ALPHA | V4L2_FBUF_FLAG_LOCAL_INV_ALPHA))
		to->alpha_or = 0;
	if (flags & V4L2_FBUF_FLAG_GLOBAL_ALPHA)
		to->alpha_scale = settings->alpha;

	for (band = 0; band < pinhole_band_count(layer->mode); band++)
		layer->spans[band].blocks = 0;
	bitmap_fill(layer->changed, layer->fb->height);
}

/*
 * Brings @layer up to date with @settings and with the framebuffer, which is locked.
 * Returns false for lack of memory.
 */
bool pinhole_layer_update(struct pinhole_layer *layer, const struct pinhole_osd_settings *settings)
{
	if (memcmp(&layer->settings, settings, sizeof(*settings)))
		adopt_settings(layer, settings);
	pinhole_fb_collect_changes(layer->fb, layer->changed);
	return convert_changes(layer);
}

static void *carve(u8 **next, size_t size)
{
	*next += size;
	return *next - size;
}

static bool create_workspace(struct pinhole_layer *layer)
{
	size_t width = ALIGN(layer->mode->pix.width, 8);
	struct pinhole_workspace *work;
	unsigned int i, term;
	u8 *next;

	work = kvmalloc(struct_size(work, memory, width * WORKSPACE_BYTES), GFP_KERNEL);
	if (!work)
		return false;
	next = work->memory;
	for (i = 0; i < ARRAY_SIZE(work->pixels); i++)
		work->pixels[i] = carve(&next, width * PIXEL_BYTES);
	for (i = 0; i < PINHOLE_COMPONENTS; i++) {
		work->sums[0][i] = carve(&next, width * sizeof(u16));
		work->sums[1][i] = carve(&next, width * sizeof(u16));
		work->halved[i] = carve(&next, width * sizeof(u16));
		for (term = 0; term < PINHOLE_TERMS; term++)
			work->terms[term][i] = carve(&next, width);
	}
	work->stride = width;
	work->scratch = carve(&next, 2 * width * PINHOLE_COMPONENTS);
	layer->misses = carve(&next, width);
	layer->workspace = work;
	return true;
}

void pinhole_layer_free(struct pinhole_layer *layer)
{
	u32 band;

	if (!layer)
		return;
	for (band = 0; band < pinhole_band_count(layer->mode); band++)
		empty_span(layer, &layer->spans[band]);
	kvfree(layer->workspace);
	kvfree(layer);
}

/* @mode must stay as it is until the layer is freed. */
struct pinhole_layer *pinhole_layer_create(struct pinhole_fb *fb, const struct pinhole_mode *mode,
					   const struct pinhole_osd_settings *settings,
					   struct pinhole_budget *budget)
{
	struct pinhole_layer *layer;

	layer = kvzalloc(struct_size(layer, spans, pinhole_band_count(mode)), GFP_KERNEL);
	if (!layer)
		return NULL;
	layer->mode = mode;
	layer->fb = fb;
	layer->budget = budget;
	if (!create_workspace(layer)) {
		pinhole_layer_free(layer);
		return NULL;
	}
	pinhole_matrix_init_for_osd(&layer->converter.matrix, mode);
	adopt_settings(layer, settings);
	return layer;
}
