/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Compares the ends of links, as the kernel does when a stream starts. */
#pragma once

#include "chain.h"

typedef struct {
  guint32 stream;
  PhBusFormat source;
  /* With a video node at that end, its size and field. */
  PhBusFormat sink;
  guint32 fourcc;
} PhLinkEnds;

/* Whether the ends of @link differ, which are then in @ends. An end that has no format differs from
 * nothing. @which is for the source's end. */
gboolean ph_link_is_mismatched (
    PhChain *chain, const PhLink *link, guint32 which, PhLinkEnds *ends);
/* A format of @node that stores @code: @preferred if that does, and 0 if none does. */
guint32 ph_node_choose_fourcc (PhDevice *node, guint32 code, guint32 preferred);

/* If @error is a refusal to start, and a link is to blame, replaces it with one that says so.
 * @chain is NULL if @node has none, and the reason for that is then put first. */
void ph_chain_explain (PhDevice *node, PhChain *chain, GError **error);
