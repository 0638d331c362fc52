/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Turns a device's V4L2 events into messages and notifications. */
#pragma once

#include "v4l2object.h"

/* Has @handle, a handle on the device, report changes of the controls. Returns how many. */
guint ph_v4l2_object_follow_controls (PhV4l2Object *v4l2object, PhDevice *handle);
/* Has the source of the chain report a new signal. Returns FALSE if it cannot. */
gboolean ph_v4l2_object_follow_source (PhV4l2Object *v4l2object);
/* Posts and notifies what the events of @handle and of the chain tell. Returns TRUE if the source
 * changed. */
gboolean ph_v4l2_object_handle_events (PhV4l2Object *v4l2object, PhDevice *handle);
