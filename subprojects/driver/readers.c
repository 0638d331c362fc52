// SPDX-License-Identifier: GPL-2.0

#include <media/v4l2-event.h>

#include "camera.h"
#include "filler.h"
#include "lease.h"
#include "mode.h"
#include "readers.h"
#include "viewer.h"

void pinhole_readers_fill_event(struct pinhole_camera *camera, u32 type, struct v4l2_event *event)
{
	struct pinhole_event_readers readers = { .count = pinhole_audience(camera) };

	lockdep_assert_held(&camera->lock);
	memset(event, 0, sizeof(*event));
	event->type = type;
	memcpy(event->u.data, &readers, sizeof(readers));
}

static void announce(struct pinhole_camera *camera)
{
	struct video_device *vdev = pinhole_output_vdev(camera);
	struct v4l2_event event;

	/* A reader can be there before the output node is. */
	if (!video_is_registered(vdev))
		return;
	pinhole_readers_fill_event(camera, PINHOLE_EVENT_READERS, &event);
	v4l2_event_queue(vdev, &event);
	event.type = PINHOLE_EVENT_READERS_OLD;
	v4l2_event_queue(vdev, &event);
}

bool pinhole_readers_are_full(struct pinhole_camera *camera)
{
	lockdep_assert_held(&camera->lock);
	return camera->capture.admitted + pinhole_leases_count(camera) >= PINHOLE_MAX_READERS;
}

/* Call once a copier or a lease has started. */
void pinhole_readers_add(struct pinhole_camera *camera)
{
	lockdep_assert_held(&camera->lock);
	camera->reader_count++;
	announce(camera);
	pinhole_filler_schedule(camera);
}

/* Call once a copier or a lease has stopped. */
void pinhole_readers_remove(struct pinhole_camera *camera)
{
	lockdep_assert_held(&camera->lock);
	if (!--camera->reader_count)
		pinhole_camera_drop_caches(camera);
	pinhole_viewers_count_watching(&camera->viewers, &camera->watching);
	announce(camera);
}

/* Call after each of the producer's frames, and with @is_over after its last. */
void pinhole_readers_recount(struct pinhole_camera *camera, bool is_over)
{
	unsigned int before = camera->watching;

	lockdep_assert_held(&camera->lock);
	if (list_empty(&camera->viewers))
		return;
	if (is_over)
		pinhole_viewers_forgive(&camera->viewers, &camera->watching);
	pinhole_viewers_count_watching(&camera->viewers, &camera->watching);
	if (camera->watching != before)
		announce(camera);
}
