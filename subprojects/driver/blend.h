/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_BLEND_H
#define PINHOLE_BLEND_H

#include <linux/types.h>

struct pinhole_layer;

void pinhole_blend(const struct pinhole_layer *layer, u8 *const planes[]);

#endif
