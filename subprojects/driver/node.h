/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_NODE_H
#define PINHOLE_NODE_H

#include <media/v4l2-dev.h>

struct pinhole_camera;
struct pinhole_camera_info;
struct pinhole_node;

extern const struct v4l2_file_operations pinhole_fops;

void pinhole_camera_disown(struct pinhole_camera *camera);
void pinhole_camera_describe(struct pinhole_camera *camera, struct pinhole_camera_info *info);
void pinhole_node_wake_all(struct pinhole_node *node);
bool pinhole_node_is_open(struct pinhole_node *node);

#endif
