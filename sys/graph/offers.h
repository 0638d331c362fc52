/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a whole chain can deliver to its node. Each list is read when first needed, and none changes
 * anything on the device. It goes stale when the graph changes. */
#pragma once

#include "carry.h"

typedef struct _PhOffers PhOffers;

/* With a @mbus_code, only what reaches the node as that. With @keeps, only what reaches it now. */
PhOffers *ph_offers_new (PhChain *chain, guint32 mbus_code, gboolean keeps);
void ph_offers_free (PhOffers *offers);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhOffers, ph_offers_free)

PhChain *ph_offers_get_chain (const PhOffers *offers);

/* As ph_enumerate_formats(), ph_enumerate_sizes() and ph_enumerate_rates(). */
GArray *ph_offers_list_formats (PhOffers *offers);
GArray *ph_offers_list_sizes (PhOffers *offers, guint32 fourcc);
GArray *ph_offers_list_rates (PhOffers *offers, guint32 fourcc, PhSize size);

/* Whether the path is set up for any format at all, and whether for that one. */
gboolean ph_offers_are_set_up (const PhOffers *offers);
gboolean ph_offers_is_present (PhOffers *offers, guint32 fourcc, PhSize size);
/* The size that the path is set up for, or else the one that its source has. */
PhSize ph_offers_get_natural_size (const PhOffers *offers);
/* Whether the source is a receiver with no signal. It then offers all the sizes that it knows. */
gboolean ph_offers_lack_signal (const PhOffers *offers);
/* Whether each frame is a single field. */
gboolean ph_offers_alternate (const PhOffers *offers);

/* Of PhStep: the formats and selections that deliver that, from the source on. NULL if none do.
 * With @keeps_source, the source's format stays as it is. */
GArray *ph_offers_plan (PhOffers *offers, guint32 fourcc, PhSize size, gboolean keeps_source);
