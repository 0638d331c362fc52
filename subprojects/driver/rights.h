/* SPDX-License-Identifier: GPL-2.0 */
/* Who may add and remove cameras: the administrator, and a group that it has named. */
#ifndef PINHOLE_RIGHTS_H
#define PINHOLE_RIGHTS_H

#include <linux/types.h>
#include <linux/uidgid.h>

struct pinhole_camera_info;

/* The owner of what the administrator adds. */
#define PINHOLE_ADMINISTRATOR	INVALID_UID

u32 pinhole_default_memory_mb(void);
int pinhole_identify_caller(kuid_t *user);
bool pinhole_user_may_add(const struct pinhole_camera_info *options, unsigned int own,
			  unsigned int of_all_users);

#endif
