// SPDX-License-Identifier: GPL-2.0
/* The attributes that v4l2loopback gives its nodes, and that scripts read. */

#include "camera.h"
#include "loopback-sysfs.h"
#include "output-format.h"

static struct pinhole_camera *camera_of(struct device *dev)
{
	return video_get_drvdata(to_video_device(dev));
}

static bool can_be_read(struct pinhole_camera *camera)
{
	return camera->producing || camera->keep_format;
}

/* As in "YUYV:640x480@30", or empty while the format is open. */
static ssize_t format_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct pinhole_camera *camera = camera_of(dev);
	const struct v4l2_pix_format_mplane *pix = &camera->mode.pix;
	int length = 0;

	rt_mutex_lock(&camera->lock);
	if (can_be_read(camera) || camera->output.admitted) {
		length = sysfs_emit(buf, "%c%c%c%c:%ux%u@%u", pix->pixelformat & 0xff,
				    pix->pixelformat >> 8 & 0xff, pix->pixelformat >> 16 & 0xff,
				    pix->pixelformat >> 24 & 0x7f, pix->width, pix->height,
				    camera->interval.denominator);
		if (camera->interval.numerator != 1)
			length += sysfs_emit_at(buf, length, "/%u", camera->interval.numerator);
		length += sysfs_emit_at(buf, length, "\n");
	}
	rt_mutex_unlock(&camera->lock);
	return length;
}

/* Only the rate can be set, as in "@25" or "@30000/1001". */
static ssize_t format_store(struct device *dev, struct device_attribute *attr, const char *buf,
			    size_t count)
{
	struct pinhole_camera *camera = camera_of(dev);
	struct v4l2_fract interval = { .numerator = 1 };

	if (sscanf(buf, "@%u/%u", &interval.denominator, &interval.numerator) < 1)
		return -EINVAL;

	pinhole_output_set_usual_interval(camera, interval);
	return count;
}
static DEVICE_ATTR_RW(format);

static ssize_t state_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct pinhole_camera *camera = camera_of(dev);
	bool capture;

	rt_mutex_lock(&camera->lock);
	capture = can_be_read(camera);
	rt_mutex_unlock(&camera->lock);
	return sysfs_emit(buf, "%s\n", capture ? "capture" : "output");
}
static DEVICE_ATTR_RO(state);

/* Each program has buffers of its own, so this is how many it may have. */
static ssize_t buffers_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%u\n", camera_of(dev)->options.max_buffers);
}
static DEVICE_ATTR_RO(buffers);

/* It is kept for those who read it back, and limits nothing. */
static ssize_t max_openers_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%u\n", READ_ONCE(camera_of(dev)->max_openers));
}

static ssize_t max_openers_store(struct device *dev, struct device_attribute *attr,
				 const char *buf, size_t count)
{
	unsigned int value;

	if (kstrtouint(buf, 0, &value) || value > INT_MAX)
		return -EINVAL;
	WRITE_ONCE(camera_of(dev)->max_openers, value);
	return count;
}
static DEVICE_ATTR_RW(max_openers);

static struct attribute *loopback_attrs[] = {
	&dev_attr_format.attr,
	&dev_attr_state.attr,
	&dev_attr_buffers.attr,
	&dev_attr_max_openers.attr,
	NULL,
};

static const struct attribute_group loopback_group = { .attrs = loopback_attrs };

const struct attribute_group *pinhole_loopback_groups[] = { &loopback_group, NULL };
