/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What is wrong with a camera's frames, and where an inter-coded stream can start. */
#include "source/keyframes.h"
#include "sys/faults.h"

#define BYTES(literal) (const guint8 *) (literal), sizeof (literal) - 1

#define ROW 128
#define PICTURE (ROW * 48)

static PhFaults
check_report (guint32 offset, guint32 used, guint32 length, PhPayload *payload)
{
  PhFormat format = { .fourcc = V4L2_PIX_FMT_YUYV, .width = 64, .height = 48, .n_memories = 1 };
  PhFrame frame = {
    .memory = V4L2_MEMORY_MMAP, .n_planes = 1, .planes = { { offset, used, length } }
  };
  PhLayout layout;

  g_assert_true (ph_layout_compute (&layout, &format, ph_pixels_find (format.fourcc)));
  return ph_faults_in_report (&frame, &layout, payload);
}

static void
test_reports (void)
{
  static const struct {
    guint32 offset, used, length;
    PhFaults faults;
  } cases[] = {
    { 0, PICTURE, PICTURE, 0 },
    { 16, PICTURE + 16, 2 * PICTURE, 0 },
    { 0, PICTURE - 4, PICTURE, PH_FAULT_SHORT_BY_BYTES },
    { 0, PICTURE - ROW, PICTURE, PH_FAULT_SHORT_BY_ROWS },
    { 16, PICTURE, PICTURE + 16, PH_FAULT_SHORT_BY_BYTES },
    { 2 * PICTURE, PICTURE, 3 * PICTURE, PH_FAULT_BYTESUSED },
    { 0, G_MAXUINT32, PICTURE, PH_FAULT_BYTESUSED },
    { 0, 0, PICTURE, PH_FAULT_UNCOUNTED },
    { 1, PICTURE, PICTURE, PH_FAULT_OUT_OF_BOUNDS },
    { G_MAXUINT32, PICTURE, PICTURE, PH_FAULT_OUT_OF_BOUNDS },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    PhPayload payload = { 0 };

    g_assert_cmphex (check_report (cases[i].offset, cases[i].used, cases[i].length, &payload), ==,
        cases[i].faults);
    if (cases[i].faults & PH_FAULTS_FATAL)
      continue;
    g_assert_cmpuint (payload.offset, ==, cases[i].offset);
    g_assert_cmpuint (payload.size, ==, PICTURE);
  }
}

static PhFaults
check_jpeg_with_junk (const guint8 *start, gsize size)
{
  guint8 data[4096];

  memset (data, 0x55, sizeof data);
  memcpy (data, start, size);
  return ph_faults_in_jpeg (data, sizeof data);
}

static void
test_jpeg (void)
{
  g_assert_cmphex (ph_faults_in_jpeg (BYTES ("\xff\xd8\xff\xd9")), ==, 0);
  g_assert_cmphex (ph_faults_in_jpeg (BYTES ("\xff\xd8 data \xff\xd9\0\0\0")), ==, 0);
  g_assert_cmphex (ph_faults_in_jpeg (BYTES ("\xff\xd8 data \xff\xd9 trailer")), ==, 0);
  g_assert_cmphex (ph_faults_in_jpeg (BYTES ("\xff\xd8 data \xff\0\0\0")), ==, PH_FAULT_JPEG_END);
  g_assert_cmphex (ph_faults_in_jpeg (BYTES ("\xff\xd8\0\0\0\0")), ==, PH_FAULT_JPEG_END);
  g_assert_cmphex (ph_faults_in_jpeg (BYTES ("data \xff\xd9")), ==, PH_FAULT_JPEG_START);
  g_assert_cmphex (ph_faults_in_jpeg (BYTES ("")), ==, PH_FAULT_JPEG_START);
  g_assert_cmphex (
      check_jpeg_with_junk (BYTES ("\xff\xd8\xff\xda data \xff\xd9")), ==, PH_FAULT_JPEG_TRAILER);
  /* The only end is a thumbnail's. */
  g_assert_cmphex (check_jpeg_with_junk (BYTES ("\xff\xd8\xff\xe1\0\6\xff\xd8\xff\xd9\xff\xda")),
      ==, PH_FAULT_JPEG_END);
}

/* A letter for each frame: good, no end, flagged, both, trailer or empty. Each that is damage
 * comes back as x. */
static void
assert_damage (const char *frames, const char *expected)
{
  static const PhFaults faults[128] = { ['e'] = PH_FAULT_JPEG_END,
    ['f'] = PH_FAULT_ERROR_FLAG,
    ['b'] = PH_FAULT_JPEG_END | PH_FAULT_ERROR_FLAG,
    ['t'] = PH_FAULT_JPEG_TRAILER,
    ['0'] = PH_FAULT_EMPTY };
  g_autofree char *verdicts = g_strdup (frames);
  PhFaultHistory history = { 0 };

  for (char *frame = verdicts; *frame; frame++) {
    ph_fault_history_add (&history, faults[(int) *frame]);
    if (ph_fault_history_is_damage (&history, faults[(int) *frame]))
      *frame = 'x';
  }
  g_assert_cmpstr (verdicts, ==, expected);
}

static void
test_habits (void)
{
  assert_damage ("eeeeeeee", "xxxeeeee");
  assert_damage ("eeeee.ebee0e", "xxxee.exeexe");
  assert_damage ("e0e0e0e0e", "xxxxxxexe");
  assert_damage (".e.e.e.e.e.e", ".x.x.x.x.x.x");
  assert_damage ("ffff......f..", "xxxf......x..");
  assert_damage ("..........ffffffffff.", "..........xxxxxxxxxx.");
  assert_damage ("t..t", "t..t");
  assert_damage ("000000", "xxxxxx");
  /* A camera can take a habit up at any time. */
  assert_damage ("........................................eeeeeeeeeeeeeeeeeeeeeee",
      "........................................xxxxxxxxxxxxxxxxxxxxxee");
}

/* In these a dot stands for a zero byte. */
#define AUD "...\1\x09\x10"
#define SPS "...\1\x67 sps"
#define PPS "..\1\x68 pps"
#define IDR "...\1\x65\x88 idr"
#define INTRA "...\1\x41\x88 i"
#define DELTA "...\1\x41\x9a p"
#define HEVC_SETS "...\1\x40\1 vps...\1\x42\1 sps...\1\x44\1 pps"
#define HEVC_IDR "...\1\x26\1 idr"
#define HEVC_DELTA "...\1\x02\1 p"

static GstBuffer *
read_frame (PhKeyframes *keyframes, guint32 fourcc, const char *text)
{
  GstBuffer *buffer =
      gst_buffer_new_wrapped (g_strdelimit (g_strdup (text), ".", '\0'), strlen (text));

  g_assert_true (ph_keyframes_read (keyframes, buffer, &(PhFrame){ 0 }, fourcc));
  return buffer;
}

static void
test_frame_types (void)
{
  static const struct {
    const char *frame;
    guint32 fourcc;
    GstBufferFlags flags;
  } cases[] = {
    { AUD IDR, V4L2_PIX_FMT_H264, 0 },
    { AUD DELTA, V4L2_PIX_FMT_H264, GST_BUFFER_FLAG_DELTA_UNIT },
    { SPS PPS DELTA, V4L2_PIX_FMT_H264, GST_BUFFER_FLAG_DELTA_UNIT },
    { SPS PPS INTRA, V4L2_PIX_FMT_H264, 0 },
    { INTRA, V4L2_PIX_FMT_H264, GST_BUFFER_FLAG_DELTA_UNIT },
    { SPS PPS, V4L2_PIX_FMT_H264, GST_BUFFER_FLAG_HEADER },
    { "..\1", V4L2_PIX_FMT_H264, 0 },
    { HEVC_IDR, V4L2_PIX_FMT_HEVC, 0 },
    { HEVC_DELTA, V4L2_PIX_FMT_HEVC, GST_BUFFER_FLAG_DELTA_UNIT },
    { HEVC_SETS HEVC_DELTA, V4L2_PIX_FMT_HEVC, GST_BUFFER_FLAG_DELTA_UNIT },
    { "\x10", V4L2_PIX_FMT_VP8, 0 },
    { "\x11", V4L2_PIX_FMT_VP8, GST_BUFFER_FLAG_DELTA_UNIT },
    { "\x82", V4L2_PIX_FMT_VP9, 0 },
    { "\x86", V4L2_PIX_FMT_VP9, GST_BUFFER_FLAG_DELTA_UNIT },
    { "\xff", V4L2_PIX_FMT_DV, 0 },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    PhKeyframes keyframes = { 0 };
    g_autoptr (GstBuffer) buffer = read_frame (&keyframes, cases[i].fourcc, cases[i].frame);

    g_assert_cmphex (GST_BUFFER_FLAGS (buffer) & ~GST_BUFFER_FLAG_TAG_MEMORY, ==, cases[i].flags);
  }
}

static gboolean
admits (PhKeyframes *keyframes, const char *frame, gint64 now)
{
  gst_buffer_unref (read_frame (keyframes, V4L2_PIX_FMT_H264, frame));
  return ph_keyframes_admit (keyframes, now);
}

static void
test_waiting (void)
{
  PhKeyframes keyframes = { 0 };

  ph_keyframes_await (&keyframes, 0);
  g_assert_false (admits (&keyframes, DELTA, 1));
  g_assert_true (ph_keyframes_should_request (&keyframes));
  g_assert_false (ph_keyframes_should_request (&keyframes));
  g_assert_true (admits (&keyframes, IDR, 2));

  ph_keyframes_note_gap (&keyframes);
  g_assert_true (admits (&keyframes, DELTA, 3));
  g_assert_true (ph_keyframes_should_request (&keyframes));

  ph_keyframes_await (&keyframes, 0);
  g_assert_true (admits (&keyframes, SPS PPS DELTA, 1));
  ph_keyframes_await (&keyframes, 0);
  g_assert_true (admits (&keyframes, DELTA, 3 * GST_SECOND));
}

static void
assert_restored (guint32 fourcc, const char *dropped, const char *passed, const char *expected)
{
  PhKeyframes keyframes = { 0 };
  g_autoptr (GstBuffer) first = read_frame (&keyframes, fourcc, dropped);

  ph_keyframes_save_sets (&keyframes, first);

  g_autoptr (GstBuffer) second = read_frame (&keyframes, fourcc, passed);
  g_autoptr (GstBuffer) whole = ph_keyframes_restore_sets (&keyframes, second);

  g_assert_null (ph_keyframes_restore_sets (&keyframes, second));
  g_assert_true (!whole == !expected);
  if (expected) {
    g_autofree char *bytes = g_strdelimit (g_strdup (expected), ".", '\0');

    g_assert_cmpuint (gst_buffer_get_size (whole), ==, strlen (expected));
    g_assert_cmpint (gst_buffer_memcmp (whole, 0, bytes, strlen (expected)), ==, 0);
  }
}

static void
test_parameter_sets (void)
{
  assert_restored (V4L2_PIX_FMT_H264, AUD SPS PPS IDR, AUD IDR, AUD SPS PPS IDR);
  assert_restored (V4L2_PIX_FMT_H264, SPS PPS, PPS IDR, SPS PPS IDR);
  assert_restored (V4L2_PIX_FMT_H264, SPS PPS PPS, SPS IDR, SPS PPS PPS IDR);
  assert_restored (V4L2_PIX_FMT_H264, SPS PPS IDR, SPS PPS IDR, NULL);
  assert_restored (V4L2_PIX_FMT_HEVC, HEVC_SETS HEVC_IDR, HEVC_IDR, HEVC_SETS HEVC_IDR);
}

int
main (int argc, char **argv)
{
  gst_init (&argc, &argv);
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/frames/reports", test_reports);
  g_test_add_func ("/frames/jpeg", test_jpeg);
  g_test_add_func ("/frames/habits", test_habits);
  g_test_add_func ("/frames/types", test_frame_types);
  g_test_add_func ("/frames/waiting", test_waiting);
  g_test_add_func ("/frames/parameter-sets", test_parameter_sets);
  return g_test_run ();
}
