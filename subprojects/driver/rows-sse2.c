// SPDX-License-Identifier: GPL-2.0

#include "rows.h"

/* sparse knows no vectors. */
#ifndef __CHECKER__
#define SIMD_BYTES	16

#include "simd-x86.h"
#include "rows-vector.h"

const struct pinhole_rows pinhole_rows_sse2 = VECTOR_ROWS("sse2");
#endif
