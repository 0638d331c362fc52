/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "apply.h"

#include "colorimetry.h"
#include "sys/connector.h"

/* A capture device converts only what its flags for the format allow. */
static void
ask_for_colorimetry (PhFormat *format, guint32 allowed, const GstVideoColorimetry *colorimetry)
{
  PhColor color = ph_colorimetry_to_v4l2 (colorimetry);

  if (V4L2_TYPE_IS_OUTPUT (format->type)) {
    format->color = color;
    return;
  }
  format->color = (PhColor){
    .colorspace = allowed & V4L2_FMT_FLAG_CSC_COLORSPACE ? color.colorspace : 0,
    .transfer = allowed & V4L2_FMT_FLAG_CSC_XFER_FUNC ? color.transfer : 0,
    .encoding = allowed & V4L2_FMT_FLAG_CSC_YCBCR_ENC ? color.encoding : 0,
    .quantization = allowed & V4L2_FMT_FLAG_CSC_QUANTIZATION ? color.quantization : 0,
  };
  if (memcmp (&format->color, &(PhColor){ 0 }, sizeof color) != 0)
    format->flags |= V4L2_PIX_FMT_FLAG_SET_CSC;
}

/* GStreamer's own strides spare a copy where the peer knows no GstVideoMeta. */
static void
ask_for_strides (PhFormat *format, const PhPixels *pixels, const int *strides)
{
  if (pixels->geometry.tile_rows != 0)
    return;
  format->n_memories = pixels->separate_planes ? pixels->geometry.planes : 1;
  for (guint i = 0; i < format->n_memories; i++)
    format->memories[i] = (PhMemoryFormat){ (guint32) MAX (strides[i], 0), 0 };
}

static void
build_request (PhDevice *device, const PhMode *mode, const GstStructure *wish, PhFormat *format)
{
  const PhPixels *pixels = ph_pixels_find_named (mode->fourcc);
  const char *colorimetry_name = wish ? gst_structure_get_string (wish, "colorimetry") : NULL;
  gboolean is_output = V4L2_TYPE_IS_OUTPUT (device->type);
  gboolean alternate = mode->packaging == PH_PACKAGING_ALTERNATE;
  GstVideoColorimetry colorimetry;
  GstVideoInfo info;
  int number = 0;

  *format = (PhFormat){
    .type = device->type,
    .fourcc = mode->fourcc,
    .width = mode->size.width,
    .height = alternate ? mode->size.height / 2 : mode->size.height,
    .field = wish ? ph_field_from_structure (wish) : V4L2_FIELD_ANY,
    .n_memories = 1,
  };
  if (alternate)
    format->field = V4L2_FIELD_ALTERNATE;
  else if (is_output && format->field == V4L2_FIELD_ANY)
    format->field = V4L2_FIELD_NONE;

  gboolean is_picture = pixels && mode->packaging != PH_PACKAGING_OPAQUE &&
      ph_video_info_for_pixels (&info, pixels, mode->size.width, mode->size.height);
  if (is_picture)
    ask_for_strides (format, pixels, info.stride);
  else if (wish && gst_structure_get_int (wish, "stride", &number))
    format->memories[0].stride = (guint32) MAX (number, 0);

  if (colorimetry_name && gst_video_colorimetry_from_string (&colorimetry, colorimetry_name))
    ask_for_colorimetry (format, mode->format_flags, &colorimetry);
  else if (is_output && is_picture && pixels->kind == PH_PIXELS_RAW)
    ask_for_colorimetry (format, 0, &info.colorimetry);
}

gboolean
ph_mode_apply (
    PhDevice *device, const PhMode *mode, const GstStructure *wish, PhShape *shape, GError **error)
{
  g_autoptr (GError) refusal = NULL;
  PhFormat format;

  build_request (device, mode, wish, &format);
  if (!ph_format_set (device, &format, &refusal)) {
    /* The specification has drivers adjust a format, but some refuse it. */
    if (ph_error_get_errno (refusal) == EINVAL)
      refusal->code = PH_ERROR_SETTINGS;
    g_propagate_error (error, g_steal_pointer (&refusal));
    return FALSE;
  }

  /* A device that alternates unasked took the frame's height for a field's. */
  if (format.field == V4L2_FIELD_ALTERNATE && mode->packaging == PH_PACKAGING_PLAIN &&
      format.height * 2 != mode->size.height) {
    PhMode by_fields = *mode;

    by_fields.packaging = PH_PACKAGING_ALTERNATE;
    build_request (device, &by_fields, wish, &format);
    if (!ph_format_set (device, &format, error))
      return FALSE;
  }
  if (!ph_shape_init (shape, device, &format, mode->packaging, error))
    return FALSE;

  if (format.field == V4L2_FIELD_INTERLACED)
    shape->top_field_first = !(ph_standard_get (device) & V4L2_STD_525_60);
  shape->keeps_fields_apart = V4L2_FIELD_IS_SEQUENTIAL (format.field) && shape->is_picture &&
      wish && V4L2_FIELD_IS_SEQUENTIAL (ph_field_from_structure (wish));
  shape->rate = mode->rate;
  return format.fourcc != mode->fourcc || ph_rate_set (device, &shape->rate, error);
}

gboolean
ph_shape_adopt_strides (PhShape *shape, PhDevice *device, GstBuffer *buffer)
{
  const GstVideoMeta *meta = gst_buffer_get_video_meta (buffer);
  const int *strides = meta ? meta->stride : shape->info.stride;
  PhFormat original = shape->format;
  PhFormat format = original;
  PhFraction rate = shape->rate;
  PhShape adopted;

  if (!shape->is_picture || strides[0] == shape->strides[0])
    return FALSE;

  ask_for_strides (&format, shape->pixels, strides);
  gboolean changed = ph_format_set (device, &format, NULL) && format.fourcc == original.fourcc &&
      format.width == original.width && format.height == original.height &&
      format.field == original.field &&
      memcmp (&format.color, &original.color, sizeof format.color) == 0 &&
      ph_shape_init (&adopted, device, &format, shape->packaging, NULL);

  if (changed) {
    adopted.rate = shape->rate;
    adopted.top_field_first = shape->top_field_first;
    adopted.keeps_fields_apart = shape->keeps_fields_apart;
    *shape = adopted;
  } else {
    ph_format_set (device, &original, NULL);
  }
  /* Setting a format may reset the rate. */
  ph_rate_set (device, &rate, NULL);
  return changed;
}
