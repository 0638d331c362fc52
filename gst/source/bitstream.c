/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "bitstream.h"

#include "sys/compat.h"

#include <string.h>

#define START_CODE_BYTES 3

typedef enum {
  NAL_VPS = PH_PARAMETER_SET_VIDEO,
  NAL_SPS = PH_PARAMETER_SET_SEQUENCE,
  NAL_PPS = PH_PARAMETER_SET_PICTURE,
  NAL_DELIMITER,
  NAL_OTHER,
  NAL_KEY_SLICE,
  /* Not an IDR picture, though a decoder that has the parameter sets can start at it. */
  NAL_INTRA_SLICE,
  NAL_DELTA_SLICE,
} Nal;

/* A picture's first slice header opens with a 1 bit, and then the type in Exp-Golomb code: 011 or
 * 0001000 for I. */
static gboolean
is_h264_intra_slice (guint8 first_byte)
{
  return (first_byte & 0xf0) == 0xb0 || first_byte == 0x88;
}

static Nal
classify_h264 (const guint8 *nal, gsize size)
{
  switch (nal[0] & 0x1f) {
    case 1:
    case 2:
      return size > 1 && is_h264_intra_slice (nal[1]) ? NAL_INTRA_SLICE : NAL_DELTA_SLICE;
    case 3:
    case 4:
      return NAL_DELTA_SLICE;
    case 5:
      return NAL_KEY_SLICE;
    case 7:
      return NAL_SPS;
    case 8:
      return NAL_PPS;
    case 9:
      return NAL_DELIMITER;
    default:
      return NAL_OTHER;
  }
}

static Nal
classify_h265 (const guint8 *nal, gsize size)
{
  static const Nal from_32[] = { NAL_VPS, NAL_SPS, NAL_PPS, NAL_DELIMITER };
  guint type = (nal[0] >> 1) & 0x3f;

  if (type < 24)
    return type < 16 ? NAL_DELTA_SLICE : NAL_KEY_SLICE;
  return type >= 32 && type - 32 < G_N_ELEMENTS (from_32) ? from_32[type - 32] : NAL_OTHER;
}

/* Returns @size if there is none with a byte after it. */
static gsize
find_start_code (const guint8 *data, gsize size, gsize from)
{
  const guint8 *found =
      from < size ? memmem (data + from, size - from - 1, "\0\0\1", START_CODE_BYTES) : NULL;

  return found ? (gsize) (found - data) : size;
}

/* The zero byte of a start code of four bytes belongs to the unit that follows. */
static gsize
include_zero_byte (const guint8 *data, gsize size, gsize at)
{
  return at > 0 && at < size && data[at - 1] == 0 ? at - 1 : at;
}

/* Stops at the first slice, so the picture's data is never read. */
static PhAccessUnit
parse_nals (const guint8 *data, gsize size, Nal (*classify) (const guint8 *nal, gsize size))
{
  PhAccessUnit unit = { 0 };

  for (gsize at = find_start_code (data, size, 0), next = 0; at < size; at = next) {
    Nal nal = classify (data + at + START_CODE_BYTES, size - at - START_CODE_BYTES);

    if (nal >= NAL_KEY_SLICE) {
      unit.is_header = FALSE;
      unit.is_delta = nal == NAL_DELTA_SLICE ||
          (nal == NAL_INTRA_SLICE && unit.sets[PH_PARAMETER_SET_SEQUENCE].size == 0);
      break;
    }

    next = find_start_code (data, size, at + START_CODE_BYTES);

    gsize end = include_zero_byte (data, size, next);
    if (nal == NAL_DELIMITER) {
      unit.start = end;
    } else if (nal != NAL_OTHER) {
      if (unit.sets[nal].size == 0)
        unit.sets[nal].offset = include_zero_byte (data, size, at);
      unit.sets[nal].size = end - unit.sets[nal].offset;
      unit.is_header = TRUE;
    }
  }
  return unit;
}

/* After the frame marker and the profile come show_existing_frame and frame_type. */
static gboolean
vp9_is_delta (guint8 header)
{
  gboolean has_reserved_bit = (header & 0x30) == 0x30;

  return (header & (has_reserved_bit ? 0x06 : 0x0c)) != 0;
}

PhAccessUnit
ph_bitstream_parse (guint32 fourcc, const guint8 *data, gsize size)
{
  switch (size > 0 ? fourcc : 0) {
    case V4L2_PIX_FMT_H264:
      return parse_nals (data, size, classify_h264);
    case V4L2_PIX_FMT_HEVC:
      return parse_nals (data, size, classify_h265);
    case V4L2_PIX_FMT_VP8:
      return (PhAccessUnit){ .is_delta = data[0] & 1 };
    case V4L2_PIX_FMT_VP9:
      return (PhAccessUnit){ .is_delta = vp9_is_delta (data[0]) };
    default:
      return (PhAccessUnit){ 0 };
  }
}
