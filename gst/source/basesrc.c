/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "basesrc.h"

#include "element/lifecycle.h"
#include "element/properties.h"
#include "element/report.h"
#include "element/selection.h"

enum {
  PROP_NEWEST_ONLY = PH_FIRST_OWN_PROPERTY,
  PROP_SKIP_FRAMES,
  PROP_TIMESTAMPS,
  PROP_TIMEOUT,
  PROP_RECONNECT,
  PROP_CORRUPT_FRAMES,
  PROP_STATS,
};

G_DEFINE_ABSTRACT_TYPE (GstPinholeBaseSrc, gst_pinhole_base_src, GST_TYPE_PUSH_SRC)

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstPinholeBaseSrc *self = GST_PINHOLE_BASE_SRC (object);
  PhCaptureSettings *settings = &self->context.properties;

  if (id < PH_FIRST_OWN_PROPERTY) {
    ph_properties_set (&self->v4l2object, id, value, spec);
    return;
  }

  GST_OBJECT_LOCK (self);
  if (id == PROP_NEWEST_ONLY)
    settings->newest_only = g_value_get_boolean (value);
  else if (id == PROP_SKIP_FRAMES)
    settings->skip_frames = g_value_get_uint (value);
  else if (id == PROP_TIMESTAMPS)
    settings->timestamps = g_value_get_enum (value);
  else if (id == PROP_TIMEOUT)
    settings->timeout = g_value_get_uint (value);
  else if (id == PROP_RECONNECT)
    settings->reconnect = g_value_get_boolean (value);
  else if (id == PROP_CORRUPT_FRAMES)
    settings->corrupt_frames = g_value_get_enum (value);
  GST_OBJECT_UNLOCK (self);

  if (id == PROP_RECONNECT)
    ph_v4l2_object_allow_absence (&self->v4l2object, g_value_get_boolean (value));
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GstPinholeBaseSrc *self = GST_PINHOLE_BASE_SRC (object);

  GST_OBJECT_LOCK (self);
  PhCaptureSettings settings = self->context.properties;
  PhStats stats = self->context.stats;
  GST_OBJECT_UNLOCK (self);

  switch (id) {
    case PROP_NEWEST_ONLY:
      g_value_set_boolean (value, settings.newest_only);
      break;
    case PROP_SKIP_FRAMES:
      g_value_set_uint (value, settings.skip_frames);
      break;
    case PROP_TIMESTAMPS:
      g_value_set_enum (value, settings.timestamps);
      break;
    case PROP_TIMEOUT:
      g_value_set_uint (value, settings.timeout);
      break;
    case PROP_RECONNECT:
      g_value_set_boolean (value, settings.reconnect);
      break;
    case PROP_CORRUPT_FRAMES:
      g_value_set_enum (value, settings.corrupt_frames);
      break;
    case PROP_STATS:
      g_value_take_boxed (value, gst_structure_new_empty ("application/x-pinhole-stats"));
      ph_stats_write (&stats, g_value_get_boxed (value));
      break;
    default:
      ph_properties_get (&self->v4l2object, id, value, spec);
  }
}

static void
wake (GstElement *element)
{
  ph_loop_wake (GST_PINHOLE_BASE_SRC (element)->loop);
}

static gboolean
open_device (GstPinholeBaseSrc *self)
{
  g_autoptr (GError) error = NULL;

  if (!ph_loop_open (self->loop, &error)) {
    ph_report_error (GST_ELEMENT (self), error);
    return FALSE;
  }
  ph_v4l2_object_note_peer (&self->v4l2object, GST_BASE_SRC_PAD (self));
  if (ph_v4l2_object_open (&self->v4l2object))
    return TRUE;
  ph_loop_close (self->loop);
  return FALSE;
}

static void
close_device (GstPinholeBaseSrc *self)
{
  ph_requests_reset (self->context.requests);
  ph_v4l2_object_close (&self->v4l2object);
  ph_loop_close (self->loop);
}

static GstStateChangeReturn
change_state (GstElement *element, GstStateChange transition)
{
  GstPinholeBaseSrc *self = GST_PINHOLE_BASE_SRC (element);

  /* Not in start(), whose failure GstBaseSrc follows with an error of its own. */
  if ((transition == GST_STATE_CHANGE_NULL_TO_READY && !open_device (self)) ||
      (transition == GST_STATE_CHANGE_READY_TO_PAUSED &&
          !ph_v4l2_object_activate (&self->v4l2object)))
    return GST_STATE_CHANGE_FAILURE;

  ph_loop_set_state (self->loop, transition);

  GstStateChangeReturn result =
      GST_ELEMENT_CLASS (gst_pinhole_base_src_parent_class)->change_state (element, transition);

  if (transition == GST_STATE_CHANGE_READY_TO_NULL)
    close_device (self);
  return result;
}

static gboolean
start (GstBaseSrc *source)
{
  GstPinholeBaseSrc *self = GST_PINHOLE_BASE_SRC (source);

  /* While an instance is being initialised, its class is not yet the subclass's. */
  self->context.ops = &((GstPinholeBaseSrcClass *) G_OBJECT_GET_CLASS (self))->ops;
  ph_loop_start (self->loop);
  return TRUE;
}

static gboolean
stop (GstBaseSrc *source)
{
  GstPinholeBaseSrc *self = GST_PINHOLE_BASE_SRC (source);

  ph_loop_stop (self->loop);
  ph_v4l2_object_deactivate (&self->v4l2object);
  return TRUE;
}

static gboolean
unlock (GstBaseSrc *source)
{
  ph_loop_set_flushing (GST_PINHOLE_BASE_SRC (source)->loop, TRUE);
  return TRUE;
}

static gboolean
unlock_stop (GstBaseSrc *source)
{
  ph_loop_set_flushing (GST_PINHOLE_BASE_SRC (source)->loop, FALSE);
  return TRUE;
}

static gboolean
negotiate (GstBaseSrc *source)
{
  return ph_loop_negotiate (GST_PINHOLE_BASE_SRC (source)->loop);
}

static gboolean
decide_allocation (GstBaseSrc *source, GstQuery *query)
{
  return ph_loop_allocate (GST_PINHOLE_BASE_SRC (source)->loop, query);
}

static GstFlowReturn
create (GstPushSrc *source, GstBuffer **buffer)
{
  GstPinholeBaseSrc *self = (GstPinholeBaseSrc *) source;
  GstFlowReturn flow = ph_loop_next (self->loop, buffer);

  if (flow == GST_FLOW_OK && GST_OBJECT_CAST (self)->control_bindings)
    gst_object_sync_values (GST_OBJECT (self), GST_BUFFER_PTS (*buffer));
  return flow;
}

static gboolean
query (GstBaseSrc *source, GstQuery *question)
{
  GstPinholeBaseSrc *self = GST_PINHOLE_BASE_SRC (source);

  if (GST_QUERY_TYPE (question) != GST_QUERY_LATENCY)
    return GST_BASE_SRC_CLASS (gst_pinhole_base_src_parent_class)->query (source, question);

  GST_OBJECT_LOCK (self);
  GstClockTime period = self->context.period;
  GstClockTime least = self->context.latency.latency;
  GST_OBJECT_UNLOCK (self);

  if (!GST_CLOCK_TIME_IS_VALID (period)) {
    gst_query_set_latency (question, TRUE, least, GST_CLOCK_TIME_NONE);
    return TRUE;
  }
  /* A frame may be stamped at its end, and then its age leaves downstream no time to work. The
   * pool grows while downstream holds frames. */
  least = MAX (least, period);
  gst_query_set_latency (question, TRUE, least, least + (PH_MAX_BUFFERS - 1) * period);
  return TRUE;
}

static gboolean
event (GstBaseSrc *source, GstEvent *received)
{
  if (gst_video_event_is_force_key_unit (received))
    return ph_control_handler_set_number (
        &GST_PINHOLE_BASE_SRC (source)->v4l2object, V4L2_CID_MPEG_VIDEO_FORCE_KEY_FRAME, 1);
  return GST_BASE_SRC_CLASS (gst_pinhole_base_src_parent_class)->event (source, received);
}

static void
finalize (GObject *object)
{
  GstPinholeBaseSrc *self = GST_PINHOLE_BASE_SRC (object);

  close_device (self);
  ph_loop_free (self->loop);
  ph_requests_free (self->context.requests);
  ph_v4l2_object_clear (&self->v4l2object);
  G_OBJECT_CLASS (gst_pinhole_base_src_parent_class)->finalize (object);
}

static void
gst_pinhole_base_src_init (GstPinholeBaseSrc *self)
{
  ph_v4l2_object_init (&self->v4l2object, GST_ELEMENT (self), PH_JOB_VIDEO_CAPTURE);
  self->v4l2object.wake = wake;
  self->context = (PhSourceContext){
    .element = GST_BASE_SRC (self),
    .v4l2object = &self->v4l2object,
    .requests = ph_requests_new (),
    .properties.timeout = PH_DEFAULT_TIMEOUT,
    .period = GST_CLOCK_TIME_NONE,
  };
  self->loop = ph_loop_new (&self->context);

  gst_base_src_set_live (GST_BASE_SRC (self), TRUE);
  gst_base_src_set_format (GST_BASE_SRC (self), GST_FORMAT_TIME);
}

static void
install_properties (GObjectClass *klass)
{
  ph_properties_install_stream (klass, GST_PAD_SRC);
  g_object_class_install_property (klass, PROP_NEWEST_ONLY,
      g_param_spec_boolean ("newest-only", "Newest only",
          "Skip the frames that came while downstream was busy", FALSE, PH_SET_IN_READY));
  g_object_class_install_property (klass, PROP_SKIP_FRAMES,
      g_param_spec_uint ("skip-frames", "Skip frames",
          "How many frames to drop each time the device starts, while it settles", 0, G_MAXUINT, 0,
          PH_SET_IN_READY));
  g_object_class_install_property (klass, PROP_TIMESTAMPS,
      g_param_spec_enum ("timestamps", "Timestamps", "Where a buffer's time comes from",
          ph_timestamps_get_type (), PH_TIMESTAMPS_AUTO, PH_SET_IN_READY));
  g_object_class_install_property (klass, PROP_TIMEOUT,
      g_param_spec_uint ("timeout", "Timeout",
          "Milliseconds without a frame until pinhole-stalled is posted; 0 for never", 0, G_MAXUINT,
          PH_DEFAULT_TIMEOUT, PH_SET_IN_PLAYING));
  g_object_class_install_property (klass, PROP_RECONNECT,
      g_param_spec_boolean ("reconnect", "Reconnect",
          "Wait for a device that is absent or fails, and restart one that stalls", FALSE,
          PH_SET_IN_PLAYING));
  g_object_class_install_property (klass, PROP_CORRUPT_FRAMES,
      g_param_spec_enum ("corrupt-frames", "Corrupt frames",
          "What to do with a frame that is short, flagged by the driver, or a broken JPEG",
          ph_corrupt_frames_get_type (), PH_CORRUPT_FRAMES_AUTO, PH_SET_IN_PLAYING));
  g_object_class_install_property (klass, PROP_STATS, ph_stats_new_property ());
}

static void
gst_pinhole_base_src_class_init (GstPinholeBaseSrcClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstBaseSrcClass *source_class = GST_BASE_SRC_CLASS (klass);

  object_class->set_property = set_property;
  object_class->get_property = get_property;
  object_class->finalize = finalize;
  install_properties (object_class);

  GST_ELEMENT_CLASS (klass)->change_state = change_state;
  source_class->start = start;
  source_class->stop = stop;
  source_class->unlock = unlock;
  source_class->unlock_stop = unlock_stop;
  source_class->negotiate = negotiate;
  source_class->decide_allocation = decide_allocation;
  source_class->query = query;
  source_class->event = event;
  GST_PUSH_SRC_CLASS (klass)->create = create;
}
