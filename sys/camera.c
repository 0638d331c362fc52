/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "camera.h"

#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <unistd.h>

#define call_control_device(request, argument, error)                                              \
  call_by_name (#request, (request), (argument), (error))

gboolean
ph_camera_driver_is_loaded (void)
{
  return g_file_test ("/sys/module/" PINHOLE_DRIVER_NAME, G_FILE_TEST_EXISTS);
}

static gboolean
explain (const char *call, int number, GError **error)
{
  if (number == EACCES || number == EPERM)
    return ph_fail_call (error, PH_ERROR_PERMISSION, call, number,
        _ ("Only root can add and remove virtual cameras, unless the driver's user_gid lets a "
           "group manage its own. Run the command with sudo."));
  if (number == EDQUOT)
    return ph_fail_call (error, PH_ERROR_PERMISSION, call, number,
        _ ("Only root can add this camera. Other users get no on-screen display, no more than the "
           "default memory, and no more cameras than the driver's max_user_cameras."));
  if (number == EOPNOTSUPP)
    return ph_fail_call (error, PH_ERROR_UNSUPPORTED, call, number,
        _ ("This kernel was built without framebuffer devices, so a camera cannot have an "
           "on-screen display."));
  if (number == EEXIST)
    return ph_fail_call (error, PH_ERROR_BUSY, call, number,
        _ ("A node number that was asked for is taken, perhaps by a removed camera that a program "
           "still has open. Choose another, or leave the choice to the driver."));
  if (number == ENOSPC)
    return ph_fail_call (error, PH_ERROR_NO_SPACE, call, number,
        _ ("There are %d virtual cameras already, which is the most. Remove one first."),
        PINHOLE_MAX_CAMERAS);
  if (number == ENOENT)
    return ph_fail_call (
        error, PH_ERROR_NOT_FOUND, call, number, _ ("That camera has been removed already."));
  return ph_fail_call (error, PH_ERROR_FAILED, call, number,
      _ ("The driver of %s refused %s: %s. The kernel log may say why."), PINHOLE_CONTROL_DEVICE,
      call, g_strerror (number));
}

static gboolean
explain_open (int number, GError **error)
{
  if (number != ENOENT && number != ENODEV)
    return explain ("open", number, error);
  if (ph_camera_driver_is_loaded ())
    return ph_fail_call (error, PH_ERROR_NOT_FOUND, "open", number,
        _ ("The virtual camera driver is loaded, but %s is missing. In a container, pass that "
           "device in."),
        PINHOLE_CONTROL_DEVICE);
  return ph_fail_call (error, PH_ERROR_NOT_FOUND, "open", number,
      _ ("The virtual camera driver is not loaded. Run “sudo modprobe pinhole devices=0”, and "
         "“pinhole doctor” if that fails."));
}

static gboolean
call_by_name (const char *call, unsigned long request, void *argument, GError **error)
{
  int fd = (int) TEMP_FAILURE_RETRY (open (PINHOLE_CONTROL_DEVICE, O_RDWR | O_CLOEXEC));

  if (fd < 0)
    return explain_open (errno, error);

  int number = ph_ioctl (fd, request, argument);
  close (fd);
  return number == 0 || explain (call, number, error);
}

gboolean
ph_camera_add (PhCamera *camera, GError **error)
{
  return call_control_device (PINHOLE_IOC_ADD_CAMERA, camera, error);
}

gboolean
ph_camera_remove (guint32 id, GError **error)
{
  return call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &id, error);
}

gboolean
ph_camera_query (PhDevice *node, PhCamera *camera, GError **error)
{
  *camera = (PhCamera){ 0 };
  if (node->is_pinhole)
    return ph_device_call (node, PINHOLE_IOC_QUERY_CAMERA, camera, error);
  return ph_fail (error, PH_ERROR_WRONG_DEVICE,
      _ ("%s is not a virtual camera: its driver is %s. “pinhole list” shows which are."),
      node->path, node->driver);
}
