/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Adding and removing cameras, at load and at run time, and the limits that they have. */
#include "client.h"

static Camera
query (guint32 id)
{
  Camera camera = { .id = id };

  assert_ok (call_control_device (PINHOLE_IOC_QUERY_CAMERA, &camera));
  return camera;
}

static gboolean
exists (guint32 id)
{
  return call_control_device (PINHOLE_IOC_QUERY_CAMERA, &(Camera){ .id = id }) != ENOENT;
}

static void
test_parameters (void)
{
  rig_load ("pinhole", "");
  g_assert_cmpstr (query (0).card_label, ==, "Pinhole Camera 0");
  g_assert_cmpint (query (0).video_nr, ==, 0);
  g_assert_cmpint (query (0).output_nr, ==, 1);
  g_assert_false (exists (1));

  rig_load ("pinhole",
      "video_nr=-1,0,1 output_nr=-1,40 card_label=Left,Right multiplanar=0,1 shared=1 "
      "osd_size=none,,32x16 max_width=1920 max_height=1080 max_buffers=3 max_memory_mb=77 "
      "exclusive_caps=1,1 max_openers=10 debug=1");
  Camera left = query (0), right = query (1), third = query (2);
  g_assert_false (exists (3));
  g_assert_cmpstr (left.card_label, ==, "Left");
  g_assert_cmphex (left.flags, ==, PINHOLE_CAMERA_SHARED);
  g_assert_cmpint (left.fb_nr, ==, -1);
  /* It left alone the numbers that later cameras ask for. */
  g_assert_cmpint (left.video_nr, ==, 2);
  g_assert_cmphex (right.flags, ==, PINHOLE_CAMERA_MULTIPLANAR);
  g_assert_cmpint (right.video_nr, ==, 0);
  g_assert_cmpint (right.output_nr, ==, 40);
  g_assert_cmpuint (third.osd_width, ==, 32);
  g_assert_cmpuint (third.osd_height, ==, 16);
  g_assert_cmpuint (third.max_width, ==, 1920);
  g_assert_cmpuint (third.max_height, ==, 1080);
  g_assert_cmpuint (third.max_buffers, ==, 3);
  g_assert_cmpuint (third.max_memory_mb, ==, 77);
  rig_load ("pinhole", "devices=0");
}

static void
test_wrong_parameters (void)
{
  rig_unload_all ();
  rig_run ("for wrong in devices=65 video_nr=3,3 osd_size=64 osd_size=64x48x2 max_buffers=33 "
           "size=1x1 size=720p; do "
           "if modprobe pinhole $wrong; then echo $wrong; exit 1; fi; done; "
           "! ls /dev/video* /dev/pinhole");
  rig_load ("pinhole", "devices=0");
}

static void
test_long_label_is_shortened (void)
{
  /* The euro sign would straddle the limit. */
  rig_load (
      "pinhole", "card_label=12345678901234567890123456789012,123456789012345678901234567890€");
  g_assert_cmpstr (query (0).card_label, ==, "1234567890123456789012345678901");
  g_assert_cmpstr (query (1).card_label, ==, "123456789012345678901234567890");
  rig_load ("pinhole", "devices=0");
}

static void
test_low_numbers_are_left_free (void)
{
  rig_load ("pinhole", "video_nr=10,2");
  g_assert_cmpint (query (0).output_nr, ==, 64);
  g_assert_cmpint (query (1).output_nr, ==, 3);
  g_assert_false (g_file_test ("/dev/video0", G_FILE_TEST_EXISTS));
  rig_load ("pinhole", "devices=0");
}

static void
test_identity (void)
{
  g_autoptr (Camera) other = camera_new ();
  g_autoptr (Camera) camera =
      camera_add (&(Camera){ .video_nr = 70, .output_nr = 7, .card_label = "Garden" });
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);
  guint32 version = 0;

  assert_ok (call_control_device (PINHOLE_IOC_VERSION, &version));
  g_assert_cmpuint (version, ==, PINHOLE_API_VERSION);
  g_assert_cmpuint (other->id, ==, 0);

  for (guint i = 0; i < 2; i++) {
    int fd = i ? producer->fd : reader->fd;
    struct v4l2_capability capability;
    Camera seen;

    assert_ok (call (fd, VIDIOC_QUERYCAP, &capability));
    g_assert_cmpstr ((char *) capability.driver, ==, PINHOLE_DRIVER_NAME);
    g_assert_cmpstr ((char *) capability.card, ==, "Garden");
    g_assert_cmpstr ((char *) capability.bus_info, ==, "platform:pinhole-001");
    g_assert_cmphex (capability.capabilities & (V4L2_CAP_VIDEO_OUTPUT | V4L2_CAP_VIDEO_CAPTURE), ==,
        i ? V4L2_CAP_VIDEO_OUTPUT : V4L2_CAP_VIDEO_CAPTURE);

    assert_ok (call (fd, PINHOLE_IOC_QUERY_CAMERA, &seen));
    g_assert_cmpint (seen.video_nr, ==, 70);
    g_assert_cmpint (seen.output_nr, ==, 7);
    g_assert_cmphex (seen.status, ==, PINHOLE_STATUS_PRODUCING);
    g_assert_cmpuint (seen.readers, ==, 1);
  }
}

static void
test_options_set_the_controls (void)
{
  rig_load ("pinhole", "devices=0");
  for (guint i = 0; i < 2; i++) {
    g_autoptr (Camera) camera = camera_new (.timeout = 70 * i,
        .flags = i ? PINHOLE_CAMERA_KEEP_FORMAT : PINHOLE_CAMERA_SUSTAIN_FRAMERATE);

    g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_KEEP_FORMAT), ==, i);
    g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE), ==, !i);
    g_assert_cmpint (camera_get_control (camera, PINHOLE_CID_TIMEOUT), ==, (gint64) 70 * i);
  }
}

static void
test_wrong_options (void)
{
  Camera *unterminated = CAMERA_OPTIONS ();
  Camera *wrong[] = {
    CAMERA_OPTIONS (.flags = 1U << 6),
    CAMERA_OPTIONS (.flags = PINHOLE_CAMERA_EXCLUSIVE_CAPS),
    CAMERA_OPTIONS (.flags = PINHOLE_CAMERA_LOOPBACK | PINHOLE_CAMERA_MULTIPLANAR),
    CAMERA_OPTIONS (.width = 16),
    CAMERA_OPTIONS (.width = 64, .height = 49, .max_height = 48),
    CAMERA_OPTIONS (.max_width = 1),
    CAMERA_OPTIONS (.max_height = PINHOLE_MAX_SIZE + 1),
    CAMERA_OPTIONS (.max_buffers = 1),
    CAMERA_OPTIONS (.max_memory_mb = 65537),
    CAMERA_OPTIONS (.osd_width = 16),
    CAMERA_OPTIONS (.osd_width = 16, .osd_height = PINHOLE_MAX_OSD_SIZE + 1),
    unterminated,
    CAMERA_OPTIONS (.timeout = PINHOLE_MAX_TIMEOUT + 1),
    CAMERA_OPTIONS (.reserved[6] = 1),
    &(Camera){ .video_nr = -2 },
    &(Camera){ .output_nr = 256 },
  };

  memset (unterminated->card_label, 'x', sizeof unterminated->card_label);
  for (guint i = 0; i < G_N_ELEMENTS (wrong); i++)
    assert_fails (call_control_device (PINHOLE_IOC_ADD_CAMERA, wrong[i]), EINVAL);
  assert_fails (
      call_control_device (PINHOLE_IOC_ADD_CAMERA, &(Camera){ .video_nr = 5, .output_nr = 5 }),
      EEXIST);
  g_assert_false (exists (0));
  g_assert_false (g_file_test ("/dev/video5", G_FILE_TEST_EXISTS));
  assert_fails (call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &(guint32){ 0 }), ENOENT);
  assert_fails (call_control_device (PINHOLE_IOC_REMOVE_CAMERA, &(guint32){ -1 }), ENOENT);
}

static void
test_camera_limit (void)
{
  g_autoptr (GPtrArray) cameras = g_ptr_array_new_with_free_func ((GDestroyNotify) camera_free);

  while (cameras->len < PINHOLE_MAX_CAMERAS)
    g_ptr_array_add (cameras, camera_new ());
  assert_fails (call_control_device (PINHOLE_IOC_ADD_CAMERA, CAMERA_OPTIONS ()), ENOSPC);
}

static void
test_reader_limit (void)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_SHARED);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (GPtrArray) readers = g_ptr_array_new_with_free_func ((GDestroyNotify) client_free);
  g_autoptr (Client) extra = client_open (camera, FALSE);

  while (readers->len < PINHOLE_MAX_READERS)
    g_ptr_array_add (readers, reader_new (camera, readers->len % 2 ? IO_MMAP : IO_LEASE, 1));
  assert_fails (client_start (extra, IO_MMAP, 1), EBUSY);
  assert_fails (client_start (extra, IO_LEASE, 1), EBUSY);
  producer_send (producer, 1);
  for (guint i = 0; i < readers->len; i++)
    reader_expect (readers->pdata[i], 1);

  g_ptr_array_remove_index (readers, 0);
  assert_ok (client_start (extra, IO_MMAP, 1));
}

static void
test_buffer_limit (void)
{
  g_autoptr (Camera) camera = camera_new (.max_buffers = 3);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 256);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);

  g_assert_cmpuint (producer->count, ==, 3);
  assert_ok (client_create_buffer (reader, 6144));
  assert_fails (client_create_buffer (reader, 6144), ENOBUFS);
}

typedef struct {
  Client *client;
  gboolean polls;
  pid_t thread_id;
} Sleeper;

static gpointer
sleep_on_node (gpointer data)
{
  Sleeper *sleeper = data;
  Frame frame;

  g_assert_no_errno (fcntl (sleeper->client->fd, F_SETFL, 0));
  g_atomic_int_set (&sleeper->thread_id, gettid ());
  if (sleeper->polls)
    g_assert_true (client_poll (sleeper->client, POLLIN, -1) & POLLHUP);
  return GINT_TO_POINTER (client_take (sleeper->client, &frame));
}

static gboolean
is_asleep (const Sleeper *sleeper)
{
  g_autofree char *path =
      g_strdup_printf ("/proc/self/task/%d/stat", g_atomic_int_get (&sleeper->thread_id));
  g_autofree char *state = NULL;

  return g_file_get_contents (path, &state, NULL, NULL) && strstr (state, ") S ");
}

static void
test_removal_wakes_clients (void)
{
  Camera *camera = camera_new (.flags = PINHOLE_CAMERA_SHARED);
  Client *producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 4);
  Sleeper sleepers[] = {
    { producer },
    { reader_new (camera, IO_MMAP, 2) },
    { reader_new (camera, IO_FILE, 1) },
    { reader_new (camera, IO_EXPORT, 2), TRUE },
    { reader_new (camera, IO_LEASE, 2), TRUE },
  };
  GThread *threads[G_N_ELEMENTS (sleepers)];
  Frame held[G_N_ELEMENTS (sleepers)];

  assert_ok (producer_lend (producer, 2));
  producer_send (producer, 1);
  for (guint i = 0; i < G_N_ELEMENTS (sleepers); i++) {
    if (i > 0)
      held[i] = reader_hold (sleepers[i].client, 1);
    threads[i] = g_thread_new (NULL, sleep_on_node, &sleepers[i]);
    rig_wait_until (is_asleep (&sleepers[i]));
  }

  camera_free (camera);
  for (guint i = 0; i < G_N_ELEMENTS (sleepers); i++)
    assert_fails (GPOINTER_TO_INT (g_thread_join (threads[i])), ENODEV);

  /* Its place can be taken while its clients linger. */
  camera_free (camera_new ());
  for (guint i = 0; i < G_N_ELEMENTS (sleepers); i++) {
    g_assert_true (i == 0 || frame_shows (&held[i], 1));
    client_free (sleepers[i].client);
  }
  g_assert_cmpuint (driver_memory (), ==, 0);
}

typedef struct {
  Sleeper sleeper;
  int events;
  int error;
} Listener;

static gpointer
listen_for_events (gpointer data)
{
  Listener *listener = data;
  struct v4l2_event event;
  int error;

  g_atomic_int_set (&listener->sleeper.thread_id, gettid ());
  while (!(error = call (listener->sleeper.client->fd, VIDIOC_DQEVENT, &event)))
    g_atomic_int_inc (&listener->events);
  g_atomic_int_set (&listener->error, error);
  return NULL;
}

static void
test_removal_ends_the_wait_for_an_event (void)
{
  Camera *camera = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);
  /* Each event wakes both, and only one can have it. */
  Listener listeners[] = { { { producer } }, { { producer } } };
  GThread *threads[G_N_ELEMENTS (listeners)];

  client_subscribe (producer, PINHOLE_EVENT_READERS, 0);
  assert_fails (call (producer->fd, VIDIOC_DQEVENT, &(struct v4l2_event){ 0 }), ENOENT);
  g_assert_no_errno (fcntl (producer->fd, F_SETFL, 0));
  for (guint i = 0; i < G_N_ELEMENTS (listeners); i++) {
    threads[i] = g_thread_new (NULL, listen_for_events, &listeners[i]);
    rig_wait_until (is_asleep (&listeners[i].sleeper));
  }

  Client *reader = reader_new (camera, IO_LEASE, 1);
  rig_wait_until (
      g_atomic_int_get (&listeners[0].events) + g_atomic_int_get (&listeners[1].events) == 1);
  rig_wait_until (is_asleep (&listeners[0].sleeper) && is_asleep (&listeners[1].sleeper));

  camera_free (camera);
  for (guint i = 0; i < G_N_ELEMENTS (listeners); i++) {
    rig_wait_until (g_atomic_int_get (&listeners[i].error));
    assert_fails (listeners[i].error, ENODEV);
    g_thread_join (threads[i]);
  }
  client_free (reader);
}

static void
test_dmabuf_outlives_its_camera (void)
{
  Camera *camera = camera_new ();
  Client *producer = producer_new (camera, SMALL_FORMAT, IO_EXPORT, 1);
  Frame frame = { .size[0] = 6144, .format.num_planes = 1 };
  int fd = dup (producer->planes[0][0].fd);

  producer_send (producer, 3);
  client_free (producer);
  camera_free (camera);
  rig_run ("! rmmod pinhole");

  frame.data[0] = mmap (NULL, frame.size[0], PROT_READ, MAP_SHARED, fd, 0);
  close (fd);
  g_assert_true (frame_shows (&frame, 3));
  munmap (frame.data[0], frame.size[0]);
  rig_load ("pinhole", "devices=0");
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/cameras/parameters", test_parameters);
  g_test_add_func ("/driver/cameras/wrong-parameters", test_wrong_parameters);
  g_test_add_func ("/driver/cameras/long-label", test_long_label_is_shortened);
  g_test_add_func ("/driver/cameras/low-numbers", test_low_numbers_are_left_free);
  g_test_add_func ("/driver/cameras/identity", test_identity);
  g_test_add_func ("/driver/cameras/controls", test_options_set_the_controls);
  g_test_add_func ("/driver/cameras/wrong-options", test_wrong_options);
  g_test_add_func ("/driver/cameras/camera-limit", test_camera_limit);
  g_test_add_func ("/driver/cameras/reader-limit", test_reader_limit);
  g_test_add_func ("/driver/cameras/buffer-limit", test_buffer_limit);
  g_test_add_func ("/driver/cameras/removal-wakes-clients", test_removal_wakes_clients);
  g_test_add_func ("/driver/cameras/removal-ends-events", test_removal_ends_the_wait_for_an_event);
  g_test_add_func ("/driver/cameras/dmabuf-outlives-camera", test_dmabuf_outlives_its_camera);
  return driver_test_run ();
}
