// SPDX-License-Identifier: GPL-2.0

#include <linux/slab.h>

#include "frame.h"
#include "pool.h"

/**
 * struct pinhole_pool - images of one format
 * @images: one is free if the pool's is its only reference
 * @budget: charged with them
 */
struct pinhole_pool {
	struct list_head images;
	struct pinhole_budget *budget;
};

struct pinhole_pool *pinhole_pool_create(struct pinhole_budget *budget)
{
	struct pinhole_pool *pool = kzalloc(sizeof(*pool), GFP_KERNEL);

	if (!pool)
		return NULL;
	INIT_LIST_HEAD(&pool->images);
	pool->budget = budget;
	return pool;
}

void pinhole_pool_free(struct pinhole_pool *pool)
{
	if (pool)
		pinhole_pool_trim(pool, 0);
	kfree(pool);
}

static struct pinhole_image *take_from_pool(struct pinhole_pool *pool,
					    const struct v4l2_pix_format_mplane *pix)
{
	struct pinhole_image *image;

	/* Always the first that is free, so that few images are ever mapped and cached. */
	list_for_each_entry(image, &pool->images, pool_entry) {
		if (kref_read(&image->ref) == 1) {
			/* Pairs with the release in the last reader's kref_put(). */
			smp_acquire__after_ctrl_dep();
			kref_get(&image->ref);
			return image;
		}
	}

	image = pinhole_image_alloc(pool->budget, pix);
	if (!image)
		return NULL;
	list_add_tail(&image->pool_entry, &pool->images);
	kref_get(&image->ref);
	return image;
}

/*
 * Takes all but @keep images out of the pool, and returns whether there were any
 * to take. Each is freed when its readers let go.
 */
bool pinhole_pool_trim(struct pinhole_pool *pool, unsigned int keep)
{
	struct pinhole_image *image, *next;
	bool trimmed = false;

	list_for_each_entry_safe(image, next, &pool->images, pool_entry) {
		if (keep) {
			keep--;
			continue;
		}
		list_del(&image->pool_entry);
		pinhole_image_put(image);
		trimmed = true;
	}
	return trimmed;
}

/* Copies @frame into an image of the pool, to which @copy gets a reference. */
bool pinhole_pool_copy(struct pinhole_pool *pool, const struct v4l2_pix_format_mplane *pix,
		       struct pinhole_frame *copy, const struct pinhole_frame *frame)
{
	struct pinhole_image *image;
	unsigned int i;

	image = take_from_pool(pool, pix);
	if (!image)
		return false;

	*copy = *frame;
	copy->image = image;
	for (i = 0; i < image->num_planes; i++)
		copy->data[i] = memcpy(image->planes[i]->vaddr, frame->data[i], frame->size[i]);
	return true;
}
