// SPDX-License-Identifier: GPL-2.0
/* The output node, where one producer gives the frames. */

#include <linux/uaccess.h>
#include <media/v4l2-event.h>

#include "camera.h"
#include "osd.h"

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

static bool is_single_planar_import(struct vb2_queue *q)
{
	return q->memory == VB2_MEMORY_DMABUF && !q->is_multiplanar;
}

/* Takes from @b, before it is queued or prepared, what videobuf2 would mishandle. */
void pinhole_output_intercept(struct vb2_queue *q, struct v4l2_buffer *b)
{
	struct vb2_buffer *vb = vb2_get_buffer(q, b->index);

	/* Once a buffer is prepared, videobuf2 takes no more than its stamp and timecode. */
	if (!vb || vb->prepared)
		return;

	/* It would hide this flag. */
	pinhole_buffer_of(vb)->corrupt = b->flags & V4L2_BUF_FLAG_ERROR;

	/* It would check this against the previous dma-buf, or against 0 after a failure. */
	if (is_single_planar_import(q)) {
		pinhole_buffer_of(vb)->bytesused = b->bytesused;
		b->bytesused = min(b->bytesused, vb->planes[0].length);
	}
}

static int output_buf_out_validate(struct vb2_buffer *vb)
{
	struct pinhole_handle *producer = vb2_get_drv_priv(vb->vb2_queue);
	struct vb2_v4l2_buffer *vbuf = to_vb2_v4l2_buffer(vb);
	u32 types = vbuf->flags & PINHOLE_FRAME_TYPES;

	if (is_single_planar_import(vb->vb2_queue))
		vbuf->planes[0].bytesused = pinhole_buffer_of(vb)->bytesused;

	/* A frame has one type. The lowest bit is the keyframe's. */
	vbuf->flags ^= types & (types - 1);
	return resolve_field(vbuf, producer->mode.pix.field);
}

static int output_buf_prepare(struct vb2_buffer *vb)
{
	struct pinhole_handle *producer = vb2_get_drv_priv(vb->vb2_queue);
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
	return pinhole_buffer_begin_access(vb);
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
	struct pinhole_handle *producer = vb2_get_drv_priv(vb->vb2_queue);
	struct pinhole_buffer *buffer = pinhole_buffer_of(vb);
	struct pinhole_camera *camera = producer->camera;

	if (producer->is_uploader) {
		upload(producer, buffer);
		return;
	}

	buffer->lend_limit = lend_limit(producer);
	spin_lock(&camera->output_lock);
	list_add_tail(&buffer->entry, &camera->pending);
	spin_unlock(&camera->output_lock);

	/* Buffers that were queued early come here before streaming has started. */
	if (vb2_start_streaming_called(vb->vb2_queue))
		queue_work(system_unbound_wq, &camera->deliver_work);
}

/* Makes @producer the camera's, whether it queues buffers or writes. */
void pinhole_output_begin(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	if (producer->is_uploader)
		return;
	mutex_lock(&camera->lock);
	memset(&producer->stream, 0, sizeof(producer->stream));
	producer->has_produced = true;
	WRITE_ONCE(camera->producer, producer);
	camera->lone_field = 0;
	pinhole_filler_producer_changed(camera);
	mutex_unlock(&camera->lock);
}

void pinhole_output_end(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	if (producer->is_uploader)
		return;
	/* A producer that queues and closes at once must not lose its last frames. */
	flush_work(&camera->deliver_work);

	mutex_lock(&camera->lock);
	pinhole_recall_loans(camera);
	WRITE_ONCE(camera->producer, NULL);
	pinhole_filler_producer_changed(camera);
	mutex_unlock(&camera->lock);
}

static int output_start_streaming(struct vb2_queue *q, unsigned int count)
{
	struct pinhole_handle *producer = vb2_get_drv_priv(q);

	pinhole_output_begin(producer);
	if (!producer->is_uploader)
		queue_work(system_unbound_wq, &producer->camera->deliver_work);
	return 0;
}

static void output_stop_streaming(struct vb2_queue *q)
{
	pinhole_output_end(vb2_get_drv_priv(q));
}

const struct vb2_ops pinhole_output_queue_ops = {
	.queue_setup = pinhole_queue_setup,
	.buf_out_validate = output_buf_out_validate,
	.buf_prepare = output_buf_prepare,
	.buf_finish = pinhole_buffer_end_access,
	.buf_queue = output_buf_queue,
	.start_streaming = output_start_streaming,
	.stop_streaming = output_stop_streaming,
};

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
	.vidioc_g_parm = pinhole_g_parm,
	.vidioc_s_parm = pinhole_output_s_parm,

	PINHOLE_OUTPUT_OPS,
	PINHOLE_OSD_OPS,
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
	struct pinhole_camera *camera = handle->camera;
	u32 lent = 0;

	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	if (vb2_is_streaming(&handle->queue) && !handle->is_uploader) {
		flush_work(&camera->deliver_work);
		spin_lock(&camera->output_lock);
		lent = camera->lent;
		spin_unlock(&camera->output_lock);
	}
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
