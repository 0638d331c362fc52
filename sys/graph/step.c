/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "step.h"

#include "../queue.h"
#include "../text.h"

#include <glib/gi18n-lib.h>
#include <string.h>

#define ACTIVE V4L2_SUBDEV_FORMAT_ACTIVE

GArray *
ph_step_list_new (void)
{
  return g_array_new (FALSE, FALSE, sizeof (PhStep));
}

static PhPad
get_pad (PhChain *chain, const PhStep *step)
{
  return ph_media_get_pad (chain->media, step->entity, step->pad, step->stream);
}

gboolean
ph_step_is_done (PhChain *chain, const PhStep *step)
{
  struct v4l2_rect rectangle;
  PhBusFormat format;

  switch (step->kind) {
    case PH_STEP_LINK:
      return ph_link_is_enabled (step->link) == step->enables;
    case PH_STEP_ROUTE:
      return ph_entity_has_route (step->entity, &chain->path.hops[step->hop].route);
    case PH_STEP_FORMAT:
      return ph_pad_get_format (get_pad (chain, step), ACTIVE, &format) == 0 &&
          ph_bus_formats_match (&step->format, &format) && format.field == step->format.field;
    case PH_STEP_SELECTION:
      return ph_pad_get_selection (get_pad (chain, step), ACTIVE, step->target, &rectangle) == 0 &&
          memcmp (&rectangle, &step->rectangle, sizeof rectangle) == 0;
    default:
      return FALSE;
  }
}

static gboolean
take_link (PhChain *chain, const PhStep *step, GError **error)
{
  const PhLink *link = step->link;
  int number = ph_media_set_link (chain->media, step->link, step->enables);

  return number == 0 ||
      ph_fail_call (error, number == EBUSY ? PH_ERROR_BUSY : PH_ERROR_FAILED,
          "MEDIA_IOC_SETUP_LINK", number,
          _ ("%s cannot switch the link “%s”:%u → “%s”:%u: %s. Stop any stream that passes there, "
             "or choose another “sensor”."),
          chain->node->path, link->source->name, link->source_pad, link->sink->name, link->sink_pad,
          g_strerror (number));
}

static void
note_format (PhChain *chain, GArray *steps, const PhEntity *entity, guint32 pad, guint32 stream)
{
  PhStep step = { PH_STEP_FORMAT, entity, pad, stream };

  if (ph_pad_get_format (get_pad (chain, &step), ACTIVE, &step.format) == 0)
    g_array_append_val (steps, step);
}

/* New routes reset every format of the entity, so the other routes get theirs back. */
static gboolean
take_route (PhChain *chain, const PhStep *step, GError **error)
{
  const PhEntity *entity = step->entity;
  PhDevice *subdev = get_pad (chain, step).subdev;
  g_autoptr (GArray) formats = ph_step_list_new ();

  for (guint i = 0; i < entity->routes->len; i++) {
    const PhPadRoute *route = &g_array_index (entity->routes, PhPadRoute, i);

    note_format (chain, formats, entity, route->sink_pad, route->sink_stream);
    note_format (chain, formats, entity, route->source_pad, route->source_stream);
  }
  if (!ph_device_check (subdev, "VIDIOC_SUBDEV_S_ROUTING",
          ph_chain_set_routes (chain, step->hop, ACTIVE, NULL), error))
    return FALSE;

  ph_subdev_get_routes (subdev, entity->routes);
  for (guint i = 0; i < formats->len; i++) {
    PhStep *former = &g_array_index (formats, PhStep, i);

    ph_pad_set_format (get_pad (chain, former), ACTIVE, &former->format);
  }
  return TRUE;
}

static gboolean
take_format (PhChain *chain, const PhStep *step, GError **error)
{
  PhPad pad = get_pad (chain, step);
  PhBusFormat answer = step->format;

  if (!ph_device_check (
          pad.subdev, "VIDIOC_SUBDEV_S_FMT", ph_pad_set_format (pad, ACTIVE, &answer), error))
    return FALSE;
  return ph_bus_formats_match (&step->format, &answer) ||
      ph_fail (error, PH_ERROR_SETTINGS,
          _ ("%s needs %s on “%s”:%u, and the driver makes that %s. Try another format or size."),
          chain->node->path, ph_bus_format_name (&step->format).text, step->entity->name, step->pad,
          ph_bus_format_name (&answer).text);
}

static gboolean
take_node_format (const PhStep *step, GError **error)
{
  g_autoptr (PhDevice) node = ph_entity_open_capture (step->entity);
  PhFormat format = {
    .fourcc = step->fourcc,
    .width = step->format.width,
    .height = step->format.height,
    .field = step->format.field,
    .color = step->format.color,
    .n_memories = 1,
  };

  return !node || ph_format_set (node, &format, error);
}

gboolean
ph_step_take (PhChain *chain, const PhStep *step, GError **error)
{
  struct v4l2_dv_timings timings = step->timings;
  struct v4l2_rect rectangle = step->rectangle;

  switch (step->kind) {
    case PH_STEP_LINK:
      return take_link (chain, step, error);
    case PH_STEP_ROUTE:
      return take_route (chain, step, error);
    case PH_STEP_TIMINGS:
      return ph_device_call (chain->source, VIDIOC_SUBDEV_S_DV_TIMINGS, &timings, error);
    case PH_STEP_FORMAT:
      return take_format (chain, step, error);
    case PH_STEP_SELECTION:
      /* If it comes out otherwise, so does the format of the source pad, which is set next. */
      return ph_device_check (get_pad (chain, step).subdev, "VIDIOC_SUBDEV_S_SELECTION",
          ph_pad_set_selection (get_pad (chain, step), ACTIVE, step->target, &rectangle), error);
    default:
      return take_node_format (step, error);
  }
}

static gboolean
touches (const PhStep *step, const PhPath *path)
{
  if (step->kind == PH_STEP_LINK)
    return ph_path_find_link (path, step->link) != NULL;
  if (step->entity == ph_path_get_node (path))
    return TRUE;

  for (guint i = 0; i < path->n_hops; i++) {
    const PhPadRoute *route = &path->hops[i].route;

    if (path->hops[i].entity == step->entity &&
        (step->kind == PH_STEP_ROUTE || i == 0 ||
            (route->sink_pad == step->pad && route->sink_stream == step->stream) ||
            (route->source_pad == step->pad && route->source_stream == step->stream)))
      return TRUE;
  }
  return FALSE;
}

static gboolean
feeds (const PhStep *step, const PhEntity *node)
{
  g_autoptr (GArray) paths = ph_search_paths (node, NULL);

  for (guint i = 0; paths && i < paths->len; i++) {
    const PhPath *path = &g_array_index (paths, PhPath, i);

    if (path->n_changes == 0 && touches (step, path))
      return TRUE;
  }
  return FALSE;
}

/* Many sub-devices, imx219 among them, take a new format in the middle of a stream. So the nodes
 * are asked: one that has buffers refuses any other handle. */
gboolean
ph_step_check_is_harmless (PhChain *chain, const PhStep *step, GError **error)
{
  const GPtrArray *entities = chain->media->graph->entities;

  for (guint i = 0; i < entities->len; i++) {
    const PhEntity *entity = entities->pdata[i];

    if (entity->kind != PH_ENTITY_NODE || !feeds (step, entity))
      continue;

    g_autoptr (PhDevice) node = ph_entity_open_capture (entity);
    g_autoptr (GError) refusal = NULL;
    guint32 capabilities = 0;

    if (node && !ph_queue_probe (node, &capabilities, &refusal) && refusal->code == PH_ERROR_BUSY)
      return ph_fail (error, PH_ERROR_BUSY,
          _ ("%s needs a change to “%s”, which is streaming to %s. Stop that stream, or choose "
             "another “sensor”, format or size."),
          chain->node->path, step->entity->name, node->path);
  }
  return TRUE;
}
