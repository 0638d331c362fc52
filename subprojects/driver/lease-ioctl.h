/* SPDX-License-Identifier: GPL-2.0 */
/* The private calls of the capture node, through which a reader leases frames. */
#ifndef PINHOLE_LEASE_IOCTL_H
#define PINHOLE_LEASE_IOCTL_H

#include <linux/types.h>

struct pinhole_handle;

void pinhole_lease_unsubscribe(struct pinhole_handle *handle);
long pinhole_lease_ioctl(struct pinhole_handle *handle, unsigned int cmd, void __user *arg);

#endif
