/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholesink's overlay properties, on a Pinhole camera. */
#include "osd.h"
#include "shim.h"

#include <linux/fb.h>

static Harness *
new_producer (const char *output, const char *properties)
{
  return harness_new (OSD_VIDEO " ! pinholesink name=sink sync=false device=%s %s", "BGRx", 32, 24,
      output, properties);
}

static Harness *
start_producer (const char *properties)
{
  Harness *producer = new_producer (OSD_OUTPUT, properties);

  harness_set_state (producer, GST_STATE_PLAYING);
  return producer;
}

static void
test_modes (void)
{
  static const struct {
    const char *mode;
    guint key;
    guint32 flags;
    guint32 over_red;
    guint32 over_green;
  } cases[] = {
    { "local-alpha", 0, V4L2_FBUF_FLAG_LOCAL_ALPHA, 0x583048, 0x00ff00 },
    { "local-inverse-alpha", 0, V4L2_FBUF_FLAG_LOCAL_INV_ALPHA, 0xc71018, OSD_VIDEO_COLOUR },
    { "global-alpha", 0, V4L2_FBUF_FLAG_GLOBAL_ALPHA, 0x902030, 0x10a030 },
    { "chroma-key", 0x00ff00, V4L2_FBUF_FLAG_CHROMAKEY, 0xff0000, OSD_VIDEO_COLOUR },
    { "none", 0, 0, OSD_VIDEO_COLOUR, OSD_VIDEO_COLOUR },
    { "source-chroma-key", OSD_VIDEO_COLOUR, V4L2_FBUF_FLAG_SRC_CHROMAKEY, 0xff0000, 0x00ff00 },
    { "local-alpha+global-alpha", 0, V4L2_FBUF_FLAG_LOCAL_ALPHA | V4L2_FBUF_FLAG_GLOBAL_ALPHA,
        0x3c3854, 0x10a030 },
  };
  g_autoptr (Harness) producer = start_producer ("global-alpha=128");
  g_autoptr (Harness) reader = osd_start_reader (producer);

  osd_fill (0, 0, 16, 24, 0x40ff0000);
  osd_fill (16, 0, 16, 24, 0xff00ff00);
  g_assert_false (osd_is_on ());
  g_assert_cmphex (osd_get_property (producer->sink, "overlay-mode"), ==, 0);

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_object_set (producer->sink, "chroma-key", cases[i].key, NULL);
    gst_util_set_object_arg (G_OBJECT (producer->sink), "overlay-mode", cases[i].mode);
    g_assert_cmphex (osd_get_modes (), ==, cases[i].flags);
    g_assert_cmphex (osd_get_property (producer->sink, "overlay-mode"), ==, cases[i].flags);
    g_assert_cmphex (osd_get_property (producer->sink, "chroma-key"), ==, cases[i].key);
    osd_await_colour (reader, 2, 2, cases[i].over_red);
    osd_await_colour (reader, 20, 2, cases[i].over_green);
  }
  osd_fill (0, 0, 32, 24, 0);
}

static void
test_window (void)
{
  g_autoptr (Harness) producer = new_producer (
      OSD_OUTPUT, "overlay-mode=local-alpha overlay-left=40 overlay-top=-3 overlay-width=999");
  GstElement *sink = producer->sink;

  osd_fill (45, 7, 1, 1, 0xffffffff);
  g_assert_cmpint (osd_get_property (sink, "overlay-width"), ==, 999);
  harness_set_state (producer, GST_STATE_READY);
  g_assert_cmpint (osd_get_window ().w.left, ==, 40);

  harness_set_state (producer, GST_STATE_PLAYING);
  g_autoptr (Harness) reader = osd_start_reader (producer);
  osd_await_colour (reader, 5, 10, 0xffffff);
  g_assert_cmpint (osd_get_property (sink, "overlay-width"), ==, 32);
  g_assert_cmpint (osd_get_property (sink, "overlay-height"), ==, 24);

  g_object_set (sink, "overlay-left", G_MAXINT, NULL);
  g_assert_cmpint (osd_get_property (sink, "overlay-left"), ==, 8192);

  gst_video_overlay_set_render_rectangle (GST_VIDEO_OVERLAY (sink), 30, 1, 32, 24);
  osd_await_colour (reader, 15, 6, 0xffffff);
  g_assert_cmpint (osd_get_property (sink, "overlay-top"), ==, 1);
  gst_util_set_object_arg (G_OBJECT (sink), "render-rectangle", "<44,5,32,24>");
  osd_await_colour (reader, 1, 2, 0xffffff);

  gst_video_overlay_set_render_rectangle (GST_VIDEO_OVERLAY (sink), 0, 0, -1, -1);
  g_assert_cmpint (osd_get_window ().w.left, ==, 0);
  g_assert_cmpint (osd_get_window ().w.top, ==, 0);
  osd_fill (45, 7, 1, 1, 0);
}

static GString *windows;

static int
record_window_of_frame (const ShimCall *call)
{
  if (call->request == VIDIOC_QBUF) {
    struct v4l2_window window = osd_get_window ();

    g_string_append_printf (windows, "%d/%u ", window.w.left, window.global_alpha);
  }
  return shim_pass (call);
}

static void
test_animation (void)
{
  g_autoptr (Harness) producer =
      harness_new ("videotestsrc num-buffers=5 ! video/x-raw,width=32,height=24,framerate=1/1 ! "
                   "pinholesink name=sink sync=false overlay-mode=global-alpha device=" OSD_OUTPUT);

  windows = g_string_new (NULL);
  osd_animate (producer->sink, "overlay-left", -4, 12);
  osd_animate (producer->sink, "global-alpha", 200, 0);
  shim_install (record_window_of_frame);
  harness_set_state (producer, GST_STATE_PLAYING);
  harness_expect (producer, GST_MESSAGE_EOS, NULL);
  shim_install (NULL);

  g_autofree char *seen = g_string_free (windows, FALSE);
  g_assert_cmpstr (seen, ==, "-4/200 0/150 4/100 8/50 12/0 ");
}

static void
assert_as_found (int top)
{
  struct v4l2_window window = osd_get_window ();

  g_assert_cmpint (window.w.left, ==, 7);
  g_assert_cmpint (window.w.top, ==, top);
  g_assert_cmphex (window.chromakey, ==, 0x80123456);
  g_assert_cmpuint (window.global_alpha, ==, 99);
  g_assert_cmphex (osd_get_modes (), ==, V4L2_FBUF_FLAG_LOCAL_ALPHA);
  g_assert_false (osd_is_on ());
}

static void
test_restore (void)
{
  g_autoptr (Harness) producer = new_producer (
      OSD_OUTPUT, "overlay-mode=chroma-key chroma-key=0xff00ff global-alpha=1 overlay-left=20");

  osd_set_window ((struct v4l2_window){ { 7, 8 }, .chromakey = 0x80123456, .global_alpha = 99 });
  harness_set_state (producer, GST_STATE_READY);
  g_assert_true (osd_is_on ());
  harness_set_state (producer, GST_STATE_NULL);
  assert_as_found (8);

  for (int round = 0; round < 2; round++) {
    harness_set_state (producer, GST_STATE_PLAYING);
    rig_wait_until (GST_STATE (producer->sink) == GST_STATE_PLAYING);

    struct v4l2_window window = osd_get_window ();
    g_assert_cmphex (window.chromakey, ==, 0xff00ff);
    g_assert_cmphex (osd_get_modes (), ==, V4L2_FBUF_FLAG_CHROMAKEY);

    /* What another program changes meanwhile is that program's. */
    window.w.top = 30 + round;
    osd_set_window (window);
    harness_set_state (producer, GST_STATE_READY);
    assert_as_found (30 + round);
  }
  osd_set_window ((struct v4l2_window){ .global_alpha = 255 });
}

static int
hide_source_key (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_G_FBUF)
    ((struct v4l2_framebuffer *) call->argument)->capability &= ~V4L2_FBUF_CAP_SRC_CHROMAKEY;
  return number;
}

static int
ignore_modes (const ShimCall *call)
{
  return call->request == VIDIOC_S_FBUF ? 0 : shim_pass (call);
}

static void
test_refused_modes (void)
{
  static const struct {
    const char *output;
    const char *mode;
    ShimHook hook;
    const char *complaint;
  } cases[] = {
    { OSD_BARE_OUTPUT, "local-alpha", NULL, "has no on-screen display. Make the camera with" },
    { OSD_OUTPUT, "chroma-key+source-chroma-key", NULL,
        "cannot combine the overlay modes chroma-key+source-chroma-key" },
    { OSD_OUTPUT, "source-chroma-key+global-alpha", hide_source_key,
        "lacks the overlay mode source-chroma-key. Its modes are: chroma-key, global-alpha," },
    { OSD_OUTPUT, "global-alpha", ignore_modes, "cannot combine" },
  };
  guint descriptors = rig_count_descriptors ();

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autofree char *properties = g_strconcat ("overlay-left=5 overlay-mode=", cases[i].mode, NULL);
    g_autoptr (Harness) producer = new_producer (cases[i].output, properties);

    shim_install (cases[i].hook);
    g_autofree char *error = harness_await_error (producer);
    rig_assert_contains (error, cases[i].output);
    rig_assert_contains (error, cases[i].complaint);
    g_assert_cmpint (osd_get_window ().w.left, ==, 0);
    g_assert_false (osd_is_on ());
  }
  shim_install (NULL);
  g_assert_cmpuint (rig_count_descriptors (), ==, descriptors);

  g_autoptr (Harness) playing = start_producer ("");
  gst_util_set_object_arg (
      G_OBJECT (playing->sink), "overlay-mode", "local-alpha+local-inverse-alpha");
  g_autofree char *error = harness_await_error (playing);
  rig_assert_contains (error, "cannot combine");
}

/* v4l2sink plays on with these too. */
static void
test_no_display (void)
{
  g_autoptr (Harness) producer =
      new_producer (OSD_BARE_OUTPUT, "overlay-mode=none overlay-top=4 crop-width=16");

  harness_set_state (producer, GST_STATE_PLAYING);
  rig_wait_until (harness_stat (producer->sink, "frames") > 0);
  g_object_set (producer->sink, "overlay-top", 5, "crop-left", 2, NULL);
  g_assert_cmpuint (harness_count_messages (producer, GST_MESSAGE_WARNING, "no on-screen"), ==, 1);
  g_assert_cmpuint (harness_count_messages (producer, GST_MESSAGE_WARNING, "cannot crop"), ==, 1);
  g_assert_cmpint (osd_get_property (producer->sink, "overlay-top"), ==, 5);
}

static int
lack_switch (const ShimCall *call)
{
  return call->request == VIDIOC_OVERLAY ? ENOTTY : shim_pass (call);
}

static int
fail_to_blank (const ShimCall *call)
{
  return call->request == FBIOBLANK ? EIO : lack_switch (call);
}

static void
test_blanking (void)
{
  shim_install (lack_switch);
  g_autoptr (Harness) producer = start_producer ("overlay-mode=local-alpha");

  g_assert_true (osd_is_on ());
  harness_set_state (producer, GST_STATE_NULL);
  g_assert_false (osd_is_on ());
  g_assert_cmpuint (shim_count (FBIOBLANK), >=, 2);

  shim_install (fail_to_blank);
  g_autofree char *error = harness_await_error (producer);
  rig_assert_contains (error, "FBIOBLANK failed: EIO");
  shim_install (NULL);
}

static void
test_framebuffer (void)
{
  struct v4l2_framebuffer answer = { .flags = V4L2_FBUF_FLAG_PRIMARY | V4L2_FBUF_FLAG_LOCAL_ALPHA,
    .fmt = { 1, 1, V4L2_PIX_FMT_GREY } };
  const struct v4l2_framebuffer expected = {
    .capability = V4L2_FBUF_CAP_EXTERNOVERLAY | V4L2_FBUF_CAP_CHROMAKEY |
        V4L2_FBUF_CAP_SRC_CHROMAKEY | V4L2_FBUF_CAP_GLOBAL_ALPHA | V4L2_FBUF_CAP_LOCAL_ALPHA |
        V4L2_FBUF_CAP_LOCAL_INV_ALPHA,
    .fmt = { OSD_WIDTH, OSD_HEIGHT, V4L2_PIX_FMT_ABGR32, V4L2_FIELD_NONE, OSD_WIDTH * 4,
        OSD_WIDTH * OSD_HEIGHT * 4, V4L2_COLORSPACE_SRGB },
  };

  osd_call (VIDIOC_S_FBUF, &answer);
  osd_call (VIDIOC_G_FBUF, &answer);
  g_assert_cmphex (answer.capability, ==, expected.capability);
  g_assert_cmphex (answer.flags, ==, V4L2_FBUF_FLAG_OVERLAY | V4L2_FBUF_FLAG_LOCAL_ALPHA);
  g_assert_nonnull (answer.base);
  g_assert_cmpmem (&answer.fmt, sizeof answer.fmt, &expected.fmt, sizeof expected.fmt);
}

static int
scramble_unused_fields (const ShimCall *call)
{
  const guint32 kept = V4L2_FBUF_FLAG_PRIMARY | V4L2_FBUF_FLAG_OVERLAY;
  struct v4l2_framebuffer *framebuffer = call->argument;
  const struct v4l2_format *format = call->argument;

  if (call->request == VIDIOC_S_FBUF) {
    g_assert_cmphex (framebuffer->flags & kept, ==, kept);
    g_assert_cmphex (framebuffer->fmt.width & framebuffer->fmt.priv, ==, G_MAXUINT32);
  } else if (call->request == VIDIOC_S_FMT && format->type == V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY) {
    g_assert_true (format->fmt.win.clipcount == 0 && !format->fmt.win.bitmap);
  }

  int number = shim_pass (call);
  if (call->request == VIDIOC_G_FBUF) {
    framebuffer->flags |= kept;
    framebuffer->capability ^=
        V4L2_FBUF_CAP_EXTERNOVERLAY | V4L2_FBUF_CAP_LIST_CLIPPING | V4L2_FBUF_CAP_BITMAP_CLIPPING;
    memset (&framebuffer->fmt, 0xff, sizeof framebuffer->fmt);
  }
  return number;
}

static void
test_unused_fields (void)
{
  shim_install (scramble_unused_fields);
  g_autoptr (Harness) producer = start_producer ("overlay-mode=chroma-key chroma-key=0x123456");
  g_autoptr (Harness) reader = osd_start_reader (producer);

  osd_fill (0, 0, 1, 1, 0x123456);
  osd_await_colour (reader, 1, 0, 0);
  osd_await_colour (reader, 0, 0, OSD_VIDEO_COLOUR);
  g_assert_cmphex (osd_get_property (producer->sink, "overlay-mode"), ==, V4L2_FBUF_FLAG_CHROMAKEY);
  g_assert_cmpuint (shim_count (VIDIOC_S_FBUF), ==, 1);
  shim_install (NULL);
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  osd_load_cameras ();

  g_test_add_func ("/overlay/modes", test_modes);
  g_test_add_func ("/overlay/window", test_window);
  g_test_add_func ("/overlay/animation", test_animation);
  g_test_add_func ("/overlay/restore", test_restore);
  g_test_add_func ("/overlay/refused-modes", test_refused_modes);
  g_test_add_func ("/overlay/no-display", test_no_display);
  g_test_add_func ("/overlay/blanking", test_blanking);
  g_test_add_func ("/overlay/framebuffer", test_framebuffer);
  g_test_add_func ("/overlay/unused-fields", test_unused_fields);
  return g_test_run ();
}
