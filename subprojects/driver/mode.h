/* SPDX-License-Identifier: GPL-2.0 */
/* Changes the camera's mode or rate, and tells every part that depends on it. */
#ifndef PINHOLE_MODE_H
#define PINHOLE_MODE_H

#include <linux/videodev2.h>

struct pinhole_camera;
struct pinhole_mode;

void pinhole_camera_idle_mode(struct pinhole_camera *camera, struct pinhole_mode *mode);
void pinhole_camera_drop_caches(struct pinhole_camera *camera);
void pinhole_camera_set_mode(struct pinhole_camera *camera, const struct pinhole_mode *mode);
void pinhole_camera_set_interval(struct pinhole_camera *camera, struct v4l2_fract interval);

#endif
