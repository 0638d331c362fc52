// SPDX-License-Identifier: GPL-2.0

#include "budget.h"
#include "camera.h"
#include "copy.h"
#include "deliver.h"
#include "frame.h"
#include "lease.h"
#include "osd.h"
#include "pool.h"

static void pair_fields(struct pinhole_camera *camera, struct pinhole_frame *frame)
{
	if (camera->mode.pix.field != V4L2_FIELD_ALTERNATE)
		return;
	frame->second_field = camera->lone_field && camera->lone_field != frame->field;
	camera->lone_field = frame->second_field ? 0 : frame->field;
}

/* Lease readers pay for the images that they keep. Ordinary readers need only one. */
static bool copy_into(struct pinhole_camera *camera, struct pinhole_pool *pool,
		      struct pinhole_frame *copy, const struct pinhole_frame *frame)
{
	if (!pinhole_pool_has_free(pool) && !pinhole_leases_grow_pool(camera, pool) &&
	    pinhole_copy_best_payer(camera) && pinhole_osd_applies(camera->osd, &camera->mode))
		pinhole_pool_grow(pool, &camera->mode.pix, camera->capture.budget);
	return pinhole_pool_copy(pool, copy, frame);
}

static bool copy_frame(struct pinhole_camera *camera, struct pinhole_frame *copy,
		       const struct pinhole_frame *frame)
{
	struct pinhole_pool *own;
	bool is_copied;

	if (frame->recipients != PINHOLE_FOR_USER)
		return copy_into(camera, camera->pool, copy, frame);

	/* Other users may have the images of the camera's pool mapped. */
	own = pinhole_pool_create();
	is_copied = own && copy_into(camera, own, copy, frame);
	pinhole_pool_free(own);
	if (is_copied)
		camera->generation++;
	return is_copied;
}

static void hand_out(struct pinhole_camera *camera, const struct pinhole_frame *frame)
{
	if (frame->image)
		pinhole_leases_deliver(camera, frame);
	pinhole_copy_deliver(camera, frame, false);
}

static void hand_out_blended(struct pinhole_camera *camera, const struct pinhole_frame *frame)
{
	struct pinhole_frame copy;
	u8 *planes[PINHOLE_MAX_PLANES];

	/* A lone ordinary reader's own buffer is as good a place to blend as any. */
	if (camera->reader_count == 1 && pinhole_copy_is_single(camera)) {
		pinhole_copy_deliver(camera, frame, true);
		return;
	}

	if (!copy_frame(camera, &copy, frame))
		return;
	pinhole_image_planes(copy.image, planes);
	pinhole_osd_blend(camera->osd, planes);
	hand_out(camera, &copy);
	pinhole_frame_drop(&copy);
}

/*
 * Offers @frame to every reader. Those for whom there is no buffer or no memory
 * see a gap in the sequence.
 */
void pinhole_deliver(struct pinhole_camera *camera, struct pinhole_frame *frame)
{
	struct pinhole_frame copy;

	lockdep_assert_held(&camera->lock);
	pair_fields(camera, frame);
	if (!camera->reader_count)
		return;

	pinhole_leases_offer(camera, frame);
	pinhole_copy_offer(camera, frame);

	if (pinhole_osd_applies(camera->osd, &camera->mode)) {
		/* The OSD may be there to hide something, so no frame goes out without it. */
		if (!pinhole_osd_begin(camera->osd, &camera->mode, camera->capture.budget)) {
			pinhole_budget_note_refusal(camera->capture.budget);
			return;
		}
		hand_out_blended(camera, frame);
		pinhole_osd_end(camera->osd);
	} else if (pinhole_leases_count(camera) && !frame->image &&
		   copy_frame(camera, &copy, frame)) {
		hand_out(camera, &copy);
		pinhole_frame_drop(&copy);
	} else {
		hand_out(camera, frame);
	}
}
