/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fixture.h"

#include <fcntl.h>
#include <linux/pinhole.h>
#include <unistd.h>

#define FULL_COLOUR_BARS 1
#define NO_TEXT 2

typedef struct {
  GTestDataFunc test;
  gconstpointer data;
} Test;

int
fixture_ioctl (const char *path, unsigned int request, void *argument)
{
  ShimCall call = { open (path, O_RDWR | O_CLOEXEC), request, argument };

  g_assert_no_errno (call.fd);
  int number = shim_pass (&call);
  close (call.fd);
  return number;
}

void
fixture_set_control (const char *path, guint32 id, int value)
{
  struct v4l2_control control = { id, value };

  g_assert_cmpint (fixture_ioctl (path, VIDIOC_S_CTRL, &control), ==, 0);
}

int
fixture_get_control (const char *path, guint32 id)
{
  struct v4l2_control control = { id };

  g_assert_cmpint (fixture_ioctl (path, VIDIOC_G_CTRL, &control), ==, 0);
  return control.value;
}

guint32
fixture_add_camera (const char *label, int number, guint32 flags)
{
  struct pinhole_camera_info camera = { .video_nr = number,
    .output_nr = flags & PINHOLE_CAMERA_LOOPBACK ? number : number + 1,
    .flags = flags };
  int result = 0;

  g_strlcpy (camera.card_label, label, sizeof camera.card_label);
  /* A removed camera keeps its numbers until its last handle is closed. */
  rig_wait_until (
      (result = fixture_ioctl (PINHOLE_CONTROL_DEVICE, PINHOLE_IOC_ADD_CAMERA, &camera)) != EEXIST);
  g_assert_cmpint (result, ==, 0);
  return camera.id;
}

void
fixture_remove_camera (guint32 id)
{
  g_assert_cmpint (fixture_ioctl (PINHOLE_CONTROL_DEVICE, PINHOLE_IOC_REMOVE_CAMERA, &id), ==, 0);
}

static void
reset_controls (const char *path)
{
  struct v4l2_queryctrl query = { .id = V4L2_CTRL_FLAG_NEXT_CTRL };

  for (; fixture_ioctl (path, VIDIOC_QUERYCTRL, &query) == 0;
       query.id |= V4L2_CTRL_FLAG_NEXT_CTRL) {
    struct v4l2_control control = { query.id, query.default_value };

    if (query.type <= V4L2_CTRL_TYPE_MENU)
      fixture_ioctl (path, VIDIOC_S_CTRL, &control);
  }
}

static void
reset_vivid (const char *path)
{
  v4l2_std_id standard = V4L2_STD_PAL;

  /* Signal modes and standards belong to the input that is selected. */
  for (int input = 3; input >= 0; input--) {
    g_assert_cmpint (fixture_ioctl (path, VIDIOC_S_INPUT, &input), ==, 0);
    fixture_ioctl (path, VIDIOC_S_STD, &standard);
    fixture_ioctl (path, VIDIOC_S_CTRL, &(struct v4l2_control){ VIVID_STANDARD_SIGNAL });
    fixture_ioctl (path, VIDIOC_S_CTRL, &(struct v4l2_control){ VIVID_TIMINGS_SIGNAL });
  }
  reset_controls (path);
  fixture_set_control (path, VIVID_PATTERN, FULL_COLOUR_BARS);
  fixture_set_control (path, VIVID_TEXT, NO_TEXT);
}

static void
run_test (gconstpointer data)
{
  const Test *test = data;

  shim_install (NULL);
  for (guint32 id = 0; id < 4; id++)
    fixture_ioctl (PINHOLE_CONTROL_DEVICE, PINHOLE_IOC_REMOVE_CAMERA, &id);
  reset_vivid (VIVID);
  test->test (test->data);
}

void
fixture_add_data (const char *path, gconstpointer data, GTestDataFunc function)
{
  /* GLib would not free those that -p leaves out, which the leak check would then report. */
  static GSList *tests;

  tests = g_slist_prepend (tests, g_memdup2 (&(Test){ function, data }, sizeof (Test)));
  g_test_add_data_func (path, tests->data, run_test);
}

static void
call_without_data (gconstpointer test)
{
  ((GTestFunc) test) ();
}

void
fixture_add (const char *path, GTestFunc test)
{
  fixture_add_data (path, (gconstpointer) test, call_without_data);
}

void
fixture_load_vivid (void)
{
  rig_load ("vivid", "n_devs=2 multiplanar=1,2 node_types=0x20101,0x101");
  reset_vivid (VIVID_MPLANE);
}

void
fixture_init (int *argc, char ***argv)
{
  harness_init (argc, argv);
  rig_unload_all ();
  fixture_load_vivid ();
  rig_load ("pinhole", "devices=0");
}

GstClockTime
fixture_get_stamp (GstBuffer *buffer)
{
  g_autoptr (GstCaps) clock = gst_caps_new_empty_simple ("timestamp/x-system-monotonic");
  const GstReferenceTimestampMeta *meta = gst_buffer_get_reference_timestamp_meta (buffer, clock);

  g_assert_nonnull (meta);
  return meta->timestamp;
}

guint
fixture_count_mappings (const char *name_part)
{
  g_autofree char *maps = NULL;
  guint count = 0;

  g_assert_true (g_file_get_contents ("/proc/self/maps", &maps, NULL, NULL));
  for (const char *at = maps; (at = strstr (at, name_part)); at++)
    count++;
  return count;
}
