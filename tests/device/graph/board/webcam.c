/* SPDX-License-Identifier: GPL-2.0-only */
#include "board.h"

static const struct v4l2_mbus_framefmt only_format = {
  .width = 320,
  .height = 240,
  .code = MEDIA_BUS_FMT_UYVY8_1X16,
  .field = V4L2_FIELD_NONE,
  .colorspace = V4L2_COLORSPACE_SRGB,
};
static const unsigned int rates[] = { 15, 30 };

static struct v4l2_subdev subdev;
static struct media_pad pad = { .flags = MEDIA_PAD_FL_SOURCE };
static unsigned int rate = 30;

/* Like some old drivers, it lists no codes or sizes, and has no call to set a format. */
static int
get_format (
    struct v4l2_subdev *sd, struct v4l2_subdev_state *state, struct v4l2_subdev_format *format)
{
  format->format = only_format;
  return 0;
}

static int
list_interval (struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
    struct v4l2_subdev_frame_interval_enum *entry)
{
  if (entry->index >= ARRAY_SIZE (rates) || entry->width != only_format.width)
    return -EINVAL;
  entry->interval = (struct v4l2_fract){ 1, rates[entry->index] };
  return 0;
}

static int
get_interval (struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
    struct v4l2_subdev_frame_interval *interval)
{
  interval->interval = (struct v4l2_fract){ 1, rate };
  return 0;
}

static int
set_interval (struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
    struct v4l2_subdev_frame_interval *interval)
{
  rate = rates[interval->interval.denominator > rates[0] * interval->interval.numerator];
  return get_interval (sd, state, interval);
}

static const struct v4l2_subdev_pad_ops pad_ops = {
  .get_fmt = get_format,
  .enum_frame_interval = list_interval,
  .get_frame_interval = get_interval,
  .set_frame_interval = set_interval,
};
static const struct v4l2_subdev_ops ops = { .pad = &pad_ops };

struct v4l2_subdev *
webcam_add (void)
{
  int status;

  v4l2_subdev_init (&subdev, &ops);
  /* Its name tests the quoting of everything that prints it. */
  strscpy (subdev.name, "web'cam $(x) \\N");
  subdev.owner = THIS_MODULE;
  subdev.flags = V4L2_SUBDEV_FL_HAS_DEVNODE;
  subdev.entity.function = MEDIA_ENT_F_CAM_SENSOR;
  status = media_entity_pads_init (&subdev.entity, 1, &pad);
  return status ? ERR_PTR (status) : &subdev;
}

void
webcam_remove (void)
{
  media_entity_cleanup (&subdev.entity);
}
