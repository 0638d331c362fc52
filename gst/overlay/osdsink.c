/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "osdsink.h"

#include "canvas.h"
#include "element/lifecycle.h"
#include "element/properties.h"
#include "element/report.h"
#include "element/stats.h"
#include "element/timeline.h"

#include <glib/gi18n-lib.h>

enum {
  PROP_X = PH_FIRST_OWN_PROPERTY,
  PROP_Y,
  PROP_STATS,
};

struct _GstPinholeOsdSink {
  GstVideoSink parent;
  PhV4l2Object v4l2object;
  PhStats stats; /* under the object lock */

  /* The rest is under the V4L2 object's lock. */
  int x;
  int y;
  PhCanvas *canvas;
  gboolean is_raised;
  gboolean has_warned;

  GstVideoInfo info;
  GstVideoConverter *converter;
  GstVideoInfo canvas_info;
  GstBuffer *converted;
  /* The latest frame in the canvas's format: that buffer, or upstream's own. It is drawn again
   * when it is moved. */
  GstBuffer *drawing;
  /* FALSE while there is none, or the next is on its way. */
  gboolean is_current;
};

G_DEFINE_FINAL_TYPE (GstPinholeOsdSink, gst_pinhole_osd_sink, GST_TYPE_VIDEO_SINK)

GST_ELEMENT_REGISTER_DEFINE (
    pinholeosdsink, "pinholeosdsink", GST_RANK_NONE, GST_TYPE_PINHOLE_OSD_SINK)

static gboolean
fail (GstPinholeOsdSink *self, const GError *error)
{
  ph_v4l2_object_post (
      &self->v4l2object, ph_report_new (GST_ELEMENT (self), GST_MESSAGE_ERROR, error));
  return FALSE;
}

static gboolean
map (GstPinholeOsdSink *self, GstVideoFrame *frame, const GstVideoInfo *info, GstBuffer *buffer)
{
  g_autoptr (GError) error = NULL;

  if (self->converter && gst_video_frame_map (frame, info, buffer, GST_MAP_READ))
    return TRUE;
  ph_fail (&error, PH_ERROR_SETTINGS,
      _ ("A buffer of %zu bytes for the on-screen display of %s does not hold the picture that "
         "its caps describe. Check the element before the sink."),
      gst_buffer_get_size (buffer), self->v4l2object.device->path);
  return fail (self, error);
}

static gboolean
draw (GstPinholeOsdSink *self)
{
  g_autoptr (GError) error = NULL;
  GstVideoFrame frame;

  if (!map (self, &frame, &self->canvas_info, self->drawing))
    return FALSE;

  gboolean is_drawn = ph_canvas_show (self->canvas, &frame, NULL, self->x, self->y, &error);
  gst_video_frame_unmap (&frame);
  if (!is_drawn)
    return fail (self, error);
  if (self->is_raised)
    return TRUE;

  /* The producer may yet set a format that the device can blend over. */
  self->is_raised = ph_canvas_raise (self->canvas, &error);
  if (error && error->code != PH_ERROR_SETTINGS)
    return fail (self, error);
  if (error && !self->has_warned)
    ph_v4l2_object_warn (&self->v4l2object, error);
  self->has_warned = TRUE;
  return TRUE;
}

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstPinholeOsdSink *self = GST_PINHOLE_OSD_SINK (object);
  PH_V4L2_OBJECT_LOCKED (&self->v4l2object);

  if (id != PROP_X && id != PROP_Y) {
    ph_properties_set (&self->v4l2object, id, value, spec);
    return;
  }
  *(id == PROP_X ? &self->x : &self->y) = g_value_get_int (value);
  if (self->is_current)
    draw (self);
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GstPinholeOsdSink *self = GST_PINHOLE_OSD_SINK (object);

  if (id == PROP_STATS) {
    g_value_take_boxed (value, ph_stats_describe_sink (&self->stats, GST_BASE_SINK (self)));
    return;
  }

  PH_V4L2_OBJECT_LOCKED (&self->v4l2object);
  if (id == PROP_X || id == PROP_Y)
    g_value_set_int (value, id == PROP_X ? self->x : self->y);
  else
    ph_properties_get (&self->v4l2object, id, value, spec);
}

static void
forget_format (GstPinholeOsdSink *self)
{
  gst_clear_buffer (&self->drawing);
  gst_clear_buffer (&self->converted);
  self->is_current = FALSE;
  g_clear_pointer (&self->converter, gst_video_converter_free);
}

static gboolean
set_info (GstVideoSink *sink, GstCaps *caps, const GstVideoInfo *info)
{
  GstPinholeOsdSink *self = GST_PINHOLE_OSD_SINK (sink);
  PH_V4L2_OBJECT_LOCKED (&self->v4l2object);
  GstVideoInfo *converted = &self->canvas_info;

  forget_format (self);
  if (!gst_video_info_set_interlaced_format (converted, PH_CANVAS_FORMAT, info->interlace_mode,
          (guint) info->width, (guint) info->height))
    return FALSE;
  converted->fps_n = info->fps_n;
  converted->fps_d = info->fps_d;

  self->info = *info;
  self->converted = gst_buffer_new_allocate (NULL, converted->size, NULL);
  self->converter = gst_video_converter_new (info, converted, NULL);
  return self->converter != NULL;
}

static gboolean
convert (GstPinholeOsdSink *self, GstBuffer *buffer)
{
  GstVideoFrame from, to;

  if (!map (self, &from, &self->info, buffer))
    return FALSE;
  gst_clear_buffer (&self->drawing);
  if (gst_video_frame_map (&to, &self->canvas_info, self->converted, GST_MAP_WRITE)) {
    gst_video_converter_frame (self->converter, &from, &to);
    gst_video_frame_unmap (&to);
    self->drawing = gst_buffer_ref (self->converted);
  }
  gst_video_frame_unmap (&from);
  return self->drawing != NULL;
}

/* A buffer that is the last sample is kept anyway, so upstream loses nothing by our holding it. */
static gboolean
take (GstPinholeOsdSink *self, GstBuffer *buffer)
{
  if (!self->converter || GST_VIDEO_INFO_FORMAT (&self->info) != PH_CANVAS_FORMAT ||
      self->info.colorimetry.range != self->canvas_info.colorimetry.range ||
      !gst_base_sink_is_last_sample_enabled (GST_BASE_SINK (self)))
    return convert (self, buffer);
  gst_buffer_replace (&self->drawing, buffer);
  return TRUE;
}

/* Wherever GstBaseSink lets go of the last sample. */
static void
return_buffer (GstPinholeOsdSink *self)
{
  PH_V4L2_OBJECT_LOCKED (&self->v4l2object);

  if (self->is_current && self->drawing != self->converted)
    self->is_current = convert (self, self->drawing);
}

static gboolean
query (GstBaseSink *sink, GstQuery *question)
{
  if (GST_QUERY_TYPE (question) == GST_QUERY_DRAIN ||
      GST_QUERY_TYPE (question) == GST_QUERY_ALLOCATION)
    return_buffer (GST_PINHOLE_OSD_SINK (sink));
  return GST_BASE_SINK_CLASS (gst_pinhole_osd_sink_parent_class)->query (sink, question);
}

static gboolean
event (GstBaseSink *sink, GstEvent *news)
{
  if (GST_EVENT_TYPE (news) == GST_EVENT_FLUSH_STOP)
    return_buffer (GST_PINHOLE_OSD_SINK (sink));
  return GST_BASE_SINK_CLASS (gst_pinhole_osd_sink_parent_class)->event (sink, news);
}

static GstFlowReturn
show_frame (GstVideoSink *sink, GstBuffer *buffer)
{
  GstPinholeOsdSink *self = GST_PINHOLE_OSD_SINK (sink);

  ph_v4l2_object_lock (&self->v4l2object);
  self->is_current = FALSE;
  ph_v4l2_object_unlock (&self->v4l2object);
  ph_sink_sync_values (GST_BASE_SINK (sink), buffer);

  PH_V4L2_OBJECT_LOCKED (&self->v4l2object);
  self->is_current = take (self, buffer) && draw (self);
  return self->is_current ? GST_FLOW_OK : GST_FLOW_ERROR;
}

/* Counts here, since a frame that prerolls is shown twice. */
static GstFlowReturn
render (GstBaseSink *sink, GstBuffer *buffer)
{
  GstPinholeOsdSink *self = GST_PINHOLE_OSD_SINK (sink);
  GstFlowReturn flow =
      GST_BASE_SINK_CLASS (gst_pinhole_osd_sink_parent_class)->render (sink, buffer);

  if (flow != GST_FLOW_OK)
    return flow;

  GST_OBJECT_LOCK (self);
  self->stats.copied = ++self->stats.frames;
  self->stats.copy_reason = "framebuffer";
  GST_OBJECT_UNLOCK (self);
  return GST_FLOW_OK;
}

static gboolean
propose_allocation (GstBaseSink *sink, GstQuery *allocation)
{
  gst_query_add_allocation_meta (allocation, GST_VIDEO_META_API_TYPE, NULL);
  return TRUE;
}

static gboolean
start_drawing (GstPinholeOsdSink *self)
{
  PH_V4L2_OBJECT_LOCKED (&self->v4l2object);
  g_autoptr (GError) error = NULL;

  GST_OBJECT_LOCK (self);
  self->stats = (PhStats){ 0 };
  GST_OBJECT_UNLOCK (self);

  self->canvas = ph_canvas_new (self->v4l2object.device, &error);
  return self->canvas || fail (self, error);
}

static void
stop_drawing (GstPinholeOsdSink *self)
{
  PH_V4L2_OBJECT_LOCKED (&self->v4l2object);

  forget_format (self);
  g_clear_pointer (&self->canvas, ph_canvas_free);
  self->is_raised = self->has_warned = FALSE;
}

static GstStateChangeReturn
change_state (GstElement *element, GstStateChange transition)
{
  GstPinholeOsdSink *self = GST_PINHOLE_OSD_SINK (element);
  GstElementClass *parent = GST_ELEMENT_CLASS (gst_pinhole_osd_sink_parent_class);

  /* A failed preroll skips this step, in which alone GstBaseSink lets go of its caps. */
  if (transition == GST_STATE_CHANGE_READY_TO_NULL && self->canvas)
    parent->change_state (element, GST_STATE_CHANGE_PAUSED_TO_READY);
  if (transition == GST_STATE_CHANGE_READY_TO_PAUSED)
    stop_drawing (self);
  if ((transition == GST_STATE_CHANGE_NULL_TO_READY && !ph_v4l2_object_open (&self->v4l2object)) ||
      (transition == GST_STATE_CHANGE_READY_TO_PAUSED && !start_drawing (self)))
    return GST_STATE_CHANGE_FAILURE;

  GstStateChangeReturn result = parent->change_state (element, transition);

  if (ph_transition_ends_stream (transition))
    stop_drawing (self);
  if (transition == GST_STATE_CHANGE_READY_TO_NULL)
    ph_v4l2_object_close (&self->v4l2object);
  return result;
}

static void
finalize (GObject *object)
{
  GstPinholeOsdSink *self = GST_PINHOLE_OSD_SINK (object);

  stop_drawing (self);
  ph_v4l2_object_clear (&self->v4l2object);
  G_OBJECT_CLASS (gst_pinhole_osd_sink_parent_class)->finalize (object);
}

static void
gst_pinhole_osd_sink_init (GstPinholeOsdSink *self)
{
  ph_v4l2_object_init (&self->v4l2object, GST_ELEMENT (self), PH_JOB_OSD);
}

/* Any raw video, but by choice what keeps its alpha and needs no converting. */
static GstCaps *
new_template_caps (void)
{
  GstVideoFormat best = PH_CANVAS_FORMAT;
  GstCaps *caps = gst_video_make_raw_caps (&best, 1);

  gst_caps_append (caps, gst_video_make_raw_caps (NULL, 0));
  return caps;
}

static void
gst_pinhole_osd_sink_class_init (GstPinholeOsdSinkClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);
  GParamFlags flags = PH_SET_IN_PLAYING | GST_PARAM_CONTROLLABLE;
  g_autoptr (GstCaps) caps = new_template_caps ();

  object_class->set_property = set_property;
  object_class->get_property = get_property;
  object_class->finalize = finalize;
  ph_properties_install_device (object_class);
  g_object_class_install_property (object_class, PROP_X,
      g_param_spec_int ("x", "X", "The column of the display for the picture's left edge", G_MININT,
          G_MAXINT, 0, flags));
  g_object_class_install_property (object_class, PROP_Y,
      g_param_spec_int ("y", "Y", "The row of the display for the picture's top edge", G_MININT,
          G_MAXINT, 0, flags));
  g_object_class_override_property (object_class, PROP_STATS, "stats");

  element_class->change_state = change_state;
  gst_element_class_set_static_metadata (element_class, "Pinhole OSD sink", "Sink/Video",
      "Draws on the on-screen display of a V4L2 output or a virtual camera", "The Pinhole project");
  gst_element_class_add_pad_template (
      element_class, gst_pad_template_new ("sink", GST_PAD_SINK, GST_PAD_ALWAYS, caps));

  GST_BASE_SINK_CLASS (klass)->propose_allocation = propose_allocation;
  GST_BASE_SINK_CLASS (klass)->query = query;
  GST_BASE_SINK_CLASS (klass)->event = event;
  GST_BASE_SINK_CLASS (klass)->render = render;
  GST_VIDEO_SINK_CLASS (klass)->set_info = set_info;
  GST_VIDEO_SINK_CLASS (klass)->show_frame = show_frame;
}
