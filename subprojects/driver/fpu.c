// SPDX-License-Identifier: GPL-2.0

#include <linux/sched.h>

#include "compat.h"
#include "fpu.h"

static const struct pinhole_rows *choose_rows(void)
{
#if defined(PINHOLE_X86_VECTORS)
	if (boot_cpu_has(X86_FEATURE_AVX2) && boot_cpu_has(X86_FEATURE_AVX))
		return &pinhole_rows_avx2;
	return &pinhole_rows_sse2;
#elif defined(PINHOLE_NEON_VECTORS)
	return cpu_has_neon() ? &pinhole_rows_neon : &pinhole_rows_portable;
#else
	return &pinhole_rows_portable;
#endif
}

/* Nothing may sleep until pinhole_fpu_end(), which should come after a few rows. */
const struct pinhole_rows *pinhole_fpu_begin(void)
{
	const struct pinhole_rows *rows = choose_rows();

	if (rows != &pinhole_rows_portable)
		kernel_fpu_begin();
	return rows;
}

/* May sleep. Also takes the portable loops, which need no pinhole_fpu_begin(). */
void pinhole_fpu_end(const struct pinhole_rows *rows)
{
	if (rows != &pinhole_rows_portable)
		kernel_fpu_end();
	cond_resched();
}
