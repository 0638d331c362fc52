/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_JPEG_H
#define PINHOLE_JPEG_H

#include <linux/types.h>

u32 pinhole_jpeg_paint_black(u8 *data, u32 width, u32 height);

#endif
