/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "datasink.h"

#include "element/properties.h"
#include "element/report.h"
#include "negotiation.h"
#include "sink/forward.h"

#include <glib/gi18n-lib.h>

#define PROP_TYPE PH_FIRST_SINK_PROPERTY
#define PACKET_BYTES sizeof (struct v4l2_sliced_vbi_data)

struct _GstPinholeDataSink {
  GstBaseSink parent;
  PhWriter writer;
  PhDataFormat data; /* the streaming thread's */
};

G_DEFINE_FINAL_TYPE (GstPinholeDataSink, gst_pinhole_data_sink, GST_TYPE_BASE_SINK)

GST_ELEMENT_REGISTER_DEFINE (
    pinholedatasink, "pinholedatasink", GST_RANK_NONE, GST_TYPE_PINHOLE_DATA_SINK)

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  if (id == PROP_TYPE)
    ph_data_set_type (ph_v4l2_object_of (object), value);
  else
    ph_forward_set_property (object, id, value, spec);
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  if (id == PROP_TYPE)
    ph_data_get_type (ph_v4l2_object_of (object), value);
  else
    ph_forward_get_property (object, id, value, spec);
}

static GstCaps *
get_caps (GstBaseSink *sink, GstCaps *filter)
{
  return ph_data_query_caps (ph_v4l2_object_of (sink), GST_BASE_SINK_PAD (sink), filter);
}

/* Caps that the device cannot do are let in, so that the refusal can be explained. */
static gboolean
query (GstBaseSink *sink, GstQuery *question)
{
  GstCaps *caps = NULL;

  if (GST_QUERY_TYPE (question) != GST_QUERY_ACCEPT_CAPS)
    return ph_forward_query (sink, question);

  gst_query_parse_accept_caps (question, &caps);
  g_autoptr (GstCaps) common = ph_pad_filter_template (GST_BASE_SINK_PAD (sink), caps);
  gst_query_set_accept_caps_result (question, !gst_caps_is_empty (common));
  return TRUE;
}

static gboolean
configure (GstBaseSink *sink, GstCaps *caps, PhFormatInfo *format_info, GError **error)
{
  GstPinholeDataSink *self = GST_PINHOLE_DATA_SINK (sink);
  g_autoptr (GstCaps) agreed =
      ph_data_configure (&self->writer.v4l2object, caps, &self->data, format_info, error);

  return agreed != NULL;
}

/* A device takes each frame of sliced VBI as a full buffer, whose spare packets are empty. */
static GstBuffer *
new_empty_packets (const GstPinholeDataSink *self, GstBuffer *original)
{
  gsize size = self->data.format.memories[0].size;
  GstBuffer *packets = gst_buffer_new_wrapped (g_malloc0 (size), size);

  gst_buffer_copy_into (packets, original, GST_BUFFER_COPY_METADATA, 0, (gsize) -1);
  return packets;
}

static GstBuffer *
pack_captions (GstPinholeDataSink *self, GstBuffer *buffer, GError **error)
{
  struct v4l2_sliced_vbi_data fields[2];
  guint8 captions[PH_MAX_CAPTION_BYTES];
  gsize size = gst_buffer_get_size (buffer);

  if (gst_buffer_extract (buffer, 0, captions, sizeof captions) != size ||
      !ph_captions_to_packets (captions, size, self->data.captions, fields)) {
    ph_fail (error, PH_ERROR_SETTINGS,
        _ ("%s takes one pair of caption bytes for each field, and this buffer of %zu bytes is not "
           "that. Send one buffer for each frame, at 30000/1001."),
        self->writer.v4l2object.device->path, size);
    return NULL;
  }

  GstBuffer *packets = new_empty_packets (self, buffer);
  gsize filled = 0;

  /* A driver must refuse a whole buffer for one packet on a line that it did not agree to. */
  for (guint i = 0; i < G_N_ELEMENTS (fields); i++) {
    if (ph_captions_have_line (&self->data.format, i))
      filled += gst_buffer_fill (packets, filled, &fields[i], PACKET_BYTES);
  }
  return packets;
}

static gboolean
check_size (GstPinholeDataSink *self, gsize size, GError **error)
{
  const char *path = self->writer.v4l2object.device->path;
  PhDataType type = ph_data_format_get_type (&self->data);
  gsize room = self->data.format.memories[0].size;

  if (size > room || (size < room && type == PH_DATA_VBI))
    return ph_fail (error, PH_ERROR_SETTINGS,
        _ ("The buffers of %s have %zu bytes, and this one has %zu. Cut the data to that size, "
           "with the “blocksize” of filesrc for example."),
        path, room, size);
  return type != PH_DATA_SLICED_VBI || size % PACKET_BYTES == 0 ||
      ph_fail (error, PH_ERROR_SETTINGS,
          _ ("%s takes sliced VBI in packets of %zu bytes, and this buffer has %zu. Send whole "
             "packets."),
          path, PACKET_BYTES, size);
}

static GstBuffer *
make_payload (GstPinholeDataSink *self, GstBuffer *buffer, GError **error)
{
  gsize size = gst_buffer_get_size (buffer);
  GstMapInfo map;

  if (self->data.captions != PH_CAPTIONS_NONE)
    return pack_captions (self, buffer, error);
  if (!check_size (self, size, error))
    return NULL;
  if (ph_data_format_get_type (&self->data) != PH_DATA_SLICED_VBI ||
      size == self->data.format.memories[0].size)
    return gst_buffer_ref (buffer);

  GstBuffer *packets = new_empty_packets (self, buffer);
  if (gst_buffer_map (packets, &map, GST_MAP_WRITE)) {
    gst_buffer_extract (buffer, 0, map.data, size);
    gst_buffer_unmap (packets, &map);
  }
  return packets;
}

static GstFlowReturn
render (GstBaseSink *sink, GstBuffer *buffer)
{
  GstPinholeDataSink *self = GST_PINHOLE_DATA_SINK (sink);
  g_autoptr (GError) error = NULL;

  /* The writer knows what to do with a buffer that has no format, or no bytes. */
  if (!self->writer.output || gst_buffer_get_size (buffer) == 0)
    return ph_writer_render (&self->writer, buffer);

  g_autoptr (GstBuffer) payload = make_payload (self, buffer, &error);
  if (payload)
    return ph_writer_render (&self->writer, payload);
  ph_report_error (GST_ELEMENT (sink), error);
  return GST_FLOW_ERROR;
}

static void
gst_pinhole_data_sink_init (GstPinholeDataSink *self)
{
  ph_writer_init (&self->writer, GST_BASE_SINK (self), PH_JOB_DATA_OUTPUT, configure);
}

static void
gst_pinhole_data_sink_class_init (GstPinholeDataSinkClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);
  GstBaseSinkClass *sink_class = GST_BASE_SINK_CLASS (klass);
  g_autoptr (GstCaps) caps = ph_data_caps_template ();

  ph_forward_install (sink_class);
  object_class->set_property = set_property;
  object_class->get_property = get_property;
  g_object_class_install_property (object_class, PROP_TYPE, ph_data_new_type_property ());

  gst_element_class_set_static_metadata (element_class, "Pinhole data sink", "Sink/Metadata",
      "Sends metadata, VBI, closed captions or radio samples to a V4L2 device",
      "The Pinhole project");
  gst_element_class_add_pad_template (
      element_class, gst_pad_template_new ("sink", GST_PAD_SINK, GST_PAD_ALWAYS, caps));

  sink_class->get_caps = get_caps;
  sink_class->query = query;
  sink_class->render = render;
}
