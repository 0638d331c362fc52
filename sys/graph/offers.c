/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "offers.h"

#include "rate.h"

#include <string.h>

#define ACTIVE V4L2_SUBDEV_FORMAT_ACTIVE
#define MAX_STEP 64
/* Of one question. A real chain needs a few dozen. */
#define MAX_ATTEMPTS 1024

struct _PhOffers {
  PhChain *chain;
  guint32 mbus_code;
  gboolean keeps;

  /* As the graph is now. */
  PhConversion present;
  PhConversion expected; /* by a sink pad after each hop */
  PhBusFormat source;
  PhBusFormat output;
  gboolean is_set_up;
  gboolean lacks_signal;

  GArray *conversions;      /* those that change least come first */
  GHashTable *node_formats; /* by the code that reaches the node */
  GHashTable *source_sizes; /* by the code that leaves the source */
  GArray *timings;          /* that a receiver may need in place of those it has */
  guint attempts;
};

static gboolean
same_size (PhSize a, PhSize b)
{
  return a.width == b.width && a.height == b.height;
}

static PhSize
size_of (const PhBusFormat *format)
{
  return (PhSize){ format->width, format->height };
}

static PhSizeRange
only (PhSize size)
{
  return (PhSizeRange){ { size.width, size.width, 1 }, { size.height, size.height, 1 } };
}

static guint32
get_last_code (const PhOffers *offers, const PhConversion *conversion)
{
  return conversion->codes[offers->chain->path.n_hops - 1];
}

/* The code of a sub-device that the source pad of @hop feeds now, or 0. */
static guint32
read_expected_code (PhChain *chain, const PhHop *hop)
{
  for (guint i = 0; i < hop->entity->links->len; i++) {
    const PhLink *link = hop->entity->links->pdata[i];
    PhBusFormat format;

    if (link->source == hop->entity && link->source_pad == hop->route.source_pad &&
        (link == hop->link || ph_link_is_enabled (link)) &&
        ph_pad_get_format (
            ph_media_get_pad (chain->media, link->sink, link->sink_pad, hop->route.source_stream),
            ACTIVE, &format) == 0)
      return format.code;
  }
  return 0;
}

static void
read_present (PhOffers *offers)
{
  PhChain *chain = offers->chain;
  gboolean matches = chain->path.n_changes == 0;

  for (guint hop = 0; hop < chain->path.n_hops; hop++) {
    PhBusFormat input;

    if (hop > 0 && ph_pad_get_format (ph_chain_get_sink_pad (chain, hop), ACTIVE, &input) == 0)
      matches &= ph_bus_formats_match (&offers->output, &input);
    offers->expected.codes[hop] = read_expected_code (chain, &chain->path.hops[hop]);
    ph_pad_get_format (ph_chain_get_source_pad (chain, hop), ACTIVE, &offers->output);
    offers->present.codes[hop] = offers->output.code;
    if (hop == 0)
      offers->source = offers->output;
  }
  offers->is_set_up = offers->output.width > 0 && offers->output.height > 0 &&
      (offers->mbus_code == 0 || offers->mbus_code == offers->output.code) &&
      (offers->keeps || (matches && ph_carry_suits_branches (chain, &offers->present)));
}

PhOffers *
ph_offers_new (PhChain *chain, guint32 mbus_code, gboolean keeps)
{
  PhOffers *offers = g_new (PhOffers, 1);
  PhSignal signal = { .present = TRUE };

  *offers = (PhOffers){
    .chain = ph_chain_ref (chain),
    .mbus_code = mbus_code,
    .keeps = keeps,
    .node_formats = g_hash_table_new_full (NULL, NULL, NULL, (GDestroyNotify) g_array_unref),
    .source_sizes = g_hash_table_new_full (NULL, NULL, NULL, (GDestroyNotify) g_array_unref),
  };
  ph_chain_refresh (chain);
  read_present (offers);

  if (chain->connector.is_digital && !keeps)
    ph_signal_detect (chain->source, &chain->connector, &signal);
  /* The signal may come in any size, so a pipeline can wait for the one that it needs. */
  if (!signal.present) {
    offers->lacks_signal = TRUE;
    offers->timings = ph_subdev_list_timings (chain->source);
  } else if (signal.differs) {
    offers->timings = g_array_new (FALSE, FALSE, sizeof signal.timings);
    g_array_append_val (offers->timings, signal.timings);
    offers->is_set_up = FALSE;
    offers->source.width = MIN (signal.timings.bt.width, PH_MAX_DIMENSION);
    offers->source.height = MIN (signal.timings.bt.height, PH_MAX_DIMENSION);
  }
  return offers;
}

void
ph_offers_free (PhOffers *offers)
{
  ph_chain_unref (offers->chain);
  g_clear_pointer (&offers->conversions, g_array_unref);
  g_clear_pointer (&offers->timings, g_array_unref);
  g_hash_table_unref (offers->node_formats);
  g_hash_table_unref (offers->source_sizes);
  g_free (offers);
}

PhChain *
ph_offers_get_chain (const PhOffers *offers)
{
  return offers->chain;
}

static int
count_kept_codes (const PhOffers *offers, const PhConversion *conversion)
{
  int count = 0;

  for (guint hop = 0; hop < offers->chain->path.n_hops; hop++)
    count += (conversion->codes[hop] == offers->present.codes[hop]) +
        (conversion->codes[hop] == offers->expected.codes[hop]);
  return count;
}

static int
compare_conversions (gconstpointer a, gconstpointer b, gpointer offers)
{
  return count_kept_codes (offers, b) - count_kept_codes (offers, a);
}

static const GArray *
get_conversions (PhOffers *offers)
{
  if (offers->conversions)
    return offers->conversions;

  GArray *all = offers->keeps ? g_array_new (FALSE, FALSE, sizeof (PhConversion))
                              : ph_carry_list_conversions (offers->chain);
  for (guint i = all->len; offers->mbus_code != 0 && i-- > 0;) {
    if (get_last_code (offers, &g_array_index (all, PhConversion, i)) != offers->mbus_code)
      g_array_remove_index (all, i);
  }
  g_array_sort_with_data (all, compare_conversions, offers);
  return offers->conversions = all;
}

static const GArray *
get_node_formats (PhOffers *offers, guint32 code)
{
  GArray *formats = g_hash_table_lookup (offers->node_formats, GUINT_TO_POINTER (code));

  if (formats)
    return formats;
  formats = ph_enumerate_formats (offers->chain->node, code, NULL);
  if (!formats)
    formats = g_array_new (FALSE, FALSE, sizeof (PhListedFormat));
  g_hash_table_insert (offers->node_formats, GUINT_TO_POINTER (code), formats);
  return formats;
}

static gboolean
node_stores (PhOffers *offers, guint32 code, guint32 fourcc)
{
  const GArray *formats = get_node_formats (offers, code);

  for (guint i = 0; i < formats->len; i++) {
    if (g_array_index (formats, PhListedFormat, i).fourcc == fourcc)
      return TRUE;
  }
  return FALSE;
}

static const struct v4l2_dv_timings *
find_timings (const PhOffers *offers, PhSize size)
{
  for (guint i = 0; offers->timings && i < offers->timings->len; i++) {
    const struct v4l2_dv_timings *timings =
        &g_array_index (offers->timings, struct v4l2_dv_timings, i);

    if (timings->bt.width == size.width && timings->bt.height == size.height &&
        !timings->bt.interlaced)
      return timings;
  }
  return NULL;
}

/* A receiver's size is that of its signal, whatever it lists. */
static GArray *
list_source_sizes (PhOffers *offers, guint32 code)
{
  const PhConnector *connector = &offers->chain->connector;
  GArray *sizes = connector->is_digital || connector->is_analogue
      ? g_array_new (FALSE, FALSE, sizeof (PhSizeRange))
      : ph_pad_list_sizes (ph_chain_get_source_pad (offers->chain, 0), code);
  PhSizeRange range = only (size_of (&offers->source));

  if (sizes->len == 0 && range.width.max > 0 && range.height.max > 0)
    g_array_append_val (sizes, range);
  for (guint i = 0; offers->timings && i < offers->timings->len; i++) {
    const struct v4l2_bt_timings *bt =
        &g_array_index (offers->timings, struct v4l2_dv_timings, i).bt;

    if (!bt->interlaced && ph_steps_init (&range.width, bt->width, bt->width, 1) &&
        ph_steps_init (&range.height, bt->height, bt->height, 1))
      ph_list_append_once (sizes, &range, sizeof range);
  }
  return sizes;
}

static const GArray *
get_source_sizes (PhOffers *offers, guint32 code)
{
  GArray *sizes = g_hash_table_lookup (offers->source_sizes, GUINT_TO_POINTER (code));

  if (!sizes) {
    sizes = list_source_sizes (offers, code);
    g_hash_table_insert (offers->source_sizes, GUINT_TO_POINTER (code), sizes);
  }
  return sizes;
}

static void
add_formats (PhOffers *offers, guint32 code, GArray *all)
{
  const GArray *formats = get_node_formats (offers, code);

  for (guint i = 0; i < formats->len; i++)
    ph_list_append_once (all, &g_array_index (formats, PhListedFormat, i), sizeof (guint32));
}

GArray *
ph_offers_list_formats (PhOffers *offers)
{
  GArray *formats = g_array_new (FALSE, FALSE, sizeof (PhListedFormat));
  const GArray *conversions = get_conversions (offers);

  if (offers->is_set_up)
    add_formats (offers, offers->output.code, formats);
  for (guint i = 0; i < conversions->len; i++)
    add_formats (
        offers, get_last_code (offers, &g_array_index (conversions, PhConversion, i)), formats);
  return formats;
}

/* The size that the node makes of @size. */
static PhSize
ask_node (PhOffers *offers, guint32 fourcc, PhSize size)
{
  PhFormat format = {
    .fourcc = fourcc,
    .width = size.width,
    .height = size.height,
    .field = offers->source.field,
    .n_memories = 1,
  };

  return ph_format_try (offers->chain->node, &format, NULL)
      ? (PhSize){ format.width, format.height }
      : size;
}

static PhSize
clamp_size (const PhSizeRange *range, PhSize size)
{
  return (PhSize){ ph_steps_floor (&range->width, size.width),
    ph_steps_floor (&range->height, size.height) };
}

/* The size that the node would get, or 0x0. The source is set as near to the goal as @range lets
 * it. */
static PhSize
deliver (
    PhOffers *offers, guint32 fourcc, PhAttempt attempt, const PhSizeRange *range, GArray *steps)
{
  PhBusFormat result;

  if (offers->attempts++ >= MAX_ATTEMPTS)
    return (PhSize){ 0 };
  attempt.size = ask_node (offers, fourcc, attempt.size);
  attempt.source_size = clamp_size (range, attempt.size);
  attempt.timings = find_timings (offers, attempt.source_size);
  if (!ph_carry (offers->chain, &attempt, steps, &result))
    return (PhSize){ 0 };

  PhSize size = size_of (&result);
  return same_size (size, attempt.size) || same_size (size, ask_node (offers, fourcc, size))
      ? size
      : (PhSize){ 0 };
}

/* Sub-devices do not state their steps, so these are tried. */
static void
add_sizes (PhOffers *offers, guint32 fourcc, const PhConversion *conversion,
    const PhSizeRange *source, GArray *sizes)
{
  PhAttempt attempt = { *conversion, .size = { 1, 1 } };
  PhSize least = deliver (offers, fourcc, attempt, source, NULL);

  attempt.size = (PhSize){ PH_MAX_DIMENSION, PH_MAX_DIMENSION };
  PhSize most = deliver (offers, fourcc, attempt, source, NULL);
  if (least.width == 0 || most.width == 0)
    return;

  PhSize step = { least.width == most.width, least.height == most.height };
  for (guint32 guess = 1; guess <= MAX_STEP && (step.width == 0 || step.height == 0); guess *= 2) {
    attempt.size = (PhSize){ least.width + guess, least.height + guess };
    PhSize answer = deliver (offers, fourcc, attempt, source, NULL);

    if (step.width == 0 && answer.width == attempt.size.width)
      step.width = guess;
    if (step.height == 0 && answer.height == attempt.size.height)
      step.height = guess;
  }

  PhSizeRange range = only (least);
  /* With no steps to be found, only the ends are sure. */
  if (step.width == 0 || step.height == 0) {
    ph_list_append_once (sizes, &range, sizeof range);
    range = only (most);
  } else if (!ph_steps_init (&range.width, least.width, most.width, step.width) ||
      !ph_steps_init (&range.height, least.height, most.height, step.height)) {
    return;
  }
  ph_list_append_once (sizes, &range, sizeof range);
}

static gboolean
same_lists (gconstpointer a, gconstpointer b)
{
  const GArray *left = a;
  const GArray *right = b;

  return left->len == right->len &&
      (left->len == 0 || memcmp (left->data, right->data, left->len * sizeof (PhSizeRange)) == 0);
}

GArray *
ph_offers_list_sizes (PhOffers *offers, guint32 fourcc)
{
  GArray *sizes = g_array_new (FALSE, FALSE, sizeof (PhSizeRange));
  g_autoptr (GPtrArray) done = g_ptr_array_new ();
  const GArray *conversions = get_conversions (offers);
  PhSizeRange present = only (size_of (&offers->output));

  offers->attempts = 0;
  for (guint i = 0; i < conversions->len; i++) {
    const PhConversion *conversion = &g_array_index (conversions, PhConversion, i);

    if (!node_stores (offers, get_last_code (offers, conversion), fourcc))
      continue;

    /* Most sensors have the same sizes for all their codes. */
    const GArray *source = get_source_sizes (offers, conversion->codes[0]);
    if (g_ptr_array_find_with_equal_func (done, source, same_lists, NULL))
      continue;
    for (guint j = 0; j < source->len; j++)
      add_sizes (offers, fourcc, conversion, &g_array_index (source, PhSizeRange, j), sizes);
    if (sizes->len > 0)
      g_ptr_array_add (done, (gpointer) source);
  }
  /* A script's crop can give a size that no plan does. */
  if (ph_offers_is_present (offers, fourcc, size_of (&offers->output)))
    ph_list_append_once (sizes, &present, sizeof present);
  return sizes;
}

gboolean
ph_offers_are_set_up (const PhOffers *offers)
{
  return offers->is_set_up;
}

gboolean
ph_offers_is_present (PhOffers *offers, guint32 fourcc, PhSize size)
{
  return offers->is_set_up && same_size (size, size_of (&offers->output)) &&
      node_stores (offers, offers->output.code, fourcc);
}

PhSize
ph_offers_get_natural_size (const PhOffers *offers)
{
  return size_of (offers->is_set_up ? &offers->output : &offers->source);
}

gboolean
ph_offers_lack_signal (const PhOffers *offers)
{
  return offers->lacks_signal;
}

gboolean
ph_offers_alternate (const PhOffers *offers)
{
  PhFormat format;

  if (offers->source.field != V4L2_FIELD_ALTERNATE ||
      !ph_format_get (offers->chain->node, &format, NULL))
    return FALSE;
  format.field = V4L2_FIELD_ALTERNATE;
  return !ph_format_try (offers->chain->node, &format, NULL) ||
      format.field == V4L2_FIELD_ALTERNATE;
}

/* The smallest size that needs no enlarging comes first, and else the largest. */
static int
compare_source_sizes (gconstpointer a, gconstpointer b, gpointer data)
{
  const PhSize *goal = data;
  PhSize left = clamp_size (a, *goal);
  PhSize right = clamp_size (b, *goal);
  gboolean left_covers = left.width >= goal->width && left.height >= goal->height;
  gboolean right_covers = right.width >= goal->width && right.height >= goal->height;
  guint32 left_area = left.width * left.height;
  guint32 right_area = right.width * right.height;
  int by_area = (left_area > right_area) - (left_area < right_area);

  if (left_covers != right_covers)
    return right_covers - left_covers;
  return left_covers ? by_area : -by_area;
}

static GArray *
plan_conversion (PhOffers *offers, guint32 fourcc, const PhConversion *conversion, PhSize size,
    gboolean keeps_source)
{
  g_autoptr (GArray) sources = g_array_new (FALSE, FALSE, sizeof (PhSizeRange));
  g_autoptr (GArray) steps = ph_step_list_new ();
  const GArray *listed = get_source_sizes (offers, conversion->codes[0]);
  PhSizeRange present = only (size_of (&offers->source));

  if (keeps_source)
    g_array_append_val (sources, present);
  else
    g_array_append_vals (sources, listed->data, listed->len);
  g_array_sort_with_data (sources, compare_source_sizes, &size);

  for (guint i = 0; i < 2 * sources->len; i++) {
    PhAttempt attempt = { *conversion, .size = size, .keeps_aspect = i % 2 == 0 };
    const PhSizeRange *source = &g_array_index (sources, PhSizeRange, i / 2);

    g_array_set_size (steps, 0);
    if (same_size (deliver (offers, fourcc, attempt, source, steps), size))
      return g_steal_pointer (&steps);
  }
  return NULL;
}

GArray *
ph_offers_plan (PhOffers *offers, guint32 fourcc, PhSize size, gboolean keeps_source)
{
  const GArray *conversions = get_conversions (offers);
  GArray *steps = NULL;

  offers->attempts = 0;
  for (guint i = 0; !steps && i < conversions->len; i++) {
    const PhConversion *conversion = &g_array_index (conversions, PhConversion, i);

    if (node_stores (offers, get_last_code (offers, conversion), fourcc) &&
        (!keeps_source || conversion->codes[0] == offers->source.code))
      steps = plan_conversion (offers, fourcc, conversion, size, keeps_source);
  }
  return steps;
}

GArray *
ph_offers_list_rates (PhOffers *offers, guint32 fourcc, PhSize size)
{
  GArray *rates = g_array_new (FALSE, FALSE, sizeof (PhRateRange));

  /* The timings that a receiver has are not those of its signal. */
  if (offers->timings)
    return rates;

  g_autoptr (GArray) steps = ph_offers_is_present (offers, fourcc, size)
      ? NULL
      : ph_offers_plan (offers, fourcc, size, FALSE);
  g_autoptr (GArray) listed = ph_chain_list_rates (
      offers->chain, steps ? &g_array_index (steps, PhStep, 0).format : &offers->source);

  return g_array_append_vals (rates, listed->data, listed->len);
}
