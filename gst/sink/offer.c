/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "offer.h"

#include "element/properties.h"

#include <gst/base/gstbasesink.h>

#define MANY_FORMATS 16

/* What browsers and ffmpeg all read. */
static GstStaticCaps common_formats = GST_STATIC_CAPS ("video/x-raw,format={I420,YUY2,NV12}");

static gboolean
is_virtual_camera (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  return v4l2object->device &&
      (v4l2object->device->is_pinhole || v4l2object->device->is_v4l2loopback);
}

static gboolean
get_pixel_aspect (PhV4l2Object *v4l2object, PhFraction *aspect)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  return v4l2object->force_aspect && v4l2object->pixel_aspect &&
      ph_parse_pixel_aspect (v4l2object->pixel_aspect, aspect);
}

/* A converter offers the stream that it has, in a great many formats. Any other filter may be only
 * an upper bound, of which upstream has a single format. */
static gboolean
is_from_converter (const GstCaps *filter)
{
  const GstStructure *first =
      filter && gst_caps_get_size (filter) > 0 ? gst_caps_get_structure (filter, 0) : NULL;

  return first && gst_structure_has_field_typed (first, "framerate", GST_TYPE_FRACTION) &&
      gst_structure_has_field_typed (first, "format", GST_TYPE_LIST) &&
      gst_value_list_get_size (gst_structure_get_value (first, "format")) >= MANY_FORMATS;
}

/* playbin leaves out the decoder if its sink takes the coded stream. It asks before the sink is in
 * any bin, or, after an earlier file, while it is in the one that playsink made for it. */
static gboolean
may_be_asked_by_player (GstElement *element)
{
  g_autoptr (GstObject) bin = gst_object_get_parent (GST_OBJECT (element));

  if (!bin)
    return !gst_pad_is_linked (GST_BASE_SINK_PAD (element));

  g_autoptr (GstObject) owner = gst_object_get_parent (bin);
  g_autofree char *name = gst_object_get_name (bin);

  return owner ? g_str_equal (G_OBJECT_TYPE_NAME (owner), "GstPlaySink")
               : g_strcmp0 (name, "vbin") == 0;
}

static gboolean
is_raw (GstCapsFeatures *features, GstStructure *structure, gpointer unused)
{
  return gst_structure_has_name (structure, "video/x-raw");
}

GstCaps *
ph_sink_refine_caps (PhV4l2Object *v4l2object, GstCaps *caps, const GstCaps *filter)
{
  g_autoptr (GstCaps) formats = gst_static_caps_get (&common_formats);
  PhFraction aspect;

  if (get_pixel_aspect (v4l2object, &aspect) && !gst_caps_is_empty (caps)) {
    caps = gst_caps_make_writable (caps);
    gst_caps_set_simple (
        caps, "pixel-aspect-ratio", GST_TYPE_FRACTION, aspect.numerator, aspect.denominator, NULL);
  }
  if (!is_virtual_camera (v4l2object))
    return caps;
  if (may_be_asked_by_player (v4l2object->element)) {
    caps = gst_caps_make_writable (caps);
    gst_caps_filter_and_map_in_place (caps, is_raw, NULL);
  }

  GstCaps *common = gst_caps_intersect_full (formats, caps, GST_CAPS_INTERSECT_FIRST);
  if (gst_caps_is_empty (common) || !is_from_converter (filter))
    return gst_caps_merge (common, caps);
  gst_caps_unref (caps);
  return common;
}
