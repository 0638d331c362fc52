/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Cameras that stall, fail, lose their signal, and are unplugged. */
#include "fixture.h"

#include <malloc.h>

#define SOURCE(properties) "pinholesrc name=src " properties " ! " HARNESS_SMALL " ! " HARNESS_OUT
#define PERIOD (GST_SECOND / 30)
#define NO_SIGNAL 1
#define CHOSEN_SIGNAL 4

static void
test_stall (void)
{
  g_autoptr (Harness) harness = harness_start (SOURCE ("timeout=300"));

  harness_skip (harness, 2);
  fixture_set_control (VIVID, VIVID_DROPPED_PERCENT, 100);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-stalled");
  harness_expect (harness, GST_MESSAGE_WARNING, VIVID " has given no usable frame for 300 ms");

  /* Long enough that reconnect=true would have restarted the stream. */
  g_usleep (6 * G_TIME_SPAN_SECOND);
  fixture_set_control (VIVID, VIVID_DROPPED_PERCENT, 0);
  harness_skip (harness, 4);
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), ==, 1);

  /* The pipeline is stopped in a second stall. */
  fixture_set_control (VIVID, VIVID_DROPPED_PERCENT, 100);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-stalled");
}

static void
test_stall_restarts_with_reconnect (void)
{
  fixture_set_control (VIVID, VIVID_DROPPED_PERCENT, 100);
  g_autoptr (Harness) harness = harness_start (SOURCE ("timeout=200 reconnect=true"));

  rig_wait_until (shim_count (VIDIOC_STREAMON) >= 2);
  g_assert_cmpuint (
      harness_count_messages (harness, GST_MESSAGE_ELEMENT, "pinhole-stalled"), ==, 1);
  fixture_set_control (VIVID, VIVID_DROPPED_PERCENT, 0);
  harness_skip (harness, 2);
}

static int failures_left;

static int
fail_to_dequeue (const ShimCall *call)
{
  if (call->request != VIDIOC_DQBUF || g_atomic_int_get (&failures_left) == 0)
    return shim_pass (call);
  g_atomic_int_add (&failures_left, -1);
  return EIO;
}

static gboolean
pull_is_discont (Harness *harness)
{
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

  return GST_BUFFER_IS_DISCONT (buffer);
}

static void
test_passing_io_errors (void)
{
  shim_install (fail_to_dequeue);
  g_autoptr (Harness) harness = harness_start (SOURCE ("timeout=30000"));

  harness_skip (harness, 2);
  /* Ten tries take a second. */
  g_atomic_int_set (&failures_left, 10);
  rig_wait_until (pull_is_discont (harness) && g_atomic_int_get (&failures_left) == 0);
  g_assert_cmpuint (
      harness_count_messages (harness, GST_MESSAGE_WARNING, "input/output error"), ==, 1);

  fixture_set_control (VIVID, VIVID_INJECT_FATAL_ERROR, 1);
  rig_wait_until (pull_is_discont (harness) && shim_count (VIDIOC_STREAMON) == 12);
}

static void
test_lasting_io_error (void)
{
  failures_left = G_MAXINT;
  shim_install (fail_to_dequeue);
  g_autoptr (Harness) harness = harness_new (SOURCE (""));
  g_autofree char *error = harness_await_error (harness);

  rig_assert_contains (error, VIVID " reported an input/output error.");
  rig_assert_contains (error, "\nVIDIOC_DQBUF failed: EIO");
}

typedef struct {
  GMutex lock;
  GstClockTime end; /* of all that has passed */
  GstClockTime worst_hole;
  guint gaps;
  guint fillers;
  guint frames_after;
  guint8 real_luma;
  guint8 filler_luma;
  gboolean in_outage;
} Coverage;

/* Measures the holes in time from the start of an outage to the first frame after it. */
static GstPadProbeReturn
measure_coverage (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Coverage *coverage = data;
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&coverage->lock);
  GstBuffer *buffer = info->type & GST_PAD_PROBE_TYPE_BUFFER ? info->data : NULL;
  gboolean is_real = buffer && gst_buffer_get_custom_meta (buffer, "PinholeFrameMeta");
  GstClockTime start = buffer ? GST_BUFFER_PTS (buffer) : 0;
  GstClockTime duration = buffer ? GST_BUFFER_DURATION (buffer) : 0;

  if (!(info->type & GST_PAD_PROBE_TYPE_BUFFER) && GST_EVENT_TYPE (info->data) != GST_EVENT_GAP)
    return GST_PAD_PROBE_OK;
  if (!buffer)
    gst_event_parse_gap (info->data, &start, &duration);
  else
    gst_buffer_extract (buffer, 1, is_real ? &coverage->real_luma : &coverage->filler_luma, 1);

  if (coverage->in_outage || !is_real)
    coverage->worst_hole =
        MAX (coverage->worst_hole, (GstClockTime) ABS (GST_CLOCK_DIFF (coverage->end, start)));
  coverage->gaps += !buffer;
  coverage->fillers += buffer && !is_real;
  coverage->frames_after = is_real ? coverage->frames_after + 1 : 0;
  coverage->in_outage = !is_real;
  coverage->end = start + duration;

  /* Once the source has caught up, its frames are on the clock that the audio is on. */
  if (coverage->frames_after == 5)
    g_assert_cmpuint (
        start, ==, fixture_get_stamp (buffer) - gst_element_get_base_time (GST_PAD_PARENT (pad)));
  return GST_PAD_PROBE_OK;
}

static guint
read_count (Coverage *coverage, const guint *count)
{
  G_GNUC_UNUSED g_autoptr (GMutexLocker) locker = g_mutex_locker_new (&coverage->lock);

  return *count;
}

static GstPadProbeReturn
note_milliseconds (GstPad *pad, GstPadProbeInfo *info, gpointer milliseconds)
{
  g_atomic_int_set ((int *) milliseconds, (int) GST_TIME_AS_MSECONDS (GST_BUFFER_PTS (info->data)));
  return GST_PAD_PROBE_OK;
}

/* The muxer takes audio only as far as it has video. It pays no heed to gaps, so without fillers
 * it is the gaps themselves that must keep up with the time. */
static void
test_outage_beside_audio (gconstpointer fill)
{
  Coverage coverage = { 0 };
  int audio_time = 0;
  g_autoptr (Harness) harness = harness_new (
      "pinholesrc name=src fill=%s ! video/x-raw,format=UYVY,width=320,framerate=30/1 ! queue "
      "max-size-buffers=0 max-size-bytes=0 max-size-time=0 ! "
      "matroskamux name=muxer streamable=true ! fakesink "
      "audiotestsrc is-live=true samplesperbuffer=400 ! audio/x-raw,rate=8000 ! queue name=sink ! "
      "muxer.",
      (const char *) fill);
  g_autoptr (GstPad) video = gst_element_get_static_pad (harness->src, "src");
  g_autoptr (GstPad) audio = gst_element_get_static_pad (harness->sink, "src");

  gst_pad_add_probe (video, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM, measure_coverage, &coverage, NULL);
  gst_pad_add_probe (audio, GST_PAD_PROBE_TYPE_BUFFER, note_milliseconds, &audio_time, NULL);
  harness_set_state (harness, GST_STATE_PLAYING);
  rig_wait_until (harness_stat (harness->src, "frames") >= 2);

  fixture_set_control (VIVID, VIVID_DROPPED_PERCENT, 100);
  int began = (int) GST_TIME_AS_MSECONDS (gst_element_get_current_running_time (harness->pipeline));
  if (g_str_equal (fill, "none"))
    rig_wait_until (read_count (&coverage, &coverage.gaps) >= 5);
  else
    rig_wait_until (g_atomic_int_get (&audio_time) >= began + 800);

  fixture_set_control (VIVID, VIVID_DROPPED_PERCENT, 0);
  rig_wait_until (read_count (&coverage, &coverage.frames_after) >= 5);
  harness_set_state (harness, GST_STATE_NULL);

  g_assert_cmpuint (coverage.worst_hole, <=, PERIOD);
  if (g_str_equal (fill, "none")) {
    g_assert_cmpuint (coverage.gaps, >, 0);
    g_assert_cmpuint (coverage.fillers, ==, 0);
  } else {
    g_assert_cmpuint (coverage.gaps, ==, 0);
    g_assert_cmpuint (coverage.fillers, >=, 10);
    g_assert_cmpuint (
        coverage.filler_luma, ==, g_str_equal (fill, "black") ? 16 : coverage.real_luma);
  }
}

static void
test_hdmi_replugged_in_another_mode (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc name=src input=HDMI ! video/x-raw,format=GRAY8 ! " HARNESS_OUT);
  g_autoptr (GstSample) before = harness_pull (harness);

  harness_assert_caps (before, "video/x-raw,width=1280,height=720,framerate=60/1");
  fixture_set_control (VIVID, VIVID_TIMINGS_SIGNAL, NO_SIGNAL);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-signal-lost");

  guint64 frames = harness_stat (harness->src, "frames");
  rig_wait_until (harness_stat (harness->src, "skipped") >= 3);
  g_assert_cmpuint (harness_stat (harness->src, "frames"), ==, frames);

  fixture_set_control (VIVID, VIVID_TIMINGS, 4);
  fixture_set_control (VIVID, VIVID_TIMINGS_SIGNAL, CHOSEN_SIGNAL);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-signal-found");
  gst_sample_unref (
      harness_pull_until_caps (harness, "video/x-raw,width=720,height=576,framerate=50/1"));
}

static void
test_hdmi_replugged_in_the_same_mode (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc input=HDMI ! video/x-raw,format=GRAY8 ! " HARNESS_OUT);

  harness_skip (harness, 1);
  fixture_set_control (VIVID, VIVID_TIMINGS_SIGNAL, NO_SIGNAL);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-signal-lost");
  fixture_set_control (VIVID, VIVID_TIMINGS_SIGNAL, 0);
  rig_wait_until (pull_is_discont (harness) && shim_count (VIDIOC_STREAMON) >= 2);

  guint starts = shim_count (VIDIOC_STREAMON);
  harness_skip (harness, 4);
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), <=, starts + 1);
}

static int
have_no_events (const ShimCall *call)
{
  return call->request == VIDIOC_SUBSCRIBE_EVENT ? ENOTTY : shim_pass (call);
}

static void
test_signal_without_events (void)
{
  shim_install (have_no_events);
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc input=S-Video ! video/x-raw,format=GRAY8 ! " HARNESS_OUT);

  harness_skip (harness, 1);
  fixture_set_control (VIVID, VIVID_STANDARD_SIGNAL, NO_SIGNAL);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-signal-lost");

  /* The first standard in vivid's menu is NTSC. */
  fixture_set_control (VIVID, VIVID_STANDARD_SIGNAL, CHOSEN_SIGNAL);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-signal-found");
  gst_sample_unref (
      harness_pull_until_caps (harness, "video/x-raw,height=480,framerate=30000/1001"));
}

static void
test_source_change (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc ! video/x-raw,format=YUY2,width=320 ! " HARNESS_OUT);

  harness_skip (harness, 1);
  fixture_set_control (VIVID, VIVID_COLORSPACE, 1);
  gst_sample_unref (harness_pull_until_caps (harness, "video/x-raw,colorimetry=bt709"));
}

static void
test_unplugged (gconstpointer io_mode)
{
  guint32 camera = fixture_add_camera ("Porch", 10, 0);
  g_autoptr (Harness) harness = harness_start (
      "pinholesrc device=" CAMERA " io-mode=%s ! " HARNESS_OUT, (const char *) io_mode);

  harness_skip (harness, 1);
  harness->expects_error = TRUE;
  fixture_remove_camera (camera);

  g_autofree char *error = harness_await_error (harness);
  rig_assert_contains (error, CAMERA " was disconnected.");
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-disconnected");
}

static void
replug (Harness *harness, guint32 *camera, int number, gboolean slowly)
{
  g_autofree char *path = g_strdup_printf ("/dev/video%d", number);

  fixture_remove_camera (*camera);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-disconnected");
  if (slowly) {
    /* A search asks each of the seven nodes once, so this is more than two searches in vain. */
    shim_install (NULL);
    rig_wait_until (shim_count (VIDIOC_QUERYCAP) >= 20);
  }
  *camera = fixture_add_camera ("Porch", number, 0);

  g_autoptr (GstMessage) news = harness_await (harness, GST_MESSAGE_ELEMENT, "pinhole-reconnected");
  g_assert_cmpstr (gst_structure_get_string (gst_message_get_structure (news), "device"), ==, path);
  harness_forget_messages (harness);
}

static GstPadProbeReturn
check_order (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  static guint last_sequence;
  gint64 *last = data;
  GstBuffer *buffer = GST_PAD_PROBE_INFO_BUFFER (info);
  guint sequence = harness_frame_number (buffer, "sequence");

  g_assert_cmpint ((gint64) GST_BUFFER_PTS (buffer), >, *last);
  /* A new stream starts from 0. On a slow machine vivid gives two frames one number. */
  g_assert_true (GST_BUFFER_IS_DISCONT (buffer) || sequence >= last_sequence);
  last_sequence = sequence;
  *last = (gint64) GST_BUFFER_PTS (buffer);
  return GST_PAD_PROBE_OK;
}

static void
test_fifty_reconnections (void)
{
  gint64 last_pts = -1;
  guint descriptors = 0;
  gsize memory = 0;

  /* One of the same name, which is not the one that went. */
  fixture_add_camera ("Porch", 30, 0);
  guint32 camera = fixture_add_camera ("Porch", 10, 0);
  g_autoptr (Harness) harness =
      harness_new ("pinholesrc name=src device=" CAMERA " reconnect=true ! "
                   "fakesink sync=false enable-last-sample=false");
  g_autoptr (GstPad) pad = gst_element_get_static_pad (harness->src, "src");

  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, check_order, &last_pts, NULL);
  harness_set_state (harness, GST_STATE_PLAYING);
  rig_wait_until (harness_stat (harness->src, "frames") > 0);

  for (int round = 1; round <= 50; round++) {
    replug (harness, &camera, 10 + 2 * (round % 5), round == 1);
    if (round == 10) {
      descriptors = rig_count_descriptors ();
      memory = mallinfo2 ().uordblks;
    }
  }
  /* A lease has one more descriptor for each frame that it has seen. */
  g_assert_cmpuint (rig_count_descriptors (), <=, descriptors + 2);
  g_assert_cmpuint (mallinfo2 ().uordblks, <=, memory + 32768);
}

static int
refuse_controls_until_streaming (const ShimCall *call)
{
  if (call->request == VIDIOC_S_EXT_CTRLS && shim_count (VIDIOC_STREAMON) == 0)
    return EIO;
  return shim_pass (call);
}

static void
test_controls_are_restored (gconstpointer hook)
{
  g_autoptr (Harness) harness =
      harness_start (SOURCE ("reconnect=true input=0 extra-controls=c,contrast=77"));

  harness_skip (harness, 1);
  g_object_set (harness->src, "brightness", 200, NULL);

  /* Holding vivid open keeps it disconnected; unloading it then forgets its controls. */
  g_autoptr (Harness) holder = harness_new ("pinholesrc");
  harness_set_state (holder, GST_STATE_READY);
  fixture_set_control (VIVID, VIVID_DISCONNECT, 1);
  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-disconnected");

  /* A paused source does not look for its device. */
  harness_set_state (harness, GST_STATE_PAUSED);
  harness_set_state (holder, GST_STATE_NULL);
  fixture_load_vivid ();
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_BRIGHTNESS), ==, 128);
  shim_install ((ShimHook) hook);
  harness_set_state (harness, GST_STATE_PLAYING);

  harness_expect (harness, GST_MESSAGE_ELEMENT, "pinhole-reconnected");
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_BRIGHTNESS), ==, 200);
  g_assert_cmpint (fixture_get_control (VIVID, V4L2_CID_CONTRAST), ==, 77);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/outages/stall/reported", test_stall);
  fixture_add ("/outages/stall/restarts", test_stall_restarts_with_reconnect);
  fixture_add ("/outages/io-error/passing", test_passing_io_errors);
  fixture_add ("/outages/io-error/lasting", test_lasting_io_error);
  fixture_add_data ("/outages/beside-audio/gaps", "none", test_outage_beside_audio);
  fixture_add_data ("/outages/beside-audio/repeat", "repeat", test_outage_beside_audio);
  fixture_add_data ("/outages/beside-audio/black", "black", test_outage_beside_audio);
  fixture_add ("/outages/signal/hdmi", test_hdmi_replugged_in_another_mode);
  fixture_add ("/outages/signal/hdmi-same-mode", test_hdmi_replugged_in_the_same_mode);
  fixture_add ("/outages/signal/without-events", test_signal_without_events);
  fixture_add ("/outages/signal/source-change", test_source_change);
  fixture_add_data ("/outages/unplugged/lease", "auto", test_unplugged);
  fixture_add_data ("/outages/unplugged/mmap", "mmap", test_unplugged);
  fixture_add ("/outages/unplugged/fifty-times", test_fifty_reconnections);
  fixture_add_data ("/outages/unplugged/controls-restored", NULL, test_controls_are_restored);
  fixture_add_data ("/outages/unplugged/controls-refused-at-first",
      (gconstpointer) refuse_controls_until_streaming, test_controls_are_restored);
  return g_test_run ();
}
