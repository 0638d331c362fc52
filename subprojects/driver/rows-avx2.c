// SPDX-License-Identifier: GPL-2.0

#include "rows.h"

/* sparse knows no vectors. */
#ifndef __CHECKER__
#define SIMD_BYTES	32

#include "simd-x86.h"
#include "rows-vector.h"

const struct pinhole_rows pinhole_rows_avx2 = VECTOR_ROWS("avx2");
#endif
