/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Every format and io-mode gives the bytes that v4l2-ctl gets, under a name that means them. */
#include "fixture.h"

#include <gst/allocators/allocators.h>

#define WIDTH 320
#define HEIGHT 180
#define SIZE "width=320,height=180"
#define RED_BAR 220
#define BLUE_BAR 260

static guint32 only_fourcc;

/* Leaves the device one format, so that each is reached even where two share a name. */
static int
offer_one_format (const ShimCall *call)
{
  struct v4l2_fmtdesc *listed = call->argument;

  if (call->request != VIDIOC_ENUM_FMT)
    return shim_pass (call);
  listed->pixelformat = only_fourcc;
  return listed->index == 0 ? 0 : EINVAL;
}

static GBytes *
capture_with_v4l2_ctl (const char *device, const char *format)
{
  char *contents = NULL;
  gsize size = 0;

  rig_run ("exec v4l2-ctl -d %s --set-fmt-video=" SIZE
           ",pixelformat=%s,bytesperline=0 --stream-mmap=2 "
           "--stream-count=1 --stream-to=/run/frame",
      device, format);
  g_assert_true (g_file_get_contents ("/run/frame", &contents, &size, NULL));
  g_assert_cmpuint (size, >=, (gsize) WIDTH * HEIGHT);
  return g_bytes_new_take (contents, size);
}

static void
check_raw_colours (GstSample *sample)
{
  GstVideoInfo info;
  GstVideoInfo rgb_info;
  GstVideoFrame frame;
  GstVideoFrame rgb;

  g_assert_true (gst_video_info_from_caps (&info, gst_sample_get_caps (sample)));
  gst_video_info_set_format (&rgb_info, GST_VIDEO_FORMAT_RGB, WIDTH, 4);
  rgb_info.fps_n = info.fps_n;
  rgb_info.fps_d = info.fps_d;
  g_autoptr (GstBuffer) converted = gst_buffer_new_allocate (NULL, rgb_info.size, NULL);
  GstVideoConverter *converter = gst_video_converter_new (&info, &rgb_info,
      gst_structure_new ("options", GST_VIDEO_CONVERTER_OPT_SRC_HEIGHT, G_TYPE_INT, 4, NULL));

  g_assert_true (gst_video_frame_map (&frame, &info, gst_sample_get_buffer (sample), GST_MAP_READ));
  g_assert_true (gst_video_frame_map (&rgb, &rgb_info, converted, GST_MAP_READWRITE));
  gst_video_converter_frame (converter, &frame, &rgb);

  const guint8 *red = (guint8 *) rgb.data[0] + (gsize) RED_BAR * 3;
  const guint8 *blue = (guint8 *) rgb.data[0] + (gsize) BLUE_BAR * 3;
  gboolean right =
      red[0] > 235 && red[1] < 20 && red[2] < 20 && blue[0] < 20 && blue[1] < 20 && blue[2] > 235;

  if (!right)
    g_error ("%s shows red as %u,%u,%u and blue as %u,%u,%u", info.finfo->name, red[0], red[1],
        red[2], blue[0], blue[1], blue[2]);
  gst_video_frame_unmap (&frame);
  gst_video_frame_unmap (&rgb);
  gst_video_converter_free (converter);
}

/* The top eight bits of the red bar's luma, to which vivid gives Rec. 709's weight, are 54 or so.
 */
static void
check_grey (const char *name, GBytes *bytes)
{
  guint depth = (guint) g_ascii_strtoull (name + strlen ("GRAY"), NULL, 10);
  const guint8 *at =
      (const guint8 *) g_bytes_get_data (bytes, NULL) + (gsize) RED_BAR * (depth > 8 ? 2 : 1);
  int value = *at;

  if (depth > 8)
    value = strstr (name, "_LE") ? GST_READ_UINT16_LE (at) : GST_READ_UINT16_BE (at);
  g_assert_cmpint (ABS ((value >> (depth - 8)) - 54), <=, 5);
}

/* In the red bar, only the site that the name calls red is lit, to the depth that it says. */
static void
check_bayer_sites (const char *name, GBytes *bytes)
{
  guint depth = name[4] ? (guint) g_ascii_strtoull (name + 4, NULL, 10) : 8;
  gsize width = depth > 8 ? 2 : 1;

  for (gsize site = 0; site < 4; site++) {
    const guint8 *at = (const guint8 *) g_bytes_get_data (bytes, NULL) +
        (site / 2 * WIDTH + RED_BAR + site % 2) * width;
    guint value = width == 2 ? GST_READ_UINT16_LE (at) : *at;

    g_assert_cmpuint (value >> (depth - 4), ==, name[site] == 'r' ? 15 : 0);
  }
}

static void
check_format (const char *device, guint index, GHashTable *names)
{
  g_autofree char *number = g_strdup_printf ("%u", index);
  g_autoptr (Harness) harness = harness_start (
      "pinholesrc device=%s num-buffers=1 buffers=2 ! capsfilter "
      "caps=video/x-raw," SIZE ";video/x-bayer," SIZE ";video/x-v4l2," SIZE " ! " HARNESS_OUT,
      device);
  g_autoptr (GstSample) sample = harness_pull (harness);
  g_autoptr (GBytes) ours = harness_bytes (gst_sample_get_buffer (sample));
  const GstStructure *caps = gst_caps_get_structure (gst_sample_get_caps (sample), 0);
  const char *name = gst_structure_get_string (caps, "format");

  harness_set_state (harness, GST_STATE_NULL);
  if (name && g_str_has_prefix (name, "GRAY"))
    check_grey (name, ours);
  else if (gst_structure_has_name (caps, "video/x-raw"))
    check_raw_colours (sample);
  else if (name)
    check_bayer_sites (name, ours);
  if (name)
    g_hash_table_add (names, g_strdup (name));

  /* The single-planar node has no unnamed format that the other lacks. */
  if (!name && g_str_equal (device, VIVID))
    return;

  g_autoptr (GBytes) theirs = capture_with_v4l2_ctl (device, number);
  if (!g_bytes_equal (ours, theirs))
    g_error ("%s gives other bytes than v4l2-ctl: %zu against %zu", gst_structure_to_string (caps),
        g_bytes_get_size (ours), g_bytes_get_size (theirs));
}

static void
test_every_format (gconstpointer device)
{
  g_autoptr (GHashTable) names = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, NULL);
  struct v4l2_fmtdesc listed = {
    .type = g_str_equal (device, VIVID) ? V4L2_BUF_TYPE_VIDEO_CAPTURE
                                        : V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
  };

  shim_install (offer_one_format);
  for (; fixture_ioctl (device, VIDIOC_ENUM_FMT, &listed) == 0; listed.index++) {
    only_fourcc = listed.pixelformat;
    check_format (device, listed.index, names);
  }
  g_test_message ("%u formats under %u names", listed.index, g_hash_table_size (names));
  g_assert_cmpuint (g_hash_table_size (names), >=, 45);
}

static int
hide_one_memory_nv12 (const ShimCall *call)
{
  const struct v4l2_frmsizeenum *size = call->argument;

  return call->request == VIDIOC_ENUM_FRAMESIZES && size->pixel_format == V4L2_PIX_FMT_NV12
      ? EINVAL
      : shim_pass (call);
}

static void
test_every_io_mode (gconstpointer device)
{
  static const char *const modes[] = { "mmap", "userptr", "dmabuf", "dmabuf-import", "rw" };
  gboolean two_planes = g_str_equal (device, VIVID_MPLANE);
  g_autoptr (GBytes) theirs = capture_with_v4l2_ctl (device, two_planes ? "NM12" : "NV12");

  /* The one source of dma-bufs in 6.1. 6.12 has a heap. */
  if (!rig_kernel_is_at_least (6, 12))
    rig_run ("modprobe vgem");

  for (guint i = 0; i < G_N_ELEMENTS (modes); i++) {
    /* read() cannot give two memories. */
    gboolean apart = two_planes && !g_str_equal (modes[i], "rw");

    shim_install (apart ? hide_one_memory_nv12 : NULL);
    g_autoptr (Harness) harness = harness_start ("pinholesrc name=src device=%s io-mode=%s ! "
                                                 "video/x-raw,format=NV12," SIZE " ! " HARNESS_OUT,
        (const char *) device, modes[i]);

    harness_skip (harness, 5);
    g_autoptr (GstBuffer) buffer = harness_pull_buffer (harness);
    g_autoptr (GBytes) ours = harness_bytes (buffer);

    g_assert_true (g_bytes_equal (ours, theirs));
    g_assert_cmpuint (gst_buffer_n_memory (buffer), ==, apart ? 2 : 1);
    g_assert_cmpint (gst_is_dmabuf_memory (gst_buffer_peek_memory (buffer, 0)), ==,
        g_str_has_prefix (modes[i], "dmabuf"));
    harness_assert_stat_text (harness->src, "io-mode", modes[i]);
  }
}

static int
pad_lines (const ShimCall *call)
{
  if (call->request == VIDIOC_S_FMT)
    ((struct v4l2_format *) call->argument)->fmt.pix.bytesperline = WIDTH + 64;
  return shim_pass (call);
}

static void
test_padded_lines (gconstpointer takes_meta)
{
  g_autoptr (GBytes) tight = capture_with_v4l2_ctl (VIVID, "YU12");
  g_autoptr (Harness) harness =
      harness_new ("pinholesrc name=src ! video/x-raw,format=I420," SIZE " ! " HARNESS_OUT);

  shim_install (pad_lines);
  if (takes_meta)
    harness_answer_allocation (harness, NULL, 0, 0);
  harness_set_state (harness, GST_STATE_PLAYING);

  g_autoptr (GstSample) sample = harness_pull (harness);
  GstBuffer *buffer = gst_sample_get_buffer (sample);
  g_autoptr (GBytes) pixels = takes_meta ? harness_pixels (sample) : harness_bytes (buffer);

  g_assert_true (g_bytes_equal (pixels, tight));
  if (takes_meta)
    g_assert_cmpint (gst_buffer_get_video_meta (buffer)->stride[1], ==, (WIDTH + 64) / 2);
  harness_assert_stat_text (harness->src, "copy-reason", takes_meta ? "none" : "layout");
  fixture_get_stamp (buffer);
}

static int
refuse_export (const ShimCall *call)
{
  return call->request == VIDIOC_EXPBUF ? ENOTTY : shim_pass (call);
}

static int
refuse_streaming (const ShimCall *call)
{
  return call->request == VIDIOC_REQBUFS ? ENOTTY : shim_pass (call);
}

static void
test_auto_falls_back (void)
{
  const ShimHook hooks[] = { refuse_export, refuse_streaming };
  const char *const modes[] = { "mmap", "rw" };

  for (guint i = 0; i < G_N_ELEMENTS (hooks); i++) {
    shim_install (hooks[i]);
    g_autoptr (Harness) harness =
        harness_start ("pinholesrc name=src ! " HARNESS_SMALL " ! " HARNESS_OUT);

    harness_skip (harness, 2);
    harness_assert_stat_text (harness->src, "io-mode", modes[i]);
  }

  shim_install (refuse_export);
  g_autoptr (Harness) forced =
      harness_new ("pinholesrc io-mode=dmabuf ! " HARNESS_SMALL " ! fakesink");
  g_autofree char *error = harness_await_error (forced);
  rig_assert_contains (error, VIVID " cannot export its buffers as DMABUF. Try io-mode=auto.");
}

int
main (int argc, char **argv)
{
  fixture_init (&argc, &argv);
  fixture_add_data ("/bytes/formats/single-planar", VIVID, test_every_format);
  fixture_add_data ("/bytes/formats/multi-planar", VIVID_MPLANE, test_every_format);
  fixture_add_data ("/bytes/io-modes/single-planar", VIVID, test_every_io_mode);
  fixture_add_data ("/bytes/io-modes/multi-planar", VIVID_MPLANE, test_every_io_mode);
  fixture_add ("/bytes/io-modes/auto-falls-back", test_auto_falls_back);
  fixture_add_data ("/bytes/padded/shared", "meta", test_padded_lines);
  fixture_add_data ("/bytes/padded/repacked", NULL, test_padded_lines);
  return g_test_run ();
}
