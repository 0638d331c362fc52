/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs each behaviour through ordinary pipelines, and fails where v4l2src delivers clearly more
 * than pinholesrc. v4l2src runs only where it could win, unless "-m thorough" asks for all. */
#include "behaviours.h"

#define N_FRAMES 10
/* A decoder or a muxer may hold the last ones. */
#define PLENTY (N_FRAMES - 2)
#define FIRST_FRAME_SECONDS 10
#define QUIET_SECONDS 2
/* A busy machine makes frames late for either element, so a loss counts only if it repeats. */
#define N_ROUNDS 3

typedef struct {
  int sent;
  int delivered;
} Counts;

typedef struct {
  const char *name;
  /* What follows the source and, with @decodes, a decoder. It ends in a fakesink named "out". */
  const char *description;
  gboolean (*is_frame) (GstBuffer *buffer);
  gboolean decodes;
  /* How much it delivers depends on the machine's speed. */
  gboolean is_timed;
} Pipeline;

static gboolean
has_bytes (GstBuffer *buffer)
{
  return gst_buffer_get_size (buffer) > 0;
}

static gboolean
is_not_black (GstBuffer *buffer)
{
  guint8 row[64];
  gsize size = gst_buffer_extract (buffer, 24 * sizeof row, row, sizeof row);

  for (gsize i = 0; i < size; i++) {
    if (row[i] > 64)
      return TRUE;
  }
  return FALSE;
}

/* The muxer pushes each block's payload by itself. */
static gboolean
is_video_payload (GstBuffer *buffer)
{
  return gst_buffer_get_size (buffer) > 150;
}

#define OUT "fakesink name=out signal-handoffs=true enable-last-sample=false"

static const Pipeline pipelines[] = {
  { "application", "appsink name=out sync=false emit-signals=true", has_bytes },
  { "decoder", "decodebin ! videoconvert ! video/x-raw(ANY),format=I420 ! " OUT, has_bytes },
  { "display", "videoconvert ! " OUT " sync=true max-lateness=5000000 processing-deadline=15000000",
      has_bytes, TRUE, TRUE },
  { "compositor",
      "deinterlace ! compositor name=mix background=black ! "
      "video/x-raw,format=AYUV,width=64,height=48 ! videoconvert ! "
      "video/x-raw,format=I420,width=64,height=48 ! " OUT
      " videotestsrc is-live=true pattern=black ! video/x-raw,width=8,height=8,framerate=5/1 ! "
      "mix.",
      is_not_black, TRUE, TRUE },
  { "muxer",
      "videoconvert ! queue ! matroskamux name=mux streamable=true ! " OUT
      " audiotestsrc is-live=true samplesperbuffer=140 ! "
      "audio/x-raw,format=U8,rate=8000,channels=1 ! queue ! mux.",
      is_video_payload, TRUE },
};

typedef struct {
  const Pipeline *pipeline;
  Counts counts;
} Run;

static GstPadProbeReturn
count_sent (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  g_atomic_int_inc (&((Run *) data)->counts.sent);
  return GST_PAD_PROBE_OK;
}

static void
count_delivered (GstElement *sink, GstBuffer *buffer, GstPad *pad, Run *run)
{
  g_atomic_int_add (&run->counts.delivered, run->pipeline->is_frame (buffer));
}

static GstFlowReturn
count_sample (GstAppSink *sink, Run *run)
{
  g_autoptr (GstSample) sample = gst_app_sink_pull_sample (sink);

  if (sample)
    count_delivered (NULL, gst_sample_get_buffer (sample), NULL, run);
  return GST_FLOW_OK;
}

static const char *
choose_decoder (const Behaviour *behaviour)
{
  /* Without this, a muxer cannot even be linked to a stream of single fields. */
  if (strstr (behaviour->caps, "format:Interlaced"))
    return "deinterlace !";
  if (g_str_has_prefix (behaviour->caps, "image/jpeg"))
    return "jpegdec !";
  return g_str_has_prefix (behaviour->caps, "video/x-h264") ? "avdec_h264 max-threads=1 !" : "";
}

/* Handles latency messages as gst-launch does. */
static void
wait_for_frames (Harness *harness, Run *run)
{
  gint64 deadline = g_get_monotonic_time () + FIRST_FRAME_SECONDS * G_TIME_SPAN_SECOND;
  guint latency_messages = 0;
  int sent = 0;

  while (g_atomic_int_get (&run->counts.delivered) < PLENTY && g_get_monotonic_time () < deadline &&
      harness_count_messages (harness, GST_MESSAGE_ERROR, NULL) +
              harness_count_messages (harness, GST_MESSAGE_EOS, NULL) ==
          0) {
    if (harness_count_messages (harness, GST_MESSAGE_LATENCY, NULL) > latency_messages) {
      latency_messages++;
      gst_bin_recalculate_latency (GST_BIN (harness->pipeline));
    }
    if (g_atomic_int_get (&run->counts.sent) > sent) {
      sent++;
      deadline = g_get_monotonic_time () + QUIET_SECONDS * G_TIME_SPAN_SECOND;
    }
    g_usleep (10 * G_TIME_SPAN_MILLISECOND);
  }
}

static int
count_frames (
    const char *element, const Device *device, const Behaviour *behaviour, const Pipeline *pipeline)
{
  Run run = { pipeline };
  g_autoptr (Harness) harness = harness_new ("%s name=src device=%s num-buffers=%d ! capsfilter "
                                             "caps=\"%s\" ! identity sleep-time=%u ! %s %s",
      element, device->path, N_FRAMES, behaviour->caps, 1000 * behaviour->work_ms,
      pipeline->decodes ? choose_decoder (behaviour) : "", pipeline->description);

  harness->expects_error = TRUE;
  gst_pad_add_probe (
      harness->src->srcpads->data, GST_PAD_PROBE_TYPE_BUFFER, count_sent, &run, NULL);
  if (GST_IS_APP_SINK (harness->out))
    g_signal_connect (harness->out, "new-sample", G_CALLBACK (count_sample), &run);
  else
    g_signal_connect (harness->out, "handoff", G_CALLBACK (count_delivered), &run);

  if (gst_element_set_state (harness->pipeline, GST_STATE_PLAYING) != GST_STATE_CHANGE_FAILURE)
    wait_for_frames (harness, &run);
  harness_set_state (harness, GST_STATE_NULL);
  return MIN (run.counts.delivered, PLENTY);
}

static guint
count_handles (const Device *device)
{
  g_autoptr (GDir) directory = g_dir_open ("/proc/self/fd", 0, NULL);
  guint count = 0;

  for (const char *name; (name = g_dir_read_name (directory));) {
    g_autofree char *link = g_build_filename ("/proc/self/fd", name, NULL);
    g_autofree char *target = g_file_read_link (link, NULL);

    count += g_strcmp0 (target, device->path) == 0;
  }
  return count;
}

static gboolean
holds_its_own (const Device *device, const Behaviour *behaviour, const Pipeline *pipeline)
{
  guint handles = count_handles (device);
  int ours = count_frames ("pinholesrc", device, behaviour, pipeline);

  g_assert_cmpuint (count_handles (device), ==, handles);
  if (ours == PLENTY && !g_test_thorough ())
    return TRUE;

  int theirs = count_frames ("v4l2src", device, behaviour, pipeline);
  g_test_message (
      "%s, %s: pinholesrc %d, v4l2src %d", behaviour->name, pipeline->name, ours, theirs);
  return 4 * ours >= 3 * theirs &&
      (ours >= PLENTY / 2 || pipeline->is_timed || behaviour->expectation != EXPECT_FRAMES);
}

static void
assert_differs_as_documented (const Device *device, const Behaviour *behaviour)
{
  g_assert_false (holds_its_own (device, behaviour, pipelines));
  rig_run ("grep -qF '%s' \"$PINHOLE_SOURCE_DIR/docs/migrating.md\"", behaviour->name);
  g_assert_cmpint (
      count_frames ("pinholesrc corrupt-frames=pass", device, behaviour, pipelines), ==, PLENTY);
}

static void
test_behaviour (gconstpointer data)
{
  const Behaviour *behaviour = data;
  g_autoptr (Device) device = device_new (behaviour);

  if (behaviour->expectation == EXPECT_DIFFERENCE) {
    assert_differs_as_documented (device, behaviour);
    return;
  }
  for (guint i = 0; i < G_N_ELEMENTS (pipelines); i++) {
    guint losses = 0;

    while (losses < N_ROUNDS && !holds_its_own (device, behaviour, &pipelines[i]))
      losses++;
    g_assert_cmpuint (losses, <, N_ROUNDS);
  }
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  for (const Behaviour *behaviour = behaviours; behaviour->name; behaviour++) {
    g_autofree char *path = g_strconcat ("/side-by-side/", behaviour->name, NULL);

    fixture_add_data (path, behaviour, test_behaviour);
  }
  return g_test_run ();
}
