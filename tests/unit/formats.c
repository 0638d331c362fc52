/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The format table, plane layouts, and their caps. The random cases follow GLib's --seed. */
#include "caps/colorimetry.h"
#include "caps/format-info.h"
#include "memory/image.h"
#include "sys/text.h"

static const PhDevice device = { .path = (char *) "/dev/video0" };

static PhFormat
make_format (const PhPixels *pixels, guint32 width, guint32 height, guint32 stride)
{
  return (PhFormat){
    .type = V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
    .fourcc = pixels->fourcc,
    .width = width,
    .height = height,
    .field = V4L2_FIELD_NONE,
    .n_memories = pixels->separate_planes ? pixels->geometry.planes : 1,
    .memories = { { stride,
        ph_pixels_are_compressed (pixels) || !ph_pixels_find_named (pixels->fourcc) ? 1000 : 0 } },
  };
}

static void
test_known_layouts (void)
{
  static const struct {
    guint32 fourcc, width, height, stride;
    guint32 last_offset, last_stride, least, whole;
  } cases[] = {
    { V4L2_PIX_FMT_YUV420, 800, 320, 0, 320000, 400, 384000, 384000 },
    { V4L2_PIX_FMT_YUV420, 853, 3, 854, 3416, 427, 4270, 4270 },
    { V4L2_PIX_FMT_NV12, 100, 10, 128, 1280, 128, 1892, 1920 },
    { V4L2_PIX_FMT_NV24, 100, 10, 128, 1280, 256, 3784, 3840 },
    { V4L2_PIX_FMT_YUYV, 3, 2, 6, 0, 6, 12, 12 },
    { V4L2_PIX_FMT_YUV410, 16, 8, 0, 136, 4, 144, 144 },
    { V4L2_PIX_FMT_NV12_32L32, 640, 480, 0, 307200, 640, 471040, 471040 },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    const PhPixels *pixels = ph_pixels_find (cases[i].fourcc);
    PhFormat format = make_format (pixels, cases[i].width, cases[i].height, cases[i].stride);
    PhLayout layout;

    g_assert_true (ph_layout_compute (&layout, &format, pixels));
    g_assert_cmpuint (layout.planes[layout.n_planes - 1].offset, ==, cases[i].last_offset);
    g_assert_cmpuint (layout.planes[layout.n_planes - 1].stride, ==, cases[i].last_stride);
    g_assert_cmpuint (layout.memories[0].least, ==, cases[i].least);
    g_assert_cmpuint (format.memories[0].size, ==, cases[i].whole);
  }
}

/* At a size that needs no padding, V4L2's layout and GStreamer's must be the same. */
static void
test_table_agrees_with_gstreamer (void)
{
  guint length = 0;
  const PhPixels *table = ph_pixels_table (&length);
  guint checked = 0;

  for (const PhPixels *pixels = table; pixels < table + length; pixels++) {
    PhFormat format = make_format (pixels, 1024, 512, 0);
    PhFormatInfo format_info;

    g_assert_true (ph_pixels_find (pixels->fourcc) == pixels);
    if (!ph_pixels_find_named (pixels->fourcc))
      continue;
    g_assert_true (ph_format_info_init (&format_info, &device, &format, PH_PACKAGING_PLAIN, NULL));
    /* GStreamer 1.22 gives this one's chroma twice the room that it needs. */
    if (!format_info.is_image || pixels->fourcc == V4L2_PIX_FMT_MM21)
      continue;
    if (!format_info.has_default_layout)
      g_error ("%s is not laid out as GStreamer has it", pixels->name);
    checked++;
  }
  g_assert_cmpuint (checked, >=, 75);
}

static guint32
random_number (void)
{
  static const guint32 edges[] = { 0, 1, 2, 3, PH_MAX_DIMENSION, PH_MAX_DIMENSION + 1, G_MAXINT32,
    G_MAXUINT32 };

  if (g_test_rand_int_range (0, 8) == 0)
    return edges[g_test_rand_int_range (0, G_N_ELEMENTS (edges))];
  return (guint32) g_test_rand_int_range (0, 1 << g_test_rand_int_range (1, 22));
}

static void
test_layout_stays_in_its_buffer (void)
{
  guint length = 0;
  const PhPixels *table = ph_pixels_table (&length);
  guint accepted = 0;

  for (guint round = 0; round < 200000; round++) {
    const PhPixels *pixels = &table[g_test_rand_int_range (0, (int) length)];
    PhFormat format = make_format (pixels, random_number (), random_number (), 0);
    PhLayout layout;

    for (guint i = 0; i < format.n_memories; i++)
      format.memories[i] = (PhMemoryFormat){ random_number (), random_number () };
    if (!ph_layout_compute (&layout, &format, pixels))
      continue;

    for (const PhPlaneLayout *plane = layout.planes; plane < layout.planes + layout.n_planes;
         plane++) {
      guint64 end = plane->offset + (guint64) plane->stride * (plane->rows - 1) + plane->row_bytes;

      g_assert_cmpuint (plane->row_bytes, <=, plane->stride);
      g_assert_cmpuint (end, <=, format.memories[plane->memory].size);
      accepted++;
    }
  }
  g_assert_cmpuint (accepted, >, 1000);
}

/* Four rows of eight bytes, in memories of 32 and 64. */
static void
test_copy_stays_in_its_memory (void)
{
  static const struct {
    gsize offset;
    int stride;
    gboolean fits;
  } cases[] = {
    { 0, 8, TRUE },
    { 24, -8, TRUE },
    { 32, 16, TRUE },
    { 1, 8, FALSE },
    { 23, -8, FALSE },
    { 32, -8, FALSE },
    { 92, 0, FALSE },
  };
  PhFormat format = make_format (ph_pixels_find (V4L2_PIX_FMT_GREY), 8, 4, 0);
  PhFormatInfo format_info;

  g_assert_true (ph_format_info_init (&format_info, &device, &format, PH_PACKAGING_PLAIN, NULL));
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (GstBuffer) to = gst_buffer_new_allocate (NULL, 32, NULL);
    g_autoptr (GstBuffer) from = gst_buffer_append (
        gst_buffer_new_allocate (NULL, 32, NULL), gst_buffer_new_allocate (NULL, 64, NULL));
    GstVideoMeta *meta = gst_buffer_add_video_meta (from, 0, GST_VIDEO_FORMAT_GRAY8, 8, 4);

    meta->offset[0] = cases[i].offset;
    meta->stride[0] = cases[i].stride;
    g_assert_cmpint (ph_image_copy (to, from, &format_info, FALSE), ==, cases[i].fits);
  }
}

/* A buffer of 8 by 4 grey pixels that count up, as a source describes it. */
static GstBuffer *
new_fields (PhFormatInfo *format_info, guint32 field)
{
  PhFormat format = make_format (ph_pixels_find (V4L2_PIX_FMT_GREY), 8, 4, 0);
  guint8 bytes[32];

  for (guint i = 0; i < sizeof bytes; i++)
    bytes[i] = (guint8) i;
  format.field = field;
  g_assert_true (ph_format_info_init (format_info, &device, &format, PH_PACKAGING_PLAIN, NULL));

  GstBuffer *buffer = gst_buffer_new_memdup (bytes, sizeof bytes);
  ph_image_describe (buffer, format_info);
  return buffer;
}

static void
assert_copy_is_exact (GstBuffer *from, const PhFormatInfo *format_info)
{
  guint8 bytes[32] = { 0 };
  g_autoptr (GstBuffer) to =
      gst_buffer_new_wrapped_full (0, bytes, sizeof bytes, 0, sizeof bytes, NULL, NULL);

  g_assert_true (ph_image_copy (to, from, format_info, FALSE));
  g_assert_cmpint (gst_buffer_memcmp (from, 0, bytes, sizeof bytes), ==, 0);
}

static void
test_single_field_maps (void)
{
  PhFormatInfo format_info;
  g_autoptr (GstBuffer) buffer = new_fields (&format_info, V4L2_FIELD_ALTERNATE);
  g_autoptr (GstCaps) caps = ph_format_info_to_caps (&format_info);
  GstVideoFrame frame;
  GstVideoInfo info;

  g_assert_true (gst_video_info_from_caps (&info, caps));
  g_assert_true (gst_video_frame_map (&frame, &info, buffer, GST_MAP_READ));
  g_assert_cmpint (GST_VIDEO_FRAME_COMP_HEIGHT (&frame, 0), ==, 4);
  gst_video_frame_unmap (&frame);
  assert_copy_is_exact (buffer, &format_info);
}

static void
test_fields_apart_are_copied (void)
{
  PhFormatInfo format_info;
  g_autoptr (GstBuffer) buffer = new_fields (&format_info, V4L2_FIELD_SEQ_TB);
  g_autoptr (GstBuffer) to = gst_buffer_new_allocate (NULL, 32, NULL);

  ph_image_describe_fields (buffer, &format_info);
  assert_copy_is_exact (buffer, &format_info);

  /* The second field must follow the first. */
  gst_buffer_get_video_meta_id (buffer, 1)->offset[0] = 8;
  g_assert_false (ph_image_copy (to, buffer, &format_info, FALSE));
}

static void
test_caps_round_trip (void)
{
  g_autoptr (GstCaps) all = ph_caps_template ();
  guint length = 0;
  const PhPixels *table = ph_pixels_table (&length);

  for (guint round = 0; round < 20 * length; round++) {
    const PhPixels *pixels = &table[round % length];
    PhFormat format = make_format (pixels, 64 * (guint32) g_test_rand_int_range (1, 30),
        2 * (guint32) g_test_rand_int_range (1, 500), 0);
    static const guint32 fields[] = { V4L2_FIELD_NONE, V4L2_FIELD_INTERLACED_TB,
      V4L2_FIELD_INTERLACED_BT };
    GstVideoInfo info;
    PhFormatInfo format_info;

    format.field = fields[g_test_rand_int_range (0, 3)];
    g_assert_true (ph_format_info_init (&format_info, &device, &format, PH_PACKAGING_PLAIN, NULL));

    g_autoptr (GstCaps) caps = ph_format_info_to_caps (&format_info);
    g_autoptr (GstStructure) name = ph_structure_for_format (pixels->fourcc, format_info.packaging);

    g_assert_true (gst_caps_is_fixed (caps));
    g_assert_true (gst_caps_is_subset (caps, all));
    g_assert_true (gst_structure_is_subset (gst_caps_get_structure (caps, 0), name));
    if (format_info.pixels)
      g_assert_cmpuint (
          ph_field_from_structure (gst_caps_get_structure (caps, 0)), ==, format.field);
    if (!ph_format_info_is_kind (&format_info, PH_PIXELS_RAW))
      continue;
    g_assert_true (gst_video_info_from_caps (&info, caps));
    g_assert_cmpstr (info.finfo->name, ==, pixels->name);
    g_assert_cmpint (info.width, ==, (int) format.width);
    g_assert_cmpint (info.height, ==, (int) format.height);
  }
}

static void
test_format_round_trip (void)
{
  static const enum v4l2_buf_type types[] = { V4L2_BUF_TYPE_VIDEO_OUTPUT,
    V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE };

  for (guint round = 0; round < 100; round++) {
    PhFormat format = { types[round % 2], random_number (), random_number (), random_number (),
      round % 10, .color = { round % 13, round % 8, round % 9, round % 3 },
      .n_memories = round % 2 ? 3 : 1 };
    struct v4l2_format raw;
    PhFormat back;

    for (guint i = 0; i < format.n_memories; i++)
      format.memories[i] = (PhMemoryFormat){ random_number (), random_number () };
    ph_format_to_v4l2 (&format, &raw);
    ph_format_from_v4l2 (&back, &raw);
    g_assert_true (ph_format_equal (&format, &back));
  }
}

static void
test_colorimetry (void)
{
  static const struct {
    guint32 colorspace;
    gboolean is_rgb;
    const char *name;
  } cases[] = {
    { V4L2_COLORSPACE_SMPTE170M, FALSE, "bt601" },
    { V4L2_COLORSPACE_REC709, FALSE, "bt709" },
    { V4L2_COLORSPACE_BT2020, FALSE, "bt2020" },
    { V4L2_COLORSPACE_SMPTE240M, FALSE, "smpte240m" },
    { V4L2_COLORSPACE_SRGB, TRUE, "sRGB" },
    { V4L2_COLORSPACE_SRGB, FALSE, "2:4:7:1" },
    { V4L2_COLORSPACE_JPEG, FALSE, "1:4:7:1" },
  };
  GstVideoColorimetry colorimetry;
  GstVideoColorimetry back;

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_assert_true (ph_colorimetry_from_v4l2 (
        &(PhColor){ cases[i].colorspace }, cases[i].is_rgb, &colorimetry));

    g_autofree char *name = gst_video_colorimetry_to_string (&colorimetry);
    PhColor color = ph_colorimetry_to_v4l2 (&colorimetry);

    g_assert_cmpstr (name, ==, cases[i].name);
    g_assert_true (ph_colorimetry_from_v4l2 (&color, cases[i].is_rgb, &back));
    g_assert_true (gst_video_colorimetry_is_equal (&colorimetry, &back));
  }
  g_assert_false (
      ph_colorimetry_from_v4l2 (&(PhColor){ V4L2_COLORSPACE_RAW }, FALSE, &colorimetry));
  g_assert_false (ph_colorimetry_from_v4l2 (&(PhColor){ 999, 999, 999, 999 }, FALSE, &colorimetry));
}

static void
test_fourcc_names (void)
{
  g_assert_cmpstr (ph_fourcc_name (V4L2_PIX_FMT_Y16_BE).text, ==, "Y16-BE");
  g_assert_cmpstr (ph_fourcc_name (0x0a0b0c22).text, ==, "0x0a0b0c22");
  g_assert_cmphex (ph_fourcc_parse ("TOOLONG"), ==, 0);
  for (guint round = 0; round < 10000; round++) {
    guint32 fourcc = (guint32) g_test_rand_int () & (round % 2 ? 0xff7f7f7f : G_MAXUINT32);

    g_assert_cmphex (ph_fourcc_parse (ph_fourcc_name (fourcc).text), ==, fourcc);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  gst_init (&argc, &argv);
  g_test_add_func ("/formats/known-layouts", test_known_layouts);
  g_test_add_func ("/formats/table-agrees-with-gstreamer", test_table_agrees_with_gstreamer);
  g_test_add_func ("/formats/layout-stays-in-its-buffer", test_layout_stays_in_its_buffer);
  g_test_add_func ("/formats/copy-stays-in-its-memory", test_copy_stays_in_its_memory);
  g_test_add_func ("/formats/single-field-maps", test_single_field_maps);
  g_test_add_func ("/formats/fields-apart-are-copied", test_fields_apart_are_copied);
  g_test_add_func ("/formats/caps-round-trip", test_caps_round_trip);
  g_test_add_func ("/formats/format-round-trip", test_format_round_trip);
  g_test_add_func ("/formats/colorimetry", test_colorimetry);
  g_test_add_func ("/formats/fourcc-names", test_fourcc_names);
  return g_test_run ();
}
