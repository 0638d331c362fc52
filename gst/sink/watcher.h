/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A thread that passes on an output's events, also while no frames flow. It has a handle of its
 * own, so events that the application subscribes to on device-fd are left to the application. */
#pragma once

#include "element/v4l2object.h"

typedef struct _PhWatcher PhWatcher;

/* NULL if the device has no events to watch, or the process has no descriptor or thread to spare.
 */
PhWatcher *ph_watcher_new (PhV4l2Object *v4l2object);
/* Not under the V4L2 object's lock. */
void ph_watcher_free (PhWatcher *watcher);
