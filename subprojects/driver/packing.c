// SPDX-License-Identifier: GPL-2.0
/*
 * Every layout but RGB24's is made by interleaving twice at most. YUYV, for one, is
 * luma interleaved with chroma, which is Cb interleaved with Cr.
 */

#include <linux/string.h>

#include "packing.h"

#define MAX_STEP	4

/* The row of the component that has every @step'th byte from @offset on, or NULL. */
static u8 *find_component(const struct pinhole_packing *packing, u32 offset, u32 step)
{
	const struct pinhole_component *component = packing->format->components;
	unsigned int i;

	for (i = 0; i < PINHOLE_COMPONENTS; i++, component++)
		if (component->plane == packing->plane && component->offset == offset &&
		    component->step == step)
			return packing->components[i];
	return NULL;
}

/* The even or the odd bytes of the row. */
static const u8 *pack_half(const struct pinhole_packing *packing, u32 offset, size_t bytes)
{
	u8 *half = find_component(packing, offset, 2);

	if (half)
		return half;
	half = packing->scratch + offset * bytes / 2;
	packing->rows->interleave(half, find_component(packing, offset, MAX_STEP),
				  find_component(packing, offset + 2, MAX_STEP), bytes / MAX_STEP);
	return half;
}

void pinhole_pack(const struct pinhole_packing *packing, u8 *to)
{
	const u8 *whole = find_component(packing, 0, 1), *a = find_component(packing, 0, 3);
	size_t bytes = packing->bytes, x;

	if (whole) {
		memcpy(to, whole, bytes);
	} else if (a) {
		const u8 *b = find_component(packing, 1, 3), *c = find_component(packing, 2, 3);

		for (x = 0; x < bytes / 3; x++, to += 3) {
			to[0] = a[x];
			to[1] = b[x];
			to[2] = c[x];
		}
	} else {
		packing->rows->interleave(to, pack_half(packing, 0, bytes),
					  pack_half(packing, 1, bytes), bytes / 2);
	}
}

/* Bytes that are no component's, such as the low ones of P010, end up in the scratch row. */
static void unpack_halves(const struct pinhole_packing *packing, const u8 *from, size_t bytes)
{
	u8 *halves[2], *spare = packing->scratch + bytes;
	u32 i;

	for (i = 0; i < 2; i++)
		halves[i] = find_component(packing, i, 2) ?: packing->scratch + i * bytes / 2;
	packing->rows->deinterleave(halves[0], halves[1], from, bytes / 2);

	for (i = 0; i < 2; i++) {
		u8 *even = find_component(packing, i, MAX_STEP);
		u8 *odd = find_component(packing, i + 2, MAX_STEP);

		if (even || odd)
			packing->rows->deinterleave(even ?: spare, odd ?: spare, halves[i],
						    bytes / MAX_STEP);
	}
}

void pinhole_unpack(const struct pinhole_packing *packing, const u8 *from)
{
	u8 *whole = find_component(packing, 0, 1), *a = find_component(packing, 0, 3);
	size_t bytes = packing->bytes, x;

	if (whole) {
		memcpy(whole, from, bytes);
	} else if (a) {
		u8 *b = find_component(packing, 1, 3), *c = find_component(packing, 2, 3);

		for (x = 0; x < bytes / 3; x++, from += 3) {
			a[x] = from[0];
			b[x] = from[1];
			c[x] = from[2];
		}
	} else {
		unpack_halves(packing, from, bytes);
	}
}
