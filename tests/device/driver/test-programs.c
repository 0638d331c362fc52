/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Other people's programs as producer or reader, and the lease clients. */
#include "client.h"

#define FRAMES 3
#define FRAME_SIZE (64 * 48 * 2)
#define CLIP "/run/clip.yuyv"
#define CAPTURED "/run/captured.yuyv"

/* Shell commands, in which $node is the camera's. */
typedef struct {
  const char *name;
  const char *producer;
  const char *reader;
} Program;

static const Program programs[] = {
  { "ffmpeg",
      "ffmpeg -nostdin -v error -f rawvideo -pix_fmt yuyv422 -s 64x48 -i " CLIP " -f v4l2 $node",
      "ffmpeg -nostdin -v error -f v4l2 -i $node -frames:v 3 -fps_mode passthrough -c copy "
      "-f rawvideo -y " CAPTURED },
  { "v4l2-ctl",
      "v4l2-ctl -d $node -x width=64,height=48,pixelformat=YUYV --stream-out-mmap=2 "
      "--stream-from=" CLIP,
      "v4l2-ctl -d $node --stream-mmap --stream-count=3 --stream-to=" CAPTURED },
  { "gstreamer",
      "gst-launch-1.0 -q filesrc location=" CLIP " ! rawvideoparse format=yuy2 width=64 height=48 "
      "! capssetter caps=video/x-raw,colorimetry=bt601 "
      "! v4l2sink device=$node sync=false show-preroll-frame=false",
      "gst-launch-1.0 -q v4l2src device=$node num-buffers=3 ! filesink location=" CAPTURED },
};

static Frame
frame_at (char *clip, guint index)
{
  return (Frame){
    .data[0] = (guint8 *) clip + index * FRAME_SIZE, .size[0] = FRAME_SIZE, .format.num_planes = 1
  };
}

static pid_t
start (int node, const char *command)
{
  pid_t child = fork_child ();

  if (!child) {
    rig_run ("node=/dev/video%d; %s", node, command);
    _exit (0);
  }
  return child;
}

static gboolean
take_past_placeholders (Client *reader, Frame *frame)
{
  while (client_take (reader, frame) == 0) {
    if (!(frame->lease.flags & PINHOLE_FRAME_PLACEHOLDER))
      return TRUE;
    assert_ok (reader_return (reader, frame));
  }
  return FALSE;
}

static void
test_as_producer (gconstpointer data)
{
  const Program *program = data;
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, PINHOLE_LEASE_MAX_HOLD);
  char clip[FRAMES * FRAME_SIZE];
  Frame frame;

  for (guint i = 0; i < FRAMES; i++) {
    frame = frame_at (clip, i);
    frame_paint (&frame, i);
  }
  g_assert_true (g_file_set_contents (CLIP, clip, sizeof clip, NULL));
  pid_t child = start (camera->output_nr, program->producer);

  /* While it runs, or the placeholders that follow would push its frames out. */
  for (guint i = 0; i < FRAMES; i++) {
    rig_wait_until (take_past_placeholders (reader, &frame));
    g_assert_cmpuint (frame.format.plane_fmt[0].bytesperline, ==, 128);
    g_assert_cmpuint (frame.size[0], ==, FRAME_SIZE);
    g_assert_true (frame_shows (&frame, i));
  }
  assert_child_succeeds (child);
}

static void
test_as_reader (gconstpointer data)
{
  const Program *program = data;
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  pid_t child = start (camera->video_nr, program->reader);
  g_autofree char *clip = NULL;
  gsize size;

  rig_wait_until (camera_get_control (camera, PINHOLE_CID_READERS) == 1);
  for (guint i = 0; camera_get_control (camera, PINHOLE_CID_READERS); i++) {
    producer_send (producer, i);
    g_usleep (20000);
  }
  assert_child_succeeds (child);

  g_assert_true (g_file_get_contents (CAPTURED, &clip, &size, NULL));
  g_assert_no_errno (unlink (CAPTURED));
  g_assert_cmpuint (size, ==, FRAMES * FRAME_SIZE);
  for (guint i = 0; i < FRAMES; i++) {
    Frame frame = frame_at (clip, i);

    /* It may have been too slow for some, but has the first. */
    g_assert_true (frame_shows (&frame, i ? frame.data[0][0] : 0));
  }
}

static void
test_example (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, FORMAT (VP8, 16, 16), IO_MMAP, 4);
  g_autofree char *command = g_strdup_printf (
      "%s $node 2 >" CAPTURED, g_test_get_filename (G_TEST_BUILT, "lease-client", NULL));
  pid_t child = start (camera->video_nr, command);
  g_autofree char *output = NULL;
  Frame frame;

  rig_wait_until (camera_get_control (camera, PINHOLE_CID_READERS) == 1);
  for (guint i = 0; i < 2; i++) {
    assert_ok (producer_lend (producer, i));
    assert_ok (producer_begin (producer, &frame));
    frame.size[0] = 100;
    memset (frame.data[0], 3 + i, frame.size[0]);
    assert_ok (producer_finish (producer, &frame));
  }
  assert_child_succeeds (child);

  g_assert_true (g_file_get_contents (CAPTURED, &output, NULL, NULL));
  g_assert_cmpstr (output, ==,
      "frame 0: 16x16 VP80, the driver's memory, sum of bytes 300\n"
      "frame 1: 16x16 VP80, the producer's memory, sum of bytes 400\n");
}

static void
test_32_bit_client (void)
{
  g_autoptr (Camera) camera = camera_new (.max_width = 64, .max_height = 48);
  struct {
    Camera camera;
    struct pinhole_lease_frame frame;
  } * seen;
  g_autofree char *output = NULL;
  gsize size;

  rig_run ("%s </dev/video%d >" CAPTURED,
      g_test_get_filename (G_TEST_BUILT, "lease-client-32", NULL), camera->video_nr);
  g_assert_true (g_file_get_contents (CAPTURED, &output, &size, NULL));
  g_assert_cmpuint (size, ==, sizeof *seen);
  seen = (gpointer) output;
  g_assert_cmpmem (&seen->camera, sizeof *camera, camera, sizeof *camera);
  g_assert_cmphex (seen->frame.release, ==, 1);
  g_assert_cmpuint (seen->frame.planes[0].bytesused, ==, FRAME_SIZE);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  for (guint i = 0; i < G_N_ELEMENTS (programs); i++) {
    g_autofree char *writes = g_strdup_printf ("/driver/programs/%s/producer", programs[i].name);
    g_autofree char *reads = g_strdup_printf ("/driver/programs/%s/reader", programs[i].name);

    g_test_add_data_func (writes, &programs[i], test_as_producer);
    g_test_add_data_func (reads, &programs[i], test_as_reader);
  }
  g_test_add_func ("/driver/programs/lease-client", test_example);
  g_test_add_func ("/driver/programs/lease-client-32", test_32_bit_client);
  return driver_test_run ();
}
