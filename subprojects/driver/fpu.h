/* SPDX-License-Identifier: GPL-2.0 */
/* Picks the processor's loops, and lends them its vector registers. */
#ifndef PINHOLE_FPU_H
#define PINHOLE_FPU_H

#include "rows.h"

const struct pinhole_rows *pinhole_fpu_begin(void);
void pinhole_fpu_end(const struct pinhole_rows *rows);

#endif
