// SPDX-License-Identifier: GPL-2.0
/* The capture node, and its ordinary readers, each of which gets its own copy. */

#include <media/v4l2-event.h>

#include "budget.h"
#include "buffer.h"
#include "capture-format.h"
#include "capture.h"
#include "common-ioctl.h"
#include "compat.h"
#include "copy.h"
#include "file.h"
#include "filler.h"
#include "handle.h"
#include "memops.h"
#include "queue.h"
#include "readers.h"

/* Imported memory may change from one QBUF to the next, so only its least length counts. */
static bool buffer_fits(struct vb2_buffer *vb, const struct pinhole_mode *mode)
{
	unsigned int i;

	for (i = 0; i < vb->num_planes; i++)
		if (vb->planes[i].min_length < mode->pix.plane_fmt[i].sizeimage)
			return false;
	return vb->num_planes == mode->pix.num_planes;
}

static int capture_buf_prepare(struct vb2_buffer *vb)
{
	struct pinhole_handle *reader = pinhole_handle_of(vb->vb2_queue);
	struct pinhole_camera *camera = reader->camera;
	bool fits = true;

	if (!vb2_is_streaming(vb->vb2_queue)) {
		rt_mutex_lock(&camera->lock);
		fits = buffer_fits(vb, pinhole_capture_expected_mode(reader));
		rt_mutex_unlock(&camera->lock);
	}
	return fits ? pinhole_buffer_begin_access(vb, camera->dev) : -EINVAL;
}

static void capture_buf_queue(struct vb2_buffer *vb)
{
	struct pinhole_handle *reader = pinhole_handle_of(vb->vb2_queue);

	pinhole_copier_add_buffer(reader->copier, pinhole_buffer_of(vb));
	if (!pinhole_copier_is_new(reader->copier))
		return;

	/* The latest frame may have waited for this buffer. */
	rt_mutex_lock(&reader->camera->lock);
	pinhole_filler_schedule(reader->camera);
	rt_mutex_unlock(&reader->camera->lock);
}

static int adopt_expected_mode(struct pinhole_handle *reader)
{
	const struct pinhole_mode *mode = pinhole_capture_expected_mode(reader);
	struct vb2_queue *q = &reader->queue;
	unsigned int i;

	for (i = 0; i < vb2_get_num_buffers(q); i++)
		if (!buffer_fits(vb2_get_buffer(q, i), mode))
			return -EINVAL;
	if (!pinhole_same_layout(&mode->pix, &reader->mode.pix))
		pinhole_copier_set_mode(reader->copier, mode);
	return 0;
}

static int capture_start_streaming(struct vb2_queue *q, unsigned int count)
{
	struct pinhole_handle *reader = pinhole_handle_of(q);
	struct pinhole_camera *camera = reader->camera;
	int ret;

	rt_mutex_lock(&camera->lock);
	ret = adopt_expected_mode(reader);
	if (!ret) {
		pinhole_copier_start(reader->copier, q->copy_timestamp);
		pinhole_readers_add(camera);
	}
	rt_mutex_unlock(&camera->lock);
	if (ret)
		pinhole_copier_flush(reader->copier, VB2_BUF_STATE_QUEUED);
	return ret;
}

static void capture_stop_streaming(struct vb2_queue *q)
{
	struct pinhole_handle *reader = pinhole_handle_of(q);

	rt_mutex_lock(&reader->camera->lock);
	pinhole_copier_stop(reader->copier);
	pinhole_readers_remove(reader->camera);
	rt_mutex_unlock(&reader->camera->lock);
	pinhole_copier_flush(reader->copier, VB2_BUF_STATE_ERROR);
}

static const struct vb2_ops queue_ops = {
	.queue_setup = pinhole_queue_setup,
	.buf_prepare = capture_buf_prepare,
	.buf_finish = pinhole_buffer_end_access,
	.buf_queue = capture_buf_queue,
	.start_streaming = capture_start_streaming,
	.stop_streaming = capture_stop_streaming,
};

/* pinhole_capture_cleanup() follows, even if this fails. */
int pinhole_capture_init(struct pinhole_handle *reader)
{
	reader->budget = pinhole_budget_share(reader->node->budget);
	reader->capture_choice = pinhole_capture_choice_create();
	reader->copier = pinhole_copier_create(reader->camera, &reader->mode, reader->budget);
	if (!reader->budget || !reader->capture_choice || !reader->copier)
		return -ENOMEM;
	return pinhole_queue_init(reader, &queue_ops);
}

void pinhole_capture_cleanup(struct pinhole_handle *reader)
{
	pinhole_copier_free(reader->copier);
	pinhole_capture_choice_free(reader->capture_choice);
	pinhole_budget_put(reader->budget);
}

int pinhole_capture_subscribe_event(struct v4l2_fh *fh, const struct v4l2_event_subscription *sub)
{
	struct pinhole_handle *reader = container_of(fh, struct pinhole_file, fh)->reader;
	/* The id names the input. Without this, one handle could subscribe without end. */
	int ret = sub->id ? -EINVAL : v4l2_src_change_event_subscribe(fh, sub);

	if (!ret)
		pinhole_capture_follow_changes(reader);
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
	.vidioc_g_parm = pinhole_capture_g_parm,
	.vidioc_s_parm = pinhole_capture_g_parm,

	PINHOLE_INPUT_OPS,
	PINHOLE_BUFFER_OPS,

	.vidioc_subscribe_event = pinhole_capture_subscribe_event,
	.vidioc_unsubscribe_event = v4l2_event_unsubscribe,
};
