/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The device provider under a GStreamer that forgets, at each stop, whom a provider hides. */
#include "harness.h"

static void
test_hides_upstream_each_time (void)
{
  g_autoptr (GstDeviceProviderFactory) factory =
      gst_device_provider_factory_find ("pinholedeviceprovider");
  g_autoptr (GstDeviceProvider) provider = gst_device_provider_factory_get (factory);

  gst_plugin_feature_set_rank (GST_PLUGIN_FEATURE (factory), GST_RANK_PRIMARY);
  for (guint round = 0; round < 3; round++) {
    g_autoptr (GstDeviceMonitor) monitor = gst_device_monitor_new ();

    gst_device_monitor_add_filter (monitor, "Video/Source", NULL);
    g_assert_true (gst_device_monitor_start (monitor));

    /* From GStreamer 1.28 the start goes on in the background, and this waits for it. */
    g_autolist (GstDevice) devices = gst_device_monitor_get_devices (monitor);
    g_assert_cmpuint (g_list_length (devices), ==, 1);
    g_assert_cmpstr (G_OBJECT_TYPE_NAME (devices->data), ==, "GstPinholeDevice");

    g_auto (GStrv) hidden = gst_device_provider_get_hidden_providers (provider);
    g_assert_cmpstr (hidden ? hidden[0] : NULL, ==, "v4l2deviceprovider");
    gst_device_monitor_stop (monitor);
  }
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  rig_unload_all ();
  rig_load ("vivid", "node_types=1");
  g_test_add_func ("/monitor/hides-upstream-each-time", test_hides_upstream_each_time);
  return g_test_run ();
}
