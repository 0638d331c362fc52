/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The parts of pinhole serve that need no camera. */
#include "command/placeholder.h"
#include "command/supervisor.h"
#include "rig.h"
#include "sys/layout.h"
#include "sys/process-group.h"

#include <glib/gstdio.h>
#include <unistd.h>

#define SECOND G_TIME_SPAN_SECOND
#define LINGER (5 * SECOND)
#define STOP_TIMEOUT (2 * SECOND)
#define START (1000 * SECOND)

/* Nothing is due before @time, and @action is due then. */
#define assert_due(supervisor, time, action)                                                       \
  G_STMT_START                                                                                     \
  {                                                                                                \
    g_assert_cmpint (supervisor_get_deadline (supervisor), ==, (time));                            \
    g_assert_cmpint (supervisor_decide ((supervisor), -1 + (time)), ==, SUPERVISOR_WAIT);          \
    g_assert_cmpint (supervisor_decide ((supervisor), (time)), ==, (action));                      \
  }                                                                                                \
  G_STMT_END

#define assert_at_rest(supervisor)                                                                 \
  g_assert_cmpint (supervisor_get_deadline (supervisor), ==, SUPERVISOR_NEVER)

static Supervisor
start_running (void)
{
  Supervisor supervisor = { LINGER, STOP_TIMEOUT };

  supervisor_note_readers (&supervisor, 0, START);
  assert_at_rest (&supervisor);
  supervisor_note_readers (&supervisor, 1, START);
  g_assert_cmpint (supervisor_decide (&supervisor, START), ==, SUPERVISOR_START);
  assert_at_rest (&supervisor);
  return supervisor;
}

static void
test_linger (void)
{
  Supervisor supervisor = start_running ();

  supervisor_note_readers (&supervisor, 2, START + 1);
  supervisor_note_readers (&supervisor, 1, START + 2);
  assert_at_rest (&supervisor);
  supervisor_note_readers (&supervisor, 0, START + 3);
  supervisor_note_readers (&supervisor, 1, START + LINGER);
  assert_at_rest (&supervisor);

  supervisor_note_readers (&supervisor, 0, START + 2 * LINGER);
  assert_due (&supervisor, START + 3 * LINGER, SUPERVISOR_STOP);
  g_assert_cmpint (supervisor_note_exit (&supervisor, START + 3 * LINGER), ==, -1);
  supervisor_note_gone (&supervisor);
  assert_at_rest (&supervisor);
}

static void
test_force (void)
{
  Supervisor supervisor = start_running ();
  gint64 time = START + LINGER;

  supervisor_note_readers (&supervisor, 0, START);
  assert_due (&supervisor, time, SUPERVISOR_STOP);
  /* A new reader has to wait, since two commands cannot share a camera. */
  supervisor_note_readers (&supervisor, 1, time);
  time += STOP_TIMEOUT;
  assert_due (&supervisor, time, SUPERVISOR_KILL);
  time += SUPERVISOR_KILL_TIMEOUT;
  assert_due (&supervisor, time, SUPERVISOR_ABANDON);
  g_assert_cmpint (supervisor_decide (&supervisor, time), ==, SUPERVISOR_START);
}

/* Returns the time of the restart. */
static gint64
die_and_restart (Supervisor *supervisor, gint64 time, gint64 delay)
{
  g_assert_cmpint (supervisor_note_exit (supervisor, time), ==, delay);
  supervisor_note_gone (supervisor);
  assert_due (supervisor, time + delay, SUPERVISOR_START);
  return time + delay;
}

static void
test_delays (void)
{
  static const gint64 milliseconds[] = { 500, 1000, 2000, 4000, 8000, 16000, 30000, 30000 };
  Supervisor supervisor = start_running ();
  gint64 time = START;

  for (guint i = 0; i < G_N_ELEMENTS (milliseconds); i++)
    time = die_and_restart (&supervisor, time + SECOND, milliseconds[i] * 1000);
  die_and_restart (&supervisor, time + 30 * SECOND, SECOND / 2);
}

static void
test_delays_and_readers (void)
{
  Supervisor supervisor = start_running ();
  gint64 time = START;

  for (gint64 delay = SECOND / 2; delay < 16 * SECOND; delay *= 2)
    time = die_and_restart (&supervisor, time, delay);
  supervisor_note_exit (&supervisor, time);
  supervisor_note_gone (&supervisor);

  /* A reader that keeps coming back does not hurry the command, but a later call does. */
  supervisor_note_readers (&supervisor, 0, time);
  assert_at_rest (&supervisor);
  supervisor_note_readers (&supervisor, 1, time + 1);
  g_assert_cmpint (supervisor_get_deadline (&supervisor), ==, time + 16 * SECOND);
  supervisor_note_readers (&supervisor, 0, time + 1);
  time += 1 + LINGER;
  supervisor_note_readers (&supervisor, 1, time);
  g_assert_cmpint (supervisor_decide (&supervisor, time), ==, SUPERVISOR_START);
  die_and_restart (&supervisor, time, SECOND / 2);
}

static void
test_leftovers (void)
{
  Supervisor supervisor = start_running ();

  supervisor_note_exit (&supervisor, START);
  g_assert_cmpint (supervisor_decide (&supervisor, START), ==, SUPERVISOR_STOP);
  assert_due (&supervisor, START + STOP_TIMEOUT, SUPERVISOR_KILL);
  supervisor_note_gone (&supervisor);
  g_assert_cmpint (supervisor_decide (&supervisor, START + STOP_TIMEOUT), ==, SUPERVISOR_START);
  assert_at_rest (&supervisor);
}

static void
test_quit (void)
{
  Supervisor supervisor = start_running ();

  supervisor_note_quit (&supervisor);
  g_assert_cmpint (supervisor_decide (&supervisor, START), ==, SUPERVISOR_STOP);
  g_assert_cmpint (supervisor_decide (&supervisor, START), ==, SUPERVISOR_WAIT);
  supervisor_note_gone (&supervisor);
  g_assert_cmpint (supervisor_decide (&supervisor, START), ==, SUPERVISOR_QUIT);
}

static void
test_no_such_program (void)
{
  g_autoptr (GError) error = NULL;
  guint descriptors = rig_count_descriptors ();

  g_assert_null (ph_process_group_start ((char *[]){ "/nowhere/program", NULL }, &error));
  rig_assert_contains (error->message, "“/nowhere/program” could not be started");
  g_assert_cmpuint (rig_count_descriptors (), ==, descriptors);
}

/* A red square. */
static char *
make_image (void)
{
  char *path = NULL;

  g_close (g_file_open_tmp ("it's a ! XXXXXX.png", &path, NULL), NULL);

  g_autofree char *word = g_shell_quote (path);
  rig_run ("gst-launch-1.0 -q videotestsrc pattern=red num-buffers=1 ! "
           "video/x-raw,format=RGB,width=9,height=9 ! pngenc ! fdsink >%s",
      word);
  return path;
}

static Placeholder *
load_image (void)
{
  g_autofree char *path = make_image ();
  Placeholder *placeholder = placeholder_load (path, NULL);

  g_assert_nonnull (placeholder);
  g_unlink (path);
  return placeholder;
}

static void
test_placeholder_layouts (void)
{
  /* The first byte of each plane in black, and then in red. */
  static const struct {
    guint32 fourcc;
    guint n_memories;
    guint32 colorspace;
    guint8 black[3];
    guint8 red[3];
  } cases[] = {
    { V4L2_PIX_FMT_YUYV, 1, V4L2_COLORSPACE_SRGB, { 16 }, { 81 } },
    { V4L2_PIX_FMT_YUYV, 1, V4L2_COLORSPACE_REC709, { 16 }, { 63 } },
    { V4L2_PIX_FMT_YUV420, 1, V4L2_COLORSPACE_SRGB, { 16, 128, 128 }, { 81, 90, 240 } },
    { V4L2_PIX_FMT_YVU420M, 3, V4L2_COLORSPACE_JPEG, { 0, 128, 128 }, { 76, 255, 85 } },
    { V4L2_PIX_FMT_NV21, 1, V4L2_COLORSPACE_SRGB, { 16, 128 }, { 81, 240 } },
    { V4L2_PIX_FMT_YUV422P, 1, V4L2_COLORSPACE_SRGB, { 16, 128, 128 }, { 81, 90, 240 } },
    { V4L2_PIX_FMT_RGB24, 1, V4L2_COLORSPACE_SRGB, { 0 }, { 255 } },
  };
  g_autoptr (Placeholder) placeholder = load_image ();

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    const PhPixels *pixels = ph_pixels_find (cases[i].fourcc);
    PhFormat format = { .fourcc = cases[i].fourcc,
      .width = 49,
      .height = 17,
      .color = { cases[i].colorspace },
      .n_memories = cases[i].n_memories };
    g_autoptr (GError) error = NULL;
    g_autoptr (GBytes) frame = NULL;
    gsize starts[PH_MAX_PLANES + 1] = { 0 };
    PhLayout layout;

    g_assert_true (ph_layout_compute (&layout, &format, pixels));
    placeholder_render (placeholder, &format, &frame, &error);
    g_assert_no_error (error);
    for (guint j = 0; j < format.n_memories; j++)
      starts[j + 1] = starts[j] + format.memories[j].size;
    g_assert_cmpuint (g_bytes_get_size (frame), ==, starts[format.n_memories]);

    for (guint j = 0; j < layout.n_planes; j++) {
      const PhPlaneLayout *plane = &layout.planes[j];
      const guint8 *last_row = (const guint8 *) g_bytes_get_data (frame, NULL) +
          starts[plane->memory] + plane->offset + (plane->rows - 1) * plane->stride;
      /* A multiple of every size of pixel. */
      guint middle = plane->row_bytes / 24 * 12;

      g_assert_cmpfloat_with_epsilon (last_row[0], cases[i].black[j], 2.5);
      g_assert_cmpfloat_with_epsilon (last_row[middle], cases[i].red[j], 2.5);
    }
  }
}

static void
test_placeholder_without_image (void)
{
  g_autoptr (Placeholder) black = placeholder_load (NULL, NULL);
  g_autoptr (GBytes) frame = NULL;
  PhFormat format = { .fourcc = V4L2_PIX_FMT_H264, .width = 64, .height = 48, .n_memories = 1 };

  g_assert_true (placeholder_render (black, &format, &frame, NULL));
  g_assert_null (frame);
  format.fourcc = V4L2_PIX_FMT_MJPEG;
  g_assert_true (placeholder_render (black, &format, &frame, NULL));
  g_assert_cmpmem (g_bytes_get_data (frame, NULL), 2, "\xff\xd8", 2);
}

static void
assert_refused (const char *path, guint32 fourcc, const char *complaint)
{
  const PhFormat format = { .fourcc = fourcc, .width = 64, .height = 48, .n_memories = 1 };
  g_autoptr (GError) error = NULL;
  g_autoptr (GBytes) frame = NULL;
  g_autoptr (Placeholder) placeholder = placeholder_load (path, &error);

  g_assert_false (placeholder && placeholder_render (placeholder, &format, &frame, &error));
  rig_assert_contains (error->message, complaint);
}

static void
test_placeholder_refusals (void)
{
  g_autofree char *path = make_image ();

  assert_refused (path, V4L2_PIX_FMT_H264, "no placeholder in the format H264");
  g_assert_no_errno (truncate (path, 40));
  assert_refused (path, V4L2_PIX_FMT_YUYV, "cannot be made into a placeholder");
  g_assert_no_errno (truncate (path, (64 << 20) + 1));
  assert_refused (path, V4L2_PIX_FMT_YUYV, "at most 64 MiB");
  g_unlink (path);
  assert_refused (path, V4L2_PIX_FMT_YUYV, "No such file");
  assert_refused ("/dev/zero", V4L2_PIX_FMT_YUYV, "must be a file");
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  /* gst-launch-1.0 needs its plugins. */
  g_unsetenv ("GST_REGISTRY_DISABLE");

  g_test_add_func ("/serve/supervisor/linger", test_linger);
  g_test_add_func ("/serve/supervisor/force", test_force);
  g_test_add_func ("/serve/supervisor/delays", test_delays);
  g_test_add_func ("/serve/supervisor/delays-and-readers", test_delays_and_readers);
  g_test_add_func ("/serve/supervisor/leftovers", test_leftovers);
  g_test_add_func ("/serve/supervisor/quit", test_quit);
  g_test_add_func ("/serve/no-such-program", test_no_such_program);
  g_test_add_func ("/serve/placeholder/layouts", test_placeholder_layouts);
  g_test_add_func ("/serve/placeholder/without-image", test_placeholder_without_image);
  g_test_add_func ("/serve/placeholder/refusals", test_placeholder_refusals);
  return g_test_run ();
}
