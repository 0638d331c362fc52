/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "apply.h"

#include "colorimetry.h"
#include "sys/connector.h"
#include "sys/crop.h"

#define MAX_ROUNDING 64
#define MAX_PADDING 4096

/* A capture device converts only what its flags for the format allow. */
static void
ask_for_colorimetry (PhFormat *format, guint32 allowed, const GstVideoColorimetry *colorimetry)
{
  PhColor color = ph_colorimetry_to_v4l2 (colorimetry);

  if (V4L2_TYPE_IS_OUTPUT (format->type)) {
    format->color = color;
    /* A driver takes the other fields only together with a colorspace. */
    if (color.colorspace == 0 && (color.encoding != 0 || color.quantization != 0))
      format->color.colorspace =
          color.encoding == V4L2_YCBCR_ENC_709 ? V4L2_COLORSPACE_REC709 : V4L2_COLORSPACE_SRGB;
    return;
  }
  color = (PhColor){
    .colorspace = allowed & V4L2_FMT_FLAG_CSC_COLORSPACE ? color.colorspace : 0,
    .transfer = allowed & V4L2_FMT_FLAG_CSC_XFER_FUNC ? color.transfer : 0,
    .encoding = allowed & V4L2_FMT_FLAG_CSC_YCBCR_ENC ? color.encoding : 0,
    .quantization = allowed & V4L2_FMT_FLAG_CSC_QUANTIZATION ? color.quantization : 0,
  };
  if (memcmp (&color, &(PhColor){ 0 }, sizeof color) != 0) {
    format->color = color;
    format->flags |= V4L2_PIX_FMT_FLAG_SET_CSC;
  }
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
  gboolean alternate = ph_packaging_is_alternate (mode->packaging);
  GstVideoColorimetry colorimetry;
  GstVideoInfo info;
  int number = 0;

  *format = (PhFormat){
    .type = device->type,
    .fourcc = mode->fourcc,
    .width = mode->size.width,
    .height = alternate ? mode->size.height / 2 : mode->size.height,
    .field = wish ? ph_field_from_structure (wish) : V4L2_FIELD_ANY,
    .color = mode->color,
    .n_memories = 1,
  };
  if (format->field == V4L2_FIELD_ANY)
    format->field = mode->field;
  if (alternate)
    format->field = V4L2_FIELD_ALTERNATE;
  else if (is_output && format->field == V4L2_FIELD_ANY)
    format->field = V4L2_FIELD_NONE;

  gboolean is_image = pixels && mode->packaging != PH_PACKAGING_OPAQUE &&
      ph_video_info_for_pixels (&info, pixels, mode->size.width, mode->size.height);
  /* ffmpeg and browsers read a virtual camera as if its rows had no padding. */
  gboolean has_readers = is_output && (device->is_pinhole || device->is_v4l2loopback);

  if (is_image)
    ask_for_strides (
        format, pixels, has_readers ? (const int[GST_VIDEO_MAX_PLANES]){ 0 } : info.stride);
  else if (wish && gst_structure_get_int (wish, "stride", &number))
    format->memories[0].stride = (guint32) MAX (number, 0);

  if (colorimetry_name && gst_video_colorimetry_from_string (&colorimetry, colorimetry_name))
    ask_for_colorimetry (format, mode->format_flags, &colorimetry);
  else if (is_output && is_image && pixels->kind == PH_PIXELS_RAW)
    ask_for_colorimetry (format, 0, &info.colorimetry);
}

/* Some drivers leave the size of a compressed frame's buffer to the program. */
static gboolean
ask_for_size (PhDevice *device, PhFormat *format, GError **error)
{
  const PhPixels *pixels = ph_pixels_find_named (format->fourcc);
  guint32 size = (guint32) MIN (2 * (guint64) format->width * format->height, PH_MAX_FRAME_BYTES);

  if (!pixels || !ph_pixels_are_compressed (pixels))
    return TRUE;
  format->memories[0].size = size;
  if (!ph_format_set (device, format, error))
    return FALSE;
  if (format->memories[0].size == 0)
    format->memories[0].size = size;
  return TRUE;
}

gboolean
ph_mode_apply (PhDevice *device, const PhMode *mode, const GstStructure *wish,
    PhFormatInfo *format_info, GError **error)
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
  if (format.field == V4L2_FIELD_ALTERNATE && !ph_packaging_is_alternate (mode->packaging) &&
      mode->packaging != PH_PACKAGING_OPAQUE && format.height * 2 != mode->size.height) {
    PhMode by_fields = *mode;

    by_fields.packaging = ph_packaging_for_video (ph_packaging_is_drm (mode->packaging), TRUE);
    build_request (device, &by_fields, wish, &format);
    if (!ph_format_set (device, &format, error))
      return FALSE;
  }
  if (format.memories[0].size == 0 && !ask_for_size (device, &format, error))
    return FALSE;
  /* v4l2loopback answers with whole pages, but passes on the length of each write as it is. */
  if (device->is_v4l2loopback && V4L2_TYPE_IS_OUTPUT (device->type) &&
      (mode->packaging == PH_PACKAGING_PLAIN || mode->packaging == PH_PACKAGING_ALPHA) &&
      !ph_pixels_are_compressed (ph_pixels_find (mode->fourcc)) && format.fourcc == mode->fourcc)
    format.memories[0].size = 0;
  if (!ph_format_info_init (format_info, device, &format, mode->packaging, error))
    return FALSE;

  if (format.field == V4L2_FIELD_INTERLACED)
    format_info->top_field_first = !(ph_standard_get (device) & V4L2_STD_525_60);
  format_info->keeps_fields_apart = V4L2_FIELD_IS_SEQUENTIAL (format.field) &&
      format_info->is_image && wish && V4L2_FIELD_IS_SEQUENTIAL (ph_field_from_structure (wish));
  format_info->rate = mode->rate;
  return format.fourcc != mode->fourcc || ph_rate_set (device, &format_info->rate, error);
}

gboolean
ph_format_info_is_cut (const PhFormatInfo *format_info)
{
  return format_info->is_image &&
      (format_info->format.width >= format_info->visible.width + MAX_ROUNDING ||
          format_info->format.height >= format_info->visible.height + MAX_ROUNDING);
}

static gboolean
can_go_down_to (PhDevice *device, guint32 fourcc, PhSize size)
{
  PhFormat least = { .fourcc = fourcc, .width = 1, .height = 1 };

  return ph_format_try (device, &least, NULL) && least.width <= size.width &&
      least.height <= size.height;
}

gboolean
ph_format_info_fit_mode (PhFormatInfo *format_info, PhDevice *device, const PhMode *mode)
{
  PhSize size = { mode->size.width,
    mode->size.height / (ph_packaging_is_alternate (format_info->packaging) ? 2 : 1) };
  PhFormatInfo fitted = *format_info;

  if (size.width == fitted.format.width && size.height == fitted.format.height)
    return TRUE;
  /* A driver may snap to the next of a few sizes. One that has no smaller size at all has not
   * rounded, and a corner of its picture is of no use. */
  if (!ph_format_info_set_visible (&fitted, size) ||
      (ph_format_info_is_cut (&fitted) && !can_go_down_to (device, mode->fourcc, size)))
    return FALSE;
  *format_info = fitted;
  return TRUE;
}

static gboolean
has_crop (PhDevice *device, const struct v4l2_rect *expected)
{
  struct v4l2_rect crop = { 0 };

  ph_crop_get (device, V4L2_SEL_TGT_CROP, &crop);
  return memcmp (&crop, expected, sizeof crop) == 0;
}

/* Sets @format, which must give the same picture in another layout, or else goes back. */
static gboolean
change_layout (PhFormatInfo *format_info, PhDevice *device, PhFormat format)
{
  PhFormat original = format_info->format;
  PhFraction rate = format_info->rate;
  guint32 height = format.height;
  gboolean adds_rows = height != original.height;
  struct v4l2_rect crop = { 0 };
  PhFormatInfo adopted;

  if (adds_rows)
    ph_crop_get (device, V4L2_SEL_TGT_CROP, &crop);

  gboolean changed = ph_format_set (device, &format, NULL) && format.fourcc == original.fourcc &&
      format.width == original.width && format.height == height && format.field == original.field &&
      memcmp (&format.color, &original.color, sizeof format.color) == 0 &&
      (!adds_rows ||
          (ph_area_set (device, original.width, original.height) && has_crop (device, &crop))) &&
      ph_format_info_init (&adopted, device, &format, format_info->packaging, NULL) &&
      ph_format_info_set_visible (&adopted, format_info->visible);

  if (changed) {
    adopted.rate = format_info->rate;
    adopted.top_field_first = format_info->top_field_first;
    adopted.keeps_fields_apart = format_info->keeps_fields_apart;
    *format_info = adopted;
  } else {
    ph_format_set (device, &original, NULL);
    if (crop.width != 0 && !has_crop (device, &crop))
      ph_crop_set (device, &crop, NULL);
    if (adds_rows)
      ph_area_reset (device);
  }
  /* Setting a format may reset the rate. */
  ph_rate_set (device, &rate, NULL);
  return changed;
}

gboolean
ph_format_info_adopt_strides (PhFormatInfo *format_info, PhDevice *device, GstBuffer *buffer)
{
  const GstVideoMeta *meta = gst_buffer_get_video_meta (buffer);
  const int *strides = meta ? meta->stride : format_info->info.stride;
  PhFormat format = format_info->format;

  if (!format_info->is_image || strides[0] == format_info->strides[0])
    return FALSE;
  ask_for_strides (&format, format_info->pixels, strides);
  return change_layout (format_info, device, format);
}

static gboolean
read_alignment (const GstStructure *parameters, GstVideoAlignment *alignment)
{
  guint most = 0;

  gst_video_alignment_reset (alignment);
  gst_structure_get_uint (parameters, "padding-right", &alignment->padding_right);
  gst_structure_get_uint (parameters, "padding-bottom", &alignment->padding_bottom);
  for (guint i = 0; i < GST_VIDEO_MAX_PLANES; i++) {
    g_autofree char *field = g_strdup_printf ("stride-align%u", i);

    gst_structure_get_uint (parameters, field, &alignment->stride_align[i]);
    most = MAX (most, alignment->stride_align[i]);
  }
  most = MAX (most, MAX (alignment->padding_right, alignment->padding_bottom));
  return most > 0 && most <= MAX_PADDING;
}

void
ph_format_info_adopt_alignment (
    PhFormatInfo *format_info, PhDevice *device, const GstStructure *parameters)
{
  GstVideoInfo info = format_info->info;
  PhFormat format = format_info->format;
  GstVideoAlignment alignment;

  if (!ph_format_info_is_kind (format_info, PH_PIXELS_RAW) ||
      GST_VIDEO_FORMAT_INFO_IS_TILED (info.finfo) || !read_alignment (parameters, &alignment) ||
      !gst_video_info_align (&info, &alignment))
    return;

  ask_for_strides (&format, format_info->pixels, info.stride);

  PhFormat taller = format;
  taller.height = format_info->visible.height + alignment.padding_bottom;
  if (taller.height > format.height && change_layout (format_info, device, taller))
    return;
  if (info.stride[0] != format_info->strides[0])
    change_layout (format_info, device, format);
}
