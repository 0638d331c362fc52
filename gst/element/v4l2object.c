/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "v4l2object.h"

#include "debug.h"
#include "controls.h"
#include "report.h"
#include "sys/events.h"
#include "sys/queue.h"

static G_DEFINE_QUARK (PinholeV4l2Object, v4l2object)

void
ph_v4l2_object_init (PhV4l2Object *v4l2object, GstElement *element, guint32 job)
{
  *v4l2object = (PhV4l2Object){
    .element = element,
    .job = job,
    .selector = g_strdup ("auto"),
    .fd = -1,
    .force_aspect = TRUE,
  };
  g_rec_mutex_init (&v4l2object->lock);
  g_object_set_qdata (G_OBJECT (element), v4l2object_quark (), v4l2object);
}

void
ph_v4l2_object_clear (PhV4l2Object *v4l2object)
{
  ph_v4l2_object_close (v4l2object);
  g_free (v4l2object->selector);
  g_free (v4l2object->connector_name);
  g_free (v4l2object->pixel_aspect);
  gst_clear_structure (&v4l2object->extra_controls);
  g_rec_mutex_clear (&v4l2object->lock);
}

PhV4l2Object *
ph_v4l2_object_of (gpointer element)
{
  return g_object_get_qdata (element, v4l2object_quark ());
}

PhV4l2Object *
ph_v4l2_object_lock (PhV4l2Object *v4l2object)
{
  g_rec_mutex_lock (&v4l2object->lock);
  v4l2object->lock_depth++;
  return v4l2object;
}

void
ph_v4l2_object_unlock (PhV4l2Object *v4l2object)
{
  GQueue messages = G_QUEUE_INIT;

  if (--v4l2object->lock_depth == 0) {
    messages = v4l2object->outbox;
    g_queue_init (&v4l2object->outbox);
  }
  g_rec_mutex_unlock (&v4l2object->lock);

  while (messages.length > 0)
    gst_element_post_message (v4l2object->element, g_queue_pop_head (&messages));
}

void
ph_v4l2_object_post (PhV4l2Object *v4l2object, GstMessage *message)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  g_queue_push_tail (&v4l2object->outbox, message);
}

void
ph_v4l2_object_warn (PhV4l2Object *v4l2object, const GError *error)
{
  ph_v4l2_object_post (v4l2object, ph_report_new (v4l2object->element, GST_MESSAGE_WARNING, error));
}

/* A norm or frequency that a connector cannot use need not stop the stream. */
static gboolean
apply_connector (PhV4l2Object *v4l2object, GError **error)
{
  PhDevice *device = v4l2object->device;
  g_autoptr (GError) norm_error = NULL;
  g_autoptr (GError) tuner_error = NULL;

  v4l2object->connector_is_stale = FALSE;
  ph_v4l2_object_forget_probe (v4l2object);
  if (v4l2object->connector_name &&
      !ph_connector_select (device, v4l2object->connector_name, error))
    return FALSE;

  if (v4l2object->norm != 0 && !ph_standard_set (device, v4l2object->norm, &norm_error))
    ph_v4l2_object_warn (v4l2object, norm_error);
  if (v4l2object->frequency != 0 && !ph_frequency_set (device, v4l2object->frequency, &tuner_error))
    ph_v4l2_object_warn (v4l2object, tuner_error);
  ph_connector_get_current (device, &v4l2object->connector);
  return TRUE;
}

gboolean
ph_v4l2_object_try_open (PhV4l2Object *v4l2object, GError **error)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  v4l2object->device = v4l2object->fd < 0
      ? ph_discover_select (v4l2object->selector, v4l2object->job, error)
      : ph_device_open_fd (v4l2object->fd, error);
  if (!v4l2object->device ||
      (v4l2object->fd >= 0 &&
          !ph_discover_require_job (v4l2object->device, v4l2object->job, error)) ||
      !apply_connector (v4l2object, error)) {
    ph_v4l2_object_close (v4l2object);
    return FALSE;
  }

  GST_INFO_OBJECT (v4l2object->element, "opened %s: %s, driver %s, at %s", v4l2object->device->path,
      v4l2object->device->card, v4l2object->device->driver, v4l2object->device->bus_info);
  ph_control_handler_apply_properties (v4l2object);
  return TRUE;
}

gboolean
ph_v4l2_object_open (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GError) error = NULL;

  if (ph_v4l2_object_try_open (v4l2object, &error))
    return TRUE;

  gboolean waits = v4l2object->may_be_absent && v4l2object->fd < 0 &&
      (error->code == PH_ERROR_NOT_FOUND || error->code == PH_ERROR_DISCONNECTED);
  /* The wait begins at PAUSED, and is told of then. */
  if (!waits)
    ph_v4l2_object_post (v4l2object, ph_report_new (v4l2object->element, GST_MESSAGE_ERROR, error));
  return waits;
}

void
ph_v4l2_object_detach (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  ph_v4l2_object_forget_probe (v4l2object);
  g_clear_pointer (&v4l2object->device, ph_device_unref);
  v4l2object->connector = (PhConnector){ 0 };
}

void
ph_v4l2_object_attach (PhV4l2Object *v4l2object, PhDevice *device)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  v4l2object->device = device;
  v4l2object->connector_is_stale = TRUE;
  ph_control_handler_mark_all_pending (v4l2object);
}

void
ph_v4l2_object_close (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  ph_v4l2_object_detach (v4l2object);
  g_clear_pointer (&v4l2object->controls, g_array_unref);
  g_clear_pointer (&v4l2object->wishes, g_array_unref);
  g_list_free_full (g_steal_pointer (&v4l2object->balance_channels), g_object_unref);
  v4l2object->queue_capabilities = 0;
  g_atomic_int_set (&v4l2object->readers, 0);
}

gboolean
ph_v4l2_object_activate (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GError) error = NULL;

  /* The device went away during the last run. */
  if (!v4l2object->device) {
    ph_v4l2_object_close (v4l2object);
    if (!ph_v4l2_object_open (v4l2object))
      return FALSE;
  }

  PhDevice *device = v4l2object->device;
  /* A lease needs no buffers, so it is had beside any other reader. */
  gboolean may_lease = device && device->is_pinhole && !V4L2_TYPE_IS_OUTPUT (device->type) &&
      v4l2object->io_mode == PH_IO_MODE_AUTO;

  if (device && !may_lease && !ph_queue_probe (device, &v4l2object->queue_capabilities, &error)) {
    ph_v4l2_object_post (v4l2object, ph_report_new (v4l2object->element, GST_MESSAGE_ERROR, error));
    return FALSE;
  }
  v4l2object->active = TRUE;
  return TRUE;
}

void
ph_v4l2_object_deactivate (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  v4l2object->active = FALSE;
  ph_v4l2_object_forget_probe (v4l2object);
}

void
ph_v4l2_object_request_restart (PhV4l2Object *v4l2object)
{
  g_atomic_int_set (&v4l2object->restart_wanted, TRUE);
  if (v4l2object->wake)
    v4l2object->wake (v4l2object->element);
}

void
ph_v4l2_object_change_connector (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GError) error = NULL;

  v4l2object->connector_is_stale = TRUE;
  if (v4l2object->active)
    ph_v4l2_object_request_restart (v4l2object);
  else if (v4l2object->device && !apply_connector (v4l2object, &error))
    ph_v4l2_object_warn (v4l2object, error);
}

gboolean
ph_v4l2_object_settle (PhV4l2Object *v4l2object, GError **error)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  g_autoptr (GError) refusal = NULL;

  g_atomic_int_set (&v4l2object->restart_wanted, FALSE);
  ph_v4l2_object_forget_probe (v4l2object);

  if (v4l2object->connector_is_stale && !apply_connector (v4l2object, &refusal)) {
    /* A mistyped name should not end a running stream. */
    if (refusal->code != PH_ERROR_SETTINGS) {
      v4l2object->connector_is_stale = TRUE;
      g_propagate_error (error, g_steal_pointer (&refusal));
      return FALSE;
    }
    ph_v4l2_object_warn (v4l2object, refusal);
  }
  ph_control_handler_apply_pending (v4l2object);
  return TRUE;
}

guint32
ph_v4l2_object_get_queue_capabilities (PhV4l2Object *v4l2object)
{
  /* The question would free an active queue's buffers, so that was asked beforehand. */
  if (!v4l2object->active)
    ph_queue_probe (v4l2object->device, &v4l2object->queue_capabilities, NULL);
  return v4l2object->queue_capabilities;
}

static gboolean
can_use_dmabuf (PhV4l2Object *v4l2object)
{
  if (!GST_CHECK_VERSION (1, 24, 0))
    return FALSE;
  return v4l2object->io_mode == PH_IO_MODE_DMABUF_IMPORT ||
      ((v4l2object->io_mode == PH_IO_MODE_AUTO || v4l2object->io_mode == PH_IO_MODE_DMABUF) &&
          ph_queue_can_export (v4l2object->device));
}

PhProbe *
ph_v4l2_object_get_probe (PhV4l2Object *v4l2object)
{
  /* A virtual camera's formats are its producer's, and change without notice. */
  if (v4l2object->device->is_pinhole)
    ph_v4l2_object_forget_probe (v4l2object);
  if (!v4l2object->probe)
    v4l2object->probe =
        ph_probe_new (v4l2object->device, v4l2object->mbus_code, can_use_dmabuf (v4l2object));
  return v4l2object->probe;
}

void
ph_v4l2_object_forget_probe (PhV4l2Object *v4l2object)
{
  g_clear_pointer (&v4l2object->probe, ph_probe_free);
}

GstCaps *
ph_pad_filter_template (GstPad *pad, GstCaps *filter)
{
  g_autoptr (GstCaps) all = gst_pad_get_pad_template_caps (pad);

  return filter ? gst_caps_intersect_full (filter, all, GST_CAPS_INTERSECT_FIRST)
                : g_steal_pointer (&all);
}

GstCaps *
ph_v4l2_object_query_caps (PhV4l2Object *v4l2object, GstPad *pad, GstCaps *filter)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  GstCaps *caps = v4l2object->device
      ? ph_probe_get_caps (ph_v4l2_object_get_probe (v4l2object), filter, NULL)
      : NULL;

  /* A failure is reported when the format is set, where it can be explained. */
  return caps ? caps : ph_pad_filter_template (pad, filter);
}

guint
ph_v4l2_object_follow_controls (PhV4l2Object *v4l2object, PhDevice *handle)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  const GArray *controls = ph_control_handler_list (v4l2object);
  guint count = 0;

  for (guint i = 0; i < controls->len; i++) {
    const PhControl *control = &g_array_index (controls, PhControl, i);

    if (!ph_control_is_meter (control))
      count += ph_events_subscribe (handle, PH_EVENT_CONTROL, control->id);
  }
  return count;
}

/* On another thread than the one that reads events, so that a handler may change the state. */
static void
notify_readers (GstElement *element, gpointer unused)
{
  g_object_notify (G_OBJECT (element), "readers");
}

gboolean
ph_v4l2_object_handle_events (PhV4l2Object *v4l2object, PhDevice *handle)
{
  gboolean source_changed = FALSE;
  PhEvent event;

  for (guint i = 0; i < PH_MAX_LIST_LENGTH && ph_events_take (handle, &event); i++) {
    if (event.kind == PH_EVENT_SOURCE_CHANGE) {
      source_changed = TRUE;
    } else if (event.kind == PH_EVENT_CONTROL) {
      ph_control_handler_announce (v4l2object, event.id);
    } else if (g_atomic_int_get (&v4l2object->readers) != (int) event.readers) {
      if (v4l2object->welcome_reader &&
          (int) event.readers > g_atomic_int_get (&v4l2object->readers))
        gst_element_call_async (v4l2object->element, v4l2object->welcome_reader, NULL, NULL);
      g_atomic_int_set (&v4l2object->readers, (int) event.readers);
      gst_element_call_async (v4l2object->element, notify_readers, NULL, NULL);
    }
  }
  return source_changed;
}
