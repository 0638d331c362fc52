/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "probe.h"

#include "sys/connector.h"

/* Real devices list a few thousand entries in all. Past this, lists count as missing. */
#define MAX_ENTRIES 20000
#define N_RANKS 4

struct _PhProbe {
  PhDevice *device;
  guint32 mbus_code;
  gboolean dmabuf;
  PhOffers *chain; /* if set, it is asked in place of the device */
  gboolean chain_alternates;

  GHashTable *offers; /* fourcc to PhOffer */
  GPtrArray *listed;  /* NULL until the formats are enumerated */
  guint entries;

  GArray *any_size;
  GArray *unlisted_rates;
};

static void
free_offer (gpointer data)
{
  PhOffer *offer = data;

  g_clear_pointer (&offer->sizes, g_array_unref);
  g_clear_pointer (&offer->rates, g_hash_table_unref);
  g_free (offer);
}

PhProbe *
ph_probe_new (PhDevice *device, guint32 mbus_code, gboolean dmabuf)
{
  static const PhSizeRange any_size = { { 1, PH_MAX_DIMENSION, 1 }, { 1, PH_MAX_DIMENSION, 1 } };
  PhProbe *probe = g_new0 (PhProbe, 1);

  probe->device = ph_device_ref (device);
  probe->mbus_code = mbus_code;
  probe->dmabuf = dmabuf;
  probe->offers = g_hash_table_new_full (NULL, NULL, NULL, free_offer);
  probe->any_size = g_array_new (FALSE, FALSE, sizeof (PhSizeRange));
  g_array_append_val (probe->any_size, any_size);
  return probe;
}

PhProbe *
ph_probe_new_for_chain (PhChain *chain, guint32 mbus_code, gboolean keeps, gboolean dmabuf)
{
  PhProbe *probe = ph_probe_new (chain->node, mbus_code, dmabuf);

  probe->chain = ph_offers_new (chain, mbus_code, keeps);
  probe->chain_alternates = ph_offers_alternate (probe->chain);
  return probe;
}

void
ph_probe_free (PhProbe *probe)
{
  g_clear_pointer (&probe->chain, ph_offers_free);
  ph_device_unref (probe->device);
  g_hash_table_unref (probe->offers);
  g_clear_pointer (&probe->listed, g_ptr_array_unref);
  g_array_unref (probe->any_size);
  g_clear_pointer (&probe->unlisted_rates, g_array_unref);
  g_free (probe);
}

PhDevice *
ph_probe_get_device (const PhProbe *probe)
{
  return probe->device;
}

PhOffers *
ph_probe_get_chain_offers (const PhProbe *probe)
{
  return probe->chain;
}

PhPackaging
ph_probe_get_default_packaging (const PhProbe *probe, const PhOffer *offer)
{
  if (!ph_pixels_find_named (offer->fourcc))
    return PH_PACKAGING_OPAQUE;
  return ph_packaging_for_video (FALSE, probe->chain_alternates);
}

static PhOffer *
get_offer (PhProbe *probe, guint32 fourcc)
{
  PhOffer *offer = g_hash_table_lookup (probe->offers, GUINT_TO_POINTER (fourcc));

  if (!offer) {
    offer = g_new0 (PhOffer, 1);
    offer->fourcc = fourcc;
    g_hash_table_insert (probe->offers, GUINT_TO_POINTER (fourcc), offer);
  }
  return offer;
}

static void
list_sizes (PhProbe *probe, PhOffer *offer)
{
  if (offer->sizes)
    return;
  if (probe->entries >= MAX_ENTRIES)
    offer->sizes = g_array_new (FALSE, FALSE, sizeof (PhSizeRange));
  else if (probe->chain)
    offer->sizes = ph_offers_list_sizes (probe->chain, offer->fourcc);
  else
    offer->sizes = ph_enumerate_sizes (probe->device, offer->fourcc);
  offer->sizes_are_listed = offer->sizes->len > 0;
  probe->entries += offer->sizes->len;
}

/* When one format is wanted, its list of sizes proves it without listing all the others. Only
 * the list of formats has the flags that a request for colorimetry needs. */
static GPtrArray *
find_named_offers (PhProbe *probe, const GstCaps *wanted)
{
  g_autoptr (GPtrArray) offers = g_ptr_array_new ();
  guint length = 0;
  const PhPixels *table = ph_pixels_table (&length);

  if (probe->listed || probe->mbus_code != 0 || !wanted || gst_caps_get_size (wanted) != 1)
    return NULL;

  const GstStructure *structure = gst_caps_get_structure (wanted, 0);
  const char *name = gst_structure_get_string (structure, "format");
  if (!name || gst_structure_has_field (structure, "colorimetry"))
    return NULL;

  for (guint i = 0; i < length; i++) {
    const PhPixels *with_alpha = ph_pixels_find_with_alpha (table[i].fourcc);

    if (!g_str_equal (table[i].name, name) && !(with_alpha && g_str_equal (with_alpha->name, name)))
      continue;

    PhOffer *offer = get_offer (probe, table[i].fourcc);
    list_sizes (probe, offer);
    if (offer->sizes_are_listed)
      g_ptr_array_add (offers, offer);
  }
  return offers->len > 0 ? g_steal_pointer (&offers) : NULL;
}

GPtrArray *
ph_probe_list_offers (PhProbe *probe, const GstCaps *wanted, GError **error)
{
  GPtrArray *named = find_named_offers (probe, wanted);

  if (named)
    return named;
  if (probe->listed)
    return g_ptr_array_ref (probe->listed);

  g_autoptr (GArray) formats = probe->chain
      ? ph_offers_list_formats (probe->chain)
      : ph_enumerate_formats (probe->device, probe->mbus_code, error);
  if (!formats)
    return NULL;

  /* On a media-controller node, the format that is set is the one that suits the graph. */
  PhFormat current = { 0 };
  if (probe->device->capabilities & V4L2_CAP_IO_MC)
    ph_format_get (probe->device, &current, NULL);

  probe->listed = g_ptr_array_new ();
  for (guint i = 0; i < formats->len; i++) {
    const PhListedFormat *format = &g_array_index (formats, PhListedFormat, i);
    PhOffer *offer = get_offer (probe, format->fourcc);

    offer->flags = format->flags;
    g_ptr_array_insert (probe->listed, offer->fourcc == current.fourcc ? 0 : -1, offer);
  }
  return g_ptr_array_ref (probe->listed);
}

static gboolean
lists_alpha_apart (const PhProbe *probe, const PhOffer *offer)
{
  const PhPixels *with_alpha = ph_pixels_find_with_alpha (offer->fourcc);

  return with_alpha && probe->listed &&
      g_ptr_array_find (probe->listed,
          g_hash_table_lookup (probe->offers, GUINT_TO_POINTER (with_alpha->fourcc)), NULL);
}

GstStructure *
ph_probe_name_offer (const PhProbe *probe, const PhOffer *offer, PhPackaging packaging)
{
  if (packaging == PH_PACKAGING_ALPHA && lists_alpha_apart (probe, offer))
    return NULL;
  if (ph_packaging_is_drm (packaging) && !probe->dmabuf)
    return NULL;
  if (probe->chain && packaging != PH_PACKAGING_OPAQUE &&
      ph_packaging_is_alternate (packaging) != probe->chain_alternates)
    return NULL;
  return ph_structure_for_format (offer->fourcc, packaging);
}

static void
probe_sizes (PhProbe *probe, PhOffer *offer)
{
  PhFormat least = { .fourcc = offer->fourcc, .width = 1, .height = 1 };
  PhFormat most = {
    .fourcc = offer->fourcc, .width = PH_MAX_DIMENSION, .height = PH_MAX_DIMENSION
  };
  PhSizeRange size;

  if (ph_format_try (probe->device, &least, NULL) && ph_format_try (probe->device, &most, NULL) &&
      ph_steps_init (&size.width, least.width, most.width, 1) &&
      ph_steps_init (&size.height, least.height, most.height, 1))
    g_array_append_val (offer->sizes, size);
  else
    g_array_append_vals (offer->sizes, probe->any_size->data, 1);
}

const GArray *
ph_probe_get_sizes (PhProbe *probe, PhOffer *offer, gboolean may_try)
{
  list_sizes (probe, offer);
  if (probe->chain)
    return offer->sizes;
  if (offer->sizes->len == 0 && may_try && probe->entries < MAX_ENTRIES)
    probe_sizes (probe, offer);
  return offer->sizes->len > 0 ? offer->sizes : probe->any_size;
}

static const GArray *
get_unlisted_rates (PhProbe *probe)
{
  PhRateRange range = { { 0, 1 }, { G_MAXINT, 1 } };
  gboolean adjustable = FALSE;

  if (probe->unlisted_rates)
    return probe->unlisted_rates;

  probe->unlisted_rates = g_array_new (FALSE, FALSE, sizeof (PhRateRange));
  /* An output takes frames as they come. */
  if (!V4L2_TYPE_IS_OUTPUT (probe->device->type)) {
    PhFraction current = ph_rate_get (probe->device, &adjustable);

    PhRateRange fixed = { current, current };
    PhRateRange any = { { 1, G_MAXINT }, range.fastest };

    /* A device with no say in its rate streams whatever is asked, though its true rate comes first.
     * Caps may also call any device's rate variable. */
    if (adjustable) {
      g_array_append_val (probe->unlisted_rates, any);
      range.fastest = range.slowest;
    } else if (current.numerator != 0) {
      g_array_append_val (probe->unlisted_rates, fixed);
    }
  }
  return g_array_append_val (probe->unlisted_rates, range);
}

const GArray *
ph_probe_get_rates (PhProbe *probe, PhOffer *offer, guint32 width, guint32 height)
{
  gpointer key = GUINT_TO_POINTER (width << 16 | height);

  if (V4L2_TYPE_IS_OUTPUT (probe->device->type))
    return get_unlisted_rates (probe);
  if (!offer->rates)
    offer->rates = g_hash_table_new_full (NULL, NULL, NULL, (GDestroyNotify) g_array_unref);

  GArray *rates = g_hash_table_lookup (offer->rates, key);
  if (!rates && probe->entries < MAX_ENTRIES) {
    rates = probe->chain
        ? ph_offers_list_rates (probe->chain, offer->fourcc, (PhSize){ width, height })
        : ph_enumerate_rates (probe->device, offer->fourcc, width, height);
    probe->entries += rates->len;
    g_hash_table_insert (offer->rates, key, rates);
  }
  return rates && rates->len > 0 ? rates : get_unlisted_rates (probe);
}

guint
ph_offer_rank (const PhOffer *offer)
{
  const PhPixels *pixels = ph_pixels_find_named (offer->fourcc);

  if (!pixels)
    return 3;
  if (pixels->kind == PH_PIXELS_CODED)
    return 2;
  return offer->flags & V4L2_FMT_FLAG_EMULATED ? 1 : 0;
}

static gboolean
is_wanted (const GstStructure *structure, const GstCaps *filter)
{
  if (!filter || gst_caps_is_any (filter))
    return TRUE;
  for (guint i = 0; i < gst_caps_get_size (filter); i++) {
    if (gst_structure_can_intersect (structure, gst_caps_get_structure (filter, i)))
      return TRUE;
  }
  return FALSE;
}

gboolean
ph_probe_names_any (PhProbe *probe, const GstCaps *wanted)
{
  g_autoptr (GPtrArray) offers = ph_probe_list_offers (probe, NULL, NULL);

  for (guint i = 0; offers && i < offers->len; i++) {
    const PhOffer *offer = offers->pdata[i];
    g_autoptr (GstStructure) name =
        ph_probe_name_offer (probe, offer, ph_probe_get_default_packaging (probe, offer));

    if (name && is_wanted (name, wanted))
      return TRUE;
  }
  return FALSE;
}

static void
widen (PhRateRange *span, const GArray *rates)
{
  for (guint i = 0; i < rates->len; i++) {
    const PhRateRange *range = &g_array_index (rates, PhRateRange, i);

    if (ph_fraction_compare (range->slowest, span->slowest) < 0)
      span->slowest = range->slowest;
    if (ph_fraction_compare (range->fastest, span->fastest) > 0)
      span->fastest = range->fastest;
  }
}

/* Over a range of sizes the rates may differ, and caps can give only their span. */
static void
set_rates (PhProbe *probe, PhOffer *offer, const PhSizeRange *size, GstStructure *structure)
{
  const GArray *large = ph_probe_get_rates (probe, offer, size->width.max, size->height.max);
  const GArray *small = ph_probe_get_rates (probe, offer, size->width.min, size->height.min);
  g_autoptr (GArray) merged = NULL;
  GValue value = G_VALUE_INIT;

  if (large->len != small->len ||
      memcmp (large->data, small->data, large->len * sizeof (PhRateRange)) != 0) {
    PhRateRange span = g_array_index (large, PhRateRange, 0);

    widen (&span, large);
    widen (&span, small);
    merged = g_array_new (FALSE, FALSE, sizeof (PhRateRange));
    g_array_append_val (merged, span);
  }
  ph_value_set_rates (&value, merged ? merged : large);
  gst_structure_take_value (structure, "framerate", &value);
}

static void
append_offer (PhProbe *probe, PhOffer *offer, PhPackaging packaging, GstCaps *filter, GstCaps *caps)
{
  g_autoptr (GstStructure) name = ph_probe_name_offer (probe, offer, packaging);

  if (!name || !is_wanted (name, filter))
    return;

  const GArray *sizes = ph_probe_get_sizes (probe, offer, TRUE);
  guint32 fields = ph_packaging_is_alternate (packaging) ? 2 : 1;

  for (guint i = 0; i < sizes->len; i++) {
    const PhSizeRange *size = &g_array_index (sizes, PhSizeRange, i);
    g_autoptr (GstStructure) structure = gst_structure_copy (name);
    GValue value = G_VALUE_INIT;
    PhSteps height;

    if (!ph_steps_init (&height, size->height.min * fields, size->height.max * fields,
            size->height.step * fields))
      continue;
    ph_value_set_steps (&value, &size->width);
    gst_structure_take_value (structure, "width", &value);
    value = (GValue) G_VALUE_INIT;
    ph_value_set_steps (&value, &height);
    gst_structure_take_value (structure, "height", &value);
    if (!is_wanted (structure, filter))
      continue;

    set_rates (probe, offer, size, structure);
    gst_caps_append_structure_full (
        caps, g_steal_pointer (&structure), ph_features_for_packaging (packaging));
  }
}

/* Only TV and HDMI connectors, and what is interlaced already, deal in single fields. */
static gboolean
may_alternate (PhProbe *probe)
{
  PhConnector connector;
  PhFormat format;

  if (probe->chain)
    return probe->chain_alternates;
  ph_connector_get_current (probe->device, &connector);
  return connector.is_analogue || connector.is_digital ||
      V4L2_TYPE_IS_OUTPUT (probe->device->type) ||
      (ph_format_get (probe->device, &format, NULL) && format.field == V4L2_FIELD_ALTERNATE);
}

static gboolean
names_fourcc (const GstCaps *filter)
{
  for (guint i = 0; filter && i < gst_caps_get_size (filter); i++) {
    if (gst_structure_has_field (gst_caps_get_structure (filter, i), "fourcc"))
      return TRUE;
  }
  return FALSE;
}

GstCaps *
ph_probe_get_caps (PhProbe *probe, GstCaps *filter, GError **error)
{
  g_autoptr (GPtrArray) offers = ph_probe_list_offers (probe, filter, error);

  if (!offers)
    return NULL;

  g_autoptr (GstCaps) caps = gst_caps_new_empty ();
  gboolean alternate = may_alternate (probe);
  /* A format keeps answering to its fourcc once a newer GStreamer has named it. */
  gboolean all_opaque = names_fourcc (filter);

  for (PhPackaging packaging = 0; packaging < PH_N_PACKAGINGS; packaging++) {
    for (guint i = 0; i < N_RANKS * offers->len; i++) {
      PhOffer *offer = offers->pdata[i % offers->len];
      guint rank = i / offers->len;

      if ((!ph_packaging_is_alternate (packaging) || alternate) &&
          (packaging != PH_PACKAGING_OPAQUE || all_opaque || rank == N_RANKS - 1) &&
          ph_offer_rank (offer) == rank)
        append_offer (probe, offer, packaging, filter, caps);
    }
  }
  return filter ? gst_caps_intersect_full (filter, caps, GST_CAPS_INTERSECT_FIRST)
                : g_steal_pointer (&caps);
}
