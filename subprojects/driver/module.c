// SPDX-License-Identifier: GPL-2.0
/* The module, and the parameters that describe its first cameras. */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/delay.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "control-device.h"
#include "fbdev.h"
#include "loopback-api.h"
#include "registry.h"
#include "rights.h"

static int devices = -1;
module_param(devices, int, 0444);
MODULE_PARM_DESC(devices, "Cameras to add at once (default: the longest list below, or 1)");

static bool default_camera = true;
module_param(default_camera, bool, 0444);
MODULE_PARM_DESC(default_camera, "Whether to add a camera if nothing describes one (default: 1)");

static int video_nr[PINHOLE_MAX_CAMERAS];
static unsigned int video_nr_count;
module_param_array(video_nr, int, &video_nr_count, 0444);
MODULE_PARM_DESC(video_nr, "Each camera's capture node number (default: -1, any)");

static int output_nr[PINHOLE_MAX_CAMERAS];
static unsigned int output_nr_count;
module_param_array(output_nr, int, &output_nr_count, 0444);
MODULE_PARM_DESC(output_nr, "Each camera's output node number (default: -1, any)");

static char *card_label[PINHOLE_MAX_CAMERAS];
static unsigned int card_label_count;
module_param_array(card_label, charp, &card_label_count, 0444);
MODULE_PARM_DESC(card_label, "Each camera's name, shortened to 31 bytes");

static bool multiplanar[PINHOLE_MAX_CAMERAS];
static unsigned int multiplanar_count;
module_param_array(multiplanar, bool, &multiplanar_count, 0444);
MODULE_PARM_DESC(multiplanar, "Whether each camera uses the multi-planar API (default: 0)");

static bool shared[PINHOLE_MAX_CAMERAS];
static unsigned int shared_count;
module_param_array(shared, bool, &shared_count, 0444);
MODULE_PARM_DESC(shared, "Whether each camera serves several ordinary readers (default: loopback)");

static bool loopback[PINHOLE_MAX_CAMERAS];
static unsigned int loopback_count;
module_param_array(loopback, bool, &loopback_count, 0444);
MODULE_PARM_DESC(loopback, "Whether each camera has one node, as v4l2loopback's do (default: 0)");

static char *size[PINHOLE_MAX_CAMERAS];
static unsigned int size_count;
module_param_array(size, charp, &size_count, 0444);
MODULE_PARM_DESC(size, "What each camera offers while it has no producer, as in 1280x720");

static char *osd_size[PINHOLE_MAX_CAMERAS];
static unsigned int osd_size_count;
module_param_array(osd_size, charp, &osd_size_count, 0444);
MODULE_PARM_DESC(osd_size, "Each camera's on-screen display, as in 1280x720 (default: none)");

static unsigned int max_width;
module_param(max_width, uint, 0444);
MODULE_PARM_DESC(max_width, "The widest frame (default and most: 8192)");

static unsigned int max_height;
module_param(max_height, uint, 0444);
MODULE_PARM_DESC(max_height, "The tallest frame (default and most: 8192)");

static unsigned int max_buffers;
module_param(max_buffers, uint, 0444);
MODULE_PARM_DESC(max_buffers, "The most buffers in a queue (default and most: 32)");

static unsigned int max_memory_mb;
module_param(max_memory_mb, uint, 0444);
MODULE_PARM_DESC(max_memory_mb, "MiB for a camera's producer, and for its readers (default: RAM/8)");

static bool exclusive_caps[PINHOLE_MAX_CAMERAS];
module_param_array(exclusive_caps, bool, NULL, 0);
MODULE_PARM_DESC(exclusive_caps, "Whether each one-node camera shows one direction at a time");

static int max_openers;
module_param(max_openers, int, 0);
MODULE_PARM_DESC(max_openers, "Shown in sysfs for one-node cameras, but no limit");

static int debug;
module_param(debug, int, 0);
MODULE_PARM_DESC(debug, "Ignored; accepted from v4l2loopback's configuration");

static bool __init parse_size(const char *text, u32 *width, u32 *height)
{
	char extra;

	if (!text || !*text || !strcmp(text, "none"))
		return true;
	return sscanf(text, "%5ux%5u%c", width, height, &extra) == 2;
}

static int __init read_parameters(unsigned int i, struct pinhole_camera_info *options)
{
	bool is_shared = i < shared_count ? shared[i] : loopback[i];
	const char *wrong;

	options->video_nr = i < video_nr_count ? video_nr[i] : PINHOLE_NR_AUTO;
	options->output_nr = i < output_nr_count ? output_nr[i] : PINHOLE_NR_AUTO;
	options->flags = (multiplanar[i] ? PINHOLE_CAMERA_MULTIPLANAR : 0) |
			 (is_shared ? PINHOLE_CAMERA_SHARED : 0);
	if (loopback[i]) {
		options->flags |= PINHOLE_CAMERA_LOOPBACK |
				  (exclusive_caps[i] ? PINHOLE_CAMERA_EXCLUSIVE_CAPS : 0);
		options->max_openers = max(max_openers, 0);
	}
	options->max_width = max_width;
	options->max_height = max_height;
	options->max_buffers = max_buffers;
	options->max_memory_mb = max_memory_mb;

	if (!pinhole_copy_label(options->card_label, sizeof(options->card_label),
				card_label[i] ?: ""))
		pr_notice("camera %u: card_label is shortened to \"%s\"\n", i, options->card_label);
	if (!parse_size(osd_size[i], &options->osd_width, &options->osd_height)) {
		pr_err("camera %u: osd_size is neither WIDTHxHEIGHT nor none\n", i);
		return -EINVAL;
	}
	if (!parse_size(size[i], &options->width, &options->height)) {
		pr_err("camera %u: size is neither WIDTHxHEIGHT nor none\n", i);
		return -EINVAL;
	}

	wrong = pinhole_options_check(options);
	if (wrong)
		pr_err("camera %u: %s is out of range\n", i, wrong);
	return wrong ? -EINVAL : 0;
}

static unsigned int __init longest_list(void)
{
	unsigned int longest = max3(video_nr_count, output_nr_count, card_label_count);

	longest = max3(longest, multiplanar_count, shared_count);
	longest = max3(longest, loopback_count, size_count);
	return max(longest, osd_size_count);
}

static bool __init is_in_use(void)
{
#ifdef CONFIG_MODULE_UNLOAD
	/* The loader has the first reference. */
	return module_refcount(THIS_MODULE) > 1;
#else
	return false;
#endif
}

/*
 * A module that fails to load is freed whoever uses it, and udev opens each node
 * as soon as it appears. The nodes are gone again, so no new user can come.
 */
static void __init wait_for_early_users(void)
{
	if (is_in_use())
		pr_notice("waiting for programs to close the cameras that were added\n");
	while (is_in_use())
		msleep(20);
	pinhole_fb_wait_for_all();
}

static void remove_everything(void)
{
	pinhole_loopback_control_stop();
	pinhole_registry_remove_all(NULL);
}

/* Adds the first cameras, then the control devices. */
static int __init start(struct pinhole_camera_info *options, unsigned int count)
{
	int ret = pinhole_registry_add(options, count, NULL, PINHOLE_ADMINISTRATOR);

	if (ret == -EEXIST) {
		pr_err("a number in video_nr or output_nr is taken\n");
		/* modprobe takes EEXIST to mean that the module is loaded already. */
		return -EBUSY;
	}
	ret = ret ?: pinhole_loopback_control_init();
	if (!ret && memchr_inv(loopback, 0, sizeof(loopback)))
		ret = pinhole_loopback_control_start();
	ret = ret ?: pinhole_control_start();
	if (ret)
		remove_everything();
	return ret;
}

static int __init pinhole_init(void)
{
	struct pinhole_camera_info *options;
	unsigned int i;
	int ret = 0;

	if (devices == -1)
		devices = longest_list() ?: default_camera;
	if (devices < 0 || devices > PINHOLE_MAX_CAMERAS) {
		pr_err("devices is out of range\n");
		return -EINVAL;
	}

	options = kcalloc(devices, sizeof(*options), GFP_KERNEL);
	if (!options)
		return -ENOMEM;
	for (i = 0; i < devices && !ret; i++)
		ret = read_parameters(i, &options[i]);
	ret = ret ?: start(options, devices);
	kfree(options);
	if (ret)
		wait_for_early_users();
	return ret;
}
module_init(pinhole_init);

static void __exit pinhole_exit(void)
{
	pinhole_control_stop();
	remove_everything();
	pinhole_fb_wait_for_all();
}
module_exit(pinhole_exit);

MODULE_DESCRIPTION("Pinhole virtual camera");
MODULE_LICENSE("GPL");
