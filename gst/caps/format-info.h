/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The format of a stream as both sides see it: V4L2's layout beside GStreamer's. */
#pragma once

#include "naming.h"
#include "sys/layout.h"

typedef struct {
  PhFormat format;
  PhLayout layout;
  /* The part of a buffer that caps describe. A driver may have rounded the format up from it. */
  PhSize visible;
  PhFraction rate;
  PhPackaging packaging;
  /* NULL if the payload is opaque to us. */
  const PhPixels *pixels;
  /* A virtual camera fits its frames to this format, which it does for copies only. */
  gboolean is_fitted;

  /* Raw or Bayer. The rest holds only then. */
  gboolean is_image;
  /* One buffer, as elements that know no GstVideoMeta lay it out. Bayer counts as grey. */
  GstVideoInfo info;
  /* The rows and bytes of the visible part. */
  PhPlaneLayout visible_planes[PH_MAX_PLANES];
  /* The device's strides, as GStreamer counts them. */
  int strides[GST_VIDEO_MAX_PLANES];
  /* The device's memories, end to end, are laid out as in @info. */
  gboolean has_default_layout;

  /* For interlaced formats. */
  gboolean top_field_first;
  /* A field after a field in one buffer, to be left so and not woven. */
  gboolean keeps_fields_apart;
} PhFormatInfo;

/* Fails if the driver's strides and sizes contradict each other. */
gboolean ph_format_info_init (PhFormatInfo *format_info, const PhDevice *device,
    const PhFormat *format, PhPackaging packaging, GError **error);
/* For data that is no video. */
gboolean ph_format_info_init_opaque (
    PhFormatInfo *format_info, const PhDevice *device, const PhFormat *format, GError **error);

/* FALSE, with no change, if the buffers do not hold a picture of @size. */
gboolean ph_format_info_set_visible (PhFormatInfo *format_info, PhSize size);

/* The time between two buffers; GST_CLOCK_TIME_NONE if unknown. */
GstClockTime ph_format_info_get_period (const PhFormatInfo *format_info);

static inline gboolean
ph_format_info_is_kind (const PhFormatInfo *format_info, PhPixelsKind kind)
{
  return format_info->pixels && format_info->pixels->kind == kind;
}

static inline gboolean
ph_format_info_is_padded (const PhFormatInfo *format_info)
{
  return format_info->is_image &&
      (format_info->visible.width != format_info->format.width ||
          format_info->visible.height != format_info->format.height);
}

/* As caps and GstVideoMeta count it: of the whole frame, even where a buffer holds one field. */
static inline guint32
ph_format_info_get_frame_height (const PhFormatInfo *format_info)
{
  return format_info->visible.height * (ph_packaging_is_alternate (format_info->packaging) ? 2 : 1);
}

/* Fixed caps for a video format, without the pixel aspect ratio. */
GstCaps *ph_format_info_to_caps (const PhFormatInfo *format_info);

/* The V4L2 field order that @structure asks for; V4L2_FIELD_ANY if it leaves the choice. */
guint32 ph_field_from_structure (const GstStructure *structure);
/* GStreamer's own layout for @pixels. FALSE if they are compressed, or too large. */
gboolean ph_video_info_for_pixels (
    GstVideoInfo *info, const PhPixels *pixels, guint32 width, guint32 height);
