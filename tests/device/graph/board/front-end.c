/* SPDX-License-Identifier: GPL-2.0-only */
/* As the Raspberry Pi 5's, it has a node for its configuration, and one for its statistics. */
#include "board.h"

static struct v4l2_subdev subdev;
static struct media_pad pads[] = {
  [FRONT_END_SINK].flags = MEDIA_PAD_FL_SINK,
  [FRONT_END_CONFIG].flags = MEDIA_PAD_FL_SINK,
  [FRONT_END_IMAGE].flags = MEDIA_PAD_FL_SOURCE,
  [FRONT_END_STATS].flags = MEDIA_PAD_FL_SOURCE,
};

static int
set_format (
    struct v4l2_subdev *sd, struct v4l2_subdev_state *state, struct v4l2_subdev_format *format)
{
  if (format->pad != FRONT_END_SINK)
    return v4l2_subdev_get_fmt (sd, state, format);
  *v4l2_subdev_state_get_format (state, FRONT_END_SINK) = format->format;
  *v4l2_subdev_state_get_format (state, FRONT_END_IMAGE) = format->format;
  return 0;
}

static const struct v4l2_subdev_pad_ops pad_ops = {
  .get_fmt = v4l2_subdev_get_fmt,
  .set_fmt = set_format,
};
static const struct v4l2_subdev_ops ops = { .pad = &pad_ops };

struct v4l2_subdev *
front_end_add (void)
{
  int status;

  v4l2_subdev_init (&subdev, &ops);
  strscpy (subdev.name, "front end");
  subdev.owner = THIS_MODULE;
  subdev.flags = V4L2_SUBDEV_FL_HAS_DEVNODE;
  subdev.entity.function = MEDIA_ENT_F_PROC_VIDEO_SCALER;
  status = media_entity_pads_init (&subdev.entity, ARRAY_SIZE (pads), pads)
      ?: v4l2_subdev_init_finalize (&subdev);
  return status ? ERR_PTR (status) : &subdev;
}

void
front_end_remove (void)
{
  v4l2_subdev_cleanup (&subdev);
  media_entity_cleanup (&subdev.entity);
}
