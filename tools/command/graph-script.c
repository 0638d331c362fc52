/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "graph-script.h"

#include "quote.h"
#include "sys/graph/setup.h"
#include "sys/text.h"

#include <string.h>

/* media-ctl has no escapes, but takes an ID in place of a name. */
static void
append_entity (GString *text, const PhEntity *entity)
{
  if (*entity->name && g_str_is_ascii (entity->name) && !strpbrk (entity->name, "\"'"))
    g_string_append_printf (text, "\"%s\"", entity->name);
  else
    g_string_append_printf (text, "%u", entity->id);
}

static void
append_link (GString *text, const PhStep *step)
{
  append_entity (text, step->link->source);
  g_string_append_printf (text, ":%u -> ", step->link->source_pad);
  append_entity (text, step->link->sink);
  g_string_append_printf (text, ":%u [%d]", step->link->sink_pad, step->enables ? 1 : 0);
}

static void
append_routes (GString *text, PhChain *chain, const PhStep *step)
{
  g_autoptr (GArray) routes = NULL;

  ph_chain_set_routes (chain, step->hop, V4L2_SUBDEV_FORMAT_TRY, &routes);
  append_entity (text, step->entity);
  for (guint i = 0; i < routes->len; i++) {
    const PhPadRoute *route = &g_array_index (routes, PhPadRoute, i);

    g_string_append_printf (text, "%s%u/%u -> %u/%u [1]", i == 0 ? " [" : ", ", route->sink_pad,
        route->sink_stream, route->source_pad, route->source_stream);
  }
  g_string_append_c (text, ']');
}

static void
append_pad (GString *text, const PhStep *step)
{
  const struct v4l2_rect *area = &step->rectangle;
  const PhBusFormat *format = &step->format;

  append_entity (text, step->entity);
  g_string_append_printf (text, ":%u", step->pad);
  if (step->stream != 0)
    g_string_append_printf (text, "/%u", step->stream);
  if (step->kind == PH_STEP_FORMAT)
    g_string_append_printf (text, " [fmt:%s/%ux%u field:%s]", ph_bus_code_name (format->code).text,
        format->width, format->height, ph_bus_field_name (format->field));
  else
    g_string_append_printf (text, " [%s:(%d,%d)/%ux%u]",
        step->target == V4L2_SEL_TGT_CROP ? "crop" : "compose", area->left, area->top, area->width,
        area->height);
}

static char *
write_command (const char *program, const char *path, const char *option, const char *argument)
{
  g_autofree char *device = quote_for_shell (path ? path : "");
  g_autofree char *word = quote_for_shell (argument);

  return g_strdup_printf ("%s -d %s %s %s", program, device, option, word);
}

static char *
write_node_format (const PhStep *step)
{
  g_autofree char *path = ph_entity_find_path (step->entity);
  g_autoptr (GString) field = g_string_new (ph_bus_field_name (step->format.field));

  g_string_replace (field, "-", "_", 0);
  g_autofree char *format = g_strdup_printf ("width=%u,height=%u,pixelformat=%-4s,field=%s",
      step->format.width, step->format.height, ph_fourcc_name (step->fourcc).text, field->str);
  return write_command ("v4l2-ctl", path, "--set-fmt-video", format);
}

/* NULL for a format that cannot be set, and for routes that are there already: to set those would
 * reset other cameras' formats. */
static char *
write_step (PhChain *chain, const PhStep *step)
{
  g_autoptr (GString) text = g_string_new (NULL);

  switch (step->kind) {
    case PH_STEP_LINK:
      append_link (text, step);
      return write_command ("media-ctl", chain->media->path, "--links", text->str);
    case PH_STEP_ROUTE:
      if (ph_step_is_done (chain, step))
        return NULL;
      append_routes (text, chain, step);
      return write_command ("media-ctl", chain->media->path, "--set-routes", text->str);
    case PH_STEP_TIMINGS:
      return write_command ("v4l2-ctl", chain->source->path, "--set-dv-bt-timings", "query");
    case PH_STEP_NODE_FORMAT:
      return write_node_format (step);
    default:
      if (ph_pad_is_fixed (ph_media_get_pad (chain->media, step->entity, step->pad, step->stream)))
        return NULL;
      append_pad (text, step);
      return write_command ("media-ctl", chain->media->path, "--set-v4l2", text->str);
  }
}

GStrv
graph_write_script (PhOffers *offers, guint32 fourcc, PhSize size, GError **error)
{
  PhChain *chain = ph_offers_get_chain (offers);
  g_autoptr (GArray) steps = ph_set_up_rehearse (offers, fourcc, size, error);
  g_autoptr (GStrvBuilder) commands = g_strv_builder_new ();
  PhStep last = { PH_STEP_NODE_FORMAT, ph_path_get_node (&chain->path), .fourcc = fourcc,
    .format = { 0, size.width, size.height, V4L2_FIELD_NONE } };

  if (!steps)
    return NULL;
  if (ph_offers_alternate (offers))
    last.format.field = V4L2_FIELD_ALTERNATE;
  else if (V4L2_FIELD_HAS_BOTH (ph_chain_get_output (chain).field))
    last.format.field = ph_chain_get_output (chain).field;
  g_array_append_val (steps, last);

  for (guint i = 0; i < steps->len; i++) {
    g_autofree char *command = write_step (chain, &g_array_index (steps, PhStep, i));

    if (command)
      g_strv_builder_add (commands, command);
  }
  return g_strv_builder_end (commands);
}
