/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "colorimetry.h"

typedef struct {
  guint32 v4l2;
  int gst;
} Pair;

/* In each direction the first row that fits is taken. */
static const Pair primaries[] = {
  { V4L2_COLORSPACE_REC709, GST_VIDEO_COLOR_PRIMARIES_BT709 },
  { V4L2_COLORSPACE_SRGB, GST_VIDEO_COLOR_PRIMARIES_BT709 },
  { V4L2_COLORSPACE_JPEG, GST_VIDEO_COLOR_PRIMARIES_BT709 },
  { V4L2_COLORSPACE_SMPTE170M, GST_VIDEO_COLOR_PRIMARIES_SMPTE170M },
  { V4L2_COLORSPACE_SMPTE240M, GST_VIDEO_COLOR_PRIMARIES_SMPTE240M },
  { V4L2_COLORSPACE_470_SYSTEM_M, GST_VIDEO_COLOR_PRIMARIES_BT470M },
  { V4L2_COLORSPACE_470_SYSTEM_BG, GST_VIDEO_COLOR_PRIMARIES_BT470BG },
  { V4L2_COLORSPACE_OPRGB, GST_VIDEO_COLOR_PRIMARIES_ADOBERGB },
  { V4L2_COLORSPACE_BT2020, GST_VIDEO_COLOR_PRIMARIES_BT2020 },
  { V4L2_COLORSPACE_DCI_P3, GST_VIDEO_COLOR_PRIMARIES_SMPTERP431 },
  { 0 },
};

static const Pair transfers[] = {
  { V4L2_XFER_FUNC_709, GST_VIDEO_TRANSFER_BT709 },
  { V4L2_XFER_FUNC_709, GST_VIDEO_TRANSFER_BT601 },
  { V4L2_XFER_FUNC_709, GST_VIDEO_TRANSFER_BT2020_10 },
  { V4L2_XFER_FUNC_709, GST_VIDEO_TRANSFER_BT2020_12 },
  { V4L2_XFER_FUNC_SRGB, GST_VIDEO_TRANSFER_SRGB },
  { V4L2_XFER_FUNC_OPRGB, GST_VIDEO_TRANSFER_ADOBERGB },
  { V4L2_XFER_FUNC_SMPTE240M, GST_VIDEO_TRANSFER_SMPTE240M },
  { V4L2_XFER_FUNC_NONE, GST_VIDEO_TRANSFER_GAMMA10 },
  { V4L2_XFER_FUNC_SMPTE2084, GST_VIDEO_TRANSFER_SMPTE2084 },
  { 0 },
};

static const Pair matrices[] = {
  { V4L2_YCBCR_ENC_601, GST_VIDEO_COLOR_MATRIX_BT601 },
  { V4L2_YCBCR_ENC_XV601, GST_VIDEO_COLOR_MATRIX_BT601 },
  { V4L2_YCBCR_ENC_SYCC, GST_VIDEO_COLOR_MATRIX_BT601 },
  { V4L2_YCBCR_ENC_709, GST_VIDEO_COLOR_MATRIX_BT709 },
  { V4L2_YCBCR_ENC_XV709, GST_VIDEO_COLOR_MATRIX_BT709 },
  { V4L2_YCBCR_ENC_BT2020, GST_VIDEO_COLOR_MATRIX_BT2020 },
  { V4L2_YCBCR_ENC_BT2020_CONST_LUM, GST_VIDEO_COLOR_MATRIX_BT2020 },
  { V4L2_YCBCR_ENC_SMPTE240M, GST_VIDEO_COLOR_MATRIX_SMPTE240M },
  { 0 },
};

static const Pair ranges[] = {
  { V4L2_QUANTIZATION_FULL_RANGE, GST_VIDEO_COLOR_RANGE_0_255 },
  { V4L2_QUANTIZATION_LIM_RANGE, GST_VIDEO_COLOR_RANGE_16_235 },
  { 0 },
};

/* Zero is "unknown" to GStreamer and "default" to V4L2, so the last row answers a miss. */
static int
to_gst (const Pair *pair, guint32 value)
{
  while (pair->v4l2 != 0 && pair->v4l2 != value)
    pair++;
  return pair->gst;
}

static guint32
to_v4l2 (const Pair *pair, int value)
{
  while (pair->v4l2 != 0 && pair->gst != value)
    pair++;
  return pair->v4l2;
}

gboolean
ph_colorimetry_from_v4l2 (const PhColor *color, gboolean is_rgb, GstVideoColorimetry *colorimetry)
{
  guint32 space = color->colorspace;
  guint32 transfer = color->transfer ? color->transfer : V4L2_MAP_XFER_FUNC_DEFAULT (space);
  guint32 encoding =
      to_gst (matrices, color->encoding) ? color->encoding : V4L2_MAP_YCBCR_ENC_DEFAULT (space);
  guint32 quantization = to_gst (ranges, color->quantization)
      ? color->quantization
      : V4L2_MAP_QUANTIZATION_DEFAULT (is_rgb, space, encoding);

  *colorimetry = (GstVideoColorimetry){
    .range = to_gst (ranges, quantization),
    .matrix = is_rgb ? GST_VIDEO_COLOR_MATRIX_RGB : to_gst (matrices, encoding),
    .transfer = to_gst (transfers, transfer),
    .primaries = to_gst (primaries, space),
  };

  /* One curve has several names, and these are the ones that "bt601" and "bt2020" use. */
  if (transfer == V4L2_XFER_FUNC_709 && space == V4L2_COLORSPACE_SMPTE170M)
    colorimetry->transfer = GST_VIDEO_TRANSFER_BT601;
  else if (transfer == V4L2_XFER_FUNC_709 && space == V4L2_COLORSPACE_BT2020)
    colorimetry->transfer = GST_VIDEO_TRANSFER_BT2020_12;
  return colorimetry->primaries != GST_VIDEO_COLOR_PRIMARIES_UNKNOWN;
}

PhColor
ph_colorimetry_to_v4l2 (const GstVideoColorimetry *colorimetry)
{
  PhColor color = {
    .colorspace = to_v4l2 (primaries, colorimetry->primaries),
    .transfer = to_v4l2 (transfers, colorimetry->transfer),
    .encoding = to_v4l2 (matrices, colorimetry->matrix),
    .quantization = to_v4l2 (ranges, colorimetry->range),
  };

  if (color.colorspace == V4L2_COLORSPACE_REC709 && color.transfer == V4L2_XFER_FUNC_SRGB)
    color.colorspace = V4L2_COLORSPACE_SRGB;
  return color;
}
