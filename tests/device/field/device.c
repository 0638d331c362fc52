/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes a device behave as a row of the table says. */
#include "behaviours.h"

static const Behaviour *current;

static int
list_one_format (const ShimCall *call)
{
  struct v4l2_fmtdesc *entry = call->argument;
  int number = entry->index == 0 ? (current->hook ? current->hook : shim_pass) (call) : EINVAL;

  entry->pixelformat = current->fourcc ? current->fourcc : V4L2_PIX_FMT_YUYV;
  return number;
}

static int
misbehave (const ShimCall *call)
{
  gboolean is_format = call->request == VIDIOC_S_FMT || call->request == VIDIOC_TRY_FMT;
  struct v4l2_format *format = call->argument;

  for (guint i = 0; i < G_N_ELEMENTS (current->lacks); i++) {
    if (call->request == current->lacks[i])
      return ENOTTY;
  }
  if (call->request == VIDIOC_ENUM_FMT)
    return list_one_format (call);
  if (is_format && current->alter_request)
    current->alter_request (&format->fmt.pix);

  int number = (current->hook ? current->hook : shim_pass) (call);
  if (number == 0 && (is_format || call->request == VIDIOC_G_FMT) && current->alter_format)
    current->alter_format (&format->fmt.pix);
  if (number == 0 && call->request == VIDIOC_DQBUF && current->alter_buffer)
    current->alter_buffer (call->argument);
  return number;
}

const Behaviour *
behaviour_find (const char *name)
{
  const Behaviour *behaviour = behaviours;

  while (behaviour->name && !g_str_equal (behaviour->name, name))
    behaviour++;
  g_assert_nonnull (behaviour->name);
  return behaviour;
}

Device *
device_new (const Behaviour *behaviour)
{
  Device *device = g_new0 (Device, 1);
  v4l2_std_id standard = behaviour->standard;
  int input = behaviour->input;

  if (behaviour->usb) {
    device->usb = usb_camera_plug_alone (behaviour->usb);
    device->path = usb_camera_find_node ();
    return device;
  }

  device->path = g_strdup (behaviour->is_multiplanar ? VIVID_MPLANE : VIVID);
  g_assert_cmpint (fixture_ioctl (device->path, VIDIOC_S_INPUT, &input), ==, 0);
  if (standard != 0)
    g_assert_cmpint (fixture_ioctl (device->path, VIDIOC_S_STD, &standard), ==, 0);
  current = behaviour;
  shim_install (misbehave);
  return device;
}

void
device_free (Device *device)
{
  shim_install (NULL);
  g_clear_pointer (&device->usb, usb_camera_unplug);
  g_free (device->path);
  g_free (device);
}
