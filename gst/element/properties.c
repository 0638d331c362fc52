/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "properties.h"

#include "controls.h"
#include "lifecycle.h"
#include "sys/frame.h"

enum {
  PROP_DEVICE = 1,
  PROP_FD,
  PROP_DEVICE_NAME,
  PROP_DEVICE_FD,
  PROP_FLAGS,
  PROP_IO_MODE,
  PROP_BUFFERS,
  PROP_CONNECTOR,
  PROP_NORM,
  PROP_FREQUENCY,
  PROP_MBUS_CODE,
  PROP_GRAPH,
  PROP_SENSOR,
  PROP_EDID,
  PROP_EXTRA_CONTROLS,
  PROP_CONTROLS,
  PROP_PIXEL_ASPECT_RATIO,
  PROP_FORCE_ASPECT_RATIO,
  PROP_FIRST_BALANCE,
};

void
ph_properties_install_device (GObjectClass *klass)
{
  g_object_class_install_property (klass, PROP_DEVICE,
      g_param_spec_string ("device", "Device",
          "A path, name:TEXT, bus:TEXT, serial:TEXT, or auto for the first that can do the job",
          "auto", PH_SET_IN_NULL));
  g_object_class_install_property (klass, PROP_FD,
      g_param_spec_int ("fd", "File descriptor",
          "An open node to use in place of “device”; it stays yours to close", -1, G_MAXINT, -1,
          PH_SET_IN_NULL));
  g_object_class_install_property (klass, PROP_DEVICE_NAME,
      g_param_spec_string (
          "device-name", "Device name", "The name of the open device", NULL, PH_READ_ONLY));
  g_object_class_install_property (klass, PROP_DEVICE_FD,
      g_param_spec_int ("device-fd", "Device file descriptor", "The descriptor of the open device",
          -1, G_MAXINT, -1, PH_READ_ONLY));
}

void
ph_properties_install_stream (GObjectClass *klass, GstPadDirection direction)
{
  gboolean is_source = direction == GST_PAD_SRC;

  ph_properties_install_device (klass);
  g_object_class_install_property (klass, PROP_FLAGS,
      g_param_spec_flags ("flags", "Flags", "What the open device can do",
          ph_device_flags_get_type (), 0, PH_READ_ONLY));
  g_object_class_install_property (klass, PROP_IO_MODE,
      g_param_spec_enum ("io-mode", "I/O mode", "How frames pass between device and pipeline",
          ph_io_mode_get_type (), PH_IO_MODE_AUTO, PH_SET_IN_READY));
  g_object_class_install_property (klass, PROP_BUFFERS,
      g_param_spec_uint ("buffers", "Buffers",
          "How many buffers to start with, or 0 to decide by itself; more are added when needed", 0,
          PH_MAX_BUFFERS, 0, PH_SET_IN_READY));
  g_object_class_install_property (klass, PROP_CONNECTOR,
      g_param_spec_string (is_source ? "input" : "output", is_source ? "Input" : "Output",
          "The connector, by index or name; unset leaves the device's choice", NULL,
          PH_SET_IN_PLAYING));
  g_object_class_install_property (klass, PROP_NORM,
      g_param_spec_enum ("norm", "TV norm",
          "The analogue TV standard; with none, an input's is detected", ph_norm_get_type (), 0,
          PH_SET_IN_PLAYING));
  g_object_class_install_property (klass, PROP_FREQUENCY,
      g_param_spec_uint64 ("frequency", "Frequency",
          "The tuner's or modulator's frequency in hertz; 0 leaves it alone", 0, G_MAXUINT64, 0,
          PH_SET_IN_PLAYING));
  g_object_class_install_property (klass, PROP_MBUS_CODE,
      g_param_spec_uint ("mbus-code", "Media bus code",
          "On a media-controller node, offer only the formats for this bus format; 0 for all", 0,
          G_MAXUINT32, 0, PH_SET_IN_READY));
  g_object_class_install_property (klass, PROP_EXTRA_CONTROLS,
      g_param_spec_boxed ("extra-controls", "Extra controls",
          "Controls to set, by name, such as c,auto_exposure=manual_mode,gain=20",
          GST_TYPE_STRUCTURE, PH_SET_IN_PLAYING));
  g_object_class_install_property (klass, PROP_CONTROLS,
      g_param_spec_boxed ("controls", "Controls",
          "The present value of each of the device's controls", GST_TYPE_STRUCTURE, PH_READ_ONLY));
}

void
ph_properties_install_video (GObjectClass *klass)
{
  static const char *const balance[PH_N_BALANCE_PROPERTIES][3] = {
    { "brightness", "Brightness", "The black level, in the driver's units" },
    { "contrast", "Contrast", "The luma gain, in the driver's units" },
    { "saturation", "Saturation", "The chroma gain, in the driver's units" },
    { "hue", "Hue", "The colour rotation, in the driver's units" },
  };

  for (guint i = 0; i < PH_N_BALANCE_PROPERTIES; i++)
    g_object_class_install_property (klass, PROP_FIRST_BALANCE + i,
        g_param_spec_int (balance[i][0], balance[i][1], balance[i][2], G_MININT, G_MAXINT, 0,
            PH_SET_IN_PLAYING | GST_PARAM_CONTROLLABLE));
  g_object_class_install_property (klass, PROP_PIXEL_ASPECT_RATIO,
      g_param_spec_string ("pixel-aspect-ratio", "Pixel aspect ratio",
          "A ratio such as 1/1, to use in place of the device's", "1/1", PH_SET_IN_READY));
  g_object_class_install_property (klass, PROP_FORCE_ASPECT_RATIO,
      g_param_spec_boolean ("force-aspect-ratio", "Force aspect ratio",
          "Whether the pixel aspect ratio goes into the caps", TRUE, PH_SET_IN_READY));
}

void
ph_properties_install_graph (GObjectClass *klass)
{
  g_object_class_install_property (klass, PROP_GRAPH,
      g_param_spec_enum ("graph", "Media graph",
          "Whether to set up the links and sub-devices in front of a media-controller node",
          ph_graph_mode_get_type (), PH_GRAPH_AUTO, PH_SET_IN_READY));
  g_object_class_install_property (klass, PROP_SENSOR,
      g_param_spec_string ("sensor", "Sensor",
          "The source in a media graph, by its name or a part of that; unset takes the linked one",
          NULL, PH_SET_IN_NULL));
  g_object_class_install_property (klass, PROP_EDID,
      g_param_spec_string ("edid", "EDID",
          "A binary or hexadecimal EDID file for an HDMI input; unset gives a built-in one to a "
          "bridge that has none",
          NULL, PH_SET_IN_NULL));
}

gboolean
ph_parse_pixel_aspect (const char *text, PhFraction *aspect)
{
  g_auto (GStrv) parts = g_strsplit_set (text, "/:", 2);
  guint64 numbers[] = { 0, 1 };

  for (guint i = 0; parts[i]; i++) {
    if (!g_ascii_string_to_unsigned (g_strstrip (parts[i]), 10, 1, G_MAXINT, &numbers[i], NULL))
      return FALSE;
  }
  *aspect = (PhFraction){ (guint32) numbers[0], (guint32) numbers[1] };
  return numbers[0] != 0;
}

static void
replace_text (char **text, const GValue *value)
{
  const char *given = g_value_get_string (value);

  g_free (*text);
  *text = given && *given ? g_strdup (given) : NULL;
}

static void
set_pixel_aspect (PhV4l2Object *v4l2object, const GValue *value)
{
  PhFraction aspect;

  replace_text (&v4l2object->pixel_aspect, value);
  /* The element has no bus yet when gst-launch sets this, so negotiation does the complaining. */
  if (v4l2object->pixel_aspect && ph_parse_pixel_aspect (v4l2object->pixel_aspect, &aspect)) {
    g_free (v4l2object->pixel_aspect);
    v4l2object->pixel_aspect = g_strdup_printf ("%u/%u", aspect.numerator, aspect.denominator);
  }
}

static void
set_frequency (PhV4l2Object *v4l2object, guint64 hertz)
{
  g_autoptr (GError) error = NULL;
  gboolean in_caps = v4l2object->device &&
      (v4l2object->device->capabilities & (V4L2_CAP_SDR_CAPTURE | V4L2_CAP_SDR_OUTPUT));

  v4l2object->frequency = hertz;
  /* Tuning needs no new stream, unless the frequency is part of the caps. */
  if (!v4l2object->device || v4l2object->connector_is_stale || in_caps)
    ph_v4l2_object_change_connector (v4l2object);
  else if (hertz != 0 && !ph_frequency_set (v4l2object->device, hertz, &error))
    ph_v4l2_object_warn (v4l2object, error);
}

void
ph_properties_set (PhV4l2Object *v4l2object, guint id, const GValue *value, GParamSpec *spec)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  gboolean in_use = v4l2object->device || v4l2object->active;

  switch (id) {
    case PROP_DEVICE:
      replace_text (&v4l2object->selector, value);
      if (!v4l2object->selector)
        v4l2object->selector = g_strdup ("auto");
      break;
    case PROP_FD:
      v4l2object->fd = g_value_get_int (value);
      break;
    case PROP_IO_MODE:
      v4l2object->io_mode = g_value_get_enum (value);
      ph_v4l2_object_forget_probe (v4l2object);
      break;
    case PROP_BUFFERS:
      v4l2object->buffers = g_value_get_uint (value);
      break;
    case PROP_CONNECTOR:
      replace_text (&v4l2object->connector_name, value);
      ph_v4l2_object_change_connector (v4l2object);
      break;
    case PROP_NORM:
      v4l2object->norm = (v4l2_std_id) g_value_get_enum (value);
      ph_v4l2_object_change_connector (v4l2object);
      break;
    case PROP_FREQUENCY:
      set_frequency (v4l2object, g_value_get_uint64 (value));
      break;
    case PROP_MBUS_CODE:
      v4l2object->mbus_code = g_value_get_uint (value);
      ph_v4l2_object_forget_probe (v4l2object);
      break;
    case PROP_GRAPH:
      v4l2object->graph_mode = g_value_get_enum (value);
      ph_v4l2_object_forget_probe (v4l2object);
      break;
    case PROP_SENSOR:
      replace_text (&v4l2object->sensor, value);
      break;
    case PROP_EDID:
      replace_text (&v4l2object->edid_path, value);
      break;
    case PROP_EXTRA_CONTROLS:
      gst_clear_structure (&v4l2object->extra_controls);
      v4l2object->extra_controls = g_value_dup_boxed (value);
      if (in_use && v4l2object->extra_controls)
        ph_control_handler_set (v4l2object, v4l2object->extra_controls);
      break;
    case PROP_PIXEL_ASPECT_RATIO:
      set_pixel_aspect (v4l2object, value);
      break;
    case PROP_FORCE_ASPECT_RATIO:
      v4l2object->force_aspect = g_value_get_boolean (value);
      break;
    case PROP_FIRST_BALANCE ... PROP_FIRST_BALANCE + PH_N_BALANCE_PROPERTIES - 1:
      v4l2object->balance[id - PROP_FIRST_BALANCE].is_set = TRUE;
      v4l2object->balance[id - PROP_FIRST_BALANCE].value = g_value_get_int (value);
      if (in_use)
        ph_control_handler_set_balance (v4l2object, id - PROP_FIRST_BALANCE);
      break;
    default:
      G_OBJECT_WARN_INVALID_PROPERTY_ID (v4l2object->element, id, spec);
  }
}

static guint
get_flags (const PhDevice *device)
{
  guint32 all = device ? device->capabilities : 0;
  guint32 plain = V4L2_CAP_VIDEO_OVERLAY | V4L2_CAP_VBI_CAPTURE | V4L2_CAP_VBI_OUTPUT |
      V4L2_CAP_TUNER | V4L2_CAP_AUDIO;

  return (all & plain) | (all & PH_JOB_VIDEO_CAPTURE ? V4L2_CAP_VIDEO_CAPTURE : 0) |
      (all & PH_JOB_VIDEO_OUTPUT ? V4L2_CAP_VIDEO_OUTPUT : 0);
}

/* The driver's mask, or else the first norm that is part of it. */
static int
get_norm (PhV4l2Object *v4l2object)
{
  v4l2_std_id current =
      v4l2object->device ? ph_standard_get (ph_v4l2_object_get_receiver (v4l2object)) : 0;
  GEnumClass *norms = g_type_class_peek (ph_norm_get_type ());

  if (v4l2object->norm != 0 || current == 0)
    return (int) v4l2object->norm;
  if (current <= G_MAXINT && g_enum_get_value (norms, (int) current))
    return (int) current;
  for (guint i = 1; i < norms->n_values; i++) {
    if (!((v4l2_std_id) norms->values[i].value & ~current))
      return norms->values[i].value;
  }
  return 0;
}

void
ph_properties_get (PhV4l2Object *v4l2object, guint id, GValue *value, GParamSpec *spec)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  PhDevice *device = v4l2object->device;
  gboolean settled = device && !v4l2object->connector_is_stale;
  int number = 0;

  switch (id) {
    case PROP_DEVICE:
      g_value_set_string (value, v4l2object->selector);
      break;
    case PROP_FD:
      g_value_set_int (value, v4l2object->fd);
      break;
    case PROP_DEVICE_NAME:
      g_value_set_string (value, device ? device->card : NULL);
      break;
    case PROP_DEVICE_FD:
      g_value_set_int (value, device ? device->fd : -1);
      break;
    case PROP_FLAGS:
      g_value_set_flags (value, get_flags (device));
      break;
    case PROP_IO_MODE:
      g_value_set_enum (value, v4l2object->io_mode);
      break;
    case PROP_BUFFERS:
      g_value_set_uint (value, v4l2object->buffers);
      break;
    case PROP_CONNECTOR:
      g_value_set_string (value,
          settled && *v4l2object->connector.name ? v4l2object->connector.name
                                                 : v4l2object->connector_name);
      break;
    case PROP_NORM:
      g_value_set_enum (value, get_norm (v4l2object));
      break;
    case PROP_FREQUENCY:
      g_value_set_uint64 (value, settled ? ph_frequency_get (device) : v4l2object->frequency);
      break;
    case PROP_MBUS_CODE:
      g_value_set_uint (value, v4l2object->mbus_code);
      break;
    case PROP_GRAPH:
      g_value_set_enum (value, v4l2object->graph_mode);
      break;
    case PROP_SENSOR:
      g_value_set_string (value, v4l2object->sensor);
      break;
    case PROP_EDID:
      g_value_set_string (value, v4l2object->edid_path);
      break;
    case PROP_EXTRA_CONTROLS:
      g_value_set_boxed (value, v4l2object->extra_controls);
      break;
    case PROP_CONTROLS:
      g_value_take_boxed (value, ph_control_handler_get_all (v4l2object));
      break;
    case PROP_PIXEL_ASPECT_RATIO:
      g_value_set_string (value, v4l2object->pixel_aspect);
      break;
    case PROP_FORCE_ASPECT_RATIO:
      g_value_set_boolean (value, v4l2object->force_aspect);
      break;
    case PROP_FIRST_BALANCE ... PROP_FIRST_BALANCE + PH_N_BALANCE_PROPERTIES - 1:
      number = v4l2object->balance[id - PROP_FIRST_BALANCE].value;
      ph_control_handler_get_number (
          v4l2object, ph_balance_controls[id - PROP_FIRST_BALANCE], &number);
      g_value_set_int (value, number);
      break;
    default:
      G_OBJECT_WARN_INVALID_PROPERTY_ID (v4l2object->element, id, spec);
  }
}
