/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "graph-views.h"

#include "json.h"
#include "redact.h"

#include <stdio.h>

static const char *
name_function (const PhEntity *entity)
{
  static const struct {
    guint32 function;
    const char *name;
  } names[] = {
    { MEDIA_ENT_F_CAM_SENSOR, "sensor" },
    { MEDIA_ENT_F_LENS, "lens" },
    { MEDIA_ENT_F_FLASH, "flash" },
    { MEDIA_ENT_F_TUNER, "tuner" },
    { MEDIA_ENT_F_ATV_DECODER, "decoder" },
    { MEDIA_ENT_F_DV_DECODER, "decoder" },
    { MEDIA_ENT_F_VID_IF_BRIDGE, "bridge" },
    { MEDIA_ENT_F_VID_MUX, "multiplexer" },
    { MEDIA_ENT_F_PROC_VIDEO_SCALER, "scaler" },
    { MEDIA_ENT_F_PROC_VIDEO_ISP, "isp" },
    { MEDIA_ENT_F_PROC_VIDEO_PIXEL_FORMATTER, "formatter" },
    { MEDIA_ENT_F_PROC_VIDEO_PIXEL_ENC_CONV, "converter" },
  };

  if (entity->kind != PH_ENTITY_SUBDEV)
    return entity->kind == PH_ENTITY_NODE ? "node" : "connector";
  for (guint i = 0; i < G_N_ELEMENTS (names); i++) {
    if (names[i].function == entity->function)
      return names[i].name;
  }
  return "other";
}

static const char *
name_direction (const PhEntity *entity, guint32 pad)
{
  return ph_entity_get_pad_flags (entity, pad) & MEDIA_PAD_FL_SINK ? "sink" : "source";
}

static gboolean
read_format (PhMedia *media, const PhEntity *entity, guint32 pad, PhBusFormat *format)
{
  return ph_pad_get_format (
             ph_media_get_pad (media, entity, pad, 0), V4L2_SUBDEV_FORMAT_ACTIVE, format) == 0;
}

static void
print_pad (PhMedia *media, const PhEntity *entity, guint32 pad)
{
  PhBusFormat format;

  printf ("  %u %s", pad, name_direction (entity, pad));
  if (read_format (media, entity, pad, &format))
    printf ("  %s", ph_bus_format_name (&format).text);
  putchar ('\n');

  for (guint i = 0; i < entity->links->len; i++) {
    const PhLink *link = entity->links->pdata[i];

    if (link->source == entity && link->source_pad == pad)
      printf ("      → “%s”:%u", link->sink->name, link->sink_pad);
    else if (link->sink == entity && link->sink_pad == pad)
      printf ("      ← “%s”:%u", link->source->name, link->source_pad);
    else
      continue;
    printf (" [%s%s]\n", ph_link_is_enabled (link) ? "enabled" : "disabled",
        ph_link_is_immutable (link) ? ", immutable" : "");
  }
}

void
graph_print_text (PhMedia *media)
{
  printf ("%s (%s)\n", media->model, media->path);
  for (guint i = 0; i < media->graph->entities->len; i++) {
    const PhEntity *entity = media->graph->entities->pdata[i];
    g_autofree char *path = ph_entity_find_path (entity);

    printf ("\n%s (%s%s%s)\n", entity->name, name_function (entity), path ? ", " : "",
        path ? path : "");
    for (guint32 pad = 0; pad < entity->pads->len; pad++)
      print_pad (media, entity, pad);
    for (guint j = 0; j < entity->routes->len; j++) {
      const PhPadRoute *route = &g_array_index (entity->routes, PhPadRoute, j);

      printf ("  route %u/%u → %u/%u\n", route->sink_pad, route->sink_stream, route->source_pad,
          route->source_stream);
    }
    for (guint j = 0; j < entity->ancillaries->len; j++)
      printf ("  ancillary “%s”\n", ((const PhEntity *) entity->ancillaries->pdata[j])->name);
  }
}

static void
add_pad (GString *json, PhMedia *media, const PhEntity *entity, guint32 pad)
{
  PhBusFormat format;

  json_open (json, NULL, '{');
  json_add_text (json, "direction", name_direction (entity, pad));
  if (read_format (media, entity, pad, &format)) {
    json_open (json, "format", '{');
    json_add_text (json, "code", ph_bus_code_name (format.code).text);
    json_add_count (json, "width", format.width);
    json_add_count (json, "height", format.height);
    json_add_text (json, "field", ph_bus_field_name (format.field));
    json_close (json, '}');
  } else {
    json_add_text (json, "format", NULL);
  }
  json_close (json, '}');
}

static void
add_entity (GString *json, PhMedia *media, const PhEntity *entity, const char *serial)
{
  g_autofree char *name = redact_serial (entity->name, serial);
  g_autofree char *path = ph_entity_find_path (entity);

  json_open (json, NULL, '{');
  json_add_count (json, "id", entity->id);
  json_add_text (json, "name", name);
  json_add_text (json, "function", name_function (entity));
  json_add_text (json, "path", path);
  json_open (json, "pads", '[');
  for (guint32 pad = 0; pad < entity->pads->len; pad++)
    add_pad (json, media, entity, pad);
  json_close (json, ']');

  json_open (json, "routes", '[');
  for (guint i = 0; i < entity->routes->len; i++) {
    const PhPadRoute *route = &g_array_index (entity->routes, PhPadRoute, i);

    json_open (json, NULL, '{');
    json_add_count (json, "sink_pad", route->sink_pad);
    json_add_count (json, "sink_stream", route->sink_stream);
    json_add_count (json, "source_pad", route->source_pad);
    json_add_count (json, "source_stream", route->source_stream);
    json_close (json, '}');
  }
  json_close (json, ']');

  json_open (json, "ancillaries", '[');
  for (guint i = 0; i < entity->ancillaries->len; i++)
    json_add_count (json, NULL, ((const PhEntity *) entity->ancillaries->pdata[i])->id);
  json_close (json, ']');
  json_close (json, '}');
}

void
graph_add_to_json (PhMedia *media, const char *serial, GString *json)
{
  g_autofree char *model = redact_serial (media->model, serial);

  json_add_text (json, "path", media->path);
  json_add_text (json, "name", model);
  json_open (json, "entities", '[');
  for (guint i = 0; i < media->graph->entities->len; i++)
    add_entity (json, media, media->graph->entities->pdata[i], serial);
  json_close (json, ']');

  json_open (json, "links", '[');
  for (guint i = 0; i < media->graph->links->len; i++) {
    const PhLink *link = media->graph->links->pdata[i];

    json_open (json, NULL, '{');
    json_add_count (json, "source", link->source->id);
    json_add_count (json, "source_pad", link->source_pad);
    json_add_count (json, "sink", link->sink->id);
    json_add_count (json, "sink_pad", link->sink_pad);
    json_add_truth (json, "enabled", ph_link_is_enabled (link));
    json_add_truth (json, "immutable", ph_link_is_immutable (link));
    json_close (json, '}');
  }
  json_close (json, ']');
}

void
graph_print_json (PhMedia *media)
{
  GString *json = json_begin ();

  graph_add_to_json (media, NULL, json);
  json_print (json);
}

/* In a label, Graphviz reads escapes such as \N, and entities such as &lt;. */
static char *
escape_for_dot (const char *text)
{
  GString *escaped = g_string_new (text);

  g_string_replace (escaped, "\\", "\\\\", 0);
  g_string_replace (escaped, "\"", "\\\"", 0);
  g_string_replace (escaped, "&", "&amp;", 0);
  return g_string_free (escaped, FALSE);
}

void
graph_print_dot (PhMedia *media)
{
  puts ("digraph {\n  rankdir=LR");
  for (guint i = 0; i < media->graph->entities->len; i++) {
    const PhEntity *entity = media->graph->entities->pdata[i];
    g_autofree char *path = ph_entity_find_path (entity);
    g_autofree char *name = escape_for_dot (entity->name);
    g_autofree char *place = escape_for_dot (path ? path : "");

    printf ("  e%u [label=\"%s\\n%s\" shape=box style=%s]\n", entity->id, name, place,
        entity->kind == PH_ENTITY_NODE ? "filled" : "rounded");
    for (guint j = 0; j < entity->ancillaries->len; j++)
      printf ("  e%u -> e%u [style=dotted dir=none]\n", entity->id,
          ((const PhEntity *) entity->ancillaries->pdata[j])->id);
  }
  for (guint i = 0; i < media->graph->links->len; i++) {
    const PhLink *link = media->graph->links->pdata[i];
    const char *style = ph_link_is_immutable (link) ? "bold" : "solid";
    PhBusFormat format;
    gboolean has_format =
        ph_link_is_enabled (link) && read_format (media, link->source, link->source_pad, &format);

    printf ("  e%u -> e%u [taillabel=%u headlabel=%u label=\"%s\" style=%s]\n", link->source->id,
        link->sink->id, link->source_pad, link->sink_pad,
        has_format ? ph_bus_format_name (&format).text : "",
        ph_link_is_enabled (link) ? style : "dashed");
  }
  puts ("}");
}
