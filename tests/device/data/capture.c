/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholedatasrc on vivid. */
#include "harness.h"
#include "shim.h"

#define META_NODE "device=/dev/video2"
#define VBI_NODE "device=/dev/vbi0 input=S-Video"
#define LINE_BASED_FLAG 0x0200

typedef struct v4l2_sliced_vbi_data Packet;

/* The fields of a UVC metadata block that vivid derives from the frame. */
static void
assert_uvc_block (GstBuffer *buffer, guint sequence)
{
  guint8 block[12];

  g_assert_cmpuint (gst_buffer_extract (buffer, 0, block, sizeof block), ==, sizeof block);
  g_assert_cmpuint (GST_READ_UINT16_LE (block + 8), ==, (guint16) (sequence * 30));
  g_assert_cmpuint (block[11] & 1, ==, sequence % 2 == 0);
}

static GstClockTime
get_stamp (GstBuffer *buffer)
{
  return gst_buffer_get_reference_timestamp_meta (buffer, NULL)->timestamp;
}

/* Moves on in whichever stream is behind, or in both once they have met. */
static gboolean
advance_to_pair (Harness *video, Harness *meta, GstBuffer **frame, GstBuffer **block)
{
  gboolean is_video_behind = !*frame || get_stamp (*frame) <= get_stamp (*block);

  if (!*block || get_stamp (*block) <= get_stamp (*frame)) {
    gst_clear_buffer (block);
    *block = harness_pull_buffer (meta);
  }
  if (is_video_behind) {
    gst_clear_buffer (frame);
    *frame = harness_pull_buffer (video);
  }
  return get_stamp (*frame) == get_stamp (*block);
}

static void
test_meta_pairs_with_video (void)
{
  g_autoptr (Harness) video =
      harness_start ("pinholesrc input=0 ! " HARNESS_SMALL " ! " HARNESS_OUT);
  g_autoptr (GstBuffer) frame = NULL;
  g_autoptr (GstBuffer) block = NULL;
  guint lead = 0;

  harness_skip (video, 1);
  g_autoptr (Harness) meta = harness_start ("pinholedatasrc type=meta ! " HARNESS_OUT);
  g_autoptr (GstSample) first = harness_pull (meta);
  harness_assert_caps (first, "application/x-v4l2-meta, fourcc=UVCH");
  g_assert_false (
      gst_structure_has_field (gst_caps_get_structure (gst_sample_get_caps (first), 0), "width"));

  for (guint i = 0; i < 5; i++) {
    rig_wait_until (advance_to_pair (video, meta, &frame, &block));

    guint sequence = harness_frame_number (block, "sequence");
    if (i == 0)
      lead = harness_frame_number (frame, "sequence") - sequence;
    g_assert_cmpuint (harness_frame_number (frame, "sequence") - sequence, ==, lead);
    g_assert_cmpuint (harness_frame_number (block, "type"), ==, V4L2_BUF_TYPE_META_CAPTURE);
    assert_uvc_block (block, sequence);
  }
}

static void
test_io_modes (void)
{
  static const struct {
    const char *name;
    guint memory;
  } modes[] = { { "dmabuf", V4L2_MEMORY_MMAP }, { "mmap", V4L2_MEMORY_MMAP },
    { "userptr", V4L2_MEMORY_USERPTR }, { "dmabuf-import", V4L2_MEMORY_DMABUF }, { "rw", 0 } };

  /* Linux 6.1 has no other source of dma-bufs. */
  if (!rig_kernel_is_at_least (6, 12))
    rig_run ("modprobe vgem");

  for (guint i = 0; i < G_N_ELEMENTS (modes); i++) {
    g_autoptr (Harness) harness = harness_start (
        "pinholedatasrc name=src " VBI_NODE " norm=PAL type=sliced-vbi io-mode=%s ! " HARNESS_OUT,
        modes[i].name);
    GstClockTime last = 0;

    for (guint count = 0; count < 5; count++) {
      g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
      Packet packet;

      g_assert_cmpuint (gst_buffer_get_size (buffer), ==, 36 * sizeof packet);
      gst_buffer_extract (buffer, 0, &packet, sizeof packet);
      g_assert_cmpuint (packet.id, ==, V4L2_SLICED_TELETEXT_B);
      g_assert_cmpuint (harness_frame_number (buffer, "memory"), ==, modes[i].memory);
      g_assert_true (count == 0 || GST_BUFFER_PTS (buffer) > last);
      last = GST_BUFFER_PTS (buffer);
    }
    harness_assert_stat_text (harness->src, "io-mode", modes[i].name);
    g_assert_cmpuint (harness_stat (harness->src, "frames"), >=, 5);
  }
}

/* Dresses vivid's metadata as lines of 8 bits, whose stride is a multiple of 8. */
static int
serve_lines (const ShimCall *call)
{
  static guint32 size[2] = { 2, 1 };
  struct v4l2_fmtdesc *entry = call->argument;
  struct v4l2_format *format = call->argument;
  guint32 words[5];

  if (call->request == VIDIOC_S_FMT)
    memcpy (size, format->fmt.raw_data + 8, sizeof size);

  int number = shim_pass (call);
  if (number == 0 && call->request == VIDIOC_ENUM_FMT) {
    entry->pixelformat = v4l2_fourcc ('M', 'E', 'T', '8');
    entry->flags = LINE_BASED_FLAG;
  } else if (number == 0 && (call->request == VIDIOC_S_FMT || call->request == VIDIOC_G_FMT)) {
    words[0] = v4l2_fourcc ('M', 'E', 'T', '8');
    words[1] = format->fmt.meta.buffersize;
    memcpy (words + 2, size, sizeof size);
    words[4] = GST_ROUND_UP_8 (size[0]);
    memcpy (format->fmt.raw_data, words, sizeof words);
  }
  return number;
}

static void
test_meta_line_based (void)
{
  shim_install (serve_lines);
  g_autoptr (Harness) harness =
      harness_start ("pinholedatasrc " META_NODE " input=0 ! "
                     "application/x-v4l2-meta,width=5,height=2 ! " HARNESS_OUT);
  g_autoptr (GstSample) sample = harness_pull (harness);

  harness_assert_caps (sample, "application/x-v4l2-meta, fourcc=MET8, width=5, height=2, stride=8");
  shim_install (NULL);
}

static void
test_raw_vbi (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholedatasrc " VBI_NODE " norm=PAL ! " HARNESS_OUT);
  g_autoptr (GstSample) sample = harness_pull (harness);
  GstBuffer *buffer = gst_sample_get_buffer (sample);
  guint8 lines[2][1440];

  harness_assert_caps (sample,
      "application/x-v4l2-vbi, fourcc=GREY, rate=27000000, offset=24, samples-per-line=1440, "
      "first-start=6, first-count=18, second-start=319, second-count=18, interlaced=false, "
      "synchronous=true, framerate=25/1");
  g_assert_cmpuint (gst_buffer_get_size (buffer), ==, 36 * sizeof lines[0]);
  g_assert_cmpuint (GST_BUFFER_DURATION (buffer), ==, 40 * GST_MSECOND);

  /* Line 6 is blank, and line 7 starts with Teletext's clock. */
  gst_buffer_extract (buffer, 0, lines, sizeof lines);
  g_assert_null (memchr (lines[0], 0xc0, sizeof lines[0]));
  g_assert_cmpuint (lines[1][1], ==, 0xc0);
}

static void
test_sliced_vbi (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholedatasrc " VBI_NODE " norm=PAL ! "
                     "application/x-v4l2-sliced-vbi,wss-625=true ! " HARNESS_OUT);
  g_autoptr (GstSample) sample = harness_pull (harness);
  Packet wss;

  harness_assert_caps (sample,
      "application/x-v4l2-sliced-vbi, teletext-b=false, vps=false, "
      "caption-525=false, wss-625=true, framerate=25/1");
  gst_buffer_extract (gst_sample_get_buffer (sample), 12 * sizeof wss, &wss, sizeof wss);
  g_assert_cmpuint (wss.id, ==, V4L2_SLICED_WSS_625);
  g_assert_cmpuint (wss.line, ==, 23);
  g_assert_cmpuint (wss.data[0], ==, 0x08);
}

/* vivid sends a pair of this with each frame, and starts again after 60. */
static const char script[] = "\x14\x20Hello world!\x14\x2f";

/* Puts the next pair in its place, so that a lost frame only means another round. */
static gboolean
read_caption (Harness *harness, gboolean is_s334, guint type, char *text)
{
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
  gsize place = (gsize) 2 * (harness_frame_number (buffer, "sequence") % 60);
  guint8 bytes[6];

  g_assert_cmpuint (harness_frame_number (buffer, "type"), ==, type);
  g_assert_cmpuint (GST_BUFFER_DURATION (buffer), ==, GST_SECOND * 1001 / 30000);
  g_assert_cmpuint (gst_buffer_extract (buffer, 0, bytes, sizeof bytes), ==, is_s334 ? 6 : 2);
  if (is_s334) {
    g_assert_cmphex (bytes[0], ==, 0x8c);
    g_assert_cmphex (bytes[3], ==, 0x0c);
  }
  for (guint i = 0; i < 2 && place < strlen (script); i++) {
    g_assert_cmpint (__builtin_parity (bytes[is_s334 + i]), ==, 1);
    /* Padding still fills its place, and then fails the comparison. */
    text[place + i] = (char) MAX (bytes[is_s334 + i] & 0x7f, 1);
  }
  return strlen (text) == strlen (script);
}

static void
test_captions (void)
{
  static const struct {
    const char *type;
    gboolean is_s334;
    guint buffer_type;
  } cases[] = {
    { "auto", TRUE, V4L2_BUF_TYPE_SLICED_VBI_CAPTURE },
    { "auto", FALSE, V4L2_BUF_TYPE_SLICED_VBI_CAPTURE },
    { "vbi", TRUE, V4L2_BUF_TYPE_VBI_CAPTURE },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Harness) harness =
        harness_start ("pinholedatasrc " VBI_NODE " norm=NTSC type=%s buffers=16 ! "
                       "closedcaption/x-cea-608,format=%s,framerate=30000/1001 ! " HARNESS_OUT,
            cases[i].type, cases[i].is_s334 ? "s334-1a" : "raw");
    char text[sizeof script] = "";

    rig_wait_until (read_caption (harness, cases[i].is_s334, cases[i].buffer_type, text));
    g_assert_cmpstr (text, ==, script);
  }
}

static void
test_sdr (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholedatasrc name=src type=sdr frequency=100000000 ! "
                     "application/x-v4l2-sdr,fourcc=CS08,rate=1024000 ! " HARNESS_OUT);
  g_autoptr (GstSample) sample = harness_pull (harness);
  gint8 samples[256][2];

  harness_assert_caps (
      sample, "application/x-v4l2-sdr, fourcc=CS08, rate=1024000, frequency=(guint64)100000000");
  g_assert_cmpuint (GST_BUFFER_DURATION (gst_sample_get_buffer (sample)), ==, 16 * GST_MSECOND);

  /* An FM carrier stays on the unit circle, if it is read as signed. */
  gst_buffer_extract (gst_sample_get_buffer (sample), 0, samples, sizeof samples);
  for (guint i = 0; i < G_N_ELEMENTS (samples); i++)
    g_assert_cmpfloat_with_epsilon (
        samples[i][0] * samples[i][0] + samples[i][1] * samples[i][1], 127.5 * 127.5, 600);

  g_object_set (harness->src, "frequency", G_GUINT64_CONSTANT (433920000), NULL);
  gst_sample_unref (
      harness_pull_until_caps (harness, "application/x-v4l2-sdr, frequency=(guint64)433920000"));
}

static void
set_controls (Harness *harness, const char *controls)
{
  gst_util_set_object_arg (G_OBJECT (harness->src), "extra-controls", controls);
}

static gboolean
follows_gap (Harness *harness, guint64 *next)
{
  g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
  gboolean is_gap = *next != 0 && GST_BUFFER_OFFSET (buffer) > *next;

  g_assert_true (!is_gap || GST_BUFFER_IS_DISCONT (buffer));
  *next = GST_BUFFER_OFFSET_END (buffer);
  return is_gap;
}

static void
test_losses (void)
{
  g_autoptr (Harness) harness =
      harness_start ("pinholedatasrc name=src " VBI_NODE " type=sliced-vbi ! " HARNESS_OUT);
  guint64 next = 0;

  set_controls (harness, "c,percentage_of_dropped_buffers=50");
  rig_wait_until (follows_gap (harness, &next));
  g_assert_cmpuint (harness_stat (harness->src, "lost"), >, 0);
  g_assert_cmpuint (harness_count_messages (harness, GST_MESSAGE_QOS, NULL), >, 0);

  set_controls (harness, "c,percentage_of_dropped_buffers=0,inject_v4l2_buf_flag_error=1");
  rig_wait_until ((harness_skip (harness, 1), harness_stat (harness->src, "corrupt") == 1));
  harness_assert_stat_text (harness->src, "corrupt-reason", "driver-error");
}

static void
test_errors (void)
{
  static const char *const cases[][3] = {
    { "device=/dev/video0", "/dev/video0 is for video capture", "Use /dev/" },
    { "device=/dev/vbi0 type=sdr", "not for SDR capture", "/dev/swradio0" },
    { "device=/dev/vbi0 input=Webcam", "/dev/vbi0 has no format for VBI capture", "“input”" },
    { VBI_NODE " norm=PAL ! closedcaption/x-cea-608", "525-line", "application/x-v4l2-sliced-vbi" },
    { VBI_NODE " ! application/x-v4l2-sliced-vbi,vps=true", "cannot do", "vps=(boolean)false" },
    { "type=sdr ! application/x-v4l2-sdr,rate=500000", "/dev/swradio0 cannot", "rate=(int)300000" },
    { META_NODE " input=0 ! application/x-v4l2-meta,fourcc=D4XX", "D4XX", "UVCH" },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Harness) harness = harness_new ("pinholedatasrc %s ! fakesink", cases[i][0]);
    g_autofree char *error = harness_await_error (harness);

    rig_assert_contains (error, cases[i][1]);
    rig_assert_contains (error, cases[i][2]);
  }
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  rig_unload_all ();
  rig_load ("vivid", "");

  g_test_add_func ("/data/meta/pairs-with-video", test_meta_pairs_with_video);
  g_test_add_func ("/data/meta/line-based", test_meta_line_based);
  g_test_add_func ("/data/vbi/raw", test_raw_vbi);
  g_test_add_func ("/data/vbi/sliced", test_sliced_vbi);
  g_test_add_func ("/data/vbi/captions", test_captions);
  g_test_add_func ("/data/sdr", test_sdr);
  g_test_add_func ("/data/io-modes", test_io_modes);
  g_test_add_func ("/data/losses", test_losses);
  g_test_add_func ("/data/errors", test_errors);
  return g_test_run ();
}
