/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "captions.h"

#include <string.h>

#define CAPTION_LINE 21
#define LINES_IN_FIRST_FIELD 263
/* A null character with odd parity. */
#define PADDING 0x80
/* SMPTE 334-1 marks the first field, and counts lines from the ninth of each. */
#define S334_FIRST_FIELD 0x80
#define S334_LINE (CAPTION_LINE - 9)
#define S334_BYTES 3

/* 32 bits in the time of a line. */
#define BIT_RATE 503497
#define DATA_BITS 16
#define LEAST_RUN_IN_CYCLES 3
#define LEAST_CONTRAST 32

/* Where a field's caption line is among the lines of a buffer, or -1. */
static gint64
find_row (const struct v4l2_vbi_format *vbi, guint field)
{
  gint64 row = CAPTION_LINE + (gint64) field * LINES_IN_FIRST_FIELD - vbi->start[field];

  if (vbi->start[field] <= 0 || row < 0 || row >= vbi->count[field])
    return -1;
  return vbi->flags & V4L2_VBI_INTERLACED ? 2 * row + field : row + (gint64) field * vbi->count[0];
}

static gboolean
is_raw (const PhFormat *format)
{
  return format->type == V4L2_BUF_TYPE_VBI_CAPTURE;
}

gboolean
ph_captions_are_carried (const PhFormat *format)
{
  const struct v4l2_vbi_format *vbi = &format->vbi;

  if (!is_raw (format))
    return (format->sliced.service_set & V4L2_SLICED_CAPTION_525) != 0;
  return vbi->sample_format == V4L2_PIX_FMT_GREY && vbi->sampling_rate >= 4 * BIT_RATE &&
      !(vbi->flags & V4L2_VBI_UNSYNC) && find_row (vbi, 0) >= 0;
}

gboolean
ph_captions_have_line (const PhFormat *format, guint field)
{
  const struct v4l2_sliced_vbi_format *sliced = &format->sliced;

  /* A driver that names the service and no line for it is taken to have both. */
  return (sliced->service_lines[field][CAPTION_LINE] & V4L2_SLICED_CAPTION_525) ||
      !(sliced->service_lines[1 - field][CAPTION_LINE] & V4L2_SLICED_CAPTION_525);
}

typedef struct {
  int middle;
  int contrast;
} Levels;

/* The ends of a line may hold sync pulses and the colour burst. */
static Levels
measure_levels (const guint8 *line, gsize length)
{
  int low = G_MAXUINT8;
  int high = 0;

  for (gsize i = length / 8; i < length * 5 / 8; i++) {
    low = MIN (low, line[i]);
    high = MAX (high, line[i]);
  }
  return (Levels){ (low + high) / 2, high - low };
}

/* A clock of one cycle a bit runs in, two bits stay low, and then the start bit rises. Returns
 * where, or 0. */
static gsize
find_start_bit (const guint8 *line, gsize length, Levels levels, double bit)
{
  int margin = levels.contrast / 8;
  gboolean is_high = FALSE;
  gsize last_rise = 0;
  guint cycles = 0;

  for (gsize i = 0; i < length; i++) {
    gboolean was_high = is_high;

    is_high = line[i] > levels.middle + (was_high ? -margin : margin);
    if (was_high || !is_high)
      continue;

    double bits = (double) (i - last_rise) / bit;
    if (cycles >= LEAST_RUN_IN_CYCLES && bits > 2 && bits < 3.5)
      return i;
    cycles = bits > 0.75 && bits < 1.25 ? cycles + 1 : 0;
    last_rise = i;
  }
  return 0;
}

static void
slice_line (const guint8 *line, gsize length, guint32 sampling_rate, guint8 pair[2])
{
  double bit = (double) sampling_rate / BIT_RATE;
  Levels levels = measure_levels (line, length);
  gsize start = levels.contrast >= LEAST_CONTRAST ? find_start_bit (line, length, levels, bit) : 0;
  guint value = 0;

  if (start == 0 || start + (gsize) ((DATA_BITS + 0.5) * bit) >= length)
    return;
  for (guint i = 0; i < DATA_BITS; i++)
    value |= (guint) (line[start + (gsize) ((i + 1.5) * bit)] > levels.middle) << i;
  pair[0] = value & 0xff;
  pair[1] = (guint8) (value >> 8);
}

static void
read_raw (
    const struct v4l2_vbi_format *vbi, const guint8 *data, gsize size, guint field, guint8 pair[2])
{
  gint64 row = find_row (vbi, field);
  gsize length = vbi->samples_per_line;

  if (row >= 0 && length > 0 && (guint64) row < size / length)
    slice_line (data + (gsize) row * length, length, vbi->sampling_rate, pair);
}

static void
read_sliced (const guint8 *data, gsize size, guint field, guint8 pair[2])
{
  struct v4l2_sliced_vbi_data packet;

  for (gsize at = 0; at + sizeof packet <= size; at += sizeof packet) {
    memcpy (&packet, data + at, sizeof packet);
    /* A device that cannot tell the line says 0. */
    if (packet.id == V4L2_SLICED_CAPTION_525 && packet.field == field &&
        (packet.line == CAPTION_LINE || packet.line == 0)) {
      memcpy (pair, packet.data, 2);
      return;
    }
  }
}

gsize
ph_captions_from_vbi (const PhFormat *format, const guint8 *vbi, gsize size, PhCaptionForm form,
    guint8 captions[PH_MAX_CAPTION_BYTES])
{
  guint fields = form == PH_CAPTIONS_RAW ? 1 : 2;
  gsize written = 0;

  for (guint field = 0; field < fields; field++) {
    if (form == PH_CAPTIONS_S334)
      captions[written++] = S334_LINE | (field == 0 ? S334_FIRST_FIELD : 0);

    guint8 *pair = memset (captions + written, PADDING, 2);
    if (is_raw (format))
      read_raw (&format->vbi, vbi, size, field, pair);
    else
      read_sliced (vbi, size, field, pair);
    written += 2;
  }
  return written;
}

gboolean
ph_captions_to_packets (
    const guint8 *captions, gsize size, PhCaptionForm form, struct v4l2_sliced_vbi_data packets[2])
{
  gsize step = form == PH_CAPTIONS_RAW ? 2 : S334_BYTES;

  memset (packets, 0, 2 * sizeof *packets);
  for (gsize at = 0; at + step <= size; at += step) {
    guint field = form == PH_CAPTIONS_S334 && !(captions[at] & S334_FIRST_FIELD);

    if (packets[field].id != 0)
      return FALSE;
    packets[field] = (struct v4l2_sliced_vbi_data){ V4L2_SLICED_CAPTION_525, field, CAPTION_LINE };
    memcpy (packets[field].data, captions + at + step - 2, 2);
  }
  return size % step == 0;
}
