/* SPDX-License-Identifier: GPL-2.0 */
/* SSE2 for vectors of 16 bytes, and AVX2 for 32. */
#ifndef PINHOLE_SIMD_X86_H
#define PINHOLE_SIMD_X86_H

#include "simd.h"

#if SIMD_BYTES == 32
#define INSTRUCTION(name)	"v" name " %2, %1, %0"
#define FIRST_OPERAND		"x"
#else
#define INSTRUCTION(name)	name " %2, %0"
#define FIRST_OPERAND		"0"
#endif

#define DEFINE_BINARY(function, result, operand, name) \
	static __always_inline result function(operand a, operand b) \
	{ \
		result r; \
		asm(INSTRUCTION(name) : "=x"(r) : FIRST_OPERAND(a), "x"(b)); \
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
