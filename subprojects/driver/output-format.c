// SPDX-License-Identifier: GPL-2.0
/*
 * How a producer chooses the mode and the rate. Its choice takes effect at once,
 * and again when it starts, since another program may have chosen in between.
 */

#include <linux/gcd.h>
#include <media/v4l2-common.h>

#include "camera.h"

static const struct v4l2_fract shortest_interval = { 1, 1000 };
static const struct v4l2_fract longest_interval = { 3600, 1 };

/* A placeholder has to suit the producer at work. */
static bool mode_is_kept(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	return (camera->keep_format && camera->mode_chosen) ||
	       (producer->is_uploader && camera->output.admitted);
}

static bool interval_is_kept(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	return (camera->keep_format && camera->interval_chosen) ||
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
	if (producer->chosen.format)
		*mode = producer->chosen;
	else if (camera->mode_is_spent)
		pinhole_mode_make(mode, camera->mode.pix.pixelformat, camera->mode.pix.width,
				  camera->mode.pix.height, &camera->options);
}

struct v4l2_fract pinhole_output_next_interval(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	lockdep_assert_held(&camera->lock);
	if (interval_is_kept(producer) || camera->output.admitted)
		return camera->interval;
	if (producer->interval.denominator)
		return producer->interval;
	return camera->interval_is_spent ? camera->usual_interval : camera->interval;
}

static void apply_next_interval(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	if (!interval_is_kept(producer) &&
	    (producer->interval.denominator || camera->interval_is_spent))
		pinhole_camera_set_interval(camera, pinhole_output_next_interval(producer));
}

/* For a producer that is about to be admitted. */
void pinhole_output_settle(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	lockdep_assert_held(&camera->lock);
	get_next_mode(producer, &producer->mode);
	if (!mode_is_kept(producer) && (producer->chosen.format || camera->mode_is_spent))
		pinhole_camera_set_mode(camera, &producer->mode);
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
	camera->mode_is_spent = producer->chosen.format;
	camera->interval_is_spent = producer->interval.denominator;
}

void pinhole_output_close(struct pinhole_handle *producer)
{
	struct pinhole_camera *camera = producer->camera;

	mutex_lock(&camera->lock);
	if (!producer->has_produced && !producer->chosen.format && producer->interval.denominator)
		camera->usual_interval = producer->interval;
	if (producer->has_produced && !camera->output.admitted && camera->mode_is_spent)
		pinhole_camera_become_idle(camera);
	mutex_unlock(&camera->lock);
}

int pinhole_output_enum_fmt(struct file *file, void *priv, struct v4l2_fmtdesc *desc)
{
	struct pinhole_handle *producer = pinhole_handle_for(file, desc->type);
	struct pinhole_camera *camera = video_drvdata(file);
	const struct pinhole_format *format = pinhole_format_at(desc->index, &camera->options);

	if (!producer)
		return -EINVAL;

	mutex_lock(&camera->lock);
	if (mode_is_kept(producer))
		format = desc->index ? NULL : camera->mode.format;
	mutex_unlock(&camera->lock);

	if (!format)
		return -EINVAL;
	desc->pixelformat = format->fourcc;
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

	mutex_lock(&camera->lock);
	ret = offered_sizes(producer, size->pixel_format, &sizes);
	if (!ret && mode_is_kept(producer)) {
		pinhole_mode_report_size(&camera->mode, size);
	} else if (!ret) {
		size->type = V4L2_FRMSIZE_TYPE_STEPWISE;
		size->stepwise = sizes;
	}
	mutex_unlock(&camera->lock);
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

	mutex_lock(&producer->camera->lock);
	ret = enum_intervals(producer, ival);
	mutex_unlock(&producer->camera->lock);
	return ret;
}

int pinhole_output_g_fmt(struct file *file, void *priv, struct v4l2_format *f)
{
	struct pinhole_handle *producer = pinhole_handle_for(file, f->type);
	struct pinhole_mode mode;

	if (!producer)
		return -EINVAL;

	mutex_lock(&producer->camera->lock);
	/* V4L2 has one format for all handles, so one that asks again learns of a later choice. */
	if (producer->chosen.format && !producer->camera->output.admitted)
		producer->chosen = producer->camera->mode;
	get_next_mode(producer, &mode);
	mutex_unlock(&producer->camera->lock);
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

	pinhole_mode_choose(&producer->asked, f, previous, &limits);
}

static int negotiate(struct file *file, struct v4l2_format *f, bool set)
{
	struct pinhole_handle *producer = pinhole_handle_for(file, f->type);
	struct pinhole_camera *camera = video_drvdata(file);
	struct pinhole_mode previous, mode;
	int ret = 0;

	if (!producer)
		return -EINVAL;

	mutex_lock(&camera->lock);
	get_next_mode(producer, &previous);
	if (mode_is_kept(producer))
		mode = previous;
	else
		pinhole_mode_choose(&mode, f, &previous, &camera->options);

	if (set && (producer->admitted || (camera->output.admitted && !producer->is_uploader))) {
		ret = -EBUSY;
	} else if (set) {
		note_wish(producer, f, &previous);
		producer->chosen = mode;
		pinhole_camera_set_mode(camera, &mode);
		if (!producer->is_uploader)
			apply_next_interval(producer);
	}
	mutex_unlock(&camera->lock);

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

struct v4l2_fract pinhole_interval_choose(struct v4l2_fract wish)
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

int pinhole_output_s_parm(struct file *file, void *priv, struct v4l2_streamparm *parm)
{
	struct pinhole_handle *producer = pinhole_handle_for(file, parm->type);
	struct pinhole_camera *camera = video_drvdata(file);
	int ret = 0;

	if (!producer)
		return -EINVAL;
	/* A placeholder has no rate. */
	if (producer->is_uploader)
		return pinhole_g_parm(file, priv, parm);

	mutex_lock(&camera->lock);
	/* A would-be producer sets its rate first, and must not disturb the one at work. */
	if (camera->output.admitted && !producer->admitted) {
		ret = -EBUSY;
	} else if (!interval_is_kept(producer)) {
		producer->interval = pinhole_interval_choose(parm->parm.output.timeperframe);
		pinhole_camera_set_interval(camera, producer->interval);
	}
	mutex_unlock(&camera->lock);

	return ret ?: pinhole_g_parm(file, priv, parm);
}
