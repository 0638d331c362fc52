/* SPDX-License-Identifier: GPL-2.0 */
/* Takes one frame to every reader, with as few copies as can be. */
#ifndef PINHOLE_DELIVER_H
#define PINHOLE_DELIVER_H

struct pinhole_camera;
struct pinhole_frame;

void pinhole_deliver(struct pinhole_camera *camera, struct pinhole_frame *frame);

#endif
