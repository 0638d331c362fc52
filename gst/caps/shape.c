/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "shape.h"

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
lay_out_picture (PhShape *shape)
{
  const PhLayout *layout = &shape->layout;
  gsize starts[PH_MAX_PLANES + 1] = { 0 };
  PhFormat visible_format = shape->format;
  PhLayout visible;

  visible_format.width = shape->visible.width;
  visible_format.height = shape->visible.height;
  if (!ph_layout_compute (&visible, &visible_format, shape->pixels) ||
      !ph_video_info_for_pixels (
          &shape->info, shape->pixels, shape->visible.width, shape->visible.height))
    return FALSE;

  memcpy (shape->visible_planes, visible.planes, sizeof visible.planes);
  for (guint i = 0; i < layout->n_memories; i++)
    starts[i + 1] = starts[i] + layout->memories[i].whole;

  shape->has_default_layout = starts[layout->n_memories] >= shape->info.size;
  for (guint i = 0; i < layout->n_planes; i++) {
    const PhPlaneLayout *plane = &layout->planes[i];

    if (!convert_stride (shape->info.finfo, i, plane, &shape->strides[i]))
      return FALSE;
    shape->has_default_layout &= starts[plane->memory] + plane->offset == shape->info.offset[i] &&
        shape->strides[i] == shape->info.stride[i];
  }
  return TRUE;
}

static gboolean
init (PhShape *shape, const PhDevice *device, const PhFormat *format, const PhPixels *pixels,
    GError **error)
{
  *shape = (PhShape){
    .format = *format,
    .visible = { format->width, format->height },
    .rate = { 0, 1 },
    .packaging = PH_PACKAGING_OPAQUE,
    .pixels = pixels,
    .is_picture = pixels && !ph_pixels_are_compressed (pixels),
    .top_field_first =
        format->field != V4L2_FIELD_INTERLACED_BT && format->field != V4L2_FIELD_SEQ_BT,
  };

  if (ph_layout_compute (&shape->layout, &shape->format, pixels) &&
      shape->format.memories[0].size > 0 && (!shape->is_picture || lay_out_picture (shape)))
    return TRUE;

  return ph_fail (error, PH_ERROR_SETTINGS,
      _ ("The driver of %s describes %s at %ux%u with rows of %u bytes and %u bytes in all, which "
         "cannot be right. Try another format or size."),
      device->path, ph_fourcc_name (format->fourcc).text, format->width, format->height,
      format->memories[0].stride, format->memories[0].size);
}

gboolean
ph_shape_init (PhShape *shape, const PhDevice *device, const PhFormat *format,
    PhPackaging packaging, GError **error)
{
  const PhPixels *pixels =
      packaging == PH_PACKAGING_OPAQUE ? NULL : ph_pixels_find_named (format->fourcc);

  if (!init (shape, device, format, pixels, error))
    return FALSE;

  /* Fields that follow each other are woven in a copy, which is no dma-buf. */
  gboolean is_woven =
      V4L2_FIELD_IS_SEQUENTIAL (format->field) && !V4L2_TYPE_IS_OUTPUT (device->type);

  /* The field order is the driver's to decide. */
  if (pixels)
    shape->packaging = ph_packaging_for_video (ph_packaging_is_drm (packaging) && !is_woven,
        pixels->kind == PH_PIXELS_RAW && format->field == V4L2_FIELD_ALTERNATE);
  return TRUE;
}

gboolean
ph_shape_init_opaque (
    PhShape *shape, const PhDevice *device, const PhFormat *format, GError **error)
{
  return init (shape, device, format, NULL, error);
}

gboolean
ph_shape_set_visible (PhShape *shape, PhSize size)
{
  PhShape cut = *shape;
  gboolean fits = size.width <= shape->format.width && size.height <= shape->format.height &&
      (size.height == shape->format.height || !V4L2_FIELD_IS_SEQUENTIAL (shape->format.field));

  cut.visible = size;
  /* A compressed frame states its own size, so the one in caps is only a label. */
  if (!shape->pixels || (shape->is_picture && !(fits && lay_out_picture (&cut))))
    return FALSE;
  *shape = cut;
  return TRUE;
}

GstClockTime
ph_shape_get_period (const PhShape *shape)
{
  guint64 fields = shape->format.field == V4L2_FIELD_ALTERNATE ? 2 : 1;

  if (shape->rate.numerator == 0)
    return GST_CLOCK_TIME_NONE;
  return MAX (
      gst_util_uint64_scale (GST_SECOND, shape->rate.denominator, fields * shape->rate.numerator),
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
set_interlacing (GstStructure *structure, const PhShape *shape)
{
  const char *mode = "progressive";

  if (ph_packaging_is_alternate (shape->packaging))
    mode = "alternate";
  else if (V4L2_FIELD_HAS_BOTH (shape->format.field))
    mode = shape->keeps_fields_apart ? "fields" : "interleaved";

  gst_structure_set (structure, "interlace-mode", G_TYPE_STRING, mode, NULL);
  if (V4L2_FIELD_HAS_BOTH (shape->format.field))
    gst_structure_set (structure, "field-order", G_TYPE_STRING,
        shape->top_field_first ? "top-field-first" : "bottom-field-first", NULL);
}

static void
set_colorimetry (GstStructure *structure, const PhShape *shape)
{
  gboolean is_rgb = shape->is_picture && GST_VIDEO_INFO_IS_RGB (&shape->info);
  GstVideoColorimetry colorimetry;

  if (!ph_colorimetry_from_v4l2 (&shape->format.color, is_rgb, &colorimetry))
    return;

  g_autofree char *name = gst_video_colorimetry_to_string (&colorimetry);
  gst_structure_set (structure, "colorimetry", G_TYPE_STRING, name, NULL);
}

GstCaps *
ph_shape_to_caps (const PhShape *shape)
{
  const PhFormat *format = &shape->format;
  GstStructure *structure = ph_structure_for_format (format->fourcc, shape->packaging);
  GstCaps *caps = gst_caps_new_empty ();

  gst_structure_set (structure, "width", G_TYPE_INT, shape->visible.width, "height", G_TYPE_INT,
      ph_shape_get_frame_height (shape), "framerate", GST_TYPE_FRACTION, shape->rate.numerator,
      shape->rate.denominator, NULL);

  if (shape->packaging == PH_PACKAGING_OPAQUE) {
    set_memory_field (structure, "stride", format, FALSE);
    set_memory_field (structure, "size", format, TRUE);
  } else {
    set_interlacing (structure, shape);
    if (!ph_shape_is_kind (shape, PH_PIXELS_BAYER))
      set_colorimetry (structure, shape);
  }
  gst_caps_append_structure_full (caps, structure, ph_features_for_packaging (shape->packaging));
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
