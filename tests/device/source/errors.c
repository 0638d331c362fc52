/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Choosing a device, and the one clear error when that or the start goes wrong. */
#include "fixture.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define NOBODY 65534

/* The error that keeps the element from starting, which must be the only one. */
static char *
refusal_of (const char *properties)
{
  g_autoptr (Harness) harness =
      harness_new ("pinholesrc %s ! " HARNESS_SMALL " ! fakesink", properties);
  char *error = harness_await_error (harness);

  g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_ERROR, NULL), ==, 0);
  return error;
}

static void
test_bad_devices (void)
{
  static const char *const cases[][2] = {
    { "device=/dev/video99", "There is no device at /dev/video99." },
    { "device=/dev/null", "/dev/null is not a video device." },
    { "device=/etc/passwd", "/etc/passwd is not a video device." },
    { "device=/run/fifo", "/run/fifo is not a video device." },
    { "fd=999", "Descriptor 999 is not open." },
    { "device=" VIVID_OUTPUT, "is for video output, not for video capture. Use " VIVID },
    { "device=" VIVID_METADATA, "is for metadata capture, not for video capture. Use " VIVID },
    { "device=name:nonesuch", "No video capture device matches “name:nonesuch”" },
    { "device=serial:1", "  " VIVID_MPLANE " (name:vivid, bus:platform:vivid-001)" },
    { "device=name:VIVID", "Several devices match “name:VIVID”. Choose one of them:\n  " VIVID },
    { "input=SCART", "has no single input “SCART”. Its inputs are: “Webcam" },
  };

  rig_run ("mkfifo /run/fifo");
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree char *error = refusal_of (cases[i][0]);

    rig_assert_contains (error, cases[i][1]);
  }
  unlink ("/run/fifo");
}

static void
assert_opens (const char *element, const char *selector, const char *path)
{
  g_autoptr (Harness) harness = harness_new ("%s name=src device=\"%s\"", element, selector);
  int fd = -1;

  harness_set_state (harness, GST_STATE_READY);
  g_object_get (harness->src, "device-fd", &fd, NULL);

  g_autofree char *link = g_strdup_printf ("/proc/self/fd/%d", fd);
  g_autofree char *opened = g_file_read_link (link, NULL);
  g_assert_cmpstr (opened, ==, path);
}

static void
test_selectors (void)
{
  assert_opens ("pinholesink", "auto", VIVID_OUTPUT);
  fixture_add_camera ("Front Door", 10, 0);
  fixture_add_camera ("Front Door Wide", 12, 0);
  g_assert_no_errno (symlink (VIVID_MPLANE, "/run/link"));

  assert_opens ("pinholesrc", "auto", VIVID);
  assert_opens ("pinholesrc", "/run/link", VIVID_MPLANE);
  assert_opens ("pinholesrc", "bus:vivid-001", VIVID_MPLANE);
  assert_opens ("pinholesrc", "name:front door", CAMERA);
  assert_opens ("pinholesrc", "name:wide", "/dev/video12");
  assert_opens ("pinholesink", "name:wide", "/dev/video13");
  assert_opens ("pinholesink", "auto", CAMERA_OUTPUT);
  unlink ("/run/link");
}

static void
test_no_permission (void)
{
  rig_run ("chgrp video /dev/video? && chmod 660 /dev/video?");
  g_assert_no_errno (seteuid (NOBODY));
  g_autofree char *by_path = refusal_of ("device=" VIVID);
  g_autofree char *by_auto = refusal_of ("");
  g_assert_no_errno (seteuid (0));

  rig_assert_contains (
      by_path, "No permission to open " VIVID ", which belongs to the group “video”.");
  rig_assert_contains (by_path, "\nopen failed: EACCES");
  g_assert_cmpstr (by_auto, ==, by_path);
}

static int
fail_to_identify (const ShimCall *call)
{
  return call->request == VIDIOC_QUERYCAP ? EPROTO : shim_pass (call);
}

/* None of these means that there is no camera. */
static void
test_search_is_hindered (void)
{
  struct rlimit usual;

  g_assert_no_errno (getrlimit (RLIMIT_NOFILE, &usual));
  for (rlim_t limit = 0;; limit++) {
    g_autoptr (Harness) harness = harness_new ("pinholesrc name=src ! fakesink");

    g_assert_no_errno (setrlimit (RLIMIT_NOFILE, &(struct rlimit){ limit, usual.rlim_max }));
    GstStateChangeReturn result = gst_element_set_state (harness->src, GST_STATE_READY);
    g_assert_no_errno (setrlimit (RLIMIT_NOFILE, &usual));
    if (result != GST_STATE_CHANGE_FAILURE)
      break;

    harness->expects_error = TRUE;
    g_autoptr (GstMessage) error = harness_await (harness, GST_MESSAGE_ERROR, NULL);
    g_autofree char *debug = NULL;

    gst_message_parse_error (error, NULL, &debug);
    rig_assert_contains (debug, "EMFILE");
  }

  shim_install (fail_to_identify);
  g_autofree char *unidentified = refusal_of ("");
  rig_assert_contains (unidentified, "The driver of " VIVID " refused VIDIOC_QUERYCAP");
}

static void
test_busy (void)
{
  const char *argv[] = { "v4l2-ctl", "-d", VIVID, "--stream-mmap", NULL };
  struct v4l2_buffer buffer = { .type = V4L2_BUF_TYPE_VIDEO_CAPTURE };
  GPid holder = 0;

  g_assert_true (g_spawn_async (NULL, (char **) argv, NULL,
      G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_STDERR_TO_DEV_NULL, NULL, NULL,
      &holder, NULL));
  rig_wait_until (fixture_ioctl (VIVID, VIDIOC_QUERYBUF, &buffer) == 0);

  g_autofree char *error = refusal_of ("");
  g_autofree char *expected = g_strdup_printf (VIVID " is in use by v4l2-ctl (pid %d).", holder);

  kill (holder, SIGKILL);
  waitpid (holder, NULL, 0);
  rig_assert_contains (error, expected);
  rig_assert_contains (error, "\nVIDIOC_REQBUFS failed: EBUSY");
}

static int start_error;

static int
refuse_to_start (const ShimCall *call)
{
  int number = call->request == VIDIOC_STREAMON ? start_error : shim_pass (call);

  if (call->request == VIDIOC_QUERYCAP)
    ((struct v4l2_capability *) call->argument)->device_caps |= V4L2_CAP_IO_MC;
  return number;
}

static void
test_start_is_refused (void)
{
  static const struct {
    int number;
    const char *text;
    const char *debug;
  } cases[] = {
    { ENOSPC, "USB bandwidth. Try MJPEG (image/jpeg), a smaller size",
        "\nVIDIOC_STREAMON failed: ENOSPC" },
    { EPIPE, "until its media graph is set up", "\nVIDIOC_STREAMON failed: EPIPE" },
    { EPROTO, "The driver of " VIVID " refused VIDIOC_STREAMON",
        "\nVIDIOC_STREAMON failed: EPROTO" },
  };

  shim_install (refuse_to_start);
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    start_error = cases[i].number;

    g_autoptr (Harness) harness = harness_new ("pinholesrc ! " HARNESS_SMALL " ! fakesink");
    g_autofree char *error = harness_await_error (harness);
    rig_assert_contains (error, cases[i].text);
    rig_assert_contains (error, cases[i].debug);
  }
}

static struct v4l2_pix_format claimed;

static int
claim_layout (const ShimCall *call)
{
  struct v4l2_pix_format *format = &((struct v4l2_format *) call->argument)->fmt.pix;
  int number = shim_pass (call);

  if (call->request == VIDIOC_S_FMT) {
    format->width = claimed.width;
    format->bytesperline = claimed.bytesperline;
    format->sizeimage = claimed.sizeimage;
  }
  return number;
}

static void
test_impossible_layouts (void)
{
  static const guint32 cases[][3] = { { 320, 100, 57600 }, { 320, 320, 1000 }, { 0, 320, 57600 },
    { 320, G_MAXUINT32, 57600 }, { G_MAXUINT32, 320, 57600 }, { 320, 320, G_MAXUINT32 } };

  shim_install (claim_layout);
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    claimed = (struct v4l2_pix_format){ cases[i][0], .bytesperline = cases[i][1],
      .sizeimage = cases[i][2] };

    g_autoptr (Harness) harness = harness_new ("pinholesrc ! " HARNESS_SMALL " ! fakesink");
    g_autofree char *error = harness_await_error (harness);
    rig_assert_contains (error, "The driver of " VIVID " describes");
  }

  /* Some drivers leave these for the application to work out. */
  claimed = (struct v4l2_pix_format){ .width = 320 };
  g_autoptr (Harness) harness = harness_start ("pinholesrc ! " HARNESS_SMALL " ! " HARNESS_OUT);
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
  g_assert_cmpuint (gst_buffer_get_size (buffer), ==, 57600);
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add ("/errors/bad-devices", test_bad_devices);
  fixture_add ("/errors/selectors", test_selectors);
  fixture_add ("/errors/no-permission", test_no_permission);
  fixture_add ("/errors/search-hindered", test_search_is_hindered);
  fixture_add ("/errors/busy", test_busy);
  fixture_add ("/errors/start-refused", test_start_is_refused);
  fixture_add ("/errors/impossible-layouts", test_impossible_layouts);
  return g_test_run ();
}
