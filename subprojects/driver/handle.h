/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_HANDLE_H
#define PINHOLE_HANDLE_H

#include <linux/mutex.h>
#include <media/videobuf2-v4l2.h>

#include "camera.h"

/**
 * struct pinhole_handle - an open file's part as a reader, or as a producer
 * @fh: the file's
 * @camera: outlives it
 * @node: the end of the camera that it is for
 * @budget: a reader's share of its node's, or all of the producer's
 * @user: who opened it
 * @is_uploader: a producer whose frames become the placeholder; constant
 * @output_choice: a producer's; private to output-format.c
 * @writer: a producer's; private to write.c
 * @capture_choice: a reader's; private to capture-format.c
 * @copier: a reader's; private to copy.c
 * @lock: guards the fields from @queue to @has_produced, and the writer. The nodes
 *	have no lock, so the V4L2 core serialises nothing.
 * @alloc_lock: keeps mmap() out while buffers are allocated. videobuf2 of Linux
 *	6.12 lets it find a buffer that has no memory yet.
 * @queue: its buffers. Its done_wq wakes lease readers too.
 * @lend_limit: from PINHOLE_IOC_SET_LEND_LIMIT
 * @uses_buffers: it has called REQBUFS or CREATE_BUFS
 * @has_produced: a producer has started at some time
 * @admitted: it may have buffers, or write. Changed under @lock and the camera's lock.
 * @has_buffers: it is admitted to have those. Changed like @admitted.
 * @lease: its subscription, if any. Changed under @lock and the camera's lock.
 * @mode: of its buffers, once it has had any; under the camera's lock. A producer's
 *	stands still while it is admitted.
 */
struct pinhole_handle {
	struct v4l2_fh *fh;
	struct pinhole_camera *camera;
	struct pinhole_node *node;
	struct pinhole_budget *budget;
	kuid_t user;
	bool is_uploader;

	struct pinhole_output_choice *output_choice;
	struct pinhole_writer *writer;
	struct pinhole_capture_choice *capture_choice;
	struct pinhole_copier *copier;

	struct mutex lock; /* see above */
	struct mutex alloc_lock; /* see above */
	struct vb2_queue queue;
	u32 lend_limit;
	bool uses_buffers;
	bool has_produced;

	bool admitted;
	bool has_buffers;
	struct pinhole_lease *lease;
	struct pinhole_mode mode;
};

static inline struct pinhole_handle *pinhole_handle_of(struct vb2_queue *q)
{
	return container_of(q, struct pinhole_handle, queue);
}

#endif
