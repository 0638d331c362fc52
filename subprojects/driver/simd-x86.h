/* SPDX-License-Identifier: GPL-2.0 */
/* SSE2 for vectors of 16 bytes, and AVX2 for 32. */
#ifndef PINHOLE_SIMD_X86_H
#define PINHOLE_SIMD_X86_H

#include "simd.h"

#if SIMD_BYTES == 32
#define INSTRUCTION(name)	"v" name " %2, %1, %0"
#define FIRST_OPERAND		"x"
#define SECOND_OPERAND		"xm"
#else
#define INSTRUCTION(name)	name " %2, %0"
#define FIRST_OPERAND		"0"
/* In memory it would have to be aligned. */
#define SECOND_OPERAND		"x"
#endif

#define DEFINE_BINARY(function, result, operand, name) \
	static __always_inline result function(operand a, operand b) \
	{ \
		result r; \
		asm(INSTRUCTION(name) : "=x"(r) : FIRST_OPERAND(a), SECOND_OPERAND(b)); \
		return r; \
	}

DEFINE_BINARY(subtract_bytes, v8, v8, "psubusb")
DEFINE_BINARY(multiply_high, v16, v16, "pmulhuw")
DEFINE_BINARY(multiply_high_signed, vs16, vs16, "pmulhw")
DEFINE_BINARY(minimum, vs16, vs16, "pminsw")
DEFINE_BINARY(multiply_pairs, v32, v16, "pmaddwd")
DEFINE_BINARY(pack16, v8, v16, "packuswb")
DEFINE_BINARY(pack32, v8, v32, "packssdw")

#if SIMD_BYTES == 32
/* AVX2 packs each half of a vector by itself. */
static __always_inline v8 put_in_order(v8 packed)
{
	asm("vpermq $0xd8, %0, %0" : "+x"(packed));
	return packed;
}

static __always_inline v16 load_widened(const u8 *from)
{
	v16 r;

	asm("vpmovzxbw %1, %0" : "=x"(r) : "m"(*(const u8 (*)[16])from));
	return r;
}

DEFINE_BINARY(shuffle_bytes, v8, v8, "pshufb")
DEFINE_BINARY(low_quarters, v8, v8, "punpcklqdq")
DEFINE_BINARY(high_quarters, v8, v8, "punpckhqdq")

static __always_inline void unzip(v16 *even, v16 *odd, v16 a, v16 b)
{
	const v8 order = { 0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15,
			   0, 1, 4, 5, 8, 9, 12, 13, 2, 3, 6, 7, 10, 11, 14, 15 };
	v8 left = shuffle_bytes((v8)a, order), right = shuffle_bytes((v8)b, order);

	*even = (v16)put_in_order(low_quarters(left, right));
	*odd = (v16)put_in_order(high_quarters(left, right));
}
#else
DEFINE_BINARY(unpack_low, v16, v8, "punpcklbw")

static __always_inline v8 put_in_order(v8 packed)
{
	return packed;
}

static __always_inline v16 load_widened(const u8 *from)
{
	v8 bytes;

	asm("movq %1, %0" : "=x"(bytes) : "m"(*(const u8 (*)[8])from));
	return unpack_low(bytes, (v8) {});
}

static __always_inline v16 odd_lanes(vs32 a, vs32 b)
{
	return (v16)pack32((v32)(a >> 16), (v32)(b >> 16));
}

static __always_inline void unzip(v16 *even, v16 *odd, v16 a, v16 b)
{
	*even = odd_lanes((vs32)((v32)a << 16), (vs32)((v32)b << 16));
	*odd = odd_lanes((vs32)a, (vs32)b);
}
#endif

static __always_inline v8 narrow16(v16 a, v16 b)
{
	return put_in_order(pack16(a, b));
}

static __always_inline v16 narrow32(v32 a, v32 b)
{
	return (v16)put_in_order(pack32(a, b));
}

#endif
