/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A camera with one node, wherever programs look for v4l2loopback. */
#include "client.h"

#include <sys/epoll.h>

#define ONE_NODE (PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_SHARED)
#define EXCLUSIVE (ONE_NODE | PINHOLE_CAMERA_EXCLUSIVE_CAPS)
#define BOTH_ENDS (V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_OUTPUT)

/* What a program that opens the node now is told. */
static guint32
ends_shown (const Camera *camera)
{
  g_autoptr (Client) client = client_open (camera, FALSE);
  struct v4l2_capability capability;

  assert_ok (call (client->fd, VIDIOC_QUERYCAP, &capability));
  g_assert_cmphex (capability.capabilities & BOTH_ENDS, ==, capability.device_caps & BOTH_ENDS);
  return capability.device_caps & BOTH_ENDS;
}

static void
assert_attribute (const Camera *camera, const char *name, const char *expected)
{
  g_autofree char *text =
      rig_output ("cat /sys/devices/virtual/video4linux/video%d/%s", camera->video_nr, name);

  g_assert_cmpstr (g_strchomp (text), ==, expected);
}

static void
test_identity (void)
{
  g_autoptr (Camera) camera = camera_add (&(Camera){ .video_nr = 12,
      .output_nr = PINHOLE_NR_AUTO,
      .flags = ONE_NODE,
      .card_label = "Desk",
      .max_buffers = 5 });
  g_autoptr (Client) client = client_open (camera, FALSE);
  struct v4l2_capability capability;

  g_assert_cmpint (camera->output_nr, ==, 12);
  rig_run ("test $(ls /dev/video*) = /dev/video12");
  assert_ok (call (client->fd, VIDIOC_QUERYCAP, &capability));
  g_assert_cmpstr ((char *) capability.driver, ==, "v4l2 loopback");
  g_assert_cmpstr ((char *) capability.bus_info, ==, "platform:v4l2loopback-012");
  g_assert_cmphex (ends_shown (camera), ==, BOTH_ENDS);
  rig_run ("v4l2-ctl -d 12 -c keep_format=0,sustain_framerate=1,timeout=100");
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_TIMEOUT), ==, 100);

  assert_attribute (camera, "name", "Desk");
  assert_attribute (camera, "buffers", "5");
  assert_attribute (camera, "max_openers", "10");
  assert_attribute (camera, "state", "output");
  assert_attribute (camera, "format", "");
  G_GNUC_UNUSED g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  assert_attribute (camera, "state", "capture");
  assert_attribute (camera, "format", "YUYV:64x48@30");
  rig_run ("cd /sys/class/video4linux/video12 && echo @30000/1001 >format && echo 3 >max_openers "
           "&& ! echo fast >format");
  assert_attribute (camera, "format", "YUYV:64x48@30000/1001");
  assert_attribute (camera, "max_openers", "3");
}

static void
test_exclusive_caps (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = EXCLUSIVE);
  g_autoptr (Client) early = client_open (camera, FALSE);
  Frame frame;

  g_assert_cmphex (ends_shown (camera), ==, V4L2_CAP_VIDEO_OUTPUT);
  assert_fails (client_format (early, VIDIOC_G_FMT, NULL), EINVAL);

  Client *producer = producer_new (camera, SMALL_FORMAT, IO_FILE, 1);
  g_assert_cmphex (ends_shown (camera), ==, V4L2_CAP_VIDEO_CAPTURE);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);
  producer_send (producer, 1);
  reader_expect (reader, 1);

  /* The reader stays one, while the next producer is shown an output. */
  client_free (producer);
  g_assert_cmphex (ends_shown (camera), ==, V4L2_CAP_VIDEO_OUTPUT);
  assert_ok (client_wait (reader, &frame));
  g_assert_true (frame_is_black (&frame));

  assert_ok (call (early->fd, PINHOLE_IOC_CHOOSE_END, &early->type));
  assert_ok (client_start (early, IO_MMAP, 2));

  camera_set_control (camera, PINHOLE_CID_KEEP_FORMAT, 1);
  g_assert_cmphex (ends_shown (camera), ==, V4L2_CAP_VIDEO_CAPTURE);
  client_free (producer_new (camera, SMALL_FORMAT, IO_MMAP, 2));
}

static void
test_every_kind_of_reader (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = ONE_NODE);
  g_autoptr (Client) producer = lender_new (camera, SMALL_FORMAT, 4);
  Client *readers[] = { reader_new (camera, IO_MMAP, 2), reader_new (camera, IO_USERPTR, 2),
    reader_new (camera, IO_EXPORT, 2), reader_new (camera, IO_FILE, 1),
    reader_new (camera, IO_LEASE, 2) };

  for (guint seed = 0; seed < 8; seed++) {
    producer_send (producer, seed);
    for (guint i = 0; i < G_N_ELEMENTS (readers); i++) {
      Frame frame = reader_expect (readers[i], seed);

      g_assert_true (readers[i]->io != IO_LEASE || frame.lease.flags & PINHOLE_FRAME_LENT);
    }
  }
  for (guint i = 0; i < G_N_ELEMENTS (readers); i++)
    client_free (readers[i]);
}

static void
test_both_usage_events (void)
{
  static const guint32 types[] = { V4L2_EVENT_PRIVATE_START,
    V4L2_EVENT_PRIVATE_START + 0x08e00001 };
  g_autoptr (Camera) camera = camera_new (.flags = ONE_NODE);

  for (guint i = 0; i < G_N_ELEMENTS (types); i++) {
    g_autoptr (Client) relay = client_open (camera, TRUE);
    struct v4l2_event event;

    client_subscribe (relay, types[i], V4L2_EVENT_SUB_FL_SEND_INITIAL);
    client_free (reader_new (camera, IO_MMAP, 2));
    for (guint count = 0; count < 3; count++) {
      assert_ok (call (relay->fd, VIDIOC_DQEVENT, &event));
      g_assert_cmphex (event.type, ==, types[i]);
      g_assert_cmpuint (event.u.data[0], ==, count % 2);
    }
  }
}

static void
test_timeout_image (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = EXCLUSIVE);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);

  rig_run ("v4l2-ctl -d %d -c timeout_image_io=1", camera->video_nr);
  Client *uploader = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  producer_send (uploader, 7);
  client_free (uploader);
  reader_expect_nothing (reader);

  producer_send (producer, 1);
  reader_expect (reader, 1);
  camera_set_control (camera, PINHOLE_CID_TIMEOUT, 10);
  reader_expect (reader, 7);
}

/* As Go does with every file that it opens. Returns the epoll descriptor. */
static int
watch_both_directions (Client *client)
{
  struct epoll_event event = { EPOLLIN | EPOLLOUT | EPOLLRDHUP | EPOLLET };
  int watcher = epoll_create1 (EPOLL_CLOEXEC);

  g_assert_no_errno (epoll_ctl (watcher, EPOLL_CTL_ADD, client->fd, &event));
  g_assert_cmpint (epoll_wait (watcher, &event, 1, 0), ==, 1);
  g_assert_cmphex (event.events & EPOLLERR, ==, 0);
  return watcher;
}

static void
test_watching_claims_nothing (gconstpointer flags)
{
  g_autoptr (Camera) camera = camera_new (.flags = GPOINTER_TO_UINT (flags));
  g_autoptr (Client) bystander = client_open (camera, TRUE);
  g_autoptr (Client) producer = client_open (camera, TRUE);

  close (watch_both_directions (bystander));
  g_assert_cmphex (client_poll (bystander, POLLOUT, 0), ==, POLLOUT);
  close (watch_both_directions (producer));
  assert_ok (client_format (producer, VIDIOC_S_FMT, SMALL_FORMAT));
  assert_ok (client_start (producer, IO_MMAP, 2));

  g_autoptr (Client) reader = client_open (camera, FALSE);
  close (watch_both_directions (reader));
  g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_READERS), ==, 0);
  assert_ok (client_start (reader, IO_MMAP, 2));
  producer_send (producer, 1);
  reader_expect (reader, 1);
  g_assert_cmphex (client_poll (bystander, POLLOUT, 0), ==, POLLERR);
}

/* The file looks like an output when epoll first sees it. */
static void
test_epoll_follows_to_the_other_end (gconstpointer io)
{
  g_autoptr (Camera) camera = camera_new (.flags = ONE_NODE);
  g_autoptr (Client) reader = client_open (camera, FALSE);
  struct epoll_event event = { EPOLLPRI };
  int watcher = epoll_create1 (EPOLL_CLOEXEC);

  g_assert_no_errno (epoll_ctl (watcher, EPOLL_CTL_ADD, reader->fd, &event));
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  assert_ok (client_start (reader, GPOINTER_TO_UINT (io), 2));
  event.events = EPOLLIN | EPOLLOUT | EPOLLET;
  g_assert_no_errno (epoll_ctl (watcher, EPOLL_CTL_MOD, reader->fd, &event));
  g_assert_cmpint (epoll_wait (watcher, &event, 1, 0), ==, 0);

  producer_send (producer, 1);
  g_assert_cmpint (epoll_wait (watcher, &event, 1, 0), ==, 1);
  g_assert_cmphex (event.events, ==, EPOLLIN);
  reader_expect (reader, 1);
  close (watcher);
}

static void
test_a_file_has_buffers_for_one_end (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = ONE_NODE);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (Client) reader = client_open (camera, FALSE);

  g_assert_no_errno (dup2 (producer->fd, reader->fd));
  assert_fails (client_allocate (reader, IO_MMAP, 2), EINVAL);
  assert_fails (client_create_buffer (reader, 64 * 48 * 2), EINVAL);

  assert_ok (client_stop (producer));
  assert_ok (client_allocate (reader, IO_MMAP, 2));
  assert_fails (client_allocate (producer, IO_MMAP, 2), EINVAL);
}

static void
test_a_file_that_writes_maps_what_it_reads (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = ONE_NODE);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_FILE, 1);
  g_autoptr (Client) reader = client_open (camera, FALSE);

  g_assert_no_errno (dup2 (producer->fd, reader->fd));
  assert_ok (client_start (reader, IO_MMAP, 2));
  g_assert_cmphex (client_poll (producer, POLLOUT, 0), ==, POLLOUT);
  producer_send (producer, 1);
  reader_expect (reader, 1);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/loopback/identity", test_identity);
  g_test_add_func ("/driver/loopback/exclusive-caps", test_exclusive_caps);
  g_test_add_func ("/driver/loopback/readers", test_every_kind_of_reader);
  g_test_add_func ("/driver/loopback/usage-events", test_both_usage_events);
  g_test_add_func ("/driver/loopback/timeout-image", test_timeout_image);
  g_test_add_data_func ("/driver/loopback/watching/one-node", GUINT_TO_POINTER (ONE_NODE),
      test_watching_claims_nothing);
  g_test_add_data_func ("/driver/loopback/watching/exclusive", GUINT_TO_POINTER (EXCLUSIVE),
      test_watching_claims_nothing);
  g_test_add_data_func ("/driver/loopback/watching/two-nodes", NULL, test_watching_claims_nothing);
  g_test_add_data_func ("/driver/loopback/epoll/buffers", GUINT_TO_POINTER (IO_MMAP),
      test_epoll_follows_to_the_other_end);
  g_test_add_data_func ("/driver/loopback/epoll/read", GUINT_TO_POINTER (IO_FILE),
      test_epoll_follows_to_the_other_end);
  g_test_add_data_func ("/driver/loopback/epoll/lease", GUINT_TO_POINTER (IO_LEASE),
      test_epoll_follows_to_the_other_end);
  g_test_add_func ("/driver/loopback/both-ends/buffers", test_a_file_has_buffers_for_one_end);
  g_test_add_func ("/driver/loopback/both-ends/write", test_a_file_that_writes_maps_what_it_reads);
  return driver_test_run ();
}
