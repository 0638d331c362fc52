/* SPDX-License-Identifier: GPL-2.0 */
/* Answers that both nodes give in the same way. */
#ifndef PINHOLE_COMMON_IOCTL_H
#define PINHOLE_COMMON_IOCTL_H

#include <media/v4l2-ioctl.h>

struct pinhole_camera;

/* The buffers behind read(). */
#define PINHOLE_FILEIO_BUFFERS	4U

int pinhole_querycap(struct file *file, void *priv, struct v4l2_capability *cap);
int pinhole_g_connector(struct file *file, void *priv, unsigned int *index);
int pinhole_s_connector(struct file *file, void *priv, unsigned int index);
int pinhole_enum_input(struct file *file, void *priv, struct v4l2_input *input);
int pinhole_enum_output(struct file *file, void *priv, struct v4l2_output *output);
void pinhole_report_parm(struct pinhole_camera *camera, struct v4l2_fract interval,
			 struct v4l2_streamparm *parm);

#define PINHOLE_INPUT_OPS \
	.vidioc_enum_input = pinhole_enum_input, \
	.vidioc_g_input = pinhole_g_connector, \
	.vidioc_s_input = pinhole_s_connector

#define PINHOLE_OUTPUT_OPS \
	.vidioc_enum_output = pinhole_enum_output, \
	.vidioc_g_output = pinhole_g_connector, \
	.vidioc_s_output = pinhole_s_connector

#endif
