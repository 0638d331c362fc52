/* SPDX-License-Identifier: GPL-2.0 */
/* Works out the filters that scale one component of a picture. */
#ifndef PINHOLE_SCALER_H
#define PINHOLE_SCALER_H

#include "rows.h"

/**
 * struct pinhole_down - a filter along a column
 * @length: the rows that it makes
 * @taps: the source rows that go into each
 * @first: for each, the first of those
 * @weights: for each, @taps weights
 */
struct pinhole_down {
	u32 length;
	u32 taps;
	u16 *first;
	u16 *weights;
};

/**
 * struct pinhole_scaler - the filters for one component
 * @across: has no groups if the width stays. It reads up to a group beyond the row.
 * @down: has one tap if the height stays
 */
struct pinhole_scaler {
	struct pinhole_across across;
	struct pinhole_down down;
};

int pinhole_scaler_init(struct pinhole_scaler *scaler, u32 from_width, u32 from_height,
			u32 to_width, u32 to_height);
void pinhole_scaler_release(struct pinhole_scaler *scaler);

#endif
