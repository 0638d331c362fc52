// SPDX-License-Identifier: GPL-2.0
/* A node's file operations, which pass each call on to a reader or a producer. */

#include <linux/compat.h>
#include <linux/cred.h>
#include <linux/module.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <media/v4l2-event.h>

#include "capture.h"
#include "compat.h"
#include "copy.h"
#include "file.h"
#include "handle.h"
#include "lease-ioctl.h"
#include "loopback.h"
#include "node.h"
#include "osd.h"
#include "output-format.h"
#include "output.h"
#include "producer.h"
#include "queue.h"

static void free_handle(struct pinhole_handle *handle)
{
	if (!handle)
		return;
	if (V4L2_TYPE_IS_OUTPUT(handle->node->type))
		pinhole_output_cleanup(handle);
	else
		pinhole_capture_cleanup(handle);
	kfree(handle);
}

static struct pinhole_handle *create_handle(struct pinhole_camera *camera,
					    struct pinhole_node *node, struct v4l2_fh *fh)
{
	struct pinhole_handle *handle = kzalloc(sizeof(*handle), GFP_KERNEL_ACCOUNT);
	int ret;

	if (!handle)
		return NULL;
	handle->fh = fh;
	handle->camera = camera;
	handle->node = node;
	handle->user = current_euid();
	mutex_init(&handle->lock);
	mutex_init(&handle->alloc_lock);
	if (V4L2_TYPE_IS_OUTPUT(node->type))
		ret = pinhole_output_init(handle);
	else
		ret = pinhole_capture_init(handle);
	if (!ret)
		return handle;
	free_handle(handle);
	return NULL;
}

static void stop_handle(struct pinhole_handle *handle)
{
	if (!handle)
		return;
	mutex_lock(&handle->lock);
	if (handle->lease)
		pinhole_lease_unsubscribe(handle);
	pinhole_queue_release(handle);
	mutex_unlock(&handle->lock);
	if (handle->queue.is_output) {
		pinhole_producer_leave(handle);
		pinhole_output_close(handle);
	}
}

static void free_file(struct pinhole_file *opened)
{
	free_handle(opened->reader);
	free_handle(opened->producer);
	kfree(opened);
}

/* Unloading the camera's owner would remove it, so that fails while a node is open. */
static bool pin_owner(struct pinhole_camera *camera)
{
	bool is_pinned;

	rt_mutex_lock(&camera->lock);
	is_pinned = camera->open_files || try_module_get(camera->owner);
	camera->open_files += is_pinned;
	rt_mutex_unlock(&camera->lock);
	return is_pinned;
}

static void unpin_owner(struct pinhole_camera *camera)
{
	rt_mutex_lock(&camera->lock);
	if (!--camera->open_files)
		module_put(camera->owner);
	rt_mutex_unlock(&camera->lock);
}

/* For a camera that is removed. An owner that fails to load is freed whoever refers to it. */
void pinhole_camera_disown(struct pinhole_camera *camera)
{
	lockdep_assert_held(&camera->lock);
	if (camera->open_files)
		module_put(camera->owner);
	camera->owner = NULL;
}

static int node_open(struct file *file)
{
	struct pinhole_file *opened = kzalloc(sizeof(*opened), GFP_KERNEL_ACCOUNT);
	struct pinhole_camera *camera = video_drvdata(file);
	struct video_device *vdev = video_devdata(file);
	bool reads = vdev == &camera->capture.vdev;
	bool produces = vdev == pinhole_output_vdev(camera);

	if (!opened)
		return -ENOMEM;
	if (reads)
		opened->reader = create_handle(camera, &camera->capture, &opened->fh);
	if (produces)
		opened->producer = create_handle(camera, &camera->output, &opened->fh);
	if ((reads && !opened->reader) || (produces && !opened->producer)) {
		free_file(opened);
		return -ENOMEM;
	}
	if (!pin_owner(camera)) {
		free_file(opened);
		return -ENODEV;
	}

	if (reads && produces)
		pinhole_loopback_open(opened);
	mutex_init(&opened->lock);
	v4l2_fh_init(&opened->fh, vdev);
	pinhole_fh_add(&opened->fh, file);
	return 0;
}

static int node_release(struct file *file)
{
	struct pinhole_file *opened = pinhole_file_of(file);

	stop_handle(opened->reader);
	stop_handle(opened->producer);
	pinhole_fh_del(&opened->fh, file);
	v4l2_fh_exit(&opened->fh);
	free_file(opened);
	unpin_owner(video_drvdata(file));
	return 0;
}

/* The handle for a call with no buffer type, or NULL. If both are in use, @for_reading decides. */
static struct pinhole_handle *handle_in_use(struct pinhole_file *opened, bool for_reading)
{
	bool reads;

	if (!pinhole_file_has_both_ends(opened))
		return opened->reader ?: opened->producer;
	reads = READ_ONCE(opened->reader->admitted) || READ_ONCE(opened->reader->lease);
	if (READ_ONCE(opened->producer->admitted) && !(reads && for_reading))
		return opened->producer;
	return reads ? opened->reader : NULL;
}

static ssize_t node_read(struct file *file, char __user *data, size_t count, loff_t *pos)
{
	struct pinhole_handle *reader = pinhole_file_turn_to(pinhole_file_of(file), false);

	return reader ? pinhole_queue_read(reader, file, data, count, pos) : -EINVAL;
}

static ssize_t node_write(struct file *file, const char __user *data, size_t count, loff_t *pos)
{
	struct pinhole_handle *producer = pinhole_file_turn_to(pinhole_file_of(file), true);

	return producer ? pinhole_queue_write(producer, data, count) : -EINVAL;
}

/* On one node, a poll() for just one direction tells the end. */
static __poll_t node_poll(struct file *file, poll_table *wait)
{
	struct pinhole_file *opened = pinhole_file_of(file);
	bool in = poll_requested_events(wait) & PINHOLE_POLL_IN;
	bool out = poll_requested_events(wait) & PINHOLE_POLL_OUT;
	struct pinhole_handle *handle = handle_in_use(opened, in);

	if (!handle && in != out)
		handle = pinhole_file_turn_to(opened, out);
	if (!handle)
		handle = pinhole_file_shows_output(opened) ? opened->producer : opened->reader;

	/* epoll learns what to wait on only once, and the file may yet turn to its other end. */
	if (pinhole_file_has_both_ends(opened))
		poll_wait(file, &pinhole_other_end(handle)->queue.done_wq, wait);
	return pinhole_queue_poll(handle, file, wait);
}

static int node_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct pinhole_file *opened = pinhole_file_of(file);
	bool for_reading = opened->reader && READ_ONCE(opened->reader->has_buffers);
	struct pinhole_handle *handle = handle_in_use(opened, for_reading);

	return handle ? pinhole_queue_mmap(handle, vma) : -EINVAL;
}

static int node_number(struct video_device *vdev)
{
	return video_is_registered(vdev) ? vdev->num : -1;
}

void pinhole_camera_describe(struct pinhole_camera *camera, struct pinhole_camera_info *info)
{
	*info = camera->options;
	info->video_nr = node_number(&camera->capture.vdev);
	info->output_nr = node_number(pinhole_output_vdev(camera));
	info->max_openers = READ_ONCE(camera->max_openers);
	info->fb_nr = camera->osd ? camera->osd->fb->number : -1;

	rt_mutex_lock(&camera->lock);
	info->status = camera->producing ? PINHOLE_STATUS_PRODUCING : 0;
	if (pinhole_copy_has_stranded(camera))
		info->status |= PINHOLE_STATUS_UNCONVERTIBLE;
	info->readers = pinhole_audience(camera);
	rt_mutex_unlock(&camera->lock);
}

/* The private calls bypass video_ioctl2(), which would allocate for every lease. */
static long private_ioctl(struct file *file, unsigned int cmd, void __user *arg)
{
	struct pinhole_file *opened = pinhole_file_of(file);
	struct pinhole_camera_info info;
	long ret = -ENOTTY;

	switch (cmd) {
	case PINHOLE_IOC_VERSION:
		return put_user(PINHOLE_API_VERSION, (u32 __user *)arg);
	case PINHOLE_IOC_QUERY_CAMERA:
		pinhole_camera_describe(video_drvdata(file), &info);
		return copy_to_user(arg, &info, sizeof(info)) ? -EFAULT : 0;
	case PINHOLE_IOC_CHOOSE_END:
		if (!pinhole_file_has_both_ends(opened))
			return -ENOTTY;
		return pinhole_loopback_choose_end(opened, arg);
	default:
		if (opened->producer)
			ret = pinhole_output_ioctl(opened->producer, cmd, arg);
		if (opened->reader && ret == -ENOTTY)
			ret = pinhole_lease_ioctl(opened->reader, cmd, arg);
		return ret;
	}
}

static long locked_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct pinhole_file *opened = pinhole_file_of(file);
	long ret;

	if (mutex_lock_interruptible(&opened->lock))
		return -ERESTARTSYS;
	ret = video_ioctl2(file, cmd, arg);
	mutex_unlock(&opened->lock);
	return ret;
}

/* Without the lock, an event that is being replaced by a newer one seems to be gone. */
static bool has_event(struct v4l2_fh *fh)
{
	unsigned long flags;
	bool pending;

	spin_lock_irqsave(&fh->vdev->fh_lock, flags);
	pending = v4l2_event_pending(fh);
	spin_unlock_irqrestore(&fh->vdev->fh_lock, flags);
	return pending;
}

/* The V4L2 core is never left to sleep, since it would not wake for the camera's removal. */
static long dequeue_event(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct pinhole_file *opened = pinhole_file_of(file);
	struct v4l2_fh *fh = &opened->fh;
	long ret;

	for (;;) {
		if (mutex_lock_interruptible(&opened->lock))
			return -ERESTARTSYS;
		ret = has_event(fh) ? video_ioctl2(file, cmd, arg) : -ENOENT;
		mutex_unlock(&opened->lock);
		if (ret != -ENOENT || file->f_flags & O_NONBLOCK)
			return ret;

		if (wait_event_interruptible(fh->wait, v4l2_event_pending(fh) ||
					     !video_is_registered(fh->vdev)))
			return -ERESTARTSYS;
		if (!video_is_registered(fh->vdev))
			return -ENODEV;
	}
}

static long node_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	if (_IOC_TYPE(cmd) != 'V')
		return -ENOTTY;
	if (_IOC_NR(cmd) >= BASE_VIDIOC_PRIVATE)
		return private_ioctl(file, cmd, (void __user *)arg);

	/* By number, since an event's size depends on the caller's ABI. */
	switch (_IOC_NR(cmd)) {
	case _IOC_NR(VIDIOC_DQEVENT):
		return dequeue_event(file, cmd, arg);
	/* It could take away the event that dequeue_event() has found. */
	case _IOC_NR(VIDIOC_UNSUBSCRIBE_EVENT):
	/* Two at once would miscount the node's priorities for good. */
	case _IOC_NR(VIDIOC_S_PRIORITY):
		return locked_ioctl(file, cmd, arg);
	default:
		if (pinhole_file_has_both_ends(pinhole_file_of(file)))
			return pinhole_loopback_ioctl(file, cmd, arg);
		return video_ioctl2(file, cmd, arg);
	}
}

#ifdef CONFIG_COMPAT
static long node_compat_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	return private_ioctl(file, cmd, compat_ptr(arg));
}
#endif

const struct v4l2_file_operations pinhole_fops = {
	.owner = THIS_MODULE,
	.open = node_open,
	.release = node_release,
	.read = node_read,
	.write = node_write,
	.poll = node_poll,
	.mmap = node_mmap,
	.unlocked_ioctl = node_ioctl,
#ifdef CONFIG_COMPAT
	.compat_ioctl32 = node_compat_ioctl,
#endif
};

/* Wakes whoever waits for a frame, a buffer or an event on @node. */
void pinhole_node_wake_all(struct pinhole_node *node)
{
	struct pinhole_file *opened;

	spin_lock_irq(&node->vdev.fh_lock);
	list_for_each_entry(opened, &node->vdev.fh_list, fh.list) {
		wake_up_all(&opened->fh.wait);
		if (opened->reader)
			wake_up_all(&opened->reader->queue.done_wq);
		if (opened->producer)
			wake_up_all(&opened->producer->queue.done_wq);
	}
	spin_unlock_irq(&node->vdev.fh_lock);
}

bool pinhole_node_is_open(struct pinhole_node *node)
{
	bool is_open;

	spin_lock_irq(&node->vdev.fh_lock);
	is_open = !list_empty(&node->vdev.fh_list);
	spin_unlock_irq(&node->vdev.fh_lock);
	return is_open;
}
