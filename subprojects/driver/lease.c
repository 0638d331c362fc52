// SPDX-License-Identifier: GPL-2.0
/* Lease readers, which share frames read-only in place of getting copies. */

#include <linux/bitops.h>
#include <linux/file.h>
#include <linux/nospec.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "camera.h"

#define FILLER_FLAGS	(PINHOLE_FRAME_PLACEHOLDER | PINHOLE_FRAME_REPEATED)
/* Beyond what readers hold: the frame to repeat, and the one being delivered. */
#define SPARE_IMAGES	2

/**
 * struct pinhole_offer - a frame that waits to be acquired
 * @entry: in the lease's waiting or unused list
 * @image: a reference
 * @generation: the camera's, when the frame came
 * @mode_serial: likewise
 * @frame: all but what depends on the slot
 */
struct pinhole_offer {
	struct list_head entry;
	struct pinhole_image *image;
	u64 generation;
	u64 mode_serial;
	struct pinhole_lease_frame frame;
};

/**
 * struct pinhole_slot - a place in the reader's cache of descriptors
 * @image: a reference while the slot is held
 * @memory_id: of the first plane that it last stood for
 */
struct pinhole_slot {
	struct pinhole_image *image;
	u64 memory_id;
};

/**
 * struct pinhole_lease - a subscription
 * @hold_limit: constant
 * @newest_only: constant
 * @waiting: offers, oldest first; under the handle's list lock
 * @unused: the other offers; likewise
 * @taken: frames that wait or are held; likewise
 * @stopped: no more frames are offered; this and the rest are under the handle's lock
 * @held: a mask of slots
 * @cached: slots for which the reader may have descriptors
 * @retired: cached slots of an earlier generation, not yet reported as stale
 * @generation: of the latest frame acquired
 * @mode_serial: likewise
 * @next_victim: the slot to reuse when all are cached
 * @slots: see there
 * @offers: @hold_limit of them
 */
struct pinhole_lease {
	u32 hold_limit;
	bool newest_only;

	struct list_head waiting;
	struct list_head unused;
	u32 taken;

	bool stopped;
	u64 held;
	u64 cached;
	u64 retired;
	u64 generation;
	u64 mode_serial;
	unsigned int next_victim;
	struct pinhole_slot slots[PINHOLE_LEASE_SLOTS];
	struct pinhole_offer offers[];
};

static_assert(BITS_PER_TYPE(u64) == PINHOLE_LEASE_SLOTS);
static_assert(PINHOLE_LEASE_MAX_HOLD < PINHOLE_LEASE_SLOTS);
static_assert(sizeof(struct pinhole_lease_frame) == 320);

static u32 buffer_flags(const struct pinhole_stream *stream, const struct pinhole_frame *frame)
{
	u32 flags = frame->buffer_flags;

	if (stream->passthrough)
		return flags | V4L2_BUF_FLAG_TIMESTAMP_COPY;
	/* The time of arrival is no start of exposure. */
	if (frame->timestamp != frame->producer_timestamp)
		flags &= ~V4L2_BUF_FLAG_TSTAMP_SRC_MASK;
	return flags | V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC;
}

static void fill_offer(struct pinhole_offer *offer, struct pinhole_handle *reader,
		       const struct pinhole_frame *frame)
{
	struct pinhole_image *image = frame->image;
	struct pinhole_camera *camera = reader->camera;
	struct pinhole_lease_frame *out = &offer->frame;
	unsigned int i;

	kref_get(&image->ref);
	offer->image = image;
	offer->generation = camera->generation;
	offer->mode_serial = camera->mode_serial;

	out->timestamp_ns = reader->stream.timestamp;
	out->flags = frame->flags | (image->is_loan ? PINHOLE_FRAME_LENT : 0);
	out->buffer_flags = buffer_flags(&reader->stream, frame);
	out->sequence = reader->stream.sequence;
	out->field = frame->field;
	out->timecode = frame->timecode;
	out->interval = camera->interval;
	out->format = camera->mode.pix;
	memset(out->planes, 0, sizeof(out->planes));
	for (i = 0; i < image->num_planes; i++) {
		out->planes[i].data_offset = frame->data[i] - (u8 *)image->planes[i]->vaddr;
		out->planes[i].bytesused = out->planes[i].data_offset + frame->size[i];
		out->planes[i].length = image->planes[i]->size;
	}
}

/* The offer that @frame is to use: an unused one, one that it displaces, or none. */
static struct pinhole_offer *find_offer(struct pinhole_lease *lease,
					const struct pinhole_frame *frame)
{
	struct pinhole_offer *offer;

	if (lease->newest_only && !list_empty(&lease->waiting))
		return list_first_entry(&lease->waiting, struct pinhole_offer, entry);

	if (lease->taken < lease->hold_limit) {
		lease->taken++;
		return list_first_entry(&lease->unused, struct pinhole_offer, entry);
	}

	if (!(frame->flags & FILLER_FLAGS))
		list_for_each_entry(offer, &lease->waiting, entry)
			if (offer->frame.flags & FILLER_FLAGS)
				return offer;
	return NULL;
}

void pinhole_lease_offer(struct pinhole_handle *reader, const struct pinhole_frame *frame)
{
	struct pinhole_lease *lease = reader->lease;
	struct pinhole_image *displaced = NULL;
	struct pinhole_offer *offer;

	lockdep_assert_held(&reader->camera->lock);

	spin_lock(&reader->list_lock);
	offer = find_offer(lease, frame);
	if (offer) {
		displaced = offer->image;
		fill_offer(offer, reader, frame);
		list_move_tail(&offer->entry, &lease->waiting);
	}
	spin_unlock(&reader->list_lock);

	if (offer)
		wake_up(&reader->queue.done_wq);
	pinhole_image_put(displaced);
}

bool pinhole_lease_is_ready(struct pinhole_handle *handle)
{
	bool ready;

	spin_lock(&handle->list_lock);
	ready = !list_empty(&handle->lease->waiting);
	spin_unlock(&handle->list_lock);
	return ready;
}

static int release(struct pinhole_handle *handle, u64 mask)
{
	struct pinhole_lease *lease = handle->lease;

	if (mask & ~lease->held)
		return -EINVAL;
	if (!mask)
		return 0;

	/* First, so that a producer that gets its buffer back finds room for its next frame. */
	spin_lock(&handle->list_lock);
	lease->taken -= hweight64(mask);
	spin_unlock(&handle->list_lock);

	lease->held &= ~mask;
	for (; mask; mask &= mask - 1)
		pinhole_image_put(lease->slots[__ffs64(mask)].image);
	return 0;
}

/* Prefers a slot whose descriptors the reader has cached. Adds to @stale what it may drop. */
static unsigned int choose_slot(struct pinhole_lease *lease, u64 memory_id, u64 *stale)
{
	u64 mask;

	for (mask = lease->cached & ~lease->held; mask; mask &= mask - 1)
		if (lease->slots[__ffs64(mask)].memory_id == memory_id)
			return __ffs64(mask);
	if (~lease->cached)
		return __ffs64(~lease->cached);

	do {
		lease->next_victim = (lease->next_victim + 1) % PINHOLE_LEASE_SLOTS;
	} while (lease->held & BIT_ULL(lease->next_victim));
	*stale |= BIT_ULL(lease->next_victim);
	return lease->next_victim;
}

static void hold(struct pinhole_lease *lease, struct pinhole_offer *offer)
{
	struct pinhole_lease_frame *frame = &offer->frame;
	u64 memory_id = offer->image->planes[0]->id;

	if (offer->mode_serial != lease->mode_serial)
		frame->flags |= PINHOLE_FRAME_NEW_FORMAT;
	lease->mode_serial = offer->mode_serial;

	if (offer->generation != lease->generation)
		lease->retired = lease->cached;
	lease->generation = offer->generation;
	frame->stale = lease->retired & ~lease->held;
	lease->retired &= ~frame->stale;
	lease->cached &= ~frame->stale;

	frame->slot = choose_slot(lease, memory_id, &frame->stale);
	lease->slots[frame->slot].image = offer->image;
	lease->slots[frame->slot].memory_id = memory_id;
	lease->held |= BIT_ULL(frame->slot);
	lease->cached |= BIT_ULL(frame->slot);
	offer->image = NULL;
}

static int acquire(struct pinhole_handle *handle, struct pinhole_lease_frame __user *arg)
{
	struct pinhole_lease *lease = handle->lease;
	struct pinhole_lease_frame frame;
	struct pinhole_offer *offer;
	u64 done_with;
	int ret;

	if (copy_from_user(&done_with, &arg->release, sizeof(done_with)))
		return -EFAULT;
	ret = release(handle, done_with);
	if (ret)
		return ret;

	spin_lock(&handle->list_lock);
	offer = list_first_entry_or_null(&lease->waiting, struct pinhole_offer, entry);
	if (offer) {
		hold(lease, offer);
		frame = offer->frame;
		list_move(&offer->entry, &lease->unused);
	}
	spin_unlock(&handle->list_lock);
	if (!offer)
		return -EAGAIN;

	if (copy_to_user(arg, &frame, sizeof(frame))) {
		/* The reader learnt nothing, so it must be told again. */
		release(handle, BIT_ULL(frame.slot));
		lease->cached |= frame.stale;
		lease->retired |= frame.stale;
		if (frame.flags & PINHOLE_FRAME_NEW_FORMAT)
			lease->mode_serial = 0;
		return -EFAULT;
	}
	return 0;
}

static int release_slots(struct pinhole_handle *handle, const u64 __user *arg)
{
	u64 mask;

	if (copy_from_user(&mask, arg, sizeof(mask)))
		return -EFAULT;
	return release(handle, mask);
}

static int export_plane(struct pinhole_lease *lease, struct pinhole_lease_export __user *arg)
{
	struct pinhole_lease_export request;
	struct pinhole_image *image;
	struct dma_buf *dbuf;
	int fd;

	if (copy_from_user(&request, arg, sizeof(request)))
		return -EFAULT;
	if (request.slot >= PINHOLE_LEASE_SLOTS || !(lease->held & BIT_ULL(request.slot)) ||
	    memchr_inv(request.reserved, 0, sizeof(request.reserved)))
		return -EINVAL;
	image = lease->slots[array_index_nospec(request.slot, PINHOLE_LEASE_SLOTS)].image;
	if (request.plane >= image->num_planes)
		return -EINVAL;

	/* A dma-buf of its own, so that one reader's fences cannot stall another. */
	dbuf = pinhole_export_lease(image->planes[array_index_nospec(request.plane,
								     PINHOLE_MAX_PLANES)]);
	if (IS_ERR(dbuf))
		return PTR_ERR(dbuf);

	fd = get_unused_fd_flags(O_CLOEXEC);
	if (fd >= 0 && put_user(fd, &arg->fd)) {
		put_unused_fd(fd);
		fd = -EFAULT;
	}
	if (fd < 0) {
		dma_buf_put(dbuf);
		return fd;
	}
	fd_install(fd, dbuf->file);
	return 0;
}

static int subscribe(struct pinhole_handle *handle,
		     const struct pinhole_lease_subscription __user *arg)
{
	struct pinhole_camera *camera = handle->camera;
	struct pinhole_lease_subscription terms;
	struct pinhole_lease *lease;
	unsigned int i;

	if (copy_from_user(&terms, arg, sizeof(terms)))
		return -EFAULT;
	if (!terms.hold_limit || terms.hold_limit > PINHOLE_LEASE_MAX_HOLD ||
	    terms.flags & ~PINHOLE_SUBSCRIBE_NEWEST_ONLY ||
	    memchr_inv(terms.reserved, 0, sizeof(terms.reserved)))
		return -EINVAL;
	if (handle->lease || handle->admitted)
		return -EBUSY;

	lease = kzalloc(struct_size(lease, offers, terms.hold_limit), GFP_KERNEL_ACCOUNT);
	if (!lease)
		return -ENOMEM;
	lease->hold_limit = terms.hold_limit;
	lease->newest_only = terms.flags & PINHOLE_SUBSCRIBE_NEWEST_ONLY;
	INIT_LIST_HEAD(&lease->waiting);
	INIT_LIST_HEAD(&lease->unused);
	for (i = 0; i < terms.hold_limit; i++)
		list_add(&lease->offers[i].entry, &lease->unused);

	mutex_lock(&camera->lock);
	if (pinhole_camera_is_full(camera)) {
		mutex_unlock(&camera->lock);
		kfree(lease);
		return -EBUSY;
	}
	WRITE_ONCE(handle->lease, lease);
	handle->stream.passthrough = camera->passthrough;
	camera->lease_count++;
	camera->total_hold += lease->hold_limit;
	pinhole_camera_add_reader(handle, &camera->lease_readers);
	mutex_unlock(&camera->lock);
	return 0;
}

static void stop(struct pinhole_handle *handle)
{
	struct pinhole_camera *camera = handle->camera;
	struct pinhole_lease *lease = handle->lease;
	struct pinhole_offer *offer;
	LIST_HEAD(waiting);

	if (lease->stopped)
		return;
	lease->stopped = true;

	mutex_lock(&camera->lock);
	spin_lock(&handle->list_lock);
	list_splice_init(&lease->waiting, &waiting);
	spin_unlock(&handle->list_lock);
	list_for_each_entry(offer, &waiting, entry)
		pinhole_image_put(offer->image);
	camera->lease_count--;
	pinhole_camera_remove_reader(handle);
	mutex_unlock(&camera->lock);
}

void pinhole_lease_unsubscribe(struct pinhole_handle *handle)
{
	struct pinhole_camera *camera = handle->camera;
	struct pinhole_lease *lease = handle->lease;

	lockdep_assert_held(&handle->lock);
	release(handle, lease->held);
	stop(handle);

	mutex_lock(&camera->lock);
	WRITE_ONCE(handle->lease, NULL);
	camera->total_hold -= lease->hold_limit;
	pinhole_pool_trim(camera, camera->reader_count ? camera->total_hold + SPARE_IMAGES : 0);
	mutex_unlock(&camera->lock);

	kfree(lease);
	wake_up(&handle->queue.done_wq);
}

static long dispatch(struct pinhole_handle *handle, unsigned int cmd, void __user *arg)
{
	switch (cmd) {
	case PINHOLE_IOC_LEASE_SUBSCRIBE:
		return subscribe(handle, arg);
	case PINHOLE_IOC_LEASE_UNSUBSCRIBE:
		if (!handle->lease)
			return -EINVAL;
		pinhole_lease_unsubscribe(handle);
		return 0;
	case PINHOLE_IOC_LEASE_STOP:
		if (!handle->lease)
			return -EINVAL;
		stop(handle);
		return 0;
	case PINHOLE_IOC_LEASE_ACQUIRE:
		return handle->lease ? acquire(handle, arg) : -EINVAL;
	case PINHOLE_IOC_LEASE_RELEASE:
		return handle->lease ? release_slots(handle, arg) : -EINVAL;
	case PINHOLE_IOC_LEASE_EXPORT:
		return handle->lease ? export_plane(handle->lease, arg) : -EINVAL;
	default:
		return -ENOTTY;
	}
}

long pinhole_lease_ioctl(struct pinhole_handle *handle, unsigned int cmd, void __user *arg)
{
	long ret;

	if (mutex_lock_interruptible(&handle->lock))
		return -ERESTARTSYS;
	ret = dispatch(handle, cmd, arg);
	mutex_unlock(&handle->lock);
	return ret;
}
