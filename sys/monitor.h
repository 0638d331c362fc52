/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells when nodes come and go: through udev where that runs, and always by watching /dev. */
#pragma once

#include "device.h"

typedef struct {
  /* @udev maps udev's property names to their values. It is NULL where udev does not run. Return
   * FALSE to be told of the node again later. */
  gboolean (*added) (const char *path, PhDevice *device, GHashTable *udev, gpointer data);
  void (*removed) (const char *path, gpointer data);
} PhMonitorCallbacks;

typedef struct _PhMonitor PhMonitor;

/* Reports on a thread of its own, and returns when the nodes that are here have been reported. One
 * that cannot be opened is reported once it can. */
PhMonitor *ph_monitor_start (const PhMonitorCallbacks *callbacks, gpointer data);
/* Waits for a callback that is running, so never call it from one. */
void ph_monitor_stop (PhMonitor *monitor);
