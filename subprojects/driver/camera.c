// SPDX-License-Identifier: GPL-2.0
/* A camera's life, and the changes that concern all its clients. */

#include <linux/platform_device.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <media/v4l2-event.h>

#include "camera.h"
#include "copy.h"
#include "loopback.h"
#include "osd.h"

#define DEFAULT_WIDTH	640
#define DEFAULT_HEIGHT	480
/* Real cameras come first, and the next virtual one may be given the number after this one's. */
#define FIRST_HIGH_NR	10
#define FIRST_SPARE_NR	64

/* Frees what can be made again: only readers have a use for it. */
static void drop_caches(struct pinhole_camera *camera)
{
	pinhole_frame_drop(&camera->filler.black);
	pinhole_pool_trim(camera, 0);
	pinhole_osd_drop_layer(camera->osd);
	camera->generation++;
}

static void free_camera(struct pinhole_camera *camera)
{
	drop_caches(camera);
	pinhole_frame_drop(&camera->filler.last);
	pinhole_frame_drop(&camera->filler.placeholder);
	pinhole_osd_free(camera->osd);
	v4l2_ctrl_handler_free(&camera->controls);
	pinhole_budget_put(camera->output.budget);
	pinhole_budget_put(camera->capture.budget);
	pinhole_budget_put(camera->loan_budget);
	mutex_destroy(&camera->lock);
	kfree(camera);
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

	output->ctrl_handler = &camera->controls;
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

static int init_budgets(struct pinhole_camera *camera)
{
	u64 limit = (u64)camera->options.max_memory_mb * SZ_1M;

	camera->capture.budget = pinhole_budget_create(limit);
	camera->output.budget = pinhole_budget_create(limit);
	camera->loan_budget = pinhole_budget_create(limit / 2);
	return camera->capture.budget && camera->output.budget && camera->loan_budget ? 0 : -ENOMEM;
}

static void make_idle_mode(struct pinhole_camera *camera, struct pinhole_mode *mode)
{
	pinhole_mode_make(mode, V4L2_PIX_FMT_YUYV, camera->options.width ?: DEFAULT_WIDTH,
			  camera->options.height ?: DEFAULT_HEIGHT, &camera->options);
}

static struct pinhole_camera *alloc_camera(const struct pinhole_camera_info *options)
{
	struct pinhole_camera *camera = kzalloc(sizeof(*camera), GFP_KERNEL);

	if (!camera)
		return NULL;

	camera->options = *options;
	mutex_init(&camera->lock);
	spin_lock_init(&camera->output_lock);
	INIT_LIST_HEAD(&camera->copy_readers);
	INIT_LIST_HEAD(&camera->lease_readers);
	INIT_LIST_HEAD(&camera->pool);
	INIT_LIST_HEAD(&camera->pending);
	INIT_WORK(&camera->deliver_work, pinhole_deliver_work);
	INIT_DELAYED_WORK(&camera->filler.work, pinhole_filler_work);

	make_idle_mode(camera, &camera->mode);
	camera->interval = PINHOLE_DEFAULT_INTERVAL;
	camera->usual_interval = PINHOLE_DEFAULT_INTERVAL;
	camera->mode_serial = 1;
	camera->format_serial = 1;
	camera->max_openers = options->max_openers;
	return camera;
}

/* Makes a camera of @options, which are valid and complete. It has no nodes yet. */
struct pinhole_camera *pinhole_camera_create(const struct pinhole_camera_info *options)
{
	struct pinhole_camera *camera = alloc_camera(options);
	int ret;

	if (!camera)
		return ERR_PTR(-ENOMEM);

	camera->parent = platform_device_register_simple(PINHOLE_DRIVER_NAME, options->id, NULL, 0);
	ret = PTR_ERR_OR_ZERO(camera->parent);
	if (ret)
		goto err_free;

	strscpy(camera->v4l2_dev.name, dev_name(&camera->parent->dev),
		sizeof(camera->v4l2_dev.name));
	camera->v4l2_dev.release = release_camera;
	/* Programs look for v4l2loopback's nodes under /sys/devices/virtual. */
	ret = v4l2_device_register(pinhole_is_loopback(camera) ? NULL : &camera->parent->dev,
				   &camera->v4l2_dev);
	if (ret)
		goto err_unregister_parent;

	if (options->osd_width)
		ret = pinhole_osd_create(camera, &camera->parent->dev);
	ret = ret ?: pinhole_controls_init(camera) ?: init_budgets(camera);
	if (ret) {
		pinhole_camera_destroy(camera);
		return ERR_PTR(ret);
	}
	init_nodes(camera);
	return camera;

err_unregister_parent:
	platform_device_unregister(camera->parent);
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
	mutex_lock(&camera->lock);
	WRITE_ONCE(camera->removed, true);
	mutex_unlock(&camera->lock);
	cancel_delayed_work_sync(&camera->filler.work);

	withdraw_node(&camera->capture);
	withdraw_node(&camera->output);
	if (camera->osd)
		pinhole_fb_unregister(camera->osd->fb);
	platform_device_unregister(camera->parent);
	v4l2_device_put(&camera->v4l2_dev);
}

static int node_number(struct video_device *vdev)
{
	return video_is_registered(vdev) ? vdev->num : -1;
}

void pinhole_camera_describe(struct pinhole_camera *camera, struct pinhole_camera_info *info)
{
	*info = camera->options;
	info->video_nr = node_number(&camera->capture.vdev);
	info->output_nr = node_number(pinhole_output_vdev(camera));
	info->max_openers = READ_ONCE(camera->max_openers);
	info->fb_nr = camera->osd ? camera->osd->fb->number : -1;

	mutex_lock(&camera->lock);
	info->status = camera->producer ? PINHOLE_STATUS_PRODUCING : 0;
	if (pinhole_copy_has_stranded(camera))
		info->status |= PINHOLE_STATUS_UNCONVERTIBLE;
	info->readers = camera->reader_count;
	mutex_unlock(&camera->lock);
}

static void announce_change(struct pinhole_camera *camera)
{
	static const struct v4l2_event event = {
		.type = V4L2_EVENT_SOURCE_CHANGE,
		.u.src_change.changes = V4L2_EVENT_SRC_CH_RESOLUTION,
	};

	camera->mode_serial++;
	camera->format_serial++;
	pinhole_copy_mode_changed(camera);
	if (video_is_registered(&camera->capture.vdev))
		v4l2_event_queue(&camera->capture.vdev, &event);
	pinhole_filler_schedule(camera);
}

void pinhole_camera_set_mode(struct pinhole_camera *camera, const struct pinhole_mode *mode)
{
	bool same_layout = pinhole_same_layout(&mode->pix, &camera->mode.pix);

	lockdep_assert_held(&camera->lock);
	camera->mode_chosen = true;
	camera->mode_is_spent = false;
	if (!memcmp(&mode->pix, &camera->mode.pix, sizeof(mode->pix)))
		return;

	drop_caches(camera);
	pinhole_frame_drop(&camera->filler.last);
	if (!same_layout)
		pinhole_frame_drop(&camera->filler.placeholder);
	camera->mode = *mode;
	camera->lone_field = 0;
	announce_change(camera);
}

void pinhole_camera_set_interval(struct pinhole_camera *camera, struct v4l2_fract interval)
{
	lockdep_assert_held(&camera->lock);
	camera->interval_chosen = true;
	camera->interval_is_spent = false;
	if (!memcmp(&interval, &camera->interval, sizeof(interval)))
		return;
	camera->interval = interval;
	camera->mode_serial++;
	pinhole_filler_schedule(camera);
}

/* After a producer has left, a camera that was given a size offers that again. */
void pinhole_camera_become_idle(struct pinhole_camera *camera)
{
	struct pinhole_mode mode;

	lockdep_assert_held(&camera->lock);
	if (!camera->options.width || camera->keep_format || camera->filler.last.image)
		return;
	make_idle_mode(camera, &mode);
	pinhole_camera_set_mode(camera, &mode);
	camera->mode_chosen = false;
	if (camera->interval_is_spent) {
		pinhole_camera_set_interval(camera, camera->usual_interval);
		camera->interval_chosen = false;
	}
}

bool pinhole_camera_is_full(struct pinhole_camera *camera)
{
	lockdep_assert_held(&camera->lock);
	return camera->capture.admitted + camera->lease_count >= PINHOLE_MAX_READERS;
}

void pinhole_camera_add_reader(struct pinhole_handle *reader, struct list_head *list)
{
	struct pinhole_camera *camera = reader->camera;

	lockdep_assert_held(&camera->lock);
	reader->stream.started = false;
	WRITE_ONCE(reader->stream.is_new, true);
	reader->stream.timestamp = 0;
	list_add_tail(&reader->reader_entry, list);
	camera->reader_count++;
	pinhole_announce_readers(camera);
	pinhole_filler_schedule(camera);
}

void pinhole_camera_remove_reader(struct pinhole_handle *reader)
{
	struct pinhole_camera *camera = reader->camera;

	lockdep_assert_held(&camera->lock);
	list_del(&reader->reader_entry);
	WRITE_ONCE(reader->stream.is_new, false);
	if (!--camera->reader_count)
		drop_caches(camera);
	pinhole_announce_readers(camera);
}
