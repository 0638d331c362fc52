/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What crosses from producer to reader: the bytes, and all that is said about them. */
#include "client.h"

#define FRAME_TYPES (V4L2_BUF_FLAG_KEYFRAME | V4L2_BUF_FLAG_PFRAME | V4L2_BUF_FLAG_BFRAME)

typedef struct {
  const char *name;
  guint32 camera_flags;
  guint32 fourcc;
} Pairing;

static const Pairing pairings[] = {
  { "raw", 0, V4L2_PIX_FMT_YUYV },
  { "compressed", 0, V4L2_PIX_FMT_MJPEG },
  { "multiplanar-one-plane", PINHOLE_CAMERA_MULTIPLANAR, V4L2_PIX_FMT_NV12 },
  { "multiplanar-three-planes", PINHOLE_CAMERA_MULTIPLANAR, V4L2_PIX_FMT_YUV420M },
};

/* videobuf2 complains only once in a boot, so no test that imports may come before this. */
static void
test_importing_logs_no_complaint (void)
{
  const char *count = "dmesg | grep 'bytesused == 0' | wc -l";
  g_autofree char *before = rig_output ("%s", count);
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_IMPORT, 1);

  producer_send (producer, 1);
  g_autofree char *after = rig_output ("%s", count);
  g_assert_cmpstr (after, ==, before);
}

static void
cross (const Camera *camera, guint32 fourcc, Io producer_io, Io reader_io)
{
  Format format = { .pixelformat = fourcc, .width = 70, .height = 50 };
  g_autoptr (Client) producer = producer_new (camera, &format, producer_io, 2);
  g_autoptr (Client) reader = reader_new (camera, reader_io, 2);

  /* More frames than anyone has buffers. */
  for (guint i = 0; i < 6; i++) {
    Frame sent, got;

    assert_ok (producer_begin (producer, &sent));
    if (fourcc == V4L2_PIX_FMT_MJPEG)
      sent.size[0] = 1 + i * 1777;
    frame_paint (&sent, i);
    assert_ok (producer_finish (producer, &sent));

    assert_ok (client_wait (reader, &got));
    g_assert_cmpmem (got.size, sizeof got.size, sent.size, sizeof sent.size);
    g_assert_true (frame_shows (&got, i));
    g_assert_cmpuint (got.sequence, ==, reader_io == IO_FILE ? 0 : i);
    g_assert_false (got.flags & V4L2_BUF_FLAG_ERROR);
    assert_ok (reader_return (reader, &got));
  }
  reader_expect_nothing (reader);
}

static void
test_every_pairing (gconstpointer data)
{
  const Pairing *pairing = data;
  g_autoptr (Camera) camera = camera_new (.flags = pairing->camera_flags);
  /* read() and write() have no room for more than one plane. */
  Io first = pairing->fourcc == V4L2_PIX_FMT_YUV420M ? IO_MMAP : IO_FILE;

  for (Io producer_io = first; producer_io <= IO_IMPORT; producer_io++)
    for (Io reader_io = first; reader_io <= IO_LEASE; reader_io++)
      cross (camera, pairing->fourcc, producer_io, reader_io);
  g_assert_cmpuint (driver_memory (), ==, 0);
}

/* Sends a frame with the metadata of @model, and its size if it has one. */
static Frame
relay (Client *producer, Client *reader, const Frame *model)
{
  Frame frame;

  assert_ok (producer_begin (producer, &frame));
  frame.flags = model->flags;
  frame.field = model->field;
  frame.timestamp_us = model->timestamp_us;
  frame.timecode = model->timecode;
  if (model->size[0])
    frame.size[0] = model->size[0];
  assert_ok (producer_finish (producer, &frame));
  assert_ok (client_wait (reader, &frame));
  assert_ok (reader_return (reader, &frame));
  return frame;
}

static void
test_flags_and_timecode (gconstpointer io)
{
  static const guint32 flags[][2] = {
    { V4L2_BUF_FLAG_KEYFRAME, V4L2_BUF_FLAG_KEYFRAME },
    { V4L2_BUF_FLAG_PFRAME, V4L2_BUF_FLAG_PFRAME },
    { V4L2_BUF_FLAG_BFRAME | V4L2_BUF_FLAG_ERROR, V4L2_BUF_FLAG_BFRAME | V4L2_BUF_FLAG_ERROR },
    { FRAME_TYPES, V4L2_BUF_FLAG_KEYFRAME },
    { V4L2_BUF_FLAG_TIMECODE, V4L2_BUF_FLAG_TIMECODE },
    { 0, 0 },
  };
  const struct v4l2_timecode none = { 0 };
  const struct v4l2_timecode timecode = { V4L2_TC_TYPE_30FPS, V4L2_TC_FLAG_DROPFRAME, 29, 59, 58,
    23, { 'u', 's', 'e', 'r' } };
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, FORMAT (H264, 64, 48), IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, GPOINTER_TO_INT (io), 1);

  for (guint i = 0; i < G_N_ELEMENTS (flags); i++) {
    Frame got = relay (producer, reader, &(Frame){ .flags = flags[i][0], .timecode = timecode });

    g_assert_cmphex (
        got.flags & (FRAME_TYPES | V4L2_BUF_FLAG_ERROR | V4L2_BUF_FLAG_TIMECODE), ==, flags[i][1]);
    g_assert_cmpmem (&got.timecode, sizeof timecode,
        flags[i][1] & V4L2_BUF_FLAG_TIMECODE ? &timecode : &none, sizeof timecode);
  }
}

static void
test_monotonic_stamps (gconstpointer io)
{
  /* Until then, stamps that count from 0 could be on the monotonic clock. */
  rig_wait_until (g_get_monotonic_time () > 6 * G_USEC_PER_SEC);

  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (Client) reader = reader_new (camera, GPOINTER_TO_INT (io), 2);
  guint64 stamp = g_get_monotonic_time () - 1234;
  Frame got = relay (producer, reader, &(Frame){ .timestamp_us = stamp });

  g_assert_cmpuint (got.timestamp_us, ==, stamp);
  g_assert_cmphex (got.flags & V4L2_BUF_FLAG_TIMESTAMP_MASK, ==, V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC);

  /* Stuck; counted from the start of the stream; on the wall clock; a minute early. */
  const guint64 wrong[] = { stamp, 0, 33333, g_get_real_time (), 0, stamp + 60 * G_USEC_PER_SEC };
  for (guint i = 0; i < G_N_ELEMENTS (wrong); i++) {
    guint64 before = g_get_monotonic_time ();

    got = relay (producer, reader,
        &(Frame){ .timestamp_us = wrong[i], .flags = V4L2_BUF_FLAG_TSTAMP_SRC_SOE });
    g_assert_cmphex (got.flags & V4L2_BUF_FLAG_TSTAMP_SRC_MASK, ==, V4L2_BUF_FLAG_TSTAMP_SRC_EOF);
    g_assert_cmpuint (got.timestamp_us, >=, before);
    g_assert_cmpuint (got.timestamp_us, <=, g_get_monotonic_time ());
  }

  /* Plausible again, but older than what the reader has seen. */
  guint64 latest = relay (producer, reader, &(Frame){ .timestamp_us = 0 }).timestamp_us;
  got = relay (producer, reader, &(Frame){ .timestamp_us = latest - 500 });
  g_assert_cmpuint (got.timestamp_us, ==, latest + 1);
  got = relay (producer, reader, &(Frame){ .timestamp_us = latest + 500 });
  g_assert_cmpuint (got.timestamp_us, ==, latest + 500);
}

static void
test_stamp_passthrough (gconstpointer io)
{
  static const guint64 stamps[] = { 0, 80001, 40002, G_GUINT64_CONSTANT (4000000000123456) };
  g_autoptr (Camera) camera = camera_new ();

  camera_set_control (camera, PINHOLE_CID_TIMESTAMP_PASSTHROUGH, 1);
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  g_autoptr (Client) reader = reader_new (camera, GPOINTER_TO_INT (io), 2);

  for (guint i = 0; i < G_N_ELEMENTS (stamps); i++) {
    Frame got = relay (producer, reader,
        &(Frame){ .timestamp_us = stamps[i], .flags = V4L2_BUF_FLAG_TSTAMP_SRC_SOE });

    g_assert_cmpuint (got.timestamp_us, ==, stamps[i]);
    g_assert_cmphex (got.flags & (V4L2_BUF_FLAG_TIMESTAMP_MASK | V4L2_BUF_FLAG_TSTAMP_SRC_MASK), ==,
        V4L2_BUF_FLAG_TIMESTAMP_COPY | V4L2_BUF_FLAG_TSTAMP_SRC_SOE);
  }
}

static void
test_alternate_fields (gconstpointer io)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer =
      producer_new (camera, FORMAT (YUYV, 64, 24, .field = V4L2_FIELD_ALTERNATE), IO_MMAP, 2);
  g_autoptr (Client) reader = reader_new (camera, GPOINTER_TO_INT (io), 2);
  Frame frame;

  for (guint i = 0; i < 6; i++) {
    guint32 field = i % 2 ? V4L2_FIELD_TOP : V4L2_FIELD_BOTTOM;

    frame = relay (producer, reader, &(Frame){ .field = field });
    g_assert_cmpuint (frame.field, ==, field);
    g_assert_cmpuint (frame.sequence, ==, i / 2);
  }
  assert_ok (producer_begin (producer, &frame));
  assert_fails (producer_finish (producer, &frame), EINVAL);
}

static void
test_field_order_and_colorimetry (gconstpointer io)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera,
      FORMAT (NV12, 64, 48, .field = V4L2_FIELD_INTERLACED, .colorspace = V4L2_COLORSPACE_BT2020,
          .ycbcr_enc = V4L2_YCBCR_ENC_709, .quantization = V4L2_QUANTIZATION_FULL_RANGE,
          .xfer_func = V4L2_XFER_FUNC_SMPTE2084),
      IO_MMAP, 2);
  g_autoptr (Client) reader = reader_new (camera, GPOINTER_TO_INT (io), 2);
  Frame got = relay (producer, reader, &(Frame){ .field = V4L2_FIELD_INTERLACED_BT });

  g_assert_cmpuint (got.field, ==, V4L2_FIELD_INTERLACED_BT);
  g_assert_cmpuint (got.format.colorspace, ==, V4L2_COLORSPACE_BT2020);
  g_assert_cmpuint (got.format.ycbcr_enc, ==, V4L2_YCBCR_ENC_709);
  g_assert_cmpuint (got.format.quantization, ==, V4L2_QUANTIZATION_FULL_RANGE);
  g_assert_cmpuint (got.format.xfer_func, ==, V4L2_XFER_FUNC_SMPTE2084);
  got = relay (producer, reader, &(Frame){ .field = V4L2_FIELD_ANY });
  g_assert_cmpuint (got.field, ==, V4L2_FIELD_INTERLACED);
}

static void
test_payload_size (gconstpointer io)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, FORMAT (YUV420, 800, 320), IO_IMPORT, 1);
  g_autoptr (Client) reader = reader_new (camera, GPOINTER_TO_INT (io), 1);
  Frame got = relay (producer, reader, &(Frame){ .size[0] = producer->planes[0][0].length });

  g_assert_cmpuint (producer->planes[0][0].length, >, 384000);
  g_assert_cmpuint (got.size[0], ==, 384000);
  g_assert_false (got.flags & V4L2_BUF_FLAG_ERROR);

  got = relay (producer, reader, &(Frame){ .size[0] = 383999 });
  g_assert_cmpuint (got.size[0], ==, 383999);
  g_assert_true (got.flags & V4L2_BUF_FLAG_ERROR);
}

static void
test_data_offset (gconstpointer io)
{
  g_autoptr (Camera) camera = camera_new (.flags = PINHOLE_CAMERA_MULTIPLANAR);
  g_autoptr (Client) producer = producer_new (camera, FORMAT (NV12M, 64, 48), IO_IMPORT, 1);
  g_autoptr (Client) reader = reader_new (camera, GPOINTER_TO_INT (io), 1);
  Frame frame;

  assert_ok (producer_begin (producer, &frame));
  frame.offset = 37;
  frame.data[0] += frame.offset;
  frame.data[1] += frame.offset;
  frame_paint (&frame, 5);
  assert_ok (producer_finish (producer, &frame));
  reader_expect (reader, 5);
}

static void
test_last_frames_arrive (gconstpointer io)
{
  g_autoptr (Camera) camera = camera_new ();

  for (guint count = 0; count <= 2; count++) {
    /* Nothing stands in for this format, so only the producer's frames come. */
    Client *producer = producer_new (camera, FORMAT (VP8, 16, 16), IO_MMAP, 4);
    g_autoptr (Client) reader = reader_new (camera, GPOINTER_TO_INT (io), 2);
    Frame frames[2];

    assert_ok (producer_lend (producer, 2));
    for (guint i = 0; i < count; i++) {
      assert_ok (producer_begin (producer, &frames[i]));
      frame_paint (&frames[i], i);
      producer->idle &= ~(1u << frames[i].index);
    }
    for (guint i = 0; i < count; i++)
      assert_ok (client_queue (producer, &frames[i]));
    assert_ok (client_stream (producer, FALSE));
    client_free (producer);

    for (guint i = 0; i < count; i++)
      reader_expect (reader, i);
    reader_expect_nothing (reader);
  }
}

static void
test_prepared_frame_keeps_its_flags (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
  const guint32 flags = V4L2_BUF_FLAG_KEYFRAME | V4L2_BUF_FLAG_ERROR;
  struct v4l2_buffer buffer = {
    .type = producer->type, .memory = V4L2_MEMORY_MMAP, .bytesused = 6144, .flags = flags
  };

  assert_ok (call (producer->fd, VIDIOC_PREPARE_BUF, &buffer));
  g_assert_cmphex (relay (producer, reader, &(Frame){ 0 }).flags & flags, ==, flags);
  g_assert_cmphex (relay (producer, reader, &(Frame){ 0 }).flags & flags, ==, 0);
}

static void
test_user_memory_is_followed (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_USERPTR, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
  Plane *plane = &producer->planes[0][0];
  guint8 *own = plane->data;

  /* Until it is first written to, this is the page of zeroes that everyone shares. */
  plane->data =
      mmap (NULL, plane->length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  g_assert_cmphex (relay (producer, reader, &(Frame){ 0 }).data[0][1], ==, 0);
  producer_send (producer, 1);
  reader_expect (reader, 1);

  /* Another length has it pinned anew, and a producer's memory need not be writable. */
  g_assert_no_errno (mprotect (plane->data, --plane->length, PROT_READ));
  Frame got = relay (producer, reader, &(Frame){ 0 });
  g_assert_true (frame_shows (&got, 1));
  munmap (plane->data, plane->length);
  plane->data = own;
}

static void
test_write_collects_raw_frames (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_FILE, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);
  Frame frame;

  assert_ok (producer_begin (producer, &frame));
  frame_paint (&frame, 9);
  g_assert_cmpint (write (producer->fd, frame.data[0], 1000), ==, 1000);
  reader_expect_nothing (reader);
  g_assert_cmpint (
      write (producer->fd, frame.data[0] + 1000, frame.size[0] - 1000), ==, frame.size[0] - 1000);
  reader_expect (reader, 9);
}

static void
test_oversized_compressed_frame_is_refused (void)
{
  g_autoptr (Camera) camera = camera_new ();

  for (Io io = IO_FILE; io <= IO_USERPTR; io += IO_USERPTR) {
    g_autoptr (Client) producer = producer_new (camera, FORMAT (MJPEG, 16, 16), io, 1);
    g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);
    Frame frame;

    assert_ok (producer_begin (producer, &frame));
    frame.size[0]++;
    assert_fails (producer_finish (producer, &frame), io == IO_FILE ? EMSGSIZE : EINVAL);
    producer_send (producer, 3);
    g_assert_cmpuint (reader_expect (reader, 3).sequence, ==, 0);
  }
}

static void
add_for_each_kind_of_reader (const char *name, GTestDataFunc test)
{
  g_autofree char *copy_path = g_strdup_printf ("/driver/frames/%s/copy", name);
  g_autofree char *lease_path = g_strdup_printf ("/driver/frames/%s/lease", name);

  g_test_add_data_func (copy_path, GINT_TO_POINTER (IO_MMAP), test);
  g_test_add_data_func (lease_path, GINT_TO_POINTER (IO_LEASE), test);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  exporter_load ();

  g_test_add_func ("/driver/frames/quiet-import", test_importing_logs_no_complaint);
  for (guint i = 0; i < G_N_ELEMENTS (pairings); i++) {
    g_autofree char *path = g_strconcat ("/driver/frames/pairings/", pairings[i].name, NULL);

    g_test_add_data_func (path, &pairings[i], test_every_pairing);
  }
  add_for_each_kind_of_reader ("flags-and-timecode", test_flags_and_timecode);
  add_for_each_kind_of_reader ("monotonic-stamps", test_monotonic_stamps);
  add_for_each_kind_of_reader ("stamp-passthrough", test_stamp_passthrough);
  add_for_each_kind_of_reader ("alternate-fields", test_alternate_fields);
  add_for_each_kind_of_reader ("field-order-and-colorimetry", test_field_order_and_colorimetry);
  add_for_each_kind_of_reader ("payload-size", test_payload_size);
  add_for_each_kind_of_reader ("data-offset", test_data_offset);
  add_for_each_kind_of_reader ("last-frames-arrive", test_last_frames_arrive);
  g_test_add_func ("/driver/frames/prepared", test_prepared_frame_keeps_its_flags);
  g_test_add_func ("/driver/frames/user-memory", test_user_memory_is_followed);
  g_test_add_func ("/driver/frames/write/collects-raw-frames", test_write_collects_raw_frames);
  g_test_add_func ("/driver/frames/refused/oversized", test_oversized_compressed_frame_is_refused);
  return driver_test_run ();
}
