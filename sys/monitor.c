/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An event only prompts a comparison of /dev with what was reported, so none needs to be
 * understood, and a lost or repeated one does no harm. */
#include "monitor.h"

#include "discovery.h"

#include <glib-unix.h>
#include <gudev/gudev.h>
#include <sys/inotify.h>
#include <sys/stat.h>

#define UDEV_SOCKET "/run/udev/control"

struct _PhMonitor {
  PhMonitorCallbacks callbacks;
  gpointer data;
  GHashTable *reported; /* path to its struct stat */

  GMainContext *context;
  GUdevClient *udev; /* NULL where udev does not run */
  int inotify;
  GThread *thread;
  int is_stopping; /* atomic */
};

/* A node that went and came back under the same name is another inode. */
static gboolean
report_if_gone (gpointer path, gpointer value, gpointer data)
{
  const struct stat *then = value;
  PhMonitor *monitor = data;
  struct stat now;

  if (stat (path, &now) == 0 && now.st_ino == then->st_ino && now.st_rdev == then->st_rdev)
    return FALSE;
  monitor->callbacks.removed (path, monitor->data);
  return TRUE;
}

static GHashTable *
read_properties (GUdevDevice *entry)
{
  GHashTable *properties = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, g_free);

  for (const char *const *key = g_udev_device_get_property_keys (entry); *key; key++)
    g_hash_table_insert (
        properties, g_strdup (*key), g_strdup (g_udev_device_get_property (entry, *key)));
  return properties;
}

static void
report_if_ready (PhMonitor *monitor, const char *path, gboolean awaits_udev)
{
  g_autoptr (GUdevDevice) entry =
      monitor->udev ? g_udev_client_query_by_device_file (monitor->udev, path) : NULL;
  struct stat status;

  /* Until udev's rules have run, the node lacks its properties and permissions. */
  if (awaits_udev && entry && !g_udev_device_get_is_initialized (entry))
    return;

  g_autoptr (PhDevice) device = ph_device_open (path, NULL);
  if (!device || fstat (device->fd, &status) < 0)
    return;

  g_autoptr (GHashTable) properties = entry ? read_properties (entry) : NULL;
  g_hash_table_insert (monitor->reported, g_strdup (path), g_memdup2 (&status, sizeof status));
  monitor->callbacks.added (path, device, properties, monitor->data);
}

static void
compare (PhMonitor *monitor, gboolean awaits_udev)
{
  g_auto (GStrv) paths = ph_discover_paths ();

  g_hash_table_foreach_remove (monitor->reported, report_if_gone, monitor);
  for (char **path = paths; *path; path++) {
    if (!g_hash_table_contains (monitor->reported, *path))
      report_if_ready (monitor, *path, awaits_udev);
  }
}

static void
on_uevent (GUdevClient *client, const char *action, GUdevDevice *entry, gpointer monitor)
{
  compare (monitor, TRUE);
}

static gboolean
on_inotify (int fd, GIOCondition condition, gpointer monitor)
{
  char events[4096];

  while (read (fd, events, sizeof events) > 0)
    continue;
  compare (monitor, TRUE);
  return G_SOURCE_CONTINUE;
}

static void
listen_to_udev (PhMonitor *monitor)
{
  static const char *const subsystems[] = { "video4linux", NULL };

  if (!g_file_test (UDEV_SOCKET, G_FILE_TEST_EXISTS))
    return;
  g_main_context_push_thread_default (monitor->context);
  monitor->udev = g_udev_client_new (subsystems);
  g_main_context_pop_thread_default (monitor->context);
  g_signal_connect (monitor->udev, "uevent", G_CALLBACK (on_uevent), monitor);
}

/* Beside udev too, which does not tell when a login gives the user access to a node. */
static void
watch_dev (PhMonitor *monitor)
{
  monitor->inotify = inotify_init1 (IN_NONBLOCK | IN_CLOEXEC);
  if (monitor->inotify < 0)
    return;
  inotify_add_watch (monitor->inotify, "/dev", IN_CREATE | IN_DELETE | IN_MOVE | IN_ATTRIB);

  g_autoptr (GSource) source = g_unix_fd_source_new (monitor->inotify, G_IO_IN);
  g_source_set_callback (source, G_SOURCE_FUNC (on_inotify), monitor, NULL);
  g_source_attach (source, monitor->context);
}

static gpointer
run (gpointer data)
{
  PhMonitor *monitor = data;

  while (!g_atomic_int_get (&monitor->is_stopping))
    g_main_context_iteration (monitor->context, TRUE);
  return NULL;
}

PhMonitor *
ph_monitor_start (const PhMonitorCallbacks *callbacks, gpointer data)
{
  PhMonitor *monitor = g_new0 (PhMonitor, 1);

  monitor->callbacks = *callbacks;
  monitor->data = data;
  monitor->reported = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, g_free);
  monitor->context = g_main_context_new ();
  listen_to_udev (monitor);
  watch_dev (monitor);

  /* A node from before udev started may never get its attention. */
  compare (monitor, FALSE);
  monitor->thread = g_thread_new ("pinhole-monitor", run, monitor);
  return monitor;
}

void
ph_monitor_stop (PhMonitor *monitor)
{
  g_atomic_int_set (&monitor->is_stopping, TRUE);
  g_main_context_wakeup (monitor->context);
  g_thread_join (monitor->thread);

  g_clear_object (&monitor->udev);
  g_main_context_unref (monitor->context);
  if (monitor->inotify >= 0)
    close (monitor->inotify);
  g_hash_table_unref (monitor->reported);
  g_free (monitor);
}
