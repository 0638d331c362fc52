// SPDX-License-Identifier: GPL-2.0
/*
 * Which format a reader is told of, and so gets buffers for. It is the producer's,
 * unless the reader has buffers for another or asks for one that was listed before.
 */

#include <linux/pid.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "capture-format.h"
#include "common-ioctl.h"
#include "compat.h"
#include "file.h"
#include "fit.h"
#include "handle.h"

/* How many modes that were listed a camera remembers, and how many programs that saw them. */
#define LISTED_MODES	16
#define LISTERS		16

/**
 * struct pinhole_lister - a program that has listed the camera's formats
 * @process: a reference, or NULL. A program may close the node and keep the list.
 * @serial: the camera's format_serial when it was last shown the producer's mode
 */
struct pinhole_lister {
	struct pid *process;
	u64 serial;
};

/**
 * struct pinhole_listed - the modes that readers have seen in the camera's lists
 * @modes: the first that was listed, and the latest
 * @count: how many of them are in use
 * @newest: the index of the latest
 * @listers: the earliest of those that still run
 */
struct pinhole_listed {
	struct pinhole_mode modes[LISTED_MODES];
	unsigned int count;
	unsigned int newest;
	struct pinhole_lister listers[LISTERS];
};

/**
 * struct pinhole_capture_choice - what one reader was told; under the camera's lock
 * @chosen: the mode that it was last told of, if any
 * @chosen_serial: the camera's format_serial when it chose that
 * @follows_changes: it has subscribed to SOURCE_CHANGE
 */
struct pinhole_capture_choice {
	struct pinhole_mode chosen;
	u64 chosen_serial;
	bool follows_changes;
};

struct pinhole_listed *pinhole_listed_create(void)
{
	return kzalloc(sizeof(struct pinhole_listed), GFP_KERNEL);
}

void pinhole_listed_free(struct pinhole_listed *listed)
{
	unsigned int i;

	for (i = 0; listed && i < LISTERS; i++)
		put_pid(listed->listers[i].process);
	kfree(listed);
}

struct pinhole_capture_choice *pinhole_capture_choice_create(void)
{
	return kzalloc(sizeof(struct pinhole_capture_choice), GFP_KERNEL_ACCOUNT);
}

void pinhole_capture_choice_free(struct pinhole_capture_choice *choice)
{
	kfree(choice);
}

/* @reader has subscribed to SOURCE_CHANGE. */
void pinhole_capture_follow_changes(struct pinhole_handle *reader)
{
	rt_mutex_lock(&reader->camera->lock);
	reader->capture_choice->follows_changes = true;
	rt_mutex_unlock(&reader->camera->lock);
}

static bool has_size(const struct v4l2_pix_format_mplane *pix, u32 width, u32 height)
{
	return pix->width == width && pix->height == height;
}

static struct pinhole_lister *find_caller(struct pinhole_listed *listed)
{
	unsigned int i;

	for (i = 0; i < LISTERS; i++)
		if (listed->listers[i].process == task_tgid(current))
			return &listed->listers[i];
	return NULL;
}

static void add_caller(struct pinhole_listed *listed)
{
	struct pinhole_lister *lister;

	if (find_caller(listed))
		return;
	for (lister = listed->listers; lister < listed->listers + LISTERS; lister++) {
		if (lister->process && pid_has_task(lister->process, PIDTYPE_TGID))
			continue;
		put_pid(lister->process);
		lister->process = get_pid(task_tgid(current));
		return;
	}
}

static void note_caller_knows_mode(struct pinhole_camera *camera)
{
	struct pinhole_lister *lister = find_caller(camera->listed);

	if (lister)
		lister->serial = camera->format_serial;
}

/*
 * Placeholders are better than an error for a program that goes by an old list. Any other
 * may be trying one format after another, and would stop short of the one that has a picture.
 */
static bool goes_by_old_list(struct pinhole_handle *reader)
{
	struct pinhole_lister *lister = find_caller(reader->camera->listed);

	return lister && lister->serial != reader->camera->format_serial && !reader->mode.format;
}

/* PipeWire lists a camera once, and asks for what it saw then. So the first entry stays. */
static void note_listed(struct pinhole_camera *camera)
{
	const struct v4l2_pix_format_mplane *pix = &camera->mode.pix;
	struct pinhole_listed *listed = camera->listed;
	unsigned int i;

	add_caller(listed);
	note_caller_knows_mode(camera);
	for (i = 0; i < listed->count; i++)
		if (listed->modes[i].pix.pixelformat == pix->pixelformat &&
		    has_size(&listed->modes[i].pix, pix->width, pix->height))
			return;

	if (listed->count < LISTED_MODES)
		listed->newest = listed->count++;
	else
		listed->newest = listed->newest % (LISTED_MODES - 1) + 1;
	listed->modes[listed->newest] = camera->mode;
}

/* Also finds a size that was listed, in the pixel format of the present. */
static bool find_listed(struct pinhole_handle *reader, u32 fourcc, u32 width, u32 height,
			struct pinhole_mode *mode)
{
	struct pinhole_camera *camera = reader->camera;
	const struct pinhole_mode *present = &camera->mode;
	bool found = false;
	unsigned int i;

	if (fourcc == present->pix.pixelformat && has_size(&present->pix, width, height))
		return false;

	for (i = 0; i < camera->listed->count; i++) {
		const struct pinhole_mode *listed = &camera->listed->modes[i];

		if (!has_size(&listed->pix, width, height))
			continue;
		if (fourcc == listed->pix.pixelformat) {
			*mode = *listed;
			return pinhole_fit_is_possible(present, mode) || goes_by_old_list(reader);
		}
		found |= fourcc == present->pix.pixelformat;
	}
	if (found)
		pinhole_mode_resize(mode, present, width, height, &camera->options);
	return found && pinhole_fit_is_possible(present, mode);
}

/* A reader that follows SOURCE_CHANGE stops, reads the format, and may then keep its buffers. */
static bool keeps_its_mode(struct pinhole_handle *reader)
{
	return reader->admitted &&
	       (!reader->capture_choice->follows_changes || vb2_is_streaming(&reader->queue));
}

static const struct pinhole_mode *present_mode(struct pinhole_handle *reader)
{
	struct pinhole_capture_choice *choice = reader->capture_choice;
	struct pinhole_camera *camera = reader->camera;

	if (keeps_its_mode(reader))
		return &reader->mode;
	if (!choice->chosen.format || choice->chosen_serial != camera->format_serial)
		return &camera->mode;
	/* A mode that brings only placeholders ends with the buffers that were made for it. */
	if (reader->mode.format && !reader->admitted &&
	    !pinhole_fit_is_possible(&camera->mode, &choice->chosen))
		return &camera->mode;
	return &choice->chosen;
}

static int negotiate(struct file *file, struct v4l2_format *f, bool has_wish, bool binding)
{
	struct pinhole_handle *reader = pinhole_handle_for(file, f->type);
	struct pinhole_camera *camera = video_drvdata(file);
	const struct v4l2_pix_format *wish = &f->fmt.pix;
	struct pinhole_mode mode;

	if (!reader)
		return -EINVAL;

	/* Both forms of the format begin with these three fields. */
	rt_mutex_lock(&camera->lock);
	if (!has_wish || keeps_its_mode(reader))
		mode = *present_mode(reader);
	else if (!find_listed(reader, wish->pixelformat, wish->width, wish->height, &mode))
		mode = camera->mode;
	if (pinhole_same_layout(&mode.pix, &camera->mode.pix))
		note_caller_knows_mode(camera);
	if (binding) {
		reader->capture_choice->chosen = mode;
		/* Once it has no buffers, it is to find the producer's format again. */
		if (!keeps_its_mode(reader))
			reader->capture_choice->chosen_serial = camera->format_serial;
	}
	rt_mutex_unlock(&camera->lock);

	pinhole_mode_report(&mode, f);
	return 0;
}

int pinhole_capture_g_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	return negotiate(file, f, false, true);
}

int pinhole_capture_s_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	return negotiate(file, f, true, true);
}

int pinhole_capture_try_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	return negotiate(file, f, true, false);
}

/* The mode for the first buffers of @reader: the one that it was last told of. */
const struct pinhole_mode *pinhole_capture_next_mode(struct pinhole_handle *reader)
{
	const struct pinhole_mode *chosen = &reader->capture_choice->chosen;

	lockdep_assert_held(&reader->camera->lock);
	return chosen->format ? chosen : &reader->camera->mode;
}

/* What a reader that has buffers expects in them. Only one that has stopped hears of a change. */
const struct pinhole_mode *pinhole_capture_expected_mode(struct pinhole_handle *reader)
{
	const struct pinhole_mode *chosen = &reader->capture_choice->chosen;

	lockdep_assert_held(&reader->camera->lock);
	return chosen->format && !vb2_is_streaming(&reader->queue) ? chosen : &reader->mode;
}

/*
 * On SOURCE_CHANGE v4l2src lists the formats again, and fails if the one in its
 * caps has gone. So that stays second in its list, until it has chosen anew.
 */
static const struct pinhole_mode *former_mode(struct pinhole_handle *reader)
{
	const struct pinhole_mode *present = &reader->camera->mode;
	const struct pinhole_mode *former = &reader->capture_choice->chosen;

	if (!reader->capture_choice->follows_changes || !former->format || !reader->mode.format ||
	    !pinhole_fit_is_possible(present, former) ||
	    (former->format == present->format &&
	     has_size(&present->pix, former->pix.width, former->pix.height)))
		return NULL;
	return former;
}

/* The @index-th mode in the reader's list that has @fourcc, or any format if that is 0. */
static const struct pinhole_mode *list_mode(struct pinhole_handle *reader, u32 fourcc, u32 index)
{
	const struct pinhole_mode *modes[] = { &reader->camera->mode, former_mode(reader) };
	unsigned int i;

	note_listed(reader->camera);
	for (i = 0; i < ARRAY_SIZE(modes) && modes[i]; i++)
		if ((!fourcc || fourcc == modes[i]->pix.pixelformat) && !index--)
			return modes[i];
	return NULL;
}

int pinhole_capture_enum_fmt(struct file *file, void *priv, struct v4l2_fmtdesc *desc)
{
	struct pinhole_handle *reader = pinhole_handle_for(file, desc->type);
	struct pinhole_camera *camera = video_drvdata(file);
	const struct pinhole_mode *mode;

	if (!reader)
		return -EINVAL;

	rt_mutex_lock(&camera->lock);
	mode = list_mode(reader, 0, desc->index);
	if (mode && desc->index && mode->format == camera->mode.format)
		mode = NULL;
	if (mode)
		desc->pixelformat = mode->pix.pixelformat;
	rt_mutex_unlock(&camera->lock);
	pinhole_describe_fourcc(desc);
	return mode ? 0 : -EINVAL;
}

int pinhole_capture_enum_framesizes(struct file *file, void *priv, struct v4l2_frmsizeenum *size)
{
	struct pinhole_handle *reader = pinhole_file_of(file)->reader;
	const struct pinhole_mode *mode;

	rt_mutex_lock(&reader->camera->lock);
	mode = size->pixel_format ? list_mode(reader, size->pixel_format, size->index) : NULL;
	if (mode)
		pinhole_mode_report_size(mode, size);
	rt_mutex_unlock(&reader->camera->lock);
	return mode ? 0 : -EINVAL;
}

int pinhole_capture_enum_frameintervals(struct file *file, void *priv,
					struct v4l2_frmivalenum *ival)
{
	struct pinhole_handle *reader = pinhole_file_of(file)->reader;
	struct pinhole_camera *camera = video_drvdata(file);
	const struct v4l2_pix_format_mplane *pix = &camera->mode.pix;
	struct pinhole_mode listed;
	bool known;

	if (ival->index)
		return -EINVAL;

	rt_mutex_lock(&camera->lock);
	known = (ival->pixel_format == pix->pixelformat &&
		 has_size(pix, ival->width, ival->height)) ||
		find_listed(reader, ival->pixel_format, ival->width, ival->height, &listed);
	ival->type = V4L2_FRMIVAL_TYPE_DISCRETE;
	ival->discrete = camera->interval;
	rt_mutex_unlock(&camera->lock);
	return known ? 0 : -EINVAL;
}

/* A reader cannot choose the rate, so this serves for S_PARM too. */
int pinhole_capture_g_parm(struct file *file, void *priv, struct v4l2_streamparm *parm)
{
	struct pinhole_camera *camera = video_drvdata(file);

	if (!pinhole_handle_for(file, parm->type))
		return -EINVAL;
	rt_mutex_lock(&camera->lock);
	pinhole_report_parm(camera, camera->interval, parm);
	rt_mutex_unlock(&camera->lock);
	return 0;
}
