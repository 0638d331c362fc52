/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesrc's own properties, signals and interfaces. */
#include "src.h"

#include "element/interfaces.h"
#include "element/properties.h"
#include "negotiation.h"

#include <glib/gi18n-lib.h>

#define URI_PREFIX "v4l2://"

enum {
  PROP_FILL = PH_FIRST_OWN_PROPERTY,
  PROP_CROP_BOUNDS,
  PROP_FIRST_CROP_MARGIN,
};

struct _GstPinholeSrc {
  GstPinholeBaseSrc parent;
  PhNegotiation negotiation;
};

static void uri_handler_init (GstURIHandlerInterface *interface);

G_DEFINE_FINAL_TYPE_WITH_CODE (
    GstPinholeSrc, gst_pinhole_src, GST_TYPE_PINHOLE_BASE_SRC,
    G_IMPLEMENT_INTERFACE (GST_TYPE_URI_HANDLER, uri_handler_init);
    G_IMPLEMENT_INTERFACE (GST_TYPE_COLOR_BALANCE, ph_color_balance_init);
    G_IMPLEMENT_INTERFACE (GST_TYPE_VIDEO_ORIENTATION, ph_video_orientation_init))

GST_ELEMENT_REGISTER_DEFINE (pinholesrc, "pinholesrc", GST_RANK_NONE, GST_TYPE_PINHOLE_SRC)

static void
set_crop_margin (GstPinholeSrc *self, guint side, guint margin)
{
  PH_V4L2_OBJECT_LOCKED (&self->parent.v4l2object);

  GST_OBJECT_LOCK (self);
  gboolean changed = self->negotiation.crop_margins[side] != margin;
  self->negotiation.crop_margins[side] = margin;
  GST_OBJECT_UNLOCK (self);

  if (changed && self->parent.v4l2object.active)
    ph_v4l2_object_request_restart (&self->parent.v4l2object);
}

static void
set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec)
{
  GstPinholeSrc *self = GST_PINHOLE_SRC (object);

  if (id < PH_FIRST_OWN_PROPERTY) {
    ph_properties_set (&self->parent.v4l2object, id, value, spec);
  } else if (id == PROP_FILL) {
    GST_OBJECT_LOCK (self);
    self->parent.context.properties.fill = g_value_get_enum (value);
    GST_OBJECT_UNLOCK (self);
  } else {
    set_crop_margin (self, id - PROP_FIRST_CROP_MARGIN, g_value_get_uint (value));
  }
}

static void
write_rectangle (GValue *array, const struct v4l2_rect *rectangle)
{
  const int numbers[] = { rectangle->left, rectangle->top, (int) rectangle->width,
    (int) rectangle->height };

  g_value_reset (array);
  for (guint i = 0; i < G_N_ELEMENTS (numbers); i++) {
    GValue number = G_VALUE_INIT;

    g_value_set_int (g_value_init (&number, G_TYPE_INT), numbers[i]);
    gst_value_array_append_and_take_value (array, &number);
  }
}

static void
get_property (GObject *object, guint id, GValue *value, GParamSpec *spec)
{
  GstPinholeSrc *self = GST_PINHOLE_SRC (object);

  if (id < PH_FIRST_OWN_PROPERTY) {
    ph_properties_get (&self->parent.v4l2object, id, value, spec);
    return;
  }

  GST_OBJECT_LOCK (self);
  if (id == PROP_FILL)
    g_value_set_enum (value, self->parent.context.properties.fill);
  else if (id == PROP_CROP_BOUNDS)
    write_rectangle (value, &self->negotiation.crop_bounds);
  else
    g_value_set_uint (value, self->negotiation.crop_margins[id - PROP_FIRST_CROP_MARGIN]);
  GST_OBJECT_UNLOCK (self);
}

static GstCaps *
get_caps (GstBaseSrc *source, GstCaps *filter)
{
  return ph_v4l2_object_query_caps (ph_v4l2_object_of (source), GST_BASE_SRC_PAD (source), filter);
}

static GstCaps *
configure (GstBaseSrc *source, GstCaps *peer, gboolean has_streamed, PhFormatInfo *format_info,
    GError **error)
{
  return ph_negotiation_configure (
      &GST_PINHOLE_SRC (source)->negotiation, peer, has_streamed, format_info, error);
}

static gboolean
has_better_choice (GstBaseSrc *source, GstCaps *peer)
{
  return ph_negotiation_has_better_choice (&GST_PINHOLE_SRC (source)->negotiation, peer);
}

static gboolean
check_takes_requests (PhV4l2Object *v4l2object, GError **error)
{
  if (!v4l2object->device)
    return ph_fail (error, PH_ERROR_SETTINGS,
        _ ("Controls can be queued only while the device is open. Set the element to READY "
           "first."));
  if (v4l2object->io_mode == PH_IO_MODE_RW ||
      !(ph_v4l2_object_get_queue_capabilities (v4l2object) & V4L2_BUF_CAP_SUPPORTS_REQUESTS))
    return ph_queue_fail_no_requests (v4l2object->device, error);
  return TRUE;
}

static guint64
queue_controls (GstPinholeSrc *self, const GstStructure *controls)
{
  PhV4l2Object *v4l2object = &self->parent.v4l2object;
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GError) error = NULL;

  g_return_val_if_fail (controls != NULL, 0);

  if (!check_takes_requests (v4l2object, &error)) {
    ph_v4l2_object_warn (v4l2object, error);
    return 0;
  }

  g_autoptr (GArray) wishes = ph_control_handler_resolve (v4l2object, controls);
  if (wishes->len != (guint) gst_structure_n_fields (controls))
    return 0;

  gboolean is_first = !ph_requests_are_wanted (self->parent.context.requests);
  guint64 id = ph_requests_add (self->parent.context.requests, g_steal_pointer (&wishes));

  if (is_first && v4l2object->active)
    ph_v4l2_object_request_restart (v4l2object);
  return id;
}

static GstURIType
get_uri_type (GType type)
{
  return GST_URI_SRC;
}

static const char *const *
get_protocols (GType type)
{
  static const char *const protocols[] = { "v4l2", NULL };

  return protocols;
}

static char *
get_uri (GstURIHandler *handler)
{
  g_autofree char *device = NULL;

  g_object_get (handler, "device", &device, NULL);
  return g_strconcat (URI_PREFIX, device, NULL);
}

static gboolean
set_uri (GstURIHandler *handler, const char *uri, GError **error)
{
  if (g_ascii_strncasecmp (uri, URI_PREFIX, strlen (URI_PREFIX)) != 0) {
    g_set_error (error, GST_URI_ERROR, GST_URI_ERROR_BAD_URI,
        _ ("A camera's URI is v4l2:// and then the device, such as v4l2:///dev/video0."));
    return FALSE;
  }

  const char *device = uri + strlen (URI_PREFIX);
  g_object_set (handler, "device", *device ? device : "/dev/video0", NULL);
  return TRUE;
}

static void
uri_handler_init (GstURIHandlerInterface *interface)
{
  interface->get_type = get_uri_type;
  interface->get_protocols = get_protocols;
  interface->get_uri = get_uri;
  interface->set_uri = set_uri;
}

static void
gst_pinhole_src_init (GstPinholeSrc *self)
{
  self->negotiation.v4l2object = &self->parent.v4l2object;
  self->parent.v4l2object.follows_graph = TRUE;
}

static void
install_properties (GObjectClass *klass)
{
  static const char *const margins[PH_N_CROP_SIDES][3] = {
    [PH_CROP_TOP] = { "crop-top", "Crop top", "Pixels for the device to cut from the top" },
    [PH_CROP_LEFT] = { "crop-left", "Crop left", "Pixels for the device to cut from the left" },
    [PH_CROP_BOTTOM] = { "crop-bottom", "Crop bottom",
        "Pixels for the device to cut from the bottom" },
    [PH_CROP_RIGHT] = { "crop-right", "Crop right", "Pixels for the device to cut from the right" },
  };

  ph_properties_install_video (klass);
  ph_properties_install_graph (klass);
  g_object_class_install_property (klass, PROP_FILL,
      g_param_spec_enum ("fill", "Fill", "What to send while the device gives no frames",
          ph_fill_get_type (), PH_FILL_NONE, PH_SET_IN_READY));
  for (guint i = 0; i < PH_N_CROP_SIDES; i++)
    g_object_class_install_property (klass, PROP_FIRST_CROP_MARGIN + i,
        g_param_spec_uint (
            margins[i][0], margins[i][1], margins[i][2], 0, G_MAXUINT, 0, PH_SET_IN_PLAYING));
  g_object_class_install_property (klass, PROP_CROP_BOUNDS,
      gst_param_spec_array ("crop-bounds", "Crop bounds",
          "The area that the margins are taken from: <x, y, width, height>",
          g_param_spec_int ("coordinate", "Coordinate", "One of the four numbers", G_MININT,
              G_MAXINT, 0, PH_READ_ONLY),
          PH_READ_ONLY));
}

static void
gst_pinhole_src_class_init (GstPinholeSrcClass *klass)
{
  GObjectClass *object_class = G_OBJECT_CLASS (klass);
  GstElementClass *element_class = GST_ELEMENT_CLASS (klass);
  g_autoptr (GstCaps) caps = ph_caps_template ();

  object_class->set_property = set_property;
  object_class->get_property = get_property;
  install_properties (object_class);

  g_signal_new ("prepare-format", G_TYPE_FROM_CLASS (klass), G_SIGNAL_RUN_LAST, 0, NULL, NULL, NULL,
      G_TYPE_NONE, 2, G_TYPE_INT, GST_TYPE_CAPS);
  g_signal_new_class_handler ("queue-controls", G_TYPE_FROM_CLASS (klass),
      G_SIGNAL_RUN_LAST | G_SIGNAL_ACTION, G_CALLBACK (queue_controls), NULL, NULL, NULL,
      G_TYPE_UINT64, 1, GST_TYPE_STRUCTURE | G_SIGNAL_TYPE_STATIC_SCOPE);

  gst_element_class_set_static_metadata (element_class, "Pinhole video source", "Source/Video",
      "Captures video from a V4L2 device", "The Pinhole project");
  gst_element_class_add_pad_template (
      element_class, gst_pad_template_new ("src", GST_PAD_SRC, GST_PAD_ALWAYS, caps));

  GST_BASE_SRC_CLASS (klass)->get_caps = get_caps;
  klass->parent_class.ops.configure = configure;
  klass->parent_class.ops.has_better_choice = has_better_choice;
}
