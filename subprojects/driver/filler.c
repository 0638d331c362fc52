// SPDX-License-Identifier: GPL-2.0

#include <linux/ktime.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/workqueue.h>

#include "budget.h"
#include "camera.h"
#include "compat.h"
#include "copy.h"
#include "deliver.h"
#include "filler.h"
#include "frame.h"
#include "lease.h"
#include "loan.h"
#include "pool.h"

/* A producer that has given nothing for this long is silent, however slow its rate. */
#define MAX_SILENCE	(100 * NSEC_PER_MSEC)

/**
 * struct pinhole_filler - what is served when no frame comes
 * @camera: owns it
 * @work: serves it
 * @sustain: PINHOLE_CID_SUSTAIN_FRAMERATE
 * @timeout_ms: PINHOLE_CID_TIMEOUT
 * @last: the frame to repeat, if it has an image, to which it holds a reference
 * @last_producer: the handle that gave it, or NULL once that is closed; only compared
 * @latest: the last that write() gave, like @last. Its image is never leased.
 * @placeholder: from PINHOLE_IOC_SET_PLACEHOLDER, likewise
 * @black: made when first needed, likewise
 * @silent_since: when the producer last started or gave a frame
 * @paced_from: the time that the next filler is counted from
 * @filling: the latest frame was a filler
 */
struct pinhole_filler {
	struct pinhole_camera *camera;
	struct delayed_work work;
	bool sustain;
	u32 timeout_ms;
	struct pinhole_frame last;
	const void *last_producer;
	struct pinhole_frame latest;
	struct pinhole_frame placeholder;
	struct pinhole_frame black;
	u64 silent_since;
	u64 paced_from;
	bool filling;
};

static u64 buffer_period(struct pinhole_camera *camera)
{
	return pinhole_buffer_period(&camera->mode, camera->interval);
}

static u64 placeholder_period(struct pinhole_camera *camera)
{
	return pinhole_placeholder_period(&camera->mode, camera->interval);
}

/* The producer gets half a period of grace before a filler takes its frame's place. */
static u64 next_turn(const struct pinhole_filler *filler, u64 period)
{
	return filler->paced_from + period + (filler->filling ? 0 : period / 2);
}

static u64 timeout_time(const struct pinhole_filler *filler)
{
	if (!filler->timeout_ms)
		return PINHOLE_NEVER;
	return filler->silent_since + (u64)filler->timeout_ms * NSEC_PER_MSEC;
}

static u64 repeat_due(struct pinhole_camera *camera)
{
	struct pinhole_filler *filler = camera->filler;

	return filler->last.image ? next_turn(filler, buffer_period(camera)) : PINHOLE_NEVER;
}

static u64 placeholder_due(struct pinhole_camera *camera)
{
	struct pinhole_filler *filler = camera->filler;
	u64 turn = next_turn(filler, placeholder_period(camera));

	if (pinhole_is_compressed(camera->mode.format) && !filler->placeholder.image)
		return PINHOLE_NEVER;
	if (camera->producing || filler->last.image)
		return max(turn, timeout_time(filler));
	return turn;
}

static bool has_waiting_newcomer(struct pinhole_camera *camera)
{
	return pinhole_leases_have_newcomer(camera) || pinhole_copy_has_newcomer(camera);
}

/* While frames come on time, a new reader waits for the next like any other. */
static u64 latest_due(struct pinhole_camera *camera)
{
	struct pinhole_filler *filler = camera->filler;

	if (!filler->latest.image || !has_waiting_newcomer(camera))
		return PINHOLE_NEVER;
	return filler->silent_since + min_t(u64, buffer_period(camera) * 3 / 2, MAX_SILENCE);
}

/* Call after anything that can bring the next filler forward. */
void pinhole_filler_schedule(struct pinhole_camera *camera)
{
	u64 due, now;

	lockdep_assert_held(&camera->lock);
	if (!camera->reader_count || camera->removed)
		return;
	due = min(repeat_due(camera), placeholder_due(camera));
	due = min3(due, latest_due(camera), pinhole_copy_stranded_due(camera));
	if (due == PINHOLE_NEVER)
		return;

	now = ktime_get_ns();
	mod_delayed_work(system_dfl_wq, &camera->filler->work,
			 due > now ? nsecs_to_jiffies(due - now) + 1 : 0);
}

static void forget_if_timed_out(struct pinhole_filler *filler, u64 now)
{
	if (now < timeout_time(filler))
		return;
	pinhole_frame_drop(&filler->last);
	pinhole_frame_drop(&filler->latest);
}

/* A producer has started or stopped. */
void pinhole_filler_producer_changed(struct pinhole_camera *camera)
{
	struct pinhole_filler *filler = camera->filler;
	u64 now = ktime_get_ns();

	forget_if_timed_out(filler, now);
	pinhole_frame_drop(&filler->latest);
	if (camera->producing)
		filler->silent_since = now;
	if (!filler->last.image) {
		filler->paced_from = now;
		filler->filling = false;
	}
	pinhole_filler_schedule(camera);
}

static bool can_be_repeated(struct pinhole_camera *camera, const struct pinhole_frame *frame)
{
	return camera->mode.format->encoding != PINHOLE_INTER_CODED &&
	       !(frame->buffer_flags & V4L2_BUF_FLAG_ERROR);
}

/* From now on, the frame that @producer left to repeat is only for its own user. */
void pinhole_filler_producer_left(struct pinhole_camera *camera, const void *producer)
{
	if (camera->filler->last_producer == producer)
		camera->filler->last_producer = NULL;
}

/* The next frame may be put where the latest is, if that is in a reader's buffer. */
void pinhole_filler_return_borrowed(struct pinhole_camera *camera)
{
	struct pinhole_frame *latest = &camera->filler->latest;

	if (latest->image && latest->image->is_borrowed)
		pinhole_frame_drop(latest);
}

/*
 * Keeps a written @frame, which is in @image, for later readers if it can. Takes the reference,
 * and returns one to the image that is now spare, or NULL.
 */
struct pinhole_image *pinhole_filler_keep_written(struct pinhole_camera *camera,
						  const struct pinhole_frame *frame,
						  struct pinhole_image *image)
{
	struct pinhole_frame *latest = &camera->filler->latest;

	pinhole_filler_return_borrowed(camera);
	if (can_be_repeated(camera, frame)) {
		swap(latest->image, image);
		memcpy(latest->data, frame->data, sizeof(frame->data));
		memcpy(latest->size, frame->size, sizeof(frame->size));
		latest->field = frame->field;
		latest->user = frame->user;
	}
	return image;
}

/* Gives up the image of that frame, or NULL, to a writer that has no other memory. */
struct pinhole_image *pinhole_filler_take_written(struct pinhole_camera *camera)
{
	struct pinhole_image *image = NULL;

	pinhole_filler_return_borrowed(camera);
	swap(camera->filler->latest.image, image);
	return image;
}

static bool keep_to_repeat(struct pinhole_camera *camera, const struct pinhole_frame *frame)
{
	pinhole_frame_drop(&camera->filler->last);
	if (!pinhole_pool_has_free(camera->pool) && !pinhole_leases_grow_pool(camera, camera->pool))
		pinhole_pool_grow(camera->pool, &camera->mode.pix, camera->capture.budget);
	return pinhole_pool_copy(camera->pool, &camera->filler->last, frame);
}

/*
 * Notes a @frame of @producer, whose user it names. Returns its copy if that is now the one
 * to repeat, else NULL.
 */
const struct pinhole_frame *pinhole_filler_note_frame(struct pinhole_camera *camera,
						      const struct pinhole_frame *frame,
						      const void *producer)
{
	struct pinhole_filler *filler = camera->filler;
	bool kept = false;

	if (filler->sustain && can_be_repeated(camera, frame)) {
		kept = keep_to_repeat(camera, frame);
		filler->last_producer = producer;
	}

	filler->silent_since = ktime_get_ns();
	filler->paced_from = filler->silent_since;
	filler->filling = false;
	pinhole_filler_schedule(camera);
	return kept ? &filler->last : NULL;
}

/* Makes @frame a whole frame of zeroes. */
static bool alloc_frame(struct pinhole_budget *budget, const struct v4l2_pix_format_mplane *pix,
			struct pinhole_frame *frame)
{
	unsigned int i;

	*frame = (struct pinhole_frame) {
		.image = pinhole_image_alloc(budget, pix),
		.field = pix->field,
	};
	if (!frame->image)
		return false;
	for (i = 0; i < pix->num_planes; i++) {
		frame->data[i] = frame->image->planes[i]->vaddr;
		frame->size[i] = pix->plane_fmt[i].sizeimage;
	}
	return true;
}

/* Fillers are made for the readers, so one of them pays. */
static struct pinhole_budget *find_payer(struct pinhole_camera *camera)
{
	return pinhole_budget_better_payer(pinhole_copy_best_payer(camera),
					   pinhole_leases_best_payer(camera));
}

static const struct pinhole_frame *get_placeholder(struct pinhole_camera *camera)
{
	struct pinhole_filler *filler = camera->filler;
	u8 *planes[PINHOLE_MAX_PLANES];

	if (filler->placeholder.image)
		return &filler->placeholder;
	if (pinhole_is_compressed(camera->mode.format))
		return NULL;

	if (!filler->black.image) {
		if (pinhole_budget_is_resting(find_payer(camera)) ||
		    !alloc_frame(camera->capture.budget, &camera->mode.pix, &filler->black))
			return NULL;
		pinhole_image_planes(filler->black.image, planes);
		pinhole_mode_paint_black(&camera->mode, planes);
	}
	return &filler->black;
}

static void serve(struct pinhole_camera *camera, struct pinhole_frame frame, u32 kind, u64 now)
{
	frame.flags = kind;
	frame.timestamp = now;
	frame.producer_timestamp = now;
	frame.buffer_flags &= PINHOLE_FRAME_TYPES;
	memset(&frame.timecode, 0, sizeof(frame.timecode));
	if (camera->mode.pix.field == V4L2_FIELD_ALTERNATE)
		frame.field = camera->lone_field == V4L2_FIELD_TOP ? V4L2_FIELD_BOTTOM :
								     V4L2_FIELD_TOP;
	if (frame.image && frame.image == camera->filler->placeholder.image &&
	    pinhole_leases_count(camera) && !pinhole_loans_charge(camera->loans, frame.image))
		frame.image = NULL;
	pinhole_deliver(camera, &frame);
}

/* Serves the placeholder to those whom @audience names. */
static void serve_placeholder(struct pinhole_camera *camera, const struct pinhole_frame *audience,
			      u64 now)
{
	const struct pinhole_frame *placeholder = get_placeholder(camera);
	struct pinhole_frame frame;

	if (!placeholder)
		return;
	frame = *placeholder;
	frame.recipients = audience->recipients;
	frame.user = audience->user;
	frame.for_newcomers = audience->for_newcomers;
	serve(camera, frame, PINHOLE_FRAME_PLACEHOLDER, now);
}

/* If @is_private, readers of other users than the @frame's get the placeholder in its place. */
static void serve_again(struct pinhole_camera *camera, struct pinhole_frame frame, bool is_private,
			u64 now)
{
	u32 lone_field = camera->lone_field;

	if (is_private && !(pinhole_copy_is_all_for(camera, frame.user) &&
			    pinhole_leases_are_all_of(camera, frame.user))) {
		frame.recipients = PINHOLE_FOR_OTHER_USERS;
		serve_placeholder(camera, &frame, now);
		/* The two are the same turn. */
		camera->lone_field = lone_field;
	}
	frame.recipients = is_private ? PINHOLE_FOR_USER : PINHOLE_FOR_ALL;
	serve(camera, frame, PINHOLE_FRAME_REPEATED, now);
}

static void serve_latest(struct pinhole_camera *camera, u64 now)
{
	struct pinhole_frame frame = camera->filler->latest;

	/* write() is going to fill this memory again, so lease readers get a copy. */
	frame.image = NULL;
	frame.for_newcomers = true;
	/* A reader can draw in its buffer, so that is no source for another user's frames. */
	serve_again(camera, frame, camera->filler->latest.image->is_borrowed, now);
}

static void fill_if_due(struct pinhole_camera *camera)
{
	struct pinhole_filler *filler = camera->filler;
	u64 now = ktime_get_ns();
	u64 due, period;

	forget_if_timed_out(filler, now);
	pinhole_copy_serve_stranded(camera, now);
	if (now >= latest_due(camera))
		serve_latest(camera, now);

	due = min(repeat_due(camera), placeholder_due(camera));
	if (now < due)
		return;

	if (filler->last.image) {
		period = buffer_period(camera);
		serve_again(camera, filler->last, !filler->last_producer, now);
	} else {
		period = placeholder_period(camera);
		serve_placeholder(camera, &(struct pinhole_frame) {}, now);
	}
	/* Counting from when it was due keeps the rate; a missed turn is not made up for. */
	filler->paced_from = now - due < period ? due : now;
	filler->filling = true;
}

static void filler_work(struct work_struct *work)
{
	struct pinhole_camera *camera =
		container_of(to_delayed_work(work), struct pinhole_filler, work)->camera;

	rt_mutex_lock(&camera->lock);
	if (camera->reader_count && !camera->removed) {
		u64 rest = pinhole_budget_rests_until(camera->capture.budget);
		struct pinhole_budget *payer = find_payer(camera);
		struct mem_cgroup *own = pinhole_budget_enter(payer);

		fill_if_due(camera);
		pinhole_budget_leave(own);
		/* If its cgroup could not pay for what all readers need, another's is next. */
		if (rest != pinhole_budget_rests_until(camera->capture.budget))
			pinhole_budget_note_refusal(payer);
		pinhole_filler_schedule(camera);
	}
	rt_mutex_unlock(&camera->lock);
}

struct pinhole_filler *pinhole_filler_create(struct pinhole_camera *camera)
{
	struct pinhole_filler *filler = kzalloc(sizeof(*filler), GFP_KERNEL);

	if (!filler)
		return NULL;
	filler->camera = camera;
	INIT_DELAYED_WORK(&filler->work, filler_work);
	return filler;
}

/* For a camera that is marked as removed, so that nothing schedules it again. */
void pinhole_filler_cancel(struct pinhole_filler *filler)
{
	cancel_delayed_work_sync(&filler->work);
}

void pinhole_filler_free(struct pinhole_filler *filler)
{
	if (!filler)
		return;
	pinhole_frame_drop(&filler->black);
	pinhole_frame_drop(&filler->last);
	pinhole_frame_drop(&filler->placeholder);
	kfree(filler);
}

void pinhole_filler_set_sustain(struct pinhole_camera *camera, bool sustain)
{
	camera->filler->sustain = sustain;
	if (!sustain)
		pinhole_frame_drop(&camera->filler->last);
}

void pinhole_filler_set_timeout(struct pinhole_camera *camera, u32 timeout_ms)
{
	camera->filler->timeout_ms = timeout_ms;
}

bool pinhole_filler_has_repeat(struct pinhole_camera *camera)
{
	return camera->filler->last.image;
}

bool pinhole_filler_sustains(struct pinhole_camera *camera)
{
	return camera->filler->sustain;
}

void pinhole_filler_drop_black(struct pinhole_camera *camera)
{
	pinhole_frame_drop(&camera->filler->black);
}

/* Drops the frames that will not suit the camera once it has changed to @mode. */
void pinhole_filler_leave_mode(struct pinhole_camera *camera, const struct pinhole_mode *mode)
{
	pinhole_frame_drop(&camera->filler->last);
	if (!pinhole_same_layout(&mode->pix, &camera->mode.pix))
		pinhole_frame_drop(&camera->filler->placeholder);
}

static int read_placeholder(struct pinhole_camera *camera, const struct pinhole_mode *mode,
			    const void __user *data, u32 size, struct pinhole_frame *frame)
{
	bool compressed = pinhole_is_compressed(mode->format);
	u32 whole = 0;
	unsigned int i;

	for (i = 0; i < mode->pix.num_planes; i++)
		whole += mode->pix.plane_fmt[i].sizeimage;
	if (mode->format->encoding == PINHOLE_INTER_CODED || size > whole ||
	    (size < whole && !compressed))
		return -EINVAL;

	if (!alloc_frame(camera->output.budget, &mode->pix, frame))
		return -ENOMEM;
	if (compressed)
		frame->size[0] = size;
	for (i = 0; i < mode->pix.num_planes; i++) {
		if (copy_from_user(frame->image->planes[i]->vaddr, data, frame->size[i]))
			return -EFAULT;
		data += frame->size[i];
	}
	return 0;
}

/* Exchanges the placeholder with @frame, unless the camera has left @mode meanwhile. */
static int install_placeholder(struct pinhole_camera *camera, const struct pinhole_mode *mode,
			       struct pinhole_frame *frame)
{
	int ret = -EINVAL;

	rt_mutex_lock(&camera->lock);
	if (pinhole_same_layout(&mode->pix, &camera->mode.pix)) {
		swap(camera->filler->placeholder, *frame);
		camera->generation++;
		pinhole_filler_schedule(camera);
		ret = 0;
	}
	rt_mutex_unlock(&camera->lock);
	return ret;
}

int pinhole_filler_set_placeholder(struct pinhole_camera *camera, const void __user *data, u32 size)
{
	struct pinhole_frame frame = {};
	struct pinhole_mode mode;
	int ret = 0;

	rt_mutex_lock(&camera->lock);
	mode = camera->mode;
	rt_mutex_unlock(&camera->lock);

	if (size)
		ret = read_placeholder(camera, &mode, data, size, &frame);
	ret = ret ?: install_placeholder(camera, &mode, &frame);
	pinhole_frame_drop(&frame);
	return ret;
}

/* Makes a copy of @frame, which has one plane, the placeholder if it can be one. */
void pinhole_filler_upload_placeholder(struct pinhole_camera *camera,
				       const struct pinhole_mode *mode,
				       const struct pinhole_frame *frame)
{
	struct pinhole_frame copy;

	if (mode->format->encoding == PINHOLE_INTER_CODED ||
	    frame->buffer_flags & V4L2_BUF_FLAG_ERROR ||
	    !alloc_frame(camera->output.budget, &mode->pix, &copy))
		return;
	copy.size[0] = frame->size[0];
	memcpy(copy.image->planes[0]->vaddr, frame->data[0], frame->size[0]);
	install_placeholder(camera, mode, &copy);
	pinhole_frame_drop(&copy);
}
