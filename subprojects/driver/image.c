// SPDX-License-Identifier: GPL-2.0
/* Images: frame memory that readers share, whether lent by the producer or copied. */

#include <linux/slab.h>

#include "camera.h"

static struct pinhole_image *new_image(struct pinhole_camera *camera)
{
	struct pinhole_image *image = kzalloc(sizeof(*image), GFP_KERNEL);

	if (!image)
		return NULL;
	kref_init(&image->ref);
	image->camera = camera;
	return image;
}

/* A zeroed image for frames of @pix, outside the pool. */
struct pinhole_image *pinhole_image_alloc(struct pinhole_camera *camera,
					  struct pinhole_budget *budget,
					  const struct v4l2_pix_format_mplane *pix)
{
	struct pinhole_image *image = new_image(camera);
	unsigned int i;

	if (!image)
		return NULL;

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

/* Returns whether lease readers may see @image, whose memory counts as the producer's. */
bool pinhole_image_charge_loan(struct pinhole_image *image)
{
	unsigned int i;

	lockdep_assert_held(&image->camera->lock);
	for (i = 0; i < image->num_planes; i++)
		if (!pinhole_memory_charge_loan(image->planes[i], image->camera->loan_budget))
			return false;
	return true;
}

/*
 * Makes an image of the producer's own buffer, or returns NULL if that may not
 * be lent. The buffer goes back to the producer with the last reference.
 */
struct pinhole_image *pinhole_image_lend(struct pinhole_camera *camera,
					 struct pinhole_buffer *buffer)
{
	struct vb2_buffer *vb = &buffer->vb.vb2_buf;
	struct pinhole_image *image;
	unsigned int i;

	/* Loans are only ever added under this lock, so the count cannot grow meanwhile. */
	lockdep_assert_held(&camera->lock);
	if (hweight_long(READ_ONCE(camera->lent)) >= buffer->lend_limit)
		return NULL;

	image = new_image(camera);
	if (!image)
		return NULL;
	image->num_planes = vb->num_planes;
	for (i = 0; i < vb->num_planes; i++)
		image->planes[i] = pinhole_memory_get(pinhole_buffer_memory(vb, i));
	if (!pinhole_image_charge_loan(image)) {
		pinhole_image_put(image);
		return NULL;
	}

	image->is_loan = true;
	spin_lock(&camera->output_lock);
	WRITE_ONCE(image->planes[0]->lent, true);
	image->lender = buffer;
	camera->loans[vb->index] = image;
	set_bit(vb->index, &camera->lent);
	spin_unlock(&camera->output_lock);
	return image;
}

static void return_buffer(struct pinhole_image *image)
{
	struct vb2_buffer *vb = &image->lender->vb.vb2_buf;

	lockdep_assert_held(&image->camera->output_lock);
	image->lender = NULL;
	clear_bit(vb->index, &image->camera->lent);
	vb2_buffer_done(vb, VB2_BUF_STATE_DONE);
}

/* Returns the lent buffers as the producer stops. Their memory stays with the readers. */
void pinhole_recall_loans(struct pinhole_camera *camera)
{
	lockdep_assert_held(&camera->lock);

	spin_lock(&camera->output_lock);
	while (camera->lent)
		return_buffer(camera->loans[__ffs(camera->lent)]);
	spin_unlock(&camera->output_lock);
	camera->generation++;
}

static void free_image(struct kref *ref)
{
	struct pinhole_image *image = container_of(ref, struct pinhole_image, ref);
	unsigned int i;

	if (image->is_loan) {
		spin_lock(&image->camera->output_lock);
		WRITE_ONCE(image->planes[0]->lent, false);
		if (image->lender)
			return_buffer(image);
		spin_unlock(&image->camera->output_lock);
	}
	for (i = 0; i < image->num_planes; i++)
		pinhole_memory_put(image->planes[i]);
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

static struct pinhole_image *take_from_pool(struct pinhole_camera *camera)
{
	struct pinhole_image *image;

	/* Always the first that is free, so that few images are ever mapped and cached. */
	list_for_each_entry(image, &camera->pool, pool_entry) {
		if (kref_read(&image->ref) == 1) {
			/* Pairs with the release in the last reader's kref_put(). */
			smp_acquire__after_ctrl_dep();
			kref_get(&image->ref);
			return image;
		}
	}

	image = pinhole_image_alloc(camera, camera->capture.budget, &camera->mode.pix);
	if (!image)
		return NULL;
	list_add_tail(&image->pool_entry, &camera->pool);
	kref_get(&image->ref);
	return image;
}

/* Takes all but @keep images out of the pool. Each is freed when its readers let go. */
void pinhole_pool_trim(struct pinhole_camera *camera, unsigned int keep)
{
	struct pinhole_image *image, *next;

	list_for_each_entry_safe(image, next, &camera->pool, pool_entry) {
		if (keep) {
			keep--;
			continue;
		}
		list_del(&image->pool_entry);
		pinhole_image_put(image);
		camera->generation++;
	}
}

/* Copies @frame into an image of the pool, to which @copy gets a reference. */
bool pinhole_frame_copy(struct pinhole_camera *camera, struct pinhole_frame *copy,
			const struct pinhole_frame *frame)
{
	struct pinhole_image *image;
	unsigned int i;

	lockdep_assert_held(&camera->lock);
	image = take_from_pool(camera);
	if (!image)
		return false;

	*copy = *frame;
	copy->image = image;
	for (i = 0; i < image->num_planes; i++)
		copy->data[i] = memcpy(image->planes[i]->vaddr, frame->data[i], frame->size[i]);
	return true;
}

/* Whether @frame has all the pixels of @mode. A compressed one may have any size. */
bool pinhole_frame_is_whole(const struct pinhole_frame *frame, const struct pinhole_mode *mode)
{
	unsigned int i;

	for (i = 0; i < mode->pix.num_planes && !pinhole_is_compressed(mode->format); i++)
		if (frame->size[i] < mode->pix.plane_fmt[i].sizeimage)
			return false;
	return true;
}

/* Gives up the reference that @frame holds, if it has one. */
void pinhole_frame_drop(struct pinhole_frame *frame)
{
	pinhole_image_put(frame->image);
	frame->image = NULL;
}
