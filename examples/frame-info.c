/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Embeds pinholesrc, and prints what the driver says about each frame. It needs no Pinhole header:
 *
 *   cc frame-info.c -o frame-info $(pkg-config --cflags --libs gstreamer-app-1.0)
 *   ./frame-info [DEVICE]
 */
#include <gst/app/app.h>
#include <locale.h>

#define PIPELINE                                                                                   \
  "pinholesrc name=camera num-buffers=10 ! videoconvert ! video/x-raw,format=RGB ! "               \
  "appsink name=frames sync=false"

static void
print_frame (GstBuffer *buffer)
{
  GstCustomMeta *meta = gst_buffer_get_custom_meta (buffer, "PinholeFrameMeta");
  GstReferenceTimestampMeta *stamp = gst_buffer_get_reference_timestamp_meta (buffer, NULL);
  guint sequence = 0;
  guint bytes = 0;
  guint8 rgb[3] = { 0 };

  if (meta &&
      gst_structure_get (gst_custom_meta_get_structure (meta), "sequence", G_TYPE_UINT, &sequence,
          "bytesused", G_TYPE_UINT, &bytes, NULL))
    g_print ("sequence=%u bytesused=%u ", sequence, bytes);
  /* The driver's own stamp, in nanoseconds. The caps name its clock. */
  if (stamp)
    g_print ("clock=%s captured=%" G_GUINT64_FORMAT " ",
        gst_structure_get_name (gst_caps_get_structure (stamp->reference, 0)), stamp->timestamp);

  gst_buffer_extract (buffer, 0, rgb, sizeof rgb);
  g_print ("top-left=#%02x%02x%02x\n", rgb[0], rgb[1], rgb[2]);
}

/* Runs on the streaming thread. */
static GstFlowReturn
on_new_sample (GstAppSink *sink, gpointer unused)
{
  g_autoptr (GstSample) sample = gst_app_sink_pull_sample (sink);

  if (sample)
    print_frame (gst_sample_get_buffer (sample));
  return GST_FLOW_OK;
}

static void
run (GstElement *pipeline, const char *device, GError **error)
{
  g_autoptr (GstElement) camera = gst_bin_get_by_name (GST_BIN (pipeline), "camera");
  g_autoptr (GstElement) frames = gst_bin_get_by_name (GST_BIN (pipeline), "frames");
  g_autoptr (GstBus) bus = gst_element_get_bus (pipeline);
  GstAppSinkCallbacks callbacks = { .new_sample = on_new_sample };

  /* As a property, the device's name needs no quoting. */
  g_object_set (camera, "device", device, NULL);
  gst_app_sink_set_callbacks (GST_APP_SINK (frames), &callbacks, NULL, NULL);
  gst_element_set_state (pipeline, GST_STATE_PLAYING);

  g_autoptr (GstMessage) end =
      gst_bus_timed_pop_filtered (bus, GST_CLOCK_TIME_NONE, GST_MESSAGE_EOS | GST_MESSAGE_ERROR);
  if (GST_MESSAGE_TYPE (end) == GST_MESSAGE_ERROR)
    gst_message_parse_error (end, error, NULL);
  gst_element_set_state (pipeline, GST_STATE_NULL);
  gst_bus_set_flushing (bus, TRUE);
}

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;

  setlocale (LC_ALL, "");
  gst_init (&argc, &argv);

  g_autoptr (GstElement) pipeline =
      gst_parse_launch_full (PIPELINE, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);
  if (pipeline)
    run (pipeline, argc > 1 ? argv[1] : "auto", &error);
  if (error)
    g_printerr ("%s\n", error->message);
  return error ? 1 : 0;
}
