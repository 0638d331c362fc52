/* SPDX-License-Identifier: GPL-2.0 */
/* The set of cameras. */
#ifndef PINHOLE_REGISTRY_H
#define PINHOLE_REGISTRY_H

#include <linux/pinhole.h>
#include <linux/types.h>
#include <linux/uidgid.h>

struct module;

const char *pinhole_options_check(const struct pinhole_camera_info *options);

/*
 * A @user is what pinhole_identify_caller() gave, or PINHOLE_ADMINISTRATOR. An @owner is
 * a module that removes its cameras when it is unloaded, or NULL.
 */
int pinhole_registry_add(struct pinhole_camera_info *options, unsigned int count,
			 struct module *owner, kuid_t user);
int pinhole_registry_describe(u32 id, struct pinhole_camera_info *info);
int pinhole_registry_remove(u32 id, kuid_t user);
void pinhole_registry_remove_all(struct module *owner);

int pinhole_registry_describe_loopback(int nr, struct pinhole_camera_info *info);
int pinhole_registry_remove_loopback(int nr, kuid_t user);

bool pinhole_has_single_planar_camera(void);

#endif
