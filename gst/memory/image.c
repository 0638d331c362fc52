/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "image.h"

#include "caps/colorimetry.h"
#include "pool.h"

PhFaults
ph_image_trim (GstBuffer *buffer, const PhFormatInfo *format_info, const PhFrame *frame)
{
  PhFrame report = *frame;
  PhPayload payloads[PH_MAX_PLANES];

  if (frame->n_planes != gst_buffer_n_memory (buffer))
    return PH_FAULT_OUT_OF_BOUNDS;
  for (guint i = 0; i < frame->n_planes; i++)
    report.planes[i].length = (guint32) MIN (gst_buffer_peek_memory (buffer, i)->size, G_MAXUINT32);

  PhFaults faults = ph_faults_in_report (&report, &format_info->layout, payloads);
  for (guint i = 0; i < frame->n_planes && !(faults & PH_FAULTS_FATAL); i++) {
    GstMemory *memory = gst_buffer_peek_memory (buffer, i);

    /* gst_memory_resize() would refuse a leased memory, whose bounds are still ours to set. */
    memory->offset += payloads[i].offset;
    memory->size = payloads[i].size;
  }
  return faults;
}

void
ph_image_describe (GstBuffer *buffer, const PhFormatInfo *format_info)
{
  const PhLayout *layout = &format_info->layout;
  GstVideoMeta *meta = (GstVideoMeta *) gst_buffer_get_meta (buffer, GST_VIDEO_META_API_TYPE);
  gsize starts[PH_MAX_PLANES] = { 0 };

  if (!meta) {
    meta = gst_buffer_add_video_meta (buffer, 0, format_info->info.finfo->format,
        format_info->visible.width, format_info->visible.height);
    gst_pinhole_pool_keep_meta (buffer, &meta->meta);
  }
  for (guint i = 1; i < MIN (layout->n_memories, gst_buffer_n_memory (buffer)); i++)
    starts[i] = starts[i - 1] + gst_buffer_peek_memory (buffer, i - 1)->size;

  meta->id = 0;
  meta->flags = GST_VIDEO_FRAME_FLAG_NONE;
  meta->format = format_info->info.finfo->format;
  meta->width = format_info->visible.width;
  meta->height = ph_format_info_get_frame_height (format_info);
  meta->n_planes = layout->n_planes;
  for (guint i = 0; i < layout->n_planes; i++) {
    meta->offset[i] = starts[layout->planes[i].memory] + layout->planes[i].offset;
    meta->stride[i] = format_info->strides[i];
  }

  /* An encoder works the height of a plane out from this. */
  int pixel_bytes = GST_VIDEO_INFO_COMP_PSTRIDE (&format_info->info, 0);
  gst_video_alignment_reset (&meta->alignment);
  if (!format_info->has_default_layout && pixel_bytes > 0 &&
      !GST_VIDEO_FORMAT_INFO_IS_TILED (format_info->info.finfo)) {
    meta->alignment.padding_right =
        (guint) MAX (format_info->strides[0] / pixel_bytes - (int) meta->width, 0);
    meta->alignment.padding_bottom = format_info->format.height - format_info->visible.height;
  }
}

static gboolean
locate_opaque (GstBuffer *buffer, const PhFormatInfo *format_info, PhPlace *places)
{
  if (gst_buffer_n_memory (buffer) != format_info->layout.n_memories)
    return FALSE;
  for (guint i = 0; i < format_info->layout.n_memories; i++) {
    GstMemory *memory = gst_buffer_peek_memory (buffer, i);

    places[i] = (PhPlace){ memory, memory->offset, memory->size };
  }
  return TRUE;
}

gboolean
ph_image_locate (GstBuffer *buffer, const PhFormatInfo *format_info, PhPlace *places)
{
  const PhLayout *layout = &format_info->layout;

  if (!format_info->is_image)
    return locate_opaque (buffer, format_info, places);

  const GstVideoMeta *meta = gst_buffer_get_video_meta (buffer);
  const gsize *offsets = meta ? meta->offset : format_info->info.offset;
  const int *strides = meta ? meta->stride : format_info->info.stride;

  if (meta && meta->n_planes != layout->n_planes)
    return FALSE;

  for (guint i = 0; i < layout->n_planes; i++) {
    const PhPlaneLayout *plane = &layout->planes[i];
    PhPlace *place = &places[plane->memory];
    guint index = 0;
    guint count = 0;
    gsize skip = 0;

    if (strides[i] != format_info->strides[i] ||
        !gst_buffer_find_memory (buffer, offsets[i], 1, &index, &count, &skip))
      return FALSE;

    GstMemory *memory = gst_buffer_peek_memory (buffer, index);
    /* A driver need not leave room for the last row's padding. */
    if (plane->offset == 0)
      *place = (PhPlace){ memory, memory->offset + skip,
        MIN (layout->memories[plane->memory].whole,
            format_info->format.memories[plane->memory].size) };
    if (memory != place->memory || memory->offset + skip != place->offset + plane->offset ||
        place->offset + place->size > memory->maxsize)
      return FALSE;
    /* What lies past the memory's size is room for a capture, but no picture for an output. */
    if (V4L2_TYPE_IS_OUTPUT (format_info->format.type) &&
        place->offset + layout->memories[plane->memory].least > memory->offset + memory->size)
      return FALSE;
  }
  return TRUE;
}

static guint
count_rows (const GstVideoFrame *frame, guint plane)
{
  int components[GST_VIDEO_MAX_COMPONENTS];

  gst_video_format_info_component (frame->info.finfo, plane, components);
  return (guint) GST_VIDEO_FRAME_COMP_HEIGHT (frame, components[0]);
}

static void
weave_fields (GstVideoFrame *to, const GstVideoFrame *from, const PhFormatInfo *format_info)
{
  for (guint plane = 0; plane < GST_VIDEO_FRAME_N_PLANES (to); plane++) {
    gsize rows = count_rows (to, plane);
    gsize to_stride = (gsize) to->info.stride[plane];
    gsize from_stride = (gsize) from->info.stride[plane];
    gsize first_parity = format_info->top_field_first ? 0 : 1;
    gsize first_rows = (rows + 1 - first_parity) / 2;

    for (gsize row = 0; row < rows; row++) {
      gsize source = row / 2 + (row % 2 == first_parity ? 0 : first_rows);

      memcpy ((guint8 *) to->data[plane] + row * to_stride,
          (const guint8 *) from->data[plane] + source * from_stride,
          MIN (format_info->visible_planes[plane].row_bytes, to_stride));
    }
  }
}

/* Only the memory that a plane starts in gets mapped. Its rows may run upwards. */
static gboolean
holds_plane (GstBuffer *buffer, gsize offset, int stride, const PhPlaneLayout *plane)
{
  gint64 to_last_row = (gint64) stride * (plane->rows - 1);
  guint index = 0;
  guint count = 0;
  gsize skip = 0;

  return gst_buffer_find_memory (buffer, offset, 1, &index, &count, &skip) &&
      (gint64) skip + to_last_row >= 0 &&
      skip + (guint64) MAX (to_last_row, 0) + plane->row_bytes <=
      gst_buffer_peek_memory (buffer, index)->size;
}

/* gst_video_frame_map() takes a GstVideoMeta on trust, so its planes are checked here. */
static gboolean
holds_image (GstBuffer *buffer, const PhFormatInfo *format_info)
{
  const GstVideoMeta *meta = gst_buffer_get_video_meta (buffer);

  if (!meta)
    return gst_buffer_get_size (buffer) >= format_info->info.size;
  if (meta->format != format_info->info.finfo->format ||
      meta->n_planes != format_info->layout.n_planes || meta->width < format_info->visible.width ||
      meta->height < format_info->visible.height)
    return FALSE;

  for (guint i = 0; i < meta->n_planes && !GST_VIDEO_FORMAT_INFO_IS_TILED (format_info->info.finfo);
       i++) {
    if (!holds_plane (buffer, meta->offset[i], meta->stride[i], &format_info->visible_planes[i]))
      return FALSE;
  }
  return TRUE;
}

static gboolean
map_image (
    GstVideoFrame *frame, GstBuffer *buffer, const PhFormatInfo *format_info, GstMapFlags flags)
{
  if (!holds_image (buffer, format_info) ||
      !gst_video_frame_map (
          frame, &format_info->info, buffer, flags | GST_VIDEO_FRAME_MAP_FLAG_NO_REF))
    return FALSE;

  /* A decoder's meta can describe more than the caps show. */
  frame->info.width = format_info->info.width;
  frame->info.height = format_info->info.height;
  return TRUE;
}

static gsize
find_second_field (const GstVideoMeta *first, const PhFormatInfo *format_info, guint plane)
{
  return first->offset[plane] +
      (gsize) first->stride[plane] * (format_info->layout.planes[plane].rows / 2);
}

static gboolean
has_adjoining_fields (GstBuffer *buffer, const GstVideoMeta *first, const PhFormatInfo *format_info)
{
  const GstVideoMeta *second = V4L2_FIELD_IS_SEQUENTIAL (format_info->format.field)
      ? gst_buffer_get_video_meta_id (buffer, 1)
      : NULL;

  for (guint i = 0; second && i < format_info->layout.n_planes; i++) {
    if (second->stride[i] != first->stride[i] ||
        second->offset[i] != find_second_field (first, format_info, i))
      return FALSE;
  }
  return second != NULL;
}

/* Two kinds of GstVideoMeta cannot be mapped as the whole picture: one whose format is DMA_DRM, and
 * one for the first of two fields. */
static GstBuffer *
with_mappable_meta (GstBuffer *buffer, const PhFormatInfo *format_info)
{
  const GstVideoMeta *meta = gst_buffer_get_video_meta (buffer);
  gboolean is_drm = meta && ph_packaging_is_drm (format_info->packaging) &&
      meta->format == gst_video_format_from_string ("DMA_DRM");
  gboolean is_field = meta && has_adjoining_fields (buffer, meta, format_info);

  if (!is_drm && !is_field)
    return gst_buffer_ref (buffer);

  GstBuffer *mappable = gst_buffer_copy (buffer);
  GstVideoMeta *whole = gst_buffer_get_video_meta (mappable);

  if (is_drm)
    whole->format = format_info->info.finfo->format;
  if (is_field)
    whole->height = format_info->visible.height;
  return mappable;
}

gboolean
ph_image_copy (GstBuffer *to, GstBuffer *from, const PhFormatInfo *format_info, gboolean weave)
{
  g_autoptr (GstBuffer) readable = with_mappable_meta (from, format_info);
  GstVideoFrame source;
  GstVideoFrame target;
  gboolean copied = FALSE;

  if (!map_image (&source, readable, format_info, GST_MAP_READ))
    return FALSE;

  if (map_image (&target, to, format_info, GST_MAP_WRITE)) {
    copied = TRUE;
    if (weave && !GST_VIDEO_FORMAT_INFO_IS_TILED (format_info->info.finfo))
      weave_fields (&target, &source, format_info);
    else
      copied = gst_video_frame_copy (&target, &source);
    gst_video_frame_unmap (&target);
  }
  gst_video_frame_unmap (&source);
  return copied;
}

void
ph_image_describe_fields (GstBuffer *buffer, const PhFormatInfo *format_info)
{
  GstVideoMeta *first = gst_buffer_get_video_meta (buffer);
  gsize offsets[GST_VIDEO_MAX_PLANES] = { 0 };

  first->height = format_info->visible.height / 2;
  for (guint i = 0; i < first->n_planes; i++)
    offsets[i] = find_second_field (first, format_info, i);

  GstVideoMeta *second = gst_buffer_add_video_meta_full (buffer, first->flags, first->format,
      first->width, first->height, first->n_planes, offsets, first->stride);
  second->id = 1;
}

GstBuffer *
ph_image_new_black (const PhFormatInfo *format_info)
{
  GstVideoInfo info = format_info->info;
  GstVideoInfo dot_info;
  guint8 dot[] = { 0, 0, 0, 0xff };
  GstVideoFrame source;
  GstVideoFrame target;

  if (!format_info->is_image || ph_packaging_is_drm (format_info->packaging))
    return NULL;

  GstBuffer *buffer = gst_buffer_new_allocate (NULL, info.size, NULL);
  gst_buffer_memset (buffer, 0, 0, info.size);
  if (ph_format_info_is_kind (format_info, PH_PIXELS_BAYER))
    return buffer;

  /* Scaling one black pixel up gives black in any format and range. */
  g_autoptr (GstBuffer) dot_buffer = gst_buffer_new_memdup (dot, sizeof dot);
  if (!ph_colorimetry_from_v4l2 (
          &format_info->format.color, GST_VIDEO_INFO_IS_RGB (&info), &info.colorimetry))
    info.colorimetry = format_info->info.colorimetry;
  gst_video_info_set_format (&dot_info, GST_VIDEO_FORMAT_RGBA, 1, 1);

  GstVideoConverter *converter = gst_video_converter_new (&dot_info, &info,
      gst_structure_new ("options", GST_VIDEO_CONVERTER_OPT_RESAMPLER_METHOD,
          GST_TYPE_VIDEO_RESAMPLER_METHOD, GST_VIDEO_RESAMPLER_METHOD_NEAREST,
          GST_VIDEO_CONVERTER_OPT_DITHER_METHOD, GST_TYPE_VIDEO_DITHER_METHOD,
          GST_VIDEO_DITHER_NONE, NULL));
  if (converter && gst_video_frame_map (&source, &dot_info, dot_buffer, GST_MAP_READ)) {
    if (gst_video_frame_map (&target, &info, buffer, GST_MAP_WRITE)) {
      gst_video_converter_frame (converter, &source, &target);
      gst_video_frame_unmap (&target);
    }
    gst_video_frame_unmap (&source);
  }
  g_clear_pointer (&converter, gst_video_converter_free);
  return buffer;
}
