// SPDX-License-Identifier: GPL-2.0
/* /dev/pinhole. */

#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/uaccess.h>

#include "control-device.h"
#include "registry.h"
#include "rights.h"

static_assert(sizeof(struct pinhole_camera_info) == 128);

static int add_ioctl(struct pinhole_camera_info __user *arg, kuid_t user)
{
	struct pinhole_camera_info info;
	int ret;

	if (copy_from_user(&info, arg, sizeof(info)))
		return -EFAULT;
	ret = pinhole_registry_add(&info, 1, NULL, user);
	if (ret)
		return ret;

	if (info.flags & PINHOLE_CAMERA_LOOPBACK)
		ret = pinhole_loopback_control_start();
	if (!ret && copy_to_user(arg, &info, sizeof(info)))
		ret = -EFAULT;
	if (ret)
		pinhole_registry_remove(info.id, user);
	return ret;
}

static int remove_ioctl(const u32 __user *arg, kuid_t user)
{
	u32 id;

	return get_user(id, arg) ?: pinhole_registry_remove(id, user);
}

static int query_ioctl(struct pinhole_camera_info __user *arg)
{
	struct pinhole_camera_info info;
	u32 id;
	int ret = get_user(id, &arg->id) ?: pinhole_registry_describe(id, &info);

	if (ret)
		return ret;
	return copy_to_user(arg, &info, sizeof(info)) ? -EFAULT : 0;
}

static long control_ioctl(struct file *file, unsigned int cmd, unsigned long address)
{
	void __user *arg = (void __user *)address;
	kuid_t user;

	switch (cmd) {
	case PINHOLE_IOC_VERSION:
		return put_user(PINHOLE_API_VERSION, (u32 __user *)arg);
	case PINHOLE_IOC_ADD_CAMERA:
		return pinhole_identify_caller(&user) ?: add_ioctl(arg, user);
	case PINHOLE_IOC_REMOVE_CAMERA:
		return pinhole_identify_caller(&user) ?: remove_ioctl(arg, user);
	case PINHOLE_IOC_QUERY_CAMERA:
		return query_ioctl(arg);
	default:
		return -ENOTTY;
	}
}

static const struct file_operations control_fops = {
	.owner = THIS_MODULE,
	.open = nonseekable_open,
	.unlocked_ioctl = control_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice control_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = PINHOLE_DRIVER_NAME,
	.fops = &control_fops,
};

int pinhole_control_start(void)
{
	return misc_register(&control_device);
}

void pinhole_control_stop(void)
{
	misc_deregister(&control_device);
}
