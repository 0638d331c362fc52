/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Producers that cannot run here, replayed: each makes the calls that the program's source makes.
 */
#include "client.h"

#include <glob.h>

#define WIDTH 64
#define HEIGHT 48
#define OUTPUT V4L2_BUF_TYPE_VIDEO_OUTPUT

/* Takes an open node, and returns whether the program would go on to write to it. */
typedef gboolean (*Start) (int fd, const char *path);

typedef struct {
  const char *name;
  Start start;
  int open_flags;
  gboolean stops_stream;
  gboolean needs_one_node;
} Program;

static gboolean
switch_stream (int fd, unsigned long request)
{
  return !call (fd, request, &(int){ OUTPUT });
}

static gboolean
resize (int fd, struct v4l2_format *format, guint32 fourcc, guint32 size)
{
  format->fmt.pix.width = WIDTH;
  format->fmt.pix.height = HEIGHT;
  format->fmt.pix.pixelformat = fourcc;
  if (size)
    format->fmt.pix.sizeimage = size;
  return !call (fd, VIDIOC_S_FMT, format);
}

static gboolean
set_up_like_obs (int fd)
{
  struct v4l2_format format = { .type = OUTPUT };
  struct v4l2_streamparm parameters = { .type = OUTPUT };

  parameters.parm.output.capability = V4L2_CAP_TIMEPERFRAME;
  parameters.parm.output.timeperframe = (struct v4l2_fract){ 1, 60 };
  return !call (fd, VIDIOC_G_FMT, &format) && !call (fd, VIDIOC_S_PARM, &parameters) &&
      resize (fd, &format, V4L2_PIX_FMT_YUYV, WIDTH * HEIGHT * 2);
}

static gboolean
says_output (int fd)
{
  struct v4l2_capability capability;

  return !call (fd, VIDIOC_QUERYCAP, &capability) && capability.device_caps & V4L2_CAP_VIDEO_OUTPUT;
}

/* 29.0.0 to 31.0.3. */
static gboolean
start_obs_29 (int fd, const char *path)
{
  return !call (fd, VIDIOC_QUERYCAP, &(struct v4l2_capability){ 0 }) && set_up_like_obs (fd) &&
      switch_stream (fd, VIDIOC_STREAMON);
}

/* 31.0.4 to 32.1.2. It tries to wake a node that says that it is no output. */
static gboolean
start_obs_31 (int fd, const char *path)
{
  struct v4l2_format format = { .type = OUTPUT };

  if (says_output (fd))
    return set_up_like_obs (fd);

  int other = open (path, O_RDWR);
  gboolean is_reset = !call (other, VIDIOC_G_FMT, &format) &&
      !call (other, VIDIOC_S_FMT, &format) && switch_stream (other, VIDIOC_STREAMON) &&
      switch_stream (other, VIDIOC_STREAMOFF);
  close (other);
  other = open (path, O_RDWR);
  is_reset = is_reset && says_output (other);
  close (other);
  return is_reset && set_up_like_obs (fd) && switch_stream (fd, VIDIOC_STREAMON);
}

/* 32.2. */
static gboolean
start_obs_32 (int fd, const char *path)
{
  return says_output (fd) && set_up_like_obs (fd) &&
      (!switch_stream (fd, VIDIOC_STREAMON) || switch_stream (fd, VIDIOC_STREAMON));
}

static gboolean
start_pyvirtualcam (int fd, const char *path)
{
  struct v4l2_capability capability;

  return !call (fd, VIDIOC_QUERYCAP, &capability) &&
      capability.capabilities & V4L2_CAP_VIDEO_OUTPUT &&
      g_str_equal (capability.driver, "v4l2 loopback") &&
      resize (fd, &(struct v4l2_format){ .type = OUTPUT }, V4L2_PIX_FMT_YUV420, 0);
}

static gboolean
is_keep_format (int fd, struct v4l2_queryctrl *control)
{
  return !call (fd, VIDIOC_QUERYCTRL, control) && g_str_equal (control->name, "keep_format");
}

/* DroidCam's first search starts at 0 without V4L2_CTRL_FLAG_NEXT_CTRL, and so ends at once. */
static void
keep_format_like_droidcam (int fd)
{
  struct v4l2_queryctrl control = { 0 };
  gboolean found = is_keep_format (fd, &control);

  for (guint32 id = V4L2_CID_USER_BASE; !found && id < V4L2_CID_LASTP1; id++) {
    control.id = id;
    found = is_keep_format (fd, &control);
  }
  for (guint32 id = V4L2_CID_PRIVATE_BASE; !found && id < V4L2_CID_PRIVATE_BASE + 16; id++) {
    control.id = id;
    found = is_keep_format (fd, &control);
  }
  g_assert_true (found);
  assert_ok (call (fd, VIDIOC_S_CTRL, &(struct v4l2_control){ control.id, 1 }));
}

static gboolean
start_droidcam (int fd, const char *path)
{
  struct v4l2_format format = { .type = OUTPUT };
  struct v4l2_capability capability;

  if (call (fd, VIDIOC_QUERYCAP, &capability) ||
      !g_str_has_prefix ((char *) capability.bus_info, "platform:v4l2loopback"))
    return FALSE;
  call (fd, VIDIOC_G_FMT, &format);
  format.fmt.pix.field = V4L2_FIELD_NONE;
  if (!resize (fd, &format, V4L2_PIX_FMT_YUV420, 0))
    return FALSE;
  keep_format_like_droidcam (fd);
  return TRUE;
}

/* It opens the node once more, as a file, before libavdevice does. */
static gboolean
start_scrcpy (int fd, const char *path)
{
  struct v4l2_format format = { .type = OUTPUT };
  int idle = open (path, O_WRONLY | O_TRUNC);
  gboolean started = idle >= 0 && !call (fd, VIDIOC_G_FMT, &format) &&
      resize (fd, &format, V4L2_PIX_FMT_YUV420, WIDTH * HEIGHT * 3 / 2);

  close (idle);
  return started;
}

static const Program programs[] = {
  { "obs-29", start_obs_29, O_RDWR, TRUE },
  { "obs-31", start_obs_31, O_RDWR },
  { "obs-32", start_obs_32, O_RDWR, TRUE },
  { "scrcpy", start_scrcpy, O_RDWR },
  { "pyvirtualcam", start_pyvirtualcam, O_WRONLY | O_SYNC, .needs_one_node = TRUE },
  { "droidcam", start_droidcam, O_RDWR | O_NONBLOCK, .needs_one_node = TRUE },
};

static int
find_node (const Program *program)
{
  glob_t nodes;
  int fd = -1;

  assert_ok (glob ("/dev/video*", 0, NULL, &nodes));
  for (gsize i = 0; i < nodes.gl_pathc && fd < 0; i++) {
    fd = open (nodes.gl_pathv[i], program->open_flags);
    if (!program->start (fd, nodes.gl_pathv[i])) {
      close (fd);
      fd = -1;
    }
  }
  globfree (&nodes);
  return fd;
}

static void
run_once (const Program *program, const Camera *camera)
{
  guint8 pixels[WIDTH * HEIGHT * 2];
  Frame frame = { .data[0] = pixels, .format.num_planes = 1 };
  g_autoptr (Client) reader = NULL;
  int fd = find_node (program);

  g_assert_no_errno (fd);
  frame.size[0] = g_str_has_prefix (program->name, "obs") ? sizeof pixels : WIDTH * HEIGHT * 3 / 2;
  for (guint i = 0; i < 10; i++) {
    frame_paint (&frame, i);
    g_assert_cmpint (write (fd, pixels, frame.size[0]), ==, frame.size[0]);
    if (!reader)
      reader = reader_new (camera, IO_MMAP, 4);
    reader_expect (reader, i);
  }
  if (program->stops_stream)
    g_assert_true (switch_stream (fd, VIDIOC_STREAMOFF));
  close (fd);
}

static void
test_program (gconstpointer data)
{
  static const guint32 kinds[] = { 0, PINHOLE_CAMERA_LOOPBACK,
    PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_EXCLUSIVE_CAPS };
  const Program *program = data;

  for (guint i = program->needs_one_node; i < G_N_ELEMENTS (kinds); i++) {
    g_autoptr (Camera) camera = camera_new (.flags = kinds[i]);

    run_once (program, camera);
    run_once (program, camera);
  }
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  for (guint i = 0; i < G_N_ELEMENTS (programs); i++) {
    g_autofree char *path = g_strconcat ("/driver/replays/", programs[i].name, NULL);

    g_test_add_data_func (path, &programs[i], test_program);
  }
  return driver_test_run ();
}
