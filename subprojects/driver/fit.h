/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fits frames of one mode into another: scaled with their aspect kept, between
 * black bars, and in the other's pixel format, matrix and range.
 */
#ifndef PINHOLE_FIT_H
#define PINHOLE_FIT_H

#include "format.h"

struct pinhole_fit;

bool pinhole_fit_is_possible(const struct pinhole_mode *from, const struct pinhole_mode *to);
struct pinhole_fit *pinhole_fit_create(const struct pinhole_mode *from,
				       const struct pinhole_mode *to);
void pinhole_fit_free(struct pinhole_fit *fit);
void pinhole_fit_frame(struct pinhole_fit *fit, const u8 *const from[], u8 *const to[]);

#endif
