/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How a whole media graph is set up, to be put back later. */
#pragma once

#include "chain.h"

typedef struct _PhSnapshot PhSnapshot;

/* Links, routes, formats and selections, and the timings, rate and controls of @chain's source. */
PhSnapshot *ph_snapshot_take (PhChain *chain);
/* Sets what differs, as far as that disturbs no stream. */
void ph_snapshot_restore (const PhSnapshot *snapshot);
void ph_snapshot_free (PhSnapshot *snapshot);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhSnapshot, ph_snapshot_free)
