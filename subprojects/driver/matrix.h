/* SPDX-License-Identifier: GPL-2.0 */
/* Takes pixels from one mode's components, matrix and range to another's. */
#ifndef PINHOLE_MATRIX_H
#define PINHOLE_MATRIX_H

#include "format.h"

/**
 * struct pinhole_matrix - a conversion, in fixed point
 * @factors: of each source component in each result
 * @bias: added to each result, rounding included
 */
struct pinhole_matrix {
	s32 factors[3][3];
	s32 bias[3];
};

bool pinhole_matrix_is_needed(const struct pinhole_mode *from, const struct pinhole_mode *to);
void pinhole_matrix_init(struct pinhole_matrix *matrix, const struct pinhole_mode *from,
			 const struct pinhole_mode *to);
void pinhole_matrix_apply(const struct pinhole_matrix *matrix, u8 *const rows[3], u32 width);

#endif
