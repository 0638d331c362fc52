/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "graph-cameras.h"

#include "formats.h"
#include "json.h"
#include "sys/graph/cameras.h"

#include <glib/gi18n.h>
#include <stdio.h>

static const char *
get_name (const GPtrArray *camera)
{
  return ph_path_get_source (&((const PhChain *) camera->pdata[0])->path)->name;
}

GPtrArray *
cameras_find (const GPtrArray *nodes)
{
  GPtrArray *cameras = g_ptr_array_new_with_free_func ((GDestroyNotify) g_ptr_array_unref);
  g_autoptr (GHashTable) seen = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);

  for (guint i = 0; i < nodes->len; i++) {
    g_auto (GStrv) sensors = ph_node_list_sensors (nodes->pdata[i]);

    for (char **sensor = sensors; *sensor; sensor++) {
      if (!g_hash_table_add (seen, g_strdup (*sensor)))
        continue;

      g_autoptr (GPtrArray) chains = ph_camera_list_chains (nodes->pdata[i], *sensor);
      if (chains->len > 0)
        g_ptr_array_add (cameras, g_steal_pointer (&chains));
    }
  }
  return cameras;
}

static gboolean
ends_at (gconstpointer chain, gconstpointer node)
{
  return ((const PhChain *) chain)->node->number == ((const PhDevice *) node)->number;
}

gboolean
cameras_have_node (const GPtrArray *cameras, const PhDevice *node)
{
  for (guint i = 0; i < cameras->len; i++) {
    if (g_ptr_array_find_with_equal_func (cameras->pdata[i], node, ends_at, NULL))
      return TRUE;
  }
  return FALSE;
}

static char *
suggest_pipeline (const Inventory *inventory, PhOffers *offers)
{
  const PhChain *chain = ph_offers_get_chain (offers);
  g_autoptr (GArray) formats = ph_offers_list_formats (offers);

  return inventory_suggest_capture (
      inventory, chain->node, ph_path_get_source (&chain->path)->name, formats);
}

static void
print_camera (const GPtrArray *camera, const Inventory *inventory)
{
  g_autoptr (GArray) controls = ph_chain_list_controls (camera->pdata[0]);
  g_autoptr (GString) keys = g_string_new (NULL);

  printf ("  %s\n", get_name (camera));
  for (guint i = 0; i < controls->len; i++)
    g_string_append_printf (
        keys, "%s%s", i ? ", " : "", g_array_index (controls, PhControl, i).key);
  if (controls->len > 0)
    printf (_ ("    Controls:     %s\n"), keys->str);

  for (guint i = 0; i < camera->len; i++) {
    PhChain *chain = camera->pdata[i];
    g_autoptr (PhOffers) offers = ph_offers_new (chain, 0, FALSE);
    g_autofree char *path = ph_path_describe (&chain->path);
    g_autofree char *pipeline = suggest_pipeline (inventory, offers);

    printf ("    %s (%s)\n", path, chain->node->path);
    formats_print_offers (offers);
    printf (_ ("    Try it with:  %s\n"), pipeline);
  }
}

void
cameras_print (const GPtrArray *cameras, const Inventory *inventory)
{
  for (guint i = 0; i < cameras->len; i++)
    print_camera (cameras->pdata[i], inventory);
}

static void
add_chain (GString *json, const Inventory *inventory, PhChain *chain)
{
  g_autoptr (PhOffers) offers = ph_offers_new (chain, 0, FALSE);
  g_autofree char *pipeline = suggest_pipeline (inventory, offers);

  json_open (json, NULL, '{');
  json_add_text (json, "path", chain->node->path);
  json_add_text (json, "pipeline", pipeline);
  json_open (json, "entities", '[');
  for (guint i = 0; i < chain->path.n_hops; i++)
    json_add_text (json, NULL, chain->path.hops[i].entity->name);
  json_add_text (json, NULL, ph_path_get_node (&chain->path)->name);
  json_close (json, ']');
  formats_add_offers_to_json (offers, json);
  json_close (json, '}');
}

void
cameras_add_to_json (const GPtrArray *cameras, const Inventory *inventory, GString *json)
{
  json_open (json, "cameras", '[');
  for (guint i = 0; i < cameras->len; i++) {
    const GPtrArray *camera = cameras->pdata[i];
    g_autoptr (GArray) controls = ph_chain_list_controls (camera->pdata[0]);

    json_open (json, NULL, '{');
    json_add_text (json, "sensor", get_name (camera));
    json_open (json, "controls", '[');
    for (guint j = 0; j < controls->len; j++)
      json_add_text (json, NULL, g_array_index (controls, PhControl, j).key);
    json_close (json, ']');
    json_open (json, "chains", '[');
    for (guint j = 0; j < camera->len; j++)
      add_chain (json, inventory, camera->pdata[j]);
    json_close (json, ']');
    json_close (json, '}');
  }
  json_close (json, ']');
}
