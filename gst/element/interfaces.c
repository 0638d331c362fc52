/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "interfaces.h"

#include "controls.h"

static const guint32 balance_controls[] = { V4L2_CID_BRIGHTNESS, V4L2_CID_CONTRAST,
  V4L2_CID_SATURATION, V4L2_CID_HUE, V4L2_CID_AUDIO_VOLUME, V4L2_CID_AUDIO_BALANCE,
  V4L2_CID_AUDIO_BASS, V4L2_CID_AUDIO_TREBLE, V4L2_CID_AUDIO_MUTE, V4L2_CID_AUDIO_LOUDNESS,
  V4L2_CID_BLACK_LEVEL, V4L2_CID_AUTO_WHITE_BALANCE, V4L2_CID_DO_WHITE_BALANCE,
  V4L2_CID_RED_BALANCE, V4L2_CID_BLUE_BALANCE, V4L2_CID_GAMMA, V4L2_CID_EXPOSURE, V4L2_CID_AUTOGAIN,
  V4L2_CID_GAIN, V4L2_CID_SHARPNESS, V4L2_CID_ALPHA_COMPONENT };

static G_DEFINE_QUARK (PinholeControlId, control_id)

static const GList *
list_channels (GstColorBalance *balance)
{
  PhV4l2Object *v4l2object = ph_v4l2_object_of (balance);
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  if (v4l2object->balance_channels || !v4l2object->device)
    return v4l2object->balance_channels;

  for (guint i = 0; i < G_N_ELEMENTS (balance_controls); i++) {
    PhControl control;

    if (!ph_control_handler_query (v4l2object, balance_controls[i], &control))
      continue;

    GstColorBalanceChannel *channel = g_object_new (GST_TYPE_COLOR_BALANCE_CHANNEL, NULL);
    channel->label = g_strdup (control.key);
    channel->min_value = (int) MAX (control.minimum, G_MININT);
    channel->max_value = (int) MIN (control.maximum, G_MAXINT);
    g_object_set_qdata (G_OBJECT (channel), control_id_quark (), GUINT_TO_POINTER (control.id));
    v4l2object->balance_channels = g_list_append (v4l2object->balance_channels, channel);
  }
  return v4l2object->balance_channels;
}

static guint32
get_control_id (GstColorBalanceChannel *channel)
{
  return GPOINTER_TO_UINT (g_object_get_qdata (G_OBJECT (channel), control_id_quark ()));
}

static void
set_value (GstColorBalance *balance, GstColorBalanceChannel *channel, int value)
{
  if (ph_control_handler_set_number (ph_v4l2_object_of (balance), get_control_id (channel), value))
    gst_color_balance_value_changed (balance, channel, value);
}

static int
get_value (GstColorBalance *balance, GstColorBalanceChannel *channel)
{
  int value = 0;

  ph_control_handler_get_number (ph_v4l2_object_of (balance), get_control_id (channel), &value);
  return value;
}

static GstColorBalanceType
get_balance_type (GstColorBalance *balance)
{
  return GST_COLOR_BALANCE_HARDWARE;
}

void
ph_color_balance_init (GstColorBalanceInterface *interface)
{
  interface->list_channels = list_channels;
  interface->set_value = set_value;
  interface->get_value = get_value;
  interface->get_balance_type = get_balance_type;
}

/* gboolean is int, so one pair of signatures serves the flips and the centres. */
#define DEFINE_ORIENTATION(name, id)                                                               \
  static gboolean get_##name (GstVideoOrientation *orientation, int *value)                        \
  {                                                                                                \
    return ph_control_handler_get_number (ph_v4l2_object_of (orientation), id, value);             \
  }                                                                                                \
  static gboolean set_##name (GstVideoOrientation *orientation, int value)                         \
  {                                                                                                \
    return ph_control_handler_set_number (ph_v4l2_object_of (orientation), id, value);             \
  }

DEFINE_ORIENTATION (hflip, V4L2_CID_HFLIP)
DEFINE_ORIENTATION (vflip, V4L2_CID_VFLIP)
DEFINE_ORIENTATION (hcenter, V4L2_CID_PAN_RESET)
DEFINE_ORIENTATION (vcenter, V4L2_CID_TILT_RESET)

void
ph_video_orientation_init (GstVideoOrientationInterface *interface)
{
  interface->get_hflip = get_hflip;
  interface->set_hflip = set_hflip;
  interface->get_vflip = get_vflip;
  interface->set_vflip = set_vflip;
  interface->get_hcenter = get_hcenter;
  interface->set_hcenter = set_hcenter;
  interface->get_vcenter = get_vcenter;
  interface->set_vcenter = set_vcenter;
}
