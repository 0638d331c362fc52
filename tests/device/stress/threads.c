/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* State changes from several threads, while properties are set and buffers are released. It finds
 * deadlocks and crashes in any build, and races in one with ThreadSanitizer. */
#include "fixture.h"

static Harness *harnesses[2];
static GAsyncQueue *held;
static int running;
static int frames_seen;

static GstPadProbeReturn
hold_memory (GstPad *pad, GstPadProbeInfo *info, gpointer unused)
{
  g_async_queue_push (held, gst_buffer_ref (GST_PAD_PROBE_INFO_BUFFER (info)));
  g_atomic_int_inc (&frames_seen);
  return GST_PAD_PROBE_OK;
}

static void
rest (GRand *random, int most_milliseconds)
{
  g_usleep ((gulong) g_rand_int_range (random, 0, most_milliseconds) * 1000);
}

static void
change_states (GRand *random)
{
  static const GstState states[] = { GST_STATE_NULL, GST_STATE_READY, GST_STATE_PAUSED,
    GST_STATE_PLAYING, GST_STATE_PLAYING, GST_STATE_PLAYING };

  gst_element_set_state (harnesses[g_rand_int_range (random, 0, 2)]->pipeline,
      states[g_rand_int_range (random, 0, G_N_ELEMENTS (states))]);
  rest (random, 300);
}

static void
use_properties (GRand *random)
{
  static const char *const settings[][2] = { { "brightness", "90" },
    { "extra-controls", "c,contrast=99" }, { "input", "0" }, { "reconnect", "true" },
    { "reconnect", "false" }, { "timeout", "50" }, { "timeout", "0" }, { "crop-top", "0" } };
  static const char *const readings[] = { "stats", "device-name", "input", "norm", "brightness",
    "device-fd" };
  GstElement *source = harnesses[g_rand_int_range (random, 0, 2)]->src;
  const char *const *setting = settings[g_rand_int_range (random, 0, G_N_ELEMENTS (settings))];
  g_autoptr (GstPad) pad = gst_element_get_static_pad (source, "src");
  g_autoptr (GstCaps) filter = gst_caps_from_string (HARNESS_SMALL);
  GValue value = G_VALUE_INIT;

  gst_util_set_object_arg (G_OBJECT (source), setting[0], setting[1]);
  g_object_get_property (
      G_OBJECT (source), readings[g_rand_int_range (random, 0, G_N_ELEMENTS (readings))], &value);
  g_value_unset (&value);
  gst_caps_unref (gst_pad_query_caps (pad, filter));
  harness_stat (harnesses[0]->sink, "frames");
  rest (random, 60);
}

static void
release_buffers (GRand *random)
{
  GstBuffer *buffer = g_async_queue_timeout_pop (held, 20000);
  guint8 byte = 0;

  if (!buffer)
    return;
  g_assert_cmpuint (gst_buffer_extract (buffer, gst_buffer_get_size (buffer) - 1, &byte, 1), ==, 1);
  rest (random, 20);
  gst_buffer_unref (buffer);
}

typedef struct {
  void (*step) (GRand *random);
  GRand *random;
  GThread *thread;
} Worker;

static gpointer
work (gpointer data)
{
  Worker *worker = data;

  while (g_atomic_int_get (&running))
    worker->step (worker->random);
  return NULL;
}

static gboolean
has_new_frames (Harness *harness, guint64 *since)
{
  guint64 frames = harness_stat (harness->src, "frames");

  *since = MIN (*since, frames);
  return frames > *since + 2;
}

static void
test_threads (void)
{
  Worker workers[] = { { change_states }, { change_states }, { use_properties },
    { release_buffers }, { release_buffers } };
  guint descriptors = rig_count_descriptors ();
  int wanted = g_test_thorough () ? 2000 : 150;

  fixture_add_camera ("Threads", 10, 0);
  held = g_async_queue_new_full ((GDestroyNotify) gst_mini_object_unref);
  harnesses[0] =
      harness_new ("pinholesrc name=src ! " HARNESS_SMALL " ! pinholesink name=sink sync=false");
  harnesses[1] = harness_new ("pinholesrc name=src device=" CAMERA " ! fakesink");
  for (guint i = 0; i < G_N_ELEMENTS (harnesses); i++) {
    g_autoptr (GstPad) pad = gst_element_get_static_pad (harnesses[i]->src, "src");

    gst_pad_add_probe (pad, GST_PAD_PROBE_TYPE_BUFFER, hold_memory, NULL, NULL);
  }

  g_atomic_int_set (&running, TRUE);
  for (Worker *worker = workers; worker < workers + G_N_ELEMENTS (workers); worker++) {
    worker->random = g_rand_new_with_seed ((guint32) g_test_rand_int ());
    worker->thread = g_thread_new ("worker", work, worker);
  }
  for (int goal = 10; goal <= wanted; goal += 10)
    rig_wait_until (g_atomic_int_get (&frames_seen) >= goal);
  g_atomic_int_set (&running, FALSE);
  for (Worker *worker = workers; worker < workers + G_N_ELEMENTS (workers); worker++) {
    g_thread_join (worker->thread);
    g_rand_free (worker->random);
  }

  /* After all that, both still stream, and nothing is left open. */
  for (guint i = 0; i < G_N_ELEMENTS (harnesses); i++) {
    guint64 since = G_MAXUINT64;

    harness_set_state (harnesses[i], GST_STATE_PLAYING);
    rig_wait_until (has_new_frames (harnesses[i], &since));
  }
  harness_free (harnesses[0]);
  harness_free (harnesses[1]);
  g_async_queue_unref (held);
  g_assert_cmpuint (rig_count_descriptors (), ==, descriptors);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/threads/states-properties-and-buffers", test_threads);
  return g_test_run ();
}
