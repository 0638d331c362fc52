// SPDX-License-Identifier: GPL-2.0
/* /dev/v4l2loopback, through which v4l2loopback-ctl adds, finds and deletes one-node cameras. */

#include <linux/fs.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/notifier.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "control-device.h"
#include "loopback-api.h"
#include "registry.h"
#include "rights.h"

#define CTL_VERSION		_IOR('~', 0, u32)
#define CTL_ADD			_IOW('~', 1, struct pinhole_loopback_config)
#define CTL_REMOVE		_IOW('~', 2, u32)
#define CTL_QUERY		_IOWR('~', 3, struct pinhole_loopback_config)
/* Up to v4l2loopback 0.14. */
#define CTL_OLD_ADD		0x4c80
#define CTL_OLD_REMOVE		0x4c81
#define CTL_OLD_QUERY		0x4c82

/* The release whose interface this is: 0.15.0. */
#define INTERFACE_VERSION	(15 << 8)
#define LEAST_SIZE		2

/* Guards these variables, and keeps the stand-in from leaving while a camera is added for it. */
static DEFINE_MUTEX(control_lock);
static bool is_wanted, is_registered;
/* What is added through this device goes with that module, as it would with v4l2loopback. */
static struct module *stand_in;

static u32 choose_limit(s64 value, u32 least, u32 most)
{
	return value <= 0 ? 0 : clamp_t(s64, value, least, most);
}

static struct pinhole_camera_info to_options(const struct pinhole_loopback_config *config)
{
	struct pinhole_camera_info options = {
		.video_nr = max(config->nr, PINHOLE_NR_AUTO),
		.output_nr = PINHOLE_NR_AUTO,
		.flags = PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_SHARED |
			 (config->announce_all_caps ? 0 : PINHOLE_CAMERA_EXCLUSIVE_CAPS),
		.max_width = choose_limit((s32)config->max_width, LEAST_SIZE, PINHOLE_MAX_SIZE),
		.max_height = choose_limit((s32)config->max_height, LEAST_SIZE, PINHOLE_MAX_SIZE),
		.max_buffers = choose_limit(config->max_buffers, 2, PINHOLE_MAX_BUFFERS),
		.max_openers = max(config->max_openers, 0),
	};

	pinhole_copy_label(options.card_label, sizeof(options.card_label), config->card_label);
	return options;
}

static long add_ioctl(const struct pinhole_loopback_config __user *arg, kuid_t user)
{
	struct pinhole_loopback_config config = { .nr = -1, .announce_all_caps = -1 };
	struct pinhole_camera_info options;
	int ret;

	if (arg && copy_from_user(&config, arg, sizeof(config)))
		return -EFAULT;
	options = to_options(&config);

	if (mutex_lock_interruptible(&control_lock))
		return -ERESTARTSYS;
	ret = pinhole_registry_add(&options, 1, stand_in, user);
	mutex_unlock(&control_lock);
	return ret ?: options.video_nr;
}

static long query_ioctl(struct pinhole_loopback_config __user *arg)
{
	struct pinhole_loopback_config config = { .min_width = LEAST_SIZE };
	struct pinhole_camera_info info;
	int ret;

	if (get_user(config.nr, &arg->nr))
		return -EFAULT;
	ret = pinhole_registry_describe_loopback(config.nr, &info);
	if (ret)
		return ret;

	memcpy(config.card_label, info.card_label, sizeof(config.card_label));
	config.min_height = LEAST_SIZE;
	config.max_width = info.max_width;
	config.max_height = info.max_height;
	config.max_buffers = info.max_buffers;
	config.max_openers = info.max_openers;
	config.announce_all_caps = !(info.flags & PINHOLE_CAMERA_EXCLUSIVE_CAPS);
	return copy_to_user(arg, &config, sizeof(config)) ? -EFAULT : 0;
}

static long control_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	kuid_t user;

	switch (cmd) {
	case CTL_VERSION:
		return put_user(INTERFACE_VERSION, (u32 __user *)arg);
	case CTL_ADD:
	case CTL_OLD_ADD:
		return pinhole_identify_caller(&user) ?: add_ioctl((void __user *)arg, user);
	case CTL_REMOVE:
	case CTL_OLD_REMOVE:
		return pinhole_identify_caller(&user) ?:
		       pinhole_registry_remove_loopback(arg, user);
	case CTL_QUERY:
	case CTL_OLD_QUERY:
		return query_ioctl((void __user *)arg);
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

/* Its name in sysfs is its own, so that it never keeps the real v4l2loopback from loading. */
static struct miscdevice control_device = {
	.name = PINHOLE_DRIVER_NAME "-loopback",
	.nodename = "v4l2loopback",
	.fops = &control_fops,
};

static int publish(void)
{
	int ret = 0;

	if (!is_registered) {
		control_device.minor = MISC_DYNAMIC_MINOR;
		ret = misc_register(&control_device);
	}
	is_registered = !ret;
	return ret;
}

static void withdraw(void)
{
	if (is_registered)
		misc_deregister(&control_device);
	is_registered = false;
}

/*
 * The name in /dev goes to whoever registers first, and the real v4l2loopback is to have
 * it. So this device steps back while that module loads, and tries again when it has gone.
 */
static int follow_v4l2loopback(struct notifier_block *block, unsigned long state, void *data)
{
	struct module *module = data;

	if (strcmp(module_name(module), "v4l2loopback"))
		return NOTIFY_DONE;

	mutex_lock(&control_lock);
	if (state != MODULE_STATE_LIVE)
		withdraw();
	if (state != MODULE_STATE_COMING && is_wanted)
		publish();
	mutex_unlock(&control_lock);
	return NOTIFY_OK;
}

static struct notifier_block module_notifier = {
	.notifier_call = follow_v4l2loopback,
};

int pinhole_loopback_control_init(void)
{
	return register_module_notifier(&module_notifier);
}

/* It appears only once somebody has asked for a one-node camera, and then stays. */
int pinhole_loopback_control_start(void)
{
	int ret;

	mutex_lock(&control_lock);
	ret = publish();
	is_wanted |= !ret;
	mutex_unlock(&control_lock);
	return ret;
}

void pinhole_loopback_control_stop(void)
{
	unregister_module_notifier(&module_notifier);
	withdraw();
}

static int add_for_stand_in(struct module *owner, const struct pinhole_loopback_config *configs,
			    unsigned int count)
{
	struct pinhole_camera_info *options = kcalloc(count, sizeof(*options), GFP_KERNEL);
	unsigned int i;
	int ret;

	if (!options)
		return -ENOMEM;
	for (i = 0; i < count; i++)
		options[i] = to_options(&configs[i]);
	ret = pinhole_loopback_control_start();

	mutex_lock(&control_lock);
	ret = ret ?: pinhole_registry_add(options, count, owner, PINHOLE_ADMINISTRATOR);
	if (!ret && !stand_in)
		stand_in = owner;
	mutex_unlock(&control_lock);
	kfree(options);
	return ret;
}

static void remove_for_stand_in(struct module *owner)
{
	mutex_lock(&control_lock);
	if (stand_in == owner)
		stand_in = NULL;
	pinhole_registry_remove_all(owner);
	mutex_unlock(&control_lock);
}

const struct pinhole_loopback_api pinhole_loopback_api = {
	.add = add_for_stand_in,
	.remove_all = remove_for_stand_in,
};
EXPORT_SYMBOL_GPL(pinhole_loopback_api);
