/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "usb-camera.h"

#include "rig.h"

#include <glob.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>

#define NODES "/sys/bus/usb/devices/*/video4linux/video*"

struct _UsbCamera {
  GPid process;
  gboolean is_alone;
};

UsbCamera *
usb_camera_plug (const char *format, ...)
{
  UsbCamera *camera = g_new0 (UsbCamera, 1);
  g_autoptr (GError) error = NULL;
  va_list arguments;

  va_start (arguments, format);
  g_autofree char *options = g_strdup_vprintf (format, arguments);
  va_end (arguments);

  /* It must not outlive a test that aborts. */
  g_autofree char *command = g_strconcat (
      "exec setpriv --pdeathsig KILL \"$PINHOLE_BUILD_DIR/tests/device/usb/uvc-camera/uvc-camera\" "
      "\"$PINHOLE_SOURCE_DIR/tests/device/usb/webcam.txt\" ",
      options, NULL);
  g_spawn_async (NULL, (char *[]){ "/bin/sh", "-c", command, NULL }, NULL,
      G_SPAWN_DO_NOT_REAP_CHILD, NULL, NULL, &camera->process, &error);
  g_assert_no_error (error);
  return camera;
}

static gsize
count_files (const char *pattern)
{
  glob_t found = { 0 };

  glob (pattern, 0, NULL, &found);

  gsize count = found.gl_pathc;
  globfree (&found);
  return count;
}

char *
usb_camera_find_node (void)
{
  glob_t found = { 0 };

  g_assert_cmpint (glob (NODES, 0, NULL, &found), ==, 0);

  /* The capture node is the first to be registered, so it has the lower number. */
  guint64 number = G_MAXUINT64;
  for (gsize i = 0; i < found.gl_pathc; i++)
    number = MIN (number, g_ascii_strtoull (strrchr (found.gl_pathv[i], 'o') + 1, NULL, 10));
  globfree (&found);
  return g_strdup_printf ("/dev/video%" G_GUINT64_FORMAT, number);
}

void
usb_camera_unplug (UsbCamera *camera)
{
  kill (camera->process, SIGKILL);
  waitpid (camera->process, NULL, 0);
  if (camera->is_alone)
    rig_wait_until (count_files ("/sys/bus/usb/devices/1-1") == 0);
  g_free (camera);
}

static void
make_stream (const char *options, const char *path)
{
  if (strstr (options, path))
    rig_run (
        "test -f %s || \"$PINHOLE_SOURCE_DIR/tests/device/usb/make-stream.py\" %s", path, path);
}

UsbCamera *
usb_camera_plug_alone (const char *options)
{
  make_stream (options, USB_CAMERA_H264);
  make_stream (options, USB_CAMERA_H265);
  if (count_files ("/sys/module/uvcvideo") == 0)
    rig_run ("modprobe vhci-hcd && modprobe uvcvideo");
  rig_run ("echo 1 >/sys/module/uvcvideo/parameters/nodrop");

  UsbCamera *camera = usb_camera_plug ("%s", options);
  camera->is_alone = TRUE;
  /* The second is for metadata. */
  rig_wait_until (count_files (NODES) == 2);
  return camera;
}
