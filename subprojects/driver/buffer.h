/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_BUFFER_H
#define PINHOLE_BUFFER_H

#include <linux/list.h>
#include <media/videobuf2-v4l2.h>

/**
 * struct pinhole_buffer - a buffer of either node
 * @vb: videobuf2's part
 * @entry: in the source's pending list, or in a copier's empty list
 * @corrupt: the producer flagged it as an error
 * @bytesused: what the producer said of a single-planar dma-buf
 * @lend_limit: it may be lent while fewer buffers than this are
 */
struct pinhole_buffer {
	struct vb2_v4l2_buffer vb;
	struct list_head entry;
	bool corrupt;
	u32 bytesused;
	u32 lend_limit;
};

static inline struct pinhole_buffer *pinhole_buffer_of(struct vb2_buffer *vb)
{
	return container_of(vb, struct pinhole_buffer, vb.vb2_buf);
}

static inline bool pinhole_is_single_planar_import(struct vb2_queue *q)
{
	return q->memory == VB2_MEMORY_DMABUF && !q->is_multiplanar;
}

#endif
