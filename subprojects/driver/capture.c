// SPDX-License-Identifier: GPL-2.0
/* The capture node, and its ordinary readers, each of which gets its own copy. */

#include <media/v4l2-event.h>

#include "camera.h"
#include "osd.h"

static void capture_buf_queue(struct vb2_buffer *vb)
{
	struct pinhole_handle *reader = vb2_get_drv_priv(vb->vb2_queue);

	spin_lock(&reader->list_lock);
	list_add_tail(&pinhole_buffer_of(vb)->entry, &reader->empty);
	spin_unlock(&reader->list_lock);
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

/* Copies @frame to the reader, if it has a buffer, and blends the OSD there if asked. */
void pinhole_capture_deliver(struct pinhole_handle *reader, const struct pinhole_frame *frame,
			     bool blend)
{
	struct pinhole_buffer *buffer;
	u8 *planes[PINHOLE_MAX_PLANES];
	struct vb2_buffer *vb;
	unsigned int i;

	lockdep_assert_held(&reader->camera->lock);
	buffer = reader->outdated ? NULL : take_empty_buffer(reader);
	if (!buffer)
		return;
	vb = &buffer->vb.vb2_buf;

	for (i = 0; i < vb->num_planes; i++) {
		planes[i] = vb2_plane_vaddr(vb, i);
		/* A reader can import the very buffer that the producer queues. */
		if (planes[i] + frame->size[i] <= frame->data[i] ||
		    frame->data[i] + frame->size[i] <= planes[i])
			memcpy(planes[i], frame->data[i], frame->size[i]);
		else if (planes[i] != frame->data[i])
			memmove(planes[i], frame->data[i], frame->size[i]);
		vb2_set_plane_payload(vb, i, frame->size[i]);
	}
	if (blend)
		pinhole_osd_blend(reader->camera, planes);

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

static bool buffer_fits(struct vb2_buffer *vb, const struct v4l2_pix_format_mplane *pix)
{
	unsigned int i;

	for (i = 0; i < vb->num_planes; i++)
		if (vb->planes[i].min_length < pix->plane_fmt[i].sizeimage)
			return false;
	return vb->num_planes == pix->num_planes;
}

static bool buffers_fit(struct vb2_queue *q, const struct v4l2_pix_format_mplane *pix)
{
	unsigned int index;

	for (index = 0; index < vb2_get_num_buffers(q); index++)
		if (!buffer_fits(vb2_get_buffer(q, index), pix))
			return false;
	return true;
}

/* A reader that streams, or has yet to read the format, learns of a change from EIO instead. */
static int capture_buf_prepare(struct vb2_buffer *vb)
{
	struct pinhole_handle *reader = vb2_get_drv_priv(vb->vb2_queue);
	struct pinhole_camera *camera = reader->camera;
	bool too_small = false;

	if (!vb2_is_streaming(vb->vb2_queue)) {
		mutex_lock(&camera->lock);
		too_small = pinhole_same_layout(&reader->known, &camera->mode.pix) &&
			    !buffer_fits(vb, &camera->mode.pix);
		mutex_unlock(&camera->lock);
	}
	return too_small ? -EINVAL : pinhole_buffer_begin_access(vb);
}

static int capture_start_streaming(struct vb2_queue *q, unsigned int count)
{
	struct pinhole_handle *reader = vb2_get_drv_priv(q);
	struct pinhole_camera *camera = reader->camera;

	mutex_lock(&camera->lock);
	/* A change while the reader was setting up looks to it like one just after. */
	WRITE_ONCE(reader->outdated, !pinhole_same_layout(&reader->known, &camera->mode.pix) ||
		   !buffers_fit(q, &camera->mode.pix));
	pinhole_camera_add_reader(reader, &camera->copy_readers);
	mutex_unlock(&camera->lock);
	return 0;
}

static void capture_stop_streaming(struct vb2_queue *q)
{
	struct pinhole_handle *reader = vb2_get_drv_priv(q);
	struct pinhole_buffer *buffer;

	mutex_lock(&reader->camera->lock);
	pinhole_camera_remove_reader(reader);
	WRITE_ONCE(reader->outdated, false);
	mutex_unlock(&reader->camera->lock);

	while ((buffer = take_empty_buffer(reader)))
		vb2_buffer_done(&buffer->vb.vb2_buf, VB2_BUF_STATE_ERROR);
}

const struct vb2_ops pinhole_capture_queue_ops = {
	.queue_setup = pinhole_queue_setup,
	.buf_prepare = capture_buf_prepare,
	.buf_finish = pinhole_buffer_end_access,
	.buf_queue = capture_buf_queue,
	.start_streaming = capture_start_streaming,
	.stop_streaming = capture_stop_streaming,
};

static int report_format(struct file *file, struct v4l2_format *f, bool binding)
{
	struct pinhole_handle *reader = pinhole_handle_of(file);
	struct pinhole_camera *camera = reader->camera;

	if (f->type != camera->capture.type)
		return -EINVAL;

	mutex_lock(&camera->lock);
	pinhole_mode_report(&camera->mode, f);
	if (binding)
		reader->known = camera->mode.pix;
	mutex_unlock(&camera->lock);
	return 0;
}

/* Also S_FMT: the format is the producer's to choose. */
static int capture_g_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	return report_format(file, f, true);
}

static int capture_try_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	return report_format(file, f, false);
}

static int capture_enum_fmt(struct file *file, void *priv, struct v4l2_fmtdesc *desc)
{
	struct pinhole_camera *camera = video_drvdata(file);
	int ret;

	mutex_lock(&camera->lock);
	ret = pinhole_enum_current_format(camera, desc);
	mutex_unlock(&camera->lock);
	return ret;
}

static int capture_enum_framesizes(struct file *file, void *priv, struct v4l2_frmsizeenum *size)
{
	struct pinhole_camera *camera = video_drvdata(file);
	int ret;

	mutex_lock(&camera->lock);
	ret = pinhole_enum_current_size(camera, size);
	mutex_unlock(&camera->lock);
	return ret;
}

static int enum_interval(struct pinhole_camera *camera, struct v4l2_frmivalenum *ival)
{
	const struct v4l2_pix_format_mplane *pix = &camera->mode.pix;

	lockdep_assert_held(&camera->lock);
	if (ival->index || ival->pixel_format != pix->pixelformat || ival->width != pix->width ||
	    ival->height != pix->height)
		return -EINVAL;
	ival->type = V4L2_FRMIVAL_TYPE_DISCRETE;
	ival->discrete = camera->interval;
	return 0;
}

static int capture_enum_frameintervals(struct file *file, void *priv, struct v4l2_frmivalenum *ival)
{
	struct pinhole_camera *camera = video_drvdata(file);
	int ret;

	mutex_lock(&camera->lock);
	ret = enum_interval(camera, ival);
	mutex_unlock(&camera->lock);
	return ret;
}

static int capture_enum_input(struct file *file, void *priv, struct v4l2_input *input)
{
	if (input->index)
		return -EINVAL;
	input->type = V4L2_INPUT_TYPE_CAMERA;
	strscpy(input->name, "Camera", sizeof(input->name));
	return 0;
}

static int capture_subscribe_event(struct v4l2_fh *fh, const struct v4l2_event_subscription *sub)
{
	/* The id names the input. Without this, one handle could subscribe without end. */
	return sub->id ? -EINVAL : v4l2_src_change_event_subscribe(fh, sub);
}

const struct v4l2_ioctl_ops pinhole_capture_ioctl_ops = {
	.vidioc_querycap = pinhole_querycap,

	.vidioc_enum_fmt_vid_cap = capture_enum_fmt,
	.vidioc_enum_framesizes = capture_enum_framesizes,
	.vidioc_enum_frameintervals = capture_enum_frameintervals,
	.vidioc_g_fmt_vid_cap = capture_g_fmt,
	.vidioc_s_fmt_vid_cap = capture_g_fmt,
	.vidioc_try_fmt_vid_cap = capture_try_fmt,
	.vidioc_g_fmt_vid_cap_mplane = capture_g_fmt,
	.vidioc_s_fmt_vid_cap_mplane = capture_g_fmt,
	.vidioc_try_fmt_vid_cap_mplane = capture_try_fmt,
	.vidioc_g_parm = pinhole_g_parm,
	.vidioc_s_parm = pinhole_g_parm,

	.vidioc_enum_input = capture_enum_input,
	.vidioc_g_input = pinhole_g_connector,
	.vidioc_s_input = pinhole_s_connector,

	.vidioc_reqbufs = pinhole_reqbufs,
	.vidioc_create_bufs = pinhole_create_bufs,
	.vidioc_querybuf = pinhole_querybuf,
	.vidioc_prepare_buf = pinhole_prepare_buf,
	.vidioc_qbuf = pinhole_qbuf,
	.vidioc_dqbuf = pinhole_dqbuf,
	.vidioc_expbuf = pinhole_expbuf,
	.vidioc_streamon = pinhole_streamon,
	.vidioc_streamoff = pinhole_streamoff,

	.vidioc_subscribe_event = capture_subscribe_event,
	.vidioc_unsubscribe_event = v4l2_event_unsubscribe,
};
