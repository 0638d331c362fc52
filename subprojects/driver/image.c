// SPDX-License-Identifier: GPL-2.0

#include <linux/mm.h>
#include <linux/slab.h>

#include "image.h"

/* A zeroed image for frames of @pix, outside the pool. */
struct pinhole_image *pinhole_image_alloc(struct pinhole_budget *budget,
					  const struct v4l2_pix_format_mplane *pix)
{
	struct pinhole_image *image = kzalloc(sizeof(*image), GFP_KERNEL);
	unsigned int i;

	if (!image)
		return NULL;

	kref_init(&image->ref);
	for (i = 0; i < pix->num_planes; i++) {
		image->planes[i] = pinhole_memory_alloc(budget, pix->plane_fmt[i].sizeimage);
		if (!image->planes[i]) {
			pinhole_image_put(image);
			return NULL;
		}
		image->num_planes++;
	}
	return image;
}

struct pinhole_image *pinhole_image_borrow(struct pinhole_memory *memory)
{
	struct pinhole_image *image = kzalloc(sizeof(*image), GFP_KERNEL);

	if (!image)
		return NULL;
	kref_init(&image->ref);
	image->is_borrowed = true;
	image->planes[image->num_planes++] = pinhole_memory_get(memory);
	return image;
}

/* What an image for frames of @pix costs. */
u64 pinhole_image_size(const struct v4l2_pix_format_mplane *pix)
{
	u64 size = 0;
	unsigned int i;

	for (i = 0; i < pix->num_planes; i++)
		size += PAGE_ALIGN(pix->plane_fmt[i].sizeimage);
	return size;
}

/* Gives up the memory of @image, but does not free the structure. */
void pinhole_image_cleanup(struct pinhole_image *image)
{
	unsigned int i;

	for (i = 0; i < image->num_planes; i++)
		pinhole_memory_put(image->planes[i]);
}

static void free_image(struct kref *ref)
{
	struct pinhole_image *image = container_of(ref, struct pinhole_image, ref);

	if (image->release) {
		image->release(image);
		return;
	}
	pinhole_image_cleanup(image);
	kfree(image);
}

/* May sleep. */
void pinhole_image_put(struct pinhole_image *image)
{
	if (image)
		kref_put(&image->ref, free_image);
}

void pinhole_image_planes(const struct pinhole_image *image, u8 *planes[])
{
	unsigned int i;

	for (i = 0; i < image->num_planes; i++)
		planes[i] = image->planes[i]->vaddr;
}
