// SPDX-License-Identifier: GPL-2.0
/* Takes each frame from the producer to every reader, with as few copies as can be. */

#include <linux/ktime.h>

#include "camera.h"
#include "osd.h"

/* How far from the present a stamp can be and still be on the monotonic clock. */
#define MAX_STAMP_AGE	(5LL * NSEC_PER_SEC)
#define MAX_STAMP_LEAD	NSEC_PER_SEC

static void count_frame(struct pinhole_stream *stream, const struct pinhole_frame *frame)
{
	if (!stream->started)
		stream->sequence = 0;
	else if (!frame->second_field)
		stream->sequence++;
	stream->started = true;
}

static void advance(struct pinhole_handle *reader, const struct pinhole_frame *frame)
{
	struct pinhole_stream *stream = &reader->stream;

	count_frame(stream, frame);
	/* A frame can be older than the filler before it. Readers see microseconds. */
	if (stream->passthrough)
		stream->timestamp = frame->producer_timestamp;
	else
		stream->timestamp = max_t(u64, frame->timestamp, stream->timestamp + NSEC_PER_USEC);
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

	if (frame->picture)
		list_for_each_entry(reader, &camera->lease_readers, reader_entry)
			pinhole_lease_offer(reader, frame);
	list_for_each_entry(reader, &camera->copy_readers, reader_entry)
		pinhole_capture_deliver(reader, frame, false);
}

static void hand_out_blended(struct pinhole_camera *camera, const struct pinhole_frame *frame)
{
	struct pinhole_frame copy;
	u8 *planes[PINHOLE_MAX_PLANES];

	/* A lone ordinary reader's own buffer is as good a place to blend as any. */
	if (camera->reader_count == 1 && !camera->lease_count) {
		pinhole_capture_deliver(list_first_entry(&camera->copy_readers,
							 struct pinhole_handle, reader_entry),
					frame, true);
		return;
	}

	if (!pinhole_frame_copy(camera, &copy, frame))
		return;
	pinhole_picture_planes(copy.picture, planes);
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
		advance(reader, frame);
	list_for_each_entry(reader, &camera->copy_readers, reader_entry)
		advance(reader, frame);

	if (pinhole_osd_applies(camera)) {
		/* The OSD may be there to hide something, so no frame goes out without it. */
		if (pinhole_osd_prepare(camera))
			hand_out_blended(camera, frame);
	} else if (camera->lease_count && !frame->picture &&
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

static void describe(struct pinhole_camera *camera, struct pinhole_buffer *buffer,
		     struct pinhole_frame *frame)
{
	struct vb2_buffer *vb = &buffer->vb.vb2_buf;
	bool corrupt = buffer->corrupt;
	unsigned int i;

	*frame = (struct pinhole_frame) {
		.timestamp = monotonic_stamp(&camera->producer->stream, vb->timestamp),
		.producer_timestamp = vb->timestamp,
		.buffer_flags = buffer->vb.flags & PINHOLE_CARRIED_FLAGS,
		.field = buffer->vb.field,
	};
	if (frame->buffer_flags & V4L2_BUF_FLAG_TIMECODE)
		frame->timecode = buffer->vb.timecode;

	for (i = 0; i < vb->num_planes; i++) {
		u32 whole = camera->mode.pix.plane_fmt[i].sizeimage;
		u32 offset = vb->planes[i].data_offset;

		frame->data[i] = vb2_plane_vaddr(vb, i) + offset;
		frame->size[i] = min(vb->planes[i].bytesused - offset, whole);
		if (frame->size[i] < whole && !pinhole_is_compressed(camera->mode.format))
			corrupt = true;
	}
	if (corrupt)
		frame->buffer_flags |= V4L2_BUF_FLAG_ERROR;
}

static void deliver(struct pinhole_camera *camera, struct pinhole_buffer *buffer)
{
	const struct pinhole_frame *kept = &camera->filler.last;
	struct pinhole_picture *loan = NULL;
	struct pinhole_frame frame;
	bool is_kept;

	describe(camera, buffer, &frame);
	is_kept = pinhole_filler_note_frame(camera, &frame);

	if (camera->lease_count && !pinhole_osd_applies(camera))
		loan = pinhole_picture_lend(camera, buffer);
	if (loan)
		frame.picture = loan;
	else if (is_kept)
		frame = *kept;
	pinhole_publish(camera, &frame);

	count_frame(&camera->producer->stream, &frame);
	buffer->vb.sequence = camera->producer->stream.sequence;
	if (loan)
		pinhole_picture_put(loan);
	else
		vb2_buffer_done(&buffer->vb.vb2_buf, VB2_BUF_STATE_DONE);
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
