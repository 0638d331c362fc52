/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What pixel formats are called in caps. */
#pragma once

#include "sys/enumerate.h"
#include "sys/pixels.h"

#include <gst/video/video.h>

#define PH_OPAQUE_MEDIA_TYPE "video/x-v4l2"

/* The ways in which one format can appear in caps. */
typedef enum {
  PH_PACKAGING_PLAIN,
  /* Plain too, but under the name of ph_pixels_find_with_alpha(). */
  PH_PACKAGING_ALPHA,
  /* One field a buffer, with the feature format:Interlaced. */
  PH_PACKAGING_ALTERNATE,
  /* memory:DMABuf with DMA_DRM, from GStreamer 1.24. */
  PH_PACKAGING_DRM,
  PH_PACKAGING_DRM_ALTERNATE,
  /* video/x-v4l2, which names only the fourcc. */
  PH_PACKAGING_OPAQUE,
  PH_N_PACKAGINGS,
} PhPackaging;

static inline gboolean
ph_packaging_is_drm (PhPackaging packaging)
{
  return packaging == PH_PACKAGING_DRM || packaging == PH_PACKAGING_DRM_ALTERNATE;
}

static inline gboolean
ph_packaging_is_alternate (PhPackaging packaging)
{
  return packaging == PH_PACKAGING_ALTERNATE || packaging == PH_PACKAGING_DRM_ALTERNATE;
}

static inline PhPackaging
ph_packaging_for_video (gboolean is_drm, gboolean is_alternate)
{
  if (is_drm)
    return is_alternate ? PH_PACKAGING_DRM_ALTERNATE : PH_PACKAGING_DRM;
  return is_alternate ? PH_PACKAGING_ALTERNATE : PH_PACKAGING_PLAIN;
}

/* Like ph_pixels_find(), but NULL too if this GStreamer lacks the name. */
const PhPixels *ph_pixels_find_named (guint32 fourcc);

/* The fields that name the format, with no size or rate. NULL if it has no such packaging. */
GstStructure *ph_structure_for_format (guint32 fourcc, PhPackaging packaging);
/* NULL for system memory. */
GstCapsFeatures *ph_features_for_packaging (PhPackaging packaging);
/* Returns FALSE for memory that no V4L2 device has, such as GL textures. */
gboolean ph_packaging_from_caps (const GstCaps *caps, guint index, PhPackaging *packaging);

/* Everything that a video device could take or give. */
GstCaps *ph_caps_template (void);

void ph_value_set_steps (GValue *value, const PhSteps *steps);
/* @rates is of PhRateRange, and not empty. */
void ph_value_set_rates (GValue *value, const GArray *rates);
