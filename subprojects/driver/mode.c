// SPDX-License-Identifier: GPL-2.0

#include <media/v4l2-event.h>

#include "camera.h"
#include "copy.h"
#include "filler.h"
#include "mode.h"
#include "osd.h"
#include "pool.h"

#define DEFAULT_WIDTH	640
#define DEFAULT_HEIGHT	480

/* What the camera offers before any producer has chosen. */
void pinhole_camera_idle_mode(struct pinhole_camera *camera, struct pinhole_mode *mode)
{
	pinhole_mode_make(mode, V4L2_PIX_FMT_YUYV, camera->options.width ?: DEFAULT_WIDTH,
			  camera->options.height ?: DEFAULT_HEIGHT, &camera->options);
}

/* Frees what can be made again: only readers have a use for it. */
void pinhole_camera_drop_caches(struct pinhole_camera *camera)
{
	lockdep_assert_held(&camera->lock);
	pinhole_filler_drop_black(camera);
	pinhole_pool_trim(camera->pool, 0);
	pinhole_osd_drop_layer(camera->osd);
	camera->generation++;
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
	lockdep_assert_held(&camera->lock);
	if (!memcmp(&mode->pix, &camera->mode.pix, sizeof(mode->pix)))
		return;

	pinhole_camera_drop_caches(camera);
	pinhole_filler_leave_mode(camera, mode);
	camera->mode = *mode;
	camera->lone_field = 0;
	announce_change(camera);
}

void pinhole_camera_set_interval(struct pinhole_camera *camera, struct v4l2_fract interval)
{
	lockdep_assert_held(&camera->lock);
	if (!memcmp(&interval, &camera->interval, sizeof(interval)))
		return;
	camera->interval = interval;
	camera->mode_serial++;
	pinhole_filler_schedule(camera);
}
