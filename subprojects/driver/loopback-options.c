// SPDX-License-Identifier: GPL-2.0

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/pinhole.h>
#include <linux/slab.h>

#include "loopback-options.h"

static int devices = -1;
module_param(devices, int, 0444);
MODULE_PARM_DESC(devices, "Cameras to add (default: one for each video_nr, or 1)");

static int video_nr[PINHOLE_MAX_CAMERAS];
static unsigned int video_nr_count;
module_param_array(video_nr, int, &video_nr_count, 0444);
MODULE_PARM_DESC(video_nr, "Each camera's node number (default: -1, any)");

static char *card_label[PINHOLE_MAX_CAMERAS];
static unsigned int card_label_count;
module_param_array(card_label, charp, &card_label_count, 0444);
MODULE_PARM_DESC(card_label, "Each camera's name");

static bool exclusive_caps[PINHOLE_MAX_CAMERAS];
static unsigned int exclusive_caps_count;
module_param_array(exclusive_caps, bool, &exclusive_caps_count, 0444);
MODULE_PARM_DESC(exclusive_caps, "Whether each camera shows one direction at a time (default: 0)");

static int max_width;
module_param(max_width, int, 0444);
MODULE_PARM_DESC(max_width, "The widest frame (default and most: 8192)");

static int max_height;
module_param(max_height, int, 0444);
MODULE_PARM_DESC(max_height, "The tallest frame (default and most: 8192)");

static int max_buffers;
module_param(max_buffers, int, 0444);
MODULE_PARM_DESC(max_buffers, "The most buffers in a queue (default and most: 32)");

static int max_openers;
module_param(max_openers, int, 0444);
MODULE_PARM_DESC(max_openers, "Shown in sysfs, but no limit");

static int debug;
module_param(debug, int, 0644);
MODULE_PARM_DESC(debug, "Has no effect");

bool pinhole_loopback_options_are_given(void)
{
	return devices != -1 || video_nr_count || card_label_count || exclusive_caps_count ||
	       max_width || max_height || max_buffers || max_openers;
}

/* Names the parameters that were given in vain. */
void pinhole_loopback_options_report(void)
{
	if (max_openers)
		pr_notice("max_openers is shown in sysfs, but limits nothing\n");
	if (debug)
		pr_notice("debug has no effect\n");
}

static void describe(unsigned int i, struct pinhole_loopback_config *config)
{
	*config = (struct pinhole_loopback_config) {
		.nr = i < video_nr_count ? video_nr[i] : -1,
		.max_width = max_width,
		.max_height = max_height,
		.max_buffers = max_buffers,
		.max_openers = max_openers,
		.announce_all_caps = !exclusive_caps[i],
	};
	if (!pinhole_copy_label(config->card_label, sizeof(config->card_label),
				card_label[i] ?: ""))
		pr_notice("camera %u: card_label is shortened to \"%s\"\n", i, config->card_label);
}

/* Adds the cameras that the parameters describe. */
int pinhole_loopback_options_apply(const struct pinhole_loopback_api *api)
{
	int count = devices < 0 ? max(video_nr_count, 1U) : devices;
	struct pinhole_loopback_config *configs;
	int ret, i;

	if (count > PINHOLE_MAX_CAMERAS) {
		pr_err("devices is out of range\n");
		return -EINVAL;
	}
	pinhole_loopback_options_report();

	configs = kcalloc(count, sizeof(*configs), GFP_KERNEL);
	if (!configs)
		return -ENOMEM;
	for (i = 0; i < count; i++)
		describe(i, &configs[i]);
	ret = api->add(THIS_MODULE, configs, count);
	kfree(configs);

	if (ret == -EINVAL || ret == -EEXIST)
		pr_err("a number in video_nr is taken or out of range\n");
	/* modprobe takes EEXIST to mean that the module is loaded already. */
	return ret == -EEXIST ? -EBUSY : ret;
}
