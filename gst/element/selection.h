/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds the device that a V4L2 object's settings name, and the chain that leads to it. All of these
 * but the first need the V4L2 object's lock. */
#pragma once

#include "v4l2object.h"

/* Before opening, and without the lock: notes what @pad's peer takes, if that may decide between
 * the nodes of one camera. */
void ph_v4l2_object_note_peer (PhV4l2Object *v4l2object, GstPad *pad);
/* Sets the device and the chain. After a failure the device may still be set. */
gboolean ph_v4l2_object_select (PhV4l2Object *v4l2object, GError **error);
/* For a device that has returned. FALSE while the source that it had is still away. */
gboolean ph_v4l2_object_reopen_chain (PhV4l2Object *v4l2object, PhDevice *device);
