/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_OUTPUT_H
#define PINHOLE_OUTPUT_H

#include <media/v4l2-ioctl.h>

struct pinhole_handle;

extern const struct v4l2_ioctl_ops pinhole_output_ioctl_ops;

int pinhole_output_init(struct pinhole_handle *producer);
void pinhole_output_cleanup(struct pinhole_handle *producer);
long pinhole_output_ioctl(struct pinhole_handle *handle, unsigned int cmd, void __user *arg);

#endif
