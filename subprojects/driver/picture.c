// SPDX-License-Identifier: GPL-2.0
/* Pictures: frame memory that readers share, whether lent by the producer or copied. */

#include <linux/slab.h>

#include "camera.h"

static struct pinhole_picture *new_picture(struct pinhole_camera *camera)
{
	struct pinhole_picture *picture = kzalloc(sizeof(*picture), GFP_KERNEL);

	if (!picture)
		return NULL;
	kref_init(&picture->ref);
	picture->camera = camera;
	return picture;
}

/* A zeroed picture for frames of @pix, outside the pool. */
struct pinhole_picture *pinhole_picture_alloc(struct pinhole_camera *camera,
					      struct pinhole_budget *budget,
					      const struct v4l2_pix_format_mplane *pix)
{
	struct pinhole_picture *picture = new_picture(camera);
	unsigned int i;

	if (!picture)
		return NULL;

	for (i = 0; i < pix->num_planes; i++) {
		picture->planes[i] = pinhole_memory_alloc(budget, pix->plane_fmt[i].sizeimage);
		if (!picture->planes[i]) {
			pinhole_picture_put(picture);
			return NULL;
		}
		picture->num_planes++;
	}
	return picture;
}

/* Returns whether lease readers may see @picture, whose memory counts as the producer's. */
bool pinhole_picture_charge_loan(struct pinhole_picture *picture)
{
	unsigned int i;

	lockdep_assert_held(&picture->camera->lock);
	for (i = 0; i < picture->num_planes; i++)
		if (!pinhole_memory_charge_loan(picture->planes[i], picture->camera->loan_budget))
			return false;
	return true;
}

/*
 * Makes a picture of the producer's own buffer, or returns NULL if that may not
 * be lent. The buffer goes back to the producer with the last reference.
 */
struct pinhole_picture *pinhole_picture_lend(struct pinhole_camera *camera,
					     struct pinhole_buffer *buffer)
{
	struct vb2_buffer *vb = &buffer->vb.vb2_buf;
	struct pinhole_picture *picture;
	unsigned int i;

	/* Loans are only ever added under this lock, so the count cannot grow meanwhile. */
	lockdep_assert_held(&camera->lock);
	if (hweight_long(READ_ONCE(camera->lent)) >= buffer->lend_limit)
		return NULL;

	picture = new_picture(camera);
	if (!picture)
		return NULL;
	picture->num_planes = vb->num_planes;
	for (i = 0; i < vb->num_planes; i++)
		picture->planes[i] = pinhole_memory_get(pinhole_buffer_memory(vb, i));
	if (!pinhole_picture_charge_loan(picture)) {
		pinhole_picture_put(picture);
		return NULL;
	}

	picture->is_loan = true;
	spin_lock(&camera->output_lock);
	WRITE_ONCE(picture->planes[0]->lent, true);
	picture->lender = buffer;
	camera->loans[vb->index] = picture;
	set_bit(vb->index, &camera->lent);
	spin_unlock(&camera->output_lock);
	return picture;
}

static void return_buffer(struct pinhole_picture *picture)
{
	struct vb2_buffer *vb = &picture->lender->vb.vb2_buf;

	lockdep_assert_held(&picture->camera->output_lock);
	picture->lender = NULL;
	clear_bit(vb->index, &picture->camera->lent);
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

static void free_picture(struct kref *ref)
{
	struct pinhole_picture *picture = container_of(ref, struct pinhole_picture, ref);
	unsigned int i;

	if (picture->is_loan) {
		spin_lock(&picture->camera->output_lock);
		WRITE_ONCE(picture->planes[0]->lent, false);
		if (picture->lender)
			return_buffer(picture);
		spin_unlock(&picture->camera->output_lock);
	}
	for (i = 0; i < picture->num_planes; i++)
		pinhole_memory_put(picture->planes[i]);
	kfree(picture);
}

/* May sleep. */
void pinhole_picture_put(struct pinhole_picture *picture)
{
	if (picture)
		kref_put(&picture->ref, free_picture);
}

void pinhole_picture_planes(const struct pinhole_picture *picture, u8 *planes[])
{
	unsigned int i;

	for (i = 0; i < picture->num_planes; i++)
		planes[i] = picture->planes[i]->vaddr;
}

static struct pinhole_picture *take_from_pool(struct pinhole_camera *camera)
{
	struct pinhole_picture *picture;

	/* Always the first that is free, so that few pictures are ever mapped and cached. */
	list_for_each_entry(picture, &camera->pool, pool_entry) {
		if (kref_read(&picture->ref) == 1) {
			/* Pairs with the release in the last reader's kref_put(). */
			smp_acquire__after_ctrl_dep();
			kref_get(&picture->ref);
			return picture;
		}
	}

	picture = pinhole_picture_alloc(camera, camera->capture.budget, &camera->mode.pix);
	if (!picture)
		return NULL;
	list_add_tail(&picture->pool_entry, &camera->pool);
	kref_get(&picture->ref);
	return picture;
}

/* Takes all but @keep pictures out of the pool. Each is freed when its readers let go. */
void pinhole_pool_trim(struct pinhole_camera *camera, unsigned int keep)
{
	struct pinhole_picture *picture, *next;

	list_for_each_entry_safe(picture, next, &camera->pool, pool_entry) {
		if (keep) {
			keep--;
			continue;
		}
		list_del(&picture->pool_entry);
		pinhole_picture_put(picture);
		camera->generation++;
	}
}

/* Copies @frame into a picture of the pool, to which @copy gets a reference. */
bool pinhole_frame_copy(struct pinhole_camera *camera, struct pinhole_frame *copy,
			const struct pinhole_frame *frame)
{
	struct pinhole_picture *picture;
	unsigned int i;

	lockdep_assert_held(&camera->lock);
	picture = take_from_pool(camera);
	if (!picture)
		return false;

	*copy = *frame;
	copy->picture = picture;
	for (i = 0; i < picture->num_planes; i++)
		copy->data[i] = memcpy(picture->planes[i]->vaddr, frame->data[i], frame->size[i]);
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
	pinhole_picture_put(frame->picture);
	frame->picture = NULL;
}
