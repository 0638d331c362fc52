/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_SIMD_NEON_H
#define PINHOLE_SIMD_NEON_H

#include "simd.h"

/* @code makes r from a and b, and may use t. */
#define DEFINE_BINARY(function, result, operand, code) \
	static __always_inline result function(operand a, operand b) \
	{ \
		result r, spare; \
		asm(code : [r] "=&w"(r), [t] "=&w"(spare) : [a] "w"(a), [b] "w"(b)); \
		return r; \
	}

#define WIDE_PRODUCTS(sign) \
	sign "mull %[r].4s, %[a].4h, %[b].4h\n" sign "mull2 %[t].4s, %[a].8h, %[b].8h\n"

DEFINE_BINARY(subtract_bytes, v8, v8, "uqsub %[r].16b, %[a].16b, %[b].16b")
DEFINE_BINARY(minimum, vs16, vs16, "smin %[r].8h, %[a].8h, %[b].8h")
DEFINE_BINARY(narrow16, v8, v16, "sqxtun %[r].8b, %[a].8h\nsqxtun2 %[r].16b, %[b].8h")
DEFINE_BINARY(narrow32, v16, v32, "sqxtn %[r].4h, %[a].4s\nsqxtn2 %[r].8h, %[b].4s")
DEFINE_BINARY(multiply_high, v16, v16, WIDE_PRODUCTS("u") "uzp2 %[r].8h, %[r].8h, %[t].8h")
DEFINE_BINARY(multiply_high_signed, vs16, vs16, WIDE_PRODUCTS("s") "uzp2 %[r].8h, %[r].8h, %[t].8h")
DEFINE_BINARY(multiply_pairs, v32, v16, WIDE_PRODUCTS("u") "addp %[r].4s, %[r].4s, %[t].4s")
DEFINE_BINARY(even_lanes, v16, v16, "uzp1 %[r].8h, %[a].8h, %[b].8h")
DEFINE_BINARY(odd_lanes, v16, v16, "uzp2 %[r].8h, %[a].8h, %[b].8h")

static __always_inline void unzip(v16 *even, v16 *odd, v16 a, v16 b)
{
	*even = even_lanes(a, b);
	*odd = odd_lanes(a, b);
}

static __always_inline v16 load_widened(const u8 *from)
{
	u64 bytes;
	v16 r;

	__builtin_memcpy(&bytes, from, sizeof(bytes));
	asm("uxtl %0.8h, %1.8b" : "=w"(r) : "w"(bytes));
	return r;
}

#endif
