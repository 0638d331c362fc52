// SPDX-License-Identifier: GPL-2.0
/*
 * A module by the name of v4l2loopback, whose cameras are Pinhole's. DKMS builds it
 * apart from pinhole, so it finds that module's symbol only when it is loaded.
 */

#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>

#include "../loopback-options.h"

static const struct pinhole_loopback_api *api;

static int __init stand_in_init(void)
{
	int ret;

	api = symbol_request(pinhole_loopback_api);
	if (!api) {
		pr_err("the pinhole module cannot be loaded\n");
		return -ENOENT;
	}
	ret = pinhole_loopback_options_apply(api);
	if (ret)
		symbol_put(pinhole_loopback_api);
	return ret;
}
module_init(stand_in_init);

static void __exit stand_in_exit(void)
{
	api->remove_all(THIS_MODULE);
	symbol_put(pinhole_loopback_api);
}
module_exit(stand_in_exit);

MODULE_DESCRIPTION("Pinhole's stand-in for v4l2loopback");
MODULE_LICENSE("GPL");
