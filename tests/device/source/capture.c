/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The buffer pool, and pinholesrc as a live source. */
#include "fixture.h"

#include <fcntl.h>
#include <gst/allocators/allocators.h>
#include <linux/dma-buf.h>
#include <unistd.h>

#define SOURCE(properties) "pinholesrc name=src " properties " ! " HARNESS_SMALL " ! " HARNESS_OUT

static void
test_main_job (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholesrc name=src ! video/x-raw,width=320 ! videoconvert "
                     "! video/x-raw,format=RGB ! " HARNESS_OUT);
  g_autoptr (GstSample) sample = harness_pull (harness);
  g_autoptr (GBytes) pixels = harness_pixels (sample);
  const guint8 *red_bar = (const guint8 *) g_bytes_get_data (pixels, NULL) + (gsize) 220 * 3;

  g_assert_cmpuint (red_bar[0], >, 245);
  g_assert_cmpuint (red_bar[1], <, 10);
  g_assert_cmpuint (red_bar[2], <, 10);
  harness_assert_stat_text (harness->src, "io-mode", "dmabuf");
}

static void
test_buffers_are_dmabufs_of_a_pool (void)
{
  g_autoptr (Harness) harness = harness_start (SOURCE (""));
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
  GstMemory *memory = gst_buffer_peek_memory (buffer, 0);
  int fd = -1;

  g_assert_cmpstr (G_OBJECT_TYPE_NAME (buffer->pool), ==, "GstPinholePool");
  g_assert_true (gst_is_dmabuf_memory (memory));
  g_assert_cmpint (GST_MINI_OBJECT_REFCOUNT_VALUE (memory), ==, 1);
  g_assert_cmpuint (harness_stat (harness->src, "copied"), ==, 0);
  g_assert_true (fcntl (gst_dmabuf_memory_get_fd (memory), F_GETFD) & FD_CLOEXEC);

  g_object_get (harness->src, "device-fd", &fd, NULL);
  g_assert_true (fcntl (fd, F_GETFD) & FD_CLOEXEC);
  g_assert_true (fcntl (fd, F_GETFL) & O_NONBLOCK);
}

static void
test_mappings_are_kept_and_synced (void)
{
  g_autoptr (Harness) harness = harness_start (SOURCE (""));
  gpointer addresses[VIDEO_MAX_FRAME] = { 0 };
  guint maps = 0;

  for (guint again = 0; again < 6; maps++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
    GstMemory *memory = gst_buffer_peek_memory (buffer, 0);
    gpointer *known = &addresses[harness_frame_number (buffer, "index")];
    GstMapInfo map;

    g_assert_true (gst_memory_map (memory, &map, maps % 3 ? GST_MAP_READ : GST_MAP_WRITE));
    g_assert_true (!*known || *known == map.data);
    again += *known != NULL;
    *known = map.data;
    gst_memory_unmap (memory, &map);
    g_assert_cmpuint (fixture_count_mappings ("/dmabuf"), ==, maps + 1 - again);
  }
  g_assert_cmpuint (shim_count (DMA_BUF_IOCTL_SYNC), ==, 2 * (guint64) maps);
}

static guint
pull_index (Harness *harness)
{
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

  return harness_frame_number (buffer, "index");
}

static void
test_slot_returns_with_its_last_memory (gconstpointer io_mode)
{
  g_autoptr (Harness) harness = harness_start (SOURCE ("io-mode=%s"), (const char *) io_mode);
  GstBuffer *buffer = harness_pull_buffer (harness);
  guint index = harness_frame_number (buffer, "index");
  GstMemory *part = gst_memory_share (gst_buffer_peek_memory (buffer, 0), 10, 10);

  gst_buffer_unref (buffer);
  for (guint i = 0; i < 12; i++)
    g_assert_cmpuint (pull_index (harness), !=, index);
  gst_memory_unref (part);
  rig_wait_until (pull_index (harness) == index);
}

static int
refuse_create_bufs (const ShimCall *call)
{
  return call->request == VIDIOC_CREATE_BUFS ? ENOTTY : shim_pass (call);
}

static void
test_twelve_samples_held (gconstpointer can_grow)
{
  g_autoptr (GPtrArray) held = g_ptr_array_new_with_free_func ((GDestroyNotify) gst_sample_unref);

  shim_install (can_grow ? NULL : refuse_create_bufs);
  g_autoptr (Harness) harness = harness_start (SOURCE (""));

  for (guint i = 0; i < 12; i++)
    g_ptr_array_add (held, harness_pull (harness));
  harness_skip (harness, 3);

  g_autoptr (GBytes) first = harness_pixels (held->pdata[0]);
  g_autoptr (GBytes) last = harness_pixels (held->pdata[11]);
  g_assert_true (g_bytes_equal (first, last));
  fixture_get_stamp (gst_sample_get_buffer (held->pdata[11]));

  if (can_grow) {
    g_assert_cmpuint (harness_stat (harness->src, "buffers"), >=, 14);
    g_assert_cmpuint (harness_stat (harness->src, "copied"), ==, 0);
  } else {
    g_assert_cmpuint (harness_stat (harness->src, "buffers"), ==, 4);
    g_assert_cmpuint (harness_stat (harness->src, "copied"), >=, 10);
    harness_assert_stat_text (harness->src, "copy-reason", "buffers-held");
  }
}

static void
test_restarts_with_a_sample_kept (void)
{
  g_autoptr (Harness) harness = harness_new (SOURCE ("num-buffers=1 buffers=2"));
  g_autoptr (GstSample) kept = NULL;
  g_autoptr (GBytes) expected = NULL;
  guint descriptors = 0;
  guint mappings = 0;

  for (guint round = 0; round < 200; round++) {
    /* Half the rounds map the node itself, which keeps its file handle alive. */
    gst_util_set_object_arg (G_OBJECT (harness->src), "io-mode", round % 2 ? "mmap" : "dmabuf");
    harness_set_state (harness, GST_STATE_PLAYING);
    GstSample *sample = harness_pull (harness);
    harness_set_state (harness, GST_STATE_NULL);

    g_autoptr (GBytes) pixels = harness_pixels (kept ? kept : sample);
    if (!expected)
      expected = g_bytes_ref (pixels);
    g_assert_true (g_bytes_equal (pixels, expected));
    g_clear_pointer (&kept, gst_sample_unref);
    kept = sample;

    if (round == 3) {
      descriptors = rig_count_descriptors ();
      mappings = fixture_count_mappings ("/dmabuf") + fixture_count_mappings ("/dev/video");
    }
  }
  g_assert_cmpuint (rig_count_descriptors (), ==, descriptors);
  g_assert_cmpuint (
      fixture_count_mappings ("/dmabuf") + fixture_count_mappings ("/dev/video"), ==, mappings);
}

static void
test_buffer_outlives_element (void)
{
  guint descriptors = rig_count_descriptors ();
  Harness *harness = harness_start (SOURCE (""));
  GstBuffer *buffer = harness_pull_buffer (harness);
  guint8 white = 0;

  harness_free (harness);
  g_assert_cmpuint (gst_buffer_extract (buffer, 0, &white, 1), ==, 1);
  g_assert_cmpuint (white, >, 230);
  gst_buffer_unref (buffer);
  g_assert_cmpuint (rig_count_descriptors (), ==, descriptors);
}

static void
test_pts_is_the_drivers_stamp (void)
{
  g_autoptr (Harness) harness = harness_start (SOURCE (""));

  harness_skip (harness, 1);
  for (guint i = 0; i < 3; i++) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

    g_assert_cmpuint (GST_BUFFER_PTS (buffer), ==,
        fixture_get_stamp (buffer) - gst_element_get_base_time (harness->src));
    g_assert_cmpuint (GST_BUFFER_DURATION (buffer), ==, GST_SECOND / 30);
  }
}

static void
test_another_pipeline_clock (void)
{
  g_autoptr (Harness) harness = harness_new (SOURCE (""));
  g_autoptr (GstClock) clock = gst_object_ref_sink (
      g_object_new (GST_TYPE_SYSTEM_CLOCK, "clock-type", GST_CLOCK_TYPE_REALTIME, NULL));

  gst_pipeline_use_clock (GST_PIPELINE (harness->pipeline), clock);
  harness_set_state (harness, GST_STATE_PLAYING);

  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
  GstClockTime late_enough = fixture_get_stamp (buffer) + 2 * GST_SECOND;

  /* Until then, a PTS that is stuck at 0 would be near enough. */
  while (fixture_get_stamp (buffer) < late_enough) {
    gst_buffer_unref (buffer);
    buffer = harness_pull_buffer (harness);
  }

  gint64 between_clocks = (g_get_real_time () - g_get_monotonic_time ()) * 1000;
  gint64 captured = (gint64) (GST_BUFFER_PTS (buffer) + gst_element_get_base_time (harness->src));

  g_assert_cmpint (
      ABS (captured - between_clocks - (gint64) fixture_get_stamp (buffer)), <, GST_SECOND);
}

static int
age_by_two_seconds (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_DQBUF)
    ((struct v4l2_buffer *) call->argument)->timestamp.tv_sec -= 2;
  return number;
}

static void
test_latency_is_the_measured_age (void)
{
  g_autoptr (GstQuery) query = gst_query_new_latency ();
  GstClockTime least = 0;
  GstClockTime most = 0;
  gboolean live = FALSE;

  shim_install (age_by_two_seconds);
  g_autoptr (Harness) harness = harness_start (SOURCE (""));
  harness_expect (harness, GST_MESSAGE_LATENCY, NULL);

  g_assert_true (gst_element_query (harness->src, query));
  gst_query_parse_latency (query, &live, &least, &most);
  g_assert_true (live);
  g_assert_cmpuint (least, >=, 2 * GST_SECOND - GST_SECOND / 30);
  g_assert_cmpuint (most, >, least);
}

static struct v4l2_buffer
query_buffer (guint32 index)
{
  struct v4l2_buffer buffer = { .index = index, .type = V4L2_BUF_TYPE_VIDEO_CAPTURE };

  return fixture_ioctl (VIVID, VIDIOC_QUERYBUF, &buffer) == 0 ? buffer : (struct v4l2_buffer){ 0 };
}

/* A mask of those that have @flag. */
static guint32
find_buffers (guint32 flag)
{
  guint32 found = 0;

  for (guint32 i = 0; i < VIDEO_MAX_FRAME; i++)
    found |= (query_buffer (i).flags & flag) ? 1U << i : 0;
  return found;
}

/* At this rate the pause mostly finds the source waiting for a frame. */
static void
test_pause_and_resume (void)
{
  g_autoptr (Harness) harness = harness_start (
      "pinholesrc name=src ! video/x-raw,format=GRAY8,width=320,height=180,framerate=5/1 "
      "! " HARNESS_OUT);
  guint32 in_pause[VIDEO_MAX_FRAME] = { 0 };
  guint32 first_in_pause = G_MAXUINT32;
  guint32 last_in_pause = 0;
  GstClockTime last = 0;

  harness_skip (harness, 2);
  harness_set_state (harness, GST_STATE_PAUSED);
  guint32 empty = find_buffers (V4L2_BUF_FLAG_QUEUED);
  rig_wait_until (find_buffers (V4L2_BUF_FLAG_QUEUED) == 0);
  for (int i = -1; (i = g_bit_nth_lsf (empty, i)) >= 0;) {
    in_pause[i] = query_buffer (i).sequence;
    first_in_pause = MIN (first_in_pause, in_pause[i]);
    last_in_pause = MAX (last_in_pause, in_pause[i]);
  }
  harness_set_state (harness, GST_STATE_PLAYING);

  /* Those that were on their way come first, and then none from the pause. */
  for (gboolean resumed = FALSE; !resumed;) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
    guint sequence = harness_frame_number (buffer, "sequence");

    /* A frame beside the pause can share a number with one in it, but not its buffer too. */
    g_assert_true (sequence <= first_in_pause || sequence >= last_in_pause);
    guint index = harness_frame_number (buffer, "index");
    g_assert_false (empty & 1U << index && sequence == in_pause[index]);
    g_assert_cmpuint (GST_BUFFER_PTS (buffer), >, last);
    last = GST_BUFFER_PTS (buffer);
    resumed = GST_BUFFER_IS_DISCONT (buffer) && harness_stat (harness->src, "skipped") > 0;
    g_assert_cmpuint (harness_stat (harness->src, "frames"), <, 100);
  }
  harness_skip (harness, 2);
}

static void
test_flush (void)
{
  g_autoptr (Harness) harness = harness_start (SOURCE (""));

  harness_skip (harness, 2);
  g_assert_true (gst_element_send_event (harness->src, gst_event_new_flush_start ()));
  g_assert_true (gst_element_send_event (harness->src, gst_event_new_flush_stop (TRUE)));

  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
  g_assert_true (GST_BUFFER_IS_DISCONT (buffer));
  harness_skip (harness, 2);
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), ==, 1);
}

static void
test_eos_ends_a_wait (void)
{
  fixture_set_control (VIVID, VIVID_DROPPED_PERCENT, 100);
  g_autoptr (Harness) harness = harness_start (SOURCE ("timeout=0"));

  rig_wait_until (shim_count (VIDIOC_STREAMON) == 1);
  g_assert_true (gst_element_send_event (harness->pipeline, gst_event_new_eos ()));
  harness_expect (harness, GST_MESSAGE_EOS, NULL);
  g_assert_cmpuint (harness_stat (harness->src, "frames"), ==, 0);
}

static int
interrupt_every_call_once (const ShimCall *call)
{
  static __thread gboolean interrupt;

  interrupt = !interrupt;
  return interrupt && _IOC_TYPE (call->request) == 'V' ? EINTR : shim_pass (call);
}

static void
test_interrupted_calls_are_retried (void)
{
  shim_install (interrupt_every_call_once);
  g_autoptr (Harness) harness = harness_start (SOURCE (""));

  harness_skip (harness, 6);
  g_assert_cmpuint (shim_count (VIDIOC_STREAMON), <=, 2);
  harness_assert_stat_text (harness->src, "io-mode", "dmabuf");
}

static void
test_open_descriptor (void)
{
  int fd = open (VIVID, O_RDWR | O_CLOEXEC);
  Harness *harness = harness_start (SOURCE ("device=/nowhere fd=%d"), fd);

  harness_skip (harness, 2);
  harness_free (harness);
  g_assert_cmpint (fcntl (fd, F_GETFL) & (O_ACCMODE | O_NONBLOCK), ==, O_RDWR);
  close (fd);
}

static struct v4l2_buffer fourth;
static guint n_dequeued;

static int
note_fourth_frame (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_DQBUF && number == 0 && ++n_dequeued == 4)
    fourth = *(struct v4l2_buffer *) call->argument;
  return number;
}

/* On a slow machine vivid gives two frames one number, so the numbers alone prove nothing. */
static void
test_skip_frames (void)
{
  shim_install (note_fourth_frame);
  g_autoptr (Harness) harness = harness_start (SOURCE ("skip-frames=3"));
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

  g_assert_cmpuint (n_dequeued, >=, 4);
  g_assert_cmpuint (harness_frame_number (buffer, "index"), ==, fourth.index);
  g_assert_cmpuint (harness_frame_number (buffer, "sequence"), ==, fourth.sequence);
  g_assert_cmpuint (harness_stat (harness->src, "skipped"), ==, 3);
}

/* The probe plays a slow application, and looks at each frame as the source hands it over. */
static GstPadProbeReturn
dawdle (GstPad *pad, GstPadProbeInfo *info, gpointer last_wake)
{
  gint64 *woke = last_wake;
  gint64 stamp = (gint64) fixture_get_stamp (GST_PAD_PROBE_INFO_BUFFER (info));

  g_assert_cmpint (*woke - stamp, <=, 2 * GST_SECOND / 30);
  rig_wait_until (__builtin_popcount (find_buffers (V4L2_BUF_FLAG_DONE)) >= 2);
  g_usleep (G_USEC_PER_SEC / 4);
  *woke = g_get_monotonic_time () * 1000;
  return GST_PAD_PROBE_OK;
}

static void
test_newest_only (void)
{
  gint64 woke = 0;
  g_autoptr (Harness) harness =
      harness_new ("pinholesrc name=src newest-only=true num-buffers=4 ! " HARNESS_SMALL
                   " ! fakesink sync=false");
  g_autoptr (GstPad) pad = gst_element_get_static_pad (harness->src, "src");

  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, dawdle, &woke, NULL);
  harness_set_state (harness, GST_STATE_PLAYING);
  harness_expect (harness, GST_MESSAGE_EOS, NULL);
  g_assert_cmpuint (harness_stat (harness->src, "skipped"), >=, 3);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/capture/main-job", test_main_job);
  fixture_add ("/capture/pool/dmabuf", test_buffers_are_dmabufs_of_a_pool);
  fixture_add ("/capture/pool/mappings", test_mappings_are_kept_and_synced);
  fixture_add_data (
      "/capture/pool/last-memory/dmabuf", "dmabuf", test_slot_returns_with_its_last_memory);
  fixture_add_data (
      "/capture/pool/last-memory/mmap", "mmap", test_slot_returns_with_its_last_memory);
  fixture_add_data ("/capture/pool/grows", "grows", test_twelve_samples_held);
  fixture_add_data ("/capture/pool/copies-when-it-cannot-grow", NULL, test_twelve_samples_held);
  fixture_add ("/capture/pool/restarts-with-a-sample-kept", test_restarts_with_a_sample_kept);
  fixture_add ("/capture/pool/outlives-element", test_buffer_outlives_element);
  fixture_add ("/capture/live/pts", test_pts_is_the_drivers_stamp);
  fixture_add ("/capture/live/another-clock", test_another_pipeline_clock);
  fixture_add ("/capture/live/latency", test_latency_is_the_measured_age);
  fixture_add ("/capture/live/pause", test_pause_and_resume);
  fixture_add ("/capture/live/flush", test_flush);
  fixture_add ("/capture/live/eos", test_eos_ends_a_wait);
  fixture_add ("/capture/live/skip-frames", test_skip_frames);
  fixture_add ("/capture/live/newest-only", test_newest_only);
  fixture_add ("/capture/interrupted", test_interrupted_calls_are_retried);
  fixture_add ("/capture/descriptor", test_open_descriptor);
  return g_test_run ();
}
