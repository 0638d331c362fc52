/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A camera with one node for both ends, which answers as v4l2loopback does. Each
 * open file has a reader and a producer, and this layer says which a call is for.
 */
#ifndef PINHOLE_LOOPBACK_H
#define PINHOLE_LOOPBACK_H

#include "camera.h"

/* loopback.c */
extern const struct v4l2_ioctl_ops pinhole_loopback_ioctl_ops;
void pinhole_loopback_open(struct pinhole_file *opened);
bool pinhole_loopback_shows_output(struct pinhole_file *opened);
bool pinhole_loopback_turn_to(struct pinhole_file *opened, bool output);
int pinhole_loopback_choose_end(struct pinhole_file *opened, const u32 __user *arg);
long pinhole_loopback_ioctl(struct file *file, unsigned int cmd, unsigned long arg);

/* loopback-sysfs.c */
extern const struct attribute_group *pinhole_loopback_groups[];

#endif
