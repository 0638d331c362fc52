// SPDX-License-Identifier: GPL-2.0
/*
 * OBS Studio offers its virtual camera only if the name of a loaded module
 * contains "v4l2loopback". This module supplies the name, and pinhole the rest.
 * Given parameters of v4l2loopback that describe cameras, it adds those cameras.
 */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>

#include "loopback-options.h"
#include "registry.h"

static int __init pinhole_obs_init(void)
{
	if (pinhole_loopback_options_are_given())
		return pinhole_loopback_options_apply(&pinhole_loopback_api);
	pinhole_loopback_options_report();
	if (!pinhole_has_single_planar_camera())
		pr_notice("OBS Studio needs a single-planar camera, and there is none yet\n");
	return 0;
}
module_init(pinhole_obs_init);

static void __exit pinhole_obs_exit(void)
{
	if (pinhole_loopback_options_are_given())
		pinhole_loopback_api.remove_all(THIS_MODULE);
}
module_exit(pinhole_obs_exit);

MODULE_DESCRIPTION("Lets OBS Studio find Pinhole's virtual cameras");
MODULE_LICENSE("GPL");
