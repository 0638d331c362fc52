/* SPDX-License-Identifier: GPL-2.0-only */
/* It crops on its sink pad, and scales by that pad's compose rectangle, and only down. */
#include "board.h"

#include <linux/module.h>
#include <media/v4l2-rect.h>

enum { SINK, SOURCE };

static struct v4l2_subdev subdev;
static struct media_pad pads[] = { { .flags = MEDIA_PAD_FL_SINK },
  { .flags = MEDIA_PAD_FL_SOURCE } };

/* As rkisp1's resizer: it has no compose rectangle, and its source pad takes any size. */
static bool resizer;
module_param (resizer, bool, 0444);
/* As imx8-isi: it crops only on its source pad, after scaling. */
static bool crops_last;
module_param (crops_last, bool, 0444);

static void
compose (struct v4l2_subdev_state *state, u32 width, u32 height)
{
  const struct v4l2_rect *crop = v4l2_subdev_state_get_crop (state, SINK);
  struct v4l2_mbus_framefmt *output = v4l2_subdev_state_get_format (state, SOURCE);

  *output = *v4l2_subdev_state_get_format (state, SINK);
  output->width = min (max (width, 16U), crop->width) & ~3U;
  output->height = min (max (height, 16U), crop->height) & ~1U;
  *v4l2_subdev_state_get_compose (state, SINK) =
      (struct v4l2_rect){ 0, 0, output->width, output->height };
  *v4l2_subdev_state_get_crop (state, SOURCE) = *v4l2_subdev_state_get_compose (state, SINK);
}

static void
crop_output (struct v4l2_subdev_state *state, struct v4l2_rect wanted)
{
  struct v4l2_mbus_framefmt *output = v4l2_subdev_state_get_format (state, SOURCE);

  v4l2_rect_map_inside (&wanted, v4l2_subdev_state_get_compose (state, SINK));
  *v4l2_subdev_state_get_crop (state, SOURCE) = wanted;
  output->width = wanted.width;
  output->height = wanted.height;
}

static struct v4l2_rect
get_bounds (struct v4l2_subdev_state *state)
{
  const struct v4l2_mbus_framefmt *input = v4l2_subdev_state_get_format (state, SINK);

  return (struct v4l2_rect){ 0, 0, input->width, input->height };
}

static int
set_format (
    struct v4l2_subdev *sd, struct v4l2_subdev_state *state, struct v4l2_subdev_format *format)
{
  if (format->pad == SOURCE && resizer)
    compose (state, format->format.width, format->format.height);
  if (format->pad == SOURCE)
    return v4l2_subdev_get_fmt (sd, state, format);
  *v4l2_subdev_state_get_format (state, SINK) = format->format;
  *v4l2_subdev_state_get_crop (state, SINK) = get_bounds (state);
  compose (state, format->format.width, format->format.height);
  return 0;
}

static int
get_selection (struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
    struct v4l2_subdev_selection *selection)
{
  if (selection->pad == (crops_last ? SOURCE : SINK) && selection->target == V4L2_SEL_TGT_CROP)
    selection->r = *v4l2_subdev_state_get_crop (state, selection->pad);
  else if (selection->pad == SINK && selection->target == V4L2_SEL_TGT_COMPOSE && !resizer)
    selection->r = *v4l2_subdev_state_get_compose (state, SINK);
  else
    return -EINVAL;
  return 0;
}

static int
set_selection (struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
    struct v4l2_subdev_selection *selection)
{
  struct v4l2_rect wanted = selection->r;
  struct v4l2_rect bounds = get_bounds (state);

  if (get_selection (sd, state, selection))
    return -EINVAL;
  if (selection->pad == SOURCE) {
    crop_output (state, wanted);
    return get_selection (sd, state, selection);
  }
  if (selection->target == V4L2_SEL_TGT_CROP) {
    v4l2_rect_map_inside (&wanted, &bounds);
    *v4l2_subdev_state_get_crop (state, SINK) = wanted;
  }
  compose (state, wanted.width, wanted.height);
  return get_selection (sd, state, selection);
}

static const struct v4l2_subdev_pad_ops pad_ops = {
  .get_fmt = v4l2_subdev_get_fmt,
  .set_fmt = set_format,
  .get_selection = get_selection,
  .set_selection = set_selection,
};
static const struct v4l2_subdev_ops ops = { .pad = &pad_ops };
static const struct media_entity_operations entity_ops = { .link_validate =
                                                               v4l2_subdev_link_validate };

struct v4l2_subdev *
scaler_add (void)
{
  int status;

  v4l2_subdev_init (&subdev, &ops);
  strscpy (subdev.name, "scaler");
  subdev.owner = THIS_MODULE;
  subdev.flags = V4L2_SUBDEV_FL_HAS_DEVNODE;
  subdev.entity.function =
      resizer ? MEDIA_ENT_F_PROC_VIDEO_SCALER : MEDIA_ENT_F_PROC_VIDEO_PIXEL_FORMATTER;
  subdev.entity.ops = &entity_ops;
  status = media_entity_pads_init (&subdev.entity, ARRAY_SIZE (pads), pads)
      ?: v4l2_subdev_init_finalize (&subdev);
  return status ? ERR_PTR (status) : &subdev;
}

void
scaler_remove (void)
{
  v4l2_subdev_cleanup (&subdev);
  media_entity_cleanup (&subdev.entity);
}
