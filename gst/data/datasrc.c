/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "datasrc.h"

#include "element/properties.h"
#include "negotiation.h"

#define PROP_TYPE PH_FIRST_OWN_PROPERTY

struct _GstPinholeDataSrc {
  GstPinholeBaseSrc parent;
  PhDataFormat data; /* the streaming thread's */
};

G_DEFINE_FINAL_TYPE (GstPinholeDataSrc, gst_pinhole_data_src, GST_TYPE_PINHOLE_BASE_SRC)

GST_ELEMENT_REGISTER_DEFINE (
    pinholedatasrc, "pinholedatasrc", GST_RANK_NONE, GST_TYPE_PINHOLE_DATA_SRC)

/* The base class handles its own properties, so these two see only the type. */
static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  ph_data_set_type (ph_v4l2_object_of (object), value);
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  ph_data_get_type (ph_v4l2_object_of (object), value);
}

static GstCaps *
get_caps (GstBaseSrc *source, GstCaps *filter)
{
  return ph_data_query_caps (ph_v4l2_object_of (source), GST_BASE_SRC_PAD (source), filter);
}

static GstCaps *
configure (GstBaseSrc *base, GstCaps *peer, gboolean has_streamed, PhFormatInfo *format_info,
    GError **error)
{
  return ph_data_configure (
      ph_v4l2_object_of (base), peer, &GST_PINHOLE_DATA_SRC (base)->data, format_info, error);
}

static GstBuffer *
convert (GstBaseSrc *base, GstBuffer *buffer)
{
  const PhDataFormat *data = &GST_PINHOLE_DATA_SRC (base)->data;
  guint8 captions[PH_MAX_CAPTION_BYTES];
  GstMapInfo map;

  if (data->captions == PH_CAPTIONS_NONE)
    return buffer;

  g_autoptr (GstBuffer) vbi = buffer;
  if (!gst_buffer_map (vbi, &map, GST_MAP_READ))
    return NULL;
  gsize size = ph_captions_from_vbi (&data->format, map.data, map.size, data->captions, captions);
  gst_buffer_unmap (vbi, &map);

  GstBuffer *converted = gst_buffer_new_memdup (captions, size);
  gst_buffer_copy_into (converted, vbi, GST_BUFFER_COPY_METADATA, 0, (gsize) -1);
  return converted;
}

static void
gst_pinhole_data_src_init (GstPinholeDataSrc *self)
{
  self->parent.v4l2object.job = PH_JOB_DATA_CAPTURE;
}

static void
gst_pinhole_data_src_class_init (GstPinholeDataSrcClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);
  g_autoptr (GstCaps) caps = ph_data_caps_template ();

  object_class->set_property = set_property;
  object_class->get_property = get_property;
  g_object_class_install_property (object_class, PROP_TYPE, ph_data_new_type_property ());

  gst_element_class_set_static_metadata (element_class, "Pinhole data source", "Source/Metadata",
      "Captures metadata, VBI, closed captions or radio samples from a V4L2 device",
      "The Pinhole project");
  gst_element_class_add_pad_template (
      element_class, gst_pad_template_new ("src", GST_PAD_SRC, GST_PAD_ALWAYS, caps));

  GST_BASE_SRC_CLASS (klass)->get_caps = get_caps;
  klass->parent_class.ops.configure = configure;
  klass->parent_class.ops.convert = convert;
}
