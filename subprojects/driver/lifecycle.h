/* SPDX-License-Identifier: GPL-2.0 */
/* Puts a camera together from its parts, publishes its nodes, and takes it away again. */
#ifndef PINHOLE_LIFECYCLE_H
#define PINHOLE_LIFECYCLE_H

#include <linux/pinhole.h>
#include <linux/uidgid.h>

struct pinhole_camera;

struct pinhole_camera *pinhole_camera_create(const struct pinhole_camera_info *options,
					     kuid_t user);
int pinhole_camera_register_nodes(struct pinhole_camera *camera, bool numbered);
void pinhole_camera_destroy(struct pinhole_camera *camera);
void pinhole_count_cameras(kuid_t user, unsigned int *own, unsigned int *of_all_users);

#endif
