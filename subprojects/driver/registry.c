// SPDX-License-Identifier: GPL-2.0
/* The set of cameras, and the control device that changes it. */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/capability.h>
#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/nospec.h>
#include <linux/uaccess.h>

#include "camera.h"
#include "registry.h"

#define DEFAULT_MEMORY_MB	1024
#define MAX_MEMORY_MB		65536
#define MAX_NODE_NR		255

/* Guards the array, and is held while a camera is created or destroyed. */
static DEFINE_MUTEX(registry_lock);
static struct pinhole_camera *cameras[PINHOLE_MAX_CAMERAS];

static bool is_within(s64 value, s64 least, s64 most)
{
	return value >= least && value <= most;
}

/* Fills in the defaults. Returns the name of an option that is wrong, or NULL. */
static const char *complete_options(struct pinhole_camera_info *options)
{
	char *label = options->card_label;
	size_t length = strnlen(label, sizeof(options->card_label));

	options->max_width = options->max_width ?: PINHOLE_MAX_SIZE;
	options->max_height = options->max_height ?: PINHOLE_MAX_SIZE;
	options->max_buffers = options->max_buffers ?: PINHOLE_MAX_BUFFERS;
	options->max_memory_mb = options->max_memory_mb ?: DEFAULT_MEMORY_MB;

	if (length == sizeof(options->card_label))
		return "card_label";
	memset(label + length, 0, sizeof(options->card_label) - length);
	if (!length)
		snprintf(label, sizeof(options->card_label), "Pinhole Camera %u", options->id);

	if (!is_within(options->video_nr, PINHOLE_NR_AUTO, MAX_NODE_NR))
		return "video_nr";
	if (!is_within(options->output_nr, PINHOLE_NR_AUTO, MAX_NODE_NR))
		return "output_nr";
	if (!is_within(options->max_width, 2, PINHOLE_MAX_SIZE))
		return "max_width";
	if (!is_within(options->max_height, 2, PINHOLE_MAX_SIZE))
		return "max_height";
	if (!is_within(options->max_buffers, 2, PINHOLE_MAX_BUFFERS))
		return "max_buffers";
	if (options->max_memory_mb > MAX_MEMORY_MB)
		return "max_memory_mb";
	if (options->osd_width > PINHOLE_MAX_OSD_SIZE ||
	    options->osd_height > PINHOLE_MAX_OSD_SIZE ||
	    !options->osd_width != !options->osd_height)
		return "osd_size";
	if (options->flags & ~(PINHOLE_CAMERA_MULTIPLANAR | PINHOLE_CAMERA_SHARED) ||
	    memchr_inv(options->reserved, 0, sizeof(options->reserved)))
		return "flags";
	return NULL;
}

static void remove_camera(unsigned int id)
{
	if (cameras[id])
		pinhole_camera_destroy(cameras[id]);
	cameras[id] = NULL;
}

/* Adds all the cameras of @options, whose ids are free, or none. */
static int add_cameras(const struct pinhole_camera_info *options, unsigned int count)
{
	unsigned int i;
	int ret = 0;

	lockdep_assert_held(&registry_lock);
	for (i = 0; i < count && !ret; i++) {
		struct pinhole_camera *camera = pinhole_camera_create(&options[i]);

		ret = PTR_ERR_OR_ZERO(camera);
		if (ret)
			break;
		cameras[options[i].id] = camera;
		ret = pinhole_camera_register_nodes(camera, true);
	}
	for (i = 0; i < count && !ret; i++)
		ret = pinhole_camera_register_nodes(cameras[options[i].id], false);

	for (i = 0; i < count && ret; i++)
		remove_camera(options[i].id);
	return ret;
}

static int add_ioctl(struct pinhole_camera_info __user *arg)
{
	struct pinhole_camera_info info;
	int ret;

	if (copy_from_user(&info, arg, sizeof(info)))
		return -EFAULT;

	for (info.id = 0; cameras[info.id]; info.id++)
		if (info.id == PINHOLE_MAX_CAMERAS - 1)
			return -ENOSPC;
	if (complete_options(&info))
		return -EINVAL;
	ret = add_cameras(&info, 1);
	if (ret)
		return ret;

	pinhole_camera_describe(cameras[info.id], &info);
	if (copy_to_user(arg, &info, sizeof(info))) {
		remove_camera(info.id);
		return -EFAULT;
	}
	return 0;
}

/* Returns the id that @arg points to, if there is such a camera. */
static int existing_id(const u32 __user *arg)
{
	u32 id;

	if (get_user(id, arg))
		return -EFAULT;
	if (id >= PINHOLE_MAX_CAMERAS)
		return -ENOENT;
	id = array_index_nospec(id, PINHOLE_MAX_CAMERAS);
	return cameras[id] ? id : -ENOENT;
}

static int remove_ioctl(const u32 __user *arg)
{
	int id = existing_id(arg);

	if (id < 0)
		return id;
	remove_camera(id);
	return 0;
}

static int query_ioctl(struct pinhole_camera_info __user *arg)
{
	struct pinhole_camera_info info;
	int id = existing_id(&arg->id);

	if (id < 0)
		return id;
	pinhole_camera_describe(cameras[id], &info);
	return copy_to_user(arg, &info, sizeof(info)) ? -EFAULT : 0;
}

static long dispatch(unsigned int cmd, void __user *arg)
{
	switch (cmd) {
	case PINHOLE_IOC_VERSION:
		return put_user(PINHOLE_API_VERSION, (u32 __user *)arg);
	case PINHOLE_IOC_ADD_CAMERA:
		return capable(CAP_SYS_ADMIN) ? add_ioctl(arg) : -EPERM;
	case PINHOLE_IOC_REMOVE_CAMERA:
		return capable(CAP_SYS_ADMIN) ? remove_ioctl(arg) : -EPERM;
	case PINHOLE_IOC_QUERY_CAMERA:
		return query_ioctl(arg);
	default:
		return -ENOTTY;
	}
}

static long control_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	long ret;

	if (mutex_lock_interruptible(&registry_lock))
		return -ERESTARTSYS;
	ret = dispatch(cmd, (void __user *)arg);
	mutex_unlock(&registry_lock);
	return ret;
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

static_assert(sizeof(struct pinhole_camera_info) == 128);

static void remove_all(void)
{
	unsigned int id;

	mutex_lock(&registry_lock);
	for (id = 0; id < PINHOLE_MAX_CAMERAS; id++)
		remove_camera(id);
	mutex_unlock(&registry_lock);
}

/* Adds the first cameras, then the control device. */
int pinhole_registry_start(struct pinhole_camera_info *options, unsigned int count)
{
	unsigned int id;
	int ret;

	for (id = 0; id < count; id++) {
		const char *wrong;

		options[id].id = id;
		wrong = complete_options(&options[id]);
		if (wrong) {
			pr_err("camera %u: %s is out of range\n", id, wrong);
			return -EINVAL;
		}
	}

	mutex_lock(&registry_lock);
	ret = add_cameras(options, count);
	mutex_unlock(&registry_lock);
	if (ret == -EEXIST) {
		pr_err("a number in video_nr or output_nr is taken\n");
		/* modprobe takes EEXIST to mean that the module is loaded already. */
		return -EBUSY;
	}
	if (ret)
		return ret;

	ret = misc_register(&control_device);
	if (ret)
		remove_all();
	return ret;
}

void pinhole_registry_stop(void)
{
	misc_deregister(&control_device);
	remove_all();
}

bool pinhole_has_single_planar_camera(void)
{
	bool found = false;
	unsigned int id;

	mutex_lock(&registry_lock);
	for (id = 0; id < PINHOLE_MAX_CAMERAS; id++)
		if (cameras[id] && !(cameras[id]->options.flags & PINHOLE_CAMERA_MULTIPLANAR))
			found = true;
	mutex_unlock(&registry_lock);
	return found;
}
EXPORT_SYMBOL_GPL(pinhole_has_single_planar_camera);
