// SPDX-License-Identifier: GPL-2.0

#include <linux/ktime.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "buffer.h"
#include "camera.h"
#include "copy.h"
#include "deliver.h"
#include "filler.h"
#include "lease.h"
#include "loan.h"
#include "memops.h"
#include "osd.h"
#include "pool.h"
#include "readers.h"
#include "source.h"
#include "stream.h"

/* How far from the present a stamp can be and still be on the monotonic clock. */
#define MAX_STAMP_AGE	(5LL * NSEC_PER_SEC)
#define MAX_STAMP_LEAD	NSEC_PER_SEC

/**
 * struct pinhole_source - the producer's frames on their way in
 * @camera: owns it
 * @stream: how they are numbered and stamped; under the camera's lock
 * @producer: the handle that started last; likewise, and only compared
 * @pending: its buffers that wait for delivery; under that handle's lock
 */
struct pinhole_source {
	struct pinhole_camera *camera;
	struct pinhole_stream stream;
	const void *producer;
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
	struct pinhole_memory *memory;
	struct pinhole_frame frame;
	unsigned int i;

	for (i = 0; i < buffer->vb.vb2_buf.num_planes; i++) {
		memory = pinhole_buffer_memory(&buffer->vb.vb2_buf, i);
		if (memory)
			memory->frames++;
	}
	pinhole_describe_buffer(buffer, &camera->mode, &frame);
	frame.timestamp = monotonic_stamp(&source->stream, frame.producer_timestamp);
	frame.user = source->stream.user;
	kept = pinhole_filler_note_frame(camera, &frame, source->producer);

	if (pinhole_leases_count(camera) && !pinhole_osd_applies(camera->osd, &camera->mode))
		loan = pinhole_loans_lend(camera->loans, buffer);
	if (loan)
		frame.image = loan;
	else if (kept)
		frame = *kept;
	pinhole_deliver(camera, &frame);
	pinhole_readers_recount(camera, false);

	pinhole_stream_count(&source->stream, &frame);
	buffer->vb.sequence = source->stream.sequence;
	if (loan)
		pinhole_image_put(loan);
	else
		vb2_buffer_done(&buffer->vb.vb2_buf, VB2_BUF_STATE_DONE);
}

struct pinhole_source *pinhole_source_create(struct pinhole_camera *camera)
{
	struct pinhole_source *source = kzalloc(sizeof(*source), GFP_KERNEL);

	if (!source)
		return NULL;
	source->camera = camera;
	INIT_LIST_HEAD(&source->pending);
	return source;
}

void pinhole_source_free(struct pinhole_source *source)
{
	kfree(source);
}

/* A producer starts, whether it queues buffers or writes. */
void pinhole_source_start(struct pinhole_source *source, const void *producer, kuid_t user)
{
	struct pinhole_camera *camera = source->camera;

	rt_mutex_lock(&camera->lock);
	source->stream = (struct pinhole_stream) { .user = user };
	source->producer = producer;
	WRITE_ONCE(camera->producing, true);
	camera->lone_field = 0;
	pinhole_filler_producer_changed(camera);
	rt_mutex_unlock(&camera->lock);
}

void pinhole_source_stop(struct pinhole_source *source)
{
	struct pinhole_camera *camera = source->camera;

	rt_mutex_lock(&camera->lock);
	pinhole_loans_recall(camera->loans);
	/* A short frame of the next producer would not cover what this one left in an image. */
	pinhole_pool_trim(camera->pool, 0);
	camera->generation++;
	pinhole_readers_recount(camera, true);
	WRITE_ONCE(camera->producing, false);
	pinhole_filler_producer_changed(camera);
	rt_mutex_unlock(&camera->lock);
}

void pinhole_source_leave(struct pinhole_source *source, const void *producer)
{
	rt_mutex_lock(&source->camera->lock);
	pinhole_filler_producer_left(source->camera, producer);
	rt_mutex_unlock(&source->camera->lock);
}

/* @buffer waits for pinhole_source_flush(). */
void pinhole_source_add_buffer(struct pinhole_source *source, struct pinhole_buffer *buffer)
{
	list_add_tail(&buffer->entry, &source->pending);
}

/* Delivers the buffers that wait. The producer has started. */
void pinhole_source_flush(struct pinhole_source *source)
{
	struct pinhole_buffer *buffer, *next;

	list_for_each_entry_safe(buffer, next, &source->pending, entry) {
		list_del(&buffer->entry);
		rt_mutex_lock(&source->camera->lock);
		deliver_buffer(source, buffer);
		rt_mutex_unlock(&source->camera->lock);
	}
}

static void deliver_written(struct pinhole_source *source, struct pinhole_frame *frame)
{
	struct pinhole_camera *camera = source->camera;
	const struct pinhole_frame *kept;

	frame->user = source->stream.user;
	kept = pinhole_filler_note_frame(camera, frame, source->producer);
	if (kept)
		*frame = *kept;
	pinhole_deliver(camera, frame);
	pinhole_readers_recount(camera, false);
}

/*
 * Delivers a @frame that write() has put in *@image. If it can be shown again the
 * camera keeps it, and gives the image that it kept before, or NULL, in exchange.
 */
void pinhole_source_write(struct pinhole_source *source, struct pinhole_frame *frame,
			  struct pinhole_image **image)
{
	rt_mutex_lock(&source->camera->lock);
	*image = pinhole_filler_keep_written(source->camera, frame, *image);
	deliver_written(source, frame);
	rt_mutex_unlock(&source->camera->lock);
}

/* Waiting for a page under the camera's lock would let the producer hold everybody up. */
static bool copy_without_faults(void *to, const void __user *from, u32 size)
{
	unsigned long left;

	if (!access_ok(from, size))
		return false;
	pagefault_disable();
	left = __copy_from_user_inatomic(to, from, size);
	pagefault_enable();
	return !left;
}

static bool write_through(struct pinhole_source *source, struct pinhole_frame *frame,
			  const void __user *data, struct pinhole_image **spare)
{
	struct pinhole_camera *camera = source->camera;
	struct pinhole_memory *memory;
	struct pinhole_image *image;

	if (pinhole_leases_count(camera) || pinhole_filler_sustains(camera) ||
	    pinhole_osd_applies(camera->osd, &camera->mode))
		return false;
	memory = pinhole_copy_find_holder(camera, frame->size[0], &frame->user);
	image = memory ? pinhole_image_borrow(memory) : NULL;
	if (!image)
		return false;

	pinhole_filler_return_borrowed(camera);
	if (!copy_without_faults(memory->vaddr, data, frame->size[0])) {
		pinhole_image_put(image);
		return false;
	}
	frame->data[0] = memory->vaddr;
	image = pinhole_filler_keep_written(camera, frame, image);
	if (image && !image->is_borrowed && !*spare)
		swap(image, *spare);
	pinhole_image_put(image);
	deliver_written(source, frame);
	return true;
}

/*
 * Tries to copy @data, which is all of @frame, straight into a reader's buffer, and
 * to deliver it from there. That buffer then stands in for the camera's own copy,
 * which is left in *@spare if that is NULL.
 */
bool pinhole_source_write_through(struct pinhole_source *source, struct pinhole_frame *frame,
				  const void __user *data, struct pinhole_image **spare)
{
	bool is_delivered;

	rt_mutex_lock(&source->camera->lock);
	is_delivered = write_through(source, frame, data, spare);
	rt_mutex_unlock(&source->camera->lock);
	return is_delivered;
}
