// SPDX-License-Identifier: GPL-2.0
/* A black JPEG, in the 4:2:2 that every reader of webcams decodes. */

#include <linux/kernel.h>
#include <linux/string.h>

#include "jpeg.h"

#define QUANTIZER	8
#define TABLE_ENTRIES	64

static u8 *append(u8 *at, const u8 *bytes, size_t size)
{
	memcpy(at, bytes, size);
	return at + size;
}

/* Returns its size, which is less than 200 bytes and one for every 32 pixels. */
u32 pinhole_jpeg_paint_black(u8 *data, u32 width, u32 height)
{
	static const u8 start[] = { 0xff, 0xd8, 0xff, 0xdb, 0, 3 + TABLE_ENTRIES, 0 };
	const u8 frame[] = {
		0xff, 0xc0, 0, 17, 8, height >> 8, height & 0xff, width >> 8, width & 0xff,
		3, 1, 0x21, 0, 2, 0x11, 0, 3, 0x11, 0,
	};
	/* For DC, 00 is no change and 01 one of eight bits. For AC, 00 ends the block. */
	static const u8 codes[] = {
		0xff, 0xc4, 0, 39,
		0x00, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 8,
		0x10, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
	};
	/* The first block falls by 128 to black. All others are four zero bits. */
	static const u8 scan[] = { 0xff, 0xda, 0, 12, 3, 1, 0, 2, 0, 3, 0, 0, 63, 0, 0x5f, 0xc0 };
	static const u8 end[] = { 0xff, 0xd9 };
	u32 zeroes = 2 * DIV_ROUND_UP(width, 16) * DIV_ROUND_UP(height, 8) - 1;
	u8 *at = append(data, start, sizeof(start));

	memset(at, QUANTIZER, TABLE_ENTRIES);
	at = append(at + TABLE_ENTRIES, frame, sizeof(frame));
	at = append(at, codes, sizeof(codes));
	at = append(at, scan, sizeof(scan));
	memset(at, 0, zeroes);
	return append(at + zeroes, end, sizeof(end)) - data;
}
