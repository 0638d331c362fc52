/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pictures.h"

#include <string.h>

/* Four blocks that each end at once, for 16x8 pixels of 4:2:2. */
#define GREY_UNIT 0x28a00
#define GREY_UNIT_BITS 20

void
picture_make_raw (GByteArray *frame, gsize size, const Options *options)
{
  g_byte_array_set_size (frame, (guint) size);
  for (gsize i = 0; i < size; i++)
    frame->data[i] = (guint8) (((gsize) options->seed + i) % 251);
}

static void
append_repeated (GByteArray *frame, int value, int count)
{
  for (int i = 0; i < count; i++)
    g_byte_array_append (
        frame, &(guint8){ (guint8) (value < 0 ? g_random_int_range (1, 255) : value) }, 1);
}

static void
append_grey_scan (GByteArray *frame, guint units)
{
  guint64 pending = 0;
  guint bits = 0;

  for (guint i = 0; i < units; i++) {
    pending = pending << GREY_UNIT_BITS | GREY_UNIT;
    for (bits += GREY_UNIT_BITS; bits >= 8; bits -= 8)
      append_repeated (frame, (int) (pending >> (bits - 8) & 0xff), 1);
  }
  if (bits > 0)
    append_repeated (frame, (int) ((pending << (8 - bits) | 0xff >> bits) & 0xff), 1);
}

/* Its tables are the start of the standard ones, so it decodes without them too. */
void
picture_make_jpeg (GByteArray *frame, guint width, guint height, const Options *options)
{
  const guint8 start[] = { 0xff, 0xd8, 0xff, 0xdb, 0, 67, 0 };
  const guint8 header[] = { 0xff, 0xc0, 0, 17, 8, height >> 8, height & 0xff, width >> 8,
    width & 0xff, 3, 1, 0x21, 0, 2, 0x11, 0, 3, 0x11, 0 };
  /* clang-format off */
  const guint8 tables[] = { 0xff, 0xc4, 0, 77,
    0x00, 0, 1, [22] = 0x01, 0, 1, [40] = 0x11, 0, 1, [58] = 0x10, 0, 2, 1, 1, [75] = 1, 2, 3, 0 };
  /* clang-format on */
  const guint8 scan[] = { 0xff, 0xda, 0, 12, 3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0 };
  const guint8 end[] = { 0xff, 0xd9 };

  g_byte_array_set_size (frame, 0);
  append_repeated (frame, 0, options->lead);
  g_byte_array_append (frame, start, sizeof start);
  append_repeated (frame, 16, 64);
  g_byte_array_append (frame, header, sizeof header);
  g_byte_array_append (frame, tables, options->no_dht ? 0 : sizeof tables);
  g_byte_array_append (frame, scan, sizeof scan);
  append_grey_scan (frame, (width + 15) / 16 * ((height + 7) / 8));
  g_byte_array_append (frame, end, options->no_eoi ? 0 : sizeof end);
  append_repeated (frame, options->pad_byte, options->pad);
}

static gboolean
is_slice (guint8 header, gboolean is_h265)
{
  return is_h265 ? (header >> 1 & 0x3f) < 32 : (header & 0x1f) >= 1 && (header & 0x1f) <= 5;
}

void
picture_cut_coded (GByteArray *frame, GBytes *stream, gsize *position, gboolean is_h265)
{
  gsize size = 0;
  const guint8 *data = g_bytes_get_data (stream, &size);
  gboolean has_slice = FALSE;
  gsize end = size;

  for (gsize at = *position; at + 3 < size && end == size; at++) {
    if (memcmp (data + at, "\0\0\1", 3) != 0)
      continue;
    if (has_slice)
      end = at - (data[at - 1] == 0);
    has_slice = is_slice (data[at + 3], is_h265);
  }
  g_byte_array_set_size (frame, 0);
  g_byte_array_append (frame, data + *position, (guint) (end - *position));
  *position = end % size;
}
