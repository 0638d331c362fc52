/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "forward.h"

enum {
  PROP_STATS = PH_FIRST_OWN_PROPERTY,
  PROP_TIMEOUT,
};

PhWriter *
ph_writer_of (gpointer sink)
{
  return G_STRUCT_MEMBER_P (ph_v4l2_object_of (sink), -G_STRUCT_OFFSET (PhWriter, v4l2object));
}

static gpointer
parent_class_of (gpointer sink)
{
  return g_type_class_peek_parent (G_OBJECT_GET_CLASS (sink));
}

void
ph_forward_set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  if (id == PROP_TIMEOUT)
    g_atomic_int_set (&ph_writer_of (object)->timeout, g_value_get_uint (value));
  else
    ph_properties_set (ph_v4l2_object_of (object), id, value, spec);
}

void
ph_forward_get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  if (id == PROP_STATS)
    g_value_take_boxed (
        value, ph_stats_describe_sink (&ph_writer_of (object)->stats, GST_BASE_SINK (object)));
  else if (id == PROP_TIMEOUT)
    g_value_set_uint (value, g_atomic_int_get (&ph_writer_of (object)->timeout));
  else
    ph_properties_get (ph_v4l2_object_of (object), id, value, spec);
}

GstStateChangeReturn
ph_forward_change_state (GstElement *element, GstStateChange transition)
{
  GstElementClass *parent = parent_class_of (element);

  /* A failed preroll skips this step, in which alone GstBaseSink lets go of its caps. */
  if (transition == GST_STATE_CHANGE_READY_TO_NULL && ph_v4l2_object_of (element)->active)
    parent->change_state (element, GST_STATE_CHANGE_PAUSED_TO_READY);
  if (!ph_writer_before_state_change (ph_writer_of (element), transition))
    return GST_STATE_CHANGE_FAILURE;

  GstStateChangeReturn result = parent->change_state (element, transition);

  ph_writer_after_state_change (ph_writer_of (element), transition);
  return result;
}

/* GstVideoSink's own would refuse what is not raw. */
static gboolean
set_caps (GstBaseSink *sink, GstCaps *caps)
{
  return ph_writer_set_caps (ph_writer_of (sink), caps);
}

static gboolean
propose_allocation (GstBaseSink *sink, GstQuery *allocation)
{
  return ph_writer_propose_allocation (ph_writer_of (sink), allocation);
}

gboolean
ph_forward_query (GstBaseSink *sink, GstQuery *query)
{
  /* These reach even an inactive pad, while a stop closes the output. They hold the stream lock,
   * for which deactivation waits, so a pad that is active now keeps its output to their end. */
  if (GST_QUERY_IS_SERIALIZED (query) && !gst_pad_is_active (GST_BASE_SINK_PAD (sink)))
    return FALSE;

  if (GST_QUERY_TYPE (query) == GST_QUERY_DRAIN) {
    GST_BASE_SINK_PREROLL_LOCK (sink);
    ph_writer_return_imports (ph_writer_of (sink));
    GST_BASE_SINK_PREROLL_UNLOCK (sink);
  }
  return GST_BASE_SINK_CLASS (parent_class_of (sink))->query (sink, query);
}

static GstFlowReturn
wait_event (GstBaseSink *sink, GstEvent *event)
{
  GstFlowReturn flow = GST_BASE_SINK_CLASS (parent_class_of (sink))->wait_event (sink, event);

  return flow == GST_FLOW_OK && GST_EVENT_TYPE (event) == GST_EVENT_EOS
      ? ph_writer_finish (ph_writer_of (sink))
      : flow;
}

static gboolean
unlock (GstBaseSink *sink)
{
  ph_writer_set_unlocked (ph_writer_of (sink), TRUE);
  return TRUE;
}

static gboolean
unlock_stop (GstBaseSink *sink)
{
  ph_writer_set_unlocked (ph_writer_of (sink), FALSE);
  return TRUE;
}

static void
finalize (GObject *object)
{
  ph_writer_clear (ph_writer_of (object));
  G_OBJECT_CLASS (parent_class_of (object))->finalize (object);
}

void
ph_forward_install (GstBaseSinkClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);

  object_class->set_property = ph_forward_set_property;
  object_class->get_property = ph_forward_get_property;
  object_class->finalize = finalize;
  ph_properties_install_stream (object_class, GST_PAD_SINK);
  g_object_class_override_property (object_class, PROP_STATS, "stats");
  g_object_class_install_property (object_class, PROP_TIMEOUT,
      g_param_spec_uint ("timeout", "Timeout",
          "Milliseconds of waiting for the device until pinhole-stalled is posted; 0 for never", 0,
          G_MAXUINT, PH_DEFAULT_TIMEOUT, PH_SET_IN_PLAYING));

  GST_ELEMENT_CLASS (klass)->change_state = ph_forward_change_state;
  klass->set_caps = set_caps;
  klass->propose_allocation = propose_allocation;
  klass->query = ph_forward_query;
  klass->wait_event = wait_event;
  klass->unlock = unlock;
  klass->unlock_stop = unlock_stop;
}
