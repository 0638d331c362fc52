// SPDX-License-Identifier: GPL-2.0

#include <linux/slab.h>

#include "budget.h"
#include "buffer.h"
#include "camera.h"
#include "copy.h"
#include "fit.h"
#include "jpeg.h"
#include "memops.h"
#include "osd.h"
#include "stream.h"

enum pinhole_route {
	PINHOLE_ROUTE_COPY,
	PINHOLE_ROUTE_FIT,
	PINHOLE_ROUTE_NONE,
};

/**
 * struct pinhole_copier - how frames reach an ordinary reader; under the camera's lock
 * @camera: outlives it
 * @mode: of the reader's buffers; outlives it too
 * @budget: the reader's share; likewise
 * @interval: the camera's, when those were made
 * @entry: in the camera's list, while the reader streams
 * @stream: see there
 * @route: from the camera's mode to the reader's
 * @fit: for PINHOLE_ROUTE_FIT, made when first needed
 * @fitted: likewise, when several readers have this mode
 * @placeholder_due: for PINHOLE_ROUTE_NONE
 * @has_lone_field: the last of those placeholders was a top field
 * @list_lock: guards @empty
 * @empty: buffers that wait for a frame
 */
struct pinhole_copier {
	struct pinhole_camera *camera;
	struct pinhole_mode *mode;
	struct pinhole_budget *budget;
	struct v4l2_fract interval;
	struct list_head entry;
	struct pinhole_stream stream;
	enum pinhole_route route;
	struct pinhole_fit *fit;
	struct pinhole_image *fitted;
	u64 placeholder_due;
	bool has_lone_field;

	spinlock_t list_lock; /* see above */
	struct list_head empty;
};

/**
 * struct pinhole_copiers - a camera's ordinary readers; under its lock
 * @streaming: their copiers
 * @reported_serial: the camera's format_serial when the log last told of a stranded reader
 */
struct pinhole_copiers {
	struct list_head streaming;
	u64 reported_serial;
};

#define for_each_reader(reader, camera) \
	list_for_each_entry(reader, &(camera)->copiers->streaming, entry)

struct pinhole_copiers *pinhole_copiers_create(void)
{
	struct pinhole_copiers *copiers = kzalloc(sizeof(*copiers), GFP_KERNEL);

	if (copiers)
		INIT_LIST_HEAD(&copiers->streaming);
	return copiers;
}

void pinhole_copiers_free(struct pinhole_copiers *copiers)
{
	kfree(copiers);
}

/* @mode is where the reader keeps that of its buffers. Its colorimetry follows the camera's. */
struct pinhole_copier *pinhole_copier_create(struct pinhole_camera *camera,
					     struct pinhole_mode *mode,
					     struct pinhole_budget *budget)
{
	struct pinhole_copier *reader = kzalloc(sizeof(*reader), GFP_KERNEL_ACCOUNT);

	if (!reader)
		return NULL;
	reader->camera = camera;
	reader->mode = mode;
	reader->budget = budget;
	spin_lock_init(&reader->list_lock);
	INIT_LIST_HEAD(&reader->empty);
	return reader;
}

void pinhole_copier_free(struct pinhole_copier *reader)
{
	kfree(reader);
}

/* For a reader that is about to get its first buffers, or to start with some that fit @mode. */
void pinhole_copier_set_mode(struct pinhole_copier *reader, const struct pinhole_mode *mode)
{
	lockdep_assert_held(&reader->camera->lock);
	*reader->mode = *mode;
	reader->interval = reader->camera->interval;
}

/* Whether the reader streams and has had no frame. Needs no lock. */
bool pinhole_copier_is_new(struct pinhole_copier *reader)
{
	return READ_ONCE(reader->stream.is_new);
}

void pinhole_copier_add_buffer(struct pinhole_copier *reader, struct pinhole_buffer *buffer)
{
	spin_lock(&reader->list_lock);
	list_add_tail(&buffer->entry, &reader->empty);
	spin_unlock(&reader->list_lock);
}

/* Only delivery takes buffers from a reader that streams, so the answer lasts. */
static struct pinhole_buffer *next_buffer(struct pinhole_copier *reader)
{
	struct pinhole_buffer *buffer;

	spin_lock(&reader->list_lock);
	buffer = list_first_entry_or_null(&reader->empty, struct pinhole_buffer, entry);
	spin_unlock(&reader->list_lock);
	return buffer;
}

static bool has_buffer(struct pinhole_copier *reader)
{
	return next_buffer(reader);
}

static struct pinhole_buffer *take_empty_buffer(struct pinhole_copier *reader)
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

static void drop_fit(struct pinhole_copier *reader)
{
	pinhole_fit_free(reader->fit);
	reader->fit = NULL;
	pinhole_image_put(reader->fitted);
	reader->fitted = NULL;
}

static void find_route(struct pinhole_copier *reader)
{
	const struct pinhole_mode *mode = &reader->camera->mode;

	drop_fit(reader);
	reader->route = choose_route(mode, reader->mode);
	/* Colorimetry alone is not worth a conversion, so the reader's follows the camera's. */
	if (pinhole_same_layout(&mode->pix, &reader->mode->pix))
		*reader->mode = *mode;
	reader->placeholder_due = 0;
}

/* Programs come and go, so this says it once for each mode of the camera. */
static void report_if_stranded(struct pinhole_copier *reader)
{
	struct pinhole_camera *camera = reader->camera;
	const struct v4l2_pix_format_mplane *from = &camera->mode.pix, *to = &reader->mode->pix;

	if (reader->route != PINHOLE_ROUTE_NONE ||
	    camera->copiers->reported_serial == camera->format_serial)
		return;
	camera->copiers->reported_serial = camera->format_serial;
	pr_notice_ratelimited("%s: a reader of %4.4s %ux%u gets placeholders, since the producer's %4.4s %ux%u cannot be converted to that\n",
			      camera->v4l2_dev.name, (char *)&to->pixelformat, to->width,
			      to->height, (char *)&from->pixelformat, from->width, from->height);
}

void pinhole_copier_start(struct pinhole_copier *reader, bool passthrough)
{
	lockdep_assert_held(&reader->camera->lock);
	find_route(reader);
	report_if_stranded(reader);
	pinhole_stream_restart(&reader->stream, passthrough, pinhole_budget_user(reader->budget));
	list_add_tail(&reader->entry, &reader->camera->copiers->streaming);
}

void pinhole_copier_stop(struct pinhole_copier *reader)
{
	lockdep_assert_held(&reader->camera->lock);
	list_del(&reader->entry);
	WRITE_ONCE(reader->stream.is_new, false);
}

/* Gives back the buffers of a reader that has stopped, or could not start. Needs no lock. */
void pinhole_copier_flush(struct pinhole_copier *reader, enum vb2_buffer_state state)
{
	struct pinhole_buffer *buffer;

	drop_fit(reader);
	while ((buffer = take_empty_buffer(reader)))
		vb2_buffer_done(&buffer->vb.vb2_buf, state);
}

void pinhole_copy_mode_changed(struct pinhole_camera *camera)
{
	struct pinhole_copier *reader;

	lockdep_assert_held(&camera->lock);
	for_each_reader(reader, camera) {
		find_route(reader);
		report_if_stranded(reader);
	}
}

static void find_planes(struct pinhole_buffer *buffer, u8 *planes[])
{
	struct vb2_buffer *vb = &buffer->vb.vb2_buf;
	unsigned int i;

	for (i = 0; i < vb->num_planes; i++)
		planes[i] = vb2_plane_vaddr(vb, i);
}

/* Hands @buffer back with all that @frame has but its data. */
static void finish(struct pinhole_copier *reader, struct pinhole_buffer *buffer,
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

static void copy_to(struct pinhole_copier *reader, const struct pinhole_frame *frame, bool blend)
{
	struct pinhole_buffer *buffer;
	u8 *planes[PINHOLE_MAX_PLANES];
	unsigned int i;

	/* A compressed frame can be larger than the reader's mode foresaw. */
	if (frame->size[0] > reader->mode->pix.plane_fmt[0].sizeimage)
		return;
	buffer = take_empty_buffer(reader);
	if (!buffer)
		return;

	find_planes(buffer, planes);
	for (i = 0; i < reader->mode->pix.num_planes; i++) {
		/* A reader can import the very buffer that the producer queues. */
		if (planes[i] + frame->size[i] <= frame->data[i] ||
		    frame->data[i] + frame->size[i] <= planes[i])
			memcpy(planes[i], frame->data[i], frame->size[i]);
		else if (planes[i] != frame->data[i])
			memmove(planes[i], frame->data[i], frame->size[i]);
	}
	if (blend)
		pinhole_osd_blend(reader->camera->osd, planes);
	finish(reader, buffer, frame);
}

/* Whether @other waits for the same fitted frame as @reader. */
static bool shares_fit(struct pinhole_copier *reader, struct pinhole_copier *other)
{
	return other->stream.is_offered && other->route == PINHOLE_ROUTE_FIT &&
	       !memcmp(&reader->mode->pix, &other->mode->pix, sizeof(reader->mode->pix));
}

/*
 * Readers of one mode copy from an image of the driver's. The first one's buffer
 * would not do, since it could change what the others get.
 */
static bool prepare_to_share(struct pinhole_copier *reader)
{
	struct pinhole_camera *camera = reader->camera;
	struct pinhole_copier *other;
	unsigned int count = 0;

	for_each_reader(other, camera)
		count += shares_fit(reader, other) && has_buffer(other);
	if (count > 1 && !reader->fitted && !pinhole_budget_is_resting(reader->budget)) {
		struct mem_cgroup *own = pinhole_budget_enter(reader->budget);

		reader->fitted = pinhole_image_alloc(reader->budget, &reader->mode->pix);
		pinhole_budget_leave(own);
	}
	return count > 1 && reader->fitted;
}

static void fit_to(struct pinhole_copier *reader, const struct pinhole_frame *frame)
{
	struct pinhole_frame fitted = *frame;
	struct pinhole_buffer *buffer;
	u8 *planes[PINHOLE_MAX_PLANES];
	struct pinhole_copier *other;
	unsigned int i;

	if (!pinhole_frame_is_whole(frame, &reader->camera->mode) || !has_buffer(reader))
		return;
	if (!reader->fit)
		reader->fit = pinhole_fit_create(&reader->camera->mode, reader->mode);
	if (!reader->fit)
		return;

	fitted.field = reader->mode->pix.field;
	for (i = 0; i < reader->mode->pix.num_planes; i++)
		fitted.size[i] = reader->mode->pix.plane_fmt[i].sizeimage;

	if (!prepare_to_share(reader)) {
		buffer = take_empty_buffer(reader);
		find_planes(buffer, planes);
		pinhole_fit_frame(reader->fit, frame->data, planes);
		finish(reader, buffer, &fitted);
		return;
	}

	pinhole_image_planes(reader->fitted, planes);
	pinhole_fit_frame(reader->fit, frame->data, planes);
	for (i = 0; i < reader->mode->pix.num_planes; i++)
		fitted.data[i] = planes[i];
	for_each_reader(other, reader->camera) {
		if (!shares_fit(reader, other))
			continue;
		copy_to(other, &fitted, false);
		other->stream.is_offered = false;
	}
}

static bool awaits_first_frame(struct pinhole_copier *reader)
{
	return reader->stream.is_new && has_buffer(reader);
}

bool pinhole_copy_has_newcomer(struct pinhole_camera *camera)
{
	struct pinhole_copier *reader;

	for_each_reader(reader, camera)
		if (awaits_first_frame(reader))
			return true;
	return false;
}

/* Whether there is just one ordinary reader, and it takes frames as they are. */
bool pinhole_copy_is_single(struct pinhole_camera *camera)
{
	struct list_head *list = &camera->copiers->streaming;

	return list_is_singular(list) &&
	       list_first_entry(list, struct pinhole_copier, entry)->route == PINHOLE_ROUTE_COPY;
}

/* The share of the reader that is the likeliest to get memory, or NULL if there is no reader. */
struct pinhole_budget *pinhole_copy_best_payer(struct pinhole_camera *camera)
{
	struct pinhole_budget *payer = NULL;
	struct pinhole_copier *reader;

	for_each_reader(reader, camera)
		payer = pinhole_budget_better_payer(payer, reader->budget);
	return payer;
}

bool pinhole_copy_is_all_for(struct pinhole_camera *camera, kuid_t user)
{
	struct pinhole_copier *reader;

	for_each_reader(reader, camera)
		if (!uid_eq(reader->stream.user, user))
			return false;
	return true;
}

/*
 * Finds a reader's buffer in which the next frame, of @size bytes, can be put at once.
 * That reader could change what the others get, so all must be of its *@user.
 */
struct pinhole_memory *pinhole_copy_find_holder(struct pinhole_camera *camera, u32 size,
						kuid_t *user)
{
	struct pinhole_copier *reader;

	for_each_reader(reader, camera) {
		struct pinhole_buffer *buffer = next_buffer(reader);

		if (!buffer || reader->route != PINHOLE_ROUTE_COPY ||
		    size > reader->mode->pix.plane_fmt[0].sizeimage ||
		    buffer->vb.vb2_buf.memory != VB2_MEMORY_MMAP)
			continue;
		*user = reader->stream.user;
		return pinhole_copy_is_all_for(camera, *user) ?
		       pinhole_buffer_memory(&buffer->vb.vb2_buf, 0) : NULL;
	}
	return NULL;
}

static bool holds(struct pinhole_copier *reader, const struct pinhole_frame *frame)
{
	struct pinhole_buffer *buffer = next_buffer(reader);

	return buffer && vb2_plane_vaddr(&buffer->vb.vb2_buf, 0) == frame->data[0];
}

/* Numbers and stamps @frame for the readers that are to get it. */
void pinhole_copy_offer(struct pinhole_camera *camera, const struct pinhole_frame *frame)
{
	struct pinhole_copier *reader;

	for_each_reader(reader, camera)
		pinhole_stream_offer(&reader->stream, frame, awaits_first_frame(reader),
				     reader->route != PINHOLE_ROUTE_NONE);
}

/*
 * Gives @frame to each reader that is offered it and has a buffer. With @blend,
 * the OSD is blended in the buffers of those that get a copy.
 */
void pinhole_copy_deliver(struct pinhole_camera *camera, const struct pinhole_frame *frame,
			  bool blend)
{
	struct pinhole_copier *reader, *holder = NULL;

	lockdep_assert_held(&camera->lock);
	for_each_reader(reader, camera) {
		if (!reader->stream.is_offered || reader->route != PINHOLE_ROUTE_COPY)
			continue;
		if (!holder && holds(reader, frame))
			holder = reader;
		else
			copy_to(reader, frame, blend);
	}

	for_each_reader(reader, camera) {
		if (reader->stream.is_offered && reader->route == PINHOLE_ROUTE_FIT)
			fit_to(reader, frame);
		reader->stream.is_offered = false;
	}

	/* Last, since its program may draw on the frame once it has it. */
	if (holder)
		copy_to(holder, frame, blend);
}

bool pinhole_copy_has_stranded(struct pinhole_camera *camera)
{
	return pinhole_copy_stranded_due(camera) != PINHOLE_NEVER;
}

u64 pinhole_copy_stranded_due(struct pinhole_camera *camera)
{
	struct pinhole_copier *reader;
	u64 due = PINHOLE_NEVER;

	lockdep_assert_held(&camera->lock);
	for_each_reader(reader, camera)
		if (reader->route == PINHOLE_ROUTE_NONE)
			due = min(due, reader->placeholder_due);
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

static void serve_placeholder(struct pinhole_copier *reader, u64 now)
{
	struct pinhole_buffer *buffer = take_empty_buffer(reader);
	struct pinhole_frame frame = {
		.timestamp = now,
		.producer_timestamp = now,
		.field = reader->mode->pix.field,
	};
	u8 *planes[PINHOLE_MAX_PLANES];

	if (frame.field == V4L2_FIELD_ALTERNATE) {
		frame.second_field = reader->has_lone_field;
		frame.field = frame.second_field ? V4L2_FIELD_BOTTOM : V4L2_FIELD_TOP;
		reader->has_lone_field = !frame.second_field;
	}
	pinhole_stream_advance(&reader->stream, &frame);
	if (!buffer)
		return;
	find_planes(buffer, planes);
	paint_placeholder(reader->mode, planes, &frame);
	finish(reader, buffer, &frame);
}

/* Each gets them at the rate that the camera had when its buffers were made. */
void pinhole_copy_serve_stranded(struct pinhole_camera *camera, u64 now)
{
	struct pinhole_copier *reader;

	lockdep_assert_held(&camera->lock);
	for_each_reader(reader, camera) {
		u64 period = pinhole_placeholder_period(reader->mode, reader->interval);
		u64 *due = &reader->placeholder_due;

		if (reader->route != PINHOLE_ROUTE_NONE || now < *due)
			continue;
		serve_placeholder(reader, now);
		*due = (now - *due < period ? *due : now) + period;
	}
}
