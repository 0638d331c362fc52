/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Images for copies of frames, used again and again. The pool has no lock of its
 * own, and must be emptied before the format changes.
 */
#ifndef PINHOLE_POOL_H
#define PINHOLE_POOL_H

#include <linux/types.h>

struct pinhole_budget;
struct pinhole_frame;
struct pinhole_pool;
struct v4l2_pix_format_mplane;

struct pinhole_pool *pinhole_pool_create(void);
void pinhole_pool_free(struct pinhole_pool *pool);
bool pinhole_pool_has_free(struct pinhole_pool *pool);
bool pinhole_pool_grow(struct pinhole_pool *pool, const struct v4l2_pix_format_mplane *pix,
		       struct pinhole_budget *budget);
bool pinhole_pool_trim(struct pinhole_pool *pool, unsigned int keep);
bool pinhole_pool_copy(struct pinhole_pool *pool, struct pinhole_frame *copy,
		       const struct pinhole_frame *frame);

#endif
