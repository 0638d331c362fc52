/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_CONTROLS_H
#define PINHOLE_CONTROLS_H

#include <media/v4l2-ctrls.h>

struct pinhole_camera;

int pinhole_controls_init(struct v4l2_ctrl_handler *handler, struct pinhole_camera *camera);
int pinhole_subscribe_output_event(struct v4l2_fh *fh, const struct v4l2_event_subscription *sub);

#endif
