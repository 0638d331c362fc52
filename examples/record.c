/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Records 60 frames, and prints the device, the caps and all that is known of each frame:
 *
 *   cc record.c -o record $(pkg-config --cflags --libs gstreamer-1.0)
 *   ./record clip.mkv [DEVICE]
 */
#include <gst/gst.h>
#include <locale.h>

#define PIPELINE                                                                                   \
  "pinholesrc name=camera num-buffers=60 ! queue max-size-time=0 max-size-bytes=0 ! decodebin ! "  \
  "videoconvert ! video/x-raw,format=I420 ! jpegenc ! matroskamux offset-to-zero=true ! "          \
  "filesink name=file"

static gboolean
print_field (GQuark name, const GValue *value, gpointer unused)
{
  g_autofree char *text = gst_value_serialize (value);

  g_print (" %s=%s", g_quark_to_string (name), text);
  return TRUE;
}

static void
print_caps (GstElement *camera, GstEvent *event)
{
  g_autofree char *name = NULL;
  GstCaps *caps = NULL;

  gst_event_parse_caps (event, &caps);
  g_object_get (camera, "device-name", &name, NULL);

  g_autofree char *text = gst_caps_to_string (caps);
  g_print ("Device: %s\nCaps: %s\n", name, text);
}

static GstPadProbeReturn
print_what_passes (GstPad *pad, GstPadProbeInfo *info, gpointer camera)
{
  if (GST_IS_EVENT (info->data) && GST_EVENT_TYPE (info->data) == GST_EVENT_CAPS)
    print_caps (camera, info->data);
  if (!GST_IS_BUFFER (info->data))
    return GST_PAD_PROBE_OK;

  GstCustomMeta *meta = gst_buffer_get_custom_meta (info->data, "PinholeFrameMeta");
  g_print ("%" GST_TIME_FORMAT, GST_TIME_ARGS (GST_BUFFER_PTS (info->data)));
  gst_structure_foreach (gst_custom_meta_get_structure (meta), print_field, NULL);
  g_print ("\n");
  return GST_PAD_PROBE_OK;
}

static void
record (GstElement *pipeline, const char *path, const char *device, GError **error)
{
  g_autoptr (GstElement) camera = gst_bin_get_by_name (GST_BIN (pipeline), "camera");
  g_autoptr (GstElement) file = gst_bin_get_by_name (GST_BIN (pipeline), "file");
  g_autoptr (GstPad) pad = gst_element_get_static_pad (camera, "src");
  g_autoptr (GstBus) bus = gst_element_get_bus (pipeline);
  g_autoptr (GstStructure) stats = NULL;

  g_object_set (camera, "device", device, NULL);
  g_object_set (file, "location", path, NULL);
  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM, print_what_passes, camera, NULL);
  gst_element_set_state (pipeline, GST_STATE_PLAYING);

  g_autoptr (GstMessage) end =
      gst_bus_timed_pop_filtered (bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  if (GST_MESSAGE_TYPE (end) == GST_MESSAGE_ERROR)
    gst_message_parse_error (end, error, NULL);

  g_object_get (camera, "stats", &stats, NULL);
  g_print ("Stats:");
  gst_structure_foreach (stats, print_field, NULL);
  g_print ("\n");
  gst_element_set_state (pipeline, GST_STATE_NULL);
}

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;

  setlocale (LC_ALL, "");
  gst_init (&argc, &argv);
  if (argc < 2) {
    g_printerr ("Usage: record FILE [DEVICE]\n");
    return 2;
  }

  g_autoptr (GstElement) pipeline =
      gst_parse_launch_full (PIPELINE, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (pipeline)
    record (pipeline, argv[1], argc > 2 ? argv[2] : "auto", &error);
  if (error)
    g_printerr ("%s\n", error->message);
  return error ? 1 : 0;
}
