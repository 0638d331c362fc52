/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "events.h"

#include "controls.h"
#include "sys/events.h"

guint
ph_v4l2_object_follow_controls (PhV4l2Object *v4l2object, PhDevice *handle)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  const GArray *controls = ph_control_handler_list (v4l2object);
  guint count = 0;

  for (guint i = 0; i < controls->len; i++) {
    const PhControl *control = &g_array_index (controls, PhControl, i);

    if (ph_control_is_meter (control))
      continue;
    count += control->owner == 0 || !v4l2object->chain
        ? ph_events_subscribe (handle, PH_EVENT_CONTROL, control->id)
        : ph_chain_subscribe (v4l2object->chain, control->owner, PH_EVENT_CONTROL, control->id);
  }
  return count;
}

gboolean
ph_v4l2_object_follow_source (PhV4l2Object *v4l2object)
{
  return ph_chain_subscribe (v4l2object->chain, PH_OWNER_SOURCE, PH_EVENT_SOURCE_CHANGE, 0);
}

/* On another thread than the one that reads events, so that a handler may change the state. */
static void
notify_readers (GstElement *element, gpointer unused)
{
  g_object_notify (G_OBJECT (element), "readers");
}

static gboolean
take_event (PhV4l2Object *v4l2object, PhDevice *handle, PhEvent *event)
{
  return ph_events_take (handle, event) ||
      (v4l2object->chain && ph_chain_take_event (v4l2object->chain, event));
}

gboolean
ph_v4l2_object_handle_events (PhV4l2Object *v4l2object, PhDevice *handle)
{
  gboolean source_changed = FALSE;
  PhEvent event;

  for (guint i = 0; i < PH_MAX_LIST_LENGTH && take_event (v4l2object, handle, &event); i++) {
    if (event.kind == PH_EVENT_SOURCE_CHANGE) {
      source_changed = TRUE;
    } else if (event.kind == PH_EVENT_CONTROL) {
      ph_control_handler_announce (v4l2object, event.id);
    } else if (g_atomic_int_get (&v4l2object->readers) != (int) event.readers) {
      if (v4l2object->welcome_reader &&
          (int) event.readers > g_atomic_int_get (&v4l2object->readers))
        gst_element_call_async (v4l2object->element, v4l2object->welcome_reader,
            g_memdup2 (&event.time, sizeof event.time), g_free);
      g_atomic_int_set (&v4l2object->readers, (int) event.readers);
      gst_element_call_async (v4l2object->element, notify_readers, NULL, NULL);
    }
  }
  return source_changed;
}
