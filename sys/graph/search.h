/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Ways through a media graph. Pure. */
#pragma once

#include "topology.h"

/* No path has more sub-devices than this. */
#define PH_MAX_HOPS 16

/* One sub-device of a path. The first has no sink pad. */
typedef struct {
  PhEntity *entity;
  PhPadRoute route;
  PhLink *link; /* to the next hop, or to the video node */
} PhHop;

/* From a source to a video node. */
typedef struct {
  PhHop hops[PH_MAX_HOPS];
  guint n_hops;
  guint n_changes; /* links to enable and routes to add */
} PhPath;

/* Of PhPath: from each source that can reach @node, the path that needs the fewest changes. Those
 * with the fewest come first. If there is none, @error says where the search ended. */
GArray *ph_search_paths (const PhEntity *node, GError **error);
/* The path whose source has @name, or else has it as a part of its own; for NULL the first. */
const PhPath *ph_search_choose_path (const GArray *paths, const char *name, GError **error);

/* Of PhLink: the enabled links that the kernel validates when @node starts, nearest first. */
GPtrArray *ph_search_pipeline (const PhEntity *node);
/* Of PhLink: the enabled, mutable links of nodes that @source could reach, and that no source feeds
 * now. The links of output nodes beside them are included. */
GPtrArray *ph_search_stranded_links (PhEntity *source);

static inline PhEntity *
ph_path_get_source (const PhPath *path)
{
  return path->hops[0].entity;
}

static inline PhEntity *
ph_path_get_node (const PhPath *path)
{
  return path->hops[path->n_hops - 1].link->sink;
}

/* NULL if the path does not take @link. */
const PhHop *ph_path_find_link (const PhPath *path, const PhLink *link);
/* Whether an output node has been linked to an entity of the path, which then waits for its
 * buffers. */
gboolean ph_path_needs_output_node (const PhPath *path);
/* Such as "imx219 10-0010 → unicam → unicam-image". */
char *ph_path_describe (const PhPath *path);
