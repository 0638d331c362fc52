/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs readers, and perhaps a producer, in one process, and prints what a frame costs. */
#include "meter.h"
#include "sources.h"

#include <gst/app/app.h>
#include <gst/video/video.h>
#include <stdio.h>
#include <unistd.h>

static struct {
  char *reader;
  char *producer;
  int readers;
  int frames;
  int warm_up;
  gboolean maps;
  gboolean start_only;
  gboolean counts_calls;
} options = { .readers = 1, .frames = 100, .warm_up = 12 };

/* Threads take turns on the guest's one processor, and these need to be no more than atomic. */
static int produced;
static int received;
static int warm_readers;
static GAsyncQueue *milestones;
static int next_milestone;

/* Tells the main thread when the frame that it waits for has come. */
static void
count_frame (int *counter, gboolean leads)
{
  if (g_atomic_int_add (counter, 1) + 1 == g_atomic_int_get (&next_milestone) && leads)
    g_async_queue_push (milestones, milestones);
}

static void
count_produced (void)
{
  count_frame (&produced, TRUE);
}

static GstFlowReturn
take_sample (GstAppSink *sink, gpointer seen)
{
  g_autoptr (GstSample) sample = gst_app_sink_pull_sample (sink);
  GstMapInfo map;

  if (options.maps && gst_buffer_map (gst_sample_get_buffer (sample), &map, GST_MAP_READ))
    gst_buffer_unmap (gst_sample_get_buffer (sample), &map);
  if (++*(int *) seen == options.warm_up)
    g_atomic_int_inc (&warm_readers);
  count_frame (&received, !options.producer);
  return GST_FLOW_OK;
}

/* A caption over a twentieth of 1080p, for overlaycomposition. */
static GstVideoOverlayComposition *
draw_caption (GstElement *element, GstSample *sample, gpointer unused)
{
  static GstVideoOverlayComposition *caption;

  if (!caption) {
    GstBuffer *pixels = gst_buffer_new_allocate (NULL, (gsize) 960 * 108 * 4, NULL);

    gst_buffer_memset (pixels, 0, 0x80, gst_buffer_get_size (pixels));
    gst_buffer_add_video_meta (pixels, 0, GST_VIDEO_OVERLAY_COMPOSITION_FORMAT_RGB, 960, 108);
    caption = gst_video_overlay_composition_new (
        gst_video_overlay_rectangle_new_raw (pixels, 480, 900, 960, 108, 0));
  }
  return gst_video_overlay_composition_ref (caption);
}

static GstBusSyncReply
stop_on_error (GstBus *bus, GstMessage *message, gpointer unused)
{
  GError *error = NULL;

  if (GST_MESSAGE_TYPE (message) == GST_MESSAGE_ERROR) {
    gst_message_parse_error (message, &error, NULL);
    g_error ("%s: %s", GST_MESSAGE_SRC_NAME (message), error->message);
  }
  gst_message_unref (message);
  return GST_BUS_DROP;
}

/* The pipelines run until the process ends. */
static GstBin *
parse (const char *description)
{
  GError *error = NULL;
  GstElement *pipeline =
      gst_parse_launch_full (description, NULL, GST_PARSE_FLAG_FATAL_ERRORS, &error);

  g_assert_no_error (error);
  gst_bus_set_sync_handler (GST_ELEMENT_BUS (pipeline), stop_on_error, NULL, NULL);
  return GST_BIN (pipeline);
}

static GstElement *
new_reader (int index)
{
  g_autofree char *number = g_strdup_printf ("%d", index);
  g_autoptr (GString) description = g_string_new (options.reader);
  GstAppSinkCallbacks callbacks = { .new_sample = take_sample };

  g_string_replace (description, "@N@", number, 0);
  g_string_append (description, " ! appsink name=out sync=false");

  GstBin *pipeline = parse (description->str);
  gst_app_sink_set_callbacks (
      GST_APP_SINK (gst_bin_get_by_name (pipeline, "out")), &callbacks, g_new0 (int, 1), NULL);
  return GST_ELEMENT (pipeline);
}

static void
await_frames (const int *counter, int count)
{
  g_atomic_int_set (&next_milestone, g_atomic_int_get (counter) + count);
  g_async_queue_pop (milestones);
}

static void
start_producer (void)
{
  GstBin *pipeline = parse (options.producer);
  GstElement *overlay = gst_bin_get_by_name (pipeline, "overlay");

  if (overlay)
    g_signal_connect (overlay, "draw", G_CALLBACK (draw_caption), NULL);
  gst_element_set_state (GST_ELEMENT (pipeline), GST_STATE_PLAYING);
  await_frames (&produced, 4);
}

static void
measure_start (void)
{
  GstElement *reader = new_reader (0);

  next_milestone = 1;
  meter_start ();
  gst_element_set_state (reader, GST_STATE_PLAYING);
  g_async_queue_pop (milestones);
  meter_print (meter_stop (), 1);
}

static void
measure_frames (void)
{
  const int *leader = options.producer ? &produced : &received;
  gint64 memory = meter_read_memory ();

  if (options.producer)
    start_producer ();
  for (int i = 0; i < options.readers; i++)
    gst_element_set_state (new_reader (i), GST_STATE_PLAYING);
  while (g_atomic_int_get (&warm_readers) < options.readers)
    g_usleep (FRAME_MICROSECONDS);

  await_frames (leader, 2);
  meter_start ();
  int led = g_atomic_int_get (leader);
  int had = g_atomic_int_get (&received);

  await_frames (leader, options.frames);
  led = g_atomic_int_get (leader) - led;
  had = g_atomic_int_get (&received) - had;
  meter_print (meter_stop (), (guint) led);
  g_print (", \"received\": %.2f, \"kilobytes\": %" G_GINT64_FORMAT, (double) had / led,
      meter_read_memory () - memory);
}

int
main (int argc, char **argv)
{
  const GOptionEntry entries[] = {
    { "reader", 0, 0, G_OPTION_ARG_STRING, &options.reader,
        "What goes before appsink; @N@ is its number" },
    { "producer", 0, 0, G_OPTION_ARG_STRING, &options.producer,
        "A pipeline that starts with idlesrc" },
    { "readers", 0, 0, G_OPTION_ARG_INT, &options.readers, "How many readers" },
    { "frames", 0, 0, G_OPTION_ARG_INT, &options.frames, "How many frames to measure" },
    { "warm-up", 0, 0, G_OPTION_ARG_INT, &options.warm_up, "How many to let pass first" },
    { "map", 0, 0, G_OPTION_ARG_NONE, &options.maps, "Map each frame" },
    { "start", 0, 0, G_OPTION_ARG_NONE, &options.start_only, "Measure up to the first frame" },
    { "calls", 0, 0, G_OPTION_ARG_NONE, &options.counts_calls, "Count system calls" },
    { NULL },
  };
  g_autoptr (GOptionContext) context = g_option_context_new (NULL);

  g_option_context_add_main_entries (context, entries, NULL);
  if (!g_option_context_parse (context, &argc, &argv, NULL))
    return 2;
  if (options.counts_calls)
    meter_count_system_calls ();

  gst_init (NULL, NULL);
  sources_register (count_produced);
  milestones = g_async_queue_new ();

  if (options.start_only)
    measure_start ();
  else
    measure_frames ();
  fflush (stdout);
  _exit (0);
}
