/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sink.h"

#include "element/interfaces.h"
#include "element/properties.h"
#include "forward.h"
#include "negotiation.h"

enum {
  PROP_READERS = PH_FIRST_OWN_PROPERTY + 1,
};

struct _GstPinholeSink {
  GstVideoSink parent;
  PhWriter writer;
  int has_warned_of_mismatch; /* atomic */

  /* The streaming thread's. A buffer comes to be shown once for preroll and again to play, but a
   * reader should get it once. */
  gboolean is_prerolling;
  GstBuffer *prerolled;
};

G_DEFINE_FINAL_TYPE_WITH_CODE (
    GstPinholeSink, gst_pinhole_sink, GST_TYPE_VIDEO_SINK,
    G_IMPLEMENT_INTERFACE (GST_TYPE_COLOR_BALANCE, ph_color_balance_init);
    G_IMPLEMENT_INTERFACE (GST_TYPE_VIDEO_ORIENTATION, ph_video_orientation_init))

GST_ELEMENT_REGISTER_DEFINE (pinholesink, "pinholesink", GST_RANK_NONE, GST_TYPE_PINHOLE_SINK)

static GstBaseSinkClass *
base_class (void)
{
  return GST_BASE_SINK_CLASS (gst_pinhole_sink_parent_class);
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  if (id == PROP_READERS)
    g_value_set_uint (value, (guint) g_atomic_int_get (&ph_endpoint_of (object)->readers));
  else
    ph_forward_get_property (object, id, value, spec);
}

static GstStateChangeReturn
change_state (GstElement *element, GstStateChange transition)
{
  GstPinholeSink *self = GST_PINHOLE_SINK (element);
  GstStateChangeReturn result = ph_forward_change_state (element, transition);

  if (transition == GST_STATE_CHANGE_PAUSED_TO_READY) {
    gst_clear_buffer (&self->prerolled);
    g_atomic_int_set (&self->has_warned_of_mismatch, FALSE);
  }
  return result;
}

static GstCaps *
get_caps (GstBaseSink *sink, GstCaps *filter)
{
  GstPinholeSink *self = GST_PINHOLE_SINK (sink);
  GstCaps *caps = ph_endpoint_query_caps (&self->writer.endpoint, GST_BASE_SINK_PAD (sink), filter);

  if (filter && !gst_caps_is_empty (filter) && gst_caps_is_empty (caps) &&
      g_atomic_int_compare_and_exchange (&self->has_warned_of_mismatch, FALSE, TRUE))
    ph_sink_warn_of_mismatch (&self->writer.endpoint, filter);
  return caps;
}

static gboolean
configure (GstBaseSink *sink, GstCaps *caps, PhShape *shape, GError **error)
{
  if (!ph_sink_configure (&ph_writer_of (sink)->endpoint, caps, shape, error))
    return FALSE;

  GST_VIDEO_SINK_WIDTH (sink) = (int) shape->format.width;
  GST_VIDEO_SINK_HEIGHT (sink) = (int) shape->format.height;
  return TRUE;
}

static void
get_times (GstBaseSink *sink, GstBuffer *buffer, GstClockTime *start, GstClockTime *end)
{
  const PhShape *shape = &ph_writer_of (sink)->shape;
  GstClockTime duration = GST_BUFFER_DURATION_IS_VALID (buffer) ? GST_BUFFER_DURATION (buffer)
                                                                : ph_shape_get_period (shape);

  /* Coded frames go out in the order of decoding, in which PTS jumps about. */
  *start = ph_shape_is_kind (shape, PH_PIXELS_CODED) ? GST_BUFFER_DTS_OR_PTS (buffer)
                                                     : GST_BUFFER_PTS (buffer);
  if (GST_CLOCK_TIME_IS_VALID (*start) && GST_CLOCK_TIME_IS_VALID (duration))
    *end = *start + duration;
}

static GstFlowReturn
preroll (GstBaseSink *sink, GstBuffer *buffer)
{
  GstPinholeSink *self = GST_PINHOLE_SINK (sink);

  self->is_prerolling = TRUE;
  GstFlowReturn flow = base_class ()->preroll (sink, buffer);
  self->is_prerolling = FALSE;
  return flow;
}

static GstFlowReturn
show_frame (GstVideoSink *sink, GstBuffer *buffer)
{
  GstPinholeSink *self = GST_PINHOLE_SINK (sink);
  GstBaseSink *base = GST_BASE_SINK (sink);
  gboolean is_shown = buffer == self->prerolled;

  gst_buffer_replace (&self->prerolled, self->is_prerolling ? buffer : NULL);
  if (is_shown)
    return GST_FLOW_OK;

  if (GST_OBJECT_CAST (sink)->control_bindings && GST_BUFFER_PTS_IS_VALID (buffer) &&
      base->segment.format == GST_FORMAT_TIME) {
    GstClockTime time =
        gst_segment_to_stream_time (&base->segment, GST_FORMAT_TIME, GST_BUFFER_PTS (buffer));

    if (GST_CLOCK_TIME_IS_VALID (time))
      gst_object_sync_values (GST_OBJECT (sink), time);
  }
  return ph_writer_render (&self->writer, buffer);
}

static gboolean
query (GstBaseSink *sink, GstQuery *question)
{
  if (GST_QUERY_TYPE (question) == GST_QUERY_DRAIN)
    gst_clear_buffer (&GST_PINHOLE_SINK (sink)->prerolled);
  return ph_forward_query (sink, question);
}

static gboolean
event (GstBaseSink *sink, GstEvent *received)
{
  if (GST_EVENT_TYPE (received) == GST_EVENT_FLUSH_STOP)
    gst_clear_buffer (&GST_PINHOLE_SINK (sink)->prerolled);
  return base_class ()->event (sink, received);
}

static void
gst_pinhole_sink_init (GstPinholeSink *self)
{
  ph_writer_init (&self->writer, GST_BASE_SINK (self), PH_JOB_VIDEO_OUTPUT, configure);
}

static void
gst_pinhole_sink_class_init (GstPinholeSinkClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);
  GstBaseSinkClass *sink_class = GST_BASE_SINK_CLASS (klass);
  g_autoptr (GstCaps) caps = ph_caps_template ();

  ph_forward_install (sink_class);
  object_class->get_property = get_property;
  ph_properties_install_video (object_class);
  g_object_class_install_property (object_class, PROP_READERS,
      g_param_spec_uint ("readers", "Readers", "How many are reading the Pinhole camera now", 0,
          G_MAXUINT, 0, PH_READ_ONLY));

  element_class->change_state = change_state;
  gst_element_class_set_static_metadata (element_class, "Pinhole video sink", "Sink/Video",
      "Sends video to a V4L2 output or a virtual camera", "The Pinhole project");
  gst_element_class_add_pad_template (
      element_class, gst_pad_template_new ("sink", GST_PAD_SINK, GST_PAD_ALWAYS, caps));

  sink_class->get_caps = get_caps;
  sink_class->get_times = get_times;
  sink_class->preroll = preroll;
  sink_class->query = query;
  sink_class->event = event;
  GST_VIDEO_SINK_CLASS (klass)->show_frame = show_frame;
}
