// SPDX-License-Identifier: GPL-2.0

#include <linux/capability.h>
#include <linux/cred.h>
#include <linux/mm.h>
#include <linux/moduleparam.h>
#include <linux/pinhole.h>
#include <linux/sizes.h>
#include <linux/user_namespace.h>

#include "rights.h"

#define LEAST_DEFAULT_MB	16
#define MOST_DEFAULT_MB		1024
/* Users leave the other half of the cameras to the administrator. */
#define MAX_CAMERAS_OF_USERS	(PINHOLE_MAX_CAMERAS / 2)

static long user_gid = -1;
module_param(user_gid, long, 0644);
MODULE_PARM_DESC(user_gid, "The group whose members may add their own cameras (default: -1, none)");

static unsigned int max_user_cameras = 4;
module_param(max_user_cameras, uint, 0644);
MODULE_PARM_DESC(max_user_cameras, "The most cameras that one such member may have (default: 4)");

/* An eighth of the machine's memory for each end. */
u32 pinhole_default_memory_mb(void)
{
	return clamp_t(unsigned long, totalram_pages() / (SZ_1M / PAGE_SIZE) / 8, LEAST_DEFAULT_MB,
		       MOST_DEFAULT_MB);
}

/* Says as whom the caller may add and remove cameras, or gives -EPERM. */
int pinhole_identify_caller(kuid_t *user)
{
	long gid = READ_ONCE(user_gid);

	*user = capable(CAP_SYS_ADMIN) ? PINHOLE_ADMINISTRATOR : current_euid();
	if (!uid_valid(*user))
		return 0;
	return gid >= 0 && gid == (gid_t)gid && in_egroup_p(make_kgid(&init_user_ns, gid)) ?
	       0 : -EPERM;
}

/* Framebuffers are few, and the machine's console may mistake one for a display. */
bool pinhole_user_may_add(const struct pinhole_camera_info *options, unsigned int own,
			  unsigned int of_all_users)
{
	return own < READ_ONCE(max_user_cameras) && of_all_users < MAX_CAMERAS_OF_USERS &&
	       options->max_memory_mb <= pinhole_default_memory_mb() && !options->osd_width;
}
