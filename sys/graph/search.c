/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "search.h"

#include "../discovery.h"

#include <glib/gi18n-lib.h>

#define ANY_STREAM G_MAXUINT32
/* A real graph takes a few hundred. */
#define MAX_EFFORT 200000
#define MAX_NAMED_SOURCES 16

/* A link that the search has come back to, and the way from there to the node. */
typedef struct _Trail Trail;
struct _Trail {
  PhLink *link;
  guint32 stream;   /* that the link must carry */
  PhPadRoute route; /* through the link's sink */
  const Trail *next;
  guint n_hops;
  guint n_changes;
  guint serial;
};

typedef struct {
  GPtrArray *trails;
  GSequence *open;
  GHashTable *visited;
  GHashTable *sources;
  const PhEntity *dead_end;
  guint effort;
} Search;

static guint
hash_trail (gconstpointer data)
{
  const Trail *trail = data;

  return g_direct_hash (trail->link->source) + 31 * trail->link->source_pad + 961 * trail->stream;
}

static gboolean
start_alike (gconstpointer a, gconstpointer b)
{
  const Trail *left = a;
  const Trail *right = b;

  return left->link->source == right->link->source &&
      left->link->source_pad == right->link->source_pad && left->stream == right->stream;
}

static int
compare_trails (gconstpointer a, gconstpointer b, gpointer unused)
{
  const Trail *left = a;
  const Trail *right = b;

  if (left->n_changes != right->n_changes)
    return (int) left->n_changes - (int) right->n_changes;
  if (left->n_hops != right->n_hops)
    return (int) left->n_hops - (int) right->n_hops;
  return (int) left->serial - (int) right->serial;
}

static gboolean
passes (const Trail *trail, const PhEntity *entity)
{
  while (trail && trail->link->source != entity)
    trail = trail->next;
  return trail != NULL;
}

static void
add_trail (Search *search, Trail trail)
{
  const PhLink *link = trail.link;

  search->effort++;
  if (link->source->kind != PH_ENTITY_SUBDEV || passes (trail.next, link->source) ||
      (ph_link_is_immutable (link) && !ph_link_is_enabled (link)))
    return;

  trail.n_hops = trail.next ? trail.next->n_hops + 1 : 1;
  trail.n_changes += (trail.next ? trail.next->n_changes : 0) + !ph_link_is_enabled (link);
  trail.serial = search->trails->len;
  if (trail.n_hops > PH_MAX_HOPS || g_hash_table_contains (search->visited, &trail))
    return;

  Trail *kept = g_memdup2 (&trail, sizeof trail);
  g_ptr_array_add (search->trails, kept);
  g_sequence_insert_sorted (search->open, kept, compare_trails, NULL);
}

/* Goes from @trail back through its entity, to the link @incoming. */
static void
cross (Search *search, const Trail *trail, PhLink *incoming)
{
  const PhEntity *entity = incoming->sink;
  guint32 pad = trail->link->source_pad;
  PhPadRoute fresh = { incoming->sink_pad, 0, pad,
    trail->stream == ANY_STREAM ? 0 : trail->stream };
  gboolean is_routed = FALSE;

  for (guint i = 0; i < entity->routes->len; i++, search->effort++) {
    const PhPadRoute *route = &g_array_index (entity->routes, PhPadRoute, i);

    is_routed |= route->source_pad == pad;
    if (route->source_pad == pad && route->sink_pad == incoming->sink_pad &&
        (trail->stream == ANY_STREAM || trail->stream == route->source_stream))
      add_trail (search, (Trail){ incoming, route->sink_stream, *route, trail });
  }
  if (entity->can_route)
    add_trail (search, (Trail){ incoming, ANY_STREAM, fresh, trail, .n_changes = 1 });
  else if (!is_routed && fresh.source_stream == 0)
    add_trail (search, (Trail){ incoming, 0, fresh, trail });
}

/* A decoder has sink pads for its connectors, and tc358743 calls itself a mere bridge.
 * adv748x's HDMI receiver calls itself digital TV I/O, and has a sink pad with no link. */
static gboolean
is_source (const PhEntity *entity)
{
  if (entity->function == MEDIA_ENT_F_ATV_DECODER || entity->function == MEDIA_ENT_F_DV_DECODER)
    return TRUE;
  if (entity->function != MEDIA_ENT_F_CAM_SENSOR && entity->function != MEDIA_ENT_F_IO_DTV)
    return ph_entity_count_pads (entity, MEDIA_PAD_FL_SINK) == 0;

  for (guint i = 0; i < entity->links->len; i++) {
    if (((const PhLink *) entity->links->pdata[i])->sink == entity)
      return FALSE;
  }
  return TRUE;
}

static void
add_path (GArray *paths, const Trail *trail)
{
  PhPath path = { .n_changes = trail->n_changes };
  PhPadRoute route = { .source_pad = trail->link->source_pad };

  for (; trail; trail = trail->next) {
    guint32 stream = route.source_stream;

    path.hops[path.n_hops++] = (PhHop){ trail->link->source, route, trail->link };
    route = trail->route;
    route.sink_stream = stream;
  }
  g_array_append_val (paths, path);
}

static void
visit (Search *search, const Trail *trail, GArray *paths)
{
  PhEntity *entity = trail->link->source;

  search->effort += entity->links->len + entity->pads->len;
  if (is_source (entity)) {
    /* A sensor's other streams are its embedded data. */
    if ((trail->stream == 0 || trail->stream == ANY_STREAM) &&
        g_hash_table_add (search->sources, entity))
      add_path (paths, trail);
    return;
  }

  search->dead_end = entity;
  for (guint i = 0; i < entity->links->len && search->effort < MAX_EFFORT; i++) {
    PhLink *link = entity->links->pdata[i];

    if (link->sink == entity)
      cross (search, trail, link);
  }
}

static int
compare_paths (gconstpointer a, gconstpointer b)
{
  const PhPath *left = a;
  const PhPath *right = b;
  guint32 left_id = ph_path_get_source (left)->id;
  guint32 right_id = ph_path_get_source (right)->id;

  if (left->n_changes != right->n_changes)
    return (int) left->n_changes - (int) right->n_changes;
  return (left_id > right_id) - (left_id < right_id);
}

GArray *
ph_search_paths (const PhEntity *node, GError **error)
{
  g_autoptr (GArray) paths = g_array_new (FALSE, FALSE, sizeof (PhPath));
  g_autoptr (GPtrArray) trails = g_ptr_array_new_with_free_func (g_free);
  g_autoptr (GSequence) open = g_sequence_new (NULL);
  g_autoptr (GHashTable) visited = g_hash_table_new (hash_trail, start_alike);
  g_autoptr (GHashTable) sources = g_hash_table_new (NULL, NULL);
  Search search = { trails, open, visited, sources, node };

  for (guint i = 0; i < node->links->len; i++) {
    PhLink *link = node->links->pdata[i];

    if (link->sink == node)
      add_trail (&search, (Trail){ link, ANY_STREAM });
  }
  while (!g_sequence_is_empty (open) && search.effort < MAX_EFFORT) {
    GSequenceIter *first = g_sequence_get_begin_iter (open);
    Trail *trail = g_sequence_get (first);

    g_sequence_remove (first);
    if (g_hash_table_add (visited, trail))
      visit (&search, trail, paths);
  }

  g_array_sort (paths, compare_paths);
  if (paths->len > 0)
    return g_steal_pointer (&paths);
  if (search.effort >= MAX_EFFORT)
    ph_fail (error, PH_ERROR_UNSUPPORTED,
        _ ("The media graph of “%s” is too large to search. Set it up with media-ctl."),
        node->name);
  else
    ph_fail (error, PH_ERROR_NOT_FOUND,
        _ ("No sensor or decoder leads to “%s”: the way back ends at “%s”. Check the camera's "
           "cable "
           "and its driver, or choose another node."),
        node->name, search.dead_end->name);
  return NULL;
}

const PhPath *
ph_search_choose_path (const GArray *paths, const char *name, GError **error)
{
  const PhPath *first = &g_array_index (paths, PhPath, 0);
  g_autoptr (GString) names = g_string_new (NULL);
  const PhPath *found = NULL;
  guint matches = 0;

  if (!name)
    return first;
  for (guint i = 0; i < paths->len; i++) {
    const char *source = ph_path_get_source (first + i)->name;
    PhMatch match = ph_selector_match (name, source);

    if (match == PH_MATCH_WHOLE)
      return first + i;
    if (match == PH_MATCH_PART && matches++ == 0)
      found = first + i;
    if (i < MAX_NAMED_SOURCES)
      g_string_append_printf (names, "%s“%s”", i ? ", " : "", source);
  }
  if (matches == 1)
    return found;

  g_autofree char *shown = g_utf8_make_valid (name, -1);
  ph_fail (error, PH_ERROR_NOT_FOUND, _ ("“%s” has no single sensor “%s”. Its sensors are: %s."),
      ph_path_get_node (first)->name, shown, names->str);
  return NULL;
}

static gboolean
pads_are_joined (const PhEntity *entity, guint32 a, guint32 b)
{
  for (guint i = 0; i < entity->routes->len; i++) {
    const PhPadRoute *route = &g_array_index (entity->routes, PhPadRoute, i);

    if ((route->sink_pad == a && route->source_pad == b) ||
        (route->sink_pad == b && route->source_pad == a))
      return TRUE;
  }
  return a == b || (entity->routes->len == 0 && !entity->can_route);
}

static void
add_joined_links (GPtrArray *links, GHashTable *seen, const PhEntity *entity, guint32 pad)
{
  for (guint i = 0; i < entity->links->len; i++) {
    PhLink *link = entity->links->pdata[i];

    if (ph_link_is_enabled (link) && !g_hash_table_contains (seen, link) &&
        pads_are_joined (entity, pad, link->sink == entity ? link->sink_pad : link->source_pad)) {
      g_hash_table_add (seen, link);
      g_ptr_array_add (links, link);
    }
  }
}

GPtrArray *
ph_search_pipeline (const PhEntity *node)
{
  g_autoptr (GHashTable) seen = g_hash_table_new (NULL, NULL);
  GPtrArray *links = g_ptr_array_new ();
  guint effort = 0;

  add_joined_links (links, seen, node, 0);
  for (guint i = 0; i < links->len && effort < MAX_EFFORT; i++) {
    const PhLink *link = links->pdata[i];

    add_joined_links (links, seen, link->source, link->source_pad);
    add_joined_links (links, seen, link->sink, link->sink_pad);
    effort += link->source->links->len + link->sink->links->len;
  }
  return links;
}

/* Adds to @links those of @node's pipeline, unless that has a source. */
static void
add_if_stranded (GPtrArray *links, GHashTable *judged, const PhEntity *node)
{
  g_autoptr (GPtrArray) pipeline = ph_search_pipeline (node);
  gboolean is_fed = FALSE;

  for (guint i = 0; !is_fed && i < pipeline->len; i++) {
    const PhEntity *entity = ((const PhLink *) pipeline->pdata[i])->source;

    is_fed = entity->kind == PH_ENTITY_SUBDEV && is_source (entity);
  }
  for (guint i = 0; i < pipeline->len; i++) {
    PhLink *link = pipeline->pdata[i];

    if (g_hash_table_add (judged, link) && !is_fed && !ph_link_is_immutable (link) &&
        ph_link_get_node (link))
      g_ptr_array_add (links, link);
  }
}

GPtrArray *
ph_search_stranded_links (PhEntity *source)
{
  g_autoptr (GHashTable) judged = g_hash_table_new (NULL, NULL);
  g_autoptr (GHashTable) seen = g_hash_table_new (NULL, NULL);
  g_autoptr (GPtrArray) reached = g_ptr_array_new ();
  GPtrArray *links = g_ptr_array_new ();

  g_ptr_array_add (reached, source);
  for (guint i = 0; i < reached->len; i++) {
    const PhEntity *entity = reached->pdata[i];

    for (guint j = 0; j < entity->links->len; j++) {
      const PhLink *link = entity->links->pdata[j];
      const PhEntity *node = ph_link_get_node (link);

      if (node && ph_link_is_enabled (link) && !g_hash_table_contains (judged, link))
        add_if_stranded (links, judged, node);
      if (!node && link->source == entity && g_hash_table_add (seen, link->sink))
        g_ptr_array_add (reached, link->sink);
    }
  }
  return links;
}

gboolean
ph_path_needs_output_node (const PhPath *path)
{
  for (guint hop = 0; hop < path->n_hops; hop++) {
    const GPtrArray *links = path->hops[hop].entity->links;

    for (guint i = 0; i < links->len; i++) {
      const PhLink *link = links->pdata[i];

      if (link->source->kind == PH_ENTITY_NODE && ph_link_is_enabled (link) &&
          !ph_link_is_immutable (link))
        return TRUE;
    }
  }
  return FALSE;
}

const PhHop *
ph_path_find_link (const PhPath *path, const PhLink *link)
{
  for (guint i = 0; i < path->n_hops; i++) {
    if (path->hops[i].link == link)
      return &path->hops[i];
  }
  return NULL;
}

char *
ph_path_describe (const PhPath *path)
{
  GString *text = g_string_new (ph_path_get_source (path)->name);

  for (guint i = 0; i < path->n_hops; i++)
    g_string_append_printf (text, " → %s", path->hops[i].link->sink->name);
  return g_string_free (text, FALSE);
}
