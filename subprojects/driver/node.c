// SPDX-License-Identifier: GPL-2.0
/* What the two nodes have in common, buffers aside. */

#include <linux/compat.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <media/v4l2-event.h>

#include "camera.h"

static int node_open(struct file *file)
{
	struct pinhole_handle *handle = kzalloc(sizeof(*handle), GFP_KERNEL_ACCOUNT);
	int ret;

	if (!handle)
		return -ENOMEM;

	handle->camera = video_drvdata(file);
	mutex_init(&handle->lock);
	mutex_init(&handle->alloc_lock);
	spin_lock_init(&handle->list_lock);
	INIT_LIST_HEAD(&handle->empty);
	v4l2_fh_init(&handle->fh, video_devdata(file));
	ret = pinhole_queue_init(handle);
	if (ret) {
		v4l2_fh_exit(&handle->fh);
		kfree(handle);
		return ret;
	}
	pinhole_fh_add(&handle->fh, file);
	return 0;
}

static int node_release(struct file *file)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);

	mutex_lock(&handle->lock);
	if (handle->lease)
		pinhole_lease_unsubscribe(handle);
	pinhole_queue_release(handle);
	mutex_unlock(&handle->lock);

	pinhole_fh_del(&handle->fh, file);
	v4l2_fh_exit(&handle->fh);
	mutex_destroy(&handle->alloc_lock);
	mutex_destroy(&handle->lock);
	kfree(handle);
	return 0;
}

/* The private calls bypass video_ioctl2(), which would allocate for every lease. */
static long private_ioctl(struct pinhole_handle *handle, unsigned int cmd, void __user *arg)
{
	struct pinhole_camera_info info;

	switch (cmd) {
	case PINHOLE_IOC_VERSION:
		return put_user(PINHOLE_API_VERSION, (u32 __user *)arg);
	case PINHOLE_IOC_QUERY_CAMERA:
		pinhole_camera_describe(handle->camera, &info);
		return copy_to_user(arg, &info, sizeof(info)) ? -EFAULT : 0;
	default:
		if (V4L2_TYPE_IS_OUTPUT(handle->queue.type))
			return pinhole_output_ioctl(handle, cmd, arg);
		return pinhole_lease_ioctl(handle, cmd, arg);
	}
}

static long locked_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	long ret;

	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	ret = video_ioctl2(file, cmd, arg);
	mutex_unlock(&handle->lock);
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
	struct pinhole_handle *handle = pinhole_handle_of(file);
	struct v4l2_fh *fh = &handle->fh;
	long ret;

	for (;;) {
		if (mutex_lock_interruptible(&handle->lock))
			return -ERESTARTSYS;
		ret = has_event(fh) ? video_ioctl2(file, cmd, arg) : -ENOENT;
		mutex_unlock(&handle->lock);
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
		return private_ioctl(pinhole_handle_of(file), cmd, (void __user *)arg);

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
		return video_ioctl2(file, cmd, arg);
	}
}

#ifdef CONFIG_COMPAT
static long node_compat_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	return private_ioctl(pinhole_handle_of(file), cmd, compat_ptr(arg));
}
#endif

const struct v4l2_file_operations pinhole_fops = {
	.owner = THIS_MODULE,
	.open = node_open,
	.release = node_release,
	.read = pinhole_read,
	.write = pinhole_write,
	.poll = pinhole_poll,
	.mmap = pinhole_mmap,
	.unlocked_ioctl = node_ioctl,
#ifdef CONFIG_COMPAT
	.compat_ioctl32 = node_compat_ioctl,
#endif
};

/* Wakes whoever waits for a frame or a buffer on @node. */
void pinhole_node_wake_all(struct pinhole_node *node)
{
	struct pinhole_handle *handle;

	spin_lock_irq(&node->vdev.fh_lock);
	list_for_each_entry(handle, &node->vdev.fh_list, fh.list)
		wake_up_all(&handle->queue.done_wq);
	spin_unlock_irq(&node->vdev.fh_lock);
}

/*
 * The capabilities stay the node's own. Programs that predate device_caps would
 * otherwise list the output node as a camera, or neither node.
 */
int pinhole_querycap(struct file *file, void *priv, struct v4l2_capability *cap)
{
	struct pinhole_camera *camera = video_drvdata(file);

	strscpy(cap->driver, PINHOLE_DRIVER_NAME, sizeof(cap->driver));
	strscpy(cap->card, camera->options.card_label, sizeof(cap->card));
	/* Of fixed width, because Firefox tells cameras apart by a prefix of this. */
	snprintf(cap->bus_info, sizeof(cap->bus_info), "platform:%s-%03u", PINHOLE_DRIVER_NAME,
		 camera->options.id);
	return 0;
}

/* The capture node has one input, and the output node one output. */
int pinhole_g_connector(struct file *file, void *priv, unsigned int *index)
{
	*index = 0;
	return 0;
}

int pinhole_s_connector(struct file *file, void *priv, unsigned int index)
{
	return index ? -EINVAL : 0;
}

int pinhole_g_parm(struct file *file, void *priv, struct v4l2_streamparm *parm)
{
	struct pinhole_handle *handle = pinhole_handle_of(file);
	struct pinhole_camera *camera = handle->camera;
	u32 buffers = min(PINHOLE_FILEIO_BUFFERS, camera->options.max_buffers);
	struct v4l2_fract interval;

	if (parm->type != handle->queue.type)
		return -EINVAL;

	mutex_lock(&camera->lock);
	interval = camera->interval;
	mutex_unlock(&camera->lock);

	if (V4L2_TYPE_IS_OUTPUT(parm->type))
		parm->parm.output = (struct v4l2_outputparm) {
			.capability = V4L2_CAP_TIMEPERFRAME,
			.timeperframe = interval,
			.writebuffers = buffers,
		};
	else
		parm->parm.capture = (struct v4l2_captureparm) {
			.capability = V4L2_CAP_TIMEPERFRAME,
			.timeperframe = interval,
			.readbuffers = buffers,
		};
	return 0;
}

/*
 * These two enumerate the present mode and nothing else, as the capture node
 * always does and the output node does while its format is kept. The size is
 * discrete because Chromium ignores any other kind.
 */

int pinhole_enum_current_format(struct pinhole_camera *camera, struct v4l2_fmtdesc *desc)
{
	lockdep_assert_held(&camera->lock);
	if (desc->index)
		return -EINVAL;
	desc->pixelformat = camera->mode.pix.pixelformat;
	return 0;
}

int pinhole_enum_current_size(struct pinhole_camera *camera, struct v4l2_frmsizeenum *size)
{
	const struct v4l2_pix_format_mplane *pix = &camera->mode.pix;

	lockdep_assert_held(&camera->lock);
	if (size->index || size->pixel_format != pix->pixelformat)
		return -EINVAL;
	size->type = V4L2_FRMSIZE_TYPE_DISCRETE;
	size->discrete.width = pix->width;
	size->discrete.height = pix->height;
	return 0;
}
