/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "chain.h"

#include <glib/gi18n-lib.h>

gboolean
ph_node_needs_chain (const PhDevice *node)
{
  return (node->capabilities & V4L2_CAP_IO_MC) && (node->capabilities & PH_JOB_VIDEO_CAPTURE);
}

PhPad
ph_chain_get_sink_pad (PhChain *chain, guint hop)
{
  const PhHop *at = &chain->path.hops[hop];

  return ph_media_get_pad (chain->media, at->entity, at->route.sink_pad, at->route.sink_stream);
}

PhPad
ph_chain_get_source_pad (PhChain *chain, guint hop)
{
  const PhHop *at = &chain->path.hops[hop];

  return ph_media_get_pad (chain->media, at->entity, at->route.source_pad, at->route.source_stream);
}

static GArray *
merge_route (const GArray *present, const PhPadRoute *wanted, gboolean may_share_input)
{
  GArray *routes = g_array_new (FALSE, FALSE, sizeof (PhPadRoute));

  for (guint i = 0; i < present->len; i++) {
    const PhPadRoute *route = &g_array_index (present, PhPadRoute, i);
    gboolean same_input =
        route->sink_pad == wanted->sink_pad && route->sink_stream == wanted->sink_stream;
    gboolean same_output =
        route->source_pad == wanted->source_pad && route->source_stream == wanted->source_stream;

    if (!same_output && (may_share_input || !same_input))
      g_array_append_vals (routes, route, 1);
  }
  return g_array_append_vals (routes, wanted, 1);
}

int
ph_chain_set_routes (PhChain *chain, guint hop, guint32 which, GArray **routes)
{
  const PhHop *at = &chain->path.hops[hop];
  PhDevice *subdev = ph_media_get_subdev (chain->media, at->entity, NULL);
  g_autoptr (GArray) merged = merge_route (at->entity->routes, &at->route, TRUE);
  int number = ph_subdev_set_routes (subdev, which, merged);

  /* Not every entity can send one stream to two places. */
  if (number == ENXIO || number == EINVAL) {
    g_array_unref (merged);
    merged = merge_route (at->entity->routes, &at->route, FALSE);
    number = ph_subdev_set_routes (subdev, which, merged);
  }
  if (routes)
    *routes = g_steal_pointer (&merged);
  return number;
}

/* A handle starts with the driver's default routes, and formats can be tried only on a route. */
static gboolean
open_hops (PhChain *chain, GError **error)
{
  for (guint i = 0; i < chain->path.n_hops; i++) {
    const PhEntity *entity = chain->path.hops[i].entity;
    g_autoptr (GError) refusal = NULL;
    PhDevice *subdev = ph_media_get_subdev (chain->media, entity, &refusal);

    if (refusal) {
      g_propagate_error (error, g_steal_pointer (&refusal));
      return FALSE;
    }
    if (subdev && i > 0 && entity->can_route)
      ph_chain_set_routes (chain, i, V4L2_SUBDEV_FORMAT_TRY, NULL);
  }
  return TRUE;
}

static gboolean
open_source (PhChain *chain, GError **error)
{
  const PhEntity *source = ph_path_get_source (&chain->path);
  struct v4l2_dv_timings_cap limits = { 0 };
  struct v4l2_dv_timings timings = { 0 };

  chain->source = ph_media_get_subdev (chain->media, source, NULL);
  if (!chain->source)
    return ph_fail (error, PH_ERROR_UNSUPPORTED,
        _ ("“%s” has no device node, so it cannot be set up. Check that all of the board's drivers "
           "are loaded."),
        source->name);

  int fd = chain->source->fd;
  chain->connector.is_digital = ph_ioctl (fd, VIDIOC_SUBDEV_DV_TIMINGS_CAP, &limits) == 0 ||
      ph_ioctl (fd, VIDIOC_SUBDEV_G_DV_TIMINGS, &timings) == 0;
  chain->connector.is_analogue =
      !chain->connector.is_digital && ph_standard_get (chain->source) != 0;

  chain->owners[chain->n_owners++] = chain->node;
  chain->owners[chain->n_owners++] = chain->source;
  for (guint i = 0; i < source->ancillaries->len && chain->n_owners < PH_MAX_CONTROL_OWNERS; i++) {
    PhDevice *ancillary = ph_media_get_subdev (chain->media, source->ancillaries->pdata[i], NULL);

    if (ancillary)
      chain->owners[chain->n_owners++] = ancillary;
  }
  return TRUE;
}

PhChain *
ph_chain_open (PhDevice *node, const char *sensor, GError **error)
{
  g_autoptr (PhChain) chain = g_atomic_rc_box_new0 (PhChain);

  chain->node = ph_device_ref (node);
  chain->media = ph_media_open_for (node, error);
  if (!chain->media)
    return NULL;

  g_autoptr (GArray) paths =
      ph_search_paths (ph_graph_find_entity (chain->media->graph, node->number), error);
  const PhPath *path = paths ? ph_search_choose_path (paths, sensor, error) : NULL;
  if (!path)
    return NULL;

  chain->path = *path;
  return open_hops (chain, error) && open_source (chain, error) ? g_steal_pointer (&chain) : NULL;
}

PhChain *
ph_chain_ref (PhChain *chain)
{
  return g_atomic_rc_box_acquire (chain);
}

static void
clear_chain (gpointer data)
{
  PhChain *chain = data;

  g_clear_pointer (&chain->media, ph_media_free);
  ph_device_unref (chain->node);
}

void
ph_chain_unref (PhChain *chain)
{
  g_atomic_rc_box_release_full (chain, clear_chain);
}

void
ph_chain_refresh (PhChain *chain)
{
  ph_media_refresh (chain->media);

  g_autoptr (GArray) paths = ph_search_paths (ph_path_get_node (&chain->path), NULL);
  for (guint i = 0; paths && i < paths->len; i++) {
    const PhPath *path = &g_array_index (paths, PhPath, i);

    if (ph_path_get_source (path) == ph_path_get_source (&chain->path))
      chain->path = *path;
  }
  open_hops (chain, NULL);
}

GArray *
ph_chain_list_controls (const PhChain *chain)
{
  GArray *all = g_array_new (FALSE, FALSE, sizeof (PhControl));

  for (guint owner = 0; owner < chain->n_owners; owner++) {
    g_autoptr (GArray) controls = ph_controls_list (chain->owners[owner]);

    for (guint i = 0; i < controls->len; i++) {
      PhControl *control = &g_array_index (controls, PhControl, i);

      control->owner = owner;
      ph_list_append_once (all, control, sizeof control->id);
    }
  }
  return all;
}

gboolean
ph_chain_query_control (const PhChain *chain, guint32 id, PhControl *control)
{
  for (guint owner = 0; owner < chain->n_owners; owner++) {
    if (ph_control_query (chain->owners[owner], id, control)) {
      control->owner = owner;
      return TRUE;
    }
  }
  return FALSE;
}

gboolean
ph_chain_subscribe (PhChain *chain, guint owner, PhEventKind kind, guint32 id)
{
  if (owner == 0 || owner >= chain->n_owners ||
      !ph_events_subscribe (chain->owners[owner], kind, id))
    return FALSE;

  /* One that has no events would end every poll with an error. */
  for (guint i = 0; i < chain->n_event_fds; i++) {
    if (chain->event_fds[i] == chain->owners[owner]->fd)
      return TRUE;
  }
  chain->event_fds[chain->n_event_fds++] = chain->owners[owner]->fd;
  return TRUE;
}

gboolean
ph_chain_take_event (const PhChain *chain, PhEvent *event)
{
  for (guint owner = PH_OWNER_SOURCE; owner < chain->n_owners; owner++) {
    if (ph_events_take (chain->owners[owner], event))
      return TRUE;
  }
  return FALSE;
}
