/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "endpoint.h"

#include "debug.h"
#include "knobs.h"
#include "report.h"
#include "sys/events.h"
#include "sys/queue.h"

static G_DEFINE_QUARK (PinholeEndpoint, endpoint)

void
ph_endpoint_init (PhEndpoint *endpoint, GstElement *element, guint32 job)
{
  *endpoint = (PhEndpoint){
    .element = element,
    .job = job,
    .selector = g_strdup ("auto"),
    .fd = -1,
    .force_aspect = TRUE,
  };
  g_rec_mutex_init (&endpoint->lock);
  g_object_set_qdata (G_OBJECT (element), endpoint_quark (), endpoint);
}

void
ph_endpoint_clear (PhEndpoint *endpoint)
{
  ph_endpoint_close (endpoint);
  g_free (endpoint->selector);
  g_free (endpoint->connector_name);
  g_free (endpoint->pixel_aspect);
  gst_clear_structure (&endpoint->extra_controls);
  g_rec_mutex_clear (&endpoint->lock);
}

PhEndpoint *
ph_endpoint_of (gpointer element)
{
  return g_object_get_qdata (element, endpoint_quark ());
}

PhEndpoint *
ph_endpoint_lock (PhEndpoint *endpoint)
{
  g_rec_mutex_lock (&endpoint->lock);
  endpoint->lock_depth++;
  return endpoint;
}

void
ph_endpoint_unlock (PhEndpoint *endpoint)
{
  GQueue messages = G_QUEUE_INIT;

  if (--endpoint->lock_depth == 0) {
    messages = endpoint->outbox;
    g_queue_init (&endpoint->outbox);
  }
  g_rec_mutex_unlock (&endpoint->lock);

  while (messages.length > 0)
    gst_element_post_message (endpoint->element, g_queue_pop_head (&messages));
}

void
ph_endpoint_post (PhEndpoint *endpoint, GstMessage *message)
{
  PH_ENDPOINT_LOCKED (endpoint);

  g_queue_push_tail (&endpoint->outbox, message);
}

void
ph_endpoint_warn (PhEndpoint *endpoint, const GError *error)
{
  ph_endpoint_post (endpoint, ph_report_new (endpoint->element, GST_MESSAGE_WARNING, error));
}

/* A norm or frequency that a connector cannot use need not stop the stream. */
static gboolean
apply_connector (PhEndpoint *endpoint, GError **error)
{
  PhDevice *device = endpoint->device;
  g_autoptr (GError) norm_error = NULL;
  g_autoptr (GError) tuner_error = NULL;

  endpoint->connector_is_stale = FALSE;
  ph_endpoint_forget_catalogue (endpoint);
  if (endpoint->connector_name && !ph_connector_select (device, endpoint->connector_name, error))
    return FALSE;

  if (endpoint->norm != 0 && !ph_standard_set (device, endpoint->norm, &norm_error))
    ph_endpoint_warn (endpoint, norm_error);
  if (endpoint->frequency != 0 && !ph_frequency_set (device, endpoint->frequency, &tuner_error))
    ph_endpoint_warn (endpoint, tuner_error);
  ph_connector_get_current (device, &endpoint->connector);
  return TRUE;
}

gboolean
ph_endpoint_try_open (PhEndpoint *endpoint, GError **error)
{
  PH_ENDPOINT_LOCKED (endpoint);

  endpoint->device = endpoint->fd < 0
      ? ph_discover_select (endpoint->selector, endpoint->job, error)
      : ph_device_open_fd (endpoint->fd, error);
  if (!endpoint->device ||
      (endpoint->fd >= 0 && !ph_discover_require_job (endpoint->device, endpoint->job, error)) ||
      !apply_connector (endpoint, error)) {
    ph_endpoint_close (endpoint);
    return FALSE;
  }

  GST_INFO_OBJECT (endpoint->element, "opened %s: %s, driver %s, at %s", endpoint->device->path,
      endpoint->device->card, endpoint->device->driver, endpoint->device->bus_info);
  ph_knobs_apply_properties (endpoint);
  return TRUE;
}

gboolean
ph_endpoint_open (PhEndpoint *endpoint)
{
  PH_ENDPOINT_LOCKED (endpoint);
  g_autoptr (GError) error = NULL;

  if (ph_endpoint_try_open (endpoint, &error))
    return TRUE;

  gboolean waits = endpoint->may_be_absent && endpoint->fd < 0 &&
      (error->code == PH_ERROR_NOT_FOUND || error->code == PH_ERROR_DISCONNECTED);
  /* The wait begins at PAUSED, and is told of then. */
  if (!waits)
    ph_endpoint_post (endpoint, ph_report_new (endpoint->element, GST_MESSAGE_ERROR, error));
  return waits;
}

void
ph_endpoint_detach (PhEndpoint *endpoint)
{
  PH_ENDPOINT_LOCKED (endpoint);

  ph_endpoint_forget_catalogue (endpoint);
  g_clear_pointer (&endpoint->device, ph_device_unref);
  endpoint->connector = (PhConnector){ 0 };
}

void
ph_endpoint_attach (PhEndpoint *endpoint, PhDevice *device)
{
  PH_ENDPOINT_LOCKED (endpoint);

  endpoint->device = device;
  endpoint->connector_is_stale = TRUE;
  ph_knobs_mark_all_pending (endpoint);
}

void
ph_endpoint_close (PhEndpoint *endpoint)
{
  PH_ENDPOINT_LOCKED (endpoint);

  ph_endpoint_detach (endpoint);
  g_clear_pointer (&endpoint->controls, g_array_unref);
  g_clear_pointer (&endpoint->wishes, g_array_unref);
  g_list_free_full (g_steal_pointer (&endpoint->balance_channels), g_object_unref);
  endpoint->queue_capabilities = 0;
  g_atomic_int_set (&endpoint->readers, 0);
}

gboolean
ph_endpoint_activate (PhEndpoint *endpoint)
{
  PH_ENDPOINT_LOCKED (endpoint);
  g_autoptr (GError) error = NULL;

  /* The device went away during the last run. */
  if (!endpoint->device) {
    ph_endpoint_close (endpoint);
    if (!ph_endpoint_open (endpoint))
      return FALSE;
  }

  PhDevice *device = endpoint->device;
  /* A lease needs no buffers, so it is had beside any other reader. */
  gboolean may_lease = device && device->is_pinhole && !V4L2_TYPE_IS_OUTPUT (device->type) &&
      endpoint->io_mode == PH_IO_MODE_AUTO;

  if (device && !may_lease && !ph_queue_probe (device, &endpoint->queue_capabilities, &error)) {
    ph_endpoint_post (endpoint, ph_report_new (endpoint->element, GST_MESSAGE_ERROR, error));
    return FALSE;
  }
  endpoint->active = TRUE;
  return TRUE;
}

void
ph_endpoint_deactivate (PhEndpoint *endpoint)
{
  PH_ENDPOINT_LOCKED (endpoint);

  endpoint->active = FALSE;
  ph_endpoint_forget_catalogue (endpoint);
}

void
ph_endpoint_request_restart (PhEndpoint *endpoint)
{
  g_atomic_int_set (&endpoint->restart_wanted, TRUE);
  if (endpoint->wake)
    endpoint->wake (endpoint->element);
}

void
ph_endpoint_change_connector (PhEndpoint *endpoint)
{
  PH_ENDPOINT_LOCKED (endpoint);
  g_autoptr (GError) error = NULL;

  endpoint->connector_is_stale = TRUE;
  if (endpoint->active)
    ph_endpoint_request_restart (endpoint);
  else if (endpoint->device && !apply_connector (endpoint, &error))
    ph_endpoint_warn (endpoint, error);
}

gboolean
ph_endpoint_settle (PhEndpoint *endpoint, GError **error)
{
  PH_ENDPOINT_LOCKED (endpoint);
  g_autoptr (GError) refusal = NULL;

  g_atomic_int_set (&endpoint->restart_wanted, FALSE);
  ph_endpoint_forget_catalogue (endpoint);

  if (endpoint->connector_is_stale && !apply_connector (endpoint, &refusal)) {
    /* A mistyped name should not end a running stream. */
    if (refusal->code != PH_ERROR_SETTINGS) {
      endpoint->connector_is_stale = TRUE;
      g_propagate_error (error, g_steal_pointer (&refusal));
      return FALSE;
    }
    ph_endpoint_warn (endpoint, refusal);
  }
  ph_knobs_apply_pending (endpoint);
  return TRUE;
}

guint32
ph_endpoint_get_queue_capabilities (PhEndpoint *endpoint)
{
  /* The question would free an active queue's buffers, so that was asked beforehand. */
  if (!endpoint->active)
    ph_queue_probe (endpoint->device, &endpoint->queue_capabilities, NULL);
  return endpoint->queue_capabilities;
}

static gboolean
can_use_dmabuf (PhEndpoint *endpoint)
{
  if (!GST_CHECK_VERSION (1, 24, 0))
    return FALSE;
  return endpoint->io_mode == PH_IO_MODE_DMABUF_IMPORT ||
      ((endpoint->io_mode == PH_IO_MODE_AUTO || endpoint->io_mode == PH_IO_MODE_DMABUF) &&
          ph_queue_can_export (endpoint->device));
}

PhCatalogue *
ph_endpoint_get_catalogue (PhEndpoint *endpoint)
{
  /* A virtual camera's formats are its producer's, and change without notice. */
  if (endpoint->device->is_pinhole)
    ph_endpoint_forget_catalogue (endpoint);
  if (!endpoint->catalogue)
    endpoint->catalogue =
        ph_catalogue_new (endpoint->device, endpoint->mbus_code, can_use_dmabuf (endpoint));
  return endpoint->catalogue;
}

void
ph_endpoint_forget_catalogue (PhEndpoint *endpoint)
{
  g_clear_pointer (&endpoint->catalogue, ph_catalogue_free);
}

GstCaps *
ph_pad_filter_template (GstPad *pad, GstCaps *filter)
{
  g_autoptr (GstCaps) all = gst_pad_get_pad_template_caps (pad);

  return filter ? gst_caps_intersect_full (filter, all, GST_CAPS_INTERSECT_FIRST)
                : g_steal_pointer (&all);
}

GstCaps *
ph_endpoint_query_caps (PhEndpoint *endpoint, GstPad *pad, GstCaps *filter)
{
  PH_ENDPOINT_LOCKED (endpoint);
  GstCaps *caps = endpoint->device
      ? ph_catalogue_get_caps (ph_endpoint_get_catalogue (endpoint), filter, NULL)
      : NULL;

  /* A failure is reported when the format is set, where it can be explained. */
  return caps ? caps : ph_pad_filter_template (pad, filter);
}

guint
ph_endpoint_follow_controls (PhEndpoint *endpoint, PhDevice *handle)
{
  PH_ENDPOINT_LOCKED (endpoint);
  const GArray *controls = ph_knobs_list (endpoint);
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
ph_endpoint_handle_events (PhEndpoint *endpoint, PhDevice *handle)
{
  gboolean source_changed = FALSE;
  PhEvent event;

  for (guint i = 0; i < PH_MAX_LIST_LENGTH && ph_events_take (handle, &event); i++) {
    if (event.kind == PH_EVENT_SOURCE_CHANGE) {
      source_changed = TRUE;
    } else if (event.kind == PH_EVENT_CONTROL) {
      ph_knobs_announce (endpoint, event.id);
    } else if (g_atomic_int_get (&endpoint->readers) != (int) event.readers) {
      if (endpoint->welcome_reader && (int) event.readers > g_atomic_int_get (&endpoint->readers))
        gst_element_call_async (endpoint->element, endpoint->welcome_reader, NULL, NULL);
      g_atomic_int_set (&endpoint->readers, (int) event.readers);
      gst_element_call_async (endpoint->element, notify_readers, NULL, NULL);
    }
  }
  return source_changed;
}
