/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "snapshot.h"

#include "setup.h"

#include <string.h>

#define ACTIVE V4L2_SUBDEV_FORMAT_ACTIVE

struct _PhSnapshot {
  PhChain *chain;
  GHashTable *routes; /* PhEntity to an array of PhPadRoute */
  GArray *steps;      /* in the order in which they are to be taken */
  PhFraction rate;
  GHashTable *values; /* of the source's controls: ID to GVariant */
};

static gboolean
read_node_format (PhStep *step)
{
  g_autoptr (PhDevice) node = ph_entity_open_capture (step->entity);
  PhFormat format;

  if (!node || !ph_format_get (node, &format, NULL))
    return FALSE;
  step->fourcc = format.fourcc;
  step->format = (PhBusFormat){ 0, format.width, format.height, format.field, format.color };
  return TRUE;
}

/* Makes @step one that would leave the device as it is now. */
static gboolean
read_step (PhChain *chain, PhStep *step)
{
  PhPad pad = ph_media_get_pad (chain->media, step->entity, step->pad, step->stream);

  switch (step->kind) {
    case PH_STEP_LINK:
      step->enables = ph_link_is_enabled (step->link);
      return TRUE;
    case PH_STEP_TIMINGS:
      return ph_ioctl (chain->source->fd, VIDIOC_SUBDEV_G_DV_TIMINGS, &step->timings) == 0;
    case PH_STEP_FORMAT:
      return ph_pad_get_format (pad, ACTIVE, &step->format) == 0;
    case PH_STEP_SELECTION:
      return ph_pad_get_selection (pad, ACTIVE, step->target, &step->rectangle) == 0;
    default:
      return read_node_format (step);
  }
}

static void
note (PhSnapshot *snapshot, PhStep step)
{
  if (read_step (snapshot->chain, &step))
    g_array_append_val (snapshot->steps, step);
}

/* In V4L2's order, since each of these resets those after it. */
static void
note_stream (PhSnapshot *snapshot, const PhEntity *entity, guint32 pad, guint32 stream)
{
  gboolean is_sink = (ph_entity_get_pad_flags (entity, pad) & MEDIA_PAD_FL_SINK) != 0;
  PhStep format = { PH_STEP_FORMAT, entity, pad, stream };

  if (is_sink)
    note (snapshot, format);
  note (snapshot, (PhStep){ PH_STEP_SELECTION, entity, pad, stream, .target = V4L2_SEL_TGT_CROP });
  note (
      snapshot, (PhStep){ PH_STEP_SELECTION, entity, pad, stream, .target = V4L2_SEL_TGT_COMPOSE });
  if (!is_sink)
    note (snapshot, format);
}

static void
note_pads (PhSnapshot *snapshot, const PhEntity *entity, guint32 direction)
{
  gboolean is_sink = direction == MEDIA_PAD_FL_SINK;

  for (guint32 pad = 0; pad < entity->pads->len; pad++) {
    if (ph_entity_get_pad_flags (entity, pad) & direction)
      note_stream (snapshot, entity, pad, 0);
  }
  for (guint i = 0; i < entity->routes->len; i++) {
    const PhPadRoute *route = &g_array_index (entity->routes, PhPadRoute, i);
    guint32 stream = is_sink ? route->sink_stream : route->source_stream;

    if (stream != 0)
      note_stream (snapshot, entity, is_sink ? route->sink_pad : route->source_pad, stream);
  }
}

static void
note_links (PhSnapshot *snapshot, gboolean enabled)
{
  const GPtrArray *links = snapshot->chain->media->graph->links;

  for (guint i = 0; i < links->len; i++) {
    PhLink *link = links->pdata[i];

    if (!ph_link_is_immutable (link) && ph_link_is_enabled (link) == enabled)
      note (snapshot, (PhStep){ PH_STEP_LINK, link->sink, .link = link });
  }
}

/* A sensor's new format resets its blanking, and so limits its exposure. */
static void
note_controls (PhSnapshot *snapshot)
{
  PhDevice *source = snapshot->chain->source;
  g_autoptr (GArray) controls = ph_controls_list (source);

  for (guint i = 0; i < controls->len; i++) {
    const PhControl *control = &g_array_index (controls, PhControl, i);
    GVariant *value = ph_control_holds_value (control) &&
            !(control->flags & (V4L2_CTRL_FLAG_READ_ONLY | V4L2_CTRL_FLAG_VOLATILE))
        ? ph_control_get (source, control, PH_NO_REQUEST)
        : NULL;

    if (value)
      g_hash_table_insert (snapshot->values, GUINT_TO_POINTER (control->id), value);
  }
}

PhSnapshot *
ph_snapshot_take (PhChain *chain)
{
  const GPtrArray *entities = chain->media->graph->entities;
  PhSnapshot *snapshot = g_new (PhSnapshot, 1);

  ph_chain_refresh (chain);
  *snapshot = (PhSnapshot){
    .chain = ph_chain_ref (chain),
    .routes = g_hash_table_new_full (NULL, NULL, NULL, (GDestroyNotify) g_array_unref),
    .steps = ph_step_list_new (),
    .rate = ph_pad_get_rate (ph_chain_get_source_pad (chain, 0)),
    .values = g_hash_table_new_full (NULL, NULL, NULL, (GDestroyNotify) g_variant_unref),
  };
  /* A link can be enabled only once its rivals are off. */
  note_links (snapshot, FALSE);
  note_links (snapshot, TRUE);
  note (snapshot, (PhStep){ PH_STEP_TIMINGS, ph_path_get_source (&chain->path) });
  for (guint i = 0; i < entities->len; i++) {
    PhEntity *entity = entities->pdata[i];

    if (entity->can_route)
      g_hash_table_insert (snapshot->routes, entity, g_array_copy (entity->routes));
    note_pads (snapshot, entity, MEDIA_PAD_FL_SINK);
    note_pads (snapshot, entity, MEDIA_PAD_FL_SOURCE);
    note (snapshot, (PhStep){ PH_STEP_NODE_FORMAT, entity });
  }
  note_controls (snapshot);
  return snapshot;
}

static void
restore_routes (gpointer key, gpointer value, gpointer data)
{
  const PhEntity *entity = key;
  const GArray *routes = value;
  PhChain *chain = data;
  PhDevice *subdev = ph_media_get_subdev (chain->media, entity, NULL);
  gboolean differs = routes->len != entity->routes->len;

  for (guint i = 0; i < routes->len; i++)
    differs |= !ph_entity_has_route (entity, &g_array_index (routes, PhPadRoute, i));
  if (subdev && differs &&
      ph_step_check_is_harmless (chain, &(PhStep){ PH_STEP_ROUTE, entity }, NULL))
    ph_subdev_set_routes (subdev, ACTIVE, routes);
}

static gboolean
is_undone (PhChain *chain, const PhStep *step)
{
  PhStep now = *step;

  return read_step (chain, &now) &&
      (now.enables != step->enables || now.fourcc != step->fourcc ||
          memcmp (&now.format, &step->format, sizeof now.format) != 0 ||
          memcmp (&now.rectangle, &step->rectangle, sizeof now.rectangle) != 0 ||
          memcmp (&now.timings.bt, &step->timings.bt, sizeof now.timings.bt) != 0);
}

static void
restore_control (gpointer id, gpointer value, gpointer source)
{
  PhControl control;
  g_autoptr (GVariant) now = ph_control_query (source, GPOINTER_TO_UINT (id), &control)
      ? ph_control_get (source, &control, PH_NO_REQUEST)
      : NULL;

  if (now && !g_variant_equal (now, value))
    ph_control_set (source, &control, value, PH_NO_REQUEST);
}

static void
restore_source (const PhSnapshot *snapshot)
{
  PhPad pad = ph_chain_get_source_pad (snapshot->chain, 0);

  if (snapshot->rate.numerator != 0 &&
      ph_fraction_compare (ph_pad_get_rate (pad), snapshot->rate) != 0)
    ph_pad_set_rate (pad, snapshot->rate);
  /* One control can limit another. */
  for (guint round = 0; round < 2; round++)
    g_hash_table_foreach (snapshot->values, restore_control, snapshot->chain->source);
}

void
ph_snapshot_restore (const PhSnapshot *snapshot)
{
  PhChain *chain = snapshot->chain;

  ph_media_lock (chain->media);
  ph_chain_refresh (chain);
  g_hash_table_foreach (snapshot->routes, restore_routes, chain);
  ph_chain_refresh (chain);

  for (guint i = 0; i < snapshot->steps->len; i++) {
    const PhStep *step = &g_array_index (snapshot->steps, PhStep, i);

    if (is_undone (chain, step) && ph_step_check_is_harmless (chain, step, NULL))
      ph_step_take (chain, step, NULL);
  }
  if (ph_chain_may_change_source (chain, NULL))
    restore_source (snapshot);
  ph_media_unlock (chain->media);
}

void
ph_snapshot_free (PhSnapshot *snapshot)
{
  g_hash_table_unref (snapshot->values);
  g_array_unref (snapshot->steps);
  g_hash_table_unref (snapshot->routes);
  ph_chain_unref (snapshot->chain);
  g_free (snapshot);
}
