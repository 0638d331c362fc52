/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Work with no GStreamer, on /dev/video0. The producer's frames are 1080p YUYV. */
#include "meter.h"
#include "node.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CAMERA "/dev/video0"
#define MOST_READERS 8
#define FRAMES 40
#define WAKINGS 101

static struct {
  char *output;
  char *fit;
  int readers;
  gboolean queues;
  gboolean times_waking;
  gboolean under_load;
} options = { .readers = 1 };

static Node producer;
static Node readers[MOST_READERS];
static guint8 *frame;
static gint64 sent_at;

static void
produce (void)
{
  guint32 index = options.queues ? node_dequeue (&producer) : 0;

  sent_at = g_get_monotonic_time ();
  if (options.queues)
    node_queue (&producer, index);
  else
    g_assert_cmpint (write (producer.fd, frame, producer.frame_bytes), ==, producer.frame_bytes);
}

static void
start_producer (struct v4l2_pix_format format)
{
  producer = node_open (options.output, V4L2_BUF_TYPE_VIDEO_OUTPUT, format);
  frame = memset (g_malloc (producer.frame_bytes), 128, producer.frame_bytes);
  if (options.queues)
    node_start (&producer, 2);
  produce ();
}

/* A reader keeps the format of the producer that it found. */
static void
start_all (void)
{
  struct v4l2_pix_format format = NODE_FULL_HD;
  gboolean queues = options.queues;

  /* A mapping would keep the first producer's node open. */
  options.queues = queues && !options.fit;
  if (options.fit)
    format = (struct v4l2_pix_format){ 1280, 720,
      v4l2_fourcc (options.fit[0], options.fit[1], options.fit[2], options.fit[3]),
      .colorspace = V4L2_COLORSPACE_SRGB };
  if (options.output)
    start_producer (format);
  for (int i = 0; i < options.readers; i++) {
    readers[i] = node_open (CAMERA, V4L2_BUF_TYPE_VIDEO_CAPTURE, format);
    node_start (&readers[i], NODE_BUFFERS);
  }
  if (options.fit) {
    close (producer.fd);
    options.queues = queues;
    format = NODE_FULL_HD;
    format.colorspace = V4L2_COLORSPACE_SRGB;
    start_producer (format);
  }
}

/* Nothing here waits for a producer of our own, so the time that passes is the whole cost. */
static void
measure_frames (void)
{
  gint64 began = 0;

  for (guint count = 0; count < 2 * NODE_BUFFERS + FRAMES; count++) {
    if (count == 2 * NODE_BUFFERS) {
      meter_start ();
      began = g_get_monotonic_time ();
    }
    if (options.output)
      produce ();
    for (int i = 0; i < options.readers; i++)
      node_cycle (&readers[i]);
  }
  meter_print (
      options.output ? (Cost){ (g_get_monotonic_time () - began) * 1000 } : meter_stop (), FRAMES);
}

static void
set_priority (int priority)
{
  if (options.under_load)
    g_assert_no_errno (sched_setscheduler (0, SCHED_FIFO, &(struct sched_param){ priority }));
}

static gpointer
keep_busy (gpointer unused)
{
  set_priority (10);
  for (;;)
    g_get_monotonic_time ();
  return NULL;
}

static gpointer
keep_producing (gpointer unused)
{
  for (;;) {
    g_usleep (2 * G_TIME_SPAN_MILLISECOND);
    produce ();
  }
  return NULL;
}

static int
compare (const void *a, const void *b)
{
  return *(const int *) a - *(const int *) b;
}

/* Under load the two ends are real-time threads, and a lower one never sleeps. */
static void
measure_waking (void)
{
  int delays[WAKINGS];

  set_priority (50);
  if (options.under_load)
    g_thread_new ("load", keep_busy, NULL);
  g_thread_new ("producer", keep_producing, NULL);
  for (int i = -2 * NODE_BUFFERS; i < WAKINGS; i++) {
    guint32 index = node_dequeue (&readers[0]);

    delays[MAX (i, 0)] = (int) (g_get_monotonic_time () - sent_at);
    node_queue (&readers[0], index);
  }
  qsort (delays, WAKINGS, sizeof *delays, compare);
  g_print ("\"median\": %d, \"worst\": %d", delays[WAKINGS / 2], delays[WAKINGS - 1]);
}

int
main (int argc, char **argv)
{
  const GOptionEntry entries[] = {
    { "output", 0, 0, G_OPTION_ARG_STRING, &options.output, "The node for a producer to write to" },
    { "queue", 0, 0, G_OPTION_ARG_NONE, &options.queues, "Queue buffers in place of write()" },
    { "readers", 0, 0, G_OPTION_ARG_INT, &options.readers, "How many ordinary readers" },
    { "fit", 0, 0, G_OPTION_ARG_STRING, &options.fit, "They read 720p of this fourcc" },
    { "waking", 0, 0, G_OPTION_ARG_NONE, &options.times_waking, "Time from producer to reader" },
    { "load", 0, 0, G_OPTION_ARG_NONE, &options.under_load, "Do so under real-time load" },
    { NULL },
  };
  g_autoptr (GOptionContext) context = g_option_context_new (NULL);

  g_option_context_add_main_entries (context, entries, NULL);
  if (!g_option_context_parse (context, &argc, &argv, NULL) || options.readers > MOST_READERS ||
      (options.fit && strlen (options.fit) != 4))
    return 2;
  start_all ();
  if (options.times_waking)
    measure_waking ();
  else
    measure_frames ();
  fflush (stdout);
  _exit (0);
}
