/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rate.h"

#define MAX_RATE 100000
#define MAX_BLANKING (1 << 24)

PhFraction
ph_blanking_get_rate (const PhBlanking *blanking, guint32 blank_lines)
{
  double pixels = (double) blanking->line_length * ((double) blanking->height + blank_lines);
  double rate = pixels > 0 ? (double) blanking->pixel_rate / pixels : 0;

  return ph_rate_from_interval (
      (struct v4l2_fract){ 1000, (guint32) (1000 * CLAMP (rate, 0.001, MAX_RATE) + 0.5) });
}

guint32
ph_blanking_choose_lines (const PhBlanking *blanking, PhFraction rate)
{
  double lines = (double) blanking->pixel_rate * rate.denominator /
          ((double) MAX (blanking->line_length, 1) * MAX (rate.numerator, 1)) -
      blanking->height;

  return (guint32) (CLAMP (lines, blanking->least_blank_lines, blanking->most_blank_lines) + 0.5);
}

static gboolean
read_control (PhDevice *source, guint32 id, PhControl *control, gint64 *number)
{
  g_autoptr (GVariant) value = ph_control_query (source, id, control)
      ? ph_control_get (source, control, PH_NO_REQUEST)
      : NULL;

  if (!value || !g_variant_is_of_type (value, G_VARIANT_TYPE_INT64))
    return FALSE;
  *number = g_variant_get_int64 (value);
  return *number >= 0;
}

/* A sensor as it is set now. */
typedef struct {
  PhBlanking blanking;
  PhControl vertical;
  guint32 blank_lines;
} Sensor;

static gboolean
read_sensor (PhChain *chain, Sensor *sensor)
{
  PhControl *vertical = &sensor->vertical;
  gint64 pixel_rate = 0;
  gint64 columns = 0;
  gint64 lines = 0;
  PhBusFormat format;
  PhControl control;

  if (!read_control (chain->source, V4L2_CID_VBLANK, vertical, &lines) ||
      !read_control (chain->source, V4L2_CID_HBLANK, &control, &columns) ||
      !read_control (chain->source, V4L2_CID_PIXEL_RATE, &control, &pixel_rate) ||
      pixel_rate == 0 || MAX (lines, columns) > MAX_BLANKING ||
      ph_pad_get_format (ph_chain_get_source_pad (chain, 0), V4L2_SUBDEV_FORMAT_ACTIVE, &format) !=
          0)
    return FALSE;

  gboolean is_fixed = (vertical->flags & V4L2_CTRL_FLAG_READ_ONLY) != 0;
  sensor->blank_lines = (guint32) lines;
  sensor->blanking = (PhBlanking){
    .pixel_rate = (guint64) pixel_rate,
    .line_length = format.width + (guint32) columns,
    .height = format.height,
    .least_blank_lines = (guint32) (is_fixed ? lines : CLAMP (vertical->minimum, 0, lines)),
    .most_blank_lines =
        (guint32) (is_fixed ? lines : CLAMP (vertical->maximum, lines, MAX_BLANKING)),
  };
  return TRUE;
}

static gboolean
is_receiver (const PhChain *chain)
{
  return chain->connector.is_digital || chain->connector.is_analogue;
}

/* Many sensors report an interval that they cannot set, and have blanking for that. */
static gboolean
goes_by_blanking (PhChain *chain, Sensor *sensor)
{
  PhPad pad = ph_chain_get_source_pad (chain, 0);
  PhBusFormat format;

  if (is_receiver (chain) || !read_sensor (chain, sensor) ||
      ph_pad_get_format (pad, V4L2_SUBDEV_FORMAT_ACTIVE, &format) != 0)
    return FALSE;

  g_autoptr (GArray) listed = ph_pad_list_rates (pad, &format);
  return listed->len == 0;
}

GArray *
ph_chain_list_rates (PhChain *chain, const PhBusFormat *format)
{
  static const PhRateRange any = { { 0, 1 }, { G_MAXINT, 1 } };
  GArray *rates = ph_pad_list_rates (ph_chain_get_source_pad (chain, 0), format);
  PhRateRange range;
  Sensor sensor;

  if (rates->len > 0)
    return rates;

  if (goes_by_blanking (chain, &sensor)) {
    /* A mode's limits show only once it is set, so these are reckoned from the present one's. */
    sensor.blanking.line_length = MAX (sensor.blanking.line_length, format->width);
    sensor.blanking.height = format->height;
    range.slowest = ph_blanking_get_rate (&sensor.blanking, sensor.blanking.most_blank_lines);
    range.fastest = ph_blanking_get_rate (&sensor.blanking, sensor.blanking.least_blank_lines);
  } else {
    range.slowest = range.fastest = ph_chain_get_rate (chain, any.slowest);
  }
  if (range.fastest.numerator == 0)
    return rates;
  g_array_append_val (rates, range);
  return g_array_append_val (rates, any);
}

PhFraction
ph_chain_get_rate (PhChain *chain, PhFraction near)
{
  Sensor sensor;

  if (!goes_by_blanking (chain, &sensor)) {
    PhFraction rate = is_receiver (chain) ? ph_rate_get (chain->source, NULL)
                                          : ph_pad_get_rate (ph_chain_get_source_pad (chain, 0));

    return rate.numerator != 0 && ph_rates_are_alike (rate, near) ? near : rate;
  }

  PhBlanking unlimited = sensor.blanking;
  unlimited.least_blank_lines = 0;
  unlimited.most_blank_lines = MAX_BLANKING + 1;

  /* Blanking comes in whole lines, so the rate that it was set for is seldom met exactly. */
  PhFraction exact = ph_blanking_get_rate (&sensor.blanking, sensor.blank_lines);
  const PhFraction meant[] = { near,
    { (exact.numerator + exact.denominator / 2) / exact.denominator, 1 } };

  for (guint i = 0; i < G_N_ELEMENTS (meant); i++) {
    if (meant[i].numerator != 0 &&
        ph_blanking_choose_lines (&unlimited, meant[i]) == sensor.blank_lines)
      return meant[i];
  }
  return exact;
}

void
ph_chain_set_rate (PhChain *chain, PhFraction rate)
{
  Sensor sensor;

  if (rate.numerator == 0 || is_receiver (chain))
    return;
  if (ph_pad_set_rate (ph_chain_get_source_pad (chain, 0), rate) == 0 &&
      ph_fraction_compare (ph_chain_get_rate (chain, rate), rate) == 0)
    return;
  if (goes_by_blanking (chain, &sensor)) {
    g_autoptr (GVariant) lines = g_variant_ref_sink (
        g_variant_new_int64 (ph_blanking_choose_lines (&sensor.blanking, rate)));

    ph_control_set (chain->source, &sensor.vertical, lines, PH_NO_REQUEST);
  }
}
