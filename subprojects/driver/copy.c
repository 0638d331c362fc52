// SPDX-License-Identifier: GPL-2.0

#include "copy.h"
#include "fit.h"
#include "jpeg.h"
#include "osd.h"

#define for_each_reader(reader, camera) \
	list_for_each_entry(reader, &(camera)->copy_readers, reader_entry)

void pinhole_copy_add_buffer(struct pinhole_handle *reader, struct pinhole_buffer *buffer)
{
	spin_lock(&reader->list_lock);
	list_add_tail(&buffer->entry, &reader->empty);
	spin_unlock(&reader->list_lock);
}

bool pinhole_copy_has_buffer(struct pinhole_handle *reader)
{
	bool has_buffer;

	spin_lock(&reader->list_lock);
	has_buffer = !list_empty(&reader->empty);
	spin_unlock(&reader->list_lock);
	return has_buffer;
}

static struct pinhole_buffer *take_empty_buffer(struct pinhole_handle *reader)
{
	struct pinhole_buffer *buffer;

	spin_lock(&reader->list_lock);
	buffer = list_first_entry_or_null(&reader->empty, struct pinhole_buffer, entry);
	if (buffer)
		list_del(&buffer->entry);
	spin_unlock(&reader->list_lock);
	return buffer;
}

static enum pinhole_route choose_route(const struct pinhole_mode *from,
				       const struct pinhole_mode *to)
{
	bool same_size = from->pix.width == to->pix.width && from->pix.height == to->pix.height;

	if (pinhole_same_layout(&from->pix, &to->pix))
		return PINHOLE_ROUTE_COPY;
	/* The decoder of an inter-coded stream follows a new size by itself. */
	if (from->format == to->format && pinhole_is_compressed(to->format) &&
	    (same_size || to->format->encoding == PINHOLE_INTER_CODED))
		return PINHOLE_ROUTE_COPY;
	return pinhole_fit_is_possible(from, to) ? PINHOLE_ROUTE_FIT : PINHOLE_ROUTE_NONE;
}

static void drop_fit(struct pinhole_copier *copier)
{
	pinhole_fit_free(copier->fit);
	copier->fit = NULL;
	pinhole_image_put(copier->fitted);
	copier->fitted = NULL;
}

static void find_route(struct pinhole_handle *reader)
{
	const struct pinhole_mode *mode = &reader->camera->mode;
	struct pinhole_copier *copier = &reader->copier;

	drop_fit(copier);
	copier->route = choose_route(mode, &reader->mode);
	/* Colorimetry alone is not worth a conversion, so the reader's follows the camera's. */
	if (pinhole_same_layout(&mode->pix, &reader->mode.pix))
		reader->mode = *mode;
	copier->placeholder_due = 0;
}

/* Programs come and go, so this says it once for each mode of the camera. */
static void report_if_stranded(struct pinhole_handle *reader)
{
	struct pinhole_camera *camera = reader->camera;
	const struct v4l2_pix_format_mplane *from = &camera->mode.pix, *to = &reader->mode.pix;

	if (reader->copier.route != PINHOLE_ROUTE_NONE ||
	    camera->reported_serial == camera->format_serial)
		return;
	camera->reported_serial = camera->format_serial;
	pr_notice_ratelimited("%s: a reader of %4.4s %ux%u gets placeholders, since the producer's %4.4s %ux%u cannot be converted to that\n",
			      camera->v4l2_dev.name, (char *)&to->pixelformat, to->width,
			      to->height, (char *)&from->pixelformat, from->width, from->height);
}

void pinhole_copy_start(struct pinhole_handle *reader)
{
	lockdep_assert_held(&reader->camera->lock);
	find_route(reader);
	report_if_stranded(reader);
}

/* For a reader that is on no list any more. */
void pinhole_copy_stop(struct pinhole_handle *reader)
{
	struct pinhole_buffer *buffer;

	drop_fit(&reader->copier);
	while ((buffer = take_empty_buffer(reader)))
		vb2_buffer_done(&buffer->vb.vb2_buf, VB2_BUF_STATE_ERROR);
}

void pinhole_copy_mode_changed(struct pinhole_camera *camera)
{
	struct pinhole_handle *reader;

	for_each_reader(reader, camera)
		pinhole_copy_start(reader);
}

static void find_planes(struct pinhole_buffer *buffer, u8 *planes[])
{
	struct vb2_buffer *vb = &buffer->vb.vb2_buf;
	unsigned int i;

	for (i = 0; i < vb->num_planes; i++)
		planes[i] = vb2_plane_vaddr(vb, i);
}

/* Hands @buffer back with all that @frame has but its data. */
static void finish(struct pinhole_handle *reader, struct pinhole_buffer *buffer,
		   const struct pinhole_frame *frame)
{
	struct vb2_buffer *vb = &buffer->vb.vb2_buf;
	unsigned int i;

	for (i = 0; i < vb->num_planes; i++)
		vb2_set_plane_payload(vb, i, frame->size[i]);
	vb->timestamp = reader->stream.timestamp;
	buffer->vb.sequence = reader->stream.sequence;
	buffer->vb.field = frame->field;
	buffer->vb.timecode = frame->timecode;
	buffer->vb.flags &= ~PINHOLE_CARRIED_FLAGS;
	buffer->vb.flags |= frame->buffer_flags & PINHOLE_CARRIED_FLAGS;
	vb2_buffer_done(vb, frame->buffer_flags & V4L2_BUF_FLAG_ERROR ? VB2_BUF_STATE_ERROR :
									VB2_BUF_STATE_DONE);
	cond_resched();
}

static void copy_to(struct pinhole_handle *reader, const struct pinhole_frame *frame, bool blend)
{
	struct pinhole_buffer *buffer;
	u8 *planes[PINHOLE_MAX_PLANES];
	unsigned int i;

	/* A compressed frame can be larger than the reader's mode foresaw. */
	if (frame->size[0] > reader->mode.pix.plane_fmt[0].sizeimage)
		return;
	buffer = take_empty_buffer(reader);
	if (!buffer)
		return;

	find_planes(buffer, planes);
	for (i = 0; i < reader->mode.pix.num_planes; i++) {
		/* A reader can import the very buffer that the producer queues. */
		if (planes[i] + frame->size[i] <= frame->data[i] ||
		    frame->data[i] + frame->size[i] <= planes[i])
			memcpy(planes[i], frame->data[i], frame->size[i]);
		else if (planes[i] != frame->data[i])
			memmove(planes[i], frame->data[i], frame->size[i]);
	}
	if (blend)
		pinhole_osd_blend(reader->camera, planes);
	finish(reader, buffer, frame);
}

/* Whether @other waits for the same fitted frame as @reader. */
static bool shares_fit(struct pinhole_handle *reader, struct pinhole_handle *other)
{
	return other->stream.is_offered && other->copier.route == PINHOLE_ROUTE_FIT &&
	       !memcmp(&reader->mode.pix, &other->mode.pix, sizeof(reader->mode.pix));
}

/*
 * Readers of one mode copy from an image of the driver's. The first one's buffer
 * would not do, since it could change what the others get.
 */
static bool prepare_to_share(struct pinhole_handle *reader)
{
	struct pinhole_camera *camera = reader->camera;
	struct pinhole_copier *copier = &reader->copier;
	struct pinhole_handle *other;
	unsigned int count = 0;

	for_each_reader(other, camera)
		count += shares_fit(reader, other) && pinhole_copy_has_buffer(other);
	if (count > 1 && !copier->fitted)
		copier->fitted = pinhole_image_alloc(camera, camera->capture.budget,
						     &reader->mode.pix);
	return count > 1 && copier->fitted;
}

static void fit_to(struct pinhole_handle *reader, const struct pinhole_frame *frame)
{
	struct pinhole_copier *copier = &reader->copier;
	struct pinhole_frame fitted = *frame;
	struct pinhole_buffer *buffer;
	u8 *planes[PINHOLE_MAX_PLANES];
	struct pinhole_handle *other;
	unsigned int i;

	if (!pinhole_frame_is_whole(frame, &reader->camera->mode) ||
	    !pinhole_copy_has_buffer(reader))
		return;
	if (!copier->fit)
		copier->fit = pinhole_fit_create(&reader->camera->mode, &reader->mode);
	if (!copier->fit)
		return;

	fitted.field = reader->mode.pix.field;
	for (i = 0; i < reader->mode.pix.num_planes; i++)
		fitted.size[i] = reader->mode.pix.plane_fmt[i].sizeimage;

	if (!prepare_to_share(reader)) {
		buffer = take_empty_buffer(reader);
		find_planes(buffer, planes);
		pinhole_fit_frame(copier->fit, frame->data, planes);
		finish(reader, buffer, &fitted);
		return;
	}

	pinhole_image_planes(copier->fitted, planes);
	pinhole_fit_frame(copier->fit, frame->data, planes);
	for (i = 0; i < reader->mode.pix.num_planes; i++)
		fitted.data[i] = planes[i];
	for_each_reader(other, reader->camera) {
		if (!shares_fit(reader, other))
			continue;
		copy_to(other, &fitted, false);
		other->stream.is_offered = false;
	}
}

/*
 * Gives @frame to each reader that is offered it and has a buffer. With @blend,
 * the OSD is blended in the buffers of those that get a copy.
 */
void pinhole_copy_deliver(struct pinhole_camera *camera, const struct pinhole_frame *frame,
			  bool blend)
{
	struct pinhole_handle *reader;

	lockdep_assert_held(&camera->lock);
	for_each_reader(reader, camera)
		if (reader->stream.is_offered && reader->copier.route == PINHOLE_ROUTE_COPY)
			copy_to(reader, frame, blend);

	for_each_reader(reader, camera) {
		if (reader->stream.is_offered && reader->copier.route == PINHOLE_ROUTE_FIT)
			fit_to(reader, frame);
		reader->stream.is_offered = false;
	}
}

bool pinhole_copy_has_stranded(struct pinhole_camera *camera)
{
	return pinhole_copy_stranded_due(camera) != PINHOLE_NEVER;
}

u64 pinhole_copy_stranded_due(struct pinhole_camera *camera)
{
	struct pinhole_handle *reader;
	u64 due = PINHOLE_NEVER;

	lockdep_assert_held(&camera->lock);
	for_each_reader(reader, camera)
		if (reader->copier.route == PINHOLE_ROUTE_NONE)
			due = min(due, reader->copier.placeholder_due);
	return due;
}

/* An inter-coded format has no black. An empty buffer at least keeps its reader from hanging. */
static void paint_placeholder(const struct pinhole_mode *mode, u8 *const planes[],
			      struct pinhole_frame *frame)
{
	unsigned int i;

	if (mode->format->encoding == PINHOLE_INTER_CODED) {
		frame->buffer_flags = V4L2_BUF_FLAG_ERROR;
		return;
	}
	if (mode->format->encoding == PINHOLE_INTRA_CODED) {
		frame->size[0] = pinhole_jpeg_paint_black(planes[0], mode->pix.width,
							  mode->pix.height);
		return;
	}
	for (i = 0; i < mode->pix.num_planes; i++) {
		frame->size[i] = mode->pix.plane_fmt[i].sizeimage;
		memset(planes[i], 0, frame->size[i]);
	}
	pinhole_mode_paint_black(mode, planes);
}

static void serve_placeholder(struct pinhole_handle *reader, u64 now)
{
	struct pinhole_buffer *buffer = take_empty_buffer(reader);
	struct pinhole_frame frame = {
		.timestamp = now,
		.producer_timestamp = now,
		.field = reader->mode.pix.field,
	};
	u8 *planes[PINHOLE_MAX_PLANES];

	if (frame.field == V4L2_FIELD_ALTERNATE) {
		frame.second_field = reader->copier.has_lone_field;
		frame.field = frame.second_field ? V4L2_FIELD_BOTTOM : V4L2_FIELD_TOP;
		reader->copier.has_lone_field = !frame.second_field;
	}
	pinhole_stream_advance(&reader->stream, &frame);
	if (!buffer)
		return;
	find_planes(buffer, planes);
	paint_placeholder(&reader->mode, planes, &frame);
	finish(reader, buffer, &frame);
}

/* Each gets them at the rate that the camera had when its buffers were made. */
void pinhole_copy_serve_stranded(struct pinhole_camera *camera, u64 now)
{
	struct pinhole_handle *reader;

	lockdep_assert_held(&camera->lock);
	for_each_reader(reader, camera) {
		u64 period = pinhole_placeholder_period(&reader->mode, reader->interval);
		u64 *due = &reader->copier.placeholder_due;

		if (reader->copier.route != PINHOLE_ROUTE_NONE || now < *due)
			continue;
		serve_placeholder(reader, now);
		*due = (now - *due < period ? *due : now) + period;
	}
}
