// SPDX-License-Identifier: GPL-2.0

#include <linux/ktime.h>
#include <linux/slab.h>
#include <linux/workqueue.h>

#include "buffer.h"
#include "camera.h"
#include "compat.h"
#include "deliver.h"
#include "filler.h"
#include "lease.h"
#include "loan.h"
#include "osd.h"
#include "source.h"
#include "stream.h"

/* How far from the present a stamp can be and still be on the monotonic clock. */
#define MAX_STAMP_AGE	(5LL * NSEC_PER_SEC)
#define MAX_STAMP_LEAD	NSEC_PER_SEC

/**
 * struct pinhole_source - the producer's frames on their way in
 * @camera: owns it
 * @stream: how they are numbered and stamped; under the camera's lock
 * @work: empties @pending
 * @lock: guards @pending
 * @pending: the producer's buffers that wait for delivery
 */
struct pinhole_source {
	struct pinhole_camera *camera;
	struct pinhole_stream stream;
	struct work_struct work;
	spinlock_t lock; /* see above */
	struct list_head pending;
};

static u64 monotonic_stamp(struct pinhole_stream *producer, u64 stamp)
{
	u64 now = ktime_get_ns();
	s64 age = now - stamp;
	bool rising = stamp > producer->timestamp;

	producer->timestamp = stamp;
	return rising && age <= MAX_STAMP_AGE && age >= -MAX_STAMP_LEAD ? stamp : now;
}

/* Fills in all of @frame but its time on the monotonic clock. */
void pinhole_describe_buffer(struct pinhole_buffer *buffer, const struct pinhole_mode *mode,
			     struct pinhole_frame *frame)
{
	struct vb2_buffer *vb = &buffer->vb.vb2_buf;
	unsigned int i;

	*frame = (struct pinhole_frame) {
		.producer_timestamp = vb->timestamp,
		.buffer_flags = buffer->vb.flags & PINHOLE_CARRIED_FLAGS,
		.field = buffer->vb.field,
	};
	if (frame->buffer_flags & V4L2_BUF_FLAG_TIMECODE)
		frame->timecode = buffer->vb.timecode;

	for (i = 0; i < vb->num_planes; i++) {
		u32 whole = mode->pix.plane_fmt[i].sizeimage;
		u32 offset = vb->planes[i].data_offset;

		frame->data[i] = vb2_plane_vaddr(vb, i) + offset;
		frame->size[i] = min(vb->planes[i].bytesused - offset, whole);
	}
	if (buffer->corrupt || !pinhole_frame_is_whole(frame, mode))
		frame->buffer_flags |= V4L2_BUF_FLAG_ERROR;
}

static void deliver_buffer(struct pinhole_source *source, struct pinhole_buffer *buffer)
{
	struct pinhole_camera *camera = source->camera;
	const struct pinhole_frame *kept;
	struct pinhole_image *loan = NULL;
	struct pinhole_frame frame;

	pinhole_describe_buffer(buffer, &camera->mode, &frame);
	frame.timestamp = monotonic_stamp(&source->stream, frame.producer_timestamp);
	kept = pinhole_filler_note_frame(camera, &frame);

	if (pinhole_leases_count(camera) && !pinhole_osd_applies(camera->osd, &camera->mode))
		loan = pinhole_loans_lend(camera->loans, buffer);
	if (loan)
		frame.image = loan;
	else if (kept)
		frame = *kept;
	pinhole_deliver(camera, &frame);

	pinhole_stream_count(&source->stream, &frame);
	buffer->vb.sequence = source->stream.sequence;
	if (loan)
		pinhole_image_put(loan);
	else
		vb2_buffer_done(&buffer->vb.vb2_buf, VB2_BUF_STATE_DONE);
}

static void deliver_pending(struct work_struct *work)
{
	struct pinhole_source *source = container_of(work, struct pinhole_source, work);
	struct pinhole_buffer *buffer, *next;
	LIST_HEAD(batch);

	spin_lock(&source->lock);
	list_splice_init(&source->pending, &batch);
	spin_unlock(&source->lock);

	list_for_each_entry_safe(buffer, next, &batch, entry) {
		mutex_lock(&source->camera->lock);
		deliver_buffer(source, buffer);
		mutex_unlock(&source->camera->lock);
		cond_resched();
	}
}

struct pinhole_source *pinhole_source_create(struct pinhole_camera *camera)
{
	struct pinhole_source *source = kzalloc(sizeof(*source), GFP_KERNEL);

	if (!source)
		return NULL;
	source->camera = camera;
	INIT_WORK(&source->work, deliver_pending);
	spin_lock_init(&source->lock);
	INIT_LIST_HEAD(&source->pending);
	return source;
}

void pinhole_source_free(struct pinhole_source *source)
{
	kfree(source);
}

/* A producer starts, whether it queues buffers or writes. */
void pinhole_source_start(struct pinhole_source *source)
{
	struct pinhole_camera *camera = source->camera;

	mutex_lock(&camera->lock);
	memset(&source->stream, 0, sizeof(source->stream));
	WRITE_ONCE(camera->producing, true);
	camera->lone_field = 0;
	pinhole_filler_producer_changed(camera);
	mutex_unlock(&camera->lock);
}

void pinhole_source_stop(struct pinhole_source *source)
{
	struct pinhole_camera *camera = source->camera;

	/* A producer that queues and closes at once must not lose its last frames. */
	flush_work(&source->work);

	mutex_lock(&camera->lock);
	pinhole_loans_recall(camera->loans);
	camera->generation++;
	WRITE_ONCE(camera->producing, false);
	pinhole_filler_producer_changed(camera);
	mutex_unlock(&camera->lock);
}

/* @buffer waits for pinhole_source_kick(). */
void pinhole_source_add_buffer(struct pinhole_source *source, struct pinhole_buffer *buffer)
{
	spin_lock(&source->lock);
	list_add_tail(&buffer->entry, &source->pending);
	spin_unlock(&source->lock);
}

/* Has the buffers that wait delivered in the background. The producer has started. */
void pinhole_source_kick(struct pinhole_source *source)
{
	queue_work(system_dfl_wq, &source->work);
}

/* Waits for those buffers, and returns a mask of the ones that are still lent. */
u32 pinhole_source_drain(struct pinhole_source *source)
{
	flush_work(&source->work);
	return pinhole_loans_mask(source->camera->loans);
}

/*
 * Delivers a @frame that write() has put in *@image. If it can be shown again the
 * camera keeps it, and gives the image that it kept before, or NULL, in exchange.
 */
void pinhole_source_write(struct pinhole_source *source, struct pinhole_frame *frame,
			  struct pinhole_image **image)
{
	struct pinhole_camera *camera = source->camera;
	const struct pinhole_frame *kept;

	mutex_lock(&camera->lock);
	pinhole_filler_keep_written(camera, frame, image);
	kept = pinhole_filler_note_frame(camera, frame);
	if (kept)
		*frame = *kept;
	pinhole_deliver(camera, frame);
	mutex_unlock(&camera->lock);
}
