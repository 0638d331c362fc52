/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "topology.h"

#include <string.h>

static void
free_entity (gpointer data)
{
  PhEntity *entity = data;

  g_free (entity->name);
  g_array_unref (entity->pads);
  g_ptr_array_unref (entity->links);
  g_ptr_array_unref (entity->ancillaries);
  g_array_unref (entity->routes);
  g_free (entity);
}

PhGraph *
ph_graph_new (void)
{
  PhGraph *graph = g_new (PhGraph, 1);

  graph->entities = g_ptr_array_new_with_free_func (free_entity);
  graph->links = g_ptr_array_new_with_free_func (g_free);
  return graph;
}

void
ph_graph_free (PhGraph *graph)
{
  g_ptr_array_unref (graph->entities);
  g_ptr_array_unref (graph->links);
  g_free (graph);
}

PhEntity *
ph_graph_add_entity (PhGraph *graph, const char *name, PhEntityKind kind, guint32 function)
{
  PhEntity *entity = g_new (PhEntity, 1);

  *entity = (PhEntity){
    .id = graph->entities->len + 1,
    .name = g_strdup (name),
    .kind = kind,
    .function = function,
    .pads = g_array_new (FALSE, TRUE, sizeof (guint32)),
    .links = g_ptr_array_new (),
    .ancillaries = g_ptr_array_new (),
    .routes = g_array_new (FALSE, FALSE, sizeof (PhPadRoute)),
  };
  g_ptr_array_add (graph->entities, entity);
  return entity;
}

PhLink *
ph_graph_add_link (PhGraph *graph, PhLink link)
{
  if (!(ph_entity_get_pad_flags (link.source, link.source_pad) & MEDIA_PAD_FL_SOURCE) ||
      !(ph_entity_get_pad_flags (link.sink, link.sink_pad) & MEDIA_PAD_FL_SINK))
    return NULL;

  PhLink *added = g_memdup2 (&link, sizeof link);

  g_ptr_array_add (graph->links, added);
  g_ptr_array_add (link.source->links, added);
  if (link.sink != link.source)
    g_ptr_array_add (link.sink->links, added);
  return added;
}

PhEntity *
ph_graph_find_entity (const PhGraph *graph, dev_t number)
{
  for (guint i = 0; i < graph->entities->len; i++) {
    PhEntity *entity = graph->entities->pdata[i];

    if (entity->number == number)
      return entity;
  }
  return NULL;
}

guint32
ph_entity_get_pad_flags (const PhEntity *entity, guint32 pad)
{
  return pad < entity->pads->len ? g_array_index (entity->pads, guint32, pad) : 0;
}

guint
ph_entity_count_pads (const PhEntity *entity, guint32 direction)
{
  guint count = 0;

  for (guint32 pad = 0; pad < entity->pads->len; pad++)
    count += (ph_entity_get_pad_flags (entity, pad) & direction) != 0;
  return count;
}

gboolean
ph_entity_has_route (const PhEntity *entity, const PhPadRoute *route)
{
  for (guint i = 0; i < entity->routes->len; i++) {
    if (memcmp (&g_array_index (entity->routes, PhPadRoute, i), route, sizeof *route) == 0)
      return TRUE;
  }
  return FALSE;
}

gboolean
ph_links_compete (const PhLink *a, const PhLink *b)
{
  const PhEntity *sink = a->sink;
  /* A multiplexer with no routes takes the input whose link is enabled. */
  gboolean is_switch =
      sink->function == MEDIA_ENT_F_VID_MUX && !sink->can_route && sink->routes->len == 0;

  return a != b && sink == b->sink && (a->sink_pad == b->sink_pad || is_switch);
}
