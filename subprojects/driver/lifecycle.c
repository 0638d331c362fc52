// SPDX-License-Identifier: GPL-2.0

#include <linux/platform_device.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "budget.h"
#include "camera.h"
#include "capture-format.h"
#include "capture.h"
#include "controls.h"
#include "copy.h"
#include "filler.h"
#include "lease.h"
#include "lifecycle.h"
#include "loan.h"
#include "loopback-sysfs.h"
#include "loopback.h"
#include "mode.h"
#include "node.h"
#include "osd.h"
#include "output-format.h"
#include "output.h"
#include "pool.h"
#include "source.h"
#include "viewer.h"

/* Real cameras come first, and the next virtual one may be given the number after this one's. */
#define FIRST_HIGH_NR	10
#define FIRST_SPARE_NR	64

/**
 * struct pinhole_device - a camera, with what only its creation and removal need
 * @camera: what the other parts see
 * @parent: the device that the nodes and the framebuffer hang from
 * @controls: the output node's
 * @entry: in the list of devices
 */
struct pinhole_device {
	struct pinhole_camera camera;
	struct platform_device *parent;
	struct v4l2_ctrl_handler controls;
	struct list_head entry;
};

/* All that have not been freed. One that is removed keeps its numbers and its memory till then. */
static LIST_HEAD(devices);
static DEFINE_SPINLOCK(devices_lock);

static struct pinhole_device *device_of(struct pinhole_camera *camera)
{
	return container_of(camera, struct pinhole_device, camera);
}

/* Counts the cameras that @user has added, and those of all users, whether removed or not. */
void pinhole_count_cameras(kuid_t user, unsigned int *own, unsigned int *of_all_users)
{
	struct pinhole_device *device;

	*own = 0;
	*of_all_users = 0;
	spin_lock(&devices_lock);
	list_for_each_entry(device, &devices, entry) {
		*own += uid_eq(device->camera.added_by, user);
		*of_all_users += uid_valid(device->camera.added_by);
	}
	spin_unlock(&devices_lock);
}

/* Any of the parts may be missing. */
static void free_camera(struct pinhole_camera *camera)
{
	v4l2_ctrl_handler_free(&device_of(camera)->controls);
	pinhole_negotiation_free(camera->negotiation);
	pinhole_listed_free(camera->listed);
	pinhole_source_free(camera->source);
	pinhole_filler_free(camera->filler);
	pinhole_copiers_free(camera->copiers);
	pinhole_leases_free(camera->leases);
	pinhole_osd_free(camera->osd);
	pinhole_loans_free(camera->loans);
	pinhole_pool_free(camera->pool);
	pinhole_budget_put(camera->output.budget);
	pinhole_budget_put(camera->capture.budget);
	pinhole_viewers_clear(&camera->viewers);
	put_device(camera->dev);
	spin_lock(&devices_lock);
	list_del(&device_of(camera)->entry);
	spin_unlock(&devices_lock);
	kfree(device_of(camera));
}

static void release_camera(struct v4l2_device *v4l2_dev)
{
	v4l2_device_unregister(v4l2_dev);
	free_camera(container_of(v4l2_dev, struct pinhole_camera, v4l2_dev));
}

static void init_node(struct pinhole_camera *camera, struct pinhole_node *node)
{
	struct video_device *vdev = &node->vdev;

	strscpy(vdev->name, camera->options.card_label, sizeof(vdev->name));
	vdev->v4l2_dev = &camera->v4l2_dev;
	vdev->fops = &pinhole_fops;
	vdev->release = video_device_release_empty;
	vdev->device_caps |= V4L2_CAP_STREAMING | V4L2_CAP_READWRITE;
	vdev->prio = &node->priority;
	v4l2_prio_init(&node->priority);
	video_set_drvdata(vdev, camera);
}

static void init_nodes(struct pinhole_camera *camera)
{
	struct video_device *capture = &camera->capture.vdev;
	struct video_device *output = &camera->output.vdev;

	if (camera->options.flags & PINHOLE_CAMERA_MULTIPLANAR) {
		camera->capture.type = V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE;
		camera->output.type = V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE;
		capture->device_caps = V4L2_CAP_VIDEO_CAPTURE_MPLANE;
		output->device_caps = V4L2_CAP_VIDEO_OUTPUT_MPLANE;
	} else {
		camera->capture.type = V4L2_BUF_TYPE_VIDEO_CAPTURE;
		camera->output.type = V4L2_BUF_TYPE_VIDEO_OUTPUT;
		capture->device_caps = V4L2_CAP_VIDEO_CAPTURE;
		output->device_caps = V4L2_CAP_VIDEO_OUTPUT;
	}

	capture->ioctl_ops = &pinhole_capture_ioctl_ops;
	output->ioctl_ops = &pinhole_output_ioctl_ops;
	output->vfl_dir = VFL_DIR_TX;
	if (pinhole_is_loopback(camera)) {
		capture->ioctl_ops = &pinhole_loopback_ioctl_ops;
		capture->vfl_dir = VFL_DIR_M2M;
		capture->device_caps |= output->device_caps;
		capture->dev.groups = pinhole_loopback_groups;
		output = capture;
	}

	output->ctrl_handler = &device_of(camera)->controls;
	if (camera->osd) {
		output->device_caps |= V4L2_CAP_VIDEO_OUTPUT_OVERLAY;
	} else {
		v4l2_disable_ioctl(output, VIDIOC_G_FBUF);
		v4l2_disable_ioctl(output, VIDIOC_S_FBUF);
		v4l2_disable_ioctl(output, VIDIOC_OVERLAY);
	}
	init_node(camera, &camera->capture);
	init_node(camera, &camera->output);
}

static bool create_parts(struct pinhole_camera *camera)
{
	u64 limit = (u64)camera->options.max_memory_mb * SZ_1M;

	camera->capture.budget = pinhole_budget_create(limit);
	camera->output.budget = pinhole_budget_create(limit);
	camera->pool = pinhole_pool_create();
	camera->loans = pinhole_loans_create(limit / 2);
	camera->leases = pinhole_leases_create();
	camera->copiers = pinhole_copiers_create();
	camera->filler = pinhole_filler_create(camera);
	camera->source = pinhole_source_create(camera);
	camera->listed = pinhole_listed_create();
	camera->negotiation = pinhole_negotiation_create();
	return camera->capture.budget && camera->output.budget && camera->pool && camera->loans &&
	       camera->leases && camera->copiers && camera->filler && camera->source &&
	       camera->listed && camera->negotiation;
}

static int create_osd(struct pinhole_camera *camera)
{
	struct pinhole_osd *osd;

	if (!camera->options.osd_width)
		return 0;
	osd = pinhole_osd_create(camera->dev, &camera->options);
	if (IS_ERR(osd))
		return PTR_ERR(osd);
	camera->osd = osd;
	return 0;
}

static struct pinhole_camera *alloc_camera(const struct pinhole_camera_info *options, kuid_t user)
{
	struct pinhole_device *device = kzalloc(sizeof(*device), GFP_KERNEL);
	struct pinhole_camera *camera;

	if (!device)
		return NULL;

	camera = &device->camera;
	camera->options = *options;
	camera->added_by = user;
	spin_lock(&devices_lock);
	list_add(&device->entry, &devices);
	spin_unlock(&devices_lock);

	rt_mutex_init(&camera->lock);
	INIT_LIST_HEAD(&camera->viewers);
	pinhole_camera_idle_mode(camera, &camera->mode);
	camera->interval = PINHOLE_DEFAULT_INTERVAL;
	camera->mode_serial = 1;
	camera->format_serial = 1;
	camera->max_openers = options->max_openers;
	if (create_parts(camera))
		return camera;
	free_camera(camera);
	return NULL;
}

/* Makes a camera of @options, which are valid and complete. It has no nodes yet. */
struct pinhole_camera *pinhole_camera_create(const struct pinhole_camera_info *options,
					     kuid_t user)
{
	struct pinhole_camera *camera = alloc_camera(options, user);
	struct pinhole_device *device;
	int ret;

	if (!camera)
		return ERR_PTR(-ENOMEM);

	device = device_of(camera);
	device->parent = platform_device_register_simple(PINHOLE_DRIVER_NAME, options->id, NULL, 0);
	ret = PTR_ERR_OR_ZERO(device->parent);
	if (ret)
		goto err_free;

	camera->dev = get_device(&device->parent->dev);
	strscpy(camera->v4l2_dev.name, dev_name(&device->parent->dev),
		sizeof(camera->v4l2_dev.name));
	camera->v4l2_dev.release = release_camera;
	/* Programs look for v4l2loopback's nodes under /sys/devices/virtual. */
	ret = v4l2_device_register(pinhole_is_loopback(camera) ? NULL : &device->parent->dev,
				   &camera->v4l2_dev);
	if (ret)
		goto err_unregister_parent;

	ret = create_osd(camera) ?: pinhole_controls_init(&device->controls, camera);
	if (ret) {
		pinhole_camera_destroy(camera);
		return ERR_PTR(ret);
	}
	init_nodes(camera);
	return camera;

err_unregister_parent:
	platform_device_unregister(device->parent);
err_free:
	free_camera(camera);
	return ERR_PTR(ret);
}

/* With no number @nr, the node gets the first that is free from @from on. */
static int publish_node(struct pinhole_node *node, int nr, int from, bool numbered)
{
	bool has_number = nr != PINHOLE_NR_AUTO;
	int ret;

	if (has_number != numbered)
		return 0;
	ret = video_register_device_no_warn(&node->vdev, VFL_TYPE_VIDEO, has_number ? nr : from);
	if (ret)
		return ret;
	/* The core falls back to another number. */
	return numbered && node->vdev.num != nr ? -EEXIST : 0;
}

/*
 * Registers the nodes that ask for a number if @numbered, else the others. Doing
 * the former first keeps the latter from taking their numbers.
 */
int pinhole_camera_register_nodes(struct pinhole_camera *camera, bool numbered)
{
	int nr = camera->options.video_nr;
	int ret = publish_node(&camera->capture, nr, 0, numbered);

	if (ret || pinhole_is_loopback(camera))
		return ret;
	return publish_node(&camera->output, camera->options.output_nr,
			    nr < FIRST_HIGH_NR ? nr + 1 : FIRST_SPARE_NR, numbered);
}

static void withdraw_node(struct pinhole_node *node)
{
	if (!video_is_registered(&node->vdev))
		return;
	video_unregister_device(&node->vdev);
	pinhole_node_wake_all(node);
}

/* Takes the camera away from its clients. It is freed when the last of them leaves. */
void pinhole_camera_destroy(struct pinhole_camera *camera)
{
	rt_mutex_lock(&camera->lock);
	WRITE_ONCE(camera->removed, true);
	pinhole_camera_disown(camera);
	rt_mutex_unlock(&camera->lock);
	pinhole_filler_cancel(camera->filler);

	withdraw_node(&camera->capture);
	withdraw_node(&camera->output);
	if (camera->osd)
		pinhole_fb_unregister(camera->osd->fb);
	platform_device_unregister(device_of(camera)->parent);
	v4l2_device_put(&camera->v4l2_dev);
}
