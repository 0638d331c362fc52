/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_LOOPBACK_SYSFS_H
#define PINHOLE_LOOPBACK_SYSFS_H

#include <linux/sysfs.h>

extern const struct attribute_group *pinhole_loopback_groups[];

#endif
