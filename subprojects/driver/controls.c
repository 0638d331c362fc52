// SPDX-License-Identifier: GPL-2.0
/*
 * Controls and events. They are on the output node, because browsers reset the
 * controls of a camera that they open.
 */

#include <media/v4l2-event.h>

#include "camera.h"
#include "controls.h"
#include "filler.h"
#include "osd.h"
#include "readers.h"

#define READER_EVENTS_KEPT	8
#define STATUS_FLAGS		(V4L2_CTRL_FLAG_READ_ONLY | V4L2_CTRL_FLAG_VOLATILE)

static int set_control(struct v4l2_ctrl *ctrl)
{
	struct pinhole_camera *camera = ctrl->priv;

	rt_mutex_lock(&camera->lock);
	switch (ctrl->id) {
	case PINHOLE_CID_KEEP_FORMAT:
		WRITE_ONCE(camera->keep_format, ctrl->val);
		break;
	case PINHOLE_CID_SUSTAIN_FRAMERATE:
		pinhole_filler_set_sustain(camera, ctrl->val);
		break;
	case PINHOLE_CID_TIMEOUT:
		pinhole_filler_set_timeout(camera, ctrl->val);
		break;
	case PINHOLE_CID_TIMEOUT_IMAGE_IO:
		WRITE_ONCE(camera->awaits_upload, ctrl->val);
		break;
	case PINHOLE_CID_TIMESTAMP_PASSTHROUGH:
		camera->passthrough = ctrl->val;
		break;
	case PINHOLE_CID_OSD_KEY_TOLERANCE:
		camera->osd->settings.tolerance = ctrl->val;
		break;
	}
	pinhole_filler_schedule(camera);
	rt_mutex_unlock(&camera->lock);
	return 0;
}

static int get_status(struct v4l2_ctrl *ctrl)
{
	struct pinhole_camera *camera = ctrl->priv;

	rt_mutex_lock(&camera->lock);
	if (ctrl->id == PINHOLE_CID_READERS)
		ctrl->val = pinhole_audience(camera);
	else if (ctrl->id == PINHOLE_CID_TIMEOUT_IMAGE_IO)
		ctrl->val = camera->awaits_upload;
	else
		ctrl->val = READ_ONCE(camera->osd->fb->visible);
	rt_mutex_unlock(&camera->lock);
	return 0;
}

static const struct v4l2_ctrl_ops control_ops = {
	.s_ctrl = set_control,
	.g_volatile_ctrl = get_status,
};

#define CONTROL(which, label, kind, most) \
	.ops = &control_ops, .id = PINHOLE_CID_##which, .name = (label), \
	.type = V4L2_CTRL_TYPE_##kind, .max = (most), .step = 1

static const struct v4l2_ctrl_config two_node_controls[] = {
	{ CONTROL(KEEP_FORMAT, "Keep Format", BOOLEAN, 1) },
	{ CONTROL(SUSTAIN_FRAMERATE, "Sustain Framerate", BOOLEAN, 1) },
	{ CONTROL(TIMEOUT, "Timeout", INTEGER, PINHOLE_MAX_TIMEOUT) },
};

/* Programs look for these by v4l2loopback's spelling. */
static const struct v4l2_ctrl_config loopback_controls[] = {
	{ CONTROL(KEEP_FORMAT, "keep_format", BOOLEAN, 1) },
	{ CONTROL(SUSTAIN_FRAMERATE, "sustain_framerate", BOOLEAN, 1) },
	{ CONTROL(TIMEOUT, "timeout", INTEGER, PINHOLE_MAX_TIMEOUT) },
	{ CONTROL(TIMEOUT_IMAGE_IO, "timeout_image_io", BOOLEAN, 1),
	  .flags = V4L2_CTRL_FLAG_VOLATILE | V4L2_CTRL_FLAG_EXECUTE_ON_WRITE },
};

static const struct v4l2_ctrl_config common_controls[] = {
	{ CONTROL(TIMESTAMP_PASSTHROUGH, "Timestamp Passthrough", BOOLEAN, 1) },
	{ CONTROL(READERS, "Readers", INTEGER, PINHOLE_MAX_READERS), .flags = STATUS_FLAGS },
};

static const struct v4l2_ctrl_config osd_controls[] = {
	/* Converters round the key's colour differently. */
	{ CONTROL(OSD_KEY_TOLERANCE, "OSD Key Tolerance", INTEGER, 255), .def = 2 },
	{ CONTROL(OSD_VISIBLE, "OSD Visible", BOOLEAN, 1), .flags = STATUS_FLAGS },
};

static void add_controls(struct v4l2_ctrl_handler *handler, struct pinhole_camera *camera,
			 const struct v4l2_ctrl_config *configs, unsigned int count)
{
	while (count--)
		v4l2_ctrl_new_custom(handler, configs++, camera);
}

static int set_first_value(struct v4l2_ctrl_handler *handler, u32 id, s32 value)
{
	return v4l2_ctrl_s_ctrl(v4l2_ctrl_find(handler, id), value);
}

static int apply_options(struct v4l2_ctrl_handler *handler,
			 const struct pinhole_camera_info *options)
{
	return set_first_value(handler, PINHOLE_CID_KEEP_FORMAT,
			       !!(options->flags & PINHOLE_CAMERA_KEEP_FORMAT)) ?:
	       set_first_value(handler, PINHOLE_CID_SUSTAIN_FRAMERATE,
			       !!(options->flags & PINHOLE_CAMERA_SUSTAIN_FRAMERATE)) ?:
	       set_first_value(handler, PINHOLE_CID_TIMEOUT, options->timeout);
}

int pinhole_controls_init(struct v4l2_ctrl_handler *handler, struct pinhole_camera *camera)
{
	v4l2_ctrl_handler_init(handler, ARRAY_SIZE(loopback_controls) +
			       ARRAY_SIZE(common_controls) + ARRAY_SIZE(osd_controls));
	if (pinhole_is_loopback(camera))
		add_controls(handler, camera, loopback_controls, ARRAY_SIZE(loopback_controls));
	else
		add_controls(handler, camera, two_node_controls, ARRAY_SIZE(two_node_controls));
	add_controls(handler, camera, common_controls, ARRAY_SIZE(common_controls));
	if (camera->osd)
		add_controls(handler, camera, osd_controls, ARRAY_SIZE(osd_controls));
	return handler->error ?: v4l2_ctrl_handler_setup(handler) ?:
	       apply_options(handler, &camera->options);
}

static int add_readers_subscription(struct v4l2_subscribed_event *subscription, unsigned int elems)
{
	struct pinhole_camera *camera = video_get_drvdata(subscription->fh->vdev);
	struct v4l2_event event;

	if (!(subscription->flags & V4L2_EVENT_SUB_FL_SEND_INITIAL))
		return 0;

	rt_mutex_lock(&camera->lock);
	pinhole_readers_fill_event(camera, subscription->type, &event);
	v4l2_event_queue_fh(subscription->fh, &event);
	rt_mutex_unlock(&camera->lock);
	return 0;
}

static const struct v4l2_subscribed_event_ops readers_event_ops = {
	.add = add_readers_subscription,
};

int pinhole_subscribe_output_event(struct v4l2_fh *fh, const struct v4l2_event_subscription *sub)
{
	if (sub->type != PINHOLE_EVENT_READERS &&
	    (sub->type != PINHOLE_EVENT_READERS_OLD ||
	     !pinhole_is_loopback(video_get_drvdata(fh->vdev))))
		return v4l2_ctrl_subscribe_event(fh, sub);
	if (sub->id)
		return -EINVAL;
	return v4l2_event_subscribe(fh, sub, READER_EVENTS_KEPT, &readers_event_ops);
}
