/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "validation.h"

#include "../text.h"

#include <glib/gi18n-lib.h>

guint32
ph_node_choose_fourcc (PhDevice *node, guint32 code, guint32 preferred)
{
  g_autoptr (GArray) formats = ph_enumerate_formats (node, code, NULL);

  for (guint i = 0; formats && i < formats->len; i++) {
    if (g_array_index (formats, PhListedFormat, i).fourcc == preferred)
      return preferred;
  }
  return formats && formats->len > 0 ? g_array_index (formats, PhListedFormat, 0).fourcc : 0;
}

static gboolean
node_is_mismatched (PhChain *chain, const PhEntity *entity, PhLinkEnds *ends)
{
  g_autoptr (PhDevice) node = entity == ph_path_get_node (&chain->path)
      ? ph_device_ref (chain->node)
      : ph_entity_open_capture (entity);
  PhFormat format;

  if (!node || !ph_format_get (node, &format, NULL))
    return FALSE;
  ends->fourcc = format.fourcc;
  ends->sink =
      (PhBusFormat){ ends->source.code, format.width, format.height, format.field, format.color };
  return !ph_bus_formats_match (&ends->source, &ends->sink) ||
      ph_node_choose_fourcc (node, ends->source.code, format.fourcc) != format.fourcc;
}

static gboolean
stream_is_mismatched (
    PhChain *chain, const PhLink *link, guint32 stream, guint32 which, PhLinkEnds *ends)
{
  PhPad source = ph_media_get_pad (chain->media, link->source, link->source_pad, stream);
  PhPad sink = ph_media_get_pad (chain->media, link->sink, link->sink_pad, stream);

  *ends = (PhLinkEnds){ stream };
  if (ph_pad_get_format (source, which, &ends->source) != 0)
    return FALSE;
  if (link->sink->kind == PH_ENTITY_NODE)
    return node_is_mismatched (chain, link->sink, ends);
  return ph_pad_get_format (sink, V4L2_SUBDEV_FORMAT_ACTIVE, &ends->sink) == 0 &&
      !ph_bus_formats_match (&ends->source, &ends->sink);
}

gboolean
ph_link_is_mismatched (PhChain *chain, const PhLink *link, guint32 which, PhLinkEnds *ends)
{
  const GArray *routes = link->source->routes;

  for (guint i = 0; i < routes->len; i++) {
    const PhPadRoute *route = &g_array_index (routes, PhPadRoute, i);

    if (route->source_pad == link->source_pad && route->source_stream != 0 &&
        stream_is_mismatched (chain, link, route->source_stream, which, ends))
      return TRUE;
  }
  return stream_is_mismatched (chain, link, 0, which, ends);
}

static char *
name_sink (const PhLinkEnds *ends)
{
  const PhBusFormat *sink = &ends->sink;
  gboolean has_fields = sink->field > V4L2_FIELD_NONE;

  if (ends->fourcc == 0)
    return g_strdup (ph_bus_format_name (sink).text);
  return g_strdup_printf ("%s/%ux%u%s%s", ph_fourcc_name (ends->fourcc).text, sink->width,
      sink->height, has_fields ? " field:" : "", has_fields ? ph_bus_field_name (sink->field) : "");
}

static void
find_fault (PhChain *chain, int number, GError **error)
{
  ph_chain_refresh (chain);
  for (guint i = 0; i < chain->path.n_hops; i++) {
    const PhLink *link = chain->path.hops[i].link;

    if (!ph_link_is_enabled (link)) {
      ph_fail_call (error, PH_ERROR_SETTINGS, "VIDIOC_STREAMON", number,
          _ ("%s cannot start, because the link “%s”:%u → “%s”:%u is off. Enable it with "
             "media-ctl, "
             "or leave “graph” at auto."),
          chain->node->path, link->source->name, link->source_pad, link->sink->name,
          link->sink_pad);
      return;
    }
  }

  g_autoptr (GPtrArray) links = ph_search_pipeline (ph_path_get_node (&chain->path));
  for (guint i = 0; i < links->len; i++) {
    const PhLink *link = links->pdata[i];
    PhLinkEnds ends;

    if (ph_link_is_mismatched (chain, link, V4L2_SUBDEV_FORMAT_ACTIVE, &ends)) {
      g_autofree char *sink = name_sink (&ends);

      ph_fail_call (error, PH_ERROR_SETTINGS, "VIDIOC_STREAMON", number,
          _ ("%s cannot start, because “%s”:%u gives %s and “%s”:%u takes %s. Make them agree with "
             "media-ctl, or ask for another format or size."),
          chain->node->path, link->source->name, link->source_pad,
          ph_bus_format_name (&ends.source).text, link->sink->name, link->sink_pad, sink);
      return;
    }
  }
}

void
ph_chain_explain (PhDevice *node, PhChain *chain, GError **error)
{
  int number = error && *error ? ph_error_get_errno (*error) : 0;
  g_autofree char *call = number != 0 ? ph_error_describe_call (*error) : NULL;
  g_autoptr (GError) cause = NULL;

  /* Most drivers say EPIPE, and rp1-cfe says EINVAL. */
  if ((number != EPIPE && number != EINVAL && number != ENOLINK) ||
      !g_str_has_prefix (call, "VIDIOC_STREAMON") || !ph_node_needs_chain (node))
    return;

  if (!chain) {
    G_GNUC_UNUSED g_autoptr (PhChain) opened = ph_chain_open (node, NULL, &cause);

    if (cause && cause->code != PH_ERROR_WRONG_DEVICE)
      g_prefix_error (error, "%s\n", cause->message);
    return;
  }
  find_fault (chain, number, &cause);
  if (cause) {
    g_clear_error (error);
    g_propagate_error (error, g_steal_pointer (&cause));
  }
}
