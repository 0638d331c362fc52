// SPDX-License-Identifier: GPL-2.0

#include "camera.h"
#include "common-ioctl.h"

/*
 * The capabilities stay the node's own. Programs that predate device_caps would
 * otherwise list the output node as a camera, or neither node.
 */
int pinhole_querycap(struct file *file, void *priv, struct v4l2_capability *cap)
{
	struct pinhole_camera *camera = video_drvdata(file);

	strscpy(cap->driver, PINHOLE_DRIVER_NAME, sizeof(cap->driver));
	strscpy(cap->card, camera->options.card_label, sizeof(cap->card));
	/* Of fixed width, because Firefox tells cameras apart by a prefix of this. */
	snprintf(cap->bus_info, sizeof(cap->bus_info), "platform:%s-%03u", PINHOLE_DRIVER_NAME,
		 camera->options.id);
	return 0;
}

/* The capture node has one input, and the output node one output. */
int pinhole_g_connector(struct file *file, void *priv, unsigned int *index)
{
	*index = 0;
	return 0;
}

int pinhole_s_connector(struct file *file, void *priv, unsigned int index)
{
	return index ? -EINVAL : 0;
}

int pinhole_enum_input(struct file *file, void *priv, struct v4l2_input *input)
{
	if (input->index)
		return -EINVAL;
	input->type = V4L2_INPUT_TYPE_CAMERA;
	strscpy(input->name, "Camera", sizeof(input->name));
	return 0;
}

int pinhole_enum_output(struct file *file, void *priv, struct v4l2_output *output)
{
	if (output->index)
		return -EINVAL;
	output->type = V4L2_OUTPUT_TYPE_ANALOG;
	strscpy(output->name, "Camera", sizeof(output->name));
	return 0;
}

/* Answers G_PARM or S_PARM. */
void pinhole_report_parm(struct pinhole_camera *camera, struct v4l2_fract interval,
			 struct v4l2_streamparm *parm)
{
	u32 buffers = min(PINHOLE_FILEIO_BUFFERS, camera->options.max_buffers);

	if (V4L2_TYPE_IS_OUTPUT(parm->type))
		parm->parm.output = (struct v4l2_outputparm) {
			.capability = V4L2_CAP_TIMEPERFRAME,
			.timeperframe = interval,
			.writebuffers = buffers,
		};
	else
		parm->parm.capture = (struct v4l2_captureparm) {
			.capability = V4L2_CAP_TIMEPERFRAME,
			.timeperframe = interval,
			.readbuffers = buffers,
		};
}
