/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fills the buffers of ordinary readers. Each keeps the mode that its buffers
 * were made for: a frame is copied if the camera's agrees, and else fitted. A
 * reader that neither can serve is stranded, and gets placeholders of its own.
 */
#ifndef PINHOLE_COPY_H
#define PINHOLE_COPY_H

#include "camera.h"

void pinhole_copy_start(struct pinhole_handle *reader);
void pinhole_copy_stop(struct pinhole_handle *reader);
void pinhole_copy_add_buffer(struct pinhole_handle *reader, struct pinhole_buffer *buffer);
bool pinhole_copy_has_buffer(struct pinhole_handle *reader);
void pinhole_copy_mode_changed(struct pinhole_camera *camera);

void pinhole_copy_deliver(struct pinhole_camera *camera, const struct pinhole_frame *frame,
			  bool blend);

bool pinhole_copy_has_stranded(struct pinhole_camera *camera);
u64 pinhole_copy_stranded_due(struct pinhole_camera *camera);
void pinhole_copy_serve_stranded(struct pinhole_camera *camera, u64 now);

#endif
