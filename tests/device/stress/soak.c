/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Many small frames through sink, driver and two sources: 3,000, or a million with -m thorough. */
#include "fixture.h"

#include <malloc.h>

#define WORDS 16

typedef struct {
  const char *io_mode;
  Harness *harness;
  int received; /* atomic */
  int newest;   /* atomic */
  gint64 last_pts;
  /* Sent before the reader began. */
  guint64 unseen;
} Reader;

typedef struct {
  guint descriptors;
  gsize heap;
  gsize resident;
  gsize kernel;
} Usage;

static guint32
word_of (guint32 number, guint32 position)
{
  return position == 0 ? number : number * 2654435761U + position;
}

static GstPadProbeReturn
check_frame (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Reader *reader = data;
  GstBuffer *buffer = GST_PAD_PROBE_INFO_BUFFER (info);
  guint32 words[WORDS];

  g_assert_cmpuint (gst_buffer_extract (buffer, 0, words, sizeof words), ==, sizeof words);
  for (guint32 i = 0; i < WORDS; i++)
    g_assert_cmpuint (words[i], ==, word_of (words[0], i));
  g_assert_cmpint ((int) words[0], >, g_atomic_int_get (&reader->newest));
  g_assert_cmpint ((gint64) GST_BUFFER_PTS (buffer), >, reader->last_pts);

  reader->last_pts = (gint64) GST_BUFFER_PTS (buffer);
  g_atomic_int_inc (&reader->received);
  g_atomic_int_set (&reader->newest, (int) words[0]);
  return GST_PAD_PROBE_DROP;
}

static void
send_frame (GstPad *sink, guint32 number)
{
  guint32 words[WORDS];

  for (guint32 i = 0; i < WORDS; i++)
    words[i] = word_of (number, i);
  g_assert_cmpint (
      gst_pad_chain (sink, gst_buffer_new_memdup (words, sizeof words)), ==, GST_FLOW_OK);
}

/* Sends until a frame gets through, so that every loss before it has been counted. */
static guint32
catch_up (GstPad *sink, Reader *reader, guint32 sent)
{
  while (g_atomic_int_get (&reader->newest) != (int) sent) {
    send_frame (sink, ++sent);
    for (guint i = 0; i < 100 && g_atomic_int_get (&reader->newest) != (int) sent; i++)
      g_usleep (10000);
  }
  return sent;
}

static gsize
read_kilobytes (const char *path, const char *key)
{
  g_autofree char *text = NULL;

  g_assert_true (g_file_get_contents (path, &text, NULL, NULL));
  rig_assert_contains (text, key);
  return g_ascii_strtoull (strstr (text, key) + strlen (key), NULL, 10) * 1024;
}

/* VmallocUsed would leave out frames, which the driver maps with vmap(). */
static gsize
measure_vm_areas (void)
{
  g_autofree char *bytes =
      rig_output ("awk '/ (vmalloc|vmap)( |$)/ { sum += $2 } END { print sum }' /proc/vmallocinfo");

  return g_ascii_strtoull (bytes, NULL, 10);
}

static Usage
measure_usage (guint32 sent)
{
  Usage usage = { rig_count_descriptors (), mallinfo2 ().uordblks,
    read_kilobytes ("/proc/self/status", "RssAnon:"),
    read_kilobytes ("/proc/meminfo", "SUnreclaim:") + measure_vm_areas () };

  g_test_message ("after %u frames: %u descriptors; heap %zu KiB, resident %zu KiB, kernel %zu KiB",
      sent, usage.descriptors, usage.heap / 1024, usage.resident / 1024, usage.kernel / 1024);
  return usage;
}

static void
assert_flat (const Usage *early, const Usage *late)
{
  /* Pools may yet grow to their limits, which do not depend on the number of frames. */
  g_assert_cmpuint (late->descriptors, <=, early->descriptors + 2 * VIDEO_MAX_FRAME);
  g_assert_cmpuint (late->heap, <=, early->heap + 131072);

  /* A megabyte is less than two bytes a frame. In a short run, it is lost in the quarantines of
   * ASan and KASAN. */
  if (g_test_thorough ()) {
    g_assert_cmpuint (late->resident, <=, early->resident + 1048576);
    g_assert_cmpuint (late->kernel, <=, early->kernel + 1048576);
  }
}

static GstPad *
start_stream (Harness *producer)
{
  GstPad *sink = gst_element_get_static_pad (producer->sink, "sink");
  g_autoptr (GstCaps) caps =
      gst_caps_from_string ("video/x-raw,format=GRAY8,width=16,height=4,framerate=30/1");
  GstSegment segment;

  gst_segment_init (&segment, GST_FORMAT_TIME);
  gst_pad_send_event (sink, gst_event_new_stream_start ("soak"));
  gst_pad_send_event (sink, gst_event_new_caps (caps));
  gst_pad_send_event (sink, gst_event_new_segment (&segment));
  send_frame (sink, 1);
  return sink;
}

static guint32
start_reader (Reader *reader, GstPad *sink, guint32 sent)
{
  reader->last_pts = -1;
  reader->harness = harness_new (
      "pinholesrc name=src device=" CAMERA " io-mode=%s ! fakesink async=false", reader->io_mode);

  GstElement *source = reader->harness->src;
  g_autoptr (GstPad) pad = gst_element_get_static_pad (source, "src");

  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, check_frame, reader, NULL);
  harness_set_state (reader->harness, GST_STATE_PLAYING);
  sent = catch_up (sink, reader, sent);
  reader->unseen = sent - harness_stat (source, "frames") - harness_stat (source, "lost");
  return sent;
}

static guint32
check_account (Reader *reader, GstPad *sink, guint32 sent)
{
  sent = catch_up (sink, reader, sent);

  guint64 lost = harness_stat (reader->harness->src, "lost");
  g_test_message ("io-mode=%s: %" G_GUINT64_FORMAT " sent, %d intact, %" G_GUINT64_FORMAT
                  " counted as lost",
      reader->io_mode, sent - reader->unseen, reader->received, lost);
  g_assert_cmpuint (reader->received + lost + reader->unseen, ==, sent);
  g_assert_cmpuint (harness_stat (reader->harness->src, "corrupt"), ==, 0);
  harness_forget_messages (reader->harness);
  return sent;
}

static void
test_soak (void)
{
  guint32 total = g_test_thorough () ? 1000000 : 3000;
  /* One leases the producer's frames, and the other gets copies. */
  Reader readers[] = { { "auto" }, { "mmap" } };
  Reader *end = readers + G_N_ELEMENTS (readers);
  Usage early = { 0 };
  guint32 sent = 1;

  fixture_add_camera ("Soak", 10, 0);
  /* With a last sample, the sink would send that again for the second reader. */
  g_autoptr (Harness) producer = harness_start (
      "pinholesink name=sink sync=false async=false buffers=12 enable-last-sample=false");
  g_autoptr (GstPad) sink = start_stream (producer);

  for (Reader *reader = readers; reader < end; reader++)
    sent = start_reader (reader, sink, sent);
  harness_assert_stat_text (readers[0].harness->src, "io-mode", "lease");

  for (guint32 count = 1; count <= total; count++) {
    send_frame (sink, ++sent);
    if (count % 500 != 0)
      continue;
    harness_forget_messages (producer);
    for (Reader *reader = readers; reader < end; reader++)
      harness_forget_messages (reader->harness);
    if (!early.descriptors && count >= total / 3)
      early = measure_usage (count);
  }
  for (Reader *reader = readers; reader < end; reader++)
    sent = check_account (reader, sink, sent);

  Usage late = measure_usage (total);
  assert_flat (&early, &late);
  for (Reader *reader = readers; reader < end; reader++)
    harness_free (reader->harness);
}

static GstClockTime
pull_pts (Harness *harness)
{
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);

  return GST_BUFFER_PTS (buffer);
}

/* vivid's sequence wraps after 128 frames, and its stamps after 16 seconds. */
static void
test_wraps (void)
{
  fixture_set_control (VIVID, VIVID_WRAP_SEQUENCE, 1);
  fixture_set_control (VIVID, VIVID_WRAP_TIMESTAMP, 1);

  g_autoptr (Harness) harness = harness_start (
      "pinholesrc name=src ! video/x-raw,format=GRAY8,width=320,framerate=10/1 ! " HARNESS_OUT);
  g_autoptr (GstBuffer) last = harness_pull_buffer (harness);
  gboolean sequence_wrapped = FALSE;
  guint32 repeats = 0;

  for (guint after_stamp_wrap = 0; after_stamp_wrap < 3 || !sequence_wrapped;) {
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
    const GstReferenceTimestampMeta *stamp = gst_buffer_get_reference_timestamp_meta (buffer, NULL);

    g_assert_cmpuint (GST_BUFFER_PTS (buffer), >, GST_BUFFER_PTS (last));
    g_assert_cmpuint (GST_BUFFER_PTS (buffer), <, (GstClockTime) RIG_PATIENCE_SECONDS * GST_SECOND);
    g_assert_cmpuint (GST_BUFFER_OFFSET (buffer), >, GST_BUFFER_OFFSET (last));
    /* On a slow machine vivid gives two frames one number, and the offset counts both. */
    guint32 sequence = harness_frame_number (buffer, "sequence");
    repeats += sequence == harness_frame_number (last, "sequence");
    g_assert_cmphex ((guint32) (GST_BUFFER_OFFSET (buffer) - repeats), ==, sequence);
    sequence_wrapped = GST_BUFFER_OFFSET (buffer) > G_MAXUINT32;
    after_stamp_wrap += !stamp || stamp->timestamp < G_MAXINT64 / 2;
    gst_buffer_replace (&last, buffer);
  }

  /* PTS is made to rise by a microsecond a frame, even if time has stopped. */
  rig_wait_until (pull_pts (harness) > GST_BUFFER_PTS (last) + GST_SECOND / 2);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/soak/frames", test_soak);
  fixture_add ("/soak/wraps", test_wraps);
  return g_test_run ();
}
