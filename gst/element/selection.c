/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "selection.h"

#include "debug.h"
#include "sys/graph/cameras.h"

#include <glib/gi18n-lib.h>

static gboolean
is_automatic (const PhV4l2Object *v4l2object)
{
  const char *text = NULL;

  return v4l2object->fd < 0 && ph_selector_parse (v4l2object->selector, &text) == PH_SELECT_AUTO;
}

void
ph_v4l2_object_note_peer (PhV4l2Object *v4l2object, GstPad *pad)
{
  ph_v4l2_object_lock (v4l2object);
  gboolean matters = v4l2object->follows_graph && is_automatic (v4l2object);
  ph_v4l2_object_unlock (v4l2object);

  /* The query can be slow, so a machine with only webcams is spared it. */
  GstCaps *peer = matters && ph_subdevs_exist () ? gst_pad_peer_query_caps (pad, NULL) : NULL;
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  gst_clear_caps (&v4l2object->peer_caps);
  v4l2object->peer_caps = peer;
}

/* Higher is better. A script shows which node it means by linking it, and by setting its path up.
 */
static guint
rate_chain (const PhV4l2Object *v4l2object, PhChain *chain)
{
  g_autoptr (PhProbe) probe = ph_probe_new_for_chain (
      chain, v4l2object->mbus_code, v4l2object->graph_mode == PH_GRAPH_KEEP, TRUE);

  if (!ph_probe_names_any (probe, v4l2object->peer_caps))
    return 0;
  /* libcamera leaves such a path behind, and it gives nothing without libcamera's buffers. */
  if (v4l2object->graph_mode != PH_GRAPH_KEEP && ph_path_needs_output_node (&chain->path))
    return 1;
  if (chain->path.n_changes > 0)
    return 2;
  return ph_offers_are_set_up (ph_probe_get_chain_offers (probe)) ? 4 : 3;
}

static PhChain *
choose_chain (const PhV4l2Object *v4l2object, PhChain *found)
{
  g_autoptr (GPtrArray) chains =
      ph_camera_list_chains (found->node, ph_path_get_source (&found->path)->name);
  guint best_rating = 0;
  guint best = 0;

  for (guint i = 0; chains->len > 1 && i < chains->len; i++) {
    guint rating = rate_chain (v4l2object, chains->pdata[i]);

    if (rating > best_rating) {
      best_rating = rating;
      best = i;
    }
  }
  return chains->len > 0 ? ph_chain_ref (chains->pdata[best]) : NULL;
}

/* Passes over the nodes that no camera leads to, of which a board can have dozens. */
static void
select_camera (PhV4l2Object *v4l2object)
{
  g_autoptr (GPtrArray) nodes = ph_discover (v4l2object->job);
  PhDevice *chosen = NULL;

  for (guint i = 0; !chosen && i < nodes->len; i++) {
    PhDevice *node = nodes->pdata[i];

    if (!ph_node_needs_chain (node)) {
      chosen = v4l2object->sensor ? NULL : node;
      continue;
    }

    g_autoptr (GError) error = NULL;
    g_autoptr (PhChain) found = ph_chain_open (node, v4l2object->sensor, &error);

    v4l2object->chain = found ? choose_chain (v4l2object, found) : NULL;
    if (v4l2object->chain)
      chosen = v4l2object->chain->node;
    /* A script may have set up a graph that is closed to us. */
    else if (error && error->code != PH_ERROR_NOT_FOUND && !v4l2object->sensor)
      chosen = node;
  }
  if (chosen) {
    ph_device_unref (v4l2object->device);
    v4l2object->device = ph_device_ref (chosen);
  }
}

/* With no chain the node still works as any other, once something has set its graph up. */
static gboolean
open_chain (PhV4l2Object *v4l2object, GError **error)
{
  g_autoptr (GError) refusal = NULL;

  if (is_automatic (v4l2object) && (v4l2object->sensor || ph_node_needs_chain (v4l2object->device)))
    select_camera (v4l2object);
  if (v4l2object->chain)
    return TRUE;

  if (!ph_node_needs_chain (v4l2object->device))
    return !v4l2object->sensor ||
        ph_fail (error, PH_ERROR_NOT_FOUND,
            _ ("%s has no sensors to choose from. Leave “sensor” unset; “pinhole list” shows the "
               "cameras."),
            v4l2object->device->path);

  v4l2object->chain = ph_chain_open (v4l2object->device, v4l2object->sensor, &refusal);
  if (refusal && v4l2object->sensor) {
    g_propagate_error (error, g_steal_pointer (&refusal));
    return FALSE;
  }
  if (refusal)
    GST_INFO_OBJECT (v4l2object->element, "leaving the media graph alone: %s", refusal->message);
  return TRUE;
}

gboolean
ph_v4l2_object_select (PhV4l2Object *v4l2object, GError **error)
{
  v4l2object->device = v4l2object->fd < 0
      ? ph_discover_select (v4l2object->selector, v4l2object->job, error)
      : ph_device_open_fd (v4l2object->fd, error);
  if (!v4l2object->device ||
      (v4l2object->fd >= 0 &&
          !ph_discover_require_job (v4l2object->device, v4l2object->job, error)) ||
      (v4l2object->follows_graph && !open_chain (v4l2object, error)))
    return FALSE;

  g_clear_pointer (&v4l2object->source_name, g_free);
  if (v4l2object->chain) {
    g_autofree char *path = ph_path_describe (&v4l2object->chain->path);

    v4l2object->source_name = g_strdup (ph_path_get_source (&v4l2object->chain->path)->name);
    GST_INFO_OBJECT (v4l2object->element, "the chain is %s", path);
  }
  return TRUE;
}

gboolean
ph_v4l2_object_reopen_chain (PhV4l2Object *v4l2object, PhDevice *device)
{
  if (v4l2object->source_name)
    v4l2object->chain = ph_chain_open (device, v4l2object->source_name, NULL);
  return v4l2object->chain || !v4l2object->source_name;
}
