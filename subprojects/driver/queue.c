// SPDX-License-Identifier: GPL-2.0
/*
 * The buffer calls of both nodes. Each handle has its own queue, which the stock
 * vb2_ioctl_*() and vb2_fop_*() helpers cannot serve.
 */

#include <linux/math64.h>
#include <media/v4l2-event.h>

#include "camera.h"

int pinhole_queue_init(struct pinhole_handle *handle)
{
	struct vb2_queue *q = &handle->queue;

	q->type = pinhole_node_of(handle)->type;
	q->io_modes = VB2_MMAP | VB2_USERPTR | VB2_DMABUF;
	q->lock = &handle->lock;
	q->drv_priv = handle;
	q->mem_ops = &pinhole_mem_ops;
	q->buf_struct_size = sizeof(struct pinhole_buffer);
	if (V4L2_TYPE_IS_OUTPUT(q->type)) {
		q->io_modes |= VB2_WRITE;
		q->ops = &pinhole_output_queue_ops;
		q->allow_zero_bytesused = true;
		q->timestamp_flags = V4L2_BUF_FLAG_TIMESTAMP_COPY;
	} else {
		q->io_modes |= VB2_READ;
		q->ops = &pinhole_capture_queue_ops;
		q->timestamp_flags = V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
	}
	return vb2_queue_init(q);
}

/* Whether @handle is kept from having buffers, by a lease of its own or by another handle. */
static bool is_shut_out(struct pinhole_handle *handle)
{
	bool shared = handle->camera->options.flags & PINHOLE_CAMERA_SHARED;

	if (handle->admitted)
		return false;
	if (handle->lease)
		return true;
	return READ_ONCE(pinhole_node_of(handle)->admitted) && (handle->queue.is_output || !shared);
}

static int admit(struct pinhole_handle *handle)
{
	struct pinhole_node *node = pinhole_node_of(handle);
	struct pinhole_camera *camera = handle->camera;
	struct vb2_queue *q = &handle->queue;

	lockdep_assert_held(&camera->lock);
	if (handle->admitted)
		return 0;
	if (is_shut_out(handle) || (!q->is_output && pinhole_camera_is_full(camera)))
		return -EBUSY;

	handle->admitted = true;
	WRITE_ONCE(node->admitted, node->admitted + 1);
	if (q->is_output) {
		q->fileio_write_immediately = pinhole_is_compressed(camera->mode.format);
		return 0;
	}

	if (!handle->known.pixelformat)
		handle->known = camera->mode.pix;
	handle->stream.passthrough = camera->passthrough;
	q->copy_timestamp = camera->passthrough;
	q->timestamp_flags = camera->passthrough ? V4L2_BUF_FLAG_TIMESTAMP_COPY :
						   V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
	return 0;
}

static int admit_unlocked(struct pinhole_handle *handle)
{
	int ret;

	mutex_lock(&handle->camera->lock);
	ret = admit(handle);
	mutex_unlock(&handle->camera->lock);
	return ret;
}

static void dismiss(struct pinhole_handle *handle)
{
	struct pinhole_node *node = pinhole_node_of(handle);

	if (!handle->admitted)
		return;
	mutex_lock(&handle->camera->lock);
	handle->admitted = false;
	WRITE_ONCE(node->admitted, node->admitted - 1);
	mutex_unlock(&handle->camera->lock);
}

void pinhole_queue_release(struct pinhole_handle *handle)
{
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
	struct pinhole_handle *handle = vb2_get_drv_priv(q);
	struct pinhole_camera *camera = handle->camera;
	unsigned int existing = *num_planes ? vb2_get_num_buffers(q) : 0;
	u64 buffer_size = 0;
	unsigned int i;
	int ret;

	mutex_lock(&camera->lock);
	ret = admit(handle) ?: choose_sizes(&camera->mode.pix, num_planes, sizes);
	mutex_unlock(&camera->lock);
	if (ret)
		return ret;

	if (existing >= camera->options.max_buffers)
		return -ENOBUFS;
	if (vb2_fileio_is_active(q))
		*count = PINHOLE_FILEIO_BUFFERS;
	*count = min(*count, camera->options.max_buffers - existing);
	if (q->memory != VB2_MEMORY_MMAP)
		return 0;

	for (i = 0; i < *num_planes; i++)
		buffer_size += PAGE_ALIGN(sizes[i]);
	*count = min_t(u64, *count,
		       div64_u64(pinhole_budget_room(pinhole_handle_budget(handle)), buffer_size));
	return *count ? 0 : -ENOMEM;
}

static int lock_queue(struct pinhole_handle *handle)
{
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
	if (!vb2_get_num_buffers(&handle->queue))
		dismiss(handle);
	mutex_unlock(&handle->lock);
}

static int fault_of(struct pinhole_handle *handle)
{
	if (READ_ONCE(handle->camera->removed))
		return -ENODEV;
	return READ_ONCE(handle->outdated) ? -EIO : 0;
}

/*
 * Decides what follows a call into videobuf2 that gave *@ret, and sleeps if it is
 * to be tried again. videobuf2 is never left to sleep, since it would not wake for
 * fault_of().
 */
static bool wait_to_retry(struct file *file, ssize_t *ret)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	struct vb2_queue *q = &handle->queue;

	if (*ret != -EAGAIN || file->f_flags & O_NONBLOCK)
		return false;

	mutex_unlock(&handle->lock);
	*ret = wait_event_interruptible(q->done_wq, !list_empty(&q->done_list) ||
					!vb2_is_streaming(q) || fault_of(handle));
	mutex_lock(&handle->lock);
	return !*ret;
}

int pinhole_reqbufs(struct file *file, void *priv, struct v4l2_requestbuffers *request)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	int ret;

	if (request->type != handle->queue.type)
		return -EINVAL;
	ret = lock_queue(handle);
	if (ret)
		return ret;
	mutex_lock(&handle->alloc_lock);
	ret = vb2_reqbufs(&handle->queue, request);
	mutex_unlock(&handle->alloc_lock);
	unlock_queue(handle);
	return ret;
}

/* Anyone may ask with a count of zero. Otherwise pinhole_queue_setup() decides. */
int pinhole_create_bufs(struct file *file, void *priv, struct v4l2_create_buffers *create)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	int ret;

	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	mutex_lock(&handle->alloc_lock);
	ret = vb2_create_bufs(&handle->queue, create);
	mutex_unlock(&handle->alloc_lock);
	/* A queue's own limit may not be less than 32. */
	pinhole_state_buffer_limit(create, handle->camera->options.max_buffers);
	unlock_queue(handle);
	return ret;
}

int pinhole_querybuf(struct file *file, void *priv, struct v4l2_buffer *b)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	int ret;

	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	ret = vb2_querybuf(&handle->queue, b);
	unlock_queue(handle);
	return ret;
}

int pinhole_prepare_buf(struct file *file, void *priv, struct v4l2_buffer *b)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	int ret = lock_queue(handle);

	if (ret)
		return ret;
	if (handle->queue.is_output)
		pinhole_output_intercept(&handle->queue, b);
	ret = fault_of(handle) ?: vb2_prepare_buf(&handle->queue, NULL, b);
	unlock_queue(handle);
	return ret;
}

int pinhole_qbuf(struct file *file, void *priv, struct v4l2_buffer *b)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	struct vb2_queue *q = &handle->queue;
	int ret = lock_queue(handle);

	if (ret)
		return ret;
	if (q->is_output)
		pinhole_output_intercept(q, b);
	ret = fault_of(handle) ?: vb2_qbuf(q, NULL, b);
	if (!ret) {
		/* Delivery may have overtaken the reply. */
		b->flags &= ~(V4L2_BUF_FLAG_DONE | V4L2_BUF_FLAG_ERROR);
		b->flags |= V4L2_BUF_FLAG_QUEUED;
	}
	unlock_queue(handle);
	return ret;
}

int pinhole_dqbuf(struct file *file, void *priv, struct v4l2_buffer *b)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	ssize_t ret = lock_queue(handle);

	if (ret)
		return ret;
	do {
		ret = fault_of(handle) ?: vb2_dqbuf(&handle->queue, b, true);
	} while (wait_to_retry(file, &ret));
	unlock_queue(handle);
	return ret;
}

int pinhole_expbuf(struct file *file, void *priv, struct v4l2_exportbuffer *export)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	int ret = lock_queue(handle);

	if (ret)
		return ret;
	ret = vb2_expbuf(&handle->queue, export);
	unlock_queue(handle);
	return ret;
}

int pinhole_streamon(struct file *file, void *priv, enum v4l2_buf_type type)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	int ret = lock_queue(handle);

	if (ret)
		return ret;
	ret = vb2_streamon(&handle->queue, type);
	unlock_queue(handle);
	return ret;
}

int pinhole_streamoff(struct file *file, void *priv, enum v4l2_buf_type type)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	int ret = lock_queue(handle);

	if (ret)
		return ret;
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
	mutex_lock(&handle->camera->lock);
	one_plane = handle->camera->mode.pix.num_planes == 1;
	mutex_unlock(&handle->camera->lock);
	return one_plane;
}

static ssize_t try_read(struct file *file, char __user *data, size_t count, loff_t *pos)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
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

ssize_t pinhole_read(struct file *file, char __user *data, size_t count, loff_t *pos)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	ssize_t ret;

	if (handle->queue.type != handle->camera->capture.type)
		return -EINVAL;
	ret = lock_queue(handle);
	if (ret)
		return ret;
	do {
		ret = try_read(file, data, count, pos);
	} while (wait_to_retry(file, &ret));
	unlock_queue(handle);
	return ret;
}

static ssize_t try_write(struct pinhole_handle *handle, const char __user *data, size_t count,
			 loff_t *pos)
{
	const struct pinhole_mode *mode = &handle->camera->mode;
	int ret = fault_of(handle);

	/* The mode stands still once the producer is admitted. */
	if (!ret && !handle->admitted)
		ret = admit_unlocked(handle);
	if (ret || !count)
		return ret;

	if (!can_use_fileio(handle))
		return -EINVAL;
	/* Each write of compressed data is one frame, and must not become two. */
	if (pinhole_is_compressed(mode->format) && count > mode->pix.plane_fmt[0].sizeimage)
		return -EMSGSIZE;
	return vb2_write(&handle->queue, data, count, pos, true);
}

ssize_t pinhole_write(struct file *file, const char __user *data, size_t count, loff_t *pos)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	ssize_t ret;

	if (handle->queue.type != handle->camera->output.type)
		return -EINVAL;
	ret = lock_queue(handle);
	if (ret)
		return ret;
	do {
		ret = try_write(handle, data, count, pos);
	} while (wait_to_retry(file, &ret));
	unlock_queue(handle);
	return ret;
}

static __poll_t poll_lease(struct file *file, poll_table *wait)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);

	poll_wait(file, &handle->queue.done_wq, wait);
	poll_wait(file, &handle->fh.wait, wait);
	return (pinhole_lease_is_ready(handle) ? EPOLLIN | EPOLLRDNORM : 0) |
	       (v4l2_event_pending(&handle->fh) ? EPOLLPRI : 0);
}

static __poll_t poll_queue(struct file *file, poll_table *wait)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	__poll_t wanted = poll_requested_events(wait);
	__poll_t events;

	/* This poll starts write(), which needs what admission settles before it allocates. */
	if (handle->queue.is_output && !handle->admitted && wanted & (EPOLLOUT | EPOLLWRNORM))
		admit_unlocked(handle);

	events = vb2_poll(&handle->queue, file, wait);
	if (READ_ONCE(handle->outdated) && wanted & (EPOLLIN | EPOLLRDNORM))
		return EPOLLERR | (events & EPOLLPRI);
	return events;
}

__poll_t pinhole_poll(struct file *file, poll_table *wait)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	__poll_t events;

	mutex_lock(&handle->lock);
	events = handle->lease ? poll_lease(file, wait) : poll_queue(file, wait);
	unlock_queue(handle);

	return READ_ONCE(handle->camera->removed) ? EPOLLERR | EPOLLHUP | EPOLLPRI : events;
}

/* Without the handle's lock, under which user memory is faulted in. */
int pinhole_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	int ret;

	mutex_lock(&handle->alloc_lock);
	ret = vb2_mmap(&handle->queue, vma);
	mutex_unlock(&handle->alloc_lock);
	return ret;
}
