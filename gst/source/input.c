/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "input.h"

#include "element/events.h"
#include "element/report.h"
#include "sys/edid.h"

#define CHECK_INTERVAL GST_SECOND

static void
note_signal (PhInput *self, gboolean present)
{
  self->check_at = ph_monotonic_now () + CHECK_INTERVAL;
  if (present != self->lacks_signal)
    return;

  self->lacks_signal = !present;
  self->changed_at = ph_monotonic_now ();
  ph_report_news (GST_ELEMENT (self->context->element),
      present ? "pinhole-signal-found" : "pinhole-signal-lost",
      self->context->v4l2object->device->path);
}

static void
detect_signal (PhInput *self, const PhConnector *input, PhSignal *signal)
{
  PhV4l2Object *v4l2object = self->context->v4l2object;

  ph_signal_detect (ph_v4l2_object_get_receiver (v4l2object), input, signal);
  note_signal (self, signal->present);

  PH_V4L2_OBJECT_LOCKED (v4l2object);
  signal->differs &= (input->is_digital || v4l2object->norm == 0) &&
      !(v4l2object->chain && v4l2object->graph_mode == PH_GRAPH_KEEP);
}

static gboolean
format_has_changed (PhInput *self)
{
  const PhFormatInfo *format_info = &self->context->format_info;
  PhFraction rate = ph_rate_get (self->context->v4l2object->device, NULL);
  PhFormat format;

  return (ph_format_get (self->context->v4l2object->device, &format, NULL) &&
             !ph_format_equal (&format, &format_info->format)) ||
      (rate.numerator != 0 && !ph_rates_are_alike (rate, format_info->rate));
}

static void
check (PhInput *self, gboolean thoroughly)
{
  PhConnector input;
  PhSignal signal;
  gboolean was_lost = self->lacks_signal;

  ph_v4l2_object_get_connector (self->context->v4l2object, &input);
  if (!thoroughly && !self->lacks_signal && !input.reports_no_signal) {
    note_signal (self, TRUE);
    return;
  }
  detect_signal (self, &input, &signal);
  /* A digital receiver may have stopped for good, even if the same timings are back. */
  if (signal.present &&
      ((was_lost && input.is_digital) || signal.differs || format_has_changed (self)))
    ph_v4l2_object_request_restart (self->context->v4l2object);
}

void
ph_input_check (PhInput *self)
{
  check (self, TRUE);
}

void
ph_input_poll (PhInput *self)
{
  const PhConnector *input = &self->context->v4l2object->connector;

  if ((input->is_analogue || input->is_digital) && ph_monotonic_now () >= self->check_at)
    check (self, self->lacks_events && input->is_digital);
}

/* No source sends a picture to a bridge that has no EDID. */
static void
load_edid (PhV4l2Object *v4l2object, const PhConnector *input)
{
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  PhDevice *receiver = ph_v4l2_object_get_receiver (v4l2object);
  guint32 index = v4l2object->chain ? 0 : input->index;
  g_autoptr (GBytes) edid = v4l2object->edid ? g_bytes_ref (v4l2object->edid) : NULL;
  g_autoptr (GError) refusal = NULL;

  if (!edid && v4l2object->chain && v4l2object->graph_mode != PH_GRAPH_KEEP && input->is_digital &&
      ph_edid_is_missing (receiver, index))
    edid = ph_edid_generate ();
  if (edid &&
      (!ph_v4l2_object_may_change_receiver (v4l2object, &refusal) ||
          !ph_edid_load (receiver, index, edid, &refusal)))
    ph_v4l2_object_warn (v4l2object, refusal);
}

void
ph_input_follow (PhInput *self)
{
  PhV4l2Object *v4l2object = self->context->v4l2object;
  PhDevice *device = ph_v4l2_object_get_receiver (v4l2object);
  g_autoptr (GError) refusal = NULL;
  PhConnector input;
  PhSignal signal;

  ph_v4l2_object_get_connector (v4l2object, &input);
  self->lacks_events = v4l2object->chain && !ph_v4l2_object_follow_source (v4l2object);
  load_edid (v4l2object, &input);
  detect_signal (self, &input, &signal);
  /* Another node of the device may be streaming, and then its settings have to do. */
  if ((signal.differs && !ph_v4l2_object_may_change_receiver (v4l2object, &refusal)) ||
      !ph_signal_follow (device, &input, &signal, &refusal))
    ph_report_warning (GST_ELEMENT (self->context->element), refusal);

  /* Another thread may have listed the sizes of the old signal meanwhile. */
  PH_V4L2_OBJECT_LOCKED (v4l2object);
  ph_v4l2_object_forget_probe (v4l2object);
}
