/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Takes a V4L2 object through the element's states: opens, activates and closes its device. */
#pragma once

#include "v4l2object.h"

void ph_v4l2_object_init (PhV4l2Object *v4l2object, GstElement *element, guint32 job);
void ph_v4l2_object_clear (PhV4l2Object *v4l2object);

/* Opens the chosen device and applies the settings, or posts the error. Succeeds with no device if
 * that is absent and may be. */
gboolean ph_v4l2_object_open (PhV4l2Object *v4l2object);
void ph_v4l2_object_close (PhV4l2Object *v4l2object);
/* For READY to PAUSED and back. Posts an error if another program is streaming. */
gboolean ph_v4l2_object_activate (PhV4l2Object *v4l2object);
void ph_v4l2_object_deactivate (PhV4l2Object *v4l2object);

/* A sink whose preroll has failed never gets from PAUSED to READY: it goes from READY to NULL, or
 * to PAUSED again, with its stream still set up. */
static inline gboolean
ph_transition_ends_stream (GstStateChange transition)
{
  return transition == GST_STATE_CHANGE_PAUSED_TO_READY ||
      transition == GST_STATE_CHANGE_READY_TO_NULL;
}

void ph_v4l2_object_allow_absence (PhV4l2Object *v4l2object, gboolean allowed);
/* Lets go of a device that is gone, and keeps the settings for its return. */
void ph_v4l2_object_detach (PhV4l2Object *v4l2object);
/* Looks for it once. @error is set only for a device that has never been open. */
gboolean ph_v4l2_object_find_again (PhV4l2Object *v4l2object, GError **error);

/* For a new connector, norm or frequency: applies it now, or else asks for a restart. */
void ph_v4l2_object_change_connector (PhV4l2Object *v4l2object);
/* While the queue has no buffers: applies the settings that had to wait for that. */
gboolean ph_v4l2_object_settle (PhV4l2Object *v4l2object, GError **error);
