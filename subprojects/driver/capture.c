// SPDX-License-Identifier: GPL-2.0
/* The capture node, and its ordinary readers, each of which gets its own copy. */

#include <media/v4l2-event.h>

#include "copy.h"

static void capture_buf_queue(struct vb2_buffer *vb)
{
	struct pinhole_handle *reader = vb2_get_drv_priv(vb->vb2_queue);

	pinhole_copy_add_buffer(reader, pinhole_buffer_of(vb));
	if (!READ_ONCE(reader->stream.is_new))
		return;

	/* The latest frame may have waited for this buffer. */
	mutex_lock(&reader->camera->lock);
	pinhole_filler_schedule(reader->camera);
	mutex_unlock(&reader->camera->lock);
}

static int capture_start_streaming(struct vb2_queue *q, unsigned int count)
{
	struct pinhole_handle *reader = vb2_get_drv_priv(q);
	struct pinhole_camera *camera = reader->camera;

	mutex_lock(&camera->lock);
	pinhole_copy_start(reader);
	pinhole_camera_add_reader(reader, &camera->copy_readers);
	mutex_unlock(&camera->lock);
	return 0;
}

static void capture_stop_streaming(struct vb2_queue *q)
{
	struct pinhole_handle *reader = vb2_get_drv_priv(q);

	mutex_lock(&reader->camera->lock);
	pinhole_camera_remove_reader(reader);
	mutex_unlock(&reader->camera->lock);
	pinhole_copy_stop(reader);
}

const struct vb2_ops pinhole_capture_queue_ops = {
	.queue_setup = pinhole_queue_setup,
	.buf_prepare = pinhole_buffer_begin_access,
	.buf_finish = pinhole_buffer_end_access,
	.buf_queue = capture_buf_queue,
	.start_streaming = capture_start_streaming,
	.stop_streaming = capture_stop_streaming,
};

int pinhole_capture_subscribe_event(struct v4l2_fh *fh, const struct v4l2_event_subscription *sub)
{
	struct pinhole_handle *reader = container_of(fh, struct pinhole_file, fh)->reader;
	/* The id names the input. Without this, one handle could subscribe without end. */
	int ret = sub->id ? -EINVAL : v4l2_src_change_event_subscribe(fh, sub);

	mutex_lock(&reader->camera->lock);
	reader->follows_changes |= !ret;
	mutex_unlock(&reader->camera->lock);
	return ret;
}

const struct v4l2_ioctl_ops pinhole_capture_ioctl_ops = {
	.vidioc_querycap = pinhole_querycap,

	.vidioc_enum_fmt_vid_cap = pinhole_capture_enum_fmt,
	.vidioc_enum_framesizes = pinhole_capture_enum_framesizes,
	.vidioc_enum_frameintervals = pinhole_capture_enum_frameintervals,
	.vidioc_g_fmt_vid_cap = pinhole_capture_g_fmt,
	.vidioc_s_fmt_vid_cap = pinhole_capture_s_fmt,
	.vidioc_try_fmt_vid_cap = pinhole_capture_try_fmt,
	.vidioc_g_fmt_vid_cap_mplane = pinhole_capture_g_fmt,
	.vidioc_s_fmt_vid_cap_mplane = pinhole_capture_s_fmt,
	.vidioc_try_fmt_vid_cap_mplane = pinhole_capture_try_fmt,
	.vidioc_g_parm = pinhole_g_parm,
	.vidioc_s_parm = pinhole_g_parm,

	PINHOLE_INPUT_OPS,
	PINHOLE_BUFFER_OPS,

	.vidioc_subscribe_event = pinhole_capture_subscribe_event,
	.vidioc_unsubscribe_event = v4l2_event_unsubscribe,
};
