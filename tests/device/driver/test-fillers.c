/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What readers get while no frame comes: black, a placeholder, or the last frame again. */
#include "client.h"

/* Lets @count black frames pass on another camera, which shows that fillers had their chance. */
static void
let_periods_pass (guint count)
{
  g_autoptr (Camera) metronome = camera_new (.max_width = 2, .max_height = 2);
  g_autoptr (Client) reader = reader_new (metronome, IO_MMAP, count);
  Frame frame;

  while (count--)
    assert_ok (client_wait (reader, &frame));
}

static void
test_black_before_and_after_a_producer (void)
{
  g_autoptr (Camera) camera = camera_new (.max_width = 64, .max_height = 48);
  guint64 began = g_get_monotonic_time ();
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 4);
  Frame frame;

  for (guint i = 0; i < 4; i++) {
    assert_ok (client_wait (reader, &frame));
    g_assert_true (frame_is_black (&frame));
    g_assert_cmpuint (frame.sequence, ==, i);
    /* Fresh, and no faster than 30 a second. */
    g_assert_cmpuint (frame.timestamp_us, >=, began + i * 33333);
    g_assert_cmpuint (frame.timestamp_us, <=, g_get_monotonic_time ());
  }
  assert_ok (client_stop (reader));

  Client *producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 2);
  assert_ok (client_start (reader, IO_MMAP, 4));
  producer_send (producer, 1);
  reader_expect (reader, 1);
  let_periods_pass (4);
  reader_expect_nothing (reader);

  client_free (producer);
  assert_ok (client_wait (reader, &frame));
  g_assert_true (frame_is_black (&frame));
}

typedef struct {
  guint32 fourcc;
  guint32 quantization;
  /* A frame of 2x2 pixels. */
  guint size;
  guint8 bytes[16];
} Black;

static void
test_black_in_each_kind_of_format (void)
{
  static const Black blacks[] = {
    { V4L2_PIX_FMT_UYVY, 0, 8, { 128, 16, 128, 16, 128, 16, 128, 16 } },
    { V4L2_PIX_FMT_YUV420, 0, 6, { 16, 16, 16, 16, 128, 128 } },
    { V4L2_PIX_FMT_NV12, V4L2_QUANTIZATION_FULL_RANGE, 6, { 0, 0, 0, 0, 128, 128 } },
    { V4L2_PIX_FMT_NV12, 0, 6, { 16, 16, 16, 16, 128, 128 } },
    { V4L2_PIX_FMT_P010, 0, 12, { 0, 16, 0, 16, 0, 16, 0, 16, 0, 128, 0, 128 } },
    { V4L2_PIX_FMT_ARGB32, 0, 16, { [0] = 255, [4] = 255, [8] = 255, [12] = 255 } },
    { V4L2_PIX_FMT_RGB24, 0, 12, { 0 } },
    { V4L2_PIX_FMT_GREY, V4L2_QUANTIZATION_FULL_RANGE, 4, { 0 } },
    { V4L2_PIX_FMT_SBGGR8, 0, 4, { 0 } },
  };
  g_autoptr (Camera) camera = camera_new (.max_width = 2, .max_height = 2);
  g_autoptr (Client) producer = client_open (camera, TRUE);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 1);

  for (const Black *black = blacks; black < blacks + G_N_ELEMENTS (blacks); black++) {
    Frame frame;

    assert_ok (client_format (producer, VIDIOC_S_FMT,
        &(Format){ 2, 2, black->fourcc, .colorspace = V4L2_COLORSPACE_SRGB,
            .quantization = black->quantization }));
    do {
      assert_ok (client_wait (reader, &frame));
      assert_ok (reader_return (reader, &frame));
    } while (memcmp (&frame.format, &producer->format, sizeof (Format)) != 0);
    g_assert_cmpmem (frame.data[0], frame.size[0], black->bytes, black->size);
  }
}

static void
test_sustain_repeats_the_last_frame (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_LEASE, 4);
  Frame frame;

  camera_set_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE, 1);
  producer_send (producer, 7);
  /* The producer has its only buffer back, to do with as it likes. */
  assert_ok (producer_begin (producer, &frame));
  frame_paint (&frame, 8);

  Frame first = reader_hold (reader, 7);
  g_assert_false (first.lease.flags & PINHOLE_FRAME_REPEATED);
  for (guint i = 1; i <= 3; i++) {
    frame = reader_expect (reader, 7);
    g_assert_cmphex (frame.lease.flags, ==, PINHOLE_FRAME_REPEATED);
    g_assert_cmpuint (frame.sequence, ==, i);
    g_assert_cmpuint (frame.timestamp_us, >=, first.timestamp_us + 16666 + i * 33333);
  }

  assert_ok (client_stop (producer));
  g_autoptr (Client) latecomer = reader_new (camera, IO_MMAP, 1);
  reader_expect (latecomer, 7);

  camera_set_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE, 0);
  assert_ok (client_stop (latecomer));
  assert_ok (client_start (latecomer, IO_MMAP, 1));
  assert_ok (client_wait (latecomer, &frame));
  g_assert_true (frame_is_black (&frame));
}

static Client *
read_fillers (const Camera *camera, guint32 field)
{
  g_autoptr (Client) producer = client_open (camera, TRUE);

  assert_ok (client_format (producer, VIDIOC_S_FMT, FORMAT (YUYV, 8, 8, .field = field)));
  assert_ok (client_set_interval (producer, 1, 10));
  return reader_new (camera, IO_MMAP, 8);
}

static void
test_two_fields_for_each_frame (void)
{
  g_autoptr (Camera) by_fields = camera_new ();
  g_autoptr (Camera) by_frames = camera_new ();
  g_autoptr (Client) frame_reader = read_fillers (by_frames, V4L2_FIELD_NONE);
  g_autoptr (Client) field_reader = read_fillers (by_fields, V4L2_FIELD_ALTERNATE);
  Frame frame;

  /* At one rate, the fields would never get ahead. */
  for (guint fields = 0, frames = 0; fields < frames + 8; fields++) {
    g_assert_cmpuint (fields, <, 200);
    assert_ok (client_wait (field_reader, &frame));
    assert_ok (reader_return (field_reader, &frame));
    for (; client_take (frame_reader, &frame) == 0; frames++)
      assert_ok (reader_return (frame_reader, &frame));
  }
}

static void
test_repeat_keeps_the_field_order (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer =
      producer_new (camera, FORMAT (YUYV, 64, 48, .field = V4L2_FIELD_INTERLACED), IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);
  Frame frame;

  camera_set_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE, 1);
  assert_ok (producer_begin (producer, &frame));
  frame_paint (&frame, 7);
  frame.field = V4L2_FIELD_INTERLACED_BT;
  assert_ok (producer_finish (producer, &frame));
  for (guint i = 0; i < 2; i++)
    g_assert_cmpuint (reader_expect (reader, 7).field, ==, V4L2_FIELD_INTERLACED_BT);
}

static void
test_frames_that_depend_on_others_are_not_repeated (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, FORMAT (H264, 16, 16), IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 2);

  camera_set_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE, 1);
  producer_send (producer, 7);
  reader_expect (reader, 7);
  let_periods_pass (4);
  reader_expect_nothing (reader);
}

static void
test_timeout (gconstpointer sustain)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = producer_new (camera, SMALL_FORMAT, IO_MMAP, 1);
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 8);
  Frame frame;

  camera_set_control (camera, PINHOLE_CID_SUSTAIN_FRAMERATE, GPOINTER_TO_INT (sustain));
  producer_send (producer, 7);
  camera_set_control (camera, PINHOLE_CID_TIMEOUT, 200);
  guint64 sent = reader_expect (reader, 7).timestamp_us;

  for (guint blacks = 0; blacks < 3;) {
    assert_ok (client_wait (reader, &frame));
    if (frame_is_black (&frame)) {
      g_assert_cmpuint (frame.timestamp_us, >=, sent + 200000);
      blacks++;
    } else {
      g_assert_true (sustain && !blacks && frame_shows (&frame, 7));
      g_assert_cmpuint (frame.timestamp_us, <, sent + RIG_PATIENCE_SECONDS * G_USEC_PER_SEC);
    }
    assert_ok (reader_return (reader, &frame));
  }
}

static gboolean
new_reader_sees (const Camera *camera, guint seed, guint32 size)
{
  g_autoptr (Client) reader = reader_new (camera, IO_MMAP, 1);
  Frame frame;

  assert_ok (client_wait (reader, &frame));
  g_assert_cmpuint (frame.size[0], ==, size);
  g_assert_true (frame_shows (&frame, seed) || frame_is_black (&frame));
  return !frame_is_black (&frame);
}

static void
test_placeholder (void)
{
  g_autoptr (Camera) camera = camera_new ();
  g_autoptr (Client) producer = client_open (camera, TRUE);

  assert_ok (client_format (producer, VIDIOC_S_FMT, SMALL_FORMAT));
  assert_fails (producer_set_placeholder (producer, 1, 6143), EINVAL);
  assert_fails (producer_set_placeholder (producer, 1, 6145), EINVAL);
  assert_ok (producer_set_placeholder (producer, 1, 6144));
  g_assert_true (new_reader_sees (camera, 1, 6144));
  assert_ok (producer_set_placeholder (producer, 1, 0));
  g_assert_false (new_reader_sees (camera, 1, 6144));

  assert_ok (producer_set_placeholder (producer, 1, 6144));
  assert_ok (client_format (producer, VIDIOC_S_FMT, FORMAT (YUYV, 48, 64)));
  g_assert_false (new_reader_sees (camera, 1, 6144));

  assert_ok (client_format (producer, VIDIOC_S_FMT, FORMAT (MJPEG, 64, 48)));
  assert_ok (producer_set_placeholder (producer, 2, 999));
  g_assert_true (new_reader_sees (camera, 2, 999));
  assert_ok (client_format (producer, VIDIOC_S_FMT, FORMAT (VP9, 64, 48)));
  assert_fails (producer_set_placeholder (producer, 2, 999), EINVAL);
}

int
main (int argc, char **argv)
{
  driver_test_init (&argc, &argv);
  g_test_add_func ("/driver/fillers/black", test_black_before_and_after_a_producer);
  g_test_add_func ("/driver/fillers/black-by-format", test_black_in_each_kind_of_format);
  g_test_add_func ("/driver/fillers/sustain", test_sustain_repeats_the_last_frame);
  g_test_add_func ("/driver/fillers/field-rate", test_two_fields_for_each_frame);
  g_test_add_func ("/driver/fillers/field-order", test_repeat_keeps_the_field_order);
  g_test_add_func ("/driver/fillers/h264", test_frames_that_depend_on_others_are_not_repeated);
  g_test_add_data_func ("/driver/fillers/timeout", GINT_TO_POINTER (FALSE), test_timeout);
  g_test_add_data_func ("/driver/fillers/timeout-sustained", GINT_TO_POINTER (TRUE), test_timeout);
  g_test_add_func ("/driver/fillers/placeholder", test_placeholder);
  return driver_test_run ();
}
