/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "setup.h"

#include "../text.h"
#include "rate.h"
#include "validation.h"

#include <glib/gi18n-lib.h>

/* Each round mends one link. */
#define MAX_ROUNDS 256

typedef struct {
  PhChain *chain;
  /* In a rehearsal, the steps are kept here and not taken. */
  GArray *rehearsed;
  gboolean has_changed;
  /* The path needed no step, so a script has chosen the links beside it too. */
  gboolean keeps_links;
} SetUp;

static gboolean
take (SetUp *set_up, const PhStep *step, GError **error)
{
  PhChain *chain = set_up->chain;

  if (set_up->rehearsed) {
    set_up->has_changed = TRUE;
    g_array_append_vals (set_up->rehearsed, step, 1);
    if (step->kind == PH_STEP_LINK && ph_link_is_enabled (step->link) != step->enables)
      step->link->flags ^= MEDIA_LNK_FL_ENABLED;
    return TRUE;
  }
  if (ph_step_is_done (chain, step))
    return TRUE;
  set_up->has_changed = TRUE;
  return ph_step_check_is_harmless (chain, step, error) && ph_step_take (chain, step, error);
}

static PhStep
switch_link (PhLink *link, gboolean enables)
{
  return (PhStep){ PH_STEP_LINK, link->sink, .link = link, .enables = enables };
}

/* Of PhStep: the links and routes of the path. */
static GArray *
plan_path (const PhPath *path)
{
  GArray *steps = ph_step_list_new ();

  for (guint hop = 0; hop < path->n_hops; hop++) {
    PhLink *link = path->hops[hop].link;
    PhStep route = { PH_STEP_ROUTE, link->source, .hop = hop };
    PhStep enable = switch_link (link, TRUE);

    if (hop > 0 && link->source->can_route)
      g_array_append_val (steps, route);
    for (guint i = 0; i < link->sink->links->len; i++) {
      PhLink *other = link->sink->links->pdata[i];
      PhStep disable = switch_link (other, FALSE);

      if (ph_links_compete (link, other) && ph_link_is_enabled (other) &&
          !ph_link_is_immutable (other))
        g_array_append_val (steps, disable);
    }
    if (!ph_link_is_immutable (link))
      g_array_append_val (steps, enable);
  }
  return steps;
}

/* While a stream runs, the kernel freezes the links of all its branches. So a branch must not keep
 * an entity that another camera could use. And rp1-cfe waits for each node whose link is on. */
static gboolean
is_better_cut (const PhLink *link)
{
  for (guint i = 0; i < link->sink->links->len; i++) {
    if (ph_links_compete (link, link->sink->links->pdata[i]))
      return TRUE;
  }
  return ph_entity_is_idle_node (link->sink);
}

/* The step that gives the sink of @link the format of its source, if the sink can have that. */
static gboolean
plan_match (PhChain *chain, const PhLink *link, const PhLinkEnds *ends, PhStep *step)
{
  g_autoptr (PhDevice) node = ph_entity_open_capture (link->sink);
  PhPad pad = ph_media_get_pad (chain->media, link->sink, link->sink_pad, ends->stream);
  PhBusFormat answer = ends->source;

  *step = (PhStep){ node ? PH_STEP_NODE_FORMAT : PH_STEP_FORMAT, link->sink, link->sink_pad,
    ends->stream, .format = ends->source };
  if (node) {
    step->fourcc = ph_node_choose_fourcc (node, ends->source.code, ends->fourcc);
    return step->fourcc != 0;
  }
  return ph_pad_set_format (pad, V4L2_SUBDEV_FORMAT_TRY, &answer) == 0 &&
      ph_bus_formats_match (&ends->source, &answer);
}

/* Returns FALSE if the link needs no step, or if none would help. */
static gboolean
plan_branch (SetUp *set_up, PhLink *link, PhStep *step)
{
  guint32 which = set_up->rehearsed ? V4L2_SUBDEV_FORMAT_TRY : V4L2_SUBDEV_FORMAT_ACTIVE;
  gboolean can_cut = !ph_link_is_immutable (link);
  PhLinkEnds ends;
  gboolean differs = ph_link_is_mismatched (set_up->chain, link, which, &ends);

  if (!differs && !set_up->has_changed)
    return FALSE;

  *step = switch_link (link, FALSE);
  if (can_cut && !set_up->keeps_links && is_better_cut (link) &&
      ph_step_check_is_harmless (set_up->chain, step, NULL))
    return TRUE;
  /* vimc also compares the colorspace of an idle node. */
  differs |= ends.fourcc != 0 && ends.source.color.colorspace != V4L2_COLORSPACE_DEFAULT &&
      ends.source.color.colorspace != ends.sink.color.colorspace;
  if (!differs && !(set_up->rehearsed && ends.sink.code != 0))
    return FALSE;
  if (plan_match (set_up->chain, link, &ends, step))
    return TRUE;

  *step = switch_link (link, FALSE);
  return can_cut;
}

/* What cannot be mended is left for the kernel to judge, since not every driver checks it. */
static void
mend_branches (SetUp *set_up)
{
  const PhPath *path = &set_up->chain->path;
  g_autoptr (GHashTable) seen = g_hash_table_new (NULL, NULL);
  gboolean has_mended = TRUE;

  for (guint round = 0; has_mended && round < MAX_ROUNDS; round++) {
    g_autoptr (GPtrArray) links = ph_search_pipeline (ph_path_get_node (path));

    has_mended = FALSE;
    for (guint i = 0; !has_mended && i < links->len; i++) {
      PhLink *link = links->pdata[i];
      PhStep step;

      has_mended = !ph_path_find_link (path, link) && g_hash_table_add (seen, link) &&
          plan_branch (set_up, link, &step) && take (set_up, &step, NULL);
    }
  }
}

/* rp1-cfe also waits for nodes that nothing feeds, such as those of a front end that was cut off.
 */
static void
cut_stranded_nodes (SetUp *set_up)
{
  g_autoptr (GPtrArray) links =
      ph_search_stranded_links (ph_path_get_source (&set_up->chain->path));

  for (guint i = 0; i < links->len; i++) {
    PhStep cut = switch_link (links->pdata[i], FALSE);

    if (!ph_path_find_link (&set_up->chain->path, cut.link) &&
        ph_entity_is_idle_node (ph_link_get_node (cut.link)))
      take (set_up, &cut, NULL);
  }
}

static gboolean
check_are_harmless (PhChain *chain, const GArray *steps, GError **error)
{
  for (guint i = 0; i < steps->len; i++) {
    const PhStep *step = &g_array_index (steps, PhStep, i);

    if (!ph_step_is_done (chain, step) && !ph_step_check_is_harmless (chain, step, error))
      return FALSE;
  }
  return TRUE;
}

static GArray *
plan (PhOffers *offers, guint32 fourcc, PhSize size, gboolean keeps_source, GError **error)
{
  PhChain *chain = ph_offers_get_chain (offers);
  g_autoptr (GArray) formats = ph_offers_plan (offers, fourcc, size, keeps_source);

  if (formats)
    return g_array_append_vals (plan_path (&chain->path), formats->data, formats->len);

  g_autofree char *path = ph_path_describe (&chain->path);
  ph_fail (error, PH_ERROR_SETTINGS,
      _ ("%s cannot get %s at %ux%u through %s. “pinhole list” shows what it can."),
      chain->node->path, ph_fourcc_name (fourcc).text, size.width, size.height, path);
  return NULL;
}

/* Nothing is changed unless all of it can be. A source that is in use may do as it is. */
static GArray *
plan_harmlessly (PhOffers *offers, guint32 fourcc, PhSize size, GError **error)
{
  PhChain *chain = ph_offers_get_chain (offers);
  g_autoptr (GArray) best = plan (offers, fourcc, size, FALSE, error);
  g_autoptr (GError) refusal = NULL;

  if (!best || check_are_harmless (chain, best, &refusal))
    return g_steal_pointer (&best);

  g_autoptr (GArray) modest = plan (offers, fourcc, size, TRUE, NULL);
  if (modest && check_are_harmless (chain, modest, NULL))
    return g_steal_pointer (&modest);
  g_propagate_error (error, g_steal_pointer (&refusal));
  return NULL;
}

/* Only the kernel knows which links a stream has frozen, so a refusal can come halfway. */
static gboolean
take_all (SetUp *set_up, const GArray *steps, GError **error)
{
  g_autoptr (GArray) undo = ph_step_list_new ();

  for (guint i = 0; i < steps->len; i++) {
    const PhStep *step = &g_array_index (steps, PhStep, i);

    if (step->kind == PH_STEP_LINK) {
      PhStep back = switch_link (step->link, ph_link_is_enabled (step->link));

      g_array_prepend_val (undo, back);
    }
    if (take (set_up, step, error))
      continue;
    for (guint j = 0; j < undo->len; j++)
      take (set_up, &g_array_index (undo, PhStep, j), NULL);
    return FALSE;
  }
  set_up->keeps_links = !set_up->has_changed;
  mend_branches (set_up);
  if (!set_up->keeps_links)
    cut_stranded_nodes (set_up);
  return TRUE;
}

gboolean
ph_set_up (PhOffers *offers, guint32 fourcc, PhSize size, GError **error)
{
  SetUp set_up = { ph_offers_get_chain (offers) };

  /* Another camera may be starting at this moment, and routes are set as a whole table. */
  ph_media_lock (set_up.chain->media);
  ph_chain_refresh (set_up.chain);

  g_autoptr (GArray) steps =
      set_up.chain->path.n_changes == 0 && ph_offers_is_present (offers, fourcc, size)
      ? ph_step_list_new ()
      : plan_harmlessly (offers, fourcc, size, error);
  gboolean is_done = steps && take_all (&set_up, steps, error);

  ph_media_unlock (set_up.chain->media);
  return is_done;
}

GArray *
ph_set_up_rehearse (PhOffers *offers, guint32 fourcc, PhSize size, GError **error)
{
  g_autoptr (GArray) steps = plan (offers, fourcc, size, FALSE, error);

  if (!steps)
    return NULL;

  SetUp set_up = { ph_offers_get_chain (offers), ph_step_list_new () };
  take_all (&set_up, steps, NULL);
  ph_media_refresh (set_up.chain->media);
  return set_up.rehearsed;
}

PhBusFormat
ph_chain_get_output (PhChain *chain)
{
  PhBusFormat format = { 0 };

  for (guint hop = chain->path.n_hops; hop-- > 0 && format.code == 0;)
    ph_pad_get_format (ph_chain_get_source_pad (chain, hop), V4L2_SUBDEV_FORMAT_ACTIVE, &format);
  return format;
}

gboolean
ph_chain_may_change_source (PhChain *chain, GError **error)
{
  PhStep any_change = { PH_STEP_FORMAT, ph_path_get_source (&chain->path) };

  return ph_step_check_is_harmless (chain, &any_change, error);
}

void
ph_set_up_rate (PhChain *chain, PhFraction rate)
{
  PhFraction present = ph_chain_get_rate (chain, rate);

  if (present.numerator != 0 && ph_fraction_compare (present, rate) != 0 &&
      ph_chain_may_change_source (chain, NULL))
    ph_chain_set_rate (chain, rate);
}
