/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "naming.h"

#include "sys/text.h"

#include <gst/allocators/allocators.h>

/* A range in caps must start on a multiple of its step. Others are listed, up to this length. */
#define MAX_LISTED_STEPS 1024

const PhPixels *
ph_pixels_find_named (guint32 fourcc)
{
  const PhPixels *pixels = ph_pixels_find (fourcc);

  if (pixels && pixels->kind == PH_PIXELS_RAW &&
      gst_video_format_from_string (pixels->name) == GST_VIDEO_FORMAT_UNKNOWN)
    return NULL;
  return pixels;
}

static GstStructure *
new_drm_structure (const PhPixels *pixels)
{
#if GST_CHECK_VERSION(1, 24, 0)
  if (pixels->drm_fourcc != 0) {
    g_autofree char *name =
        gst_video_dma_drm_fourcc_to_string (pixels->drm_fourcc, pixels->drm_modifier);

    return gst_structure_new (
        "video/x-raw", "format", G_TYPE_STRING, "DMA_DRM", "drm-format", G_TYPE_STRING, name, NULL);
  }
#endif
  return NULL;
}

GstStructure *
ph_structure_for_format (guint32 fourcc, PhPackaging packaging)
{
  if (packaging == PH_PACKAGING_OPAQUE)
    return gst_structure_new (
        PH_OPAQUE_MEDIA_TYPE, "fourcc", G_TYPE_STRING, ph_fourcc_name (fourcc).text, NULL);

  const PhPixels *pixels = packaging == PH_PACKAGING_ALPHA ? ph_pixels_find_with_alpha (fourcc)
                                                           : ph_pixels_find_named (fourcc);
  if (!pixels || (packaging != PH_PACKAGING_PLAIN && pixels->kind != PH_PIXELS_RAW))
    return NULL;
  if (ph_pixels_are_compressed (pixels))
    return gst_structure_new_from_string (pixels->name);

  GstStructure *structure = ph_packaging_is_drm (packaging)
      ? new_drm_structure (pixels)
      : gst_structure_new (pixels->kind == PH_PIXELS_RAW ? "video/x-raw" : "video/x-bayer",
            "format", G_TYPE_STRING, pixels->name, NULL);
  if (structure && ph_packaging_is_alternate (packaging))
    gst_structure_set (structure, "interlace-mode", G_TYPE_STRING, "alternate", NULL);
  return structure;
}

GstCapsFeatures *
ph_features_for_packaging (PhPackaging packaging)
{
  const char *fields =
      ph_packaging_is_alternate (packaging) ? GST_CAPS_FEATURE_FORMAT_INTERLACED : NULL;

  if (ph_packaging_is_drm (packaging))
    return gst_caps_features_new (GST_CAPS_FEATURE_MEMORY_DMABUF, fields, NULL);
  return fields ? gst_caps_features_new_single (fields) : NULL;
}

gboolean
ph_packaging_from_caps (const GstCaps *caps, guint index, PhPackaging *packaging)
{
  const GstCapsFeatures *features = gst_caps_get_features (caps, index);
  gboolean is_any = gst_caps_features_is_any (features);
  guint is_drm = !is_any && gst_caps_features_contains (features, GST_CAPS_FEATURE_MEMORY_DMABUF);
  guint is_alternate =
      !is_any && gst_caps_features_contains (features, GST_CAPS_FEATURE_FORMAT_INTERLACED);

  *packaging = ph_packaging_for_video (is_drm, is_alternate);
  if (is_drm || is_alternate)
    return gst_caps_features_get_size (features) == is_drm + is_alternate;
  if (gst_structure_has_name (gst_caps_get_structure (caps, index), PH_OPAQUE_MEDIA_TYPE))
    *packaging = PH_PACKAGING_OPAQUE;
  return is_any || gst_caps_features_is_equal (features, GST_CAPS_FEATURES_MEMORY_SYSTEM_MEMORY);
}

/* Joins @added to the structure of its kind in @caps, so that its formats form one list. */
static void
merge_format (GstCaps *caps, GstStructure *added, PhPackaging packaging)
{
  const char *field = ph_packaging_is_drm (packaging) ? "drm-format" : "format";
  guint size = gst_caps_get_size (caps);
  GstStructure *last = size > 0 ? gst_caps_get_structure (caps, size - 1) : NULL;
  GValue merged = G_VALUE_INIT;

  if (!last || !gst_structure_has_name (last, gst_structure_get_name (added))) {
    gst_caps_append_structure_full (caps, added, ph_features_for_packaging (packaging));
    return;
  }
  gst_value_list_merge (
      &merged, gst_structure_get_value (last, field), gst_structure_get_value (added, field));
  gst_structure_take_value (last, field, &merged);
  gst_structure_free (added);
}

static GstCaps *
list_formats (PhPackaging packaging)
{
  guint length = 0;
  const PhPixels *table = ph_pixels_table (&length);
  GstCaps *caps = gst_caps_new_empty ();

  for (guint i = 0; i < length; i++) {
    GstStructure *structure = ph_structure_for_format (table[i].fourcc, packaging);

    if (structure && ph_pixels_are_compressed (&table[i]))
      caps = gst_caps_merge_structure (caps, structure);
    else if (structure)
      merge_format (caps, structure, packaging);
  }
  return caps;
}

GstCaps *
ph_caps_template (void)
{
  GstCaps *caps = list_formats (PH_PACKAGING_PLAIN);

  gst_caps_append (caps, list_formats (PH_PACKAGING_ALTERNATE));
  gst_caps_append (caps, list_formats (PH_PACKAGING_DRM));
  gst_caps_append (caps, list_formats (PH_PACKAGING_DRM_ALTERNATE));
  gst_caps_append_structure (caps, gst_structure_new_empty (PH_OPAQUE_MEDIA_TYPE));
  gst_caps_set_simple (caps, "width", GST_TYPE_INT_RANGE, 1, PH_MAX_DIMENSION, "height",
      GST_TYPE_INT_RANGE, 1, PH_MAX_DIMENSION, "framerate", GST_TYPE_FRACTION_RANGE, 0, 1, G_MAXINT,
      1, NULL);
  return caps;
}

void
ph_value_set_steps (GValue *value, const PhSteps *steps)
{
  int min = (int) steps->min;
  int max = (int) steps->max;
  int step = (int) steps->step;

  if (min == max) {
    g_value_set_int (g_value_init (value, G_TYPE_INT), min);
  } else if (min % step == 0 || (max - min) / step >= MAX_LISTED_STEPS) {
    gst_value_set_int_range_step (g_value_init (value, GST_TYPE_INT_RANGE), min, max,
        gst_util_greatest_common_divisor (min, step));
  } else {
    g_value_init (value, GST_TYPE_LIST);
    for (int number = min; number <= max; number += step) {
      GValue item = G_VALUE_INIT;

      g_value_set_int (g_value_init (&item, G_TYPE_INT), number);
      gst_value_list_append_and_take_value (value, &item);
    }
  }
}

static void
set_rate_range (GValue *value, const PhRateRange *range)
{
  PhFraction low = range->slowest;
  PhFraction high = range->fastest;

  if (ph_fraction_compare (low, high) == 0)
    gst_value_set_fraction (
        g_value_init (value, GST_TYPE_FRACTION), (int) low.numerator, (int) low.denominator);
  else
    gst_value_set_fraction_range_full (g_value_init (value, GST_TYPE_FRACTION_RANGE),
        (int) low.numerator, (int) low.denominator, (int) high.numerator, (int) high.denominator);
}

void
ph_value_set_rates (GValue *value, const GArray *rates)
{
  if (rates->len == 1) {
    set_rate_range (value, &g_array_index (rates, PhRateRange, 0));
    return;
  }

  g_value_init (value, GST_TYPE_LIST);
  for (guint i = 0; i < rates->len; i++) {
    const PhRateRange *range = &g_array_index (rates, PhRateRange, i);
    GValue item = G_VALUE_INIT;

    set_rate_range (&item, range);
    gst_value_list_append_and_take_value (value, &item);
  }
}
