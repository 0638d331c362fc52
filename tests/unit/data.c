/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The caps of metadata, VBI and SDR, and line-21 captions. */
#include "data/format.h"

#include <math.h>

#define SAMPLES_PER_LINE 2048

static void
assert_described (const PhDataFormat *data, const char *expected)
{
  g_autoptr (GstStructure) wanted = gst_structure_new_from_string (expected);
  g_autoptr (GstStructure) structure = ph_data_format_describe (data);
  g_autoptr (GstCaps) caps = gst_caps_new_full (gst_structure_copy (structure), NULL);
  g_autoptr (GstCaps) all = ph_data_caps_template ();

  if (!gst_structure_is_equal (structure, wanted))
    g_error ("%s is not %s", gst_structure_to_string (structure), expected);
  g_assert_true (gst_caps_is_subset (caps, all));
}

/* Returns what VIDIOC_S_FMT would be given. */
static struct v4l2_format
request (PhDataFormat *data, const char *caps)
{
  g_autoptr (GstStructure) wish = gst_structure_new_from_string (caps);
  struct v4l2_format raw;

  ph_data_format_adopt (data, wish);
  ph_format_to_v4l2 (&data->format, &raw);
  return raw;
}

static void
test_meta (void)
{
  PhDataFormat data = { { V4L2_BUF_TYPE_META_OUTPUT, v4l2_fourcc ('M', 'E', 'T', '8'), 640, 2,
      .memories = { { 640, 1280 } } } };
  PhMetaFormat meta;

  assert_described (&data, "application/x-v4l2-meta, fourcc=MET8");
  data.is_line_based = TRUE;
  assert_described (&data, "application/x-v4l2-meta, fourcc=MET8, width=640, height=2, stride=640");
  g_assert_cmpuint (ph_data_format_get_rate (&data).numerator, ==, 0);

  struct v4l2_format raw = request (&data, "application/x-v4l2-meta, width=[ 16, 100 ]");
  memcpy (&meta, raw.fmt.raw_data, sizeof meta);
  g_assert_cmpuint (meta.width, ==, 100);
  g_assert_cmpuint (meta.height, ==, 2);
  g_assert_cmpuint (meta.bytesperline, ==, 0);

  raw = request (&data, "application/x-v4l2-meta, width=-5, height=tall, stride=128");
  memcpy (&meta, raw.fmt.raw_data, sizeof meta);
  g_assert_cmpuint (meta.width, ==, 0);
  g_assert_cmpuint (meta.height, ==, 2);
  g_assert_cmpuint (meta.bytesperline, ==, 128);
}

static void
test_raw_vbi (void)
{
  const char *caps = "application/x-v4l2-vbi, fourcc=GREY, rate=13500000, offset=128, "
                     "samples-per-line=720, first-start=10, first-count=11, second-start=273, "
                     "second-count=12, interlaced=true, synchronous=false, framerate=30000/1001";
  const struct v4l2_vbi_format expected = { 13500000, 128, 720, V4L2_PIX_FMT_GREY, { 10, 273 },
    { 11, 12 } };
  struct v4l2_format raw = { V4L2_BUF_TYPE_VBI_OUTPUT,
    .fmt.vbi = { .sample_format = V4L2_PIX_FMT_GREY, .flags = V4L2_VBI_UNSYNC } };
  PhDataFormat data = { .frame_rate = { 30000, 1001 } };

  ph_format_from_v4l2 (&data.format, &raw);
  raw = request (&data, caps);
  g_assert_cmpmem (&raw.fmt.vbi, sizeof raw.fmt.vbi, &expected, sizeof expected);

  /* Only a driver sets these. */
  raw.fmt.vbi.flags = V4L2_VBI_INTERLACED | V4L2_VBI_UNSYNC;
  ph_format_from_v4l2 (&data.format, &raw);
  assert_described (&data, caps);
  g_assert_cmpuint (data.format.memories[0].size, ==, 23 * 720);
}

static void
test_services (void)
{
  static const struct {
    const char *fields;
    guint16 services;
  } cases[] = {
    { "", V4L2_SLICED_VBI_525 | V4L2_SLICED_VBI_625 },
    { ", vps=true, wss-625=true", V4L2_SLICED_VPS | V4L2_SLICED_WSS_625 },
    { ", teletext-b=false, caption-525=false", V4L2_SLICED_VPS | V4L2_SLICED_WSS_625 },
    { ", teletext-b=true, vps=false", V4L2_SLICED_TELETEXT_B },
  };
  PhDataFormat data = { { V4L2_BUF_TYPE_SLICED_VBI_CAPTURE } };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree char *caps = g_strconcat ("application/x-v4l2-sliced-vbi", cases[i].fields, NULL);

    g_assert_cmphex (request (&data, caps).fmt.sliced.service_set, ==, cases[i].services);
  }
  assert_described (&data,
      "application/x-v4l2-sliced-vbi, teletext-b=true, vps=false, caption-525=false, "
      "wss-625=false");

  data.captions = PH_CAPTIONS_RAW;
  g_assert_cmphex (request (&data, "closedcaption/x-cea-608").fmt.sliced.service_set, ==,
      V4L2_SLICED_CAPTION_525);
  assert_described (&data, "closedcaption/x-cea-608, format=raw");
}

static void
test_sdr_output (void)
{
  const char *caps =
      "application/x-v4l2-sdr, fourcc=CU16, rate=2048000, frequency=(guint64)5800000000";
  struct v4l2_format raw = { V4L2_BUF_TYPE_SDR_OUTPUT, .fmt.sdr = { V4L2_SDR_FMT_CU16LE, 65536 } };
  PhDataFormat data = { .sample_rate = 300000 };

  ph_format_from_v4l2 (&data.format, &raw);
  g_assert_cmpint (ph_data_format_get_type (&data), ==, PH_DATA_SDR);
  g_assert_cmphex (ph_data_type_get_job (PH_DATA_SDR, GST_PAD_SINK), ==, V4L2_CAP_SDR_OUTPUT);
  assert_described (&data, "application/x-v4l2-sdr, fourcc=CU16, rate=300000");

  raw = request (&data, caps);
  g_assert_cmpuint (raw.type, ==, V4L2_BUF_TYPE_SDR_OUTPUT);
  g_assert_cmphex (raw.fmt.sdr.pixelformat, ==, V4L2_SDR_FMT_CU16LE);
  assert_described (&data, caps);

  /* 16384 samples of four bytes. */
  g_assert_cmpint (
      ph_fraction_compare (ph_data_format_get_rate (&data), (PhFraction){ 125, 1 }), ==, 0);
  data.format.fourcc = v4l2_fourcc ('N', 'E', 'W', '1');
  g_assert_cmpuint (ph_data_format_get_rate (&data).numerator, ==, 0);
}

/* Line 21 as CEA-608 draws it, with the sync pulse and the colour burst, @time in microseconds. */
static double
get_line_level (double time, guint pair)
{
  double bits = (time - 10.5) * 0.503497;

  if (time < 4.7 || time > 63.556)
    return -0.8;
  if (time > 5.3 && time < 7.8)
    return 0.4 * sin (2 * G_PI * 3.579545 * time);
  if (bits >= -0.25 && bits < 6.75)
    return 0.5 - 0.5 * cos (2 * G_PI * (bits + 0.25));
  if (bits >= 8.5 && bits < 25.5)
    return ((pair << 1 | 1) >> (guint) (bits - 8.5)) & 1;
  return 0;
}

static void
draw_line (guint8 *line, const struct v4l2_vbi_format *vbi, guint pair)
{
  for (guint i = 0; i < vbi->samples_per_line; i++)
    line[i] =
        (guint8) (80 + 80 * get_line_level ((vbi->offset + i) * 1e6 / vbi->sampling_rate, pair) +
            g_test_rand_int_range (-8, 9));
}

static void
test_slicer (void)
{
  static const struct {
    struct v4l2_vbi_format vbi;
    gsize rows[2];
  } cases[] = {
    { { 28636363, 244, 2048, V4L2_PIX_FMT_GREY, { 20, 283 }, { 3, 2 } }, { 1, 4 } },
    { { 13500000, 0, 858, V4L2_PIX_FMT_GREY, { 20, 283 }, { 2, 2 }, V4L2_VBI_INTERLACED },
        { 2, 3 } },
    { { 13500000, 122, 720, V4L2_PIX_FMT_GREY, { 21, 284 }, { 1, 1 } }, { 0, 1 } },
  };
  static const guint pairs[] = { 0xe9c8, 0x0100, 0x7f7f, 0xfefe, 0xd5ab };
  guint8 frame[5 * SAMPLES_PER_LINE];
  guint8 captions[PH_MAX_CAPTION_BYTES];

  for (guint i = 0; i < G_N_ELEMENTS (cases) * G_N_ELEMENTS (pairs); i++) {
    const PhFormat format = { V4L2_BUF_TYPE_VBI_CAPTURE,
      .vbi = cases[i % G_N_ELEMENTS (cases)].vbi };
    const gsize *rows = cases[i % G_N_ELEMENTS (cases)].rows;
    guint pair = pairs[i / G_N_ELEMENTS (cases)];
    const guint8 expected[] = { 0x8c, pair & 0xff, (guint8) (pair >> 8), 0x0c, 0x15, 0x2c };
    gsize length = format.vbi.samples_per_line;

    memset (frame, 80, sizeof frame);
    draw_line (frame + rows[0] * length, &format.vbi, pair);
    draw_line (frame + rows[1] * length, &format.vbi, 0x2c15);
    g_assert_true (ph_captions_are_carried (&format));

    gsize size = ph_captions_from_vbi (&format, frame, sizeof frame, PH_CAPTIONS_S334, captions);
    g_assert_cmpmem (captions, size, expected, sizeof expected);
  }
}

static void
test_no_captions (void)
{
  PhFormat format = { V4L2_BUF_TYPE_VBI_CAPTURE,
    .vbi = { 27000000, 0, 1716, V4L2_PIX_FMT_GREY, { 21, 0 }, { 1, 0 } } };
  const guint8 padding[] = { 0x8c, 0x80, 0x80, 0x0c, 0x80, 0x80 };
  guint8 captions[PH_MAX_CAPTION_BYTES];
  guint8 line[1716];

  /* Teletext's clock, a line cut short, and then a format without the line. */
  for (guint i = 0; i < sizeof line; i++)
    line[i] = i / 4 % 2 ? 200 : 16;
  ph_captions_from_vbi (&format, line, sizeof line, PH_CAPTIONS_S334, captions);
  g_assert_cmpmem (captions, sizeof captions, padding, sizeof padding);

  draw_line (line, &format.vbi, 0xe9c8);
  ph_captions_from_vbi (&format, line, sizeof line - 1, PH_CAPTIONS_S334, captions);
  g_assert_cmpmem (captions, sizeof captions, padding, sizeof padding);

  format.vbi.start[0] = 22;
  g_assert_false (ph_captions_are_carried (&format));
}

static void
test_packets (void)
{
  const PhFormat format = { V4L2_BUF_TYPE_SLICED_VBI_CAPTURE };
  const struct v4l2_sliced_vbi_data captured[] = { { 0, 0, 21, 0, { 1, 1 } },
    { V4L2_SLICED_CAPTION_525, 0, 18, 0, { 2, 2 } },
    { V4L2_SLICED_CAPTION_525, 1, 21, 0, { 3, 3 } },
    { V4L2_SLICED_CAPTION_525, 0, 0, 0, { 4, 5 } } };
  const struct v4l2_sliced_vbi_data expected[2] = { { V4L2_SLICED_CAPTION_525, 0, 21, 0,
      { 4, 5 } } };
  struct v4l2_sliced_vbi_data packets[2];
  guint8 captions[PH_MAX_CAPTION_BYTES] = { 0 };
  gsize size = ph_captions_from_vbi (
      &format, (const guint8 *) captured, sizeof captured, PH_CAPTIONS_RAW, captions);

  g_assert_cmpmem (captions, size, "\4\5", 2);
  g_assert_true (ph_captions_to_packets (captions, size, PH_CAPTIONS_RAW, packets));
  g_assert_cmpmem (packets, sizeof packets, expected, sizeof expected);
  g_assert_false (ph_captions_to_packets (captions, 4, PH_CAPTIONS_RAW, packets));
  g_assert_false (ph_captions_to_packets (captions, 4, PH_CAPTIONS_S334, packets));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  gst_init (&argc, &argv);

  g_test_add_func ("/data-caps/meta", test_meta);
  g_test_add_func ("/data-caps/raw-vbi", test_raw_vbi);
  g_test_add_func ("/data-caps/services", test_services);
  g_test_add_func ("/data-caps/sdr-output", test_sdr_output);
  g_test_add_func ("/captions/slicer", test_slicer);
  g_test_add_func ("/captions/none", test_no_captions);
  g_test_add_func ("/captions/packets", test_packets);
  return g_test_run ();
}
