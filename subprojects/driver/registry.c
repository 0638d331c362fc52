// SPDX-License-Identifier: GPL-2.0

#include <linux/nospec.h>

#include "camera.h"
#include "lifecycle.h"
#include "node.h"
#include "registry.h"
#include "rights.h"

#define MAX_MEMORY_MB		65536
#define DEFAULT_OPENERS		10
#define MAX_NODE_NR		255

/* Guards the array, and is held while a camera is created or destroyed. */
static DEFINE_MUTEX(registry_lock);
static struct pinhole_camera *cameras[PINHOLE_MAX_CAMERAS];

static bool is_within(s64 value, s64 least, s64 most)
{
	return value >= least && value <= most;
}

/* 0 stands for the default. */
static bool is_limit(u32 value, u32 least, u32 most)
{
	return !value || is_within(value, least, most);
}

static const char *check_flags(const struct pinhole_camera_info *options)
{
	u32 known = PINHOLE_CAMERA_MULTIPLANAR | PINHOLE_CAMERA_SHARED | PINHOLE_CAMERA_LOOPBACK |
		    PINHOLE_CAMERA_KEEP_FORMAT | PINHOLE_CAMERA_SUSTAIN_FRAMERATE;

	if (options->flags & PINHOLE_CAMERA_LOOPBACK) {
		if (options->flags & PINHOLE_CAMERA_MULTIPLANAR)
			return "multiplanar";
		if (options->output_nr != PINHOLE_NR_AUTO &&
		    options->output_nr != options->video_nr)
			return "output_nr";
		known |= PINHOLE_CAMERA_EXCLUSIVE_CAPS;
	}
	if (options->flags & ~known || memchr_inv(options->reserved, 0, sizeof(options->reserved)))
		return "flags";
	return NULL;
}

/* Returns the name of an option that is wrong, or NULL. */
const char *pinhole_options_check(const struct pinhole_camera_info *options)
{
	if (!memchr(options->card_label, 0, sizeof(options->card_label)))
		return "card_label";
	if (!is_within(options->video_nr, PINHOLE_NR_AUTO, MAX_NODE_NR))
		return "video_nr";
	if (!is_within(options->output_nr, PINHOLE_NR_AUTO, MAX_NODE_NR))
		return "output_nr";
	if (!is_limit(options->max_width, 2, PINHOLE_MAX_SIZE))
		return "max_width";
	if (!is_limit(options->max_height, 2, PINHOLE_MAX_SIZE))
		return "max_height";
	if (!is_limit(options->max_buffers, 2, PINHOLE_MAX_BUFFERS))
		return "max_buffers";
	if (options->max_memory_mb > MAX_MEMORY_MB)
		return "max_memory_mb";
	if (options->timeout > PINHOLE_MAX_TIMEOUT)
		return "timeout";
	if (options->max_openers > INT_MAX)
		return "max_openers";
	if (options->osd_width > PINHOLE_MAX_OSD_SIZE ||
	    options->osd_height > PINHOLE_MAX_OSD_SIZE ||
	    !options->osd_width != !options->osd_height)
		return "osd_size";
	if (!is_limit(options->width, 2, options->max_width ?: PINHOLE_MAX_SIZE) ||
	    !is_limit(options->height, 2, options->max_height ?: PINHOLE_MAX_SIZE) ||
	    !options->width != !options->height)
		return "size";
	return check_flags(options);
}

static void fill_in_defaults(struct pinhole_camera_info *options)
{
	char *label = options->card_label;
	size_t length = strlen(label);

	options->max_width = options->max_width ?: PINHOLE_MAX_SIZE;
	options->max_height = options->max_height ?: PINHOLE_MAX_SIZE;
	options->max_buffers = options->max_buffers ?: PINHOLE_MAX_BUFFERS;
	options->max_memory_mb = options->max_memory_mb ?: pinhole_default_memory_mb();
	if (options->flags & PINHOLE_CAMERA_LOOPBACK)
		options->max_openers = options->max_openers ?: DEFAULT_OPENERS;

	memset(label + length, 0, sizeof(options->card_label) - length);
	if (!length)
		snprintf(label, sizeof(options->card_label), "Pinhole Camera %u", options->id);
}

static void remove_camera(unsigned int id)
{
	if (cameras[id])
		pinhole_camera_destroy(cameras[id]);
	cameras[id] = NULL;
}

static bool may_add(const struct pinhole_camera_info *options, kuid_t user)
{
	unsigned int own, of_all_users;

	pinhole_count_cameras(user, &own, &of_all_users);
	return !uid_valid(user) || pinhole_user_may_add(options, own, of_all_users);
}

static bool may_remove(const struct pinhole_camera *camera, kuid_t user)
{
	return !uid_valid(user) || uid_eq(camera->added_by, user);
}

static int create_camera(struct pinhole_camera_info *options, struct module *owner, kuid_t user)
{
	struct pinhole_camera *camera;

	for (options->id = 0; cameras[options->id]; options->id++)
		if (options->id == PINHOLE_MAX_CAMERAS - 1)
			return -ENOSPC;
	if (pinhole_options_check(options))
		return -EINVAL;
	if (!may_add(options, user))
		return -EDQUOT;

	fill_in_defaults(options);
	camera = pinhole_camera_create(options, user);
	if (IS_ERR(camera))
		return PTR_ERR(camera);
	camera->owner = owner;
	cameras[options->id] = camera;
	return 0;
}

/* Adds all the cameras of @options or none, and fills in what was chosen. */
int pinhole_registry_add(struct pinhole_camera_info *options, unsigned int count,
			 struct module *owner, kuid_t user)
{
	unsigned int created = 0, i;
	int ret = 0;

	if (mutex_lock_interruptible(&registry_lock))
		return -ERESTARTSYS;
	while (created < count && !ret) {
		ret = create_camera(&options[created], owner, user);
		if (!ret)
			ret = pinhole_camera_register_nodes(cameras[options[created++].id], true);
	}
	for (i = 0; i < count && !ret; i++)
		ret = pinhole_camera_register_nodes(cameras[options[i].id], false);

	for (i = 0; i < created; i++) {
		if (ret)
			remove_camera(options[i].id);
		else
			pinhole_camera_describe(cameras[options[i].id], &options[i]);
	}
	mutex_unlock(&registry_lock);
	return ret;
}

static struct pinhole_camera *find_by_id(u32 id)
{
	lockdep_assert_held(&registry_lock);
	if (id >= PINHOLE_MAX_CAMERAS)
		return NULL;
	return cameras[array_index_nospec(id, PINHOLE_MAX_CAMERAS)];
}

int pinhole_registry_describe(u32 id, struct pinhole_camera_info *info)
{
	struct pinhole_camera *camera;

	mutex_lock(&registry_lock);
	camera = find_by_id(id);
	if (camera)
		pinhole_camera_describe(camera, info);
	mutex_unlock(&registry_lock);
	return camera ? 0 : -ENOENT;
}

int pinhole_registry_remove(u32 id, kuid_t user)
{
	struct pinhole_camera *camera;
	int ret = -ENOENT;

	mutex_lock(&registry_lock);
	camera = find_by_id(id);
	if (camera)
		ret = may_remove(camera, user) ? 0 : -EPERM;
	if (!ret)
		remove_camera(camera->options.id);
	mutex_unlock(&registry_lock);
	return ret;
}

/* Removes the cameras of @owner, or with NULL those that have none. */
void pinhole_registry_remove_all(struct module *owner)
{
	unsigned int id;

	mutex_lock(&registry_lock);
	for (id = 0; id < PINHOLE_MAX_CAMERAS; id++)
		if (cameras[id] && cameras[id]->owner == owner)
			remove_camera(id);
	mutex_unlock(&registry_lock);
}

static struct pinhole_camera *find_loopback(int nr)
{
	unsigned int id;

	lockdep_assert_held(&registry_lock);
	for (id = 0; id < PINHOLE_MAX_CAMERAS; id++)
		if (cameras[id] && pinhole_is_loopback(cameras[id]) &&
		    cameras[id]->capture.vdev.num == nr)
			return cameras[id];
	return NULL;
}

/* These two find a one-node camera by its node, and give the errors that v4l2loopback does. */

int pinhole_registry_describe_loopback(int nr, struct pinhole_camera_info *info)
{
	struct pinhole_camera *camera;

	mutex_lock(&registry_lock);
	camera = find_loopback(nr);
	if (camera)
		pinhole_camera_describe(camera, info);
	mutex_unlock(&registry_lock);
	return camera ? 0 : -ENODEV;
}

int pinhole_registry_remove_loopback(int nr, kuid_t user)
{
	struct pinhole_camera *camera;
	int ret = -ENODEV;

	mutex_lock(&registry_lock);
	camera = find_loopback(nr);
	if (camera && !may_remove(camera, user))
		ret = -EPERM;
	else if (camera)
		ret = pinhole_node_is_open(&camera->capture) ? -EBUSY : 0;
	if (!ret)
		remove_camera(camera->options.id);
	mutex_unlock(&registry_lock);
	return ret;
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
