/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "standby.h"

#include <glib/gi18n-lib.h>
#include <linux/pinhole.h>
#include <sys/file.h>

gboolean
ph_standby_claim (PhDevice *output, GError **error)
{
  int number = flock (output->fd, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;

  if (number == EWOULDBLOCK)
    return ph_fail (error, PH_ERROR_BUSY,
        _ ("%s is served already. Stop the other “pinhole serve” first."), output->path);
  return ph_device_check (output, "flock", number, error);
}

gboolean
ph_standby_get (PhDevice *output, guint32 id, guint32 *value, GError **error)
{
  struct v4l2_control control = { .id = id };

  if (!ph_device_call (output, VIDIOC_G_CTRL, &control, error))
    return FALSE;
  *value = (guint32) control.value;
  return TRUE;
}

gboolean
ph_standby_set (PhDevice *output, guint32 id, guint32 value, GError **error)
{
  struct v4l2_control control = { .id = id, .value = (gint32) value };

  return ph_device_call (output, VIDIOC_S_CTRL, &control, error);
}

gboolean
ph_standby_set_placeholder (PhDevice *output, GBytes *frame, GError **error)
{
  struct pinhole_placeholder placeholder = { 0 };

  if (frame) {
    placeholder.data = (guintptr) g_bytes_get_data (frame, NULL);
    placeholder.size = (guint32) g_bytes_get_size (frame);
  }
  return ph_device_call (output, PINHOLE_IOC_SET_PLACEHOLDER, &placeholder, error);
}
