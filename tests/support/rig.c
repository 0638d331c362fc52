/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rig.h"

#include <stdlib.h>
#include <sys/utsname.h>

guint
rig_get_patience (void)
{
  const char *seconds = g_getenv ("PINHOLE_TEST_PATIENCE");

  return seconds ? (guint) g_ascii_strtoull (seconds, NULL, 10) : 60;
}

G_GNUC_PRINTF (1, 0)
static char *
run_shell (const char *format, va_list arguments)
{
  g_autofree char *command = g_strdup_vprintf (format, arguments);
  const char *argv[] = { "/bin/sh", "-c", command, NULL };
  g_autoptr (GError) error = NULL;
  g_autofree char *complaint = NULL;
  char *output = NULL;
  int status = 0;

  /* Inheriting descriptors lets GLib use posix_spawn, which is far cheaper under ASan. */
  if (!g_spawn_sync (NULL, (char **) argv, NULL, G_SPAWN_LEAVE_DESCRIPTORS_OPEN, NULL, NULL,
          &output, &complaint, &status, &error) ||
      !g_spawn_check_wait_status (status, &error))
    g_error ("`%s`: %s\n%s%s", command, error->message, output, complaint);
  return output;
}

char *
rig_output (const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  char *output = run_shell (format, arguments);
  va_end (arguments);
  return output;
}

void
rig_run (const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  g_free (run_shell (format, arguments));
  va_end (arguments);
}

static void
unload (const char *module)
{
  g_autofree char *path = g_strconcat ("/sys/module/", module, NULL);

  /* The last close of a node can finish a moment after the process that held it. */
  if (g_file_test (path, G_FILE_TEST_EXISTS))
    rig_run ("for i in $(seq 50); do rmmod %s && exit; sleep 0.1; done; exit 1", module);
}

void
rig_load (const char *module, const char *parameters)
{
  unload (module);
  rig_run ("modprobe %s %s", module, parameters);
}

void
rig_unload_all (void)
{
  unload ("pinhole");
  unload ("vivid");
}

gboolean
rig_kernel_is_at_least (guint major, guint minor)
{
  struct utsname system;
  char *rest = NULL;

  g_assert_no_errno (uname (&system));
  guint64 running_major = g_ascii_strtoull (system.release, &rest, 10);
  guint64 running_minor = g_ascii_strtoull (rest + 1, NULL, 10);
  return running_major > major || (running_major == major && running_minor >= minor);
}

guint
rig_count_descriptors (void)
{
  g_autoptr (GDir) directory = g_dir_open ("/proc/self/fd", 0, NULL);
  guint count = 0;

  while (g_dir_read_name (directory))
    count++;
  return count;
}
