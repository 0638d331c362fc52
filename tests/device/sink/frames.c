/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frames.h"

#include <linux/pinhole.h>

#define MARK 0xa5

static guint8
byte_at (guint number, gsize position)
{
  return position == 0 ? MARK : (guint8) (number + (position - 1) * 7);
}

GstBuffer *
frames_new (guint number, gsize size)
{
  guint8 *bytes = g_malloc (size);

  for (gsize i = 0; i < size; i++)
    bytes[i] = byte_at (number, i);
  return gst_buffer_new_wrapped (bytes, size);
}

guint
frames_identify (GstBuffer *buffer)
{
  g_autoptr (GBytes) all = harness_bytes (buffer);
  gsize size = 0;
  const guint8 *bytes = g_bytes_get_data (all, &size);

  if (bytes[0] != MARK)
    return 0;
  for (gsize i = 0; i < size; i++)
    g_assert_cmpuint (bytes[i], ==, byte_at (bytes[1], i));
  return bytes[1];
}

Harness *
frames_start_producer (const char *caps, const char *sink_properties)
{
  return harness_start (
      "appsrc name=src format=time caps=\"%s\" ! pinholesink name=sink sync=false %s", caps,
      sink_properties);
}

void
frames_push (Harness *producer, GstBuffer *buffer)
{
  g_assert_cmpint (gst_app_src_push_buffer (GST_APP_SRC (producer->src), buffer), ==, GST_FLOW_OK);
}

void
frames_end (Harness *producer)
{
  gst_app_src_end_of_stream (GST_APP_SRC (producer->src));
  harness_expect (producer, GST_MESSAGE_EOS, NULL);
}

Harness *
frames_play_to_end (const char *description)
{
  Harness *harness = harness_start ("%s", description);

  harness_expect (harness, GST_MESSAGE_EOS, NULL);
  return harness;
}

void
frames_await_preroll (Harness *harness)
{
  g_assert_cmpint (
      gst_element_get_state (harness->pipeline, NULL, NULL, RIG_PATIENCE_SECONDS * GST_SECOND), ==,
      GST_STATE_CHANGE_SUCCESS);
}

guint
frames_count_readers (void)
{
  return (guint) fixture_get_control (CAMERA_OUTPUT, PINHOLE_CID_READERS);
}

Harness *
frames_start_reader (const char *properties)
{
  Harness *reader =
      harness_start ("pinholesrc name=src device=" CAMERA " %s ! " HARNESS_OUT, properties);

  rig_wait_until (harness_stat (reader->src, "buffers") > 0);
  return reader;
}

static gboolean
pull_is_numbered (Harness *reader, GstSample **sample)
{
  g_clear_pointer (sample, gst_sample_unref);
  *sample = harness_pull (reader);
  return frames_identify (gst_sample_get_buffer (*sample)) != 0;
}

GstSample *
frames_pull (Harness *reader)
{
  GstSample *sample = NULL;

  rig_wait_until (pull_is_numbered (reader, &sample));
  return sample;
}

/* A reader that comes while the producer is silent gets the frame that primed the camera. */
static GstSample *
pull_expecting (Harness *reader, guint number)
{
  GstSample *sample = NULL;

  do {
    g_clear_pointer (&sample, gst_sample_unref);
    sample = frames_pull (reader);
  } while (
      number != FRAMES_PRIMER && frames_identify (gst_sample_get_buffer (sample)) == FRAMES_PRIMER);

  g_assert_cmpuint (frames_identify (gst_sample_get_buffer (sample)), ==, number);
  return sample;
}

void
frames_expect (Harness *reader, guint number)
{
  gst_sample_unref (pull_expecting (reader, number));
}

GstSample *
frames_send (Harness *producer, Harness *reader, GstBuffer *buffer)
{
  guint number = frames_identify (buffer);

  frames_push (producer, buffer);
  return pull_expecting (reader, number);
}
