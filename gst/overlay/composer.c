/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "composer.h"

#include "debug.h"
#include "memory/image.h"

#define FEATURE GST_CAPS_FEATURE_META_GST_VIDEO_OVERLAY_COMPOSITION

/* Tells one rectangle of graphics from every other. A copy of a rectangle has a new sequence
 * number but the same pixels, which cannot change while they are shared. */
typedef struct {
  GstBuffer *pixels;
  struct v4l2_rect place;
  float alpha;
} Mark;

/* Without this, GStreamer multiplies a rectangle's alpha into the pixels that others share. */
#define ALPHA_IS_OURS GST_VIDEO_OVERLAY_FORMAT_FLAG_GLOBAL_ALPHA

static gboolean
has_feature (const GstCapsFeatures *features)
{
  return !gst_caps_features_is_any (features) && gst_caps_features_contains (features, FEATURE);
}

gboolean
ph_caps_have_composition (const GstCaps *caps)
{
  for (guint i = 0; caps && i < gst_caps_get_size (caps); i++) {
    if (has_feature (gst_caps_get_features (caps, i)))
      return TRUE;
  }
  return FALSE;
}

GstCaps *
ph_caps_without_composition (const GstCaps *caps)
{
  if (!ph_caps_have_composition (caps))
    return caps ? gst_caps_ref ((GstCaps *) caps) : NULL;

  GstCaps *plain = gst_caps_new_empty ();
  for (guint i = 0; i < gst_caps_get_size (caps); i++) {
    GstCapsFeatures *features = gst_caps_features_copy (gst_caps_get_features (caps, i));

    if (has_feature (features))
      gst_caps_features_remove (features, FEATURE);
    plain = gst_caps_merge_structure_full (
        plain, gst_structure_copy (gst_caps_get_structure (caps, i)), features);
  }
  return plain;
}

GstCaps *
ph_caps_add_composition (GstCaps *caps)
{
  guint size = gst_caps_get_size (caps);

  for (guint i = 0; i < size; i++) {
    const GstStructure *structure = gst_caps_get_structure (caps, i);

    if (gst_structure_has_name (structure, "video/x-raw") &&
        gst_caps_features_is_equal (
            gst_caps_get_features (caps, i), GST_CAPS_FEATURES_MEMORY_SYSTEM_MEMORY))
      caps = gst_caps_merge_structure_full (caps, gst_structure_copy (structure),
          gst_caps_features_new (GST_CAPS_FEATURE_MEMORY_SYSTEM_MEMORY, FEATURE, NULL));
  }
  return caps;
}

/* Graphics are placed in frames, and a window over single fields has half of their lines. A Pinhole
 * camera passes deep formats through without a word. */
static gboolean
is_blendable (const PhDevice *device, const PhFormatInfo *format_info)
{
  if (!ph_format_info_is_kind (format_info, PH_PIXELS_RAW) ||
      ph_packaging_is_alternate (format_info->packaging))
    return FALSE;
  return !device->is_pinhole || GST_VIDEO_INFO_COMP_DEPTH (&format_info->info, 0) == 8;
}

/* The display must lie behind all of the video, unscaled, and be able to let it through. */
static gboolean
suits (const PhComposer *composer, const PhFormatInfo *format_info, const PhOverlay *overlay)
{
  struct v4l2_rect bounds = ph_canvas_get_bounds (composer->canvas);
  const struct v4l2_rect *window = &overlay->window;

  return overlay->window_is_in_framebuffer && window->width == format_info->format.width &&
      window->height == format_info->format.height && window->left >= 0 &&
      (guint32) window->left + window->width <= bounds.width && window->top >= 0 &&
      (guint32) window->top + window->height <= bounds.height &&
      !(overlay->modes & (V4L2_FBUF_FLAG_SRC_CHROMAKEY | V4L2_FBUF_FLAG_LOCAL_INV_ALPHA)) &&
      overlay->modes != V4L2_FBUF_FLAG_GLOBAL_ALPHA;
}

static gboolean
is_showing (const PhComposer *composer, const PhFormatInfo *format_info, PhOverlay *overlay)
{
  return ph_overlay_get (composer->settings->v4l2object->device, overlay, NULL) && overlay->is_on &&
      overlay->modes != 0 && suits (composer, format_info, overlay);
}

void
ph_composer_release (PhComposer *composer)
{
  PH_V4L2_OBJECT_LOCKED (composer->settings->v4l2object);

  g_clear_pointer (&composer->canvas, ph_canvas_free);
  g_clear_pointer (&composer->shown, g_array_unref);
  composer->has_given_up = FALSE;
}

gboolean
ph_composer_prepare (PhComposer *composer, const PhFormatInfo *format_info)
{
  PhV4l2Object *v4l2object = composer->settings->v4l2object;
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GError) error = NULL;
  PhOverlay overlay;

  if (composer->canvas || composer->has_given_up)
    return !composer->has_given_up;

  if (is_blendable (v4l2object->device, format_info) &&
      !ph_settings_forbid_overlay (composer->settings))
    composer->canvas = ph_canvas_new (v4l2object->device, &error);
  if (composer->canvas && ph_overlay_get (v4l2object->device, &overlay, &error) &&
      suits (composer, format_info, &overlay) && ph_canvas_raise (composer->canvas, &error) &&
      is_showing (composer, format_info, &overlay))
    return TRUE;

  GST_INFO_OBJECT (v4l2object->element, "graphics go into the video: %s",
      error ? error->message : "the display's size or mode does not suit it");
  ph_composer_release (composer);
  composer->has_given_up = TRUE;
  return FALSE;
}

static Mark
mark (GstVideoOverlayRectangle *rectangle)
{
  GstVideoOverlayFormatFlags flags = gst_video_overlay_rectangle_get_flags (rectangle) &
      GST_VIDEO_OVERLAY_FORMAT_FLAG_PREMULTIPLIED_ALPHA;
  Mark result = { gst_video_overlay_rectangle_get_pixels_unscaled_raw (
                      rectangle, flags | ALPHA_IS_OURS),
    .alpha = gst_video_overlay_rectangle_get_global_alpha (rectangle) };
  struct v4l2_rect *place = &result.place;

  gst_video_overlay_rectangle_get_render_rectangle (
      rectangle, &place->left, &place->top, &place->width, &place->height);
  return result;
}

static gboolean
are_equal (const Mark *a, const Mark *b, guint count)
{
  for (guint i = 0; i < count; i++) {
    if (a[i].pixels != b[i].pixels || a[i].alpha != b[i].alpha ||
        memcmp (&a[i].place, &b[i].place, sizeof a[i].place) != 0)
      return FALSE;
  }
  return TRUE;
}

static gboolean
look_alike (gconstpointer a, gconstpointer b)
{
  const Mark marks[] = { mark ((gpointer) a), mark ((gpointer) b) };

  return are_equal (&marks[0], &marks[1], 1);
}

static void
clear_mark (gpointer data)
{
  gst_buffer_unref (((Mark *) data)->pixels);
}

/* A composition may repeat the rectangles of one that was attached earlier. */
static GPtrArray *
list_rectangles (GstBuffer *buffer)
{
  GPtrArray *rectangles = g_ptr_array_new ();
  gpointer state = NULL;
  GstMeta *meta = NULL;

  while ((meta = gst_buffer_iterate_meta_filtered (
              buffer, &state, GST_VIDEO_OVERLAY_COMPOSITION_META_API_TYPE))) {
    GstVideoOverlayComposition *composition = ((GstVideoOverlayCompositionMeta *) meta)->overlay;

    for (guint i = 0; i < gst_video_overlay_composition_n_rectangles (composition); i++) {
      GstVideoOverlayRectangle *rectangle =
          gst_video_overlay_composition_get_rectangle (composition, i);

      if (!g_ptr_array_find_with_equal_func (rectangles, rectangle, look_alike, NULL))
        g_ptr_array_add (rectangles, rectangle);
    }
  }
  return rectangles;
}

/* @frame has its corner at @left, @top of the video. */
static void
blend (GstVideoFrame *frame, const GPtrArray *rectangles, int left, int top)
{
  const struct v4l2_rect bounds = { left, top, (guint32) frame->info.width,
    (guint32) frame->info.height };

  for (guint i = 0; i < rectangles->len; i++) {
    Mark one = mark (rectangles->pdata[i]);
    struct v4l2_rect place = one.place;
    g_autoptr (GArray) visible = ph_areas_new ();
    GstVideoFrame source;
    GstVideoInfo info;

    ph_areas_add_clipped (visible, &place, &bounds);
    if (visible->len == 0 ||
        !gst_video_info_set_format (&info, PH_CANVAS_FORMAT, place.width, place.height))
      continue;

    GstBuffer *pixels =
        gst_video_overlay_rectangle_get_pixels_argb (rectangles->pdata[i], ALPHA_IS_OURS);
    if (!gst_video_frame_map (&source, &info, pixels, GST_MAP_READ))
      continue;
    gst_video_blend (frame, &source, place.left - left, place.top - top, one.alpha);
    gst_video_frame_unmap (&source);
  }
}

static gboolean
draw (PhComposer *composer, const GPtrArray *rectangles, GError **error)
{
  const struct v4l2_rect *window = &composer->overlay.window;
  const struct v4l2_rect video = { 0, 0, window->width, window->height };
  g_autoptr (GArray) parts = ph_areas_new ();
  GstVideoFrame frame;
  GstVideoInfo info;

  for (guint i = 0; i < composer->shown->len; i++)
    ph_areas_add_clipped (parts, &g_array_index (composer->shown, Mark, i).place, &video);
  if (parts->len == 0)
    return ph_canvas_show (composer->canvas, NULL, NULL, 0, 0, error);

  struct v4l2_rect bounds = ph_areas_get_bounds (parts);
  for (guint i = 0; i < parts->len; i++) {
    g_array_index (parts, struct v4l2_rect, i).left -= bounds.left;
    g_array_index (parts, struct v4l2_rect, i).top -= bounds.top;
  }

  gst_video_info_set_format (&info, PH_CANVAS_FORMAT, bounds.width, bounds.height);
  g_autoptr (GstBuffer) clear = gst_buffer_new_wrapped (g_malloc0 (info.size), info.size);
  if (!gst_video_frame_map (&frame, &info, clear, GST_MAP_READWRITE))
    g_return_val_if_reached (TRUE);

  blend (&frame, rectangles, bounds.left, bounds.top);
  gboolean is_drawn = ph_canvas_show (
      composer->canvas, &frame, parts, window->left + bounds.left, window->top + bounds.top, error);
  gst_video_frame_unmap (&frame);
  return is_drawn;
}

static gboolean
draw_if_changed (
    PhComposer *composer, const GPtrArray *rectangles, const PhOverlay *overlay, GError **error)
{
  g_autoptr (GArray) shown = g_steal_pointer (&composer->shown);
  const PhOverlay *before = &composer->overlay;

  composer->shown = g_array_new (FALSE, FALSE, sizeof (Mark));
  g_array_set_clear_func (composer->shown, clear_mark);
  for (guint i = 0; i < rectangles->len; i++) {
    Mark one = mark (rectangles->pdata[i]);

    gst_buffer_ref (one.pixels);
    g_array_append_val (composer->shown, one);
  }
  if (shown && shown->len == rectangles->len &&
      are_equal ((Mark *) shown->data, (Mark *) composer->shown->data, shown->len) &&
      memcmp (&before->window, &overlay->window, sizeof overlay->window) == 0 &&
      before->modes == overlay->modes && before->chroma_key == overlay->chroma_key)
    return TRUE;

  composer->overlay = *overlay;
  return draw (composer, rectangles, error);
}

static gpointer
squeeze_into_field (gconstpointer rectangle, gpointer unused)
{
  GstVideoOverlayRectangle *copy = gst_video_overlay_rectangle_copy ((gpointer) rectangle);
  struct v4l2_rect place = mark (copy).place;

  gst_video_overlay_rectangle_set_render_rectangle (
      copy, place.left, place.top / 2, place.width, MAX (place.height / 2, 1));
  return copy;
}

static void
blend_into_field (GstVideoFrame *field, GPtrArray *rectangles)
{
  g_autoptr (GPtrArray) squeezed = g_ptr_array_copy (rectangles, squeeze_into_field, NULL);

  g_ptr_array_set_free_func (squeezed, (GDestroyNotify) gst_mini_object_unref);
  blend (field, squeezed, 0, 0);
}

/* The copy has no GstVideoMeta, which can state more lines than there are: a field's does. */
static GstBuffer *
blend_into_copy (const PhFormatInfo *format_info, GstBuffer *buffer, GPtrArray *rectangles)
{
  g_autoptr (GstBuffer) copy = gst_buffer_new_allocate (NULL, format_info->info.size, NULL);
  GstVideoFrame frame;

  /* The writer reports a buffer that holds no picture. */
  if (!ph_image_copy (copy, buffer, format_info, FALSE) ||
      !gst_video_frame_map (&frame, &format_info->info, copy, GST_MAP_READWRITE))
    return gst_buffer_ref (buffer);

  if (ph_packaging_is_alternate (format_info->packaging))
    blend_into_field (&frame, rectangles);
  else
    blend (&frame, rectangles, 0, 0);
  gst_video_frame_unmap (&frame);
  gst_buffer_copy_into (copy, buffer, GST_BUFFER_COPY_METADATA, 0, (gsize) -1);
  return g_steal_pointer (&copy);
}

GstBuffer *
ph_composer_show (
    PhComposer *composer, const PhFormatInfo *format_info, GstBuffer *buffer, GError **error)
{
  PhV4l2Object *v4l2object = composer->settings->v4l2object;
  g_autoptr (GPtrArray) rectangles = NULL;
  PhOverlay overlay;

  if (!(v4l2object->device->capabilities & PH_JOB_OSD) ||
      !ph_format_info_is_kind (format_info, PH_PIXELS_RAW))
    return gst_buffer_ref (buffer);

  PH_V4L2_OBJECT_LOCKED (v4l2object);
  if (gst_buffer_get_video_overlay_composition_meta (buffer))
    rectangles = list_rectangles (buffer);

  gboolean has_graphics = rectangles && rectangles->len > 0;
  if (has_graphics && ph_composer_prepare (composer, format_info) &&
      is_showing (composer, format_info, &overlay))
    return draw_if_changed (composer, rectangles, &overlay, error) ? gst_buffer_ref (buffer) : NULL;

  if (composer->shown) {
    g_clear_pointer (&composer->shown, g_array_unref);
    if (!ph_canvas_show (composer->canvas, NULL, NULL, 0, 0, error))
      return NULL;
  }
  return has_graphics ? blend_into_copy (format_info, buffer, rectangles) : gst_buffer_ref (buffer);
}
