/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Usage: test-churn [OPERATIONS [SEED]]
 *
 * Producers, readers and OSD writers are started, stopped and killed at random while cameras come
 * and go. Readers check that no frame is torn, mislabelled, out of order, or changed while held.
 * An operation is a client's start or new format, a signal to one, or a camera added or removed.
 */
#include "screen.h"

#define CAMERAS 3
#define ACTORS 10
#define OSD_SIZE 40

/* The width names the format, and so do the low bits of every byte that a producer sends. */
static const Format formats[] = {
  { 16, 16, V4L2_PIX_FMT_RGB24 },
  { 32, 48, V4L2_PIX_FMT_NV12M },
  { 48, 48, V4L2_PIX_FMT_MJPEG },
  { 64, 8, V4L2_PIX_FMT_GREY },
  { 80, 48, V4L2_PIX_FMT_YUYV },
};
#define TAG(format) ((format).width / 16)
#define TAG_MASK 0xf

static int operations = 500;
static guint32 seed = 1;

/* Shared with the actors. */
static struct {
  int operations, kills, cameras, formats, restarts;
  int copied, fitted, leased, lent, blended, drawn, one_node;
} * tally;

static guint
pick (guint count)
{
  return g_random_int_range (0, count);
}

static int
count_if_done (int error)
{
  if (!error)
    g_atomic_int_inc (&tally->operations);
  return error;
}

static void
dawdle (void)
{
  g_usleep (pick (15000));
}

/* The nodes may belong to another camera by the time they are open, so @camera is read again. */
static Client *
open_any (Camera *camera, gboolean output)
{
  *camera = (Camera){ .id = pick (CAMERAS) };
  if (call_control_device (PINHOLE_IOC_QUERY_CAMERA, camera))
    return NULL;

  Client *client = client_open (camera, output);
  if (client && call (client->fd, PINHOLE_IOC_QUERY_CAMERA, camera))
    g_clear_pointer (&client, client_free);
  if (client && pick (2))
    call (client->fd, PINHOLE_IOC_CHOOSE_END, &client->type);
  return client;
}

/* Returns whether the handle is fit for another stream. */
static gboolean
send_a_stream (Client *producer)
{
  const Format *wish = &formats[pick (G_N_ELEMENTS (formats))];
  Frame frame;

  if (pick (2) && !count_if_done (client_format (producer, VIDIOC_S_FMT, wish)))
    g_atomic_int_inc (&tally->formats);
  call (producer->fd, VIDIOC_S_CTRL,
      &(struct v4l2_control){ PINHOLE_CID_SUSTAIN_FRAMERATE, pick (2) });
  call (producer->fd, VIDIOC_S_CTRL, &(struct v4l2_control){ PINHOLE_CID_TIMEOUT, pick (2) * 50 });
  producer_lend (producer, pick (5));
  if (count_if_done (client_start (producer, pick (IO_IMPORT), 1 + pick (6))))
    return FALSE;

  /* Another producer may have changed the format before this one had buffers. */
  Format assumed = producer->format;
  if (client_format (producer, VIDIOC_G_FMT, NULL) ||
      memcmp (&assumed, &producer->format, sizeof assumed) != 0)
    return FALSE;

  for (guint left = pick (12); left && !producer_begin (producer, &frame); left--) {
    for (guint p = 0; p < assumed.num_planes; p++)
      memset (frame.data[p], left << 4 | TAG (assumed), frame.size[p]);
    if (producer_finish (producer, &frame))
      return FALSE;
    dawdle ();
  }
  return TRUE;
}

/* Half the clients close their handle as it streams, and the others use it again. */
static gboolean
restarts (Client *client)
{
  if (pick (2) || client_stop (client))
    return FALSE;
  g_atomic_int_inc (&tally->restarts);
  return TRUE;
}

static void
produce (void)
{
  Camera camera;
  g_autoptr (Client) producer = open_any (&camera, TRUE);

  while (producer && send_a_stream (producer) && restarts (producer))
    dawdle ();
}

/* Every byte of a producer's frame is the same, and has the tag of its format. */
static gboolean
is_as_sent (const Frame *frame)
{
  for (guint p = 0; p < frame->format.num_planes; p++) {
    guint tag = frame->data[p][0] & TAG_MASK;

    /* Black has none. */
    if (frame->size[p] != frame->format.plane_fmt[p].sizeimage ||
        memcmp (frame->data[p], frame->data[p] + 1, frame->size[p] - 1) != 0 ||
        (tag != 0 && tag != TAG (frame->format)))
      return FALSE;
  }
  return TRUE;
}

static gboolean
is_fitted (const Client *reader, const Frame *frame)
{
  return reader->io != IO_LEASE && !frame_is_black (frame) && !is_as_sent (frame);
}

/* A plain picture between bars ends as it begins, and has at most two kinds of row. */
static void
check_fitted (const Frame *frame)
{
  gsize stride = frame->format.plane_fmt[0].bytesperline;
  const guint8 *first = frame->data[0];
  const guint8 *middle = first + frame->format.height / 2 * stride;
  const guint8 *last = first + (frame->format.height - 1) * stride;

  if (frame->format.pixelformat == V4L2_PIX_FMT_MJPEG) {
    g_assert_cmpmem (first, 2, "\xff\xd8", 2);
    return;
  }
  g_assert_cmpuint (frame->size[0], ==, frame->format.plane_fmt[0].sizeimage);
  g_assert_cmpmem (first, stride, last, stride);
  for (const guint8 *row = first; row < last; row += stride)
    g_assert_true (memcmp (row, first, stride) == 0 || memcmp (row, middle, stride) == 0);
}

static void
check_contents (const Client *reader, const Frame *frame)
{
  if (is_fitted (reader, frame))
    check_fitted (frame);
  else
    g_assert_true (frame_is_black (frame) || is_as_sent (frame));
}

static void
count_frame (const Client *reader, const Camera *camera, const Frame *frame)
{
  if (camera->flags & PINHOLE_CAMERA_LOOPBACK)
    g_atomic_int_inc (&tally->one_node);
  if (camera->osd_width)
    g_atomic_int_inc (&tally->blended);
  else if (is_fitted (reader, frame))
    g_atomic_int_inc (&tally->fitted);
  else if (frame->lease.flags & PINHOLE_FRAME_LENT)
    g_atomic_int_inc (&tally->lent);
  else if (frame->data[0][0] & TAG_MASK)
    g_atomic_int_inc (reader->io == IO_LEASE ? &tally->leased : &tally->copied);
}

/* Returns whether it could start. */
static gboolean
check_a_stream (Client *reader, const Camera *camera, Io io)
{
  Frame frame, previous = { 0 };

  if (count_if_done (client_start (reader, io, 1 + pick (4))))
    return FALSE;

  for (guint left = pick (6); left && !client_wait (reader, &frame); left--) {
    g_autofree guint8 *snapshot = g_memdup2 (frame.data[0], frame.size[0]);

    if (!camera->osd_width)
      check_contents (reader, &frame);
    if (previous.timestamp_us) {
      g_assert_cmpuint (frame.sequence, >, previous.sequence);
      g_assert_cmpuint (frame.timestamp_us, >, previous.timestamp_us);
    }
    count_frame (reader, camera, &frame);
    dawdle ();
    g_assert_cmpmem (frame.data[0], frame.size[0], snapshot, frame.size[0]);

    previous = frame;
    if (reader_return (reader, &frame))
      break;
  }
  return TRUE;
}

static void
consume (Io io)
{
  Camera camera;
  g_autoptr (Client) reader = open_any (&camera, FALSE);

  while (reader && check_a_stream (reader, &camera, io) && restarts (reader))
    dawdle ();
}

static void
read_copies (void)
{
  consume (pick (IO_IMPORT));
}

static void
read_leases (void)
{
  consume (IO_LEASE);
}

static void
draw (void)
{
  Camera camera;
  g_autoptr (Client) output = open_any (&camera, TRUE);
  g_autoptr (Screen) screen = output ? screen_open (&camera) : NULL;

  if (count_if_done (!screen))
    return;
  for (guint left = pick (4); left; left--) {
    memset (screen->pixels, pick (256), pick (screen->size));
    (void) !pwrite (screen->fd, formats, sizeof formats, pick (screen->size));
    screen_pan (screen, pick (OSD_SIZE + 1));
    overlay_set_flags (output, pick (256));
    overlay_set_window (output, (int) pick (100) - 50, (int) pick (100) - 50, 0, pick (256));
    overlay_switch (output, pick (4));
    g_atomic_int_inc (&tally->drawn);
    dawdle ();
  }
}

static pid_t
start_actor (void)
{
  static void (*const roles[]) (
      void) = { produce, produce, read_copies, read_leases, read_leases, draw };
  guint role = pick (G_N_ELEMENTS (roles));
  guint32 own_seed = g_random_int ();
  pid_t actor = fork_child ();

  if (actor)
    return actor;

  g_random_set_seed (own_seed);
  for (;;) {
    roles[role]();
    dawdle ();
  }
}

static Camera *
add_camera (void)
{
  static const guint32 kinds[] = { 0, PINHOLE_CAMERA_MULTIPLANAR, PINHOLE_CAMERA_LOOPBACK,
    PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_EXCLUSIVE_CAPS };
  guint32 flags = kinds[pick (G_N_ELEMENTS (kinds))] | (pick (2) ? PINHOLE_CAMERA_SHARED : 0);
  guint32 osd_size = pick (3) ? 0 : OSD_SIZE;

  return camera_new (.flags = flags, .max_width = 80, .max_height = 48, .max_memory_mb = 1,
      .osd_width = osd_size, .osd_height = osd_size);
}

static gboolean
has_seen_everything (void)
{
  return tally->kills && tally->cameras && tally->formats && tally->restarts && tally->copied &&
      tally->leased && tally->lent && tally->blended && tally->drawn && tally->fitted &&
      tally->one_node;
}

static void
report (void)
{
  g_test_message (
      "%d operations, with %d kills, %d cameras replaced, %d formats and %d restarts; "
      "frames checked: %d copied, %d fitted, %d leased, %d lent, %d with an OSD, %d on one node",
      tally->operations, tally->kills, tally->cameras, tally->formats, tally->restarts,
      tally->copied, tally->fitted, tally->leased, tally->lent, tally->blended, tally->one_node);
}

static void
test_churn (void)
{
  Camera *cameras[CAMERAS];
  pid_t actors[ACTORS];

  tally = mmap (NULL, sizeof *tally, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  g_random_set_seed (seed);
  for (guint i = 0; i < CAMERAS; i++)
    cameras[i] = add_camera ();
  for (guint i = 0; i < ACTORS; i++)
    actors[i] = start_actor ();

  while (g_atomic_int_add (&tally->operations, 1) < operations || !has_seen_everything ()) {
    guint choice = pick (20), camera = pick (CAMERAS), actor = pick (ACTORS);

    g_assert_cmpint (tally->operations, <, operations + 20000);
    if (choice == 0) {
      camera_free (cameras[camera]);
      cameras[camera] = add_camera ();
      tally->cameras++;
    } else if (choice < 4) {
      g_assert_no_errno (kill (actors[actor], choice == 1 ? SIGSTOP : SIGCONT));
    } else {
      /* This fails if the actor has already died of an assertion. */
      kill_child (actors[actor]);
      actors[actor] = start_actor ();
      if (++tally->kills % 200 == 0)
        report ();
    }
    dawdle ();
  }

  for (guint i = 0; i < ACTORS; i++)
    kill_child (actors[i]);
  for (guint i = 0; i < CAMERAS; i++)
    camera_free (cameras[i]);
  report ();
  g_assert_cmpuint (driver_memory (), ==, 0);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  if (argc > 1)
    operations = g_ascii_strtoull (argv[1], NULL, 10);
  if (argc > 2)
    seed = g_ascii_strtoull (argv[2], NULL, 10);
  g_test_add_func ("/driver/churn", test_churn);
  return driver_test_run ();
}
