/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "v4l2object.h"

#include "report.h"
#include "sys/queue.h"
#include "sys/graph/setup.h"

static G_DEFINE_QUARK (PinholeV4l2Object, v4l2object)

void
ph_v4l2_object_bind (PhV4l2Object *v4l2object, GstElement *element)
{
  v4l2object->element = element;
  g_object_set_qdata (G_OBJECT (element), v4l2object_quark (), v4l2object);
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

void
ph_v4l2_object_request_restart (PhV4l2Object *v4l2object)
{
  g_atomic_int_set (&v4l2object->restart_wanted, TRUE);
  if (v4l2object->wake)
    v4l2object->wake (v4l2object->element);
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

PhDevice *
ph_v4l2_object_get_receiver (const PhV4l2Object *v4l2object)
{
  return v4l2object->chain ? v4l2object->chain->source : v4l2object->device;
}

gboolean
ph_v4l2_object_may_change_receiver (PhV4l2Object *v4l2object, GError **error)
{
  return !v4l2object->chain || ph_chain_may_change_source (v4l2object->chain, error);
}

void
ph_v4l2_object_get_connector (const PhV4l2Object *v4l2object, PhConnector *connector)
{
  ph_connector_get_current (v4l2object->device, connector);
  if (v4l2object->chain) {
    connector->is_analogue = v4l2object->chain->connector.is_analogue;
    connector->is_digital = v4l2object->chain->connector.is_digital;
  }
}

PhProbe *
ph_v4l2_object_get_probe (PhV4l2Object *v4l2object)
{
  /* A virtual camera's formats are its producer's, and change without notice. */
  if (v4l2object->device->is_pinhole)
    ph_v4l2_object_forget_probe (v4l2object);
  if (!v4l2object->probe && v4l2object->chain)
    v4l2object->probe = ph_probe_new_for_chain (v4l2object->chain, v4l2object->mbus_code,
        v4l2object->graph_mode == PH_GRAPH_KEEP, can_use_dmabuf (v4l2object));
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
