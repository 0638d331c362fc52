/* SPDX-License-Identifier: GPL-2.0 */
/* Counts the readers of both kinds, and tells the producer of them. */
#ifndef PINHOLE_READERS_H
#define PINHOLE_READERS_H

#include <linux/types.h>

struct pinhole_camera;
struct v4l2_event;

void pinhole_readers_fill_event(struct pinhole_camera *camera, u32 type, struct v4l2_event *event);
bool pinhole_readers_are_full(struct pinhole_camera *camera);
void pinhole_readers_add(struct pinhole_camera *camera);
void pinhole_readers_remove(struct pinhole_camera *camera);
void pinhole_readers_recount(struct pinhole_camera *camera, bool is_over);

#endif
