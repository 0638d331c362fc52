// SPDX-License-Identifier: GPL-2.0

#include <linux/ktime.h>
#include <linux/log2.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "filler.h"
#include "fit.h"
#include "frame.h"
#include "handle.h"
#include "output-format.h"
#include "producer.h"
#include "source.h"
#include "write.h"

/* What stdio collects, and what cat and a pipe pass on, before they write. */
#define STDIO_BUFFER	SZ_8K
#define COPY_BUFFER	SZ_128K

/**
 * struct pinhole_writer - a producer's write(); under the handle's lock
 * @is_active: the handle produces in this way
 * @has_written: write() has been called since then
 * @image: the frame that is being written, or NULL until it is needed
 * @filled: the bytes that it has
 * @short_size: the length of its frames, if they have proved to be too short
 * @unfitted: like @image, for a frame in the mode that the producer asked for
 * @fit: from that mode to the camera's, or NULL until it is needed
 */
struct pinhole_writer {
	bool is_active;
	bool has_written;
	struct pinhole_image *image;
	u32 filled;
	u32 short_size;
	struct pinhole_image *unfitted;
	struct pinhole_fit *fit;
};

struct pinhole_writer *pinhole_writer_create(void)
{
	return kzalloc(sizeof(struct pinhole_writer), GFP_KERNEL_ACCOUNT);
}

void pinhole_writer_free(struct pinhole_writer *writer)
{
	kfree(writer);
}

/* A reader has no writer, so this is false for it. */
bool pinhole_writer_is_active(struct pinhole_handle *handle)
{
	return handle->writer && handle->writer->is_active;
}

bool pinhole_writer_has_written(struct pinhole_handle *handle)
{
	return handle->writer && handle->writer->has_written;
}

/* For a producer that is admitted and has no buffers. */
void pinhole_writer_start(struct pinhole_handle *producer)
{
	producer->writer->is_active = true;
	pinhole_producer_start(producer);
}

/* A frame that is not complete is lost. */
void pinhole_writer_stop(struct pinhole_handle *producer)
{
	struct pinhole_writer *writer = producer->writer;

	if (!pinhole_writer_is_active(producer))
		return;
	pinhole_producer_stop(producer);
	pinhole_image_put(writer->image);
	pinhole_image_put(writer->unfitted);
	pinhole_fit_free(writer->fit);
	memset(writer, 0, sizeof(*writer));
}

static u32 frame_size(const struct pinhole_mode *mode)
{
	return mode->pix.plane_fmt[0].sizeimage;
}

/* Two images take turns: one is filled while the camera keeps the other. */
static u8 *get_memory(struct pinhole_handle *producer)
{
	struct pinhole_writer *writer = producer->writer;
	struct pinhole_camera *camera = producer->camera;

	if (!writer->image)
		writer->image = pinhole_image_alloc(camera->output.budget, &producer->mode.pix);
	if (!writer->image && !producer->is_uploader) {
		rt_mutex_lock(&camera->lock);
		writer->image = pinhole_filler_take_written(camera);
		rt_mutex_unlock(&camera->lock);
	}
	return writer->image ? writer->image->planes[0]->vaddr : NULL;
}

static struct pinhole_frame describe_frame(struct pinhole_handle *producer, u32 size)
{
	struct pinhole_frame frame = {
		.size[0] = size,
		.timestamp = ktime_get_ns(),
		.field = producer->mode.pix.field,
	};

	frame.producer_timestamp = frame.timestamp;
	if (!pinhole_frame_is_whole(&frame, &producer->mode))
		frame.buffer_flags = V4L2_BUF_FLAG_ERROR;
	return frame;
}

static void send_frame(struct pinhole_handle *producer, u32 size)
{
	struct pinhole_frame frame = describe_frame(producer, size);
	struct pinhole_writer *writer = producer->writer;
	struct pinhole_camera *camera = producer->camera;

	frame.data[0] = writer->image->planes[0]->vaddr;
	writer->filled = 0;
	if (producer->is_uploader) {
		pinhole_filler_upload_placeholder(camera, &producer->mode, &frame);
		return;
	}
	pinhole_source_write(camera->source, &frame, &writer->image);
}

/* What came before a whole frame was a frame too, though a short one. */
static void end_partial_frame(struct pinhole_handle *producer)
{
	if (producer->writer->filled)
		send_frame(producer, producer->writer->filled);
}

static int write_frame(struct pinhole_handle *producer, const char __user *data, u32 size)
{
	struct pinhole_frame frame;
	u8 *memory;

	end_partial_frame(producer);
	frame = describe_frame(producer, size);
	if (!producer->is_uploader &&
	    pinhole_source_write_through(producer->camera->source, &frame, data,
					 &producer->writer->image))
		return 0;

	memory = get_memory(producer);
	if (!memory)
		return -ENOMEM;
	if (copy_from_user(memory, data, size))
		return -EFAULT;
	send_frame(producer, size);
	return 0;
}

/* Takes a frame in the mode that the producer asked for, and did not get. */
static int write_fitted(struct pinhole_handle *producer, const char __user *data)
{
	const struct pinhole_mode *asked = pinhole_output_asked_mode(producer);
	struct pinhole_writer *writer = producer->writer;
	struct pinhole_camera *camera = producer->camera;
	const u8 *from[PINHOLE_MAX_PLANES] = {};
	u8 *to[PINHOLE_MAX_PLANES] = {};

	end_partial_frame(producer);
	if (!writer->unfitted)
		writer->unfitted = pinhole_image_alloc(camera->output.budget, &asked->pix);
	if (!writer->fit)
		writer->fit = pinhole_fit_create(asked, &producer->mode);
	to[0] = get_memory(producer);
	if (!writer->unfitted || !writer->fit || !to[0])
		return -ENOMEM;

	from[0] = writer->unfitted->planes[0]->vaddr;
	if (copy_from_user(writer->unfitted->planes[0]->vaddr, data, frame_size(asked)))
		return -EFAULT;
	pinhole_fit_frame(writer->fit, from, to);
	send_frame(producer, frame_size(&producer->mode));
	return 0;
}

/* Takes bytes that may begin and end anywhere in a frame. */
static ssize_t write_bytes(struct pinhole_handle *producer, const char __user *data, size_t count)
{
	struct pinhole_writer *writer = producer->writer;
	u32 whole = frame_size(&producer->mode);
	size_t done = 0;

	do {
		u32 part = min_t(size_t, count - done, whole - writer->filled);
		u8 *memory = get_memory(producer);

		if (!memory)
			return done ?: -ENOMEM;
		if (copy_from_user(memory + writer->filled, data + done, part))
			return done ?: -EFAULT;
		done += part;
		writer->filled += part;
		if (writer->filled == whole)
			send_frame(producer, whole);
	} while (done < count && !fatal_signal_pending(current));
	return done;
}

/* Most producers ignore what S_FMT returns. Only the length tells them from those that obey. */
static bool is_in_asked_mode(struct pinhole_handle *producer, size_t count)
{
	const struct pinhole_mode *asked = pinhole_output_asked_mode(producer);

	return asked->format && asked->pix.num_planes == 1 && count == frame_size(asked) &&
	       count != frame_size(&producer->mode) && !pinhole_is_compressed(asked->format);
}

/*
 * A second write of the same length that overruns the frame is the next frame,
 * unless it could be a block of a stream: a small one, or a power of two.
 */
static void note_short_frames(struct pinhole_handle *producer, size_t count)
{
	if (count == producer->writer->filled && count > frame_size(&producer->mode) / 2 &&
	    count > STDIO_BUFFER && !is_power_of_2(count))
		producer->writer->short_size = count;
}

/* Whether the writer means @count bytes as one frame, even if that is not a frame's size. */
static bool is_one_frame(struct pinhole_handle *producer, size_t count)
{
	u32 whole = frame_size(&producer->mode);

	/* One that never set a format may be cat, whose blocks can have that size by chance. */
	if (!pinhole_output_asked_mode(producer)->format)
		return count == whole && (whole > COPY_BUFFER || !PAGE_ALIGNED(whole));
	return count == whole || count == producer->writer->short_size ||
	       (count > whole && count > STDIO_BUFFER && count % whole);
}

/* For a producer that has started. Never takes less than @count, unless it fails. */
ssize_t pinhole_writer_write(struct pinhole_handle *producer, const char __user *data,
			     size_t count)
{
	const struct pinhole_mode *mode = &producer->mode;
	bool is_unfitted = is_in_asked_mode(producer, count);

	producer->writer->has_written = true;
	/* Each write of compressed data is one frame, and must not become two. */
	if (pinhole_is_compressed(mode->format))
		return count > frame_size(mode) ? -EMSGSIZE :
						  write_frame(producer, data, count) ?: count;

	if (is_unfitted && pinhole_fit_is_possible(pinhole_output_asked_mode(producer), mode))
		return write_fitted(producer, data) ?: count;
	note_short_frames(producer, count);
	if (is_unfitted || is_one_frame(producer, count))
		return write_frame(producer, data, min_t(size_t, count, frame_size(mode))) ?: count;
	return write_bytes(producer, data, count);
}
