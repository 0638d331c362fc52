/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What all parts of a camera share. Each part keeps the rest of its state to itself.
 *
 * A frame's way: source.c takes it from the producer, deliver.c hands it to copy.c
 * for the ordinary readers and to lease.c for the lease readers, and filler.c stands
 * in when no frame comes.
 *
 * Locks, outermost first:
 *	the lock of /dev/v4l2loopback
 *	the registry's lock
 *	pinhole_file.lock or pinhole_handle.lock
 *	the file's subscription lock, then the control handler's lock
 *	the mmap lock
 *	pinhole_handle.alloc_lock
 *	pinhole_camera.lock
 *	the framebuffer's locks
 *	pinhole_memory.lock
 *	one spinlock: a copier's, a lease's, or that of the loans, views, budgets or devices
 *
 * A frame is delivered in the producer's own call. That takes no reader's lock, nothing
 * waits for a page fault under the camera's lock, and whoever holds that inherits the
 * priority of those who wait. So no client can hold up another.
 */
#ifndef PINHOLE_CAMERA_H
#define PINHOLE_CAMERA_H

#include <linux/pinhole.h>
#include <linux/rtmutex.h>
#include <media/v4l2-dev.h>
#include <media/v4l2-device.h>

#include "format.h"

#define PINHOLE_DEFAULT_INTERVAL	((struct v4l2_fract) { 1, 30 })
#define PINHOLE_NEVER			U64_MAX

/**
 * struct pinhole_node - one of a camera's two ends
 * @vdev: the V4L2 core's part. A camera with one node registers only the capture's.
 * @priority: its own, so that a reader's priority cannot lock the producer out
 * @type: its buffer type
 * @budget: the memory of its clients
 * @admitted: how many handles may have buffers; under the camera's lock
 */
struct pinhole_node {
	struct video_device vdev;
	struct v4l2_prio_state priority;
	enum v4l2_buf_type type;
	struct pinhole_budget *budget;
	unsigned int admitted;
};

/**
 * struct pinhole_camera - an output node, a capture node and what lies between
 * @v4l2_dev: its reference count is the camera's
 * @dev: a reference to its platform device, to which imported dma-bufs are attached
 * @options: as it was created, with the defaults filled in; constant
 * @added_by: a user, or none for the administrator; constant
 * @output: the producer's node
 * @capture: the readers' node
 * @max_openers: as sysfs shows it; has no lock
 * @negotiation: private to output-format.c. This and the pointers below are constant.
 * @listed: private to capture-format.c
 * @source: private to source.c
 * @filler: private to filler.c
 * @copiers: private to copy.c
 * @leases: private to lease.c
 * @osd: or NULL
 * @loans: private to loan.c
 * @pool: private to pool.c
 * @lock: guards the fields below, and the parts above unless they say otherwise.
 *	Held while a frame is delivered, so whoever takes it has waited that out.
 * @owner: the module that it goes with, if that is not pinhole; NULL once it is removed
 * @open_files: of its nodes. While there are any, it holds a reference to @owner.
 * @removed: its nodes are gone; also read without the lock
 * @producing: a producer streams or writes; likewise
 * @keep_format: PINHOLE_CID_KEEP_FORMAT; likewise
 * @awaits_upload: PINHOLE_CID_TIMEOUT_IMAGE_IO; likewise
 * @passthrough: PINHOLE_CID_TIMESTAMP_PASSTHROUGH
 * @mode: of every frame
 * @interval: the nominal time between frames
 * @mode_serial: rises when @mode or @interval changes
 * @format_serial: rises when @mode changes
 * @generation: rises when memory that may have been leased goes out of use
 * @lone_field: the latest field if the other of its frame has not come, else 0
 * @reader_count: ordinary readers that stream, and leases that are not stopped
 * @viewers: of the leases that have stopped; see viewer.h
 * @watching: how many of those still see frames
 */
struct pinhole_camera {
	struct v4l2_device v4l2_dev;
	struct device *dev;
	struct pinhole_camera_info options;
	kuid_t added_by;
	struct pinhole_node output;
	struct pinhole_node capture;
	u32 max_openers;

	struct pinhole_negotiation *negotiation;
	struct pinhole_listed *listed;
	struct pinhole_source *source;
	struct pinhole_filler *filler;
	struct pinhole_copiers *copiers;
	struct pinhole_leases *leases;
	struct pinhole_osd *osd;
	struct pinhole_loans *loans;
	struct pinhole_pool *pool;

	struct rt_mutex lock;
	struct module *owner;
	unsigned int open_files;
	bool removed;
	bool producing;
	bool keep_format;
	bool awaits_upload;
	bool passthrough;
	struct pinhole_mode mode;
	struct v4l2_fract interval;
	u64 mode_serial;
	u64 format_serial;
	u64 generation;
	u32 lone_field;
	unsigned int reader_count;
	struct list_head viewers;
	unsigned int watching;
};

static inline bool pinhole_is_loopback(const struct pinhole_camera *camera)
{
	return camera->options.flags & PINHOLE_CAMERA_LOOPBACK;
}

/* What the producer is told: everybody who can see its frames. */
static inline unsigned int pinhole_audience(const struct pinhole_camera *camera)
{
	return min_t(unsigned int, camera->reader_count + camera->watching, PINHOLE_MAX_READERS);
}

/* The node that the producer opens. */
static inline struct video_device *pinhole_output_vdev(struct pinhole_camera *camera)
{
	return pinhole_is_loopback(camera) ? &camera->capture.vdev : &camera->output.vdev;
}

#endif
