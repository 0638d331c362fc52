/* SPDX-License-Identifier: GPL-2.0 */
/* Takes pixels from one mode's components, matrix and range to another's. */
#ifndef PINHOLE_MATRIX_H
#define PINHOLE_MATRIX_H

#include "format.h"
#include "rows.h"

bool pinhole_matrix_is_needed(const struct pinhole_mode *from, const struct pinhole_mode *to);
void pinhole_matrix_init(struct pinhole_matrix *matrix, const struct pinhole_mode *from,
			 const struct pinhole_mode *to);
void pinhole_matrix_init_for_osd(struct pinhole_matrix *matrix, const struct pinhole_mode *to);
u8 pinhole_black_level(const struct pinhole_mode *mode, unsigned int component);

#endif
