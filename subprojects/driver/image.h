/* SPDX-License-Identifier: GPL-2.0 */
/* Images: frame memory that readers share, whether lent by the producer or copied. */
#ifndef PINHOLE_IMAGE_H
#define PINHOLE_IMAGE_H

#include <linux/kref.h>
#include <linux/list.h>
#include <linux/pinhole.h>

#include "memory.h"

/**
 * struct pinhole_image - the memory of one frame
 * @ref: held by leases, by the pool, and by frames that the camera keeps
 * @release: frees an image that is part of a larger structure; else NULL
 * @pool_entry: in the pool, if it came from there
 * @is_loan: the memory is that of a producer's buffer
 * @is_borrowed: the memory is that of an ordinary reader's buffer
 * @num_planes: buffer planes
 * @planes: their memory
 */
struct pinhole_image {
	struct kref ref;
	void (*release)(struct pinhole_image *image);
	struct list_head pool_entry;
	bool is_loan;
	bool is_borrowed;
	unsigned int num_planes;
	struct pinhole_memory *planes[PINHOLE_MAX_PLANES];
};

struct pinhole_image *pinhole_image_alloc(struct pinhole_budget *budget,
					  const struct v4l2_pix_format_mplane *pix);
struct pinhole_image *pinhole_image_borrow(struct pinhole_memory *memory);
u64 pinhole_image_size(const struct v4l2_pix_format_mplane *pix);
void pinhole_image_cleanup(struct pinhole_image *image);
void pinhole_image_put(struct pinhole_image *image);
void pinhole_image_planes(const struct pinhole_image *image, u8 *planes[]);

#endif
