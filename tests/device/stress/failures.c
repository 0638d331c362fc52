/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Fails each ioctl in turn, at each point of start, streaming and stop. What follows must be a
 * clear error or a recovery, with nothing left open. -m thorough tries more pipelines and every
 * call of each, and adds failures that last. */
#include "fixture.h"

#include <linux/pinhole.h>
#include <unistd.h>

/* Later calls of one request are more of the same: the next control, buffer or frame. */
#define MOST_PER_REQUEST 2
#define MAX_CALLS 4096

typedef struct {
  const char *name;
  gboolean is_for_thorough;
  /* What an error must contain. */
  const char *node;
  const char *description;
} Scenario;

typedef struct {
  unsigned int request;
  guint turn;
} Point;

static Point points[MAX_CALLS];
static int n_points;
static Point failing;
static int failure;
static gboolean failure_lasts;
static int failures_made;
static guint descriptors_at_rest;

/* V4L2, dma-bufs, media requests and framebuffers. */
static gboolean
is_ours (unsigned int request)
{
  return _IOC_TYPE (request) != 0 && strchr ("Vb|F", _IOC_TYPE (request));
}

static int
note_points (const ShimCall *call)
{
  guint turn = shim_count (call->request);
  /* The one after a few frames, and the last of all, which frees the buffers. */
  gboolean is_late =
      (call->request == VIDIOC_QBUF && turn == 6) || (call->request == VIDIOC_REQBUFS);

  if (is_ours (call->request) && (turn <= MOST_PER_REQUEST || is_late || g_test_thorough ()))
    points[g_atomic_int_add (&n_points, 1) % MAX_CALLS] = (Point){ call->request, turn };
  return shim_pass (call);
}

static int
fail_at_point (const ShimCall *call)
{
  guint turn = shim_count (call->request);

  if (call->request != failing.request || turn < failing.turn ||
      (turn > failing.turn && !failure_lasts))
    return shim_pass (call);
  g_atomic_int_add (&failures_made, turn == failing.turn);
  return failure;
}

static void
fail (const char *outcome)
{
  g_error ("%s %u of request '%c' %u failed with %s, and then: %s",
      failure_lasts ? "each call from" : "call", failing.turn, _IOC_TYPE (failing.request),
      _IOC_NR (failing.request), g_strerror (failure), outcome);
}

static void
await_end (Harness *harness)
{
  gint64 deadline = g_get_monotonic_time () + RIG_PATIENCE_SECONDS * G_TIME_SPAN_SECOND;

  while (harness_count_messages (harness, GST_MESSAGE_EOS, NULL) == 0 &&
      harness_count_messages (harness, GST_MESSAGE_ERROR, NULL) == 0) {
    if (g_get_monotonic_time () > deadline)
      fail ("the pipeline neither ended nor failed");
    g_usleep (5000);
  }
}

/* One of GStreamer's own threads may hold the last reference to a pipeline for a moment. */
static void
await_descriptors (void)
{
  gint64 deadline = g_get_monotonic_time () + RIG_PATIENCE_SECONDS * G_TIME_SPAN_SECOND;

  while (rig_count_descriptors () != descriptors_at_rest) {
    if (g_get_monotonic_time () > deadline)
      fail (rig_output ("echo 'descriptors are left:'; ls -l /proc/%d/fd", getpid ()));
    g_usleep (5000);
  }
}

/* Returns TRUE if the pipeline reached its end. */
static gboolean
run (const Scenario *scenario)
{
  g_autoptr (Harness) harness = harness_new ("%s", scenario->description);

  harness->expects_error = TRUE;
  gst_element_set_state (harness->pipeline, GST_STATE_PLAYING);
  await_end (harness);
  if (harness_count_messages (harness, GST_MESSAGE_ERROR, NULL) == 0) {
    if (harness->sink && harness_stat (harness->sink, "frames") != 6)
      fail ("the pipeline ended as if all was well, but the sink did not send its six frames");
    return TRUE;
  }

  /* A sink can only warn of caps that it lacks, and upstream then posts the error. */
  gboolean warned = harness_count_messages (harness, GST_MESSAGE_WARNING, scenario->node) > 0;
  g_autofree char *error = harness_await_error (harness);
  if (!strstr (error, scenario->node) && !warned)
    fail (error);
  return FALSE;
}

static gboolean
run_with_failure (const Scenario *scenario, Point point, gboolean lasts)
{
  /* The last two ask for another try, so they never last. */
  static const int numbers[] = { EIO, EINVAL, ENOMEM, ENODEV, EBUSY, ENOTTY, EACCES, EAGAIN,
    EINTR };

  failing = point;
  failure = numbers[g_test_rand_int_range (0, (int) G_N_ELEMENTS (numbers) - (lasts ? 2 : 0))];
  failure_lasts = lasts;
  shim_install (fail_at_point);

  gboolean recovered = run (scenario);
  await_descriptors ();
  return recovered;
}

static void
test_failures (gconstpointer scenario)
{
  struct pinhole_camera_info camera = {
    .video_nr = 10, .output_nr = 11, .osd_width = 64, .osd_height = 32
  };
  int runs = 0;
  int recoveries = 0;

  g_assert_cmpint (fixture_ioctl (PINHOLE_CONTROL_DEVICE, PINHOLE_IOC_ADD_CAMERA, &camera), ==, 0);
  n_points = failures_made = 0;
  descriptors_at_rest = rig_count_descriptors ();
  shim_install (note_points);
  g_assert_true (run (scenario));
  g_assert_cmpint (n_points, <, MAX_CALLS);

  for (int i = 0; i < n_points; i++) {
    gboolean also_lasting = g_test_thorough () && points[i].turn <= MOST_PER_REQUEST;

    for (gboolean lasts = FALSE; lasts <= also_lasting; lasts++, runs++)
      recoveries += run_with_failure (scenario, points[i], lasts);
  }
  g_test_message ("%d calls failed; %d of %d runs recovered", failures_made, recoveries, runs);
  g_assert_cmpint (failures_made, >, runs * 3 / 4);
  g_assert_cmpint (recoveries, >, 0);
  g_assert_cmpint (recoveries, <, runs);
}

#define MULTIPLANAR "/dev/video4"
#define DEMANDING_REQUESTS "/dev/video5"
#define FAST "video/x-raw,format=GRAY8,width=320,height=180,framerate=60/1"
#define TINY "video/x-raw,format=YUY2,width=64,height=32,framerate=60/1"
#define CAPTURE(properties) "pinholesrc num-buffers=6 " properties " ! " FAST " ! "
#define PATTERN "videotestsrc num-buffers=6 ! " TINY " ! "
#define OUTPUT "pinholesink name=sink sync=false device=" CAMERA_OUTPUT
#define READER "filesink location=/dev/null buffer-mode=unbuffered"

static const Scenario scenarios[] = {
  { "source", FALSE, VIVID, CAPTURE ("device=" VIVID " brightness=100") READER },
  { "lease", FALSE, CAMERA, "pinholesrc device=" CAMERA " num-buffers=6 ! fakesink" },
  { "sink", FALSE, CAMERA_OUTPUT, PATTERN OUTPUT },
  { "import", FALSE, "/dev/video", CAPTURE ("device=" VIVID) OUTPUT },
  { "osd", FALSE, "/dev/", PATTERN "pinholeosdsink sync=false device=" CAMERA_OUTPUT },
  { "captions", TRUE, "/dev/vbi",
      "pinholedatasrc device=/dev/vbi0 input=S-Video norm=NTSC num-buffers=4 ! "
      "closedcaption/x-cea-608 ! pinholedatasink device=/dev/vbi1 norm=NTSC sync=false" },
  { "sdr", TRUE, "/dev/swradio0",
      "pinholedatasrc device=/dev/swradio0 frequency=100000000 num-buffers=2 ! "
      "application/x-v4l2-sdr,rate=3200000 ! fakesink" },
  { "overlay", TRUE, CAMERA_OUTPUT,
      PATTERN OUTPUT " overlay-mode=chroma-key+global-alpha chroma-key=255 global-alpha=9" },
  { "multiplanar", TRUE, MULTIPLANAR, CAPTURE ("device=" MULTIPLANAR) READER },
  { "requests", TRUE, DEMANDING_REQUESTS, CAPTURE ("device=" DEMANDING_REQUESTS) READER },
  { "user-memory", TRUE, "/dev/video",
      CAPTURE ("device=" VIVID " io-mode=userptr") OUTPUT " io-mode=userptr" },
  { "read-write", TRUE, "/dev/video",
      CAPTURE ("device=" VIVID " io-mode=rw") OUTPUT " io-mode=rw" },
};

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  rig_unload_all ();
  rig_load ("vivid", "n_devs=3 node_types=0xe1d3d,1,1 multiplanar=1,2,1 supports_requests=1,1,3");
  rig_load ("pinhole", "devices=0");

  for (guint i = 0; i < G_N_ELEMENTS (scenarios); i++) {
    g_autofree char *path = g_strconcat ("/failures/", scenarios[i].name, NULL);

    if (g_test_thorough () || !scenarios[i].is_for_thorough)
      fixture_add_data (path, &scenarios[i], test_failures);
  }
  return g_test_run ();
}
