/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "cameras.h"

#include "../pixels.h"

/* ipu6 has eight nodes for each camera. */
#define MAX_CHAINS 16

gboolean
ph_subdevs_exist (void)
{
  g_autoptr (GDir) folder = g_dir_open ("/sys/class/video4linux", 0, NULL);
  const char *name = NULL;

  while (folder && (name = g_dir_read_name (folder)) && !g_str_has_prefix (name, "v4l-subdev"))
    continue;
  return name != NULL;
}

GStrv
ph_node_list_sensors (PhDevice *node)
{
  g_autoptr (GStrvBuilder) names = g_strv_builder_new ();
  g_autoptr (PhMedia) media = ph_node_needs_chain (node) ? ph_media_open_for (node, NULL) : NULL;
  g_autoptr (GArray) paths =
      media ? ph_search_paths (ph_graph_find_entity (media->graph, node->number), NULL) : NULL;

  for (guint i = 0; paths && i < paths->len; i++)
    g_strv_builder_add (names, ph_path_get_source (&g_array_index (paths, PhPath, i))->name);
  return g_strv_builder_end (names);
}

static gboolean
has_picture (const GArray *formats)
{
  for (guint i = 0; i < formats->len; i++) {
    const PhPixels *pixels = ph_pixels_find (g_array_index (formats, PhListedFormat, i).fourcc);

    if (pixels && pixels->kind != PH_PIXELS_BAYER)
      return TRUE;
  }
  return FALSE;
}

static gboolean
reaches (const char *sensor, const PhEntity *node)
{
  g_autoptr (GArray) paths = node->kind == PH_ENTITY_NODE ? ph_search_paths (node, NULL) : NULL;

  for (guint i = 0; paths && i < paths->len; i++) {
    if (g_str_equal (ph_path_get_source (&g_array_index (paths, PhPath, i))->name, sensor))
      return TRUE;
  }
  return FALSE;
}

GPtrArray *
ph_camera_list_chains (PhDevice *node, const char *sensor)
{
  GPtrArray *chains = g_ptr_array_new_with_free_func ((GDestroyNotify) ph_chain_unref);
  g_autoptr (PhMedia) media = ph_media_open_for (node, NULL);
  int n_pictures = 0;

  for (guint i = 0; media && i < media->graph->entities->len && chains->len < MAX_CHAINS; i++) {
    const PhEntity *entity = media->graph->entities->pdata[i];
    g_autoptr (PhDevice) other = reaches (sensor, entity) ? ph_entity_open_capture (entity) : NULL;
    g_autoptr (PhChain) chain =
        other && ph_node_needs_chain (other) ? ph_chain_open (other, sensor, NULL) : NULL;

    if (!chain)
      continue;

    g_autoptr (PhOffers) offers = ph_offers_new (chain, 0, FALSE);
    g_autoptr (GArray) formats = ph_offers_list_formats (offers);
    if (formats->len > 0)
      g_ptr_array_insert (chains, has_picture (formats) ? n_pictures++ : -1, ph_chain_ref (chain));
  }
  return chains;
}
