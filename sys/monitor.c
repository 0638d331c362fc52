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
#define FIRST_RETRY_MS 250
#define SLOWEST_RETRY_MS 60000
#define SLOWEST_POLL_MS 2000

struct _PhMonitor {
  PhMonitorCallbacks callbacks;
  gpointer data;
  GMainContext *context;
  GThread *thread;
  GAsyncQueue *started;
  int is_stopping; /* atomic */

  /* The rest is the thread's. libudev's objects must never see another. */
  GHashTable *reported; /* path to its struct stat */
  GUdevClient *udev;    /* NULL where udev does not run */
  int inotify;          /* -1 if there was none to be had */
  GSource *retry;
  guint retry_ms;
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

/* Returns FALSE if it is worth another try, for which no event may come. */
static gboolean
report_if_ready (PhMonitor *monitor, const char *path, gboolean awaits_udev)
{
  g_autoptr (GUdevDevice) entry =
      monitor->udev ? g_udev_client_query_by_device_file (monitor->udev, path) : NULL;
  g_autoptr (GError) error = NULL;
  struct stat status;

  /* Until udev's rules have run, the node lacks its properties and permissions. */
  if (awaits_udev && entry && !g_udev_device_get_is_initialized (entry))
    return FALSE;

  g_autoptr (PhDevice) device = ph_device_open (path, &error);
  if (!device)
    return error->code == PH_ERROR_PERMISSION || error->code == PH_ERROR_WRONG_DEVICE;

  g_autoptr (GHashTable) properties = entry ? read_properties (entry) : NULL;
  if (fstat (device->fd, &status) < 0 ||
      !monitor->callbacks.added (path, device, properties, monitor->data))
    return FALSE;
  g_hash_table_insert (monitor->reported, g_strdup (path), g_memdup2 (&status, sizeof status));
  return TRUE;
}

static void
cancel_retry (PhMonitor *monitor)
{
  if (monitor->retry)
    g_source_destroy (monitor->retry);
  g_clear_pointer (&monitor->retry, g_source_unref);
}

static gboolean on_retry (gpointer data);

static void
compare (PhMonitor *monitor, gboolean awaits_udev, guint retry_ms)
{
  g_autoptr (GError) error = NULL;
  g_auto (GStrv) paths = ph_discover_paths (&error);
  gboolean is_settled = !error && monitor->inotify >= 0;

  g_hash_table_foreach_remove (monitor->reported, report_if_gone, monitor);
  for (char **path = paths; *path; path++) {
    if (!g_hash_table_contains (monitor->reported, *path))
      is_settled &= report_if_ready (monitor, *path, awaits_udev);
  }

  cancel_retry (monitor);
  if (is_settled)
    return;
  monitor->retry_ms = MIN (retry_ms, monitor->inotify >= 0 ? SLOWEST_RETRY_MS : SLOWEST_POLL_MS);
  monitor->retry = g_timeout_source_new (monitor->retry_ms);
  g_source_set_callback (monitor->retry, on_retry, monitor, NULL);
  g_source_attach (monitor->retry, monitor->context);
}

static gboolean
on_retry (gpointer data)
{
  PhMonitor *monitor = data;

  compare (monitor, TRUE, 2 * monitor->retry_ms);
  return G_SOURCE_REMOVE;
}

static void
on_uevent (GUdevClient *client, const char *action, GUdevDevice *entry, gpointer monitor)
{
  compare (monitor, TRUE, FIRST_RETRY_MS);
}

static gboolean
on_inotify (int fd, GIOCondition condition, gpointer monitor)
{
  char events[4096];

  while (read (fd, events, sizeof events) > 0)
    continue;
  compare (monitor, TRUE, FIRST_RETRY_MS);
  return G_SOURCE_CONTINUE;
}

static void
listen_to_udev (PhMonitor *monitor)
{
  static const char *const subsystems[] = { "video4linux", NULL };

  if (!g_file_test (UDEV_SOCKET, G_FILE_TEST_EXISTS))
    return;
  monitor->udev = g_udev_client_new (subsystems);
  g_signal_connect (monitor->udev, "uevent", G_CALLBACK (on_uevent), monitor);
}

/* Beside udev too, which does not tell when a login gives the user access to a node. */
static void
watch_dev (PhMonitor *monitor)
{
  monitor->inotify = inotify_init1 (IN_NONBLOCK | IN_CLOEXEC);
  if (monitor->inotify < 0)
    return;
  if (inotify_add_watch (monitor->inotify, "/dev", IN_CREATE | IN_DELETE | IN_MOVE | IN_ATTRIB) <
      0) {
    close (monitor->inotify);
    monitor->inotify = -1;
    return;
  }

  g_autoptr (GSource) source = g_unix_fd_source_new (monitor->inotify, G_IO_IN);
  g_source_set_callback (source, G_SOURCE_FUNC (on_inotify), monitor, NULL);
  g_source_attach (source, monitor->context);
}

static gpointer
run (gpointer data)
{
  PhMonitor *monitor = data;

  g_main_context_push_thread_default (monitor->context);
  listen_to_udev (monitor);
  watch_dev (monitor);

  /* A node from before udev started may never get its attention. */
  compare (monitor, FALSE, FIRST_RETRY_MS);
  g_async_queue_push (monitor->started, monitor);
  while (!g_atomic_int_get (&monitor->is_stopping))
    g_main_context_iteration (monitor->context, TRUE);

  cancel_retry (monitor);
  g_clear_object (&monitor->udev);
  g_main_context_pop_thread_default (monitor->context);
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
  monitor->started = g_async_queue_new ();
  monitor->thread = g_thread_new ("pinhole-monitor", run, monitor);
  g_async_queue_pop (monitor->started);
  return monitor;
}

void
ph_monitor_stop (PhMonitor *monitor)
{
  g_atomic_int_set (&monitor->is_stopping, TRUE);
  g_main_context_wakeup (monitor->context);
  g_thread_join (monitor->thread);

  g_main_context_unref (monitor->context);
  if (monitor->inotify >= 0)
    close (monitor->inotify);
  g_async_queue_unref (monitor->started);
  g_hash_table_unref (monitor->reported);
  g_free (monitor);
}
