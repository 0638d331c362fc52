// SPDX-License-Identifier: GPL-2.0
/* Takes each frame from the producer to every reader, with as few copies as can be. */

#include <linux/ktime.h>

#include "copy.h"
#include "osd.h"

/* How far from the present a stamp can be and still be on the monotonic clock. */
#define MAX_STAMP_AGE	(5LL * NSEC_PER_SEC)
#define MAX_STAMP_LEAD	NSEC_PER_SEC

static void offer(struct pinhole_handle *reader, const struct pinhole_frame *frame)
{
	struct pinhole_stream *stream = &reader->stream;
	bool gets_its_first = stream->is_new && (reader->lease || pinhole_copy_has_buffer(reader));

	stream->is_offered = (gets_its_first || !frame->for_newcomers) &&
			     (reader->lease || reader->copier.route != PINHOLE_ROUTE_NONE);
	if (gets_its_first)
		WRITE_ONCE(stream->is_new, false);
	if (stream->is_offered)
		pinhole_stream_advance(stream, frame);
}

static void pair_fields(struct pinhole_camera *camera, struct pinhole_frame *frame)
{
	if (camera->mode.pix.field != V4L2_FIELD_ALTERNATE)
		return;
	frame->second_field = camera->lone_field && camera->lone_field != frame->field;
	camera->lone_field = frame->second_field ? 0 : frame->field;
}

static void hand_out(struct pinhole_camera *camera, const struct pinhole_frame *frame)
{
	struct pinhole_handle *reader;

	if (frame->image)
		list_for_each_entry(reader, &camera->lease_readers, reader_entry)
			if (reader->stream.is_offered)
				pinhole_lease_offer(reader, frame);
	pinhole_copy_deliver(camera, frame, false);
}

static void hand_out_blended(struct pinhole_camera *camera, const struct pinhole_frame *frame)
{
	struct pinhole_frame copy;
	u8 *planes[PINHOLE_MAX_PLANES];

	/* A lone ordinary reader's own buffer is as good a place to blend as any. */
	if (camera->reader_count == 1 && !camera->lease_count &&
	    list_first_entry(&camera->copy_readers, struct pinhole_handle,
			     reader_entry)->copier.route == PINHOLE_ROUTE_COPY) {
		pinhole_copy_deliver(camera, frame, true);
		return;
	}

	if (!pinhole_frame_copy(camera, &copy, frame))
		return;
	pinhole_image_planes(copy.image, planes);
	pinhole_osd_blend(camera, planes);
	hand_out(camera, &copy);
	pinhole_frame_drop(&copy);
}

/*
 * Offers @frame to every reader. Those for whom there is no buffer or no memory
 * see a gap in the sequence.
 */
void pinhole_publish(struct pinhole_camera *camera, struct pinhole_frame *frame)
{
	struct pinhole_handle *reader;
	struct pinhole_frame copy;

	lockdep_assert_held(&camera->lock);
	pair_fields(camera, frame);
	if (!camera->reader_count)
		return;

	list_for_each_entry(reader, &camera->lease_readers, reader_entry)
		offer(reader, frame);
	list_for_each_entry(reader, &camera->copy_readers, reader_entry)
		offer(reader, frame);

	if (pinhole_osd_applies(camera)) {
		/* The OSD may be there to hide something, so no frame goes out without it. */
		if (pinhole_osd_prepare(camera))
			hand_out_blended(camera, frame);
	} else if (camera->lease_count && !frame->image &&
		   pinhole_frame_copy(camera, &copy, frame)) {
		hand_out(camera, &copy);
		pinhole_frame_drop(&copy);
	} else {
		hand_out(camera, frame);
	}
}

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

static void deliver(struct pinhole_camera *camera, struct pinhole_buffer *buffer)
{
	const struct pinhole_frame *kept = &camera->filler.last;
	struct pinhole_image *loan = NULL;
	struct pinhole_frame frame;
	bool is_kept;

	pinhole_describe_buffer(buffer, &camera->mode, &frame);
	frame.timestamp = monotonic_stamp(&camera->producer->stream, frame.producer_timestamp);
	is_kept = pinhole_filler_note_frame(camera, &frame);

	if (camera->lease_count && !pinhole_osd_applies(camera))
		loan = pinhole_image_lend(camera, buffer);
	if (loan)
		frame.image = loan;
	else if (is_kept)
		frame = *kept;
	pinhole_publish(camera, &frame);

	pinhole_stream_count(&camera->producer->stream, &frame);
	buffer->vb.sequence = camera->producer->stream.sequence;
	if (loan)
		pinhole_image_put(loan);
	else
		vb2_buffer_done(&buffer->vb.vb2_buf, VB2_BUF_STATE_DONE);
}

/*
 * Delivers a @frame that write() has put in *@image. If it can be shown again the
 * camera keeps it, and gives the image that it kept before, or NULL, in exchange.
 */
void pinhole_deliver_written(struct pinhole_camera *camera, struct pinhole_frame *frame,
			     struct pinhole_image **image)
{
	struct pinhole_frame *latest = &camera->filler.latest;
	struct pinhole_frame shown = *frame;

	lockdep_assert_held(&camera->lock);
	if (camera->mode.format->encoding != PINHOLE_INTER_CODED &&
	    !(frame->buffer_flags & V4L2_BUF_FLAG_ERROR)) {
		frame->image = *image;
		*image = latest->image;
		*latest = *frame;
	}
	if (pinhole_filler_note_frame(camera, &shown))
		shown = camera->filler.last;
	pinhole_publish(camera, &shown);
}

void pinhole_deliver_work(struct work_struct *work)
{
	struct pinhole_camera *camera = container_of(work, struct pinhole_camera, deliver_work);
	struct pinhole_buffer *buffer, *next;
	LIST_HEAD(batch);

	spin_lock(&camera->output_lock);
	list_splice_init(&camera->pending, &batch);
	spin_unlock(&camera->output_lock);

	list_for_each_entry_safe(buffer, next, &batch, entry) {
		mutex_lock(&camera->lock);
		deliver(camera, buffer);
		mutex_unlock(&camera->lock);
		cond_resched();
	}
}
