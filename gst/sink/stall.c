/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stall.h"

#include "element/report.h"

#include <glib/gi18n-lib.h>

void
ph_stall_check (PhStall *stall)
{
  GstElement *element = stall->v4l2object->element;
  const char *path = stall->v4l2object->device->path;
  guint timeout = g_atomic_int_get (stall->timeout);

  if (stall->is_reported || timeout == 0 ||
      g_get_monotonic_time () - stall->since < timeout * G_TIME_SPAN_MILLISECOND)
    return;

  stall->is_reported = TRUE;
  gst_element_post_message (element, ph_report_new_stall (element, path, timeout));
  gst_element_post_message (element,
      ph_report_new_warning (element,
          _ ("%s has taken no frame for %u ms. Check that its output is connected and switched "
             "on."),
          path, timeout));
}
