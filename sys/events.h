/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* V4L2 events. They belong to a file handle, so use one that nobody else dequeues from. */
#pragma once

#include "device.h"

typedef enum {
  PH_EVENT_SOURCE_CHANGE,
  PH_EVENT_CONTROL,
  PH_EVENT_READERS,
} PhEventKind;

typedef struct {
  PhEventKind kind;
  guint32 id; /* of the control */
  guint32 readers;
  gint64 time; /* when their number changed, by g_get_monotonic_time() */
} PhEvent;

/* @id is the input's index or the control's ID. Returns FALSE if there is no such event. */
gboolean ph_events_subscribe (PhDevice *device, PhEventKind kind, guint32 id);
/* Never blocks. Skips changes of a control other than to its value. */
gboolean ph_events_take (PhDevice *device, PhEvent *event);
