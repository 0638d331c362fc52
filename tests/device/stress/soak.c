/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Many small frames through sink, driver and source: 3,000, or a million with -m thorough. */
#include "stage.h"

#include <malloc.h>

#define WORDS 16

typedef struct {
  int received; /* atomic */
  int newest;   /* atomic */
  gint64 last_pts;
} Tally;

static guint32
word_of (guint32 number, guint32 position)
{
  return position == 0 ? number : number * 2654435761U + position;
}

static GstPadProbeReturn
check_frame (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  Tally *tally = data;
  GstBuffer *buffer = GST_PAD_PROBE_INFO_BUFFER (info);
  guint32 words[WORDS];

  g_assert_cmpuint (gst_buffer_extract (buffer, 0, words, sizeof words), ==, sizeof words);
  for (guint32 i = 0; i < WORDS; i++)
    g_assert_cmpuint (words[i], ==, word_of (words[0], i));
  g_assert_cmpint ((int) words[0], >, g_atomic_int_get (&tally->newest));
  g_assert_cmpint ((gint64) GST_BUFFER_PTS (buffer), >, tally->last_pts);

  tally->last_pts = (gint64) GST_BUFFER_PTS (buffer);
  g_atomic_int_inc (&tally->received);
  g_atomic_int_set (&tally->newest, (int) words[0]);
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
catch_up (GstPad *sink, Tally *tally, guint32 sent)
{
  while (g_atomic_int_get (&tally->newest) != (int) sent) {
    send_frame (sink, ++sent);
    for (guint i = 0; i < 100 && g_atomic_int_get (&tally->newest) != (int) sent; i++)
      g_usleep (10000);
  }
  return sent;
}

static void
test_soak (void)
{
  guint32 total = g_test_thorough () ? 1000000 : 3000;
  Tally tally = { .last_pts = -1 };
  guint descriptors = 0;
  gsize memory = 0;
  GstSegment segment;

  stage_add_camera ("Soak", 10, 0);
  g_autoptr (Trial) producer =
      trial_start ("pinholesink name=sink sync=false async=false buffers=12");
  g_autoptr (GstPad) sink = gst_element_get_static_pad (producer->sink, "sink");
  g_autoptr (GstCaps) caps =
      gst_caps_from_string ("video/x-raw,format=GRAY8,width=16,height=4,framerate=30/1");

  gst_segment_init (&segment, GST_FORMAT_TIME);
  gst_pad_send_event (sink, gst_event_new_stream_start ("soak"));
  gst_pad_send_event (sink, gst_event_new_caps (caps));
  gst_pad_send_event (sink, gst_event_new_segment (&segment));
  send_frame (sink, 1);

  g_autoptr (Trial) reader =
      trial_new ("pinholesrc name=src device=" CAMERA " ! fakesink async=false");
  g_autoptr (GstPad) source = gst_element_get_static_pad (reader->src, "src");

  gst_pad_add_probe (source, GST_PAD_PROBE_TYPE_BUFFER, check_frame, &tally, NULL);
  trial_set_state (reader, GST_STATE_PLAYING);

  guint32 sent = catch_up (sink, &tally, 1);
  guint64 unaccounted =
      sent - trial_stat (reader->src, "frames") - trial_stat (reader->src, "lost");

  while (sent < total) {
    send_frame (sink, ++sent);
    if (sent % 500 == 0) {
      trial_forget_messages (reader);
      trial_forget_messages (producer);
    }
    if (sent == total / 3) {
      descriptors = rig_count_descriptors ();
      memory = mallinfo2 ().uordblks;
    }
  }
  sent = catch_up (sink, &tally, sent);
  trial_forget_messages (reader);

  guint64 lost = trial_stat (reader->src, "lost");
  g_test_message ("%u sent, %d intact, %" G_GUINT64_FORMAT
                  " counted as lost; heap from %zu to %zu bytes; "
                  "descriptors from %u to %u",
      sent, tally.received, lost, memory, mallinfo2 ().uordblks, descriptors,
      rig_count_descriptors ());
  g_assert_cmpuint (tally.received + lost + unaccounted, ==, sent);
  g_assert_cmpuint (trial_stat (reader->src, "corrupt"), ==, 0);

  /* Pools may yet grow to their limits, which do not depend on the number of frames. */
  g_assert_cmpuint (rig_count_descriptors (), <=, descriptors + 2 * VIDEO_MAX_FRAME);
  g_assert_cmpuint (mallinfo2 ().uordblks, <=, memory + 131072);
}

/* vivid's sequence wraps after 128 frames, and its stamps after 16 seconds. */
static void
test_wraps (void)
{
  stage_set_control (VIVID, VIVID_WRAP_SEQUENCE, 1);
  stage_set_control (VIVID, VIVID_WRAP_TIMESTAMP, 1);

  g_autoptr (Trial) trial = trial_start (
      "pinholesrc name=src ! video/x-raw,format=GRAY8,width=320,framerate=10/1 ! " TRIAL_OUT);
  g_autoptr (GstBuffer) last = trial_pull_buffer (trial);
  gboolean sequence_wrapped = FALSE;

  for (guint after_stamp_wrap = 0; after_stamp_wrap < 3 || !sequence_wrapped;) {
    g_autoptr (GstBuffer) buffer = trial_pull_buffer (trial);
    const GstReferenceTimestampMeta *stamp = gst_buffer_get_reference_timestamp_meta (buffer, NULL);

    g_assert_cmpuint (GST_BUFFER_PTS (buffer), >, GST_BUFFER_PTS (last));
    g_assert_cmpuint (GST_BUFFER_PTS (buffer), <, (GstClockTime) RIG_PATIENCE_SECONDS * GST_SECOND);
    g_assert_cmpuint (GST_BUFFER_OFFSET (buffer), >, GST_BUFFER_OFFSET (last));
    g_assert_cmphex (
        (guint32) GST_BUFFER_OFFSET (buffer), ==, trial_frame_number (buffer, "sequence"));
    sequence_wrapped = GST_BUFFER_OFFSET (buffer) > G_MAXUINT32;
    after_stamp_wrap += !stamp || stamp->timestamp < G_MAXINT64 / 2;
    gst_buffer_replace (&last, buffer);
  }
}

int
main (int argc, char **argv)
{
  stage_init (&argc, &argv);
  stage_add ("/soak/frames", test_soak);
  stage_add ("/soak/wraps", test_wraps);
  return g_test_run ();
}
