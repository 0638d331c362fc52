/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholedeviceprovider, alone and beside upstream's, with and without udev. */
#include "harness.h"
#include "shim.h"

#include <unistd.h>

#define OURS "pinholedeviceprovider"
#define UPSTREAM "v4l2deviceprovider"
/* vivid with its video capture, metadata capture and touch nodes. */
#define VIVID_NODES "node_types=0xa0001"

typedef GList Devices;

static void
free_devices (Devices *devices)
{
  g_list_free_full (devices, gst_object_unref);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC (Devices, free_devices)

static char *
get_path (GstDevice *device)
{
  char *path = NULL;

  g_object_get (device, "device-path", &path, NULL);
  return path;
}

static char *
describe (GstDevice *device)
{
  g_autofree char *path = get_path (device);
  g_autofree char *name = gst_device_get_display_name (device);
  g_autofree char *class = gst_device_get_device_class (device);

  return g_strdup_printf ("%s %s %s", path, class, name);
}

static void
assert_devices (Devices *devices, const char *type, const char *const *expected)
{
  g_assert_cmpuint (g_list_length (devices), ==, g_strv_length ((char **) expected));
  for (; *expected; expected++) {
    guint count = 0;

    for (GList *at = devices; at; at = at->next) {
      g_autofree char *description = describe (at->data);

      g_assert_cmpstr (G_OBJECT_TYPE_NAME (at->data), ==, type);
      count += g_str_equal (description, *expected);
    }
    if (count != 1)
      g_error ("%s is listed %u times", *expected, count);
  }
}

static GstDevice *
find_device (Devices *devices, const char *wanted)
{
  for (GList *at = devices; at; at = at->next) {
    g_autofree char *path = get_path (at->data);

    if (g_str_equal (path, wanted))
      return at->data;
  }
  g_error ("%s is not listed", wanted);
}

static Devices *
list_devices (const char *name)
{
  g_autoptr (GstDeviceProvider) provider = gst_device_provider_factory_get_by_name (name);

  return gst_device_provider_get_devices (provider);
}

static gboolean
assert_same_field (GQuark field, const GValue *value, gpointer ours)
{
  const GValue *our_value = gst_structure_get_value (ours, g_quark_to_string (field));

  if (!our_value || gst_value_compare (value, our_value) != GST_VALUE_EQUAL)
    g_error ("%s is %s upstream, but we have %s", g_quark_to_string (field),
        gst_value_serialize (value), gst_structure_to_string (ours));
  return TRUE;
}

static void
assert_properties_as_upstream (const char *path)
{
  g_autoptr (Devices) our_devices = list_devices (OURS);
  g_autoptr (Devices) their_devices = list_devices (UPSTREAM);
  g_autoptr (GstStructure) ours = gst_device_get_properties (find_device (our_devices, path));
  g_autoptr (GstStructure) theirs = gst_device_get_properties (find_device (their_devices, path));

  g_assert_cmpstr (gst_structure_get_name (ours), ==, gst_structure_get_name (theirs));
  g_assert_cmpint (gst_structure_n_fields (ours), ==, gst_structure_n_fields (theirs));
  gst_structure_foreach (theirs, assert_same_field, ours);
}

static void
test_list (void)
{
  rig_unload_all ();
  rig_load ("vivid", VIVID_NODES);
  rig_load ("pinhole", "video_nr=10 output_nr=11 card_label=Studio");
  rig_run ("test -e /dev/video1 && test -e /dev/v4l-touch0");

  g_autoptr (Devices) devices = list_devices (OURS);
  assert_devices (devices, "GstPinholeDevice",
      (const char *[]){ "/dev/video0 Video/Source vivid", "/dev/video10 Video/Source Studio",
          "/dev/video11 Video/Sink Studio", NULL });

  g_autoptr (GstCaps) caps = gst_device_get_caps (find_device (devices, "/dev/video0"));
  g_autoptr (GstCaps) listed = gst_caps_from_string (HARNESS_SMALL);
  g_autoptr (GstCaps) unlisted = gst_caps_from_string ("video/x-raw,width=322");
  g_assert_true (gst_caps_can_intersect (caps, listed));
  g_assert_false (gst_caps_can_intersect (caps, unlisted));
}

static GstElement *
attach (Harness *harness, GstDevice *device, const char *factory)
{
  GstElement *element = gst_device_create_element (device, NULL);
  g_autofree char *path = get_path (device);
  g_autofree char *selector = NULL;

  g_object_get (element, "device", &selector, NULL);
  g_assert_cmpstr (selector, ==, path);
  g_assert_cmpstr (GST_OBJECT_NAME (gst_element_get_factory (element)), ==, factory);
  gst_bin_add (GST_BIN (harness->pipeline), element);
  return element;
}

static gboolean
pulls_red (Harness *harness)
{
  static const guint8 red[] = { 0xff, 0, 0 };
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

  return gst_buffer_memcmp (buffer, 0, red, sizeof red) == 0;
}

static void
test_elements (void)
{
  rig_unload_all ();
  rig_load ("pinhole", "video_nr=8,10 output_nr=9,11");

  g_autoptr (Devices) devices = list_devices (OURS);
  g_autoptr (Harness) producer = harness_new (
      "videotestsrc is-live=true pattern=red ! capsfilter name=src caps=video/x-raw,format=RGB,"
      "width=32,height=24");
  g_autoptr (Harness) reader = harness_new (HARNESS_OUT);

  g_assert_true (gst_element_link (
      producer->src, attach (producer, find_device (devices, "/dev/video11"), "pinholesink")));
  g_assert_true (gst_element_link (
      attach (reader, find_device (devices, "/dev/video10"), "pinholesrc"), reader->out));
  harness_set_state (producer, GST_STATE_PLAYING);
  harness_expect (producer, GST_MESSAGE_ASYNC_DONE, NULL);
  harness_set_state (reader, GST_STATE_PLAYING);
  rig_wait_until (pulls_red (reader));
}

static void
assert_monitor_lists (const char *type)
{
  g_autoptr (GstDeviceMonitor) monitor = gst_device_monitor_new ();

  gst_device_monitor_add_filter (monitor, "Video/Source", NULL);
  g_autoptr (Devices) devices = gst_device_monitor_get_devices (monitor);
  assert_devices (devices, type, (const char *[]){ "/dev/video10 Video/Source Studio", NULL });
}

static void
test_beside_upstream (void)
{
  g_autoptr (GstPluginFeature) factory =
      GST_PLUGIN_FEATURE (gst_device_provider_factory_find (OURS));

  rig_unload_all ();
  rig_load ("pinhole", "video_nr=10 output_nr=11 card_label=Studio");
  rig_run ("rm /dev/video11");
  assert_properties_as_upstream ("/dev/video10");

  assert_monitor_lists ("GstV4l2Device");
  for (guint rank = GST_RANK_MARGINAL; rank < GST_RANK_PRIMARY * 2; rank += GST_RANK_PRIMARY) {
    gst_plugin_feature_set_rank (factory, rank);
    assert_monitor_lists ("GstPinholeDevice");
  }
  gst_plugin_feature_set_rank (factory, GST_RANK_NONE);
}

/* The next message must be this one, so none comes twice or out of order. */
static GstDevice *
take_news (GstBus *bus, GstMessageType type, const char *expected)
{
  g_autoptr (GstMessage) message = gst_bus_timed_pop (bus, RIG_PATIENCE_SECONDS * GST_SECOND);
  GstDevice *device = NULL;

  g_assert_nonnull (message);
  gst_structure_get (gst_message_get_structure (message), "device", GST_TYPE_DEVICE, &device, NULL);

  g_autofree char *description = describe (device);
  g_assert_cmpint (GST_MESSAGE_TYPE (message), ==, type);
  if (expected)
    g_assert_cmpstr (description, ==, expected);
  return device;
}

/* The two nodes of a camera come in either order. */
static void
expect_camera (GstBus *bus, GstMessageType type, const char *label, gboolean from_udev)
{
  g_autofree char *source = g_strconcat ("/dev/video10 Video/Source ", label, NULL);
  g_autofree char *sink = g_strconcat ("/dev/video11 Video/Sink ", label, NULL);
  g_autoptr (Devices) devices = NULL;

  for (guint i = 0; i < 2; i++) {
    devices = g_list_prepend (devices, take_news (bus, type, NULL));

    g_autoptr (GstStructure) properties = gst_device_get_properties (devices->data);
    g_assert_cmpint (
        g_value_get_boolean (gst_structure_get_value (properties, "udev-probed")), ==, from_udev);
    g_assert_cmpstr (
        gst_structure_get_string (properties, "device.product.name"), ==, from_udev ? label : NULL);
  }
  assert_devices (devices, "GstPinholeDevice", (const char *[]){ source, sink, NULL });
}

static GstDeviceProvider *
start_provider (const char *name)
{
  GstDeviceProvider *provider = gst_device_provider_factory_get_by_name (name);

  g_assert_true (gst_device_provider_start (provider));
  return provider;
}

static void
plug_and_unplug (gboolean with_udev)
{
  rig_unload_all ();
  rig_load ("pinhole", "devices=0");

  guint descriptors = 0;
  for (guint round = 0; round < 2; round++) {
    g_autoptr (GstDeviceProvider) provider = start_provider (OURS);
    g_autoptr (GstBus) bus = gst_device_provider_get_bus (provider);

    rig_run ("pinhole add --label First --video-nr 10 --output-nr 11");
    expect_camera (bus, GST_MESSAGE_DEVICE_ADDED, "First", with_udev);
    rig_run ("pinhole remove name:First");
    expect_camera (bus, GST_MESSAGE_DEVICE_REMOVED, "First", with_udev);
    g_assert_null (gst_device_provider_get_devices (provider));
    gst_device_provider_stop (provider);

    if (round > 0)
      g_assert_cmpuint (rig_count_descriptors (), ==, descriptors);
    descriptors = rig_count_descriptors ();
  }
}

static void
test_hotplug_without_udev (void)
{
  plug_and_unplug (FALSE);
}

static void
test_hotplug_without_inotify (void)
{
  static const char *const limits[] = { "max_user_instances", "max_user_watches" };

  rig_unload_all ();
  rig_load ("pinhole", "devices=0");
  for (guint i = 0; i < G_N_ELEMENTS (limits); i++) {
    g_autofree char *usual =
        rig_output ("cd /proc/sys/fs/inotify; cat %s; echo 0 >%s", limits[i], limits[i]);
    g_autoptr (GstDeviceProvider) provider = start_provider (OURS);
    g_autoptr (GstBus) bus = gst_device_provider_get_bus (provider);

    rig_run ("echo %s >/proc/sys/fs/inotify/%s", g_strchomp (usual), limits[i]);
    rig_run ("pinhole add --label First --video-nr 10 --output-nr 11");
    expect_camera (bus, GST_MESSAGE_DEVICE_ADDED, "First", FALSE);
    rig_run ("pinhole remove name:First");
    expect_camera (bus, GST_MESSAGE_DEVICE_REMOVED, "First", FALSE);
    gst_device_provider_stop (provider);
  }
}

static unsigned int failing_request;

static int
fail_request (const ShimCall *call)
{
  return call->request == failing_request ? EIO : shim_pass (call);
}

/* Nothing happens under /dev when the camera comes to its senses. */
static void
test_slow_to_wake (void)
{
  static const unsigned int requests[] = { VIDIOC_QUERYCAP, VIDIOC_ENUM_FMT };

  rig_unload_all ();
  rig_load ("pinhole", "video_nr=10 output_nr=11 card_label=First");
  for (guint i = 0; i < G_N_ELEMENTS (requests); i++) {
    failing_request = requests[i];
    shim_install (fail_request);
    g_autoptr (GstDeviceProvider) provider = start_provider (OURS);
    g_autoptr (GstBus) bus = gst_device_provider_get_bus (provider);

    g_assert_null (gst_device_provider_get_devices (provider));
    shim_install (NULL);
    expect_camera (bus, GST_MESSAGE_DEVICE_ADDED, "First", FALSE);
    gst_device_provider_stop (provider);
  }
}

static GstBusSyncReply
note_thread (GstBus *bus, GstMessage *message, gpointer threads)
{
  g_hash_table_add (threads, g_thread_self ());
  return GST_BUS_PASS;
}

/* libudev's objects belong to one thread, and each report is made with them in hand. */
static void
test_one_thread (void)
{
  g_autoptr (GHashTable) threads = g_hash_table_new (NULL, NULL);
  g_autoptr (GstDeviceProvider) provider = gst_device_provider_factory_get_by_name (OURS);
  g_autoptr (GstBus) bus = gst_device_provider_get_bus (provider);

  rig_unload_all ();
  rig_load ("pinhole", "video_nr=10 output_nr=11 card_label=First");
  gst_bus_set_sync_handler (bus, note_thread, threads, NULL);
  g_assert_true (gst_device_provider_start (provider));
  expect_camera (bus, GST_MESSAGE_DEVICE_ADDED, "First", FALSE);
  rig_run ("pinhole remove name:First");
  expect_camera (bus, GST_MESSAGE_DEVICE_REMOVED, "First", FALSE);
  gst_device_provider_stop (provider);
  gst_bus_set_sync_handler (bus, NULL, NULL, NULL);
  g_assert_cmpuint (g_hash_table_size (threads), ==, 1);
}

static void
replace_camera (GstBus *bus, GstMessage *message, gpointer unused)
{
  g_signal_handlers_disconnect_by_func (bus, replace_camera, NULL);
  rig_run (
      "pinhole remove /dev/video10 && pinhole add --label Second --video-nr 10 --output-nr 11");
}

static gboolean
lists (GstDeviceProvider *provider, const char *wanted)
{
  g_autoptr (Devices) devices = gst_device_provider_get_devices (provider);
  gboolean found = FALSE;

  for (GList *at = devices; at; at = at->next) {
    g_autofree char *description = describe (at->data);

    found |= g_str_equal (description, wanted);
  }
  return found;
}

/* The handler holds the monitor up, so that it never sees /dev/video10 missing. */
static void
test_replaced_unseen (void)
{
  rig_unload_all ();
  rig_load ("pinhole", "video_nr=10 output_nr=11 card_label=First");

  g_autoptr (GstDeviceProvider) provider = start_provider (OURS);
  g_autoptr (GstBus) bus = gst_device_provider_get_bus (provider);

  expect_camera (bus, GST_MESSAGE_DEVICE_ADDED, "First", FALSE);
  gst_bus_enable_sync_message_emission (bus);
  g_signal_connect (bus, "sync-message", G_CALLBACK (replace_camera), NULL);
  g_assert_no_errno (unlink ("/dev/video11"));

  rig_wait_until (lists (provider, "/dev/video10 Video/Source Second"));
  g_assert_false (lists (provider, "/dev/video10 Video/Source First"));
  gst_device_provider_stop (provider);
  gst_bus_disable_sync_message_emission (bus);
}

static void
test_with_udev (void)
{
  rig_run ("/lib/systemd/systemd-udevd --daemon >/dev/null 2>&1 && udevadm control --ping");
  plug_and_unplug (TRUE);

  rig_run ("pinhole add --video-nr 10 --output-nr 11 && udevadm settle && rm /dev/video11");
  g_autoptr (GstDeviceProvider) ours = start_provider (OURS);
  g_autoptr (GstDeviceProvider) upstream = start_provider (UPSTREAM);

  assert_properties_as_upstream ("/dev/video10");
  gst_device_provider_stop (ours);
  gst_device_provider_stop (upstream);
  rig_run ("udevadm control --exit && rm -rf /run/udev /dev/v4l");
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  g_test_add_func ("/provider/lists-video-nodes-only", test_list);
  g_test_add_func ("/provider/makes-working-elements", test_elements);
  g_test_add_func ("/provider/beside-upstream", test_beside_upstream);
  g_test_add_func ("/provider/hotplug-without-udev", test_hotplug_without_udev);
  g_test_add_func ("/provider/hotplug-without-inotify", test_hotplug_without_inotify);
  g_test_add_func ("/provider/slow-to-wake", test_slow_to_wake);
  g_test_add_func ("/provider/one-thread", test_one_thread);
  g_test_add_func ("/provider/replaced-unseen", test_replaced_unseen);
  g_test_add_func ("/provider/hotplug-with-udev", test_with_udev);
  return g_test_run ();
}
