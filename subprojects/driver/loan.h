/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Lends the producer's own buffers to lease readers, which saves a copy. Calls that
 * charge, lend or recall must not overlap; the camera's lock sees to that.
 */
#ifndef PINHOLE_LOAN_H
#define PINHOLE_LOAN_H

#include <linux/types.h>

struct pinhole_buffer;
struct pinhole_image;
struct pinhole_loans;

struct pinhole_loans *pinhole_loans_create(u64 limit);
void pinhole_loans_free(struct pinhole_loans *loans);
bool pinhole_loans_charge(struct pinhole_loans *loans, struct pinhole_image *image);
struct pinhole_image *pinhole_loans_lend(struct pinhole_loans *loans,
					 struct pinhole_buffer *buffer);
void pinhole_loans_recall(struct pinhole_loans *loans);
u32 pinhole_loans_mask(struct pinhole_loans *loans);

#endif
