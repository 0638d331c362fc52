/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "formats.h"

#include "json.h"
#include "sys/enumerate.h"
#include "sys/text.h"

#include <glib/gi18n.h>
#include <stdio.h>

static const struct {
  guint32 flag;
  const char *name;
} flag_names[] = {
  { V4L2_FMT_FLAG_COMPRESSED, "compressed" },
  { V4L2_FMT_FLAG_EMULATED, "emulated" },
  { V4L2_FMT_FLAG_CONTINUOUS_BYTESTREAM, "continuous-bytestream" },
  { V4L2_FMT_FLAG_DYN_RESOLUTION, "dyn-resolution" },
  { V4L2_FMT_FLAG_ENC_CAP_FRAME_INTERVAL, "enc-cap-frame-interval" },
  { V4L2_FMT_FLAG_CSC_COLORSPACE, "csc-colorspace" },
  { V4L2_FMT_FLAG_CSC_XFER_FUNC, "csc-xfer-func" },
  { V4L2_FMT_FLAG_CSC_YCBCR_ENC, "csc-ycbcr-enc" },
  { V4L2_FMT_FLAG_CSC_QUANTIZATION, "csc-quantization" },
  { V4L2_FMT_FLAG_META_LINE_BASED, "meta-line-based" },
};

/* What is listed: the offers of a chain, or if those are NULL the node's own. */
typedef struct {
  PhDevice *node;
  PhOffers *offers;
} Subject;

static GStrv
name_flags (guint32 flags)
{
  g_autoptr (GStrvBuilder) names = g_strv_builder_new ();

  for (guint i = 0; i < G_N_ELEMENTS (flag_names); i++) {
    if (flags & flag_names[i].flag)
      g_strv_builder_add (names, flag_names[i].name);
    flags &= ~flag_names[i].flag;
  }
  if (flags != 0) {
    g_autofree char *unknown = g_strdup_printf ("0x%x", flags);

    g_strv_builder_add (names, unknown);
  }
  return g_strv_builder_end (names);
}

/* The first @n_available can be set now. The rest are known only through ENUM_ALL. */
static GArray *
list_formats (Subject subject, guint *n_available)
{
  if (subject.offers) {
    GArray *offered = ph_offers_list_formats (subject.offers);

    *n_available = offered->len;
    return offered;
  }

  GArray *formats = ph_enumerate_formats (subject.node, 0, NULL);
  g_autoptr (GArray) all = ph_enumerate_all_formats (subject.node);

  if (!formats)
    formats = g_array_new (FALSE, FALSE, sizeof (PhListedFormat));
  *n_available = formats->len;

  for (guint i = 0; i < all->len; i++) {
    const PhListedFormat *format = &g_array_index (all, PhListedFormat, i);
    gboolean is_new = TRUE;

    for (guint j = 0; j < *n_available; j++)
      is_new &= g_array_index (formats, PhListedFormat, j).fourcc != format->fourcc;
    if (is_new)
      g_array_append_vals (formats, format, 1);
  }
  return formats;
}

/* Of a range of sizes, the largest is asked about. */
static GArray *
list_rates (Subject subject, guint32 fourcc, const PhSizeRange *size)
{
  if (!subject.offers)
    return ph_enumerate_rates (subject.node, fourcc, size->width.max, size->height.max);

  GArray *rates =
      ph_offers_list_rates (subject.offers, fourcc, (PhSize){ size->width.max, size->height.max });

  /* The last range may say only that any rate can be asked for. */
  if (rates->len > 0 && g_array_index (rates, PhRateRange, rates->len - 1).slowest.numerator == 0)
    g_array_set_size (rates, rates->len - 1);
  return rates;
}

static GArray *
list_sizes (Subject subject, guint32 fourcc)
{
  return subject.offers ? ph_offers_list_sizes (subject.offers, fourcc)
                        : ph_enumerate_sizes (subject.node, fourcc);
}

static double
to_number (PhFraction rate)
{
  return (double) rate.numerator / rate.denominator;
}

static void
describe_size (GString *text, const PhSizeRange *size, const GArray *rates)
{
  g_string_append_printf (text, "        %ux%u", size->width.min, size->height.min);
  if (size->width.min != size->width.max || size->height.min != size->height.max)
    g_string_append_printf (text, _ (" to %ux%u in steps of %ux%u"), size->width.max,
        size->height.max, size->width.step, size->height.step);

  for (guint i = 0; i < rates->len; i++) {
    const PhRateRange *range = &g_array_index (rates, PhRateRange, i);

    g_string_append_printf (text, "%s%.5g", i == 0 ? "  " : " ", to_number (range->slowest));
    if (ph_fraction_compare (range->slowest, range->fastest) != 0)
      g_string_append_printf (text, "-%.5g", to_number (range->fastest));
  }
  g_string_append_printf (text, "%s\n", rates->len > 0 ? _ (" fps") : "");
}

static char *
describe_sizes (Subject subject, guint32 fourcc)
{
  g_autoptr (GArray) sizes = list_sizes (subject, fourcc);
  GString *text = g_string_new (NULL);

  for (guint i = 0; i < sizes->len; i++) {
    const PhSizeRange *size = &g_array_index (sizes, PhSizeRange, i);
    g_autoptr (GArray) rates = list_rates (subject, fourcc, size);

    describe_size (text, size, rates);
  }
  return g_string_free (text, FALSE);
}

/* Neighbours with the same sizes share one list of them, which follows the last. */
static void
print_formats (Subject subject)
{
  guint n_available = 0;
  g_autoptr (GArray) formats = list_formats (subject, &n_available);
  g_autoptr (GString) shared_sizes = g_string_new (NULL);

  for (guint i = 0; i < formats->len; i++) {
    const PhListedFormat *format = &g_array_index (formats, PhListedFormat, i);
    g_autofree char *sizes = describe_sizes (subject, format->fourcc);
    g_auto (GStrv) names = name_flags (format->flags);
    g_autofree char *flags = g_strjoinv (", ", names);

    if (!g_str_equal (sizes, shared_sizes->str)) {
      fputs (shared_sizes->str, stdout);
      if (i > 0 && shared_sizes->len == 0)
        printf ("        %s\n", _ ("no sizes listed"));
    }
    g_string_assign (shared_sizes, sizes);

    printf ("    %-7s %s", ph_fourcc_name (format->fourcc).text, format->description);
    if (*flags)
      printf (" [%s]", flags);
    puts (i < n_available ? "" : _ (" (not with the current settings)"));
  }
  fputs (shared_sizes->str, stdout);
}

static void
add_steps (GString *json, const char *key, const PhSteps *steps)
{
  json_open (json, key, '{');
  json_add_count (json, "min", steps->min);
  json_add_count (json, "max", steps->max);
  json_add_count (json, "step", steps->step);
  json_close (json, '}');
}

static void
add_fraction (GString *json, const char *key, PhFraction fraction)
{
  json_open (json, key, '[');
  json_add_count (json, NULL, fraction.numerator);
  json_add_count (json, NULL, fraction.denominator);
  json_close (json, ']');
}

static void
add_size (GString *json, const PhSizeRange *size, const GArray *rates)
{
  json_open (json, NULL, '{');
  add_steps (json, "width", &size->width);
  add_steps (json, "height", &size->height);
  json_open (json, "rates", '[');
  for (guint i = 0; i < rates->len; i++) {
    json_open (json, NULL, '{');
    add_fraction (json, "min", g_array_index (rates, PhRateRange, i).slowest);
    add_fraction (json, "max", g_array_index (rates, PhRateRange, i).fastest);
    json_close (json, '}');
  }
  json_close (json, ']');
  json_close (json, '}');
}

static void
add_format (GString *json, Subject subject, const PhListedFormat *format, gboolean available)
{
  g_auto (GStrv) flags = name_flags (format->flags);
  g_autoptr (GArray) sizes = list_sizes (subject, format->fourcc);

  json_open (json, NULL, '{');
  json_add_text (json, "fourcc", ph_fourcc_name (format->fourcc).text);
  json_add_text (json, "description", format->description);
  json_add_truth (json, "available", available);
  json_open (json, "flags", '[');
  for (char **flag = flags; *flag; flag++)
    json_add_text (json, NULL, *flag);
  json_close (json, ']');

  json_open (json, "sizes", '[');
  for (guint i = 0; i < sizes->len; i++) {
    const PhSizeRange *size = &g_array_index (sizes, PhSizeRange, i);
    g_autoptr (GArray) rates = list_rates (subject, format->fourcc, size);

    add_size (json, size, rates);
  }
  json_close (json, ']');
  json_close (json, '}');
}

static void
add_formats (GString *json, Subject subject)
{
  guint n_available = 0;
  g_autoptr (GArray) formats = list_formats (subject, &n_available);

  json_open (json, "formats", '[');
  for (guint i = 0; i < formats->len; i++)
    add_format (json, subject, &g_array_index (formats, PhListedFormat, i), i < n_available);
  json_close (json, ']');
}

void
formats_print (PhDevice *node)
{
  print_formats ((Subject){ node });
}

void
formats_add_to_json (PhDevice *node, GString *json)
{
  add_formats (json, (Subject){ node });
}

void
formats_print_offers (PhOffers *offers)
{
  print_formats ((Subject){ .offers = offers });
}

void
formats_add_offers_to_json (PhOffers *offers, GString *json)
{
  add_formats (json, (Subject){ .offers = offers });
}
