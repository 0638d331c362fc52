/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_REGISTRY_H
#define PINHOLE_REGISTRY_H

#include <linux/pinhole.h>
#include <linux/types.h>

int pinhole_registry_start(struct pinhole_camera_info *options, unsigned int count);
void pinhole_registry_stop(void);
bool pinhole_has_single_planar_camera(void);

#endif
