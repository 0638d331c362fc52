/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "input.h"

#include "element/report.h"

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
  ph_signal_detect (self->context->v4l2object->device, input, signal);
  note_signal (self, signal->present);

  PH_V4L2_OBJECT_LOCKED (self->context->v4l2object);
  signal->differs &= input->is_digital || self->context->v4l2object->norm == 0;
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

  ph_connector_get_current (self->context->v4l2object->device, &input);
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
    check (self, FALSE);
}

void
ph_input_follow (PhInput *self)
{
  PhDevice *device = self->context->v4l2object->device;
  g_autoptr (GError) refusal = NULL;
  PhConnector input;
  PhSignal signal;

  ph_connector_get_current (device, &input);
  detect_signal (self, &input, &signal);
  /* Another node of the device may be streaming, and then its settings have to do. */
  if (!ph_signal_follow (device, &input, &signal, &refusal))
    ph_report_warning (GST_ELEMENT (self->context->element), refusal);
}
