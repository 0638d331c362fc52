/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "format-info.h"

#include "colorimetry.h"
#include "sys/text.h"

#include <glib/gi18n-lib.h>

gboolean
ph_video_info_for_pixels (GstVideoInfo *info, const PhPixels *pixels, guint32 width, guint32 height)
{
  if (ph_pixels_are_compressed (pixels) ||
      (guint64) width * height * pixels->geometry.bits / 8 > PH_MAX_FRAME_BYTES)
    return FALSE;
  if (pixels->kind == PH_PIXELS_RAW)
    return gst_video_info_set_format (
        info, gst_video_format_from_string (pixels->name), width, height);

  guint bytes = pixels->geometry.bits / 8;
  if (!gst_video_info_set_format (
          info, bytes == 1 ? GST_VIDEO_FORMAT_GRAY8 : GST_VIDEO_FORMAT_GRAY16_LE, width, height))
    return FALSE;

  /* bayer2rgb pads the pixels of a row, where grey video pads the bytes. */
  info->stride[0] = (int) (GST_ROUND_UP_4 (width) * bytes);
  info->size = (gsize) info->stride[0] * height;
  return TRUE;
}

/* For tiles, GStreamer's stride counts the tiles across and down. */
static gboolean
convert_stride (
    const GstVideoFormatInfo *format, guint index, const PhPlaneLayout *plane, int *stride)
{
  if (!GST_VIDEO_FORMAT_INFO_IS_TILED (format)) {
    *stride = (int) plane->stride;
    return TRUE;
  }

  const GstVideoTileInfo *tile = &format->tile_info[index];
  guint across = plane->stride / tile->stride;

  *stride = (int) GST_VIDEO_TILE_MAKE_STRIDE (across, plane->rows / tile->height);
  return plane->stride % tile->stride == 0 && across <= G_MAXUINT16;
}

static gboolean
lay_out_image (PhFormatInfo *format_info)
{
  const PhLayout *layout = &format_info->layout;
  gsize starts[PH_MAX_PLANES + 1] = { 0 };
  PhFormat visible_format = format_info->format;
  PhLayout visible;

  visible_format.width = format_info->visible.width;
  visible_format.height = format_info->visible.height;
  if (!ph_layout_compute (&visible, &visible_format, format_info->pixels) ||
      !ph_video_info_for_pixels (&format_info->info, format_info->pixels,
          format_info->visible.width, format_info->visible.height))
    return FALSE;

  memcpy (format_info->visible_planes, visible.planes, sizeof visible.planes);
  for (guint i = 0; i < layout->n_memories; i++)
    starts[i + 1] = starts[i] + layout->memories[i].whole;

  format_info->has_default_layout = starts[layout->n_memories] >= format_info->info.size;
  for (guint i = 0; i < layout->n_planes; i++) {
    const PhPlaneLayout *plane = &layout->planes[i];

    if (!convert_stride (format_info->info.finfo, i, plane, &format_info->strides[i]))
      return FALSE;
    format_info->has_default_layout &=
        starts[plane->memory] + plane->offset == format_info->info.offset[i] &&
        format_info->strides[i] == format_info->info.stride[i];
  }
  return TRUE;
}

static gboolean
init (PhFormatInfo *format_info, const PhDevice *device, const PhFormat *format,
    const PhPixels *pixels, GError **error)
{
  *format_info = (PhFormatInfo){
    .format = *format,
    .visible = { format->width, format->height },
    .rate = { 0, 1 },
    .packaging = PH_PACKAGING_OPAQUE,
    .pixels = pixels,
    .is_image = pixels && !ph_pixels_are_compressed (pixels),
    .top_field_first =
        format->field != V4L2_FIELD_INTERLACED_BT && format->field != V4L2_FIELD_SEQ_BT,
  };

  if (ph_layout_compute (&format_info->layout, &format_info->format, pixels) &&
      format_info->format.memories[0].size > 0 &&
      (!format_info->is_image || lay_out_image (format_info)))
    return TRUE;

  return ph_fail (error, PH_ERROR_SETTINGS,
      _ ("The driver of %s describes %s at %ux%u with rows of %u bytes and %u bytes in all, which "
         "cannot be right. Try another format or size."),
      device->path, ph_fourcc_name (format->fourcc).text, format->width, format->height,
      format->memories[0].stride, format->memories[0].size);
}

gboolean
ph_format_info_init (PhFormatInfo *format_info, const PhDevice *device, const PhFormat *format,
    PhPackaging packaging, GError **error)
{
  const PhPixels *pixels =
      packaging == PH_PACKAGING_OPAQUE ? NULL : ph_pixels_find_named (format->fourcc);
  const PhPixels *with_alpha =
      packaging == PH_PACKAGING_ALPHA && format->field != V4L2_FIELD_ALTERNATE
      ? ph_pixels_find_with_alpha (format->fourcc)
      : NULL;

  if (!init (format_info, device, format, with_alpha ? with_alpha : pixels, error))
    return FALSE;

  /* Fields that follow each other are woven in a copy, which is no dma-buf. */
  gboolean is_woven =
      V4L2_FIELD_IS_SEQUENTIAL (format->field) && !V4L2_TYPE_IS_OUTPUT (device->type);

  /* The field order is the driver's to decide. */
  if (with_alpha)
    format_info->packaging = PH_PACKAGING_ALPHA;
  else if (pixels)
    format_info->packaging = ph_packaging_for_video (ph_packaging_is_drm (packaging) && !is_woven,
        pixels->kind == PH_PIXELS_RAW && format->field == V4L2_FIELD_ALTERNATE);
  return TRUE;
}

gboolean
ph_format_info_init_opaque (
    PhFormatInfo *format_info, const PhDevice *device, const PhFormat *format, GError **error)
{
  return init (format_info, device, format, NULL, error);
}

gboolean
ph_format_info_set_visible (PhFormatInfo *format_info, PhSize size)
{
  PhFormatInfo cut = *format_info;
  gboolean fits = size.width <= format_info->format.width &&
      size.height <= format_info->format.height &&
      (size.height == format_info->format.height ||
          !V4L2_FIELD_IS_SEQUENTIAL (format_info->format.field));

  cut.visible = size;
  /* A compressed frame states its own size, so the one in caps is only a label. */
  if (!format_info->pixels || (format_info->is_image && !(fits && lay_out_image (&cut))))
    return FALSE;
  *format_info = cut;
  return TRUE;
}

GstClockTime
ph_format_info_get_period (const PhFormatInfo *format_info)
{
  guint64 fields = format_info->format.field == V4L2_FIELD_ALTERNATE ? 2 : 1;

  if (format_info->rate.numerator == 0)
    return GST_CLOCK_TIME_NONE;
  return MAX (gst_util_uint64_scale (
                  GST_SECOND, format_info->rate.denominator, fields * format_info->rate.numerator),
      1);
}

static void
set_memory_field (GstStructure *structure, const char *field, const PhFormat *format, gboolean size)
{
  GValue all = G_VALUE_INIT;

  g_value_init (&all, GST_TYPE_ARRAY);
  for (guint i = 0; i < format->n_memories; i++) {
    GValue one = G_VALUE_INIT;

    g_value_set_int (g_value_init (&one, G_TYPE_INT),
        (int) (size ? format->memories[i].size : format->memories[i].stride));
    gst_value_array_append_and_take_value (&all, &one);
  }
  gst_structure_set_value (
      structure, field, format->n_memories == 1 ? gst_value_array_get_value (&all, 0) : &all);
  g_value_unset (&all);
}

static void
set_interlacing (GstStructure *structure, const PhFormatInfo *format_info)
{
  const char *mode = "progressive";

  if (ph_packaging_is_alternate (format_info->packaging))
    mode = "alternate";
  else if (V4L2_FIELD_HAS_BOTH (format_info->format.field))
    mode = format_info->keeps_fields_apart ? "fields" : "interleaved";

  gst_structure_set (structure, "interlace-mode", G_TYPE_STRING, mode, NULL);
  if (V4L2_FIELD_HAS_BOTH (format_info->format.field))
    gst_structure_set (structure, "field-order", G_TYPE_STRING,
        format_info->top_field_first ? "top-field-first" : "bottom-field-first", NULL);
}

static void
set_colorimetry (GstStructure *structure, const PhFormatInfo *format_info)
{
  gboolean is_rgb = format_info->is_image && GST_VIDEO_INFO_IS_RGB (&format_info->info);
  GstVideoColorimetry colorimetry;

  if (!ph_colorimetry_from_v4l2 (&format_info->format.color, is_rgb, &colorimetry))
    return;

  g_autofree char *name = gst_video_colorimetry_to_string (&colorimetry);
  gst_structure_set (structure, "colorimetry", G_TYPE_STRING, name, NULL);
}

GstCaps *
ph_format_info_to_caps (const PhFormatInfo *format_info)
{
  const PhFormat *format = &format_info->format;
  GstStructure *structure = ph_structure_for_format (format->fourcc, format_info->packaging);
  GstCaps *caps = gst_caps_new_empty ();

  gst_structure_set (structure, "width", G_TYPE_INT, format_info->visible.width, "height",
      G_TYPE_INT, ph_format_info_get_frame_height (format_info), "framerate", GST_TYPE_FRACTION,
      format_info->rate.numerator, format_info->rate.denominator, NULL);

  if (format_info->packaging == PH_PACKAGING_OPAQUE) {
    set_memory_field (structure, "stride", format, FALSE);
    set_memory_field (structure, "size", format, TRUE);
  } else {
    set_interlacing (structure, format_info);
    if (!ph_format_info_is_kind (format_info, PH_PIXELS_BAYER))
      set_colorimetry (structure, format_info);
  }
  gst_caps_append_structure_full (
      caps, structure, ph_features_for_packaging (format_info->packaging));
  return caps;
}

guint32
ph_field_from_structure (const GstStructure *structure)
{
  static const struct {
    const char *mode;
    guint32 top_first;
    guint32 bottom_first;
    guint32 either;
  } modes[] = {
    { "progressive", V4L2_FIELD_NONE, V4L2_FIELD_NONE, V4L2_FIELD_NONE },
    { "mixed", V4L2_FIELD_NONE, V4L2_FIELD_NONE, V4L2_FIELD_NONE },
    { "interleaved", V4L2_FIELD_INTERLACED_TB, V4L2_FIELD_INTERLACED_BT, V4L2_FIELD_INTERLACED },
    { "fields", V4L2_FIELD_SEQ_TB, V4L2_FIELD_SEQ_BT, V4L2_FIELD_SEQ_TB },
    { "alternate", V4L2_FIELD_ALTERNATE, V4L2_FIELD_ALTERNATE, V4L2_FIELD_ALTERNATE },
  };
  const char *mode = gst_structure_get_string (structure, "interlace-mode");
  const char *order = gst_structure_get_string (structure, "field-order");

  for (guint i = 0; i < G_N_ELEMENTS (modes); i++) {
    if (g_strcmp0 (mode, modes[i].mode) != 0)
      continue;
    if (g_strcmp0 (order, "top-field-first") == 0)
      return modes[i].top_first;
    return g_strcmp0 (order, "bottom-field-first") == 0 ? modes[i].bottom_first : modes[i].either;
  }
  return V4L2_FIELD_ANY;
}
