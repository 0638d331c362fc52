/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lifecycle.h"

#include "controls.h"
#include "debug.h"
#include "report.h"
#include "selection.h"
#include "sys/edid.h"
#include "sys/queue.h"

void
ph_v4l2_object_init (PhV4l2Object *v4l2object, GstElement *element, guint32 job)
{
  *v4l2object = (PhV4l2Object){
    .job = job,
    .selector = g_strdup ("auto"),
    .fd = -1,
    .force_aspect = TRUE,
    .control_handler = ph_control_handler_new (),
  };
  g_rec_mutex_init (&v4l2object->lock);
  ph_v4l2_object_bind (v4l2object, element);
}

void
ph_v4l2_object_clear (PhV4l2Object *v4l2object)
{
  ph_v4l2_object_close (v4l2object);
  g_free (v4l2object->control_handler);
  g_free (v4l2object->selector);
  g_free (v4l2object->sensor);
  g_free (v4l2object->edid_path);
  gst_clear_caps (&v4l2object->peer_caps);
  g_free (v4l2object->connector_name);
  g_free (v4l2object->pixel_aspect);
  gst_clear_structure (&v4l2object->extra_controls);
  g_rec_mutex_clear (&v4l2object->lock);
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

  /* The stream that is in the way may have ended when ours starts. */
  if (v4l2object->norm != 0 && !ph_v4l2_object_may_change_receiver (v4l2object, &norm_error))
    v4l2object->connector_is_stale = TRUE;
  else if (v4l2object->norm != 0)
    ph_standard_set (ph_v4l2_object_get_receiver (v4l2object), v4l2object->norm, &norm_error);
  if (norm_error)
    ph_v4l2_object_warn (v4l2object, norm_error);
  if (v4l2object->frequency != 0 && !ph_frequency_set (device, v4l2object->frequency, &tuner_error))
    ph_v4l2_object_warn (v4l2object, tuner_error);
  ph_v4l2_object_get_connector (v4l2object, &v4l2object->connector);
  return TRUE;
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

static gboolean
read_edid (PhV4l2Object *v4l2object, GError **error)
{
  if (v4l2object->edid_path && !v4l2object->edid)
    v4l2object->edid = ph_edid_read_file (v4l2object->edid_path, error);
  return v4l2object->edid || !v4l2object->edid_path;
}

static gboolean
try_open (PhV4l2Object *v4l2object, GError **error)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  if (!read_edid (v4l2object, error) || !ph_v4l2_object_select (v4l2object, error) ||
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

  if (try_open (v4l2object, &error))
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
  g_clear_pointer (&v4l2object->chain, ph_chain_unref);
  g_clear_pointer (&v4l2object->device, ph_device_unref);
  v4l2object->connector = (PhConnector){ 0 };
}

static void
attach (PhV4l2Object *v4l2object, PhDevice *device)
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
  ph_control_handler_reset (v4l2object);
  g_clear_pointer (&v4l2object->source_name, g_free);
  g_clear_pointer (&v4l2object->edid, g_bytes_unref);
  g_clear_pointer (&v4l2object->identity, ph_identity_free);
  g_list_free_full (g_steal_pointer (&v4l2object->balance_channels), g_object_unref);
  v4l2object->queue_capabilities = 0;
  g_atomic_int_set (&v4l2object->readers, 0);
}

/* To look at the other devices is slow, so it is done only for those who want to reconnect. */
static void
learn_identity (PhV4l2Object *v4l2object)
{
  if (v4l2object->may_be_absent && v4l2object->device && !v4l2object->identity)
    v4l2object->identity = ph_identity_new (v4l2object->device, v4l2object->job);
}

void
ph_v4l2_object_allow_absence (PhV4l2Object *v4l2object, gboolean allowed)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  v4l2object->may_be_absent = allowed;
  learn_identity (v4l2object);
}

gboolean
ph_v4l2_object_find_again (PhV4l2Object *v4l2object, GError **error)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  if (v4l2object->identity) {
    PhDevice *device = ph_identity_find (v4l2object->identity);

    if (device && !ph_v4l2_object_reopen_chain (v4l2object, device))
      g_clear_pointer (&device, ph_device_unref);
    if (device)
      attach (v4l2object, device);
    return device != NULL;
  }
  if (!try_open (v4l2object, error))
    return FALSE;
  v4l2object->identity = ph_identity_new (v4l2object->device, v4l2object->job);
  ph_queue_probe (v4l2object->device, &v4l2object->queue_capabilities, NULL);
  return TRUE;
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
  learn_identity (v4l2object);
  return TRUE;
}

void
ph_v4l2_object_deactivate (PhV4l2Object *v4l2object)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);

  v4l2object->active = FALSE;
  g_clear_pointer (&v4l2object->identity, ph_identity_free);
  ph_v4l2_object_forget_probe (v4l2object);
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
