/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeps readers fed while the producer is silent or absent: repeats and placeholders.
 *
 * Once it is created, calls that are given the camera need its lock. The two that set
 * the placeholder take that themselves.
 */
#ifndef PINHOLE_FILLER_H
#define PINHOLE_FILLER_H

#include <linux/types.h>

struct pinhole_camera;
struct pinhole_filler;
struct pinhole_frame;
struct pinhole_image;
struct pinhole_mode;

struct pinhole_filler *pinhole_filler_create(struct pinhole_camera *camera);
void pinhole_filler_cancel(struct pinhole_filler *filler);
void pinhole_filler_free(struct pinhole_filler *filler);

void pinhole_filler_schedule(struct pinhole_camera *camera);
void pinhole_filler_producer_changed(struct pinhole_camera *camera);
void pinhole_filler_producer_left(struct pinhole_camera *camera, const void *producer);
void pinhole_filler_return_borrowed(struct pinhole_camera *camera);
struct pinhole_image *pinhole_filler_keep_written(struct pinhole_camera *camera,
						  const struct pinhole_frame *frame,
						  struct pinhole_image *image);
struct pinhole_image *pinhole_filler_take_written(struct pinhole_camera *camera);
const struct pinhole_frame *pinhole_filler_note_frame(struct pinhole_camera *camera,
						      const struct pinhole_frame *frame,
						      const void *producer);

void pinhole_filler_set_sustain(struct pinhole_camera *camera, bool sustain);
void pinhole_filler_set_timeout(struct pinhole_camera *camera, u32 timeout_ms);
bool pinhole_filler_has_repeat(struct pinhole_camera *camera);
bool pinhole_filler_sustains(struct pinhole_camera *camera);
void pinhole_filler_drop_black(struct pinhole_camera *camera);
void pinhole_filler_leave_mode(struct pinhole_camera *camera, const struct pinhole_mode *mode);

int pinhole_filler_set_placeholder(struct pinhole_camera *camera, const void __user *data,
				   u32 size);
void pinhole_filler_upload_placeholder(struct pinhole_camera *camera,
				       const struct pinhole_mode *mode,
				       const struct pinhole_frame *frame);

#endif
