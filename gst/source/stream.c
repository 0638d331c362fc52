/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stream.h"

#include "caps/apply.h"
#include "debug.h"
#include "element/events.h"
#include "element/lifecycle.h"
#include "sys/events.h"
#include "sys/graph/validation.h"

#define DEFAULT_BUFFERS 4

void
ph_stream_stop (PhStream *self)
{
  PhIo *io = g_steal_pointer (&self->io);

  if (io)
    io->klass->free (io);
  ph_requests_detach (self->context->requests);
  self->is_configured = self->is_started = FALSE;
}

void
ph_stream_note_new_device (PhStream *self)
{
  self->cannot_lease = FALSE;
}

gboolean
ph_stream_can_go_on (PhStream *self, GstCaps *peer)
{
  const PhSourceContext *context = self->context;
  g_autoptr (GstCaps) current = gst_pad_get_current_caps (GST_BASE_SRC_PAD (context->element));

  return self->io && !self->io->is_borrowing && current &&
      !g_atomic_int_get (&context->v4l2object->restart_wanted) &&
      gst_caps_can_intersect (current, peer) &&
      !(context->ops->has_better_choice &&
          context->ops->has_better_choice (context->element, peer));
}

GstCaps *
ph_stream_configure (PhStream *self, GstCaps *peer, GError **error)
{
  PhSourceContext *context = self->context;

  /* A lease outlives a format, and so loses no frame to the change. */
  if (!self->io || !self->io->klass->set_format)
    ph_stream_stop (self);
  self->is_configured = FALSE;

  if (!ph_v4l2_object_settle (context->v4l2object, error))
    return NULL;
  ph_input_follow (self->input);

  GstCaps *caps = context->ops->configure (
      context->element, peer, self->has_streamed, &context->format_info, error);
  if (!caps)
    return NULL;
  if (self->io && context->format_info.is_fitted)
    ph_stream_stop (self);
  else if (self->io)
    self->io->klass->set_format (self->io, &context->format_info);

  GST_INFO_OBJECT (context->element, "negotiated %" GST_PTR_FORMAT, caps);
  GST_OBJECT_LOCK (context->element);
  context->period = ph_format_info_get_period (&context->format_info);
  GST_OBJECT_UNLOCK (context->element);
  return caps;
}

gboolean
ph_stream_set_caps (PhStream *self, GstCaps *caps)
{
  self->is_configured = gst_base_src_set_caps (self->context->element, caps);
  return self->is_configured;
}

static guint
count_buffers (PhStream *self, GstQuery *allocation)
{
  PH_V4L2_OBJECT_LOCKED (self->context->v4l2object);
  guint held = 0;
  int kept = 0;

  if (self->context->v4l2object->buffers != 0)
    return self->context->v4l2object->buffers;
  if (gst_query_get_n_allocation_pools (allocation) > 0)
    gst_query_parse_nth_allocation_pool (allocation, 0, NULL, NULL, &held, NULL);
  /* A driver that keeps this many gives no frame until it has another. */
  if (!self->context->v4l2object->device->has_remote_controls)
    ph_control_handler_get_number (
        self->context->v4l2object, V4L2_CID_MIN_BUFFERS_FOR_CAPTURE, &kept);
  return MIN (MIN (held, PH_MAX_BUFFERS) +
          (guint) CLAMP (kept, DEFAULT_BUFFERS - PH_IO_RESERVE, PH_MAX_BUFFERS) + PH_IO_RESERVE,
      PH_MAX_BUFFERS);
}

static gboolean
offers_pool (GstQuery *allocation)
{
  g_autoptr (GstBufferPool) pool = NULL;

  if (gst_query_get_n_allocation_pools (allocation) > 0)
    gst_query_parse_nth_allocation_pool (allocation, 0, &pool, NULL, NULL, NULL);
  return pool != NULL;
}

/* An encoder can take our buffers with no copy only if they are padded as it needs. */
static void
adopt_alignment (PhStream *self, GstQuery *allocation)
{
  const GstStructure *parameters = NULL;
  guint index = 0;

  if (gst_query_find_allocation_meta (allocation, GST_VIDEO_META_API_TYPE, &index))
    gst_query_parse_nth_allocation_meta (allocation, index, &parameters);
  if (parameters)
    ph_format_info_adopt_alignment (
        &self->context->format_info, self->context->v4l2object->device, parameters);
}

static PhIo *
new_io (PhStream *self, GstQuery *allocation, GError **error)
{
  PhDevice *device = self->context->v4l2object->device;
  PhFormatInfo *format_info = &self->context->format_info;
  guint count = count_buffers (self, allocation);
  g_autoptr (GError) refusal = NULL;

  ph_v4l2_object_lock (self->context->v4l2object);
  PhIoMode mode = self->context->v4l2object->io_mode;
  ph_v4l2_object_unlock (self->context->v4l2object);

  if (mode == PH_IO_MODE_AUTO && device->is_pinhole && !self->cannot_lease &&
      !format_info->is_fitted)
    return ph_io_new_lease (device, format_info, count, self->context->settings.newest_only);
  if (mode == PH_IO_MODE_AUTO && ph_packaging_is_drm (format_info->packaging))
    mode = PH_IO_MODE_DMABUF;

  if ((mode == PH_IO_MODE_USERPTR || mode == PH_IO_MODE_DMABUF_IMPORT) &&
      offers_pool (allocation)) {
    PhIo *io = ph_io_new_import (
        device, mode, format_info, count, allocation, self->context->requests, &refusal);

    if (io)
      return io;
    ph_requests_detach (self->context->requests);
  }

  adopt_alignment (self, allocation);

  PhIo *io = ph_io_new_own (device, mode, format_info, count, self->context->requests, error);
  if (io && refusal)
    gst_element_post_message (GST_ELEMENT (self->context->element),
        gst_message_new_info (
            GST_OBJECT (self->context->element), refusal, "capturing into buffers of our own"));
  return io;
}

gboolean
ph_stream_allocate (PhStream *self, GstQuery *allocation, GError **error)
{
  if (self->is_configured && !self->io)
    self->io = new_io (self, allocation, error);
  self->peer_takes_video_meta =
      gst_query_find_allocation_meta (allocation, GST_VIDEO_META_API_TYPE, NULL);

  /* The I/O method has its pool, and GstBaseSrc should start no other. */
  while (gst_query_get_n_allocation_pools (allocation) > 0)
    gst_query_remove_nth_allocation_pool (allocation, 0);
  return self->io || !self->is_configured;
}

static gboolean
start_io (PhStream *self, GError **error)
{
  g_autoptr (GError) failure = NULL;

  if (self->io->klass->start (self->io, &failure))
    return TRUE;
  if (!self->io->klass->set_format || failure->code == PH_ERROR_DISCONNECTED) {
    g_propagate_error (error, g_steal_pointer (&failure));
    return FALSE;
  }
  GST_INFO_OBJECT (
      self->context->element, "reading copies, since there is no lease: %s", failure->message);
  self->cannot_lease = TRUE;
  ph_stream_stop (self);
  return FALSE;
}

gboolean
ph_stream_start (PhStream *self, GError **error)
{
  PhSourceContext *context = self->context;
  PhV4l2Object *v4l2object = context->v4l2object;
  PhIo *io = self->io;

  /* Later this would hold up the stream, at the cost of frames. */
  if (io->handle->has_remote_controls)
    ph_control_handler_list (v4l2object);
  /* Events from before this start tell of changes that it has taken in, or that it made itself. */
  gboolean was_changed = (self->has_streamed || v4l2object->chain) &&
      ph_v4l2_object_handle_events (v4l2object, io->handle);

  if (!start_io (self, error)) {
    PH_V4L2_OBJECT_LOCKED (v4l2object);

    ph_chain_explain (v4l2object->device, v4l2object->chain, error);
    return FALSE;
  }

  ph_v4l2_object_lock (v4l2object);
  if (!io->klass->set_format)
    ph_events_subscribe (io->handle, PH_EVENT_SOURCE_CHANGE, v4l2object->connector.index);
  ph_control_handler_restore (v4l2object);
  ph_v4l2_object_unlock (v4l2object);

  self->is_started = self->has_streamed = TRUE;
  if (was_changed)
    ph_input_check (self->input);

  GST_OBJECT_LOCK (context->element);
  context->stats.io_mode = io->io_mode;
  context->stats.buffers = io->buffers;
  GST_OBJECT_UNLOCK (context->element);
  return TRUE;
}
