// SPDX-License-Identifier: GPL-2.0

#include <linux/bitops.h>
#include <linux/jiffies.h>
#include <linux/nospec.h>
#include <linux/slab.h>
#include <linux/wait.h>

#include "budget.h"
#include "camera.h"
#include "dmabuf.h"
#include "lease.h"
#include "pool.h"
#include "stream.h"
#include "viewer.h"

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
 * @camera: outlives it
 * @wait: woken when a frame waits; outlives it too
 * @budget: the reader's share; likewise
 * @viewer: a reference
 * @hold_limit: constant
 * @newest_only: constant
 * @entry: in the camera's list until it is stopped; under the camera's lock
 * @stream: likewise under that
 * @was_asked: to pay for the frame that is being delivered; likewise
 * @ask_again: in jiffies, after it could not, or else 0; likewise
 * @list_lock: guards the next four
 * @waiting: offers, oldest first
 * @unused: the other offers
 * @taken: frames that wait or are held
 * @affordable: with so many taken it gets no more copies; @hold_limit, unless it could not pay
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
	struct pinhole_camera *camera;
	wait_queue_head_t *wait;
	struct pinhole_budget *budget;
	struct pinhole_viewer *viewer;
	u32 hold_limit;
	bool newest_only;

	struct list_head entry;
	struct pinhole_stream stream;
	bool was_asked;
	unsigned long ask_again;

	spinlock_t list_lock; /* see above */
	struct list_head waiting;
	struct list_head unused;
	u32 taken;
	u32 affordable;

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

/**
 * struct pinhole_leases - a camera's subscriptions; under its lock
 * @active: those that are not stopped
 * @count: the length of @active
 * @total_hold: the sum of the hold limits of all, stopped or not
 */
struct pinhole_leases {
	struct list_head active;
	unsigned int count;
	unsigned int total_hold;
};

static_assert(BITS_PER_TYPE(u64) == PINHOLE_LEASE_SLOTS);
static_assert(PINHOLE_LEASE_MAX_HOLD < PINHOLE_LEASE_SLOTS);
static_assert(sizeof(struct pinhole_lease_frame) == 320);

struct pinhole_leases *pinhole_leases_create(void)
{
	struct pinhole_leases *leases = kzalloc(sizeof(*leases), GFP_KERNEL);

	if (leases)
		INIT_LIST_HEAD(&leases->active);
	return leases;
}

void pinhole_leases_free(struct pinhole_leases *leases)
{
	kfree(leases);
}

unsigned int pinhole_leases_count(struct pinhole_camera *camera)
{
	return camera->leases->count;
}

bool pinhole_leases_have_newcomer(struct pinhole_camera *camera)
{
	struct pinhole_lease *lease;

	list_for_each_entry(lease, &camera->leases->active, entry)
		if (lease->stream.is_new)
			return true;
	return false;
}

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

static void fill_offer(struct pinhole_offer *offer, struct pinhole_lease *lease,
		       const struct pinhole_frame *frame)
{
	struct pinhole_image *image = frame->image;
	struct pinhole_camera *camera = lease->camera;
	struct pinhole_lease_frame *out = &offer->frame;
	unsigned int i;

	kref_get(&image->ref);
	offer->image = image;
	offer->generation = camera->generation;
	offer->mode_serial = camera->mode_serial;

	out->timestamp_ns = lease->stream.timestamp;
	out->flags = frame->flags | (image->is_loan ? PINHOLE_FRAME_LENT : 0);
	out->buffer_flags = buffer_flags(&lease->stream, frame);
	out->sequence = lease->stream.sequence;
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

static bool has_room(struct pinhole_lease *lease, bool for_loan)
{
	if (!lease->taken)
		lease->affordable = lease->hold_limit;
	return lease->taken < (for_loan ? lease->hold_limit : lease->affordable);
}

/* The offer that @frame is to use: an unused one, one that it displaces, or none. */
static struct pinhole_offer *find_offer(struct pinhole_lease *lease,
					const struct pinhole_frame *frame)
{
	struct pinhole_offer *offer;

	if (lease->newest_only && !list_empty(&lease->waiting))
		return list_first_entry(&lease->waiting, struct pinhole_offer, entry);

	if (has_room(lease, frame->image->is_loan)) {
		lease->taken++;
		return list_first_entry(&lease->unused, struct pinhole_offer, entry);
	}

	if (!(frame->flags & FILLER_FLAGS))
		list_for_each_entry(offer, &lease->waiting, entry)
			if (offer->frame.flags & FILLER_FLAGS)
				return offer;
	return NULL;
}

static void add_offer(struct pinhole_lease *lease, const struct pinhole_frame *frame)
{
	struct pinhole_image *displaced = NULL;
	struct pinhole_offer *offer;

	spin_lock(&lease->list_lock);
	offer = find_offer(lease, frame);
	if (offer) {
		displaced = offer->image;
		fill_offer(offer, lease, frame);
		list_move_tail(&offer->entry, &lease->waiting);
	}
	spin_unlock(&lease->list_lock);

	if (offer)
		wake_up(lease->wait);
	pinhole_image_put(displaced);
}

/* Adds an image to @pool at the cost of @lease. If it cannot pay, it gets no more than it has. */
static bool pay(struct pinhole_lease *lease, struct pinhole_pool *pool)
{
	const struct v4l2_pix_format_mplane *pix = &lease->camera->mode.pix;
	struct mem_cgroup *own = pinhole_budget_enter(lease->budget);
	bool has_paid;

	pinhole_budget_assure(lease->budget, pinhole_image_size(pix));
	has_paid = !pinhole_budget_is_resting(lease->budget) &&
		   pinhole_pool_grow(pool, pix, lease->budget);
	pinhole_budget_leave(own);

	lease->ask_again = has_paid ? 0 : (jiffies + HZ) | 1;
	spin_lock(&lease->list_lock);
	lease->affordable = has_paid ? lease->hold_limit : lease->taken;
	spin_unlock(&lease->list_lock);
	return has_paid;
}

/* Numbers and stamps @frame for the readers that are to get it. */
void pinhole_leases_offer(struct pinhole_camera *camera, const struct pinhole_frame *frame)
{
	struct pinhole_lease *lease;

	list_for_each_entry(lease, &camera->leases->active, entry) {
		pinhole_stream_offer(&lease->stream, frame, lease->stream.is_new, true);
		/* It may keep what it has until another frame comes. */
		if (lease->ask_again && time_after(jiffies, lease->ask_again))
			pay(lease, camera->pool);
	}
}

/* How many frames @lease has, or -1 if it would take no more. */
static int count_if_wanting(struct pinhole_lease *lease)
{
	int taken;

	spin_lock(&lease->list_lock);
	taken = has_room(lease, false) || !list_empty(&lease->waiting) ? lease->taken : -1;
	spin_unlock(&lease->list_lock);
	return lease->stream.is_offered && !lease->was_asked ? taken : -1;
}

static struct pinhole_lease *find_payer(struct pinhole_camera *camera)
{
	struct pinhole_lease *lease, *payer = NULL;
	int most = -1;

	list_for_each_entry(lease, &camera->leases->active, entry) {
		int taken = count_if_wanting(lease);

		if (taken > most) {
			most = taken;
			payer = lease;
		}
	}
	return payer;
}

/* Adds an image to @pool at the cost of the reader that keeps the most, of those who can pay. */
bool pinhole_leases_grow_pool(struct pinhole_camera *camera, struct pinhole_pool *pool)
{
	struct pinhole_lease *lease;

	list_for_each_entry(lease, &camera->leases->active, entry)
		lease->was_asked = false;
	while ((lease = find_payer(camera))) {
		if (pay(lease, pool))
			return true;
		lease->was_asked = true;
	}
	return false;
}

/* The share of the one that is the likeliest to get memory, or NULL if there is none. */
struct pinhole_budget *pinhole_leases_best_payer(struct pinhole_camera *camera)
{
	struct pinhole_budget *payer = NULL;
	struct pinhole_lease *lease;

	list_for_each_entry(lease, &camera->leases->active, entry)
		payer = pinhole_budget_better_payer(payer, lease->budget);
	return payer;
}

bool pinhole_leases_are_all_of(struct pinhole_camera *camera, kuid_t user)
{
	struct pinhole_lease *lease;

	list_for_each_entry(lease, &camera->leases->active, entry)
		if (!uid_eq(lease->stream.user, user))
			return false;
	return true;
}

/* Gives @frame, which has an image, to each reader that is offered it and has room. */
void pinhole_leases_deliver(struct pinhole_camera *camera, const struct pinhole_frame *frame)
{
	struct pinhole_lease *lease;
	unsigned int i;

	lockdep_assert_held(&camera->lock);
	for (i = 0; i < frame->image->num_planes; i++)
		pinhole_sync_for_devices(frame->image->planes[i]);
	list_for_each_entry(lease, &camera->leases->active, entry)
		if (lease->stream.is_offered)
			add_offer(lease, frame);
}

bool pinhole_lease_is_ready(struct pinhole_lease *lease)
{
	bool ready;

	spin_lock(&lease->list_lock);
	ready = !list_empty(&lease->waiting);
	spin_unlock(&lease->list_lock);
	return ready;
}

int pinhole_lease_release(struct pinhole_lease *lease, u64 mask)
{
	if (mask & ~lease->held)
		return -EINVAL;
	if (!mask)
		return 0;

	/* First, so that a producer that gets its buffer back finds room for its next frame. */
	spin_lock(&lease->list_lock);
	lease->taken -= hweight64(mask);
	spin_unlock(&lease->list_lock);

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

/* Moves the oldest frame that waits into a slot. Returns whether there was one. */
bool pinhole_lease_acquire(struct pinhole_lease *lease, struct pinhole_lease_frame *frame)
{
	struct pinhole_offer *offer;

	spin_lock(&lease->list_lock);
	offer = list_first_entry_or_null(&lease->waiting, struct pinhole_offer, entry);
	if (offer) {
		hold(lease, offer);
		*frame = offer->frame;
		list_move(&offer->entry, &lease->unused);
	}
	spin_unlock(&lease->list_lock);
	return offer;
}

/* The reader learnt nothing of the @frame that it acquired, so it must be told again. */
void pinhole_lease_undo_acquire(struct pinhole_lease *lease,
				const struct pinhole_lease_frame *frame)
{
	pinhole_lease_release(lease, BIT_ULL(frame->slot));
	lease->cached |= frame->stale;
	lease->retired |= frame->stale;
	if (frame->flags & PINHOLE_FRAME_NEW_FORMAT)
		lease->mode_serial = 0;
}

struct dma_buf *pinhole_lease_export_plane(struct pinhole_lease *lease, u32 slot, u32 plane)
{
	struct pinhole_image *image;

	if (slot >= PINHOLE_LEASE_SLOTS || !(lease->held & BIT_ULL(slot)))
		return ERR_PTR(-EINVAL);
	image = lease->slots[array_index_nospec(slot, PINHOLE_LEASE_SLOTS)].image;
	if (plane >= image->num_planes)
		return ERR_PTR(-EINVAL);

	/* A dma-buf of its own, so that one reader's fences cannot stall another. */
	return pinhole_export_lease(image->planes[array_index_nospec(plane, PINHOLE_MAX_PLANES)],
				    lease->viewer);
}

/* @terms are valid. */
struct pinhole_lease *pinhole_lease_create(struct pinhole_camera *camera,
					   const struct pinhole_lease_subscription *terms,
					   wait_queue_head_t *wait, struct pinhole_budget *budget)
{
	struct pinhole_lease *lease;
	unsigned int i;

	lease = kzalloc(struct_size(lease, offers, terms->hold_limit), GFP_KERNEL_ACCOUNT);
	if (!lease)
		return NULL;
	lease->viewer = pinhole_viewer_create();
	if (!lease->viewer) {
		kfree(lease);
		return NULL;
	}
	lease->camera = camera;
	lease->budget = budget;
	lease->wait = wait;
	lease->hold_limit = terms->hold_limit;
	lease->newest_only = terms->flags & PINHOLE_SUBSCRIBE_NEWEST_ONLY;
	spin_lock_init(&lease->list_lock);
	INIT_LIST_HEAD(&lease->waiting);
	INIT_LIST_HEAD(&lease->unused);
	for (i = 0; i < terms->hold_limit; i++)
		list_add(&lease->offers[i].entry, &lease->unused);
	return lease;
}

void pinhole_lease_start(struct pinhole_lease *lease)
{
	struct pinhole_camera *camera = lease->camera;

	lockdep_assert_held(&camera->lock);
	pinhole_stream_restart(&lease->stream, camera->passthrough,
			       pinhole_budget_user(lease->budget));
	list_add_tail(&lease->entry, &camera->leases->active);
	camera->leases->count++;
	camera->leases->total_hold += lease->hold_limit;
}

bool pinhole_lease_is_stopped(struct pinhole_lease *lease)
{
	return lease->stopped;
}

/* Drops the frames that wait, and takes no more. Those that are held stay. */
void pinhole_lease_stop(struct pinhole_lease *lease)
{
	struct pinhole_offer *offer;
	LIST_HEAD(waiting);

	lockdep_assert_held(&lease->camera->lock);
	lease->stopped = true;
	spin_lock(&lease->list_lock);
	list_splice_init(&lease->waiting, &waiting);
	spin_unlock(&lease->list_lock);
	list_for_each_entry(offer, &waiting, entry)
		pinhole_image_put(offer->image);
	list_del(&lease->entry);
	lease->camera->leases->count--;
	pinhole_viewers_add(&lease->camera->viewers, lease->viewer);
}

void pinhole_lease_release_all(struct pinhole_lease *lease)
{
	pinhole_lease_release(lease, lease->held);
}

/* Shrinks the pool by the share of @lease, which is stopped and holds nothing. */
void pinhole_lease_end(struct pinhole_lease *lease)
{
	struct pinhole_camera *camera = lease->camera;
	unsigned int keep;

	lockdep_assert_held(&camera->lock);
	camera->leases->total_hold -= lease->hold_limit;
	keep = camera->reader_count ? camera->leases->total_hold + SPARE_IMAGES : 0;
	if (pinhole_pool_trim(camera->pool, keep))
		camera->generation++;
}

/* For a lease that has ended, or was never started. */
void pinhole_lease_free(struct pinhole_lease *lease)
{
	pinhole_viewer_put(lease->viewer);
	kfree(lease);
}
