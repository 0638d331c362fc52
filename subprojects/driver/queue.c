// SPDX-License-Identifier: GPL-2.0
/*
 * The buffer calls of both nodes. Each handle has its own queue, which the stock
 * vb2_ioctl_*() and vb2_fop_*() helpers cannot serve.
 */

#include <linux/math64.h>
#include <media/v4l2-event.h>

#include "budget.h"
#include "buffer.h"
#include "capture-format.h"
#include "common-ioctl.h"
#include "compat.h"
#include "copy.h"
#include "file.h"
#include "handle.h"
#include "image.h"
#include "lease.h"
#include "memops.h"
#include "output-format.h"
#include "queue.h"
#include "readers.h"
#include "write.h"

int pinhole_queue_init(struct pinhole_handle *handle, const struct vb2_ops *ops)
{
	struct vb2_queue *q = &handle->queue;

	q->type = handle->node->type;
	q->io_modes = VB2_MMAP | VB2_USERPTR | VB2_DMABUF;
	q->lock = &handle->lock;
	q->ops = ops;
	pinhole_mem_ops_install(q, handle->budget);
	q->buf_struct_size = sizeof(struct pinhole_buffer);
	if (V4L2_TYPE_IS_OUTPUT(q->type)) {
		q->allow_zero_bytesused = true;
		q->timestamp_flags = V4L2_BUF_FLAG_TIMESTAMP_COPY;
	} else {
		q->io_modes |= VB2_READ;
		q->timestamp_flags = V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
	}
	return vb2_queue_init(q);
}

/* Whether @handle is kept from having buffers, by a lease of its own or by another handle. */
static bool is_shut_out(struct pinhole_handle *handle)
{
	bool shared = handle->camera->options.flags & PINHOLE_CAMERA_SHARED;

	if (handle->admitted || handle->is_uploader)
		return false;
	if (handle->lease)
		return true;
	return READ_ONCE(handle->node->admitted) && (handle->queue.is_output || !shared);
}

static int admit(struct pinhole_handle *handle)
{
	struct pinhole_node *node = handle->node;
	struct pinhole_camera *camera = handle->camera;
	struct vb2_queue *q = &handle->queue;

	lockdep_assert_held(&camera->lock);
	if (handle->admitted)
		return 0;
	if (is_shut_out(handle) || (!q->is_output && pinhole_readers_are_full(camera)))
		return -EBUSY;

	if (q->is_output)
		pinhole_output_settle(handle);
	WRITE_ONCE(handle->admitted, true);
	if (handle->is_uploader) {
		WRITE_ONCE(camera->awaits_upload, false);
		return 0;
	}
	WRITE_ONCE(node->admitted, node->admitted + 1);
	if (q->is_output)
		return 0;

	q->copy_timestamp = camera->passthrough;
	q->timestamp_flags = camera->passthrough ? V4L2_BUF_FLAG_TIMESTAMP_COPY :
						   V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
	return 0;
}

/* Both queues of a file would have the same offsets for mmap(), so only one may have buffers. */
static int admit_for_buffers(struct pinhole_handle *handle)
{
	struct pinhole_handle *other = pinhole_other_end(handle);
	int ret = other && other->has_buffers ? -EINVAL : admit(handle);

	if (!ret)
		WRITE_ONCE(handle->has_buffers, true);
	return ret;
}

static int admit_unlocked(struct pinhole_handle *handle)
{
	int ret;

	rt_mutex_lock(&handle->camera->lock);
	ret = admit(handle);
	rt_mutex_unlock(&handle->camera->lock);
	return ret;
}

static void dismiss(struct pinhole_handle *handle)
{
	struct pinhole_node *node = handle->node;

	if (!handle->admitted)
		return;
	rt_mutex_lock(&handle->camera->lock);
	WRITE_ONCE(handle->admitted, false);
	WRITE_ONCE(handle->has_buffers, false);
	if (!handle->is_uploader)
		WRITE_ONCE(node->admitted, node->admitted - 1);
	if (handle->queue.is_output)
		pinhole_output_retire(handle);
	rt_mutex_unlock(&handle->camera->lock);
}

void pinhole_queue_release(struct pinhole_handle *handle)
{
	pinhole_writer_stop(handle);
	vb2_queue_release(&handle->queue);
	dismiss(handle);
}

static int choose_sizes(const struct v4l2_pix_format_mplane *pix, unsigned int *num_planes,
			unsigned int sizes[])
{
	unsigned int i;

	if (*num_planes && *num_planes != pix->num_planes)
		return -EINVAL;
	for (i = 0; i < pix->num_planes; i++) {
		if (!*num_planes)
			sizes[i] = pix->plane_fmt[i].sizeimage;
		else if (sizes[i] < pix->plane_fmt[i].sizeimage || sizes[i] > INT_MAX)
			return -EINVAL;
	}
	*num_planes = pix->num_planes;
	return 0;
}

int pinhole_queue_setup(struct vb2_queue *q, unsigned int *count, unsigned int *num_planes,
			unsigned int sizes[], struct device *alloc_devs[])
{
	struct pinhole_handle *handle = pinhole_handle_of(q);
	struct pinhole_camera *camera = handle->camera;
	unsigned int existing = *num_planes ? vb2_get_num_buffers(q) : 0;
	const struct pinhole_mode *mode = &handle->mode;
	u64 buffer_size = 0, frame_size;
	unsigned int i;
	int ret;

	rt_mutex_lock(&camera->lock);
	ret = admit_for_buffers(handle);
	if (!ret && !q->is_output && !existing)
		pinhole_copier_set_mode(handle->copier, pinhole_capture_next_mode(handle));
	if (!q->is_output && existing)
		mode = pinhole_capture_expected_mode(handle);
	ret = ret ?: choose_sizes(&mode->pix, num_planes, sizes);
	frame_size = pinhole_image_size(&mode->pix);
	rt_mutex_unlock(&camera->lock);
	if (ret)
		return ret;

	if (existing >= camera->options.max_buffers)
		return -ENOBUFS;
	if (vb2_fileio_is_active(q))
		*count = PINHOLE_FILEIO_BUFFERS;
	*count = min(*count, camera->options.max_buffers - existing);
	pinhole_budget_assure(handle->budget, frame_size);
	if (q->memory != VB2_MEMORY_MMAP)
		return 0;

	for (i = 0; i < *num_planes; i++)
		buffer_size += PAGE_ALIGN(sizes[i]);
	*count = min_t(u64, *count, div64_u64(pinhole_budget_room(handle->budget), buffer_size));
	return *count ? 0 : -ENOMEM;
}

/* @handle is NULL if the call had the wrong buffer type. */
static int lock_queue(struct pinhole_handle *handle)
{
	if (!handle)
		return -EINVAL;
	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	if (is_shut_out(handle)) {
		mutex_unlock(&handle->lock);
		return -EBUSY;
	}
	return 0;
}

/* Buffers come and go on many paths, read() and poll() among them, but all end here. */
static void unlock_queue(struct pinhole_handle *handle)
{
	if (!vb2_get_num_buffers(&handle->queue) && !pinhole_writer_is_active(handle))
		dismiss(handle);
	mutex_unlock(&handle->lock);
}

static int fault_of(struct pinhole_handle *handle)
{
	return READ_ONCE(handle->camera->removed) ? -ENODEV : 0;
}

/*
 * Decides what follows a call into videobuf2 that gave *@ret, and sleeps if it is
 * to be tried again. videobuf2 is never left to sleep, since it would not wake for
 * fault_of().
 */
static bool wait_to_retry(struct pinhole_handle *handle, struct file *file, ssize_t *ret)
{
	struct vb2_queue *q = &handle->queue;

	if (*ret != -EAGAIN || file->f_flags & O_NONBLOCK)
		return false;

	mutex_unlock(&handle->lock);
	*ret = wait_event_interruptible(q->done_wq, !list_empty(&q->done_list) ||
					!vb2_is_streaming(q) || fault_of(handle));
	mutex_lock(&handle->lock);
	return !*ret;
}

/* Makes way for buffers, which a handle cannot have once it has written. */
static int turn_to_buffers(struct pinhole_handle *handle)
{
	if (pinhole_writer_has_written(handle))
		return -EBUSY;
	pinhole_writer_stop(handle);
	handle->uses_buffers = true;
	return 0;
}

int pinhole_reqbufs(struct file *file, void *priv, struct v4l2_requestbuffers *request)
{
	struct pinhole_handle *handle = pinhole_handle_for(file, request->type);
	int ret = lock_queue(handle);

	if (ret)
		return ret;
	ret = turn_to_buffers(handle);
	mutex_lock(&handle->alloc_lock);
	ret = ret ?: vb2_reqbufs(&handle->queue, request);
	mutex_unlock(&handle->alloc_lock);
	unlock_queue(handle);
	return ret;
}

/* Anyone may ask with a count of zero. Otherwise pinhole_queue_setup() decides. */
int pinhole_create_bufs(struct file *file, void *priv, struct v4l2_create_buffers *create)
{
	struct pinhole_handle *handle = pinhole_handle_for(file, create->format.type);
	int ret;

	if (!handle)
		return -EINVAL;
	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	ret = create->count ? turn_to_buffers(handle) : 0;
	mutex_lock(&handle->alloc_lock);
	ret = ret ?: vb2_create_bufs(&handle->queue, create);
	mutex_unlock(&handle->alloc_lock);
	/* A queue's own limit may not be less than 32. */
	pinhole_state_buffer_limit(create, handle->camera->options.max_buffers);
	unlock_queue(handle);
	return ret;
}

int pinhole_querybuf(struct file *file, void *priv, struct v4l2_buffer *b)
{
	struct pinhole_handle *handle = pinhole_handle_for(file, b->type);
	int ret;

	if (!handle)
		return -EINVAL;
	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	ret = vb2_querybuf(&handle->queue, b);
	unlock_queue(handle);
	return ret;
}

/* Takes from a producer's @b, before it is queued or prepared, what videobuf2 would mishandle. */
static void intercept_output(struct vb2_queue *q, struct v4l2_buffer *b)
{
	struct vb2_buffer *vb = vb2_get_buffer(q, b->index);

	/* Once a buffer is prepared, videobuf2 takes no more than its stamp and timecode. */
	if (!vb || vb->prepared)
		return;

	/* It would hide this flag. */
	pinhole_buffer_of(vb)->corrupt = b->flags & V4L2_BUF_FLAG_ERROR;

	/* It would check this against the previous dma-buf, or against 0 after a failure. */
	if (pinhole_is_single_planar_import(q)) {
		pinhole_buffer_of(vb)->bytesused = b->bytesused;
		b->bytesused = min(b->bytesused, vb->planes[0].length);
	}
}

static void intercept(struct vb2_queue *q, struct v4l2_buffer *b)
{
	/* There are no cache hints here, but older kernels would hand them back for a dma-buf. */
	b->flags &= ~(V4L2_BUF_FLAG_NO_CACHE_INVALIDATE | V4L2_BUF_FLAG_NO_CACHE_CLEAN);
	if (q->is_output)
		intercept_output(q, b);
}

int pinhole_prepare_buf(struct file *file, void *priv, struct v4l2_buffer *b)
{
	struct pinhole_handle *handle = pinhole_handle_for(file, b->type);
	int ret = lock_queue(handle);

	if (ret)
		return ret;
	intercept(&handle->queue, b);
	ret = fault_of(handle) ?: vb2_prepare_buf(&handle->queue, NULL, b);
	unlock_queue(handle);
	return ret;
}

int pinhole_qbuf(struct file *file, void *priv, struct v4l2_buffer *b)
{
	struct pinhole_handle *handle = pinhole_handle_for(file, b->type);
	int ret = lock_queue(handle);

	if (ret)
		return ret;
	intercept(&handle->queue, b);
	ret = fault_of(handle) ?: vb2_qbuf(&handle->queue, NULL, b);
	if (!ret) {
		/* The frame may be delivered already, but the reply must not say so. */
		b->flags &= ~(V4L2_BUF_FLAG_DONE | V4L2_BUF_FLAG_ERROR);
		b->flags |= V4L2_BUF_FLAG_QUEUED;
	}
	unlock_queue(handle);
	return ret;
}

int pinhole_dqbuf(struct file *file, void *priv, struct v4l2_buffer *b)
{
	struct pinhole_handle *handle = pinhole_handle_for(file, b->type);
	ssize_t ret = lock_queue(handle);

	if (ret)
		return ret;
	do {
		ret = fault_of(handle) ?: vb2_dqbuf(&handle->queue, b, true);
	} while (wait_to_retry(handle, file, &ret));
	unlock_queue(handle);
	return ret;
}

int pinhole_expbuf(struct file *file, void *priv, struct v4l2_exportbuffer *export)
{
	struct pinhole_handle *handle = pinhole_handle_for(file, export->type);
	int ret = lock_queue(handle);

	if (ret)
		return ret;
	ret = vb2_expbuf(&handle->queue, export);
	unlock_queue(handle);
	return ret;
}

static int start_writing(struct pinhole_handle *producer)
{
	const struct v4l2_pix_format_mplane *pix = &producer->mode.pix;
	int ret;

	if (pinhole_writer_is_active(producer))
		return 0;
	if (vb2_get_num_buffers(&producer->queue))
		return -EBUSY;
	ret = admit_unlocked(producer);
	if (ret)
		return ret;
	/* write() cannot tell one plane or one field from another. */
	if (pix->num_planes != 1 || pix->field == V4L2_FIELD_ALTERNATE)
		return -EINVAL;
	pinhole_writer_start(producer);
	return 0;
}

/* OBS Studio calls STREAMON, which V4L2 means for buffers alone, and then write(). */
static bool is_for_writing(struct pinhole_handle *handle)
{
	return pinhole_writer_is_active(handle) ||
	       (handle->queue.is_output && !handle->uses_buffers);
}

int pinhole_streamon(struct file *file, void *priv, enum v4l2_buf_type type)
{
	struct pinhole_handle *handle = pinhole_handle_for(file, type);
	int ret = lock_queue(handle);

	if (ret)
		return ret;
	ret = is_for_writing(handle) ? start_writing(handle) : vb2_streamon(&handle->queue, type);
	unlock_queue(handle);
	return ret;
}

int pinhole_streamoff(struct file *file, void *priv, enum v4l2_buf_type type)
{
	struct pinhole_handle *handle = pinhole_handle_for(file, type);
	int ret = lock_queue(handle);

	if (ret)
		return ret;
	pinhole_writer_stop(handle);
	ret = vb2_streamoff(&handle->queue, type);
	unlock_queue(handle);
	return ret;
}

/* videobuf2 refuses several planes too, but as if the node were busy. */
static bool can_use_fileio(struct pinhole_handle *handle)
{
	bool one_plane;

	if (vb2_fileio_is_active(&handle->queue))
		return true;
	rt_mutex_lock(&handle->camera->lock);
	one_plane = pinhole_capture_next_mode(handle)->pix.num_planes == 1;
	rt_mutex_unlock(&handle->camera->lock);
	return one_plane;
}

static ssize_t try_read(struct pinhole_handle *handle, struct file *file, char __user *data,
			size_t count, loff_t *pos)
{
	struct vb2_queue *q = &handle->queue;
	int ret = fault_of(handle);

	if (ret || !count)
		return ret;
	if (!can_use_fileio(handle))
		return -EINVAL;

	/*
	 * A camera has no frame at the instant that it starts, but a placeholder could
	 * overtake vb2_read(). If this fails to start the stream, that says why.
	 */
	if (!vb2_fileio_is_active(q)) {
		vb2_poll(q, file, NULL);
		if (vb2_fileio_is_active(q))
			return -EAGAIN;
	}
	return vb2_read(q, data, count, pos, true);
}

ssize_t pinhole_queue_read(struct pinhole_handle *reader, struct file *file, char __user *data,
			   size_t count, loff_t *pos)
{
	ssize_t ret = lock_queue(reader);

	if (ret)
		return ret;
	do {
		ret = try_read(reader, file, data, count, pos);
	} while (wait_to_retry(reader, file, &ret));
	unlock_queue(reader);
	return ret;
}

ssize_t pinhole_queue_write(struct pinhole_handle *producer, const char __user *data, size_t count)
{
	ssize_t ret = lock_queue(producer);

	if (ret)
		return ret;
	ret = fault_of(producer);
	if (!ret && count)
		ret = start_writing(producer) ?: pinhole_writer_write(producer, data, count);
	unlock_queue(producer);
	return ret;
}

static __poll_t poll_events(struct pinhole_handle *handle, struct file *file, poll_table *wait)
{
	poll_wait(file, &handle->queue.done_wq, wait);
	poll_wait(file, &handle->fh->wait, wait);
	return v4l2_event_pending(handle->fh) ? EPOLLPRI : 0;
}

static __poll_t poll_handle(struct pinhole_handle *handle, struct file *file, poll_table *wait)
{
	bool in = poll_requested_events(wait) & PINHOLE_POLL_IN;
	bool out = poll_requested_events(wait) & PINHOLE_POLL_OUT;
	struct vb2_queue *q = &handle->queue;
	__poll_t events;

	if (handle->lease) {
		events = poll_events(handle, file, wait);
		return pinhole_lease_is_ready(handle->lease) ? events | PINHOLE_POLL_IN : events;
	}
	/* videobuf2 starts read() here, which is right only if nothing else is asked for. */
	if (vb2_get_num_buffers(q) || (!q->is_output && !out)) {
		if (!PINHOLE_VB2_POLL_ALWAYS_WAITS)
			poll_events(handle, file, wait);
		return vb2_poll(q, file, wait);
	}

	/*
	 * Some runtimes watch every file in both directions from the start, so this claims
	 * nothing. write() never blocks, and it is left to a first read() to start the stream.
	 */
	events = poll_events(handle, file, wait);
	if (!q->is_output)
		return in ? events | PINHOLE_POLL_IN : events;
	if (!out)
		return events;
	return events | (!in && is_shut_out(handle) ? EPOLLERR : PINHOLE_POLL_OUT);
}

__poll_t pinhole_queue_poll(struct pinhole_handle *handle, struct file *file, poll_table *wait)
{
	__poll_t events;

	mutex_lock(&handle->lock);
	events = poll_handle(handle, file, wait);
	unlock_queue(handle);

	return READ_ONCE(handle->camera->removed) ? EPOLLERR | EPOLLHUP | EPOLLPRI : events;
}

/* Without the handle's lock, under which user memory is faulted in. */
int pinhole_queue_mmap(struct pinhole_handle *handle, struct vm_area_struct *vma)
{
	int ret;

	mutex_lock(&handle->alloc_lock);
	ret = vb2_mmap(&handle->queue, vma);
	mutex_unlock(&handle->alloc_lock);
	return ret;
}
