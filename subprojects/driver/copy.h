/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fills the buffers of ordinary readers. Each keeps the mode that its buffers
 * were made for: a frame is copied if the camera's agrees, and else fitted. A
 * reader that neither can serve is stranded, and gets placeholders of its own.
 *
 * pinhole_copier_*() is for one reader. pinhole_copy_*() is for all that stream, and
 * needs the camera's lock.
 */
#ifndef PINHOLE_COPY_H
#define PINHOLE_COPY_H

#include <linux/types.h>
#include <linux/uidgid.h>
#include <media/videobuf2-core.h>

struct pinhole_budget;
struct pinhole_buffer;
struct pinhole_camera;
struct pinhole_copier;
struct pinhole_copiers;
struct pinhole_frame;
struct pinhole_memory;
struct pinhole_mode;

struct pinhole_copiers *pinhole_copiers_create(void);
void pinhole_copiers_free(struct pinhole_copiers *copiers);
struct pinhole_copier *pinhole_copier_create(struct pinhole_camera *camera,
					     struct pinhole_mode *mode,
					     struct pinhole_budget *budget);
void pinhole_copier_free(struct pinhole_copier *reader);
void pinhole_copier_set_mode(struct pinhole_copier *reader, const struct pinhole_mode *mode);
bool pinhole_copier_is_new(struct pinhole_copier *reader);
void pinhole_copier_add_buffer(struct pinhole_copier *reader, struct pinhole_buffer *buffer);
void pinhole_copier_start(struct pinhole_copier *reader, bool passthrough);
void pinhole_copier_stop(struct pinhole_copier *reader);
void pinhole_copier_flush(struct pinhole_copier *reader, enum vb2_buffer_state state);
void pinhole_copy_mode_changed(struct pinhole_camera *camera);
bool pinhole_copy_has_newcomer(struct pinhole_camera *camera);
bool pinhole_copy_is_single(struct pinhole_camera *camera);
struct pinhole_budget *pinhole_copy_best_payer(struct pinhole_camera *camera);
bool pinhole_copy_is_all_for(struct pinhole_camera *camera, kuid_t user);
struct pinhole_memory *pinhole_copy_find_holder(struct pinhole_camera *camera, u32 size,
						kuid_t *user);
void pinhole_copy_offer(struct pinhole_camera *camera, const struct pinhole_frame *frame);
void pinhole_copy_deliver(struct pinhole_camera *camera, const struct pinhole_frame *frame,
			  bool blend);
bool pinhole_copy_has_stranded(struct pinhole_camera *camera);
u64 pinhole_copy_stranded_due(struct pinhole_camera *camera);
void pinhole_copy_serve_stranded(struct pinhole_camera *camera, u64 now);

#endif
