/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Vectors of SIMD_BYTES bytes on a little-endian processor. The compiler's operators
 * do most of the work, and each processor's file defines the rest.
 */
#ifndef PINHOLE_SIMD_H
#define PINHOLE_SIMD_H

#include <linux/types.h>

typedef u8 v8 __attribute__((vector_size(SIMD_BYTES)));
typedef u16 v16 __attribute__((vector_size(SIMD_BYTES)));
typedef s16 vs16 __attribute__((vector_size(SIMD_BYTES)));
typedef u32 v32 __attribute__((vector_size(SIMD_BYTES)));
typedef s32 vs32 __attribute__((vector_size(SIMD_BYTES)));

/* The first three saturate. */
static __always_inline v8 subtract_bytes(v8 a, v8 b);
/* The lanes of @a and then those of @b, each half as wide. They are taken as signed. */
static __always_inline v8 narrow16(v16 a, v16 b);
static __always_inline v16 narrow32(v32 a, v32 b);
/* The even lanes of @a and then of @b, and their odd lanes. */
static __always_inline void unzip(v16 *even, v16 *odd, v16 a, v16 b);
/* Half a vector of bytes. */
static __always_inline v16 load_widened(const u8 *from);
static __always_inline v16 multiply_high(v16 a, v16 b);
static __always_inline vs16 multiply_high_signed(vs16 a, vs16 b);
static __always_inline vs16 minimum(vs16 a, vs16 b);
/* The sum of each two neighbouring products. No lane has its top bit set. */
static __always_inline v32 multiply_pairs(v16 a, v16 b);

static __always_inline v8 load(const void *from)
{
	v8 bytes;

	__builtin_memcpy(&bytes, from, sizeof(bytes));
	return bytes;
}

static __always_inline void store(void *to, v8 bytes)
{
	__builtin_memcpy(to, &bytes, sizeof(bytes));
}

static __always_inline u32 load_word(const u8 *from)
{
	u32 word;

	__builtin_memcpy(&word, from, sizeof(word));
	return word;
}

#endif
