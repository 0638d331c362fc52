/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "payload.h"

#include "sys/compat.h"

#include <string.h>

#define MAX_JPEG_TRAILER 1024
/* The first slice comes after a few short headers. */
#define MAX_HEADER_BYTES 4096

gboolean
ph_jpeg_is_whole (const guint8 *data, gsize size)
{
  if (size < 4 || data[0] != 0xff || data[1] != 0xd8)
    return FALSE;

  while (data[size - 1] == 0)
    size--;

  /* Coded data never holds this pair, so it is found only if the frame has its end. */
  gsize tail = MIN (size - 2, MAX_JPEG_TRAILER);
  return memmem (data + size - tail, tail, "\xff\xd9", 2) != NULL;
}

typedef enum {
  UNIT_OTHER,
  UNIT_KEY,
  UNIT_DELTA,
} Unit;

/* Parameter sets count as a start, since a stream with recovery points has no IDR pictures. */
static Unit
classify_h264 (guint8 header)
{
  guint type = header & 0x1f;

  if (type == 5 || type == 7)
    return UNIT_KEY;
  return type >= 1 && type <= 4 ? UNIT_DELTA : UNIT_OTHER;
}

static Unit
classify_h265 (guint8 header)
{
  guint type = (header >> 1) & 0x3f;

  if ((type >= 16 && type <= 23) || type == 33)
    return UNIT_KEY;
  return type < 16 ? UNIT_DELTA : UNIT_OTHER;
}

static gboolean
first_slice_is_delta (const guint8 *data, gsize size, Unit (*classify) (guint8 header))
{
  for (gsize i = 0; i + 3 < MIN (size, MAX_HEADER_BYTES); i++) {
    Unit unit =
        data[i] == 0 && data[i + 1] == 0 && data[i + 2] == 1 ? classify (data[i + 3]) : UNIT_OTHER;

    if (unit != UNIT_OTHER)
      return unit == UNIT_DELTA;
  }
  return FALSE;
}

/* After the frame marker and the profile come show_existing_frame and frame_type. */
static gboolean
vp9_is_delta (guint8 header)
{
  gboolean has_reserved_bit = (header & 0x30) == 0x30;

  return (header & (has_reserved_bit ? 0x06 : 0x0c)) != 0;
}

gboolean
ph_bitstream_is_delta (guint32 fourcc, const guint8 *data, gsize size)
{
  if (size == 0)
    return FALSE;

  switch (fourcc) {
    case V4L2_PIX_FMT_H264:
      return first_slice_is_delta (data, size, classify_h264);
    case V4L2_PIX_FMT_HEVC:
      return first_slice_is_delta (data, size, classify_h265);
    case V4L2_PIX_FMT_VP8:
      return data[0] & 1;
    case V4L2_PIX_FMT_VP9:
      return vp9_is_delta (data[0]);
    default:
      return FALSE;
  }
}
