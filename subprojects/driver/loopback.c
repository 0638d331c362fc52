// SPDX-License-Identifier: GPL-2.0

#include <linux/uaccess.h>
#include <media/v4l2-event.h>

#include "capture-format.h"
#include "capture.h"
#include "common-ioctl.h"
#include "controls.h"
#include "file.h"
#include "handle.h"
#include "loopback.h"
#include "output-format.h"
#include "overlay.h"
#include "queue.h"

/* After timeout_image_io, what a program writes is the placeholder. */
void pinhole_loopback_open(struct pinhole_file *opened)
{
	opened->producer->is_uploader = READ_ONCE(opened->reader->camera->awaits_upload);
	if (opened->producer->is_uploader)
		opened->end = PINHOLE_END_OUTPUT;
}

int pinhole_loopback_choose_end(struct pinhole_file *opened, const u32 __user *arg)
{
	u32 type;

	if (get_user(type, arg))
		return -EFAULT;
	if (type != V4L2_BUF_TYPE_VIDEO_CAPTURE && type != V4L2_BUF_TYPE_VIDEO_OUTPUT)
		return -EINVAL;
	WRITE_ONCE(opened->end,
		   V4L2_TYPE_IS_OUTPUT(type) ? PINHOLE_END_OUTPUT : PINHOLE_END_CAPTURE);
	return 0;
}

/* The V4L2 core warns if a driver changes device_caps, so the answer is narrowed after it. */
static long query_exclusive_caps(struct file *file, unsigned long arg, bool output)
{
	struct v4l2_capability __user *cap = (void __user *)arg;
	u32 caps = video_devdata(file)->device_caps | V4L2_CAP_EXT_PIX_FORMAT;

	caps &= ~(output ? V4L2_CAP_VIDEO_CAPTURE : V4L2_CAP_VIDEO_OUTPUT);
	return video_ioctl2(file, VIDIOC_QUERYCAP, arg) ?: put_user(caps, &cap->device_caps) ?:
	       put_user(caps | V4L2_CAP_DEVICE_CAPS, &cap->capabilities);
}

long pinhole_loopback_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct pinhole_file *opened = pinhole_file_of(file);
	bool output = pinhole_file_shows_output(opened);

	/* By number, since an input's size depends on the caller's ABI. */
	switch (pinhole_file_is_exclusive(opened) ? _IOC_NR(cmd) : UINT_MAX) {
	case _IOC_NR(VIDIOC_QUERYCAP):
		return cmd == VIDIOC_QUERYCAP ? query_exclusive_caps(file, arg, output) : -ENOTTY;
	case _IOC_NR(VIDIOC_ENUMINPUT):
	case _IOC_NR(VIDIOC_G_INPUT):
	case _IOC_NR(VIDIOC_S_INPUT):
		return output ? -ENOTTY : video_ioctl2(file, cmd, arg);
	case _IOC_NR(VIDIOC_ENUMOUTPUT):
	case _IOC_NR(VIDIOC_G_OUTPUT):
	case _IOC_NR(VIDIOC_S_OUTPUT):
		return output ? video_ioctl2(file, cmd, arg) : -ENOTTY;
	default:
		return video_ioctl2(file, cmd, arg);
	}
}

static int loopback_querycap(struct file *file, void *priv, struct v4l2_capability *cap)
{
	pinhole_querycap(file, priv, cap);
	strscpy_pad(cap->driver, PINHOLE_LOOPBACK_DRIVER_NAME, sizeof(cap->driver));
	snprintf(cap->bus_info, sizeof(cap->bus_info), "platform:v4l2loopback-%03u",
		 video_devdata(file)->num);
	return 0;
}

/* These two have no buffer type to tell the ends apart, so they go by the file's last call. */

static int loopback_enum_framesizes(struct file *file, void *priv, struct v4l2_frmsizeenum *size)
{
	if (pinhole_file_shows_output(pinhole_file_of(file)))
		return pinhole_output_enum_framesizes(file, priv, size);
	return pinhole_capture_enum_framesizes(file, priv, size);
}

static int loopback_enum_frameintervals(struct file *file, void *priv,
					struct v4l2_frmivalenum *ival)
{
	if (pinhole_file_shows_output(pinhole_file_of(file)))
		return pinhole_output_enum_frameintervals(file, priv, ival);
	return pinhole_capture_enum_frameintervals(file, priv, ival);
}

static int loopback_g_parm(struct file *file, void *priv, struct v4l2_streamparm *parm)
{
	if (V4L2_TYPE_IS_OUTPUT(parm->type))
		return pinhole_output_g_parm(file, priv, parm);
	return pinhole_capture_g_parm(file, priv, parm);
}

static int loopback_s_parm(struct file *file, void *priv, struct v4l2_streamparm *parm)
{
	if (V4L2_TYPE_IS_OUTPUT(parm->type))
		return pinhole_output_s_parm(file, priv, parm);
	return pinhole_capture_g_parm(file, priv, parm);
}

static int loopback_subscribe_event(struct v4l2_fh *fh, const struct v4l2_event_subscription *sub)
{
	struct pinhole_file *opened = container_of(fh, struct pinhole_file, fh);

	if (sub->type != V4L2_EVENT_SOURCE_CHANGE)
		return pinhole_subscribe_output_event(fh, sub);
	if (pinhole_file_is_exclusive(opened) && pinhole_file_shows_output(opened))
		return -EINVAL;
	return pinhole_capture_subscribe_event(fh, sub);
}

const struct v4l2_ioctl_ops pinhole_loopback_ioctl_ops = {
	.vidioc_querycap = loopback_querycap,

	.vidioc_enum_fmt_vid_cap = pinhole_capture_enum_fmt,
	.vidioc_g_fmt_vid_cap = pinhole_capture_g_fmt,
	.vidioc_s_fmt_vid_cap = pinhole_capture_s_fmt,
	.vidioc_try_fmt_vid_cap = pinhole_capture_try_fmt,
	.vidioc_enum_fmt_vid_out = pinhole_output_enum_fmt,
	.vidioc_g_fmt_vid_out = pinhole_output_g_fmt,
	.vidioc_s_fmt_vid_out = pinhole_output_s_fmt,
	.vidioc_try_fmt_vid_out = pinhole_output_try_fmt,
	.vidioc_enum_framesizes = loopback_enum_framesizes,
	.vidioc_enum_frameintervals = loopback_enum_frameintervals,
	.vidioc_g_parm = loopback_g_parm,
	.vidioc_s_parm = loopback_s_parm,

	PINHOLE_INPUT_OPS,
	PINHOLE_OUTPUT_OPS,
	PINHOLE_OVERLAY_OPS,
	PINHOLE_BUFFER_OPS,

	.vidioc_subscribe_event = loopback_subscribe_event,
	.vidioc_unsubscribe_event = v4l2_event_unsubscribe,
};
