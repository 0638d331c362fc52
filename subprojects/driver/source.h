/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Takes the producer's frames, queued or written, and has them delivered. These take
 * the camera's lock themselves where they need it.
 */
#ifndef PINHOLE_SOURCE_H
#define PINHOLE_SOURCE_H

#include <linux/types.h>
#include <linux/uidgid.h>

struct pinhole_buffer;
struct pinhole_camera;
struct pinhole_frame;
struct pinhole_image;
struct pinhole_mode;
struct pinhole_source;

void pinhole_describe_buffer(struct pinhole_buffer *buffer, const struct pinhole_mode *mode,
			     struct pinhole_frame *frame);
struct pinhole_source *pinhole_source_create(struct pinhole_camera *camera);
void pinhole_source_free(struct pinhole_source *source);
void pinhole_source_start(struct pinhole_source *source, const void *producer, kuid_t user);
void pinhole_source_stop(struct pinhole_source *source);
void pinhole_source_leave(struct pinhole_source *source, const void *producer);
void pinhole_source_add_buffer(struct pinhole_source *source, struct pinhole_buffer *buffer);
void pinhole_source_flush(struct pinhole_source *source);
void pinhole_source_write(struct pinhole_source *source, struct pinhole_frame *frame,
			  struct pinhole_image **image);
bool pinhole_source_write_through(struct pinhole_source *source, struct pinhole_frame *frame,
				  const void __user *data, struct pinhole_image **spare);

#endif
