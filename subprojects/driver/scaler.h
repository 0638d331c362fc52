/* SPDX-License-Identifier: GPL-2.0 */
/* Scales one component of a picture, a row at a time. */
#ifndef PINHOLE_SCALER_H
#define PINHOLE_SCALER_H

#include <linux/types.h>

/**
 * struct pinhole_filter - how each sample along one axis is made
 * @length: the samples that it makes
 * @taps: the source samples that go into each
 * @first: for each, the first of those
 * @weights: for each, @taps weights
 */
struct pinhole_filter {
	u32 length;
	u32 taps;
	u16 *first;
	u16 *weights;
};

/**
 * struct pinhole_scaler - the filters for one component
 * @across: along a row
 * @down: along a column
 * @width: of the source
 * @sums: a row of the source, filtered downwards
 */
struct pinhole_scaler {
	struct pinhole_filter across;
	struct pinhole_filter down;
	u32 width;
	u32 *sums;
};

/**
 * struct pinhole_samples - one component of a picture
 * @data: the first sample
 * @step: bytes from one sample to the next
 * @stride: bytes from row to row
 */
struct pinhole_samples {
	const u8 *data;
	size_t step;
	size_t stride;
};

int pinhole_scaler_init(struct pinhole_scaler *scaler, u32 from_width, u32 from_height,
			u32 to_width, u32 to_height);
void pinhole_scaler_release(struct pinhole_scaler *scaler);
void pinhole_scale_row(struct pinhole_scaler *scaler, const struct pinhole_samples *from, u32 row,
		       u8 *to, size_t step);

#endif
