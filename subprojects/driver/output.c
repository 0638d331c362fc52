// SPDX-License-Identifier: GPL-2.0
/* The output node, where one producer chooses the mode and gives the frames. */

#include <linux/gcd.h>
#include <linux/uaccess.h>
#include <media/v4l2-common.h>
#include <media/v4l2-event.h>

#include "camera.h"
#include "osd.h"

/* With these the producer keeps running whatever the readers hold. */
#define UNLENT_BUFFERS	2

static const struct v4l2_fract shortest_interval = { 1, 1000 };
static const struct v4l2_fract longest_interval = { 3600, 1 };

/*
 * A producer that has buffers keeps the mode from changing, so the queue's
 * operations read it without the camera's lock.
 */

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
	if (!vb || vb->prepared || vb2_fileio_is_active(q))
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

	/* write() leaves the length where preparing the buffer is about to overwrite it. */
	if (vb2_fileio_is_active(vb->vb2_queue))
		vbuf->planes[0].bytesused = vb->planes[0].bytesused;
	else if (is_single_planar_import(vb->vb2_queue))
		vbuf->planes[0].bytesused = pinhole_buffer_of(vb)->bytesused;

	/* A frame has one type. The lowest bit is the keyframe's. */
	vbuf->flags ^= types & (types - 1);
	return resolve_field(vbuf, producer->camera->mode.pix.field);
}

static int output_buf_prepare(struct vb2_buffer *vb)
{
	struct pinhole_handle *producer = vb2_get_drv_priv(vb->vb2_queue);
	const struct pinhole_mode *mode = &producer->camera->mode;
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

	if (q->memory != VB2_MEMORY_MMAP || vb2_fileio_is_active(q) || count <= UNLENT_BUFFERS)
		return 0;
	return min(producer->lend_limit, count - UNLENT_BUFFERS);
}

static void output_buf_queue(struct vb2_buffer *vb)
{
	struct pinhole_handle *producer = vb2_get_drv_priv(vb->vb2_queue);
	struct pinhole_buffer *buffer = pinhole_buffer_of(vb);
	struct pinhole_camera *camera = producer->camera;

	buffer->lend_limit = lend_limit(producer);
	spin_lock(&camera->output_lock);
	list_add_tail(&buffer->entry, &camera->pending);
	spin_unlock(&camera->output_lock);

	/* Buffers that were queued early come here before streaming has started. */
	if (vb2_start_streaming_called(vb->vb2_queue))
		queue_work(system_unbound_wq, &camera->deliver_work);
}

static int output_start_streaming(struct vb2_queue *q, unsigned int count)
{
	struct pinhole_handle *producer = vb2_get_drv_priv(q);
	struct pinhole_camera *camera = producer->camera;

	mutex_lock(&camera->lock);
	memset(&producer->stream, 0, sizeof(producer->stream));
	camera->producer = producer;
	camera->lone_field = 0;
	pinhole_filler_producer_changed(camera);
	mutex_unlock(&camera->lock);

	queue_work(system_unbound_wq, &camera->deliver_work);
	return 0;
}

static void output_stop_streaming(struct vb2_queue *q)
{
	struct pinhole_handle *producer = vb2_get_drv_priv(q);
	struct pinhole_camera *camera = producer->camera;

	/* A producer that writes and closes at once must not lose its last frames. */
	flush_work(&camera->deliver_work);

	mutex_lock(&camera->lock);
	pinhole_recall_loans(camera);
	camera->producer = NULL;
	pinhole_filler_producer_changed(camera);
	mutex_unlock(&camera->lock);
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

static bool mode_is_kept(struct pinhole_camera *camera)
{
	return camera->keep_format && camera->mode_chosen;
}

static bool interval_is_kept(struct pinhole_camera *camera)
{
	return camera->keep_format && camera->interval_chosen;
}

static int output_enum_fmt(struct file *file, void *priv, struct v4l2_fmtdesc *desc)
{
	struct pinhole_camera *camera = video_drvdata(file);
	const struct pinhole_format *format = pinhole_format_at(desc->index, &camera->options);
	int ret = 0;

	mutex_lock(&camera->lock);
	if (mode_is_kept(camera))
		ret = pinhole_enum_current_format(camera, desc);
	else if (format)
		desc->pixelformat = format->fourcc;
	else
		ret = -EINVAL;
	mutex_unlock(&camera->lock);
	return ret;
}

/* The sizes that a producer may choose for @fourcc. */
static int offered_sizes(struct pinhole_camera *camera, u32 fourcc,
			 struct v4l2_frmsize_stepwise *sizes)
{
	const struct pinhole_format *format = pinhole_format_find(fourcc, &camera->options);
	const struct v4l2_pix_format_mplane *pix = &camera->mode.pix;

	if (!format || (mode_is_kept(camera) && format != camera->mode.format))
		return -EINVAL;
	pinhole_format_sizes(format, &camera->options, sizes);
	if (mode_is_kept(camera)) {
		sizes->min_width = pix->width;
		sizes->max_width = pix->width;
		sizes->min_height = pix->height;
		sizes->max_height = pix->height;
	}
	return 0;
}

static int output_enum_framesizes(struct file *file, void *priv, struct v4l2_frmsizeenum *size)
{
	struct pinhole_camera *camera = video_drvdata(file);
	int ret;

	if (size->index)
		return -EINVAL;

	mutex_lock(&camera->lock);
	if (mode_is_kept(camera)) {
		ret = pinhole_enum_current_size(camera, size);
	} else {
		size->type = V4L2_FRMSIZE_TYPE_STEPWISE;
		ret = offered_sizes(camera, size->pixel_format, &size->stepwise);
	}
	mutex_unlock(&camera->lock);
	return ret;
}

static int enum_intervals(struct pinhole_camera *camera, struct v4l2_frmivalenum *ival)
{
	struct v4l2_frmsize_stepwise sizes;

	if (ival->index || offered_sizes(camera, ival->pixel_format, &sizes) ||
	    ival->width < sizes.min_width || ival->width > sizes.max_width ||
	    ival->height < sizes.min_height || ival->height > sizes.max_height)
		return -EINVAL;

	if (interval_is_kept(camera)) {
		ival->type = V4L2_FRMIVAL_TYPE_DISCRETE;
		ival->discrete = camera->interval;
		return 0;
	}
	ival->type = V4L2_FRMIVAL_TYPE_CONTINUOUS;
	ival->stepwise.min = shortest_interval;
	ival->stepwise.max = longest_interval;
	ival->stepwise.step = (struct v4l2_fract) { 1, 1 };
	return 0;
}

static int output_enum_frameintervals(struct file *file, void *priv, struct v4l2_frmivalenum *ival)
{
	struct pinhole_camera *camera = video_drvdata(file);
	int ret;

	mutex_lock(&camera->lock);
	ret = enum_intervals(camera, ival);
	mutex_unlock(&camera->lock);
	return ret;
}

static int output_g_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	struct pinhole_camera *camera = video_drvdata(file);

	if (f->type != camera->output.type)
		return -EINVAL;

	mutex_lock(&camera->lock);
	pinhole_mode_report(&camera->mode, f);
	mutex_unlock(&camera->lock);
	return 0;
}

static int negotiate(struct pinhole_camera *camera, struct v4l2_format *f, bool set)
{
	struct pinhole_mode mode;
	int ret = 0;

	if (f->type != camera->output.type)
		return -EINVAL;

	mutex_lock(&camera->lock);
	if (mode_is_kept(camera))
		mode = camera->mode;
	else
		pinhole_mode_choose(&mode, f, &camera->mode, &camera->options);
	pinhole_mode_report(&mode, f);

	if (set && camera->output.admitted)
		ret = -EBUSY;
	else if (set)
		pinhole_camera_set_mode(camera, &mode);
	mutex_unlock(&camera->lock);
	return ret;
}

static int output_try_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	return negotiate(video_drvdata(file), f, false);
}

static int output_s_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	return negotiate(video_drvdata(file), f, true);
}

static struct v4l2_fract choose_interval(struct v4l2_fract wish)
{
	u32 divisor;

	if (!wish.numerator || !wish.denominator)
		return PINHOLE_DEFAULT_INTERVAL;
	if (V4L2_FRACT_COMPARE(wish, <, shortest_interval))
		return shortest_interval;
	if (V4L2_FRACT_COMPARE(wish, >, longest_interval))
		return longest_interval;

	divisor = gcd(wish.numerator, wish.denominator);
	return (struct v4l2_fract) { wish.numerator / divisor, wish.denominator / divisor };
}

static int output_s_parm(struct file *file, void *priv, struct v4l2_streamparm *parm)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	struct pinhole_camera *camera = handle->camera;
	int ret = 0;

	if (parm->type != camera->output.type)
		return -EINVAL;

	mutex_lock(&camera->lock);
	/* A would-be producer sets its rate first, and must not disturb the one at work. */
	if (camera->output.admitted && !handle->admitted)
		ret = -EBUSY;
	else if (!interval_is_kept(camera))
		pinhole_camera_set_interval(camera,
					    choose_interval(parm->parm.output.timeperframe));
	mutex_unlock(&camera->lock);

	return ret ?: pinhole_g_parm(file, priv, parm);
}

static int output_enum_output(struct file *file, void *priv, struct v4l2_output *output)
{
	if (output->index)
		return -EINVAL;
	output->type = V4L2_OUTPUT_TYPE_ANALOG;
	strscpy(output->name, "Camera", sizeof(output->name));
	return 0;
}

const struct v4l2_ioctl_ops pinhole_output_ioctl_ops = {
	.vidioc_querycap = pinhole_querycap,

	.vidioc_enum_fmt_vid_out = output_enum_fmt,
	.vidioc_enum_framesizes = output_enum_framesizes,
	.vidioc_enum_frameintervals = output_enum_frameintervals,
	.vidioc_g_fmt_vid_out = output_g_fmt,
	.vidioc_s_fmt_vid_out = output_s_fmt,
	.vidioc_try_fmt_vid_out = output_try_fmt,
	.vidioc_g_fmt_vid_out_mplane = output_g_fmt,
	.vidioc_s_fmt_vid_out_mplane = output_s_fmt,
	.vidioc_try_fmt_vid_out_mplane = output_try_fmt,
	.vidioc_g_parm = pinhole_g_parm,
	.vidioc_s_parm = output_s_parm,

	.vidioc_enum_output = output_enum_output,
	.vidioc_g_output = pinhole_g_connector,
	.vidioc_s_output = pinhole_s_connector,

	.vidioc_g_fbuf = pinhole_g_fbuf,
	.vidioc_s_fbuf = pinhole_s_fbuf,
	.vidioc_overlay = pinhole_overlay,
	.vidioc_g_fmt_vid_out_overlay = pinhole_g_window,
	.vidioc_s_fmt_vid_out_overlay = pinhole_s_window,
	.vidioc_try_fmt_vid_out_overlay = pinhole_try_window,

	.vidioc_reqbufs = pinhole_reqbufs,
	.vidioc_create_bufs = pinhole_create_bufs,
	.vidioc_querybuf = pinhole_querybuf,
	.vidioc_prepare_buf = pinhole_prepare_buf,
	.vidioc_qbuf = pinhole_qbuf,
	.vidioc_dqbuf = pinhole_dqbuf,
	.vidioc_expbuf = pinhole_expbuf,
	.vidioc_streamon = pinhole_streamon,
	.vidioc_streamoff = pinhole_streamoff,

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
	return v4l2_prio_check(handle->fh.vdev->prio, handle->fh.prio) ?:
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
	if (vb2_is_streaming(&handle->queue)) {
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
