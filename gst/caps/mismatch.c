/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mismatch.h"

#include "choice.h"
#include "sys/text.h"

#include <glib/gi18n-lib.h>

#define MAX_QUOTED_BYTES 600
#define MAX_SHOWN_SIZES 24
#define MAX_SHOWN_GROUPS 16

typedef enum {
  OTHER_MEDIA_TYPE,
  SAME_MEDIA_TYPE,
  SAME_FORMAT,
} Affinity;

typedef struct {
  const PhOffer *offer;
  Affinity affinity;
  PhSize size;
  PhFraction rate;
  double size_distance;
  double rate_distance;
  gboolean size_is_allowed;
} Nearest;

static PhPackaging
usual_packaging (const PhOffer *offer)
{
  return ph_pixels_find_named (offer->fourcc) ? PH_PACKAGING_PLAIN : PH_PACKAGING_OPAQUE;
}

static double
to_double (PhFraction rate)
{
  return (double) rate.numerator / rate.denominator;
}

/* The value that the wish is nearest to, of all that it allows. */
static guint32
wished_dimension (const GstStructure *wish, const char *field, guint32 fallback)
{
  static const PhSteps any = { 1, G_MAXINT - 1, 1 };
  guint32 value = ph_choose_dimension (&any, gst_structure_get_value (wish, field), fallback);

  return value != 0 ? value : fallback;
}

static guint32
nearest_step (const PhSteps *steps, guint32 wished)
{
  return ph_steps_floor (steps, MIN (wished, PH_MAX_DIMENSION) + (steps->step - 1) / 2);
}

static void
find_nearest_rate (const GArray *rates, const GstStructure *wish, Nearest *mode)
{
  int numerator = 30;
  int denominator = 1;

  if (ph_choose_rate (rates, gst_structure_get_value (wish, "framerate"), &mode->rate))
    return;

  gst_structure_get_fraction (wish, "framerate", &numerator, &denominator);
  double wished = (double) numerator / denominator;

  mode->rate_distance = G_MAXDOUBLE;
  for (guint i = 0; i < rates->len; i++) {
    const PhRateRange *range = &g_array_index (rates, PhRateRange, i);
    PhFraction rate = wished < to_double (range->slowest) ? range->slowest : range->fastest;

    if (ABS (to_double (rate) - wished) < mode->rate_distance) {
      mode->rate = rate;
      mode->rate_distance = ABS (to_double (rate) - wished);
    }
  }
}

static gboolean
is_nearer (const Nearest *a, const Nearest *b)
{
  if (!b->offer || a->affinity != b->affinity)
    return !b->offer || a->affinity > b->affinity;
  if (a->size_is_allowed != b->size_is_allowed)
    return a->size_is_allowed;
  if (a->size_is_allowed && a->rate_distance != b->rate_distance)
    return a->rate_distance < b->rate_distance;
  return a->size_distance < b->size_distance;
}

/* A side that the wish leaves open follows the other in the natural proportion. */
static PhSize
wished_size (const GstStructure *wish, PhSize natural)
{
  guint64 width = wished_dimension (wish, "width", natural.width);
  guint64 height = wished_dimension (
      wish, "height", (guint32) MIN (width * natural.height / natural.width, PH_MAX_DIMENSION));

  if (width == natural.width)
    width = wished_dimension (
        wish, "width", (guint32) MIN (height * natural.width / natural.height, PH_MAX_DIMENSION));
  return (PhSize){ (guint32) width, (guint32) height };
}

static void
consider (PhProbe *probe, PhOffer *offer, const GstStructure *wish, PhSize natural, Nearest *best)
{
  g_autoptr (GstStructure) name = ph_structure_for_format (offer->fourcc, usual_packaging (offer));
  PhSize wished = wished_size (wish, natural);
  const GArray *sizes = ph_probe_get_sizes (probe, offer, TRUE);
  Affinity affinity = OTHER_MEDIA_TYPE;

  if (gst_structure_has_name (wish, gst_structure_get_name (name)))
    affinity = gst_structure_can_intersect (wish, name) ? SAME_FORMAT : SAME_MEDIA_TYPE;

  for (guint i = 0; i < sizes->len; i++) {
    const PhSizeRange *range = &g_array_index (sizes, PhSizeRange, i);
    Nearest mode = { offer, affinity };

    mode.size = (PhSize){ nearest_step (&range->width, wished.width),
      nearest_step (&range->height, wished.height) };
    mode.size_distance = ABS ((double) mode.size.width - wished.width) +
        ABS ((double) mode.size.height - wished.height);
    mode.size_is_allowed = wished_dimension (wish, "width", mode.size.width) == mode.size.width &&
        wished_dimension (wish, "height", mode.size.height) == mode.size.height;
    find_nearest_rate (
        ph_probe_get_rates (probe, offer, mode.size.width, mode.size.height), wish, &mode);
    if (is_nearer (&mode, best))
      *best = mode;
  }
}

/* A range of sizes does not tell how the driver rounds. */
static void
verify_size (PhProbe *probe, Nearest *mode)
{
  PhFormat format = { .fourcc = mode->offer->fourcc,
    .width = mode->size.width,
    .height = mode->size.height,
    .n_memories = 1 };

  if (ph_format_try (ph_probe_get_device (probe), &format, NULL) &&
      format.fourcc == mode->offer->fourcc && format.field != V4L2_FIELD_ALTERNATE &&
      format.width - 1 < PH_MAX_DIMENSION && format.height - 1 < PH_MAX_DIMENSION)
    mode->size = (PhSize){ format.width, format.height };
}

static GstCaps *
nearest_to_caps (const Nearest *mode)
{
  GstStructure *structure =
      ph_structure_for_format (mode->offer->fourcc, usual_packaging (mode->offer));

  gst_structure_set (structure, "width", G_TYPE_INT, mode->size.width, "height", G_TYPE_INT,
      mode->size.height, NULL);
  if (mode->rate.numerator != 0)
    gst_structure_set (structure, "framerate", GST_TYPE_FRACTION, mode->rate.numerator,
        mode->rate.denominator, NULL);
  return gst_caps_new_full (structure, NULL);
}

static char *
name_cause (const Nearest *mode, const char *path)
{
  if (mode->affinity != SAME_FORMAT)
    return g_strdup_printf (_ ("%s does not have the format that the pipeline asks for."), path);
  if (!mode->size_is_allowed)
    return g_strdup_printf (_ ("%s does not have the size that the pipeline asks for."), path);
  if (mode->rate_distance > 0)
    return g_strdup_printf (
        _ ("%s does not have the frame rate that the pipeline asks for: the nearest at %ux%u is "
           "%.4g fps."),
        path, mode->size.width, mode->size.height, to_double (mode->rate));
  return g_strdup_printf (_ ("%s does not have the caps that the pipeline asks for."), path);
}

static gboolean
append_field (GQuark field, const GValue *value, gpointer text)
{
  g_autofree char *serialized = gst_value_serialize (value);
  /* "12" could be a fourcc, and "2:4:7:1" needs no help. */
  gboolean looks_numeric = G_VALUE_HOLDS_STRING (value) && serialized &&
      g_quark_try_string ("fourcc") == field && g_ascii_isdigit (*serialized);

  g_string_append_printf (
      text, ",%s=%s%s", g_quark_to_string (field), looks_numeric ? "(string)" : "", serialized);
  return TRUE;
}

static char *
to_launch_text (const GstCaps *caps)
{
  const GstStructure *structure = gst_caps_get_structure (caps, 0);
  const GstCapsFeatures *features = gst_caps_get_features (caps, 0);
  GString *text = g_string_new (gst_structure_get_name (structure));

  if (!gst_caps_features_is_equal (features, GST_CAPS_FEATURES_MEMORY_SYSTEM_MEMORY)) {
    g_autofree char *names = gst_caps_features_to_string (features);

    g_string_append_printf (text, "(%s)", names);
  }
  gst_structure_foreach (structure, append_field, text);
  /* A shell would stumble over these. */
  if (strpbrk (text->str, "(<"))
    g_string_append_c (g_string_prepend_c (text, '\''), '\'');
  return g_string_free (text, FALSE);
}

static char *
describe_sizes (PhProbe *probe, PhOffer *offer)
{
  const GArray *sizes = ph_probe_get_sizes (probe, offer, TRUE);
  GString *text = g_string_new (NULL);

  for (guint i = 0; i < MIN (sizes->len, MAX_SHOWN_SIZES); i++) {
    const PhSizeRange *size = &g_array_index (sizes, PhSizeRange, i);
    const GArray *rates = ph_probe_get_rates (probe, offer, size->width.max, size->height.max);
    double fastest = 0;

    g_string_append_printf (text, "%s%ux%u", i ? ", " : "", size->width.min, size->height.min);
    if (size->width.min != size->width.max || size->height.min != size->height.max)
      g_string_append_printf (text, _ (" to %ux%u in steps of %ux%u"), size->width.max,
          size->height.max, size->width.step, size->height.step);
    for (guint r = 0; r < rates->len; r++) {
      double rate = to_double (g_array_index (rates, PhRateRange, r).fastest);

      if (rate < G_MAXINT)
        fastest = MAX (fastest, rate);
    }
    if (fastest > 0)
      g_string_append_printf (text, _ (" (up to %.4g fps)"), fastest);
  }
  if (sizes->len > MAX_SHOWN_SIZES)
    g_string_append (text, ", …");
  return g_string_free (text, FALSE);
}

static void
append_name (GString *text, const PhOffer *offer)
{
  const PhPixels *pixels = ph_pixels_find_named (offer->fourcc);

  if (pixels)
    g_string_append_len (text, pixels->name, (gssize) strcspn (pixels->name, ","));
  else
    g_string_append_printf (text, "fourcc=%s", ph_fourcc_name (offer->fourcc).text);
}

/* Neighbours with the same sizes share a line. Formats with no name are left out of a long list. */
static char *
describe_offers (PhProbe *probe, const GPtrArray *offers)
{
  GString *text = g_string_new (NULL);
  g_autofree char *group = NULL;
  guint groups = 0;

  for (guint i = 0; i < offers->len && groups < MAX_SHOWN_GROUPS; i++) {
    PhOffer *offer = offers->pdata[i];

    if (offers->len > MAX_SHOWN_GROUPS && i > 0 && !ph_pixels_find_named (offer->fourcc))
      continue;

    char *sizes = describe_sizes (probe, offer);
    if (g_strcmp0 (sizes, group) == 0) {
      g_string_append (text, ", ");
    } else {
      g_string_append_printf (text, "%s%s\n  ", group ? ": " : "", group ? group : "");
      groups++;
    }
    append_name (text, offer);
    g_free (group);
    group = sizes;
  }
  g_string_append_printf (text, ": %s", group);
  return g_string_free (text, FALSE);
}

static char *
quote_caps (const GstCaps *caps)
{
  g_autofree char *whole = gst_caps_to_string (caps);

  return strlen (whole) <= MAX_QUOTED_BYTES ? g_steal_pointer (&whole)
                                            : g_strdup_printf ("%.*s…", MAX_QUOTED_BYTES, whole);
}

void
ph_explain_mismatch (
    PhProbe *probe, const GstCaps *wanted, const GstCaps *answer, PhSize natural, GError **error)
{
  const char *path = ph_probe_get_device (probe)->path;
  g_autoptr (GPtrArray) offers = ph_probe_list_offers (probe, NULL, error);
  g_autoptr (GstStructure) any_video = gst_structure_new_empty ("video/x-raw");
  Nearest best = { 0 };

  if (!offers)
    return;

  for (guint w = 0; w < CLAMP (gst_caps_get_size (wanted), 1, MAX_SHOWN_GROUPS); w++) {
    for (guint i = 0; i < offers->len; i++)
      consider (probe, offers->pdata[i],
          w < gst_caps_get_size (wanted) ? gst_caps_get_structure (wanted, w) : any_video, natural,
          &best);
  }

  if (!best.offer) {
    ph_fail (error, PH_ERROR_NO_MATCH,
        _ ("%s lists no formats. Check its input, and “mbus-code” if that is set."), path);
    return;
  }

  if (!answer)
    verify_size (probe, &best);

  g_autoptr (GstCaps) nearest = nearest_to_caps (&best);
  g_autofree char *suggestion = to_launch_text (answer ? answer : nearest);
  g_autofree char *asked = quote_caps (wanted);
  g_autofree char *offered = describe_offers (probe, offers);
  g_autofree char *cause = NULL;

  if (gst_caps_is_empty (wanted))
    cause = g_strdup_printf (
        _ ("The elements next to %s accept no caps at all; a converter may be missing."), path);
  else if (answer)
    cause = g_strdup_printf (_ ("%s changed the caps that the pipeline asks for."), path);
  else
    cause = name_cause (&best, path);

  /* Translators: the first %s is a whole sentence that names the cause. */
  ph_fail (error, PH_ERROR_NO_MATCH, _ ("%s Try these caps: %s\nAsked for: %s\nOffered:%s"), cause,
      suggestion, asked, offered);
}
