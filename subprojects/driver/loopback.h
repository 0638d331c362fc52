/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A camera with one node for both ends, which answers as v4l2loopback does. This
 * thin layer passes each call on to the output or the capture end.
 */
#ifndef PINHOLE_LOOPBACK_H
#define PINHOLE_LOOPBACK_H

#include <media/v4l2-ioctl.h>

struct pinhole_file;

extern const struct v4l2_ioctl_ops pinhole_loopback_ioctl_ops;

void pinhole_loopback_open(struct pinhole_file *opened);
int pinhole_loopback_choose_end(struct pinhole_file *opened, const u32 __user *arg);
long pinhole_loopback_ioctl(struct file *file, unsigned int cmd, unsigned long arg);

#endif
