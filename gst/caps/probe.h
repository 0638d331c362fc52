/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a device offers. Each list is read when first needed, and kept. Not thread-safe. */
#pragma once

#include "naming.h"
#include "sys/graph/offers.h"

typedef struct {
  guint32 fourcc;
  guint32 flags; /* V4L2_FMT_FLAG_* */

  /*< private >*/
  GArray *sizes;
  gboolean sizes_are_listed;
  GHashTable *rates;
} PhOffer;

typedef struct _PhProbe PhProbe;

/* @dmabuf: whether frames can travel as dma-bufs. */
PhProbe *ph_probe_new (PhDevice *device, guint32 mbus_code, gboolean dmabuf);
/* For what the whole of @chain delivers to its node. With @keeps, as it is set up now. */
PhProbe *ph_probe_new_for_chain (
    PhChain *chain, guint32 mbus_code, gboolean keeps, gboolean dmabuf);
void ph_probe_free (PhProbe *probe);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhProbe, ph_probe_free)

PhDevice *ph_probe_get_device (const PhProbe *probe);
/* NULL unless it is for a chain. */
PhOffers *ph_probe_get_chain_offers (const PhProbe *probe);
/* The packaging for a peer that takes anything. */
PhPackaging ph_probe_get_default_packaging (const PhProbe *probe, const PhOffer *offer);

/* The PhOffers that @wanted could match, in the driver's order; all of them if it is NULL. */
GPtrArray *ph_probe_list_offers (PhProbe *probe, const GstCaps *wanted, GError **error);
/* As ph_structure_for_format(), but NULL too if this device cannot honour @packaging. */
GstStructure *ph_probe_name_offer (
    const PhProbe *probe, const PhOffer *offer, PhPackaging packaging);

/* Of PhSizeRange, empty only for a chain. A driver that lists no sizes is asked for its extremes if
 * @may_try is set, and otherwise taken to do any size. */
const GArray *ph_probe_get_sizes (PhProbe *probe, PhOffer *offer, gboolean may_try);
/* Of PhRateRange, never empty. A range from 0/1 means that the driver has no say. */
const GArray *ph_probe_get_rates (PhProbe *probe, PhOffer *offer, guint32 width, guint32 height);

/* Whether @wanted takes one of the formats, whatever the sizes. */
gboolean ph_probe_names_any (PhProbe *probe, const GstCaps *wanted);
GstCaps *ph_probe_get_caps (PhProbe *probe, GstCaps *filter, GError **error);

/* Lower is better: formats of the hardware, emulated ones, inter-coded ones, those with no name. */
guint ph_offer_rank (const PhOffer *offer);
