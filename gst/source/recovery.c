/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "recovery.h"

#include "debug.h"
#include "element/lifecycle.h"
#include "element/report.h"

#include <glib/gi18n-lib.h>

#define RETRY_INTERVAL (100 * GST_MSECOND)
#define SEARCH_INTERVAL (250 * GST_MSECOND)
#define LEAST_TIME_FAILING (5 * GST_SECOND)
#define LEAST_TIME_BETWEEN_RESTARTS (5 * GST_SECOND)
/* However short the timeout, or a camera that is slow to start would never get to a frame. It
 * doubles with each restart that brings no frame. */
#define TIME_TO_START (20 * GST_SECOND)
#define MAX_DOUBLINGS 4

void
ph_recovery_init (PhRecovery *self, PhStream *stream, PhFrames *frames)
{
  *self = (PhRecovery){
    .machine.state = stream->context->v4l2object->device ? PH_SOURCE_STARTING : PH_SOURCE_ABSENT,
    .context = stream->context,
    .stream = stream,
    .frames = frames,
  };
}

static gint64
get_timeout (const PhRecovery *self)
{
  return (gint64) (self->context->settings.timeout * GST_MSECOND);
}

static PhSourceFacts
find_facts (const PhRecovery *self, gint64 now)
{
  gint64 time_for_a_frame = self->has_captured
      ? LEAST_TIME_BETWEEN_RESTARTS
      : TIME_TO_START << MIN (self->fruitless_restarts, MAX_DOUBLINGS);
  gboolean has_failed_long = self->failing_since != 0 &&
      now - self->failing_since >= MAX (get_timeout (self), LEAST_TIME_FAILING);
  gboolean restart_is_due = now - ph_frames_get_start_time (self->frames) >= time_for_a_frame;

  return (self->context->settings.reconnect ? PH_FACT_RECONNECT : 0) |
      (self->stream->has_streamed ? PH_FACT_HAS_STREAMED : 0) |
      (self->stream->input->lacks_signal ? PH_FACT_LACKS_SIGNAL : 0) |
      (has_failed_long ? PH_FACT_FAILED_LONG : 0) | (restart_is_due ? PH_FACT_RESTART_IS_DUE : 0);
}

static void
report_stall (PhRecovery *self)
{
  GstElement *element = GST_ELEMENT (self->context->element);
  const char *path = self->context->v4l2object->device->path;
  guint timeout = self->context->settings.timeout;
  PhFaults faults = ph_frames_get_drop_reason (self->frames);
  GstMessage *warning = NULL;

  gst_element_post_message (element, ph_report_new_stall (element, path, timeout));
  if (!faults)
    warning = ph_report_new_warning (element,
        _ ("%s has given no usable frame for %u ms. Check its cable and its source."), path,
        timeout);
  else if (faults & PH_FAULTS_FATAL)
    warning = ph_report_new_warning (element,
        _ ("%s has given no usable frame for %u ms, only buffers with %s. Try another format or "
           "size."),
        path, timeout, ph_faults_describe (faults));
  else
    warning = ph_report_new_warning (element,
        _ ("%s has given no usable frame for %u ms, only frames with %s. Set corrupt-frames=pass "
           "to get them."),
        path, timeout, ph_faults_describe (faults));
  gst_element_post_message (element, warning);
}

static void
post_news (PhRecovery *self, const char *name)
{
  PhV4l2Object *v4l2object = self->context->v4l2object;

  ph_v4l2_object_lock (v4l2object);
  g_autofree char *path =
      g_strdup (v4l2object->device ? v4l2object->device->path : v4l2object->selector);
  ph_v4l2_object_unlock (v4l2object);

  ph_report_news (v4l2object->element, name, path);
}

static void
carry_out (PhRecovery *self, PhSourceActions actions, const GError *error)
{
  PhV4l2Object *v4l2object = self->context->v4l2object;

  if (actions & PH_DO_STOP)
    ph_stream_stop (self->stream);
  if (actions & PH_DO_WARN)
    ph_report_warning (v4l2object->element, error);
  if (actions & PH_DO_POST_STALLED)
    report_stall (self);
  if (actions & PH_DO_POST_DISCONNECTED)
    post_news (self, "pinhole-disconnected");
  if (actions & PH_DO_POST_RECONNECTED)
    post_news (self, "pinhole-reconnected");
  if (actions & PH_DO_ERROR)
    ph_report_error (v4l2object->element, error);
  if (actions & PH_DO_DETACH)
    ph_v4l2_object_detach (v4l2object);
  if (actions & PH_DO_RESTART) {
    self->fruitless_restarts += !self->has_captured;
    ph_v4l2_object_request_restart (v4l2object);
  }
  if (actions & PH_DO_RETRY_LATER)
    self->retry_at = ph_monotonic_now () + RETRY_INTERVAL;
  if (actions & PH_DO_SEARCH_LATER)
    self->retry_at = ph_monotonic_now () + SEARCH_INTERVAL;
  if (actions & PH_DO_RESET_TIMEOUT)
    self->quiet_since = ph_monotonic_now ();
}

gboolean
ph_recovery_handle (PhRecovery *self, PhSourceEvent event, const GError *error)
{
  /* A frame needs no facts, and is the one event that comes often. */
  PhSourceFacts facts = event == PH_ON_FRAME ? 0 : find_facts (self, ph_monotonic_now ());
  PhSourceActions actions = ph_source_machine_step (&self->machine, event, facts);

  if (event == PH_ON_FRAME)
    self->quiet_since = self->failing_since = 0;
  else if (event == PH_ON_START)
    self->has_captured = FALSE;
  if (actions)
    carry_out (self, actions, error);
  return !(actions & PH_DO_ERROR);
}

gboolean
ph_recovery_handle_error (PhRecovery *self, const GError *error)
{
  g_autoptr (GError) disconnection = NULL;
  gboolean is_refusal = error->code == PH_ERROR_NO_MATCH || error->code == PH_ERROR_SETTINGS ||
      error->code == PH_ERROR_UNSUPPORTED;

  GST_WARNING_OBJECT (self->context->element, "%s", error->message);
  if (self->failing_since == 0)
    self->failing_since = ph_monotonic_now ();
  if (error->code == PH_ERROR_DISCONNECTED)
    return ph_recovery_handle (self, PH_ON_DISCONNECTION, error);

  ph_stream_stop (self->stream);
  /* An unplugged device fails in many ways before its driver has noticed. */
  if (!ph_device_check_present (self->context->v4l2object->device, &disconnection))
    return ph_recovery_handle (self, PH_ON_DISCONNECTION, disconnection);
  return ph_recovery_handle (self, is_refusal ? PH_ON_REFUSAL : PH_ON_FAILURE, error);
}

void
ph_recovery_reset_timeout (PhRecovery *self, gint64 now)
{
  self->quiet_since = now;
}

gint64
ph_recovery_get_silence (const PhRecovery *self, gint64 now)
{
  return now - MAX (self->quiet_since, self->stream->input->changed_at);
}

void
ph_recovery_check_timeout (PhRecovery *self, gint64 now)
{
  PhInput *input = self->stream->input;

  if (!self->stream->is_started || input->lacks_signal || get_timeout (self) == 0 ||
      ph_recovery_get_silence (self, now) < get_timeout (self))
    return;

  self->quiet_since = now;
  ph_input_check (input);
  if (input->lacks_signal)
    return;
  ph_frames_mark_discont (self->frames);
  ph_recovery_handle (self, PH_ON_TIMEOUT, NULL);
}
