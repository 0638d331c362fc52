/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "camera.h"

#include <grp.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#define NOBODY 65534

int
call (int fd, unsigned long request, void *argument)
{
  return TEMP_FAILURE_RETRY (ioctl (fd, request, argument)) < 0 ? errno : 0;
}

int
call_path (const char *path, unsigned long request, void *argument)
{
  int fd = open (path, O_RDWR | O_CLOEXEC);

  if (fd < 0)
    return errno;
  int error = call (fd, request, argument);
  close (fd);
  return error;
}

int
call_control_device (unsigned long request, void *argument)
{
  return call_path (PINHOLE_CONTROL_DEVICE, request, argument);
}

int
driver_test_run (void)
{
  int status = g_test_run ();

  /* This fails if a test made the driver leak a reference. */
  rig_unload_all ();
  return status;
}

void
driver_test_init (int *argc, char ***argv)
{
  g_test_init (argc, argv, NULL);
  rig_unload_all ();
  rig_load ("pinhole", "devices=0");
}

Camera *
camera_add (const Camera *options)
{
  Camera *camera = g_memdup2 (options, sizeof *options);

  assert_ok (call_control_device (PINHOLE_IOC_ADD_CAMERA, camera));
  return camera;
}

void
camera_free (Camera *camera)
{
  assert_ok (call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &camera->id));
  g_free (camera);
}

static gint32
call_control (const Camera *camera, unsigned long request, guint32 id, gint32 value)
{
  g_autofree char *path = g_strdup_printf ("/dev/video%d", camera->output_nr);
  struct v4l2_control control = { id, value };

  assert_ok (call_path (path, request, &control));
  return control.value;
}

void
camera_set_control (const Camera *camera, guint32 id, gint32 value)
{
  g_assert_cmpint (call_control (camera, VIDIOC_S_CTRL, id, value), ==, value);
}

gint32
camera_get_control (const Camera *camera, guint32 id)
{
  return call_control (camera, VIDIOC_G_CTRL, id, 0);
}

gsize
driver_memory (void)
{
  g_autofree char *areas = NULL;
  gsize pages = 0;

  g_assert_true (g_file_get_contents ("/proc/vmallocinfo", &areas, NULL, NULL));
  for (const char *at = areas; (at = strstr (at, "[pinhole] pages=")); at++)
    pages += g_ascii_strtoull (strchr (at, '=') + 1, NULL, 10);
  /* Such a line starts with the area's bounds and its size, which includes a guard page. */
  for (const char *at = areas; (at = strstr (at, "[pinhole] vmap")); at++) {
    const char *line = g_strrstr_len (areas, at - areas, "-0x");

    pages += g_ascii_strtoull (strchr (line, ' '), NULL, 10) / getpagesize () - 1;
  }
  return pages * getpagesize ();
}

pid_t
fork_child (void)
{
  pid_t child = fork ();

  g_assert_no_errno (child);
  if (!child)
    prctl (PR_SET_PDEATHSIG, SIGKILL);
  return child;
}

void
become_nobody (void)
{
  g_assert_no_errno (setgroups (0, NULL));
  g_assert_no_errno (setgid (NOBODY));
  g_assert_no_errno (setuid (NOBODY));
  /* Changing the user has cleared these. */
  prctl (PR_SET_DUMPABLE, 1);
  prctl (PR_SET_PDEATHSIG, SIGKILL);
}

void
assert_child_succeeds (pid_t child)
{
  int status = -1;

  g_assert_no_errno (waitpid (child, &status, 0));
  g_assert_cmphex (status, ==, 0);
}

void
kill_child (pid_t child)
{
  int status = 0;

  g_assert_no_errno (kill (child, SIGKILL));
  g_assert_no_errno (waitpid (child, &status, 0));
  g_assert_cmphex (status, ==, SIGKILL);
}
