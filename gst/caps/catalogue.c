/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "catalogue.h"

#include "sys/connector.h"

/* Real devices list a few thousand entries in all. Past this, lists count as missing. */
#define MAX_ENTRIES 20000
#define N_RANKS 4

struct _PhCatalogue {
  PhDevice *device;
  guint32 mbus_code;
  gboolean dmabuf;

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

PhCatalogue *
ph_catalogue_new (PhDevice *device, guint32 mbus_code, gboolean dmabuf)
{
  static const PhSizeRange any_size = { { 1, PH_MAX_DIMENSION, 1 }, { 1, PH_MAX_DIMENSION, 1 } };
  PhCatalogue *catalogue = g_new0 (PhCatalogue, 1);

  catalogue->device = ph_device_ref (device);
  catalogue->mbus_code = mbus_code;
  catalogue->dmabuf = dmabuf;
  catalogue->offers = g_hash_table_new_full (NULL, NULL, NULL, free_offer);
  catalogue->any_size = g_array_new (FALSE, FALSE, sizeof (PhSizeRange));
  g_array_append_val (catalogue->any_size, any_size);
  return catalogue;
}

void
ph_catalogue_free (PhCatalogue *catalogue)
{
  ph_device_unref (catalogue->device);
  g_hash_table_unref (catalogue->offers);
  g_clear_pointer (&catalogue->listed, g_ptr_array_unref);
  g_array_unref (catalogue->any_size);
  g_clear_pointer (&catalogue->unlisted_rates, g_array_unref);
  g_free (catalogue);
}

PhDevice *
ph_catalogue_get_device (const PhCatalogue *catalogue)
{
  return catalogue->device;
}

static PhOffer *
get_offer (PhCatalogue *catalogue, guint32 fourcc)
{
  PhOffer *offer = g_hash_table_lookup (catalogue->offers, GUINT_TO_POINTER (fourcc));

  if (!offer) {
    offer = g_new0 (PhOffer, 1);
    offer->fourcc = fourcc;
    g_hash_table_insert (catalogue->offers, GUINT_TO_POINTER (fourcc), offer);
  }
  return offer;
}

static void
list_sizes (PhCatalogue *catalogue, PhOffer *offer)
{
  if (offer->sizes)
    return;
  offer->sizes = catalogue->entries < MAX_ENTRIES
      ? ph_enumerate_sizes (catalogue->device, offer->fourcc)
      : g_array_new (FALSE, FALSE, sizeof (PhSizeRange));
  offer->sizes_are_listed = offer->sizes->len > 0;
  catalogue->entries += offer->sizes->len;
}

/* When one format is wanted, its list of sizes proves it without listing all the others. Only
 * the list of formats has the flags that a request for colorimetry needs. */
static GPtrArray *
find_named_offers (PhCatalogue *catalogue, const GstCaps *wanted)
{
  g_autoptr (GPtrArray) offers = g_ptr_array_new ();
  guint length = 0;
  const PhPixels *table = ph_pixels_table (&length);

  if (catalogue->listed || catalogue->mbus_code != 0 || !wanted || gst_caps_get_size (wanted) != 1)
    return NULL;

  const GstStructure *structure = gst_caps_get_structure (wanted, 0);
  const char *name = gst_structure_get_string (structure, "format");
  if (!name || gst_structure_has_field (structure, "colorimetry"))
    return NULL;

  for (guint i = 0; i < length; i++) {
    if (!g_str_equal (table[i].name, name))
      continue;

    PhOffer *offer = get_offer (catalogue, table[i].fourcc);
    list_sizes (catalogue, offer);
    if (offer->sizes_are_listed)
      g_ptr_array_add (offers, offer);
  }
  return offers->len > 0 ? g_steal_pointer (&offers) : NULL;
}

GPtrArray *
ph_catalogue_list_offers (PhCatalogue *catalogue, const GstCaps *wanted, GError **error)
{
  GPtrArray *named = find_named_offers (catalogue, wanted);

  if (named)
    return named;
  if (catalogue->listed)
    return g_ptr_array_ref (catalogue->listed);

  g_autoptr (GArray) formats =
      ph_enumerate_formats (catalogue->device, catalogue->mbus_code, error);
  if (!formats)
    return NULL;

  /* On a media-controller node, the format that is set is the one that suits the graph. */
  PhFormat current = { 0 };
  if (catalogue->device->capabilities & V4L2_CAP_IO_MC)
    ph_format_get (catalogue->device, &current, NULL);

  catalogue->listed = g_ptr_array_new ();
  for (guint i = 0; i < formats->len; i++) {
    const PhListedFormat *format = &g_array_index (formats, PhListedFormat, i);
    PhOffer *offer = get_offer (catalogue, format->fourcc);

    offer->flags = format->flags;
    g_ptr_array_insert (catalogue->listed, offer->fourcc == current.fourcc ? 0 : -1, offer);
  }
  return g_ptr_array_ref (catalogue->listed);
}

GstStructure *
ph_catalogue_name_offer (const PhCatalogue *catalogue, const PhOffer *offer, PhPackaging packaging)
{
  if (ph_packaging_is_drm (packaging) && !catalogue->dmabuf)
    return NULL;
  return ph_structure_for_format (offer->fourcc, packaging);
}

static void
probe_sizes (PhCatalogue *catalogue, PhOffer *offer)
{
  PhFormat least = { .fourcc = offer->fourcc, .width = 1, .height = 1 };
  PhFormat most = {
    .fourcc = offer->fourcc, .width = PH_MAX_DIMENSION, .height = PH_MAX_DIMENSION
  };
  PhSizeRange size;

  if (ph_format_try (catalogue->device, &least, NULL) &&
      ph_format_try (catalogue->device, &most, NULL) &&
      ph_steps_init (&size.width, least.width, most.width, 1) &&
      ph_steps_init (&size.height, least.height, most.height, 1))
    g_array_append_val (offer->sizes, size);
  else
    g_array_append_vals (offer->sizes, catalogue->any_size->data, 1);
}

const GArray *
ph_catalogue_get_sizes (PhCatalogue *catalogue, PhOffer *offer, gboolean probe)
{
  list_sizes (catalogue, offer);
  if (offer->sizes->len == 0 && probe && catalogue->entries < MAX_ENTRIES)
    probe_sizes (catalogue, offer);
  return offer->sizes->len > 0 ? offer->sizes : catalogue->any_size;
}

static const GArray *
get_unlisted_rates (PhCatalogue *catalogue)
{
  PhRateRange range = { { 0, 1 }, { G_MAXINT, 1 } };
  gboolean adjustable = FALSE;

  if (catalogue->unlisted_rates)
    return catalogue->unlisted_rates;

  catalogue->unlisted_rates = g_array_new (FALSE, FALSE, sizeof (PhRateRange));
  /* An output takes frames as they come. */
  if (!V4L2_TYPE_IS_OUTPUT (catalogue->device->type)) {
    PhFraction current = ph_rate_get (catalogue->device, &adjustable);

    PhRateRange fixed = { current, current };
    PhRateRange any = { { 1, G_MAXINT }, range.fastest };

    /* A device with no say in its rate streams whatever is asked, though its true rate comes first.
     * Caps may also call any device's rate variable. */
    if (adjustable) {
      g_array_append_val (catalogue->unlisted_rates, any);
      range.fastest = range.slowest;
    } else if (current.numerator != 0) {
      g_array_append_val (catalogue->unlisted_rates, fixed);
    }
  }
  return g_array_append_val (catalogue->unlisted_rates, range);
}

const GArray *
ph_catalogue_get_rates (PhCatalogue *catalogue, PhOffer *offer, guint32 width, guint32 height)
{
  gpointer key = GUINT_TO_POINTER (width << 16 | height);

  if (V4L2_TYPE_IS_OUTPUT (catalogue->device->type))
    return get_unlisted_rates (catalogue);
  if (!offer->rates)
    offer->rates = g_hash_table_new_full (NULL, NULL, NULL, (GDestroyNotify) g_array_unref);

  GArray *rates = g_hash_table_lookup (offer->rates, key);
  if (!rates && catalogue->entries < MAX_ENTRIES) {
    rates = ph_enumerate_rates (catalogue->device, offer->fourcc, width, height);
    catalogue->entries += rates->len;
    g_hash_table_insert (offer->rates, key, rates);
  }
  return rates && rates->len > 0 ? rates : get_unlisted_rates (catalogue);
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
set_rates (PhCatalogue *catalogue, PhOffer *offer, const PhSizeRange *size, GstStructure *structure)
{
  const GArray *large =
      ph_catalogue_get_rates (catalogue, offer, size->width.max, size->height.max);
  const GArray *small =
      ph_catalogue_get_rates (catalogue, offer, size->width.min, size->height.min);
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
append_offer (
    PhCatalogue *catalogue, PhOffer *offer, PhPackaging packaging, GstCaps *filter, GstCaps *caps)
{
  g_autoptr (GstStructure) name = ph_catalogue_name_offer (catalogue, offer, packaging);

  if (!name || !is_wanted (name, filter))
    return;

  const GArray *sizes = ph_catalogue_get_sizes (catalogue, offer, TRUE);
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

    set_rates (catalogue, offer, size, structure);
    gst_caps_append_structure_full (
        caps, g_steal_pointer (&structure), ph_features_for_packaging (packaging));
  }
}

/* Only TV and HDMI connectors, and what is interlaced already, deal in single fields. */
static gboolean
may_alternate (PhCatalogue *catalogue)
{
  PhConnector connector;
  PhFormat format;

  ph_connector_get_current (catalogue->device, &connector);
  return connector.is_analogue || connector.is_digital ||
      V4L2_TYPE_IS_OUTPUT (catalogue->device->type) ||
      (ph_format_get (catalogue->device, &format, NULL) && format.field == V4L2_FIELD_ALTERNATE);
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
ph_catalogue_get_caps (PhCatalogue *catalogue, GstCaps *filter, GError **error)
{
  g_autoptr (GPtrArray) offers = ph_catalogue_list_offers (catalogue, filter, error);

  if (!offers)
    return NULL;

  g_autoptr (GstCaps) caps = gst_caps_new_empty ();
  gboolean alternate = may_alternate (catalogue);
  /* A format keeps answering to its fourcc once a newer GStreamer has named it. */
  gboolean all_opaque = names_fourcc (filter);

  for (PhPackaging packaging = 0; packaging < PH_N_PACKAGINGS; packaging++) {
    for (guint i = 0; i < N_RANKS * offers->len; i++) {
      PhOffer *offer = offers->pdata[i % offers->len];
      guint rank = i / offers->len;

      if ((!ph_packaging_is_alternate (packaging) || alternate) &&
          (packaging != PH_PACKAGING_OPAQUE || all_opaque || rank == N_RANKS - 1) &&
          ph_offer_rank (offer) == rank)
        append_offer (catalogue, offer, packaging, filter, caps);
    }
  }
  return filter ? gst_caps_intersect_full (filter, caps, GST_CAPS_INTERSECT_FIRST)
                : g_steal_pointer (&caps);
}
