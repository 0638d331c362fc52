/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "watcher.h"

#include "element/events.h"
#include "sys/events.h"
#include "sys/waiter.h"

/* Keeps a driver that always signals an event from taking a whole core. */
#define REST_MILLISECONDS 5

struct _PhWatcher {
  PhV4l2Object *v4l2object;
  PhDevice *handle;
  PhWaiter *waiter;
  GThread *thread;
  int stopping; /* atomic */
};

static gpointer
watch (gpointer data)
{
  PhWatcher *watcher = data;

  while (!g_atomic_int_get (&watcher->stopping)) {
    int events = ph_waiter_wait (watcher->waiter, watcher->handle->fd, POLLPRI, PH_WAIT_FOREVER);

    if (events & (POLLHUP | POLLNVAL))
      break;
    if (events == 0)
      continue;
    ph_v4l2_object_handle_events (watcher->v4l2object, watcher->handle);
    ph_waiter_wait (watcher->waiter, -1, 0, REST_MILLISECONDS);
  }
  return NULL;
}

PhWatcher *
ph_watcher_new (PhV4l2Object *v4l2object)
{
  g_autoptr (PhDevice) handle = ph_device_open_again (v4l2object->device);

  if (handle == v4l2object->device)
    return NULL;

  guint subscriptions = ph_v4l2_object_follow_controls (v4l2object, handle) +
      ph_events_subscribe (handle, PH_EVENT_READERS, 0);
  PhWaiter *waiter = subscriptions > 0 ? ph_waiter_new (NULL) : NULL;
  if (!waiter)
    return NULL;

  /* The count of readers is right as soon as the element is READY. */
  ph_v4l2_object_handle_events (v4l2object, handle);

  PhWatcher *watcher = g_new (PhWatcher, 1);
  *watcher = (PhWatcher){ v4l2object, g_steal_pointer (&handle), waiter };
  watcher->thread = g_thread_try_new ("pinhole-events", watch, watcher, NULL);
  if (!watcher->thread)
    g_clear_pointer (&watcher, ph_watcher_free);
  return watcher;
}

void
ph_watcher_free (PhWatcher *watcher)
{
  g_atomic_int_set (&watcher->stopping, TRUE);
  ph_waiter_wake (watcher->waiter);
  g_clear_pointer (&watcher->thread, g_thread_join);
  ph_waiter_free (watcher->waiter);
  ph_device_unref (watcher->handle);
  g_free (watcher);
}
