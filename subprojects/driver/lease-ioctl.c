// SPDX-License-Identifier: GPL-2.0

#include <linux/dma-buf.h>
#include <linux/file.h>
#include <linux/uaccess.h>

#include "camera.h"
#include "handle.h"
#include "lease-ioctl.h"
#include "lease.h"
#include "readers.h"

static int acquire(struct pinhole_lease *lease, struct pinhole_lease_frame __user *arg)
{
	struct pinhole_lease_frame frame;
	u64 done_with;
	int ret;

	if (copy_from_user(&done_with, &arg->release, sizeof(done_with)))
		return -EFAULT;
	ret = pinhole_lease_release(lease, done_with);
	if (ret)
		return ret;
	if (!pinhole_lease_acquire(lease, &frame))
		return -EAGAIN;

	if (copy_to_user(arg, &frame, sizeof(frame))) {
		pinhole_lease_undo_acquire(lease, &frame);
		return -EFAULT;
	}
	return 0;
}

static int release_slots(struct pinhole_lease *lease, const u64 __user *arg)
{
	u64 mask;

	if (copy_from_user(&mask, arg, sizeof(mask)))
		return -EFAULT;
	return pinhole_lease_release(lease, mask);
}

static int export_plane(struct pinhole_lease *lease, struct pinhole_lease_export __user *arg)
{
	struct pinhole_lease_export request;
	struct dma_buf *dbuf;
	int fd;

	if (copy_from_user(&request, arg, sizeof(request)))
		return -EFAULT;
	if (memchr_inv(request.reserved, 0, sizeof(request.reserved)))
		return -EINVAL;
	dbuf = pinhole_lease_export_plane(lease, request.slot, request.plane);
	if (IS_ERR(dbuf))
		return PTR_ERR(dbuf);

	fd = get_unused_fd_flags(O_CLOEXEC);
	if (fd >= 0 && put_user(fd, &arg->fd)) {
		put_unused_fd(fd);
		fd = -EFAULT;
	}
	if (fd < 0) {
		dma_buf_put(dbuf);
		return fd;
	}
	fd_install(fd, dbuf->file);
	return 0;
}

static int subscribe(struct pinhole_handle *handle,
		     const struct pinhole_lease_subscription __user *arg)
{
	struct pinhole_camera *camera = handle->camera;
	struct pinhole_lease_subscription terms;
	struct pinhole_lease *lease;

	if (copy_from_user(&terms, arg, sizeof(terms)))
		return -EFAULT;
	if (!terms.hold_limit || terms.hold_limit > PINHOLE_LEASE_MAX_HOLD ||
	    terms.flags & ~PINHOLE_SUBSCRIBE_NEWEST_ONLY ||
	    memchr_inv(terms.reserved, 0, sizeof(terms.reserved)))
		return -EINVAL;
	if (handle->lease || handle->admitted)
		return -EBUSY;

	lease = pinhole_lease_create(camera, &terms, &handle->queue.done_wq, handle->budget);
	if (!lease)
		return -ENOMEM;

	rt_mutex_lock(&camera->lock);
	if (pinhole_readers_are_full(camera)) {
		rt_mutex_unlock(&camera->lock);
		pinhole_lease_free(lease);
		return -EBUSY;
	}
	WRITE_ONCE(handle->lease, lease);
	pinhole_lease_start(lease);
	pinhole_readers_add(camera);
	rt_mutex_unlock(&camera->lock);
	return 0;
}

static void stop(struct pinhole_handle *handle)
{
	struct pinhole_camera *camera = handle->camera;

	if (pinhole_lease_is_stopped(handle->lease))
		return;
	rt_mutex_lock(&camera->lock);
	pinhole_lease_stop(handle->lease);
	pinhole_readers_remove(camera);
	rt_mutex_unlock(&camera->lock);
}

void pinhole_lease_unsubscribe(struct pinhole_handle *handle)
{
	struct pinhole_camera *camera = handle->camera;
	struct pinhole_lease *lease = handle->lease;

	lockdep_assert_held(&handle->lock);
	pinhole_lease_release_all(lease);
	stop(handle);

	rt_mutex_lock(&camera->lock);
	WRITE_ONCE(handle->lease, NULL);
	pinhole_lease_end(lease);
	rt_mutex_unlock(&camera->lock);

	pinhole_lease_free(lease);
	wake_up(&handle->queue.done_wq);
}

static long dispatch(struct pinhole_handle *handle, unsigned int cmd, void __user *arg)
{
	switch (cmd) {
	case PINHOLE_IOC_LEASE_SUBSCRIBE:
		return subscribe(handle, arg);
	case PINHOLE_IOC_LEASE_UNSUBSCRIBE:
		if (!handle->lease)
			return -EINVAL;
		pinhole_lease_unsubscribe(handle);
		return 0;
	case PINHOLE_IOC_LEASE_STOP:
		if (!handle->lease)
			return -EINVAL;
		stop(handle);
		return 0;
	case PINHOLE_IOC_LEASE_ACQUIRE:
		return handle->lease ? acquire(handle->lease, arg) : -EINVAL;
	case PINHOLE_IOC_LEASE_RELEASE:
		return handle->lease ? release_slots(handle->lease, arg) : -EINVAL;
	case PINHOLE_IOC_LEASE_EXPORT:
		return handle->lease ? export_plane(handle->lease, arg) : -EINVAL;
	default:
		return -ENOTTY;
	}
}

long pinhole_lease_ioctl(struct pinhole_handle *handle, unsigned int cmd, void __user *arg)
{
	long ret;

	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	ret = dispatch(handle, cmd, arg);
	mutex_unlock(&handle->lock);
	return ret;
}
