/* SPDX-License-Identifier: GPL-2.0 */
/* A queue that uses these operations has its struct pinhole_budget as drv_priv. */
#ifndef PINHOLE_MEMOPS_H
#define PINHOLE_MEMOPS_H

#include <media/videobuf2-core.h>

struct pinhole_memory;

extern const struct vb2_mem_ops pinhole_mem_ops;

struct pinhole_memory *pinhole_buffer_memory(struct vb2_buffer *vb, unsigned int index);
int pinhole_buffer_begin_access(struct vb2_buffer *vb);
void pinhole_buffer_end_access(struct vb2_buffer *vb);

#endif
