/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_MEMOPS_H
#define PINHOLE_MEMOPS_H

#include <media/videobuf2-core.h>

struct pinhole_budget;
struct pinhole_memory;

void pinhole_mem_ops_install(struct vb2_queue *q, struct pinhole_budget *budget);
struct pinhole_memory *pinhole_buffer_memory(struct vb2_buffer *vb, unsigned int index);
int pinhole_buffer_begin_access(struct vb2_buffer *vb, struct device *importer);
void pinhole_buffer_end_access(struct vb2_buffer *vb);

#endif
