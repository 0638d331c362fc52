/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sets a chain up for a format and size of its node, with as few changes as will do. */
#pragma once

#include "offers.h"

/* Leaves the node's own format to the caller, and @offers stale.
 * PH_ERROR_SETTINGS means that another format or size may still work. */
gboolean ph_set_up (PhOffers *offers, guint32 fourcc, PhSize size, GError **error);
/* Not while it streams to another node. */
gboolean ph_chain_may_change_source (PhChain *chain, GError **error);
/* Leaves the rate of a source that streams to another node. */
void ph_set_up_rate (PhChain *chain, PhFraction rate);
/* Of PhStep: the whole of that set-up, with what the path has already. Changes nothing. */
GArray *ph_set_up_rehearse (PhOffers *offers, guint32 fourcc, PhSize size, GError **error);

/* The format that reaches the node now. */
PhBusFormat ph_chain_get_output (PhChain *chain);
