/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "graph.h"

void
graph_load (const char *what)
{
  rig_run ("\"$PINHOLE_SOURCE_DIR/tests/device/graph/load\" %s", what);
}

char *
graph_dump (void)
{
  return rig_output ("media-ctl --print-topology");
}

void
graph_assert_pad (const char *entity, guint pad, const char *expected)
{
  g_autofree char *format = rig_output ("media-ctl --get-v4l2 '\"%s\":%u'", entity, pad);

  rig_assert_contains (format, expected);
}

Harness *
graph_start (const char *properties, const char *caps)
{
  return harness_start (
      "pinholesrc name=src timeout=0 %s ! capsfilter name=filter caps=\"%s\" ! " HARNESS_OUT,
      properties, caps);
}

guint8
graph_pull (Harness *harness, const char *expected)
{
  g_autoptr (GstSample) sample = harness_pull (harness);
  guint8 first = 0;

  harness_assert_caps (sample, expected);
  g_assert_cmpuint (gst_buffer_extract (gst_sample_get_buffer (sample), 0, &first, 1), ==, 1);
  return first;
}

guint8
graph_capture (const char *properties, const char *caps, const char *expected)
{
  g_autoptr (Harness) harness = graph_start (properties, caps);

  return graph_pull (harness, expected ? expected : caps);
}

void
graph_assert_error (const char *properties, const char *caps, const char *expected)
{
  g_autoptr (Harness) harness =
      harness_new ("pinholesrc %s ! capsfilter caps=\"%s\" ! fakesink", properties, caps);
  g_autofree char *error = harness_await_error (harness);

  rig_assert_contains (error, expected);
}

GstCaps *
graph_query_caps (const char *properties)
{
  g_autoptr (Harness) harness = harness_new ("pinholesrc name=src %s ! fakesink", properties);
  g_autoptr (GstPad) pad = gst_element_get_static_pad (harness->src, "src");

  harness_set_state (harness, GST_STATE_READY);
  return gst_pad_query_caps (pad, NULL);
}

gboolean
graph_caps_allow (const GstCaps *caps, const char *wish)
{
  g_autoptr (GstCaps) wanted = gst_caps_from_string (wish);

  return gst_caps_can_intersect (caps, wanted);
}
