// SPDX-License-Identifier: GPL-2.0

#include <linux/slab.h>

#include "frame.h"
#include "pool.h"

/**
 * struct pinhole_pool - images of one format
 * @images: one is free if the pool's is its only reference
 */
struct pinhole_pool {
	struct list_head images;
};

struct pinhole_pool *pinhole_pool_create(void)
{
	struct pinhole_pool *pool = kzalloc(sizeof(*pool), GFP_KERNEL);

	if (!pool)
		return NULL;
	INIT_LIST_HEAD(&pool->images);
	return pool;
}

void pinhole_pool_free(struct pinhole_pool *pool)
{
	if (pool)
		pinhole_pool_trim(pool, 0);
	kfree(pool);
}

/* Always the first that is free, so that few images are ever mapped and cached. */
static struct pinhole_image *find_free(struct pinhole_pool *pool)
{
	struct pinhole_image *image;

	list_for_each_entry(image, &pool->images, pool_entry) {
		if (kref_read(&image->ref) == 1) {
			/* Pairs with the release in the last reader's kref_put(). */
			smp_acquire__after_ctrl_dep();
			return image;
		}
	}
	return NULL;
}

bool pinhole_pool_has_free(struct pinhole_pool *pool)
{
	return find_free(pool);
}

bool pinhole_pool_grow(struct pinhole_pool *pool, const struct v4l2_pix_format_mplane *pix,
		       struct pinhole_budget *budget)
{
	struct pinhole_image *image = pinhole_image_alloc(budget, pix);

	if (image)
		list_add_tail(&image->pool_entry, &pool->images);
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
	unsigned int i;

	list_for_each_entry_safe(image, next, &pool->images, pool_entry) {
		if (keep) {
			keep--;
			continue;
		}
		list_del(&image->pool_entry);
		for (i = 0; i < image->num_planes; i++)
			WRITE_ONCE(image->planes[i]->retired, true);
		pinhole_image_put(image);
		trimmed = true;
	}
	return trimmed;
}

/* Copies @frame into a free image, to which @copy gets a reference. */
bool pinhole_pool_copy(struct pinhole_pool *pool, struct pinhole_frame *copy,
		       const struct pinhole_frame *frame)
{
	struct pinhole_image *image = find_free(pool);
	unsigned int i;

	if (!image)
		return false;

	kref_get(&image->ref);
	*copy = *frame;
	copy->image = image;
	for (i = 0; i < image->num_planes; i++) {
		copy->data[i] = memcpy(image->planes[i]->vaddr, frame->data[i], frame->size[i]);
		image->planes[i]->frames++;
	}
	return true;
}
