/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Linux's real USB camera driver, with two cameras of one model. The tests follow on from each
 * other. */
#include "harness.h"
#include "usb-camera.h"

#define LEFT_SEED 10
#define RIGHT_SEED 20

static UsbCamera *left;
static UsbCamera *right;

static UsbCamera *
plug (guint port, const char *serial, guint seed)
{
  return usb_camera_plug ("--port=%u --serial=%s --seed=%u", port, serial, seed);
}

static gboolean
exists (const char *path)
{
  return g_file_test (path, G_FILE_TEST_EXISTS);
}

static void
assert_pulls_picture (Harness *harness, guint seed)
{
  g_autoptr (GstSample) sample = harness_pull (harness);
  g_autoptr (GBytes) pixels = harness_pixels (sample);
  guint8 expected[USB_CAMERA_FRAME_SIZE];

  for (guint i = 0; i < sizeof expected; i++)
    expected[i] = (seed + i) % 251;
  harness_assert_caps (sample, "video/x-raw,format=YUY2,width=64,height=48,framerate=30/1");
  g_assert_cmpmem (
      g_bytes_get_data (pixels, NULL), g_bytes_get_size (pixels), expected, sizeof expected);
}

static void
assert_selects (const char *selector, guint seed)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc name=src device=%s ! " HARNESS_OUT, selector);

  for (guint i = 0; i < 3; i++)
    assert_pulls_picture (harness, seed);
  harness_assert_stat_text (harness->src, "io-mode", "dmabuf");
  g_assert_cmpuint (harness_stat (harness->src, "copied"), ==, 0);
}

static void
assert_refuses (const char *selector, const char *complaint)
{
  g_autoptr (Harness) harness = harness_new ("pinholesrc device=%s ! fakesink", selector);
  g_autofree char *error = harness_await_error (harness);

  rig_assert_contains (error, complaint);
}

static void
test_no_driver (void)
{
  rig_unload_all ();
  rig_run ("modprobe vhci-hcd");
  left = plug (0, "LEFT-1", LEFT_SEED);
  rig_wait_until (exists ("/sys/bus/usb/devices/1-1:1.1"));

  g_autofree char *advice = rig_output ("! pinhole doctor name:webcam");
  rig_assert_contains (advice, "The USB camera at 1-1:1.0 has no driver");
}

static void
test_by_name (void)
{
  rig_run ("modprobe uvcvideo");
  rig_wait_until (exists ("/dev/video1"));
  assert_selects ("name:webcam", LEFT_SEED);
}

static void
test_metadata_node (void)
{
  g_autoptr (GstDeviceProvider) provider =
      gst_device_provider_factory_get_by_name ("pinholedeviceprovider");
  GList *devices = gst_device_provider_get_devices (provider);

  g_assert_cmpuint (g_list_length (devices), ==, 1);
  g_list_free_full (devices, gst_object_unref);
  assert_refuses ("/dev/video1", "is for metadata capture, not for video capture. Use /dev/video0");
}

static void
test_by_serial (void)
{
  right = plug (1, "RIGHT-2", RIGHT_SEED);
  rig_wait_until (exists ("/dev/video3"));
  assert_refuses ("name:webcam", "Several devices match");
  assert_selects ("serial:RIGHT-2", RIGHT_SEED);
  assert_selects ("serial:left", LEFT_SEED);

  g_autofree char *list = rig_output ("pinhole list /dev/video3");
  rig_assert_contains (list, "/dev/video2  video-capture\n    YUYV");
  rig_assert_contains (list, "64x48  30 fps\n");
  rig_assert_contains (list, "pinholesrc device=serial:RIGHT-2 !");
  g_assert_null (strstr (list, "LEFT"));
}

static void
test_replug (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc device=/dev/video0 reconnect=true ! " HARNESS_OUT);

  assert_pulls_picture (harness, LEFT_SEED);
  usb_camera_unplug (left);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-disconnected");

  /* In another port, with a picture that neither it nor its twin had. */
  left = plug (2, "LEFT-1", LEFT_SEED + 1);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-reconnected");
  harness_skip (harness, 2);
  assert_pulls_picture (harness, LEFT_SEED + 1);
}

static void
test_swap (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc device=serial:LEFT-1 reconnect=true ! " HARNESS_OUT);

  assert_pulls_picture (harness, LEFT_SEED + 1);
  usb_camera_unplug (right);
  usb_camera_unplug (left);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-disconnected");
  rig_wait_until (!exists ("/sys/bus/usb/devices/1-2") && !exists ("/sys/bus/usb/devices/1-3"));

  left = plug (1, "LEFT-1", LEFT_SEED + 2);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-reconnected");
  harness_skip (harness, 2);
  assert_pulls_picture (harness, LEFT_SEED + 2);

  right = plug (2, "RIGHT-2", RIGHT_SEED);
  rig_wait_until (exists ("/dev/video3"));
}

static void
test_unplug (void)
{
  g_autoptr (Harness) harness = harness_start ("pinholesrc device=serial:RIGHT-2 ! " HARNESS_OUT);

  assert_pulls_picture (harness, RIGHT_SEED);
  usb_camera_unplug (right);
  usb_camera_unplug (left);

  g_autofree char *error = harness_await_error (harness);
  rig_assert_contains (error, "/dev/video2 was disconnected");
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  g_test_add_func ("/usb/doctor-finds-no-driver", test_no_driver);
  g_test_add_func ("/usb/streams-by-name", test_by_name);
  g_test_add_func ("/usb/metadata-node", test_metadata_node);
  g_test_add_func ("/usb/twins-by-serial", test_by_serial);
  g_test_add_func ("/usb/replugged-in-another-port", test_replug);
  g_test_add_func ("/usb/replugged-in-its-twins-port", test_swap);
  g_test_add_func ("/usb/unplugged", test_unplug);
  return g_test_run ();
}
