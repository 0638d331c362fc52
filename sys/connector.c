/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "connector.h"

#include "text.h"

#include <glib/gi18n-lib.h>
#include <string.h>

#define NO_SIGNAL                                                                                  \
  (V4L2_IN_ST_NO_POWER | V4L2_IN_ST_NO_SIGNAL | V4L2_IN_ST_NO_H_LOCK | V4L2_IN_ST_NO_SYNC)
#define SDR_RADIO_TUNER 1

static gboolean
is_output (const PhDevice *device)
{
  return V4L2_TYPE_IS_OUTPUT (device->type);
}

static gboolean
describe (PhDevice *device, guint32 index, PhConnector *connector)
{
  struct v4l2_input input = { .index = index };
  struct v4l2_output output = { .index = index };
  g_autofree char *name = NULL;

  if (is_output (device)) {
    if (ph_ioctl (device->fd, VIDIOC_ENUMOUTPUT, &output) != 0)
      return FALSE;
    name = ph_text_from_field (output.name);
    *connector = (PhConnector){
      .is_analogue = (output.capabilities & V4L2_OUT_CAP_STD) != 0,
      .is_digital = (output.capabilities & V4L2_OUT_CAP_DV_TIMINGS) != 0,
      .has_tuner = output.type == V4L2_OUTPUT_TYPE_MODULATOR,
      .tuner = output.modulator,
    };
  } else {
    if (ph_ioctl (device->fd, VIDIOC_ENUMINPUT, &input) != 0)
      return FALSE;
    name = ph_text_from_field (input.name);
    *connector = (PhConnector){
      .is_analogue = (input.capabilities & V4L2_IN_CAP_STD) != 0,
      .is_digital = (input.capabilities & V4L2_IN_CAP_DV_TIMINGS) != 0,
      .has_tuner = input.type == V4L2_INPUT_TYPE_TUNER,
      .tuner = input.tuner,
      .reports_no_signal = (input.status & NO_SIGNAL) != 0,
    };
  }
  connector->index = index;
  g_strlcpy (connector->name, name, sizeof connector->name);
  return TRUE;
}

static GArray *
list_connectors (PhDevice *device)
{
  GArray *connectors = g_array_new (FALSE, FALSE, sizeof (PhConnector));
  PhConnector connector;

  for (guint32 i = 0; i < PH_MAX_LIST_LENGTH && describe (device, i, &connector); i++)
    g_array_append_val (connectors, connector);
  return connectors;
}

void
ph_connector_get_current (PhDevice *device, PhConnector *connector)
{
  guint32 index = 0;

  if (ph_ioctl (device->fd, is_output (device) ? VIDIOC_G_OUTPUT : VIDIOC_G_INPUT, &index) != 0 ||
      !describe (device, index, connector))
    *connector = (PhConnector){ 0 };
}

static gboolean
find (const GArray *connectors, const char *text, guint32 *index)
{
  g_autofree char *part = ph_text_to_key (text);
  guint64 number = 0;
  guint matches = 0;

  if (g_ascii_string_to_unsigned (text, 10, 0, G_MAXUINT32, &number, NULL)) {
    *index = (guint32) number;
    return number < connectors->len;
  }
  for (guint i = 0; i < connectors->len; i++) {
    const char *name = g_array_index (connectors, PhConnector, i).name;
    g_autofree char *key = ph_text_to_key (name);

    if (ph_text_same_name (name, text)) {
      *index = i;
      return TRUE;
    }
    if (strstr (key, part)) {
      *index = i;
      matches++;
    }
  }
  return matches == 1;
}

gboolean
ph_connector_select (PhDevice *device, const char *text, GError **error)
{
  g_autoptr (GArray) connectors = list_connectors (device);
  guint32 index = 0;
  PhConnector current;

  if (find (connectors, text, &index)) {
    ph_connector_get_current (device, &current);
    if (current.index == index)
      return TRUE;
    return is_output (device) ? ph_device_call (device, VIDIOC_S_OUTPUT, &index, error)
                              : ph_device_call (device, VIDIOC_S_INPUT, &index, error);
  }

  g_autofree char *shown = g_utf8_make_valid (text, -1);
  g_autoptr (GString) list = g_string_new (connectors->len ? NULL : _ ("none"));

  for (guint i = 0; i < connectors->len; i++)
    g_string_append_printf (
        list, "%s“%s” (%u)", i ? ", " : "", g_array_index (connectors, PhConnector, i).name, i);
  return ph_fail (error, PH_ERROR_SETTINGS,
      is_output (device) ? _ ("%s has no single output “%s”. Its outputs are: %s.")
                         : _ ("%s has no single input “%s”. Its inputs are: %s."),
      device->path, shown, list->str);
}

v4l2_std_id
ph_standard_get (PhDevice *device)
{
  v4l2_std_id standard = 0;

  return ph_ioctl (device->fd, VIDIOC_G_STD, &standard) == 0 ? standard : 0;
}

gboolean
ph_standard_set (PhDevice *device, v4l2_std_id standard, GError **error)
{
  int number =
      ph_standard_get (device) == standard ? 0 : ph_ioctl (device->fd, VIDIOC_S_STD, &standard);

  if (number == ENOTTY || number == ENODATA || number == EINVAL)
    return ph_fail_call (error, PH_ERROR_UNSUPPORTED, "VIDIOC_S_STD", number,
        _ ("%s cannot use that TV standard on this connector. Choose another “norm”, or none."),
        device->path);
  return ph_device_check (device, "VIDIOC_S_STD", number, error);
}

/* Given several, a driver picks as it likes: saa7115 takes any set that has SECAM in it for SECAM.
 */
v4l2_std_id
ph_standard_choose (v4l2_std_id candidates)
{
  static const v4l2_std_id by_use[] = { V4L2_STD_NTSC_M, V4L2_STD_PAL_BG, V4L2_STD_PAL_I,
    V4L2_STD_PAL_DK, V4L2_STD_PAL_H, V4L2_STD_NTSC_M_JP, V4L2_STD_NTSC_M_KR, V4L2_STD_SECAM_DK,
    V4L2_STD_SECAM_L };

  for (guint i = 0; i < G_N_ELEMENTS (by_use); i++) {
    if (candidates & by_use[i])
      return candidates & by_use[i];
  }
  return candidates & -candidates;
}

/* Receivers measure the clock, so it is never quite the same twice. */
static gboolean
timings_are_alike (const struct v4l2_bt_timings *a, const struct v4l2_bt_timings *b)
{
  guint64 drift = MAX (a->pixelclock, b->pixelclock) - MIN (a->pixelclock, b->pixelclock);

  return a->width == b->width && a->height == b->height && a->interlaced == b->interlaced &&
      V4L2_DV_BT_FRAME_WIDTH (a) == V4L2_DV_BT_FRAME_WIDTH (b) &&
      V4L2_DV_BT_FRAME_HEIGHT (a) == V4L2_DV_BT_FRAME_HEIGHT (b) && drift <= a->pixelclock / 200;
}

static void
detect_timings (PhDevice *device, PhSignal *signal)
{
  struct v4l2_dv_timings current = { 0 };
  int number = ph_ioctl (device->fd, VIDIOC_QUERY_DV_TIMINGS, &signal->timings);

  if (number == ENOLINK || number == ENOLCK || number == ERANGE)
    signal->present = FALSE;
  if (number != 0)
    return;
  /* Timings prove a signal, whatever the input's status says. */
  signal->present = TRUE;
  signal->differs = ph_ioctl (device->fd, VIDIOC_G_DV_TIMINGS, &current) != 0 ||
      !timings_are_alike (&current.bt, &signal->timings.bt);
}

void
ph_signal_detect (PhDevice *device, const PhConnector *input, PhSignal *signal)
{
  *signal = (PhSignal){ .present = !input->reports_no_signal };
  if (input->is_digital)
    detect_timings (device, signal);
  else if (input->is_analogue && signal->present &&
      ph_ioctl (device->fd, VIDIOC_QUERYSTD, &signal->standard) == 0)
    signal->differs = signal->standard != 0 && !(signal->standard & ph_standard_get (device));
}

gboolean
ph_signal_get_size (PhDevice *device, const PhConnector *input, PhSize *size)
{
  struct v4l2_dv_timings timings = { 0 };

  if (input->is_digital && ph_ioctl (device->fd, VIDIOC_G_DV_TIMINGS, &timings) == 0) {
    *size = (PhSize){ timings.bt.width, timings.bt.height };
    return MIN (size->width, size->height) > 0 &&
        MAX (size->width, size->height) <= PH_MAX_DIMENSION;
  }

  v4l2_std_id standard = input->is_analogue ? ph_standard_get (device) : 0;
  *size = (PhSize){ 720, standard & V4L2_STD_525_60 ? 480 : 576 };
  return standard != 0;
}

gboolean
ph_signal_follow (
    PhDevice *device, const PhConnector *input, const PhSignal *signal, GError **error)
{
  struct v4l2_dv_timings timings = signal->timings;

  if (!signal->differs)
    return TRUE;
  return input->is_digital ? ph_device_call (device, VIDIOC_S_DV_TIMINGS, &timings, error)
                           : ph_standard_set (device, ph_standard_choose (signal->standard), error);
}

/* Gives the tuner's unit in half hertz, the finest that V4L2 needs. 0 if there is no tuner. */
static guint64
describe_tuner (PhDevice *device, guint32 index, struct v4l2_frequency *frequency)
{
  struct v4l2_tuner tuner = { .index = index };
  struct v4l2_modulator modulator = { .index = index };
  int number = is_output (device) ? ph_ioctl (device->fd, VIDIOC_G_MODULATOR, &modulator)
                                  : ph_ioctl (device->fd, VIDIOC_G_TUNER, &tuner);
  guint32 capability = is_output (device) ? modulator.capability : tuner.capability;

  *frequency = (struct v4l2_frequency){ index, is_output (device) ? modulator.type : tuner.type };
  if (number != 0)
    return 0;
  if (capability & V4L2_TUNER_CAP_1HZ)
    return 2;
  return capability & V4L2_TUNER_CAP_LOW ? 125 : 125000;
}

static gboolean
fail_no_tuner (const PhDevice *device, GError **error)
{
  return ph_fail (error, PH_ERROR_SETTINGS,
      _ ("%s has no tuner on this connector. Choose one that has, or leave “frequency” at 0."),
      device->path);
}

gboolean
ph_tuner_set (PhDevice *device, guint32 index, guint64 hertz, GError **error)
{
  struct v4l2_frequency frequency;
  guint64 unit = describe_tuner (device, index, &frequency);

  if (unit == 0)
    return fail_no_tuner (device, error);
  frequency.frequency =
      (guint32) MIN ((MIN (hertz, G_MAXINT64 / 2) * 2 + unit / 2) / unit, G_MAXUINT32);
  return ph_device_call (device, VIDIOC_S_FREQUENCY, &frequency, error);
}

guint64
ph_tuner_get (PhDevice *device, guint32 index)
{
  struct v4l2_frequency frequency;
  guint64 unit = describe_tuner (device, index, &frequency);

  if (unit == 0 || ph_ioctl (device->fd, VIDIOC_G_FREQUENCY, &frequency) != 0)
    return 0;
  return frequency.frequency * unit / 2;
}

static gboolean
find_tuner (PhDevice *device, guint32 *index)
{
  PhConnector connector;

  if (device->type == V4L2_BUF_TYPE_SDR_CAPTURE || device->type == V4L2_BUF_TYPE_SDR_OUTPUT) {
    *index = SDR_RADIO_TUNER;
    return TRUE;
  }
  ph_connector_get_current (device, &connector);
  *index = connector.tuner;
  return connector.has_tuner;
}

gboolean
ph_frequency_set (PhDevice *device, guint64 hertz, GError **error)
{
  guint32 index = 0;

  return find_tuner (device, &index) ? ph_tuner_set (device, index, hertz, error)
                                     : fail_no_tuner (device, error);
}

guint64
ph_frequency_get (PhDevice *device)
{
  guint32 index = 0;

  return find_tuner (device, &index) ? ph_tuner_get (device, index) : 0;
}
