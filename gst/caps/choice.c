/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "choice.h"

#define SENSIBLE_RATE ((PhFraction){ 30, 1 })
#define SMOOTH_RATE ((PhFraction){ 28, 1 })
/* A sensor that is slow at full size is tried at a half, a quarter and an eighth. */
#define N_SHRINKS 4

static gboolean
is_better_dimension (guint32 value, guint32 best, guint32 target)
{
  if (value == 0 || best == 0)
    return value != 0;
  if ((value <= target) != (best <= target))
    return value <= target;
  return value <= target ? value > best : value < best;
}

static guint32
choose_in_range (const PhSteps *steps, int low, int high, int step, guint32 target)
{
  guint32 best = 0;

  if (high < (int) steps->min)
    return 0;

  guint32 ceiling = MIN ((guint32) high, steps->max);
  guint32 start = ph_steps_floor (steps, MIN (target, ceiling));

  for (int value = (int) start; !best && value >= MAX (low, (int) steps->min);
       value -= (int) steps->step)
    best = value % step == 0 ? (guint32) value : 0;
  for (int value = (int) start; !best && value <= (int) ceiling; value += (int) steps->step)
    best = value >= low && value % step == 0 ? (guint32) value : 0;
  return best;
}

static guint32
choose_in_item (const PhSteps *steps, const GValue *item, guint32 target)
{
  if (G_VALUE_HOLDS_INT (item)) {
    guint32 value = (guint32) g_value_get_int (item);

    return ph_steps_contain (steps, value) ? value : 0;
  }
  if (GST_VALUE_HOLDS_INT_RANGE (item))
    return choose_in_range (steps, gst_value_get_int_range_min (item),
        gst_value_get_int_range_max (item), gst_value_get_int_range_step (item), target);
  return 0;
}

static guint
count_items (const GValue *value)
{
  return value && GST_VALUE_HOLDS_LIST (value) ? gst_value_list_get_size (value) : 1;
}

static const GValue *
get_item (const GValue *value, guint index)
{
  return value && GST_VALUE_HOLDS_LIST (value) ? gst_value_list_get_value (value, index) : value;
}

guint32
ph_choose_dimension (const PhSteps *steps, const GValue *allowed, guint32 target)
{
  guint32 best = 0;

  if (!allowed)
    return ph_steps_floor (steps, target);
  for (guint i = 0; i < count_items (allowed); i++) {
    guint32 value = choose_in_item (steps, get_item (allowed, i), target);

    if (is_better_dimension (value, best, target))
      best = value;
  }
  return best;
}

static PhFraction
read_fraction (const GValue *value)
{
  return (PhFraction){ (guint32) MAX (gst_value_get_fraction_numerator (value), 0),
    (guint32) gst_value_get_fraction_denominator (value) };
}

static gboolean
read_rate_range (const GValue *item, PhRateRange *range)
{
  if (!item)
    *range = (PhRateRange){ { 0, 1 }, { G_MAXINT, 1 } };
  else if (GST_VALUE_HOLDS_FRACTION (item))
    *range = (PhRateRange){ read_fraction (item), read_fraction (item) };
  else if (GST_VALUE_HOLDS_FRACTION_RANGE (item))
    *range = (PhRateRange){ read_fraction (gst_value_get_fraction_range_min (item)),
      read_fraction (gst_value_get_fraction_range_max (item)) };
  else
    return FALSE;
  return TRUE;
}

static PhFraction
faster (PhFraction a, PhFraction b)
{
  return ph_fraction_compare (a, b) > 0 ? a : b;
}

static PhFraction
slower (PhFraction a, PhFraction b)
{
  return ph_fraction_compare (a, b) < 0 ? a : b;
}

static gboolean
meet (const PhRateRange *offered, const PhRateRange *allowed, PhFraction *rate)
{
  PhFraction low = faster (offered->slowest, allowed->slowest);
  PhFraction high = slower (offered->fastest, allowed->fastest);

  if (ph_fraction_compare (low, high) > 0) {
    /* A driver's 10000000/333333 is a user's 30/1. */
    *rate = ph_fraction_compare (allowed->slowest, offered->fastest) > 0 ? low : high;
    return ph_rates_are_alike (low, high);
  }
  /* A rate that the driver does not know is better left unsaid. */
  *rate = low.numerator == 0 ? low : slower (faster (SENSIBLE_RATE, low), high);
  return TRUE;
}

static gboolean
is_smooth (PhFraction rate)
{
  return rate.numerator == 0 || ph_fraction_compare (rate, SMOOTH_RATE) >= 0;
}

/* Negative if @a is the better: smooth and nearest to 30, or else faster. */
static int
compare_rates (PhFraction a, PhFraction b)
{
  if (!is_smooth (a) || !is_smooth (b))
    return is_smooth (a) != is_smooth (b) ? is_smooth (b) - is_smooth (a)
                                          : ph_fraction_compare (b, a);

  double from_a = ABS ((double) a.numerator / a.denominator - SENSIBLE_RATE.numerator);
  double from_b = ABS ((double) b.numerator / b.denominator - SENSIBLE_RATE.numerator);
  return (from_a > from_b) - (from_a < from_b);
}

/* Looks either at the rates that the driver names, or at the range for when it has no say. */
static gboolean
choose_rate_among (const GArray *rates, gboolean named, const GValue *allowed, PhFraction *rate)
{
  gboolean found = FALSE;

  for (guint item = 0; item < count_items (allowed); item++) {
    PhRateRange range;

    if (!read_rate_range (get_item (allowed, item), &range))
      continue;
    for (guint i = 0; i < rates->len; i++) {
      const PhRateRange *offered = &g_array_index (rates, PhRateRange, i);
      PhFraction met;

      if (named == (offered->slowest.numerator != 0) && meet (offered, &range, &met) &&
          (!found || compare_rates (met, *rate) < 0)) {
        *rate = met;
        found = TRUE;
      }
    }
  }
  return found;
}

gboolean
ph_choose_rate (const GArray *rates, const GValue *allowed, PhFraction *rate)
{
  return choose_rate_among (rates, TRUE, allowed, rate) ||
      choose_rate_among (rates, FALSE, allowed, rate);
}

static int
compare_numbers (gint64 a, gint64 b)
{
  return (a > b) - (a < b);
}

/* Negative if @a is the better: the largest up to the sensible size, or else the smallest. */
static int
compare_sizes (PhSize a, PhSize b)
{
  gint64 limit = (gint64) PH_SENSIBLE_SIZE.width * PH_SENSIBLE_SIZE.height;
  gint64 area_a = (gint64) a.width * a.height;
  gint64 area_b = (gint64) b.width * b.height;

  return area_a <= limit && area_b <= limit ? compare_numbers (area_b, area_a)
                                            : compare_numbers (area_a, area_b);
}

int
ph_mode_compare (const PhMode *a, const PhMode *b)
{
  gboolean both_smooth = is_smooth (a->rate) && is_smooth (b->rate);
  const int verdicts[] = {
    compare_numbers (a->rank, b->rank),
    compare_numbers (a->tier, b->tier),
    compare_numbers (a->lacks_color, b->lacks_color),
    both_smooth ? 0 : compare_rates (a->rate, b->rate),
    compare_sizes (a->size, b->size),
    compare_numbers (a->is_needless_drm, b->is_needless_drm),
    compare_numbers (a->wish, b->wish),
    compare_numbers (a->order, b->order),
  };

  for (guint i = 0; i < G_N_ELEMENTS (verdicts); i++) {
    if (verdicts[i] != 0)
      return verdicts[i];
  }
  return 0;
}

typedef struct {
  const GValue *width;
  const GValue *height;
  const GValue *rate;
} Allowed;

static Allowed
read_allowed (const GstStructure *wish)
{
  if (!wish)
    return (Allowed){ 0 };
  return (Allowed){ gst_structure_get_value (wish, "width"),
    gst_structure_get_value (wish, "height"), gst_structure_get_value (wish, "framerate") };
}

static gboolean
same_value (const GValue *a, const GValue *b)
{
  return a && b ? gst_value_compare (a, b) == GST_VALUE_EQUAL : a == b;
}

/* Structures that ask for the same size and rate form a tier, in which the best mode wins
 * whatever its format. A converter lists the formats that need no work first, and that is no
 * reason to capture at five frames a second. */
static guint
find_tier (const GstCaps *peer, guint index)
{
  Allowed own = read_allowed (gst_caps_get_structure (peer, index));

  for (guint i = 0; i < index; i++) {
    Allowed other = read_allowed (gst_caps_get_structure (peer, i));

    if (same_value (own.width, other.width) && same_value (own.height, other.height) &&
        same_value (own.rate, other.rate))
      return i;
  }
  return index;
}

/* Where the peer fixes one side, the other follows in the natural proportion. */
static PhSize
choose_size (const PhSizeRange *range, const Allowed *allowed, PhSize target)
{
  gboolean height_leads = allowed->height && G_VALUE_HOLDS_INT (allowed->height);
  PhSize size;

  if (height_leads) {
    size.height = ph_choose_dimension (&range->height, allowed->height, target.height);
    size.width = ph_choose_dimension (
        &range->width, allowed->width, size.height * target.width / target.height);
    return size;
  }
  size.width = ph_choose_dimension (&range->width, allowed->width, target.width);
  if (allowed->width && G_VALUE_HOLDS_INT (allowed->width))
    target.height = size.width * target.height / target.width;
  size.height = ph_choose_dimension (&range->height, allowed->height, target.height);
  return size;
}

static void
add_modes_in_range (PhProbe *probe, PhOffer *offer, PhSizeRange range, const Allowed *allowed,
    PhSize natural, PhMode mode, GArray *modes)
{
  guint32 fields = ph_packaging_is_alternate (mode.packaging) ? 2 : 1;
  PhSize last = { 0 };
  PhFraction fastest = { 0, 1 };

  if (!ph_steps_init (&range.height, range.height.min * fields, range.height.max * fields,
          range.height.step * fields))
    return;

  for (guint shrink = 0; shrink <= N_SHRINKS; shrink++) {
    PhSize target = { MAX (natural.width >> shrink, 1), MAX (natural.height >> shrink, 1) };

    mode.size = choose_size (&range, allowed, shrink < N_SHRINKS ? target : (PhSize){ 1, 1 });
    if (mode.size.width == 0 || mode.size.height == 0)
      return;
    if (mode.size.width == last.width && mode.size.height == last.height)
      continue;
    last = mode.size;

    const GArray *rates =
        ph_probe_get_rates (probe, offer, mode.size.width, mode.size.height / fields);
    if (!ph_choose_rate (rates, allowed->rate, &mode.rate))
      continue;
    if (is_smooth (mode.rate) || ph_fraction_compare (mode.rate, fastest) > 0)
      g_array_append_val (modes, mode);
    if (is_smooth (mode.rate))
      return;
    fastest = mode.rate;
  }
}

static gboolean
names_grey (const char *format)
{
  const GstVideoFormatInfo *info =
      gst_video_format_get_info (gst_video_format_from_string (format));

  return info && GST_VIDEO_FORMAT_INFO_IS_GRAY (info);
}

/* Grey is no drawback to a peer that puts it first, or on a node whose media graph gives it. */
static gboolean
lacks_color (PhProbe *probe, const PhOffer *offer, const GstStructure *wish)
{
  const PhPixels *pixels = ph_pixels_find_named (offer->fourcc);
  const GValue *formats = wish ? gst_structure_get_value (wish, "format") : NULL;
  const GValue *first = count_items (formats) > 0 ? get_item (formats, 0) : NULL;

  return pixels && pixels->kind == PH_PIXELS_RAW && names_grey (pixels->name) &&
      !(first && G_VALUE_HOLDS_STRING (first) && g_value_get_string (first) &&
          names_grey (g_value_get_string (first))) &&
      !(ph_probe_get_device (probe)->capabilities & V4L2_CAP_IO_MC);
}

static void
add_modes (PhProbe *probe, PhOffer *offer, const GstStructure *wish, PhSize natural, PhMode mode,
    GArray *modes)
{
  g_autoptr (GstStructure) name = ph_probe_name_offer (probe, offer, mode.packaging);
  Allowed allowed = read_allowed (wish);

  if (!name || (wish && !gst_structure_can_intersect (name, wish)))
    return;
  /* A format that has a name goes by its fourcc only for those who ask for it so. */
  if (mode.packaging == PH_PACKAGING_OPAQUE && ph_pixels_find_named (offer->fourcc) &&
      !(wish && gst_structure_has_field (wish, "fourcc")))
    return;

  mode.lacks_color = lacks_color (probe, offer, wish);

  /* Setting the format tests a size for less than probing would. */
  const GArray *sizes = ph_probe_get_sizes (probe, offer, FALSE);
  for (guint i = 0; i < sizes->len; i++)
    add_modes_in_range (
        probe, offer, g_array_index (sizes, PhSizeRange, i), &allowed, natural, mode, modes);
}

/* These come after any format that is known to be what the peer asks for. */
static void
add_modes_with_alpha (PhProbe *probe, PhOffer *offer, const GstStructure *wish, PhSize natural,
    PhMode mode, GArray *modes)
{
  mode.packaging = PH_PACKAGING_ALPHA;
  mode.rank++;
  add_modes (probe, offer, wish, natural, mode, modes);
}

GArray *
ph_choose_modes (PhProbe *probe, GstCaps *peer, PhPreferences preferences, GError **error)
{
  PhSize natural = preferences.natural_size;
  g_autoptr (GPtrArray) offers = ph_probe_list_offers (probe, peer, error);

  if (!offers)
    return NULL;

  GArray *modes = g_array_new (FALSE, FALSE, sizeof (PhMode));
  for (guint order = 0; order < offers->len; order++) {
    PhOffer *offer = offers->pdata[order];
    PhMode mode = {
      .fourcc = offer->fourcc,
      .format_flags = offer->flags,
      .packaging = ph_probe_get_default_packaging (probe, offer),
      .wish = -1,
      .rank = ph_offer_rank (offer),
      .order = order,
    };

    if (gst_caps_is_any (peer))
      add_modes (probe, offer, NULL, natural, mode, modes);
    for (guint i = 0; i < gst_caps_get_size (peer); i++) {
      mode.wish = (int) i;
      mode.tier = find_tier (peer, i);
      if (!ph_packaging_from_caps (peer, i, &mode.packaging))
        continue;
      /* Plain caps carry the same dma-bufs, and let a peer that fails to import them map them. */
      mode.is_needless_drm = ph_packaging_is_drm (mode.packaging) && !preferences.favors_drm;
      add_modes (probe, offer, gst_caps_get_structure (peer, i), natural, mode, modes);
      if (mode.packaging == PH_PACKAGING_PLAIN)
        add_modes_with_alpha (probe, offer, gst_caps_get_structure (peer, i), natural, mode, modes);
    }
  }
  g_array_sort (modes, (GCompareFunc) ph_mode_compare);
  return modes;
}
