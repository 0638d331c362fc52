/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesrc on the kernel's vimc, fresh from insmod. */
#include "graph.h"
#include "shim.h"

#define RAW_A "device=/dev/video0"
#define RAW_B "device=/dev/video1"
#define SCALED "device=/dev/video2"
#define BAYER "video/x-bayer,format=grbg,width=64,height=48"
#define RGB "video/x-raw,format=RGB,width=96,height=64"

static void
assert_graph_is (const char *expected)
{
  g_autofree char *now = graph_dump ();

  g_assert_cmpstr (now, ==, expected);
}

static void
test_bayer (void)
{
  graph_load ("vimc");
  graph_capture (RAW_B, BAYER, NULL);
  graph_assert_pad ("Debayer B", 0, "SGRBG8_1X8/64x48");
  graph_assert_pad ("Sensor A", 0, "RGB888_1X24/640x480");
  graph_capture (RAW_A, BAYER, NULL);
  graph_assert_pad ("Debayer A", 0, "SGRBG8_1X8/64x48");
  graph_assert_pad ("Scaler", 0, "RGB888_1X24/640x480");
}

static void
test_one_size_after_another (void)
{
  graph_load ("vimc");
  graph_capture ("", "video/x-raw,width=1280,height=720", NULL);
  graph_assert_pad ("Sensor A", 0, "SRGGB8_1X8/1280x720");

  g_autoptr (Harness) harness = graph_start ("", RGB);
  g_autoptr (GstElement) filter = gst_bin_get_by_name (GST_BIN (harness->pipeline), "filter");
  g_autoptr (GstSample) sample = harness_pull (harness);
  g_autoptr (GBytes) pixels = harness_pixels (sample);
  const guint8 *last_row = (const guint8 *) g_bytes_get_data (pixels, NULL) + 62 * 96 * 3;

  /* The second of the colour bars is yellow, which only a whole and matching chain makes of it. */
  g_assert_cmpuint (MIN (last_row[18 * 3], last_row[18 * 3 + 1]), >, 150);
  g_assert_cmpuint (last_row[18 * 3 + 2], <, 50);

  gst_util_set_object_arg (G_OBJECT (filter), "caps", "video/x-raw,width=32,height=32");
  gst_sample_unref (harness_pull_until_caps (harness, "video/x-raw,width=32,height=32"));
  graph_assert_pad ("Sensor A", 0, "/32x32");
}

static void
test_automatic_node (void)
{
  graph_load ("vimc");
  graph_capture ("sensor=\"Sensor B\"", BAYER, NULL);
  graph_assert_pad ("Sensor B", 0, "SGRBG8_1X8/64x48");
  /* Of the sensor's two nodes, only that one is set up now. */
  graph_capture ("sensor=\"Sensor B\"", "ANY", BAYER);
  graph_capture ("sensor=input", RGB, NULL);
  graph_assert_pad ("RGB/YUV Input", 0, "RGB888_1X24/96x64");
  graph_assert_error (SCALED " sensor=sensor", RGB, "no single sensor “sensor”");
}

static void
test_side_by_side (void)
{
  graph_load ("vimc");
  /* At the size that it has, Sensor A's branch through the scaler would be valid as it is. */
  g_autoptr (Harness) first = graph_start (RAW_A, "video/x-bayer,width=640,height=480");

  graph_pull (first, "video/x-bayer");
  graph_capture (RAW_B, BAYER, NULL);
  graph_capture (SCALED " sensor=\"Sensor B\"", RGB, NULL);

  g_autofree char *before = graph_dump ();
  graph_assert_error (SCALED " sensor=\"Sensor A\"", "video/x-raw,width=96,height=64",
      "or choose another “sensor”");
  assert_graph_is (before);
  harness_skip (first, 6);
}

static void
test_script (void)
{
  graph_load ("vimc");
  rig_run ("media-ctl -l '\"Debayer A\":1->\"Scaler\":0[0],\"Debayer B\":1->\"Scaler\":0[1]' -V '"
           "\"Sensor B\":0[fmt:SGBRG8_1X8/128x96],\"Debayer B\":1[fmt:RGB888_1X24/128x96],"
           "\"Scaler\":0[crop:(8,8)/48x32],\"Scaler\":1[fmt:RGB888_1X24/96x64]'");
  g_autofree char *before = graph_dump ();

  graph_capture (SCALED, RGB, NULL);
  graph_capture (SCALED, "ANY", RGB);
  graph_capture (SCALED " graph=keep", "ANY", RGB);
  assert_graph_is (before);

  graph_capture (SCALED, "video/x-raw,width=64,height=64", NULL);
  graph_assert_pad ("Scaler", 0, "crop:(0,0)/64x64");
}

static void
test_links_of_a_script (void)
{
  graph_load ("vimc");
  rig_run ("media-ctl -V '\"Sensor A\":0[fmt:SGRBG8_1X8/64x48]'");
  graph_capture (RAW_A, BAYER, NULL);
  rig_run ("media-ctl -p | grep -q -- '<- \"Debayer A\":1 .ENABLED'");
}

static void
test_keep (void)
{
  graph_load ("vimc");
  g_autofree char *before = graph_dump ();

  graph_assert_error (SCALED " graph=keep", "ANY",
      "“Sensor A”:0 gives RGB888_1X24/640x480 and “Debayer A”:0 takes SRGGB8_1X8/640x480");
  graph_assert_error (
      SCALED " graph=keep sensor=input", "ANY", "“RGB/YUV Input”:0 → “Scaler”:0 is off");
  assert_graph_is (before);
}

static int
fail_to_list_formats (const ShimCall *call)
{
  return call->request == VIDIOC_ENUM_FMT ? EIO : shim_pass (call);
}

static void
test_node_that_cannot_list (void)
{
  graph_load ("vimc");
  shim_install (fail_to_list_formats);
  graph_assert_error (SCALED " graph=keep", "ANY", "VIDIOC_ENUM_FMT");
  shim_install (NULL);
}

static void
test_caps (void)
{
  graph_load ("vimc");
  g_autofree char *before = graph_dump ();
  g_autoptr (GstCaps) raw = graph_query_caps (RAW_A);
  g_autoptr (GstCaps) scaled = graph_query_caps (SCALED);
  g_autoptr (GstCaps) one_code = graph_query_caps (RAW_A " mbus-code=0x3002");

  assert_graph_is (before);
  g_assert_true (graph_caps_allow (raw, BAYER));
  /* The sensor and the node have RGB, but the debayer on the same pad does not. */
  g_assert_false (graph_caps_allow (raw, "video/x-raw"));
  g_assert_true (graph_caps_allow (scaled, RGB));
  g_assert_false (graph_caps_allow (scaled, "video/x-bayer; video/x-raw,width=97"));
  g_assert_true (graph_caps_allow (one_code, BAYER));
  g_assert_false (graph_caps_allow (one_code, "video/x-bayer,format=rggb"));
}

static void
test_controls (void)
{
  graph_load ("vimc");
  g_autoptr (Harness) harness =
      graph_start (RAW_B " brightness=77 extra-controls=c,focus_absolute=300", BAYER);
  g_autofree char *lens = rig_output ("media-ctl -e 'Lens B' | tr -d '\\n'");

  /* Controls are followed from the second frame on. */
  harness_skip (harness, 4);
  g_autofree char *values = rig_output (
      "v4l2-ctl -d %s -C focus_absolute; v4l2-ctl -d $(media-ctl -e 'Sensor B') -C brightness",
      lens);
  g_assert_cmpstr (values, ==, "focus_absolute: 300\nbrightness: 77\n");

  rig_run ("v4l2-ctl -d %s -c focus_absolute=20", lens);
  g_autoptr (GstMessage) message =
      harness_await (harness, GST_MESSAGE_ELEMENT, "pinhole-control-changed");
  g_assert_cmpstr (
      gst_structure_get_string (gst_message_get_structure (message), "name"), ==, "focus_absolute");
}

static void
test_provider (void)
{
  graph_load ("vimc");
  g_autoptr (GstDeviceProvider) provider =
      gst_device_provider_factory_get_by_name ("pinholedeviceprovider");
  g_autolist (GstDevice) devices = gst_device_provider_get_devices (provider);
  g_autoptr (GString) names = g_string_new (NULL);

  for (const GList *item = devices; item; item = item->next) {
    g_autoptr (GstElement) element =
        gst_object_ref_sink (gst_device_create_element (item->data, NULL));
    g_autoptr (GstCaps) caps = gst_device_get_caps (item->data);
    g_autofree char *name = gst_device_get_display_name (item->data);
    g_autofree char *sensor = NULL;
    g_autofree char *path = NULL;

    g_object_get (element, "sensor", &sensor, "device", &path, NULL);
    g_assert_cmpstr (sensor, ==, name);
    g_assert_cmpstr (path, ==, "/dev/video2");
    g_assert_true (graph_caps_allow (caps, RGB));
    g_string_append_printf (names, "%s;", name);
  }
  g_assert_cmpstr (names->str, ==, "Sensor A;Sensor B;RGB/YUV Input;");
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  g_test_add_func ("/vimc/bayer", test_bayer);
  g_test_add_func ("/vimc/one-size-after-another", test_one_size_after_another);
  g_test_add_func ("/vimc/automatic-node", test_automatic_node);
  g_test_add_func ("/vimc/side-by-side", test_side_by_side);
  g_test_add_func ("/vimc/script", test_script);
  g_test_add_func ("/vimc/links-of-a-script", test_links_of_a_script);
  g_test_add_func ("/vimc/keep", test_keep);
  g_test_add_func ("/vimc/node-that-cannot-list", test_node_that_cannot_list);
  g_test_add_func ("/vimc/caps", test_caps);
  g_test_add_func ("/vimc/controls", test_controls);
  g_test_add_func ("/vimc/provider", test_provider);
  return g_test_run ();
}
