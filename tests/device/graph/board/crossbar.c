/* SPDX-License-Identifier: GPL-2.0-only */
#include "board.h"

#include <linux/module.h>

static const struct v4l2_mbus_framefmt first_format = {
  .width = 800,
  .height = 600,
  .code = MEDIA_BUS_FMT_UYVY8_1X16,
  .field = V4L2_FIELD_NONE,
};

static struct v4l2_subdev subdev;
static struct media_pad pads[2 * N_INPUTS];

/* As the Raspberry Pi 5's receiver: an output can widen samples to 16 bits, and does not list that.
 */
static bool unpacks;
module_param (unpacks, bool, 0444);
/* An output takes any code, though nothing is converted. */
static bool takes_any_code;
module_param (takes_any_code, bool, 0444);

static int
set_routes (struct v4l2_subdev *sd, struct v4l2_subdev_state *state,
    enum v4l2_subdev_format_whence which, struct v4l2_subdev_krouting *routing)
{
  return v4l2_subdev_routing_validate (sd, routing, V4L2_SUBDEV_ROUTING_ONLY_1_TO_1)
      ?: v4l2_subdev_set_routing_with_fmt (sd, state, routing, &first_format);
}

static int
init_state (struct v4l2_subdev *sd, struct v4l2_subdev_state *state)
{
  struct v4l2_subdev_route routes[N_INPUTS];
  struct v4l2_subdev_krouting routing = { N_INPUTS, N_INPUTS, routes };

  for (unsigned int i = 0; i < N_INPUTS; i++)
    routes[i] = (struct v4l2_subdev_route){
      .sink_pad = i, .source_pad = N_INPUTS + i, .flags = V4L2_SUBDEV_ROUTE_FL_ACTIVE
    };
  return set_routes (sd, state, V4L2_SUBDEV_FORMAT_TRY, &routing);
}

static void
set_output_code (struct v4l2_subdev_state *state, const struct v4l2_subdev_format *format)
{
  struct v4l2_mbus_framefmt *output =
      v4l2_subdev_state_get_format (state, format->pad, format->stream);
  const struct v4l2_mbus_framefmt *input =
      v4l2_subdev_state_get_opposite_stream_format (state, format->pad, format->stream);
  u32 code = format->format.code;

  if (!input || !output)
    return;
  if (takes_any_code || code == input->code ||
      (unpacks && input->code == MEDIA_BUS_FMT_SRGGB10_1X10 && code == MEDIA_BUS_FMT_SRGGB16_1X16))
    output->code = code;
}

static int
set_format (
    struct v4l2_subdev *sd, struct v4l2_subdev_state *state, struct v4l2_subdev_format *format)
{
  struct v4l2_mbus_framefmt *input;
  struct v4l2_mbus_framefmt *output;

  if (format->pad >= N_INPUTS) {
    set_output_code (state, format);
    return v4l2_subdev_get_fmt (sd, state, format);
  }

  input = v4l2_subdev_state_get_format (state, format->pad, format->stream);
  output = v4l2_subdev_state_get_opposite_stream_format (state, format->pad, format->stream);
  if (!input || !output)
    return -EINVAL;
  *input = *output = format->format;
  return 0;
}

static const struct v4l2_subdev_pad_ops pad_ops = {
  .get_fmt = v4l2_subdev_get_fmt,
  .set_fmt = set_format,
  .set_routing = set_routes,
};
static const struct v4l2_subdev_ops ops = { .pad = &pad_ops };
static const struct v4l2_subdev_internal_ops internal_ops = { .init_state = init_state };
static const struct media_entity_operations entity_ops = {
  .link_validate = v4l2_subdev_link_validate,
  .has_pad_interdep = v4l2_subdev_has_pad_interdep,
};

struct v4l2_subdev *
crossbar_add (void)
{
  int status;

  v4l2_subdev_init (&subdev, &ops);
  strscpy (subdev.name, "crossbar");
  subdev.owner = THIS_MODULE;
  subdev.internal_ops = &internal_ops;
  subdev.flags = V4L2_SUBDEV_FL_HAS_DEVNODE | V4L2_SUBDEV_FL_STREAMS;
  subdev.entity.function = MEDIA_ENT_F_VID_MUX;
  subdev.entity.ops = &entity_ops;
  for (unsigned int i = 0; i < ARRAY_SIZE (pads); i++)
    pads[i].flags = i < N_INPUTS ? MEDIA_PAD_FL_SINK : MEDIA_PAD_FL_SOURCE;

  status = media_entity_pads_init (&subdev.entity, ARRAY_SIZE (pads), pads)
      ?: v4l2_subdev_init_finalize (&subdev);
  return status ? ERR_PTR (status) : &subdev;
}

void
crossbar_remove (void)
{
  v4l2_subdev_cleanup (&subdev);
  media_entity_cleanup (&subdev.entity);
}

int
crossbar_find_input (unsigned int output)
{
  struct v4l2_subdev_state *state = v4l2_subdev_lock_and_get_active_state (&subdev);
  u32 input = 0;
  int status =
      v4l2_subdev_routing_find_opposite_end (&state->routing, N_INPUTS + output, 0, &input, NULL);

  v4l2_subdev_unlock_state (state);
  return status ?: input;
}
