/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "pixels.h"

#include <drm_fourcc.h>

#ifndef DRM_FORMAT_NV20
#define DRM_FORMAT_NV20 fourcc_code ('N', 'V', '2', '0')
#endif

/* clang-format off */
#define PACKED(bits)          { 1, bits, 1, 1 }
#define PACKED_422(bits)      { 1, bits, 2, 1 }
#define SEMI(bits, x, y)      { 2, bits, x, y }
#define PLANAR(x, y)          { 3, 8, x, y }
#define TILED(bits, y, cbcr)  { 2, bits, 2, 2, y, cbcr }

#define RAW(v4l2, name, geometry, ...) \
  { V4L2_PIX_FMT_##v4l2, PH_PIXELS_RAW, name, geometry, FALSE, __VA_ARGS__ }
#define RAW_M(v4l2, name, geometry, ...) \
  { V4L2_PIX_FMT_##v4l2, PH_PIXELS_RAW, name, geometry, TRUE, __VA_ARGS__ }
#define BAYER(depth, suffix, bits) \
  { V4L2_PIX_FMT_SBGGR##depth, PH_PIXELS_BAYER, "bggr" suffix, PACKED (bits) }, \
  { V4L2_PIX_FMT_SGBRG##depth, PH_PIXELS_BAYER, "gbrg" suffix, PACKED (bits) }, \
  { V4L2_PIX_FMT_SGRBG##depth, PH_PIXELS_BAYER, "grbg" suffix, PACKED (bits) }, \
  { V4L2_PIX_FMT_SRGGB##depth, PH_PIXELS_BAYER, "rggb" suffix, PACKED (bits) }
#define JPEG(v4l2)            { V4L2_PIX_FMT_##v4l2, PH_PIXELS_JPEG, "image/jpeg" }
#define CODED(v4l2, caps)     { V4L2_PIX_FMT_##v4l2, PH_PIXELS_CODED, caps }

static const PhPixels table[] = {
  RAW   (YUYV,        "YUY2",        PACKED_422 (16), DRM_FORMAT_YUYV),
  RAW   (UYVY,        "UYVY",        PACKED_422 (16), DRM_FORMAT_UYVY),
  RAW   (YVYU,        "YVYU",        PACKED_422 (16), DRM_FORMAT_YVYU),
  RAW   (VYUY,        "VYUY",        PACKED_422 (16), DRM_FORMAT_VYUY),
  RAW   (Y210,        "Y210",        PACKED_422 (32), DRM_FORMAT_Y210),
  RAW   (Y212,        "Y212_LE",     PACKED_422 (32), DRM_FORMAT_Y212),
  RAW   (Y216,        "Y216_LE",     PACKED_422 (32), DRM_FORMAT_Y216),
  RAW   (YUV24,       "v308",        PACKED (24),     0),
  RAW   (AYUV32,      "AYUV",        PACKED (32),     0),
  RAW   (VUYA32,      "VUYA",        PACKED (32),     DRM_FORMAT_AYUV),

  RAW   (NV12,        "NV12",        SEMI (8, 2, 2),  DRM_FORMAT_NV12),
  RAW_M (NV12M,       "NV12",        SEMI (8, 2, 2),  DRM_FORMAT_NV12),
  RAW   (NV21,        "NV21",        SEMI (8, 2, 2),  DRM_FORMAT_NV21),
  RAW_M (NV21M,       "NV21",        SEMI (8, 2, 2),  DRM_FORMAT_NV21),
  RAW   (NV16,        "NV16",        SEMI (8, 2, 1),  DRM_FORMAT_NV16),
  RAW_M (NV16M,       "NV16",        SEMI (8, 2, 1),  DRM_FORMAT_NV16),
  RAW   (NV61,        "NV61",        SEMI (8, 2, 1),  DRM_FORMAT_NV61),
  RAW_M (NV61M,       "NV61",        SEMI (8, 2, 1),  DRM_FORMAT_NV61),
  RAW   (NV24,        "NV24",        SEMI (8, 1, 1),  DRM_FORMAT_NV24),
  RAW   (NV15,        "NV12_10LE40", SEMI (10, 2, 2), DRM_FORMAT_NV15),
  RAW   (NV20,        "NV16_10LE40", SEMI (10, 2, 1), DRM_FORMAT_NV20),
  RAW   (P010,        "P010_10LE",   SEMI (16, 2, 2), DRM_FORMAT_P010),
  RAW   (P012,        "P012_LE",     SEMI (16, 2, 2), DRM_FORMAT_P012),
  RAW_M (P012M,       "P012_LE",     SEMI (16, 2, 2), DRM_FORMAT_P012),

  RAW   (YUV420,      "I420",        PLANAR (2, 2),   DRM_FORMAT_YUV420),
  RAW_M (YUV420M,     "I420",        PLANAR (2, 2),   DRM_FORMAT_YUV420),
  RAW   (YVU420,      "YV12",        PLANAR (2, 2),   DRM_FORMAT_YVU420),
  RAW_M (YVU420M,     "YV12",        PLANAR (2, 2),   DRM_FORMAT_YVU420),
  RAW   (YUV422P,     "Y42B",        PLANAR (2, 1),   DRM_FORMAT_YUV422),
  RAW_M (YUV422M,     "Y42B",        PLANAR (2, 1),   DRM_FORMAT_YUV422),
  RAW_M (YUV444M,     "Y444",        PLANAR (1, 1),   DRM_FORMAT_YUV444),
  RAW   (YUV411P,     "Y41B",        PLANAR (4, 1),   DRM_FORMAT_YUV411),
  RAW   (YUV410,      "YUV9",        PLANAR (4, 4),   DRM_FORMAT_YUV410),
  RAW   (YVU410,      "YVU9",        PLANAR (4, 4),   DRM_FORMAT_YVU410),

  RAW   (RGB24,       "RGB",         PACKED (24),     DRM_FORMAT_BGR888),
  RAW   (BGR24,       "BGR",         PACKED (24),     DRM_FORMAT_RGB888),
  RAW   (XBGR32,      "BGRx",        PACKED (32),     DRM_FORMAT_XRGB8888),
  RAW   (BGR32,       "BGRx",        PACKED (32),     DRM_FORMAT_XRGB8888),
  RAW   (XRGB32,      "xRGB",        PACKED (32),     DRM_FORMAT_BGRX8888),
  RAW   (RGB32,       "xRGB",        PACKED (32),     DRM_FORMAT_BGRX8888),
  RAW   (RGBX32,      "RGBx",        PACKED (32),     DRM_FORMAT_XBGR8888),
  RAW   (BGRX32,      "xBGR",        PACKED (32),     DRM_FORMAT_RGBX8888),
  RAW   (ABGR32,      "BGRA",        PACKED (32),     DRM_FORMAT_ARGB8888),
  RAW   (ARGB32,      "ARGB",        PACKED (32),     DRM_FORMAT_BGRA8888),
  RAW   (RGBA32,      "RGBA",        PACKED (32),     DRM_FORMAT_ABGR8888),
  RAW   (BGRA32,      "ABGR",        PACKED (32),     DRM_FORMAT_RGBA8888),
  RAW   (ARGB2101010, "BGR10A2_LE",  PACKED (32),     DRM_FORMAT_ARGB2101010),
  RAW   (ABGR64_12,   "BGRA64_LE",   PACKED (64),     DRM_FORMAT_ARGB16161616),
#if G_BYTE_ORDER == G_LITTLE_ENDIAN
  /* GStreamer's 15- and 16-bit formats are in the host's byte order. */
  RAW   (RGB565,      "RGB16",       PACKED (16),     DRM_FORMAT_RGB565),
  RAW   (XRGB555,     "RGB15",       PACKED (16),     DRM_FORMAT_XRGB1555),
  RAW   (RGB555,      "RGB15",       PACKED (16),     DRM_FORMAT_XRGB1555),
  RAW   (XBGR555,     "BGR15",       PACKED (16),     DRM_FORMAT_XBGR1555),
#else
  RAW   (RGB565X,     "RGB16",       PACKED (16),     0),
  RAW   (XRGB555X,    "RGB15",       PACKED (16),     0),
  RAW   (RGB555X,     "RGB15",       PACKED (16),     0),
#endif

  RAW   (GREY,        "GRAY8",       PACKED (8),      DRM_FORMAT_R8),
  RAW   (Y10,         "GRAY10_LE16", PACKED (16),     DRM_FORMAT_R10),
  RAW   (Y16,         "GRAY16_LE",   PACKED (16),     DRM_FORMAT_R16),
  RAW   (Y16_BE,      "GRAY16_BE",   PACKED (16),     0),

  RAW   (NV12_4L4,         "NV12_4L4",        TILED (8, 4, 4),      0),
  RAW   (NV15_4L4,         "NV12_10LE40_4L4", TILED (10, 4, 4),     0),
  RAW   (NV12_32L32,       "NV12_32L32",      TILED (8, 32, 32),    DRM_FORMAT_NV12, DRM_FORMAT_MOD_ALLWINNER_TILED),
  RAW_M (NV12MT,           "NV12_64Z32",      TILED (8, 32, 32),    DRM_FORMAT_NV12, DRM_FORMAT_MOD_SAMSUNG_64_32_TILE),
  RAW_M (MM21,             "NV12_16L32S",     TILED (8, 32, 16),    0),
  RAW   (NV12_8L128,       "NV12_8L128",      TILED (8, 128, 128),  0),
  RAW_M (NV12M_8L128,      "NV12_8L128",      TILED (8, 128, 128),  0),
  RAW   (NV12_10BE_8L128,  "NV12_10BE_8L128", TILED (10, 128, 128), 0),
  RAW_M (NV12M_10BE_8L128, "NV12_10BE_8L128", TILED (10, 128, 128), 0),

  BAYER (8,  "",     8),
  BAYER (10, "10le", 16),
  BAYER (12, "12le", 16),
  BAYER (14, "14le", 16),
  BAYER (16, "16le", 16),

  JPEG  (MJPEG),
  JPEG  (JPEG),
  JPEG  (PJPG),
  CODED (H264,        "video/x-h264, stream-format=byte-stream, alignment=au"),
  CODED (H264_NO_SC,  "video/x-h264, stream-format=avc, alignment=au"),
  CODED (HEVC,        "video/x-h265, stream-format=byte-stream, alignment=au"),
  CODED (VP8,         "video/x-vp8"),
  CODED (VP9,         "video/x-vp9"),
  CODED (AV1,         "video/x-av1, stream-format=obu-stream"),
  CODED (H263,        "video/x-h263, variant=itu"),
  CODED (MPEG1,       "video/mpeg, mpegversion=1, systemstream=false"),
  CODED (MPEG2,       "video/mpeg, mpegversion=2, systemstream=false"),
  CODED (MPEG4,       "video/mpeg, mpegversion=4, systemstream=false"),
  CODED (XVID,        "video/mpeg, mpegversion=4, systemstream=false"),
  CODED (MPEG,        "video/mpegts, systemstream=true"),
  CODED (DV,          "video/x-dv, systemstream=true"),
  CODED (VC1_ANNEX_G, "video/x-wmv, wmvversion=3, format=WVC1"),
  CODED (VC1_ANNEX_L, "video/x-wmv, wmvversion=3, format=WMV3"),
  CODED (SPK,         "video/x-flash-video, flvversion=1"),
  CODED (RV30,        "video/x-pn-realvideo, rmversion=3"),
  CODED (RV40,        "video/x-pn-realvideo, rmversion=4"),
  CODED (FWHT,        "video/x-fwht"),
  CODED (SN9C10X,     "video/x-sonix"),
  CODED (PWC1,        "video/x-pwc1"),
  CODED (PWC2,        "video/x-pwc2"),
};
/* clang-format on */

const PhPixels *
ph_pixels_table (guint *length)
{
  *length = G_N_ELEMENTS (table);
  return table;
}

const PhPixels *
ph_pixels_find (guint32 fourcc)
{
  for (guint i = 0; i < G_N_ELEMENTS (table); i++) {
    if (table[i].fourcc == fourcc)
      return &table[i];
  }
  return NULL;
}

const PhPixels *
ph_pixels_find_with_alpha (guint32 fourcc)
{
  if (fourcc == V4L2_PIX_FMT_BGR32)
    return ph_pixels_find (V4L2_PIX_FMT_ABGR32);
  return fourcc == V4L2_PIX_FMT_RGB32 ? ph_pixels_find (V4L2_PIX_FMT_ARGB32) : NULL;
}
