// SPDX-License-Identifier: GPL-2.0
/*
 * How a producer chooses the mode and the rate. Its choice takes effect at once,
 * and again when it starts, since another program may have chosen in between.
 */

#include <linux/gcd.h>
#include <linux/slab.h>
#include <media/v4l2-common.h>

#include "common-ioctl.h"
#include "compat.h"
#include "file.h"
#include "filler.h"
#include "handle.h"
#include "mode.h"
#include "output-format.h"

static const struct v4l2_fract shortest_interval = { 1, 1000 };
static const struct v4l2_fract longest_interval = { 3600, 1 };

/**
 * struct pinhole_negotiation - where a camera's mode and rate came from; under its lock
 * @usual_interval: for a producer that sets none
 * @mode_chosen: a producer has set the mode
 * @interval_chosen: a producer has set the interval
 * @mode_is_spent: the mode was the choice of a producer that has stopped
 * @interval_is_spent: likewise for the interval
 */
struct pinhole_negotiation {
	struct v4l2_fract usual_interval;
	bool mode_chosen;
	bool interval_chosen;
	bool mode_is_spent;
	bool interval_is_spent;
};

/**
 * struct pinhole_output_choice - what one producer wants; under the camera's lock
 * @chosen: the mode that it has set, if any
 * @asked: the mode that it last asked for, if any; stands still while it is admitted
 * @interval: what it has set, if anything
 */
struct pinhole_output_choice {
	struct pinhole_mode chosen;
	struct pinhole_mode asked;
	struct v4l2_fract interval;
};

struct pinhole_negotiation *pinhole_negotiation_create(void)
{
	struct pinhole_negotiation *negotiation = kzalloc(sizeof(*negotiation), GFP_KERNEL);

	if (negotiation)
		negotiation->usual_interval = PINHOLE_DEFAULT_INTERVAL;
	return negotiation;
}

void pinhole_negotiation_free(struct pinhole_negotiation *negotiation)
{
	kfree(negotiation);
}

struct pinhole_output_choice *pinhole_output_choice_create(void)
{
	return kzalloc(sizeof(struct pinhole_output_choice), GFP_KERNEL_ACCOUNT);
}

void pinhole_output_choice_free(struct pinhole_output_choice *choice)
{
	kfree(choice);
}

/* What an admitted producer last asked for. Its format is NULL if it never did. */
const struct pinhole_mode *pinhole_output_asked_mode(struct pinhole_handle *producer)
{
	return &producer->output_choice->asked;
}

static void set_mode(struct pinhole_camera *camera, const struct pinhole_mode *mode)
{
	camera->negotiation->mode_chosen = true;
	camera->negotiation->mode_is_spent = false;
	pinhole_camera_set_mode(camera, mode);
}

static void set_interval(struct pinhole_camera *camera, struct v4l2_fract interval)
{
	camera->negotiation->interval_chosen = true;
	camera->negotiation->interval_is_spent = false;
	pinhole_camera_set_interval(camera, interval);
}

/* A placeholder has to suit the producer at work. */
static bool mode_is_kept(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	return (camera->keep_format && camera->negotiation->mode_chosen) ||
	       (producer->is_uploader && camera->output.admitted);
}

static bool interval_is_kept(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	return (camera->keep_format && camera->negotiation->interval_chosen) ||
	       (producer->is_uploader && camera->output.admitted);
}

/*
 * What @producer gets if it starts now. Programs send G_FMT's answer back with a
 * new size, so an earlier producer's colorimetry, fields and padding are left out.
 */
static void get_next_mode(struct pinhole_handle *producer, struct pinhole_mode *mode)
{
	struct pinhole_camera *camera = producer->camera;

	*mode = camera->mode;
	if (mode_is_kept(producer) || camera->output.admitted)
		return;
	if (producer->output_choice->chosen.format)
		*mode = producer->output_choice->chosen;
	else if (camera->negotiation->mode_is_spent)
		pinhole_mode_make(mode, camera->mode.pix.pixelformat, camera->mode.pix.width,
				  camera->mode.pix.height, &camera->options);
}

static struct v4l2_fract next_interval(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	lockdep_assert_held(&camera->lock);
	if (interval_is_kept(producer) || camera->output.admitted)
		return camera->interval;
	if (producer->output_choice->interval.denominator)
		return producer->output_choice->interval;
	if (camera->negotiation->interval_is_spent)
		return camera->negotiation->usual_interval;
	return camera->interval;
}

static void apply_next_interval(struct pinhole_handle *producer)
{
	struct pinhole_output_choice *choice = producer->output_choice;
	struct pinhole_camera *camera = producer->camera;

	if (!interval_is_kept(producer) &&
	    (choice->interval.denominator || camera->negotiation->interval_is_spent))
		set_interval(camera, next_interval(producer));
}

/* For a producer that is about to be admitted. */
void pinhole_output_settle(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	lockdep_assert_held(&camera->lock);
	get_next_mode(producer, &producer->mode);
	if (!mode_is_kept(producer) &&
	    (producer->output_choice->chosen.format || camera->negotiation->mode_is_spent))
		set_mode(camera, &producer->mode);
	if (!producer->is_uploader)
		apply_next_interval(producer);
}

/* What a producer chose for itself is not for the next. What a tool chose beforehand is. */
void pinhole_output_retire(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	lockdep_assert_held(&camera->lock);
	if (!producer->has_produced)
		return;
	camera->negotiation->mode_is_spent = producer->output_choice->chosen.format;
	camera->negotiation->interval_is_spent = producer->output_choice->interval.denominator;
}

/* After a producer has left, a camera that was given a size offers that again. */
static void become_idle(struct pinhole_camera *camera)
{
	struct pinhole_negotiation *negotiation = camera->negotiation;
	struct pinhole_mode mode;

	if (!camera->options.width || camera->keep_format || pinhole_filler_has_repeat(camera))
		return;
	pinhole_camera_idle_mode(camera, &mode);
	set_mode(camera, &mode);
	negotiation->mode_chosen = false;
	if (negotiation->interval_is_spent) {
		set_interval(camera, negotiation->usual_interval);
		negotiation->interval_chosen = false;
	}
}

void pinhole_output_close(struct pinhole_handle *producer)
{
	struct pinhole_output_choice *choice = producer->output_choice;
	struct pinhole_camera *camera = producer->camera;
	struct pinhole_negotiation *negotiation = camera->negotiation;

	rt_mutex_lock(&camera->lock);
	if (!producer->has_produced && !choice->chosen.format && choice->interval.denominator)
		negotiation->usual_interval = choice->interval;
	if (producer->has_produced && !camera->output.admitted && negotiation->mode_is_spent)
		become_idle(camera);
	rt_mutex_unlock(&camera->lock);
}

int pinhole_output_enum_fmt(struct file *file, void *priv, struct v4l2_fmtdesc *desc)
{
	struct pinhole_handle *producer = pinhole_handle_for(file, desc->type);
	struct pinhole_camera *camera = video_drvdata(file);
	const struct pinhole_format *format = pinhole_format_at(desc->index, &camera->options);

	if (!producer)
		return -EINVAL;

	rt_mutex_lock(&camera->lock);
	if (mode_is_kept(producer))
		format = desc->index ? NULL : camera->mode.format;
	rt_mutex_unlock(&camera->lock);

	if (!format)
		return -EINVAL;
	desc->pixelformat = format->fourcc;
	pinhole_describe_fourcc(desc);
	return 0;
}

/* The sizes that a producer may choose for @fourcc. */
static int offered_sizes(struct pinhole_handle *producer, u32 fourcc,
			 struct v4l2_frmsize_stepwise *sizes)
{
	struct pinhole_camera *camera = producer->camera;
	const struct pinhole_format *format = pinhole_format_find(fourcc, &camera->options);
	const struct v4l2_pix_format_mplane *pix = &camera->mode.pix;

	if (!format || (mode_is_kept(producer) && format != camera->mode.format))
		return -EINVAL;
	pinhole_format_sizes(format, &camera->options, sizes);
	if (mode_is_kept(producer)) {
		sizes->min_width = pix->width;
		sizes->max_width = pix->width;
		sizes->min_height = pix->height;
		sizes->max_height = pix->height;
	}
	return 0;
}

int pinhole_output_enum_framesizes(struct file *file, void *priv, struct v4l2_frmsizeenum *size)
{
	struct pinhole_handle *producer = pinhole_file_of(file)->producer;
	struct pinhole_camera *camera = producer->camera;
	struct v4l2_frmsize_stepwise sizes;
	int ret;

	if (size->index)
		return -EINVAL;

	rt_mutex_lock(&camera->lock);
	ret = offered_sizes(producer, size->pixel_format, &sizes);
	if (!ret && mode_is_kept(producer)) {
		pinhole_mode_report_size(&camera->mode, size);
	} else if (!ret) {
		size->type = V4L2_FRMSIZE_TYPE_STEPWISE;
		size->stepwise = sizes;
	}
	rt_mutex_unlock(&camera->lock);
	return ret;
}

static int enum_intervals(struct pinhole_handle *producer, struct v4l2_frmivalenum *ival)
{
	struct v4l2_frmsize_stepwise sizes;

	if (ival->index || offered_sizes(producer, ival->pixel_format, &sizes) ||
	    ival->width < sizes.min_width || ival->width > sizes.max_width ||
	    ival->height < sizes.min_height || ival->height > sizes.max_height)
		return -EINVAL;

	if (interval_is_kept(producer)) {
		ival->type = V4L2_FRMIVAL_TYPE_DISCRETE;
		ival->discrete = producer->camera->interval;
		return 0;
	}
	ival->type = V4L2_FRMIVAL_TYPE_CONTINUOUS;
	ival->stepwise.min = shortest_interval;
	ival->stepwise.max = longest_interval;
	ival->stepwise.step = (struct v4l2_fract) { 1, 1 };
	return 0;
}

int pinhole_output_enum_frameintervals(struct file *file, void *priv,
				       struct v4l2_frmivalenum *ival)
{
	struct pinhole_handle *producer = pinhole_file_of(file)->producer;
	int ret;

	rt_mutex_lock(&producer->camera->lock);
	ret = enum_intervals(producer, ival);
	rt_mutex_unlock(&producer->camera->lock);
	return ret;
}

int pinhole_output_g_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	struct pinhole_handle *producer = pinhole_handle_for(file, f->type);
	struct pinhole_mode mode;

	if (!producer)
		return -EINVAL;

	rt_mutex_lock(&producer->camera->lock);
	/* V4L2 has one format for all handles, so one that asks again learns of a later choice. */
	if (producer->output_choice->chosen.format && !producer->camera->output.admitted)
		producer->output_choice->chosen = producer->camera->mode;
	get_next_mode(producer, &mode);
	rt_mutex_unlock(&producer->camera->lock);
	pinhole_mode_report(&mode, f);
	return 0;
}

/* Notes what the producer asked for, whatever the camera's limits, as write() may bring that. */
static void note_wish(struct pinhole_handle *producer, const struct v4l2_format *f,
		      const struct pinhole_mode *previous)
{
	struct pinhole_camera_info limits = {
		.flags = producer->camera->options.flags,
		.max_width = PINHOLE_MAX_SIZE,
		.max_height = PINHOLE_MAX_SIZE,
	};

	pinhole_mode_choose(&producer->output_choice->asked, f, previous, &limits);
}

static int negotiate(struct file *file, struct v4l2_format *f, bool set)
{
	struct pinhole_handle *producer = pinhole_handle_for(file, f->type);
	struct pinhole_camera *camera = video_drvdata(file);
	struct pinhole_mode previous, mode;
	int ret = 0;

	if (!producer)
		return -EINVAL;

	rt_mutex_lock(&camera->lock);
	get_next_mode(producer, &previous);
	if (mode_is_kept(producer))
		mode = previous;
	else
		pinhole_mode_choose(&mode, f, &previous, &camera->options);

	if (set && (producer->admitted || (camera->output.admitted && !producer->is_uploader))) {
		ret = -EBUSY;
	} else if (set) {
		note_wish(producer, f, &previous);
		producer->output_choice->chosen = mode;
		set_mode(camera, &mode);
		if (!producer->is_uploader)
			apply_next_interval(producer);
	}
	rt_mutex_unlock(&camera->lock);

	pinhole_mode_report(&mode, f);
	return ret;
}

int pinhole_output_try_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	return negotiate(file, f, false);
}

int pinhole_output_s_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	return negotiate(file, f, true);
}

static struct v4l2_fract choose_interval(struct v4l2_fract wish)
{
	u32 divisor;

	if (!wish.numerator || !wish.denominator)
		return PINHOLE_DEFAULT_INTERVAL;
	if (V4L2_FRACT_COMPARE(wish, <, shortest_interval))
		return shortest_interval;
	if (V4L2_FRACT_COMPARE(wish, >, longest_interval))
		return longest_interval;

	divisor = gcd(wish.numerator, wish.denominator);
	return (struct v4l2_fract) { wish.numerator / divisor, wish.denominator / divisor };
}

/* Sets the rate now, and for each later producer that sets none. */
void pinhole_output_set_usual_interval(struct pinhole_camera *camera, struct v4l2_fract wish)
{
	rt_mutex_lock(&camera->lock);
	camera->negotiation->usual_interval = choose_interval(wish);
	set_interval(camera, camera->negotiation->usual_interval);
	rt_mutex_unlock(&camera->lock);
}

int pinhole_output_g_parm(struct file *file, void *priv, struct v4l2_streamparm *parm)
{
	struct pinhole_handle *producer = pinhole_handle_for(file, parm->type);

	if (!producer)
		return -EINVAL;
	rt_mutex_lock(&producer->camera->lock);
	pinhole_report_parm(producer->camera, next_interval(producer), parm);
	rt_mutex_unlock(&producer->camera->lock);
	return 0;
}

int pinhole_output_s_parm(struct file *file, void *priv, struct v4l2_streamparm *parm)
{
	struct pinhole_handle *producer = pinhole_handle_for(file, parm->type);
	struct pinhole_camera *camera = video_drvdata(file);
	int ret = 0;

	if (!producer)
		return -EINVAL;
	/* A placeholder has no rate. */
	if (producer->is_uploader)
		return pinhole_output_g_parm(file, priv, parm);

	rt_mutex_lock(&camera->lock);
	/* A would-be producer sets its rate first, and must not disturb the one at work. */
	if (camera->output.admitted && !producer->admitted) {
		ret = -EBUSY;
	} else if (!interval_is_kept(producer)) {
		set_interval(camera, choose_interval(parm->parm.output.timeperframe));
		producer->output_choice->interval = camera->interval;
	}
	rt_mutex_unlock(&camera->lock);

	return ret ?: pinhole_output_g_parm(file, priv, parm);
}
