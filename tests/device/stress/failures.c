/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Fails each ioctl in turn, at each point of start, streaming and stop. What follows must be a
 * clear error or a recovery, with nothing left open. */
#include "stage.h"

#include <unistd.h>

/* Later calls of one request are more of the same: the next control, buffer or frame. */
#define MOST_PER_REQUEST 2
#define MAX_CALLS 256

typedef struct {
  unsigned int request;
  guint turn;
} Point;

static Point points[MAX_CALLS];
static int n_points;
static Point failing;
static int failure;
static int failures_made;

static gboolean
is_ours (unsigned int request)
{
  return _IOC_TYPE (request) == 'V' || _IOC_TYPE (request) == 'b';
}

static int
note_points (const ShimCall *call)
{
  guint turn = shim_count (call->request);
  /* The one after a few frames, and the last of all, which frees the buffers. */
  gboolean is_late =
      (call->request == VIDIOC_QBUF && turn == 6) || (call->request == VIDIOC_REQBUFS);

  if (is_ours (call->request) && (turn <= MOST_PER_REQUEST || is_late))
    points[g_atomic_int_add (&n_points, 1) % MAX_CALLS] = (Point){ call->request, turn };
  return shim_pass (call);
}

static int
fail_at_point (const ShimCall *call)
{
  if (call->request != failing.request || shim_count (call->request) != failing.turn)
    return shim_pass (call);
  g_atomic_int_inc (&failures_made);
  return failure;
}

static void
fail (const char *outcome)
{
  g_error ("call %u of request %u failed with %s, and then: %s", failing.turn,
      _IOC_NR (failing.request), g_strerror (failure), outcome);
}

static gboolean
has_ended (Trial *trial)
{
  return trial_count_messages (trial, GST_MESSAGE_EOS, NULL) +
      trial_count_messages (trial, GST_MESSAGE_ERROR, NULL) >
      0;
}

/* Returns TRUE if the pipeline reached its end. */
static gboolean
run (const char *description)
{
  g_autoptr (Trial) trial = trial_new ("%s", description);

  trial->expects_error = TRUE;
  gst_element_set_state (trial->pipeline, GST_STATE_PLAYING);
  rig_wait_until (has_ended (trial));
  if (trial_count_messages (trial, GST_MESSAGE_ERROR, NULL) == 0)
    return TRUE;

  /* A sink can only warn of caps that it lacks, and upstream then posts the error. */
  gboolean warned = trial_count_messages (trial, GST_MESSAGE_WARNING, "/dev/video") > 0;
  g_autofree char *error = trial_await_error (trial);
  if (!strstr (error, "/dev/video") && !warned)
    fail (error);
  return FALSE;
}

static void
test_failures (gconstpointer description)
{
  static const int numbers[] = { EIO, EINVAL, ENOMEM, ENODEV, EBUSY };
  guint recoveries = 0;

  stage_add_camera ("Failing", 10, 0);
  n_points = failures_made = 0;
  shim_install (note_points);
  g_assert_true (run (description));

  guint descriptors = rig_count_descriptors ();
  g_assert_cmpint (n_points, <, MAX_CALLS);
  for (int i = 0; i < n_points; i++) {
    failing = points[i];
    failure = numbers[g_test_rand_int_range (0, G_N_ELEMENTS (numbers))];
    shim_install (fail_at_point);
    recoveries += run (description);
    if (rig_count_descriptors () != descriptors)
      fail (rig_output ("echo 'descriptors are left:'; ls -l /proc/%d/fd", getpid ()));
  }
  g_test_message ("%d calls failed; %u runs recovered", failures_made, recoveries);
  g_assert_cmpint (failures_made, >, n_points * 3 / 4);
  g_assert_cmpuint (recoveries, >, 0);
  g_assert_cmpuint (recoveries, <, (guint) n_points);
}

#define FAST "video/x-raw,format=GRAY8,width=320,height=180,framerate=60/1"
#define TINY "video/x-raw,format=GRAY8,width=64,height=32,framerate=60/1"

int
main (int argc, char **argv)
{
  stage_init (&argc, &argv);
  stage_add_data ("/failures/source",
      "pinholesrc device=" VIVID " num-buffers=6 brightness=100 ! " FAST " ! fakesink",
      test_failures);
  stage_add_data (
      "/failures/lease", "pinholesrc device=" CAMERA " num-buffers=6 ! fakesink", test_failures);
  stage_add_data ("/failures/sink",
      "videotestsrc num-buffers=6 ! " TINY " ! pinholesink sync=false device=" CAMERA_OUTPUT,
      test_failures);
  stage_add_data ("/failures/import",
      "pinholesrc device=" VIVID " num-buffers=6 ! " FAST
      " ! pinholesink sync=false device=" CAMERA_OUTPUT,
      test_failures);
  return g_test_run ();
}
