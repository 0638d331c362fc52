/* SPDX-License-Identifier: GPL-2.0 */
/* The set of cameras. */
#ifndef PINHOLE_REGISTRY_H
#define PINHOLE_REGISTRY_H

#include <linux/bits.h>
#include <linux/pinhole.h>
#include <linux/types.h>
#include <linux/uidgid.h>

/* Through whose interface a camera was added. It goes when that module does. */
#define PINHOLE_OWNER_PINHOLE	BIT(0)
#define PINHOLE_OWNER_LOOPBACK	BIT(1)

const char *pinhole_options_check(const struct pinhole_camera_info *options);

/* A @user is what pinhole_identify_caller() gave, or PINHOLE_ADMINISTRATOR. */
int pinhole_registry_add(struct pinhole_camera_info *options, unsigned int count, u8 owner,
			 kuid_t user);
int pinhole_registry_describe(u32 id, struct pinhole_camera_info *info);
int pinhole_registry_remove(u32 id, kuid_t user);
void pinhole_registry_remove_all(u8 owners);

int pinhole_registry_describe_loopback(int nr, struct pinhole_camera_info *info);
int pinhole_registry_remove_loopback(int nr, kuid_t user);

bool pinhole_has_single_planar_camera(void);

#endif
