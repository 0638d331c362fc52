// SPDX-License-Identifier: GPL-2.0
/* The output node, where one producer gives the frames. */

#include <linux/uaccess.h>
#include <media/v4l2-event.h>

#include "buffer.h"
#include "common-ioctl.h"
#include "compat.h"
#include "controls.h"
#include "filler.h"
#include "frame.h"
#include "handle.h"
#include "loan.h"
#include "memops.h"
#include "output-format.h"
#include "output.h"
#include "overlay.h"
#include "producer.h"
#include "queue.h"
#include "source.h"
#include "write.h"

/* With these the producer keeps running whatever the readers hold. */
#define UNLENT_BUFFERS	2

static int resolve_field(struct vb2_v4l2_buffer *vbuf, u32 mode_field)
{
	switch (mode_field) {
	case V4L2_FIELD_ALTERNATE:
		return vbuf->field == V4L2_FIELD_TOP || vbuf->field == V4L2_FIELD_BOTTOM ?
		       0 : -EINVAL;
	case V4L2_FIELD_INTERLACED:
		if (vbuf->field == V4L2_FIELD_INTERLACED_TB ||
		    vbuf->field == V4L2_FIELD_INTERLACED_BT)
			return 0;
		fallthrough;
	default:
		vbuf->field = mode_field;
		return 0;
	}
}

static int output_buf_out_validate(struct vb2_buffer *vb)
{
	struct pinhole_handle *producer = pinhole_handle_of(vb->vb2_queue);
	struct vb2_v4l2_buffer *vbuf = to_vb2_v4l2_buffer(vb);
	u32 types = vbuf->flags & PINHOLE_FRAME_TYPES;

	if (pinhole_is_single_planar_import(vb->vb2_queue))
		vbuf->planes[0].bytesused = pinhole_buffer_of(vb)->bytesused;

	/* A frame has one type. The lowest bit is the keyframe's. */
	vbuf->flags ^= types & (types - 1);
	return resolve_field(vbuf, producer->mode.pix.field);
}

static int output_buf_prepare(struct vb2_buffer *vb)
{
	struct pinhole_handle *producer = pinhole_handle_of(vb->vb2_queue);
	const struct pinhole_mode *mode = &producer->mode;
	struct pinhole_memory *memory = pinhole_buffer_memory(vb, 0);
	unsigned int i;

	if (memory && READ_ONCE(memory->lent))
		return -EBUSY;

	for (i = 0; i < vb->num_planes; i++) {
		struct vb2_plane *plane = &vb->planes[i];

		/* Zero means all of it, and only now is a dma-buf's length known. */
		if (!plane->bytesused)
			plane->bytesused = plane->length;
		if (plane->bytesused > plane->length || plane->data_offset >= plane->bytesused)
			return -EINVAL;
		if (pinhole_is_compressed(mode->format) &&
		    plane->bytesused - plane->data_offset > mode->pix.plane_fmt[i].sizeimage)
			return -EINVAL;
	}
	return pinhole_buffer_begin_access(vb, producer->camera->dev);
}

static u32 lend_limit(struct pinhole_handle *producer)
{
	struct vb2_queue *q = &producer->queue;
	u32 count = vb2_get_num_buffers(q);

	if (q->memory != VB2_MEMORY_MMAP || count <= UNLENT_BUFFERS)
		return 0;
	return min(producer->lend_limit, count - UNLENT_BUFFERS);
}

static void upload(struct pinhole_handle *uploader, struct pinhole_buffer *buffer)
{
	struct pinhole_frame frame;

	pinhole_describe_buffer(buffer, &uploader->mode, &frame);
	pinhole_filler_upload_placeholder(uploader->camera, &uploader->mode, &frame);
	vb2_buffer_done(&buffer->vb.vb2_buf, VB2_BUF_STATE_DONE);
}

static void output_buf_queue(struct vb2_buffer *vb)
{
	struct pinhole_handle *producer = pinhole_handle_of(vb->vb2_queue);
	struct pinhole_buffer *buffer = pinhole_buffer_of(vb);
	struct pinhole_source *source = producer->camera->source;

	if (producer->is_uploader) {
		upload(producer, buffer);
		return;
	}

	buffer->lend_limit = lend_limit(producer);
	pinhole_source_add_buffer(source, buffer);

	/* Buffers that were queued early come here before streaming has started. */
	if (vb2_start_streaming_called(vb->vb2_queue))
		pinhole_source_flush(source);
}

static int output_start_streaming(struct vb2_queue *q, unsigned int count)
{
	struct pinhole_handle *producer = pinhole_handle_of(q);

	pinhole_producer_start(producer);
	if (!producer->is_uploader)
		pinhole_source_flush(producer->camera->source);
	return 0;
}

static void output_stop_streaming(struct vb2_queue *q)
{
	pinhole_producer_stop(pinhole_handle_of(q));
}

static const struct vb2_ops queue_ops = {
	.queue_setup = pinhole_queue_setup,
	.buf_out_validate = output_buf_out_validate,
	.buf_prepare = output_buf_prepare,
	.buf_finish = pinhole_buffer_end_access,
	.buf_queue = output_buf_queue,
	.start_streaming = output_start_streaming,
	.stop_streaming = output_stop_streaming,
};

/* pinhole_output_cleanup() follows, even if this fails. */
int pinhole_output_init(struct pinhole_handle *producer)
{
	producer->budget = producer->node->budget;
	producer->output_choice = pinhole_output_choice_create();
	producer->writer = pinhole_writer_create();
	if (!producer->output_choice || !producer->writer)
		return -ENOMEM;
	return pinhole_queue_init(producer, &queue_ops);
}

void pinhole_output_cleanup(struct pinhole_handle *producer)
{
	pinhole_writer_free(producer->writer);
	pinhole_output_choice_free(producer->output_choice);
}

const struct v4l2_ioctl_ops pinhole_output_ioctl_ops = {
	.vidioc_querycap = pinhole_querycap,

	.vidioc_enum_fmt_vid_out = pinhole_output_enum_fmt,
	.vidioc_enum_framesizes = pinhole_output_enum_framesizes,
	.vidioc_enum_frameintervals = pinhole_output_enum_frameintervals,
	.vidioc_g_fmt_vid_out = pinhole_output_g_fmt,
	.vidioc_s_fmt_vid_out = pinhole_output_s_fmt,
	.vidioc_try_fmt_vid_out = pinhole_output_try_fmt,
	.vidioc_g_fmt_vid_out_mplane = pinhole_output_g_fmt,
	.vidioc_s_fmt_vid_out_mplane = pinhole_output_s_fmt,
	.vidioc_try_fmt_vid_out_mplane = pinhole_output_try_fmt,
	.vidioc_g_parm = pinhole_output_g_parm,
	.vidioc_s_parm = pinhole_output_s_parm,

	PINHOLE_OUTPUT_OPS,
	PINHOLE_OVERLAY_OPS,
	PINHOLE_BUFFER_OPS,

	.vidioc_subscribe_event = pinhole_subscribe_output_event,
	.vidioc_unsubscribe_event = v4l2_event_unsubscribe,
};

static int set_placeholder(struct pinhole_handle *handle,
			   const struct pinhole_placeholder __user *arg)
{
	struct pinhole_placeholder request;

	if (copy_from_user(&request, arg, sizeof(request)))
		return -EFAULT;
	if (memchr_inv(request.reserved, 0, sizeof(request.reserved)))
		return -EINVAL;
	return v4l2_prio_check(handle->fh->vdev->prio, handle->fh->prio) ?:
	       pinhole_filler_set_placeholder(handle->camera, u64_to_user_ptr(request.data),
					      request.size);
}

static int set_lend_limit(struct pinhole_handle *handle, const u32 __user *arg)
{
	u32 limit;

	if (get_user(limit, arg))
		return -EFAULT;
	if (limit > PINHOLE_MAX_BUFFERS)
		return -EINVAL;

	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	handle->lend_limit = limit;
	mutex_unlock(&handle->lock);
	return 0;
}

static int drain(struct pinhole_handle *handle, u32 __user *arg)
{
	u32 lent = 0;

	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	if (vb2_is_streaming(&handle->queue) && !handle->is_uploader)
		lent = pinhole_loans_mask(handle->camera->loans);
	mutex_unlock(&handle->lock);
	return put_user(lent, arg);
}

long pinhole_output_ioctl(struct pinhole_handle *handle, unsigned int cmd, void __user *arg)
{
	switch (cmd) {
	case PINHOLE_IOC_SET_PLACEHOLDER:
		return set_placeholder(handle, arg);
	case PINHOLE_IOC_SET_LEND_LIMIT:
		return set_lend_limit(handle, arg);
	case PINHOLE_IOC_DRAIN:
		return drain(handle, arg);
	default:
		return -ENOTTY;
	}
}
