/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sink.h"

#include "element/interfaces.h"
#include "element/lifecycle.h"
#include "element/properties.h"
#include "element/report.h"
#include "element/timeline.h"
#include "forward.h"
#include "negotiation.h"
#include "offer.h"
#include "overlay/composer.h"

enum {
  PROP_READERS = PH_FIRST_SINK_PROPERTY,
  PROP_FIRST_SETTING,
  PROP_RENDER_RECTANGLE = PROP_FIRST_SETTING + PH_N_SETTINGS,
};

struct _GstPinholeSink {
  GstVideoSink parent;
  PhWriter writer;
  PhSettings settings;
  PhComposer composer;
  int has_warned_of_mismatch; /* atomic */

  /* The streaming thread's. A buffer comes to be shown once for preroll and again to play, but a
   * reader should get it once. */
  gboolean is_prerolling;
  GstBuffer *prerolled;
  gboolean keeps_every_frame;
  gint64 usual_max_lateness;
};

static void video_overlay_init (GstVideoOverlayInterface *interface);

G_DEFINE_FINAL_TYPE_WITH_CODE (
    GstPinholeSink, gst_pinhole_sink, GST_TYPE_VIDEO_SINK,
    G_IMPLEMENT_INTERFACE (GST_TYPE_VIDEO_OVERLAY, video_overlay_init);
    G_IMPLEMENT_INTERFACE (GST_TYPE_COLOR_BALANCE, ph_color_balance_init);
    G_IMPLEMENT_INTERFACE (GST_TYPE_VIDEO_ORIENTATION, ph_video_orientation_init))

GST_ELEMENT_REGISTER_DEFINE (pinholesink, "pinholesink", GST_RANK_NONE, GST_TYPE_PINHOLE_SINK)

static GstBaseSinkClass *
base_class (void)
{
  return GST_BASE_SINK_CLASS (gst_pinhole_sink_parent_class);
}

static void
set_render_rectangle (GstVideoOverlay *overlay, int x, int y, int width, int height)
{
  struct v4l2_rect window = { x, y, (guint32) width, (guint32) height };

  ph_settings_set_window (&GST_PINHOLE_SINK (overlay)->settings, width > 0 ? &window : NULL);
}

static void
video_overlay_init (GstVideoOverlayInterface *interface)
{
  interface->set_render_rectangle = set_render_rectangle;
}

static void
set_setting (GstPinholeSink *self, PhSetting setting, const GValue *value)
{
  PH_V4L2_OBJECT_LOCKED (&self->writer.v4l2object);

  /* Both remember the mode that they found, so the composer's must not be the older. */
  if (setting == PH_SETTING_MODE)
    ph_composer_release (&self->composer);
  ph_settings_set (&self->settings, setting, value);
}

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  if (id == PROP_RENDER_RECTANGLE)
    gst_video_overlay_set_property (object, PROP_RENDER_RECTANGLE, id, value);
  else if (id >= PROP_FIRST_SETTING)
    set_setting (GST_PINHOLE_SINK (object), id - PROP_FIRST_SETTING, value);
  else
    ph_forward_set_property (object, id, value, spec);
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  if (id == PROP_READERS)
    g_value_set_uint (value, (guint) g_atomic_int_get (&ph_v4l2_object_of (object)->readers));
  else if (id >= PROP_FIRST_SETTING)
    ph_settings_get (&GST_PINHOLE_SINK (object)->settings, id - PROP_FIRST_SETTING, value);
  else
    ph_forward_get_property (object, id, value, spec);
}

static GstStateChangeReturn
change_state (GstElement *element, GstStateChange transition)
{
  GstPinholeSink *self = GST_PINHOLE_SINK (element);
  g_autoptr (GError) error = NULL;

  /* The device is closed on the way to NULL, and this needs it. */
  if (transition == GST_STATE_CHANGE_READY_TO_NULL)
    ph_settings_restore (&self->settings);

  GstStateChangeReturn result = ph_forward_change_state (element, transition);

  if (ph_transition_ends_stream (transition)) {
    gst_clear_buffer (&self->prerolled);
    g_atomic_int_set (&self->has_warned_of_mismatch, FALSE);
    ph_composer_release (&self->composer);
    ph_settings_restore (&self->settings);
  } else if (transition == GST_STATE_CHANGE_NULL_TO_READY && result != GST_STATE_CHANGE_FAILURE &&
      !ph_settings_apply (&self->settings, FALSE, &error)) {
    ph_report_error (element, error);
    ph_settings_restore (&self->settings);
    ph_forward_change_state (element, GST_STATE_CHANGE_READY_TO_NULL);
    return GST_STATE_CHANGE_FAILURE;
  }
  return result;
}

static gboolean
may_have_osd (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  return !v4l2object->device || (v4l2object->device->capabilities & PH_JOB_OSD);
}

static GstCaps *
get_caps (GstBaseSink *sink, GstCaps *filter)
{
  GstPinholeSink *self = GST_PINHOLE_SINK (sink);
  PhV4l2Object *v4l2object = &self->writer.v4l2object;
  g_autoptr (GstCaps) plain = ph_caps_without_composition (filter);
  g_autoptr (GstCaps) caps =
      ph_v4l2_object_query_caps (v4l2object, GST_BASE_SINK_PAD (sink), plain);

  if (plain && !gst_caps_is_empty (plain) && gst_caps_is_empty (caps) &&
      g_atomic_int_compare_and_exchange (&self->has_warned_of_mismatch, FALSE, TRUE))
    ph_sink_warn_of_mismatch (v4l2object, plain);

  caps = ph_sink_refine_caps (v4l2object, caps, plain);
  if (may_have_osd (v4l2object))
    caps = ph_caps_add_composition (caps);
  return filter ? gst_caps_intersect_full (filter, caps, GST_CAPS_INTERSECT_FIRST)
                : g_steal_pointer (&caps);
}

/* To drop a coded frame, as late or as before the segment, would spoil those that depend on it. */
static void
keep_every_frame (GstPinholeSink *self, gboolean keep)
{
  GstBaseSink *sink = GST_BASE_SINK (self);

  if (keep == self->keeps_every_frame)
    return;
  if (keep)
    self->usual_max_lateness = gst_base_sink_get_max_lateness (sink);
  self->keeps_every_frame = keep;
  gst_base_sink_set_max_lateness (sink, keep ? -1 : self->usual_max_lateness);
  gst_base_sink_set_drop_out_of_segment (sink, !keep);
}

static gboolean
configure (GstBaseSink *sink, GstCaps *caps, PhFormatInfo *format_info, GError **error)
{
  GstPinholeSink *self = GST_PINHOLE_SINK (sink);

  ph_composer_release (&self->composer);
  ph_settings_leave_format (&self->settings);
  if (!ph_sink_configure (&self->writer.v4l2object, caps, format_info, error) ||
      !ph_settings_apply (&self->settings, TRUE, error))
    return FALSE;

  keep_every_frame (GST_PINHOLE_SINK (sink), ph_format_info_is_kind (format_info, PH_PIXELS_CODED));
  GST_VIDEO_SINK_WIDTH (sink) = (int) format_info->visible.width;
  GST_VIDEO_SINK_HEIGHT (sink) = (int) format_info->visible.height;
  return TRUE;
}

static gboolean
set_caps (GstBaseSink *sink, GstCaps *caps)
{
  GstPinholeSink *self = GST_PINHOLE_SINK (sink);
  g_autoptr (GstCaps) plain = ph_caps_without_composition (caps);

  if (!ph_caps_have_composition (caps))
    ph_composer_release (&self->composer);
  return ph_writer_set_caps (&self->writer, plain);
}

/* Without the meta in the answer, textoverlay and its like blend into the video themselves. */
static gboolean
propose_allocation (GstBaseSink *sink, GstQuery *allocation)
{
  GstPinholeSink *self = GST_PINHOLE_SINK (sink);
  GstCaps *caps = NULL;

  if (!ph_writer_propose_allocation (&self->writer, allocation))
    return FALSE;

  gst_query_parse_allocation (allocation, &caps, NULL);
  if (ph_caps_have_composition (caps) &&
      ph_composer_prepare (&self->composer, &self->writer.format_info))
    gst_query_add_allocation_meta (allocation, GST_VIDEO_OVERLAY_COMPOSITION_META_API_TYPE, NULL);
  return TRUE;
}

static void
get_times (GstBaseSink *sink, GstBuffer *buffer, GstClockTime *start, GstClockTime *end)
{
  const PhFormatInfo *format_info = &ph_writer_of (sink)->format_info;
  GstClockTime duration = GST_BUFFER_DURATION_IS_VALID (buffer)
      ? GST_BUFFER_DURATION (buffer)
      : ph_format_info_get_period (format_info);

  /* Coded frames go out in the order of decoding, in which PTS jumps about. */
  *start = ph_format_info_is_kind (format_info, PH_PIXELS_CODED) ? GST_BUFFER_DTS_OR_PTS (buffer)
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

  /* This is GstBaseSink's private word for a step, which it takes from render() but not here. */
  if (flow != GST_FLOW_CUSTOM_ERROR)
    return flow;
  gst_clear_buffer (&self->prerolled);
  return GST_FLOW_OK;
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

  ph_sink_sync_values (base, buffer);
  g_autoptr (GError) error = NULL;
  g_autoptr (GstBuffer) frame = self->writer.output
      ? ph_composer_show (&self->composer, &self->writer.format_info, buffer, &error)
      : gst_buffer_ref (buffer);

  if (frame)
    return ph_writer_render (&self->writer, frame);
  ph_report_error (GST_ELEMENT (self), error);
  return GST_FLOW_ERROR;
}

static void
repeat_last_frame (GstPinholeSink *self)
{
  g_autoptr (GstSample) sample = gst_base_sink_get_last_sample (GST_BASE_SINK (self));
  GstBuffer *last = sample ? gst_sample_get_buffer (sample) : NULL;
  g_autoptr (GstBuffer) frame =
      last ? ph_composer_show (&self->composer, &self->writer.format_info, last, NULL) : NULL;

  if (frame && gst_buffer_get_size (frame) > 0)
    ph_writer_repeat (&self->writer, frame);
}

/* A reader that comes while upstream is silent or paused would otherwise see nothing. */
static void
welcome_reader (GstElement *element, gpointer data)
{
  GstPinholeSink *self = GST_PINHOLE_SINK (element);
  gint64 arrived_at = *(gint64 *) data;

  GST_BASE_SINK_PREROLL_LOCK (self);
  gint64 silent_at = ph_writer_get_silence_time (&self->writer, arrived_at);
  GST_BASE_SINK_PREROLL_UNLOCK (self);
  if (silent_at == 0)
    return;

  g_usleep ((gulong) MAX (silent_at - g_get_monotonic_time (), 0));
  GST_BASE_SINK_PREROLL_LOCK (self);
  if (ph_writer_get_silence_time (&self->writer, arrived_at) != 0)
    repeat_last_frame (self);
  GST_BASE_SINK_PREROLL_UNLOCK (self);
}

/* A muxer's caps have no size or rate, which GstBaseSink would insist on. */
static gboolean
accept_system_stream (GstBaseSink *sink, GstQuery *question)
{
  GstCaps *caps = NULL;
  gboolean is_system_stream = FALSE;

  gst_query_parse_accept_caps (question, &caps);
  if (gst_caps_get_size (caps) == 1)
    gst_structure_get_boolean (gst_caps_get_structure (caps, 0), "systemstream", &is_system_stream);
  if (!is_system_stream)
    return FALSE;

  g_autoptr (GstCaps) common = get_caps (sink, caps);
  gst_query_set_accept_caps_result (question, !gst_caps_is_empty (common));
  return TRUE;
}

static gboolean
query (GstBaseSink *sink, GstQuery *question)
{
  if (GST_QUERY_TYPE (question) == GST_QUERY_ACCEPT_CAPS && accept_system_stream (sink, question))
    return TRUE;
  /* Once the pad is inactive, change_state() does this. */
  if (GST_QUERY_TYPE (question) == GST_QUERY_DRAIN && gst_pad_is_active (GST_BASE_SINK_PAD (sink)))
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
  ph_settings_init (&self->settings, &self->writer.v4l2object);
  self->composer.settings = &self->settings;
  self->writer.v4l2object.welcome_reader = welcome_reader;
}

static void
gst_pinhole_sink_class_init (GstPinholeSinkClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);
  GstBaseSinkClass *sink_class = GST_BASE_SINK_CLASS (klass);
  g_autoptr (GstCaps) caps = ph_caps_add_composition (ph_caps_template ());

  ph_forward_install (sink_class);
  object_class->set_property = set_property;
  object_class->get_property = get_property;
  ph_properties_install_video (object_class);
  g_object_class_install_property (object_class, PROP_READERS,
      g_param_spec_uint ("readers", "Readers", "How many are reading the Pinhole camera now", 0,
          G_MAXUINT, 0, PH_READ_ONLY));
  ph_settings_install (object_class, PROP_FIRST_SETTING);
  gst_video_overlay_install_properties (object_class, PROP_RENDER_RECTANGLE);

  element_class->change_state = change_state;
  gst_element_class_set_static_metadata (element_class, "Pinhole video sink", "Sink/Video",
      "Sends video to a V4L2 output or a virtual camera", "The Pinhole project");
  gst_element_class_add_pad_template (
      element_class, gst_pad_template_new ("sink", GST_PAD_SINK, GST_PAD_ALWAYS, caps));

  sink_class->get_caps = get_caps;
  sink_class->set_caps = set_caps;
  sink_class->propose_allocation = propose_allocation;
  sink_class->get_times = get_times;
  sink_class->preroll = preroll;
  sink_class->query = query;
  sink_class->event = event;
  GST_VIDEO_SINK_CLASS (klass)->show_frame = show_frame;
}
