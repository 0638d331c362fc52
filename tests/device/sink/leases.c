/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Frames that are shared between readers, and never copied. */
#include "frames.h"

#include <gst/allocators/allocators.h>
#include <linux/pinhole.h>
#include <sys/mman.h>

/* Numbers the frames where they lie, in the sink's own buffers. */
static GstPadProbeReturn
draw_number (GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  GstBuffer *buffer = GST_PAD_PROBE_INFO_BUFFER (info);
  g_autoptr (GstBuffer) drawn =
      frames_new (GST_BUFFER_OFFSET (buffer) % 250 + 1, gst_buffer_get_size (buffer));
  g_autoptr (GBytes) bytes = harness_bytes (drawn);

  gst_buffer_fill (buffer, 0, g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes));
  return GST_PAD_PROBE_OK;
}

/* With no last sample, no frame is sent twice when a busy machine makes the next one late. */
static Harness *
start_live_producer (const char *caps)
{
  Harness *producer = harness_new (
      "videotestsrc name=src is-live=true pattern=black ! %s ! pinholesink name=sink sync=false "
      "enable-last-sample=false",
      caps);
  g_autoptr (GstPad) pad = gst_element_get_static_pad (producer->src, "src");

  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, draw_number, NULL, NULL);
  harness_set_state (producer, GST_STATE_PLAYING);
  rig_wait_until (harness_stat (producer->sink, "frames") > 0);
  return producer;
}

static void
let_frames_pass (Harness *producer, guint count)
{
  guint64 until = harness_stat (producer->sink, "frames") + count;

  rig_wait_until (harness_stat (producer->sink, "frames") >= until);
}

typedef struct {
  GAsyncQueue *memories;
  GAsyncQueue *verdicts;
} Gate;

/* Shows each frame's memory, and holds the frame until it is told what to return. */
static GstPadProbeReturn
hold_frame (GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
  const Gate *gate = data;

  g_async_queue_push (gate->memories, gst_buffer_get_memory (GST_PAD_PROBE_INFO_BUFFER (info), 0));
  return GPOINTER_TO_INT (g_async_queue_pop (gate->verdicts));
}

static void
test_readers_see_the_producers_memory (void)
{
  g_autoptr (GAsyncQueue) memories = g_async_queue_new_full ((GDestroyNotify) gst_memory_unref);
  g_autoptr (GAsyncQueue) verdicts = g_async_queue_new ();
  Gate gate = { memories, verdicts };

  fixture_add_camera ("Leases", 10, 0);
  g_autoptr (Harness) producer = start_live_producer (FRAME_CAPS);
  g_autoptr (Harness) reader = frames_start_reader ("");
  g_autoptr (GstSample) sample = frames_pull (reader);
  GstMemory *leased = gst_buffer_peek_memory (gst_sample_get_buffer (sample), 0);

  g_assert_true (gst_is_dmabuf_memory (leased));
  g_assert_true (GST_MEMORY_IS_READONLY (leased));
  g_assert_true (mmap (NULL, FRAME_BYTES, PROT_WRITE, MAP_SHARED, gst_dmabuf_memory_get_fd (leased),
                     0) == MAP_FAILED);
  g_assert_cmpuint (
      harness_stat (producer->sink, "copied") + harness_stat (reader->src, "copied"), ==, 0);
  g_clear_pointer (&sample, gst_sample_unref);

  /* A write through the producer's mapping shows in the reader's, so they are the same pages. Only
   * one frame goes through, since those that a reader is late for are copied. */
  g_autoptr (GstPad) pad = gst_element_get_static_pad (producer->sink, "sink");

  harness_set_state (reader, GST_STATE_NULL);
  g_object_set (producer->sink, "enable-last-sample", FALSE, NULL);
  gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, hold_frame, &gate, NULL);
  g_autoptr (GstMemory) own = g_async_queue_pop (memories);
  fixture_ioctl (CAMERA_OUTPUT, PINHOLE_IOC_DRAIN, &(guint32){ 0 });
  g_autoptr (Harness) newcomer = frames_start_reader ("");
  guint8 *bytes = mmap (
      NULL, FRAME_BYTES, PROT_READ | PROT_WRITE, MAP_SHARED, gst_dmabuf_memory_get_fd (own), 0);
  guint8 seen = 0;

  g_async_queue_push (verdicts, GINT_TO_POINTER (GST_PAD_PROBE_OK));
  sample = frames_pull (newcomer);
  g_assert_cmpuint (frames_identify (gst_sample_get_buffer (sample)), ==, bytes[1]);

  bytes[5] ^= 0xff;
  gst_buffer_extract (gst_sample_get_buffer (sample), 5, &seen, 1);
  g_assert_cmpuint (seen, ==, bytes[5]);
  munmap (bytes, FRAME_BYTES);
  g_async_queue_push (verdicts, GINT_TO_POINTER (GST_PAD_PROBE_REMOVE));
}

static void
test_writing_gets_a_copy (void)
{
  fixture_add_camera ("Leases", 10, 0);
  G_GNUC_UNUSED g_autoptr (Harness) producer = start_live_producer (FRAME_CAPS);
  g_autoptr (Harness) filter = harness_start (
      "pinholesrc name=src device=" CAMERA " ! videobalance brightness=1 ! " HARNESS_OUT);
  g_autoptr (Harness) reader = frames_start_reader ("");

  for (guint i = 0; i < 10; i++) {
    g_autoptr (GstBuffer) filtered = harness_pull_buffer (filter);
    g_autoptr (GstBuffer) untouched = harness_pull_buffer (reader);

    g_assert_cmpuint (frames_identify (filtered), ==, 0);
    g_assert_cmpuint (frames_identify (untouched), !=, 0);
  }
}

static void
test_held_frame_never_changes (void)
{
  fixture_add_camera ("Leases", 10, 0);
  Harness *producer = start_live_producer (FRAME_CAPS);
  Harness *reader = frames_start_reader ("");
  g_autoptr (GstSample) held = frames_pull (reader);
  guint number = frames_identify (gst_sample_get_buffer (held));

  /* It outlives its reader, its producer, and the format. */
  harness_free (reader);
  let_frames_pass (producer, 10);
  harness_free (producer);
  harness_free (start_live_producer (FRAME_CAPS));
  producer = start_live_producer ("video/x-raw,format=GRAY8,width=32,height=32");
  let_frames_pass (producer, 10);
  harness_free (producer);

  g_assert_cmpuint (frames_identify (gst_sample_get_buffer (held)), ==, number);
  g_assert_cmpuint (frames_count_readers (), ==, 0);
}

static void
test_stuck_readers_stall_nobody (void)
{
  fixture_add_camera ("Leases", 10, 0);
  g_autoptr (Harness) producer = start_live_producer (FRAME_CAPS);
  g_autoptr (GPtrArray) stuck = g_ptr_array_new_with_free_func ((GDestroyNotify) harness_free);

  /* Each is stuck on other frames, so that together they want more than can be lent. */
  for (guint i = 0; i < 3; i++) {
    g_ptr_array_add (stuck, frames_start_reader (""));
    let_frames_pass (producer, 10);
  }

  g_autoptr (Harness) reader = frames_start_reader ("");
  for (guint i = 0; i < 10; i++)
    gst_sample_unref (frames_pull (reader));
  harness_assert_stat_text (reader->src, "copy-reason", "not-lent");
  g_assert_cmpuint (harness_stat (producer->sink, "copied"), ==, 0);

  harness_skip (stuck->pdata[0], 12);
  g_assert_cmpuint (harness_stat (((Harness *) stuck->pdata[0])->src, "lost"), >, 0);
}

static void
test_many_frames_held (void)
{
  fixture_add_camera ("Leases", 10, 0);
  G_GNUC_UNUSED g_autoptr (Harness) producer = start_live_producer (FRAME_CAPS);
  g_autoptr (Harness) reader = frames_start_reader ("");
  g_autoptr (GPtrArray) held = g_ptr_array_new_with_free_func ((GDestroyNotify) gst_sample_unref);
  guint last = 0;

  for (guint i = 0; i < 40; i++)
    g_ptr_array_add (held, frames_pull (reader));
  for (guint i = 0; i < held->len; i++) {
    guint number = frames_identify (gst_sample_get_buffer (held->pdata[i]));

    g_assert_cmpuint (number, !=, last);
    last = number;
  }
  harness_assert_stat_text (reader->src, "copy-reason", "buffers-held");
}

static int
refuse_leases (const ShimCall *call)
{
  return call->request == PINHOLE_IOC_LEASE_SUBSCRIBE ? ENOTTY : shim_pass (call);
}

static void
test_falls_back_to_copies (void)
{
  fixture_add_camera ("Leases", 10, 0);
  shim_install (refuse_leases);
  G_GNUC_UNUSED g_autoptr (Harness) producer = start_live_producer (FRAME_CAPS);
  g_autoptr (Harness) reader = frames_start_reader ("");

  gst_sample_unref (frames_pull (reader));
  harness_assert_stat_text (reader->src, "io-mode", "dmabuf");
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/leases/producers-memory", test_readers_see_the_producers_memory);
  fixture_add ("/leases/writing-gets-a-copy", test_writing_gets_a_copy);
  fixture_add ("/leases/held-frame", test_held_frame_never_changes);
  fixture_add ("/leases/stuck-readers", test_stuck_readers_stall_nobody);
  fixture_add ("/leases/many-frames-held", test_many_frames_held);
  fixture_add ("/leases/falls-back", test_falls_back_to_copies);
  return g_test_run ();
}
