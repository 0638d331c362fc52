/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholeosdsink, and pinholesink's compositions, on a Pinhole camera. */
#include "osd.h"
#include "shim.h"

#include <linux/fb.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>

#define RED 0xffff0000
#define MARKER 0x01020304

static GString *pans;

/* An 8x6 picture of one colour, which stays. Give a translucent colour its format: videotestsrc
 * 1.22 leaks when it has to choose one. */
static Harness *
start_logo (const char *format, guint32 colour, int x, int y)
{
  Harness *logo =
      harness_start ("videotestsrc num-buffers=1 pattern=solid-color foreground-color=%u ! "
                     "video/x-raw,%swidth=8,height=6 ! "
                     "pinholeosdsink name=sink sync=false x=%d y=%d",
          colour, format, x, y);

  harness_expect (logo, GST_MESSAGE_EOS, NULL);
  return logo;
}

static void
test_placement (void)
{
  static const struct {
    int x, y;
    guint pixels;
  } places[] = { { 12, 21, 48 }, { -3, -2, 20 }, { 155, 119, 5 }, { 160, 0, 0 },
    { G_MININT, G_MAXINT, 0 }, { G_MAXINT, 3, 0 }, { 1, 1, 48 } };
  g_autoptr (Harness) logo = start_logo ("format=BGRA,", 0x80112233, 10, 20);

  g_assert_true (osd_is_on ());
  g_assert_cmphex (osd_get_pixel (10, 20), ==, 0x80112233);
  g_assert_cmphex (osd_get_pixel (17, 25), ==, 0x80112233);
  g_assert_cmpuint (osd_count_drawn (0), ==, 48);
  g_assert_cmpuint (harness_stat (logo->sink, "frames"), ==, 1);

  for (guint i = 0; i < G_N_ELEMENTS (places); i++) {
    g_object_set (logo->sink, "x", places[i].x, "y", places[i].y, NULL);
    g_assert_cmpuint (osd_count_drawn (0), ==, places[i].pixels);
    if (places[i].pixels > 0)
      g_assert_cmphex (osd_get_pixel (MAX (places[i].x, 0), MAX (places[i].y, 0)), ==, 0x80112233);
  }

  osd_fill (9, 1, 1, 1, MARKER);
  harness_set_state (logo, GST_STATE_READY);
  g_assert_cmpuint (osd_count_drawn (0), ==, 1);
  g_assert_false (osd_is_on ());
  osd_fill (9, 1, 1, 1, 0);
}

/* The part that is cut off must be the part that is outside. */
static void
test_clipping (void)
{
  const guint8 rgba[] = { 1, 2, 3, 255, 4, 5, 6, 255, 7, 8, 9, 255, 10, 11, 12, 13 };
  g_autoptr (Harness) logo = harness_start ("appsrc name=src caps=video/x-raw,format=RGBA,width=2,"
                                            "height=2,framerate=0/1 ! pinholeosdsink x=-1 y=-1");

  gst_app_src_push_buffer (GST_APP_SRC (logo->src), gst_buffer_new_memdup (rgba, sizeof rgba));
  rig_wait_until (osd_get_pixel (0, 0) != 0);
  g_assert_cmphex (osd_get_pixel (0, 0), ==, 0x0d0a0b0c);
  g_assert_cmpuint (osd_count_drawn (0), ==, 1);
}

static void
test_yuv_on_panned_screen (void)
{
  g_autoptr (Harness) reference =
      harness_start ("videotestsrc pattern=solid-color foreground-color=0xffc08040 ! "
                     "video/x-raw,format=I420,width=8,height=6 ! videoconvert ! "
                     "video/x-raw,format=BGRA ! " HARNESS_OUT);
  g_autoptr (GstBuffer) converted = harness_pull_buffer (reference);
  guint32 expected = 0;

  gst_buffer_extract (converted, 0, &expected, sizeof expected);
  osd_pan (OSD_HEIGHT);
  g_autoptr (Harness) logo = start_logo ("format=I420,", 0xffc08040, 0, 0);

  g_assert_cmphex (osd_get_pixel (3, OSD_HEIGHT + 3), ==, expected);
  g_assert_cmpuint (osd_count_drawn (0), ==, 0);
  harness_set_state (logo, GST_STATE_NULL);
  g_assert_cmphex (osd_get_pixel (3, OSD_HEIGHT + 3), ==, 0);
  osd_pan (0);
}

/* At each pan, which of the logo's two places are drawn on the screen that is about to show. */
static int
note_pan (const ShimCall *call)
{
  if (call->request == FBIOPAN_DISPLAY) {
    int top = (int) ((const struct fb_var_screeninfo *) call->argument)->yoffset;

    g_string_append_printf (pans, "%d:%s%s%s ", top, osd_get_pixel (0, top) ? "old" : "",
        osd_get_pixel (20, top) ? "new" : "", osd_get_pixel (50, top + 50) ? "+other" : "");
  }
  return shim_pass (call);
}

static void
test_update_is_flipped (void)
{
  g_autoptr (Harness) logo = start_logo ("format=BGRA,", RED, 0, 0);

  pans = g_string_new (NULL);
  osd_fill (50, 50, 1, 1, MARKER);
  shim_install (note_pan);
  g_object_set (logo->sink, "x", 20, NULL);
  shim_install (NULL);
  g_assert_cmpstr (pans->str, ==, "120:old+other 0:new+other ");
  g_string_free (pans, TRUE);
  osd_fill (50, 50, 1, 1, 0);
}

/* Waits until the 2x2 picture that it pushes has been shown. */
static void
push_picture (Harness *logo, GstBuffer *picture)
{
  guint64 before = harness_stat (logo->sink, "frames");

  gst_app_src_push_buffer (GST_APP_SRC (logo->src), gst_buffer_ref (picture));
  rig_wait_until (harness_stat (logo->sink, "frames") > before);
}

static Harness *
start_pushing (const char *properties)
{
  return harness_start ("appsrc name=src caps=video/x-raw,format=BGRA,width=2,height=2,"
                        "framerate=0/1 ! pinholeosdsink name=sink sync=false %s",
      properties);
}

static GstBuffer *
new_picture (guint32 last_pixel)
{
  return gst_buffer_new_memdup ((guint32[]){ RED, RED, RED, last_pixel }, sizeof (guint32[4]));
}

static void
test_same_picture_is_not_flipped (void)
{
  g_autoptr (Harness) logo = start_pushing ("");
  g_autoptr (GstBuffer) red = new_picture (RED);
  g_autoptr (GstBuffer) marked = new_picture (MARKER);

  shim_install (NULL);
  push_picture (logo, red);
  push_picture (logo, red);
  g_assert_cmpuint (shim_count (FBIOPAN_DISPLAY), ==, 2);

  push_picture (logo, marked);
  g_assert_cmpuint (shim_count (FBIOPAN_DISPLAY), ==, 4);
  g_assert_cmphex (osd_get_pixel (1, 1), ==, MARKER);

  /* What another program has drawn over is a change too. */
  osd_fill (0, 0, 1, 1, 0);
  push_picture (logo, marked);
  g_assert_cmphex (osd_get_pixel (0, 0), ==, RED);
}

/* Upstream gets its buffer back when it asks, and the picture can still be moved. */
static void
test_buffer_is_returned (void)
{
  enum { NO_LAST_SAMPLE, DRAIN, FLUSH };

  for (int cause = NO_LAST_SAMPLE; cause <= FLUSH; cause++) {
    g_autoptr (Harness) logo =
        start_pushing (cause == NO_LAST_SAMPLE ? "enable-last-sample=false" : "");
    g_autoptr (GstPad) pad = gst_element_get_static_pad (logo->sink, "sink");
    g_autoptr (GstBuffer) picture = new_picture (MARKER);
    g_autoptr (GstQuery) drain = gst_query_new_drain ();

    push_picture (logo, picture);
    if (cause == DRAIN)
      gst_pad_query (pad, drain);
    if (cause == FLUSH) {
      gst_pad_send_event (pad, gst_event_new_flush_start ());
      gst_pad_send_event (pad, gst_event_new_flush_stop (TRUE));
    }
    /* appsrc pushes another buffer with the same memory. */
    rig_wait_until (
        gst_buffer_is_writable (picture) && gst_buffer_is_all_memory_writable (picture));
    gst_buffer_memset (picture, 0, 0, gst_buffer_get_size (picture));
    g_object_set (logo->sink, "x", 10, NULL);
    g_assert_cmphex (osd_get_pixel (11, 1), ==, MARKER);
    g_assert_cmpuint (osd_count_drawn (0), ==, 4);
  }
}

static void
test_animation (void)
{
  g_autoptr (Harness) logo = harness_new (
      "videotestsrc num-buffers=3 pattern=red ! "
      "video/x-raw,width=8,height=6,framerate=1/1 ! pinholeosdsink name=sink sync=false");

  osd_animate (logo->sink, "x", 0, 100);
  osd_animate (logo->sink, "y", 40, 0);
  harness_set_state (logo, GST_STATE_PLAYING);
  harness_expect (logo, GST_MESSAGE_EOS, NULL);
  g_assert_cmphex (osd_get_pixel (50, 20), ==, RED);
  g_assert_cmphex (osd_get_pixel (57, 25), ==, RED);
  g_assert_cmpuint (osd_count_drawn (0), ==, 48);
}

static void
test_clearing (void)
{
  static const guint32 cases[][2] = { { V4L2_FBUF_FLAG_CHROMAKEY, 0x00ff00 },
    { V4L2_FBUF_FLAG_LOCAL_INV_ALPHA, 0xff000000 }, { 0, 0 }, { V4L2_FBUF_FLAG_LOCAL_ALPHA, 0 } };

  osd_set_window ((struct v4l2_window){ .chromakey = 0x00ff00, .global_alpha = 255 });
  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    osd_set_modes (cases[i][0]);
    g_autoptr (Harness) logo = start_logo ("", RED, 0, 0);

    g_assert_cmphex (osd_get_modes (), ==, cases[i][0] ? cases[i][0] : V4L2_FBUF_FLAG_LOCAL_ALPHA);
    harness_set_state (logo, GST_STATE_NULL);
    g_assert_cmphex (osd_get_pixel (7, 5), ==, cases[i][1]);
    g_assert_cmphex (osd_get_modes (), ==, cases[i][0]);
  }
}

/* The producer must not outlive a failure, or the runner would wait for it. */
static void
test_beside_a_producer (void)
{
  g_autofree char *command =
      g_strdup_printf ("setpriv --pdeathsig KILL gst-launch-1.0 -q " OSD_VIDEO
                       " ! pinholesink sync=false device=" OSD_OUTPUT,
          "BGRx", 48, 24);
  g_auto (GStrv) argv = g_strsplit (command, " ", -1);
  g_auto (GStrv) environment = g_environ_setenv (
      g_environ_setenv (g_get_environ (), "LD_PRELOAD", g_getenv ("PINHOLE_SANITIZER"), TRUE),
      "ASAN_OPTIONS", "detect_leaks=0", TRUE);
  GPid producer = 0;

  g_assert_true (g_spawn_async (NULL, argv, environment,
      G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_LEAVE_DESCRIPTORS_OPEN, NULL, NULL,
      &producer, NULL));
  rig_wait_until (osd_get_window ().w.width == 48);

  g_autoptr (Harness) reader = harness_start ("pinholesrc newest-only=true ! " HARNESS_OUT);
  g_autoptr (Harness) first = start_logo ("", RED, 2, 2);
  g_autoptr (Harness) second = start_logo ("format=BGRA,", 0x80ffffff, 20, 2);
  osd_await_colour (reader, 3, 3, 0xff0000);
  osd_await_colour (reader, 21, 3, 0x90a0b0);

  /* The one that switched the display on leaves it on for the other, which switches it off. */
  harness_set_state (first, GST_STATE_NULL);
  osd_await_colour (reader, 3, 3, OSD_VIDEO_COLOUR);
  g_assert_true (osd_is_on ());
  harness_set_state (second, GST_STATE_NULL);
  g_assert_false (osd_is_on ());
  osd_await_colour (reader, 21, 3, OSD_VIDEO_COLOUR);

  g_assert_no_errno (kill (producer, SIGKILL));
  g_assert_no_errno (waitpid (producer, NULL, 0));
}

static int
move_framebuffer (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_G_FBUF)
    ((struct v4l2_framebuffer *) call->argument)->base = GUINT_TO_POINTER (1);
  return number;
}

static int
shorten_rows (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == FBIOGET_FSCREENINFO)
    ((struct fb_fix_screeninfo *) call->argument)->line_length = 0;
  return number;
}

static void
test_errors (void)
{
  static const struct {
    const char *device;
    ShimHook hook;
    const char *complaint;
  } cases[] = {
    { OSD_BARE_OUTPUT, NULL, OSD_BARE_OUTPUT " has no on-screen display" },
    { "/dev/video10", NULL, "Use " OSD_OUTPUT },
    { OSD_OUTPUT, move_framebuffer, "has no framebuffer under /dev" },
    { OSD_OUTPUT, shorten_rows, "/dev/fb0 has a mode that cannot be drawn on" },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_autoptr (Harness) logo =
        harness_new ("videotestsrc ! pinholeosdsink device=%s", cases[i].device);

    shim_install (cases[i].hook);
    g_autofree char *error = harness_await_error (logo);
    rig_assert_contains (error, cases[i].complaint);
  }
  shim_install (NULL);
}

static void
test_no_descriptors (void)
{
  g_autoptr (Harness) logo = harness_new ("videotestsrc ! pinholeosdsink name=sink");
  struct rlimit usual;

  harness_set_state (logo, GST_STATE_READY);
  g_assert_no_errno (getrlimit (RLIMIT_NOFILE, &usual));
  g_assert_no_errno (setrlimit (RLIMIT_NOFILE, &(struct rlimit){ 0, usual.rlim_max }));
  gst_element_set_state (logo->sink, GST_STATE_PAUSED);
  g_assert_no_errno (setrlimit (RLIMIT_NOFILE, &usual));

  g_autofree char *error = harness_await_error (logo);
  rig_assert_contains (error, "EMFILE");
}

static void
test_failed_preroll (void)
{
  g_autoptr (GstCaps) caps =
      gst_caps_from_string ("video/x-raw,format=BGRA,width=8,height=6,framerate=1/1");
  Harness *logo = harness_new ("appsrc name=src ! pinholeosdsink");

  gst_app_src_set_caps (GST_APP_SRC (logo->src), caps);
  gst_app_src_push_buffer (GST_APP_SRC (logo->src), gst_buffer_new_memdup ("short", 5));
  g_autofree char *error = harness_await_error (logo);
  rig_assert_contains (error, "A buffer of 5 bytes");

  g_autoptr (GstPad) pad = gst_element_get_static_pad (logo->src, "src");
  g_autoptr (GstCaps) sent = gst_pad_get_current_caps (pad);
  gst_clear_object (&pad);
  gst_clear_caps (&caps);
  harness_free (logo);
  rig_wait_until (GST_CAPS_REFCOUNT_VALUE (sent) == 1);
}

/* Lets @count frames that start from now reach the sink. */
static void
await_frames (Harness *producer, guint count)
{
  guint64 goal = harness_stat (producer->sink, "frames") + count + 1;

  rig_wait_until (harness_stat (producer->sink, "frames") > goal);
}

static void
assert_video_untouched (Harness *producer)
{
  g_autoptr (GstSample) sample = NULL;

  g_object_get (producer->sink, "last-sample", &sample, NULL);
  g_autoptr (GBytes) bytes = harness_pixels (sample);
  const guint32 *pixels = g_bytes_get_data (bytes, NULL);

  for (gsize i = 0; i < g_bytes_get_size (bytes) / sizeof *pixels; i++)
    g_assert_cmphex (pixels[i] & 0xffffff, ==, OSD_VIDEO_COLOUR);
  g_assert_cmpuint (harness_stat (producer->sink, "copied"), ==, 0);
}

static void
test_text (void)
{
  g_autoptr (Harness) producer =
      harness_start (OSD_VIDEO " ! textoverlay name=src text=Hello auto-resize=false ! "
                               "pinholesink name=sink sync=false device=" OSD_OUTPUT,
          "BGRx", OSD_WIDTH, OSD_HEIGHT);

  await_frames (producer, 1);
  g_assert_true (osd_is_on ());
  g_assert_cmpuint (osd_count_drawn (0), >, 50);
  assert_video_untouched (producer);

  /* Text that stays the same is not drawn again. */
  osd_fill (0, 0, OSD_WIDTH, OSD_HEIGHT, 0);
  await_frames (producer, 3);
  g_assert_cmpuint (osd_count_drawn (0), ==, 0);

  g_object_set (producer->src, "text", "World", NULL);
  rig_wait_until (osd_count_drawn (0) > 50);
  g_object_set (producer->src, "text", "", NULL);
  rig_wait_until (osd_count_drawn (0) == 0);

  g_object_set (producer->src, "text", "Bye", NULL);
  rig_wait_until (osd_count_drawn (0) > 0);
  harness_set_state (producer, GST_STATE_READY);
  g_assert_cmpuint (osd_count_drawn (0), ==, 0);
  g_assert_false (osd_is_on ());
  g_assert_cmpuint (harness_count_messages (producer, GST_MESSAGE_WARNING, NULL), ==, 0);
}

static Harness *
start_composing (const char *format, int width, const char *properties)
{
  Harness *producer =
      harness_new (OSD_VIDEO " ! overlaycomposition name=src ! pinholesink name=sink sync=false %s",
          format, width, 24, properties);

  osd_compose (
      producer, osd_new_rectangle (-2, -2, 6, 6, RED), osd_new_rectangle (28, 20, 8, 8, RED));
  harness_set_state (producer, GST_STATE_PLAYING);
  return producer;
}

static void
test_rectangles (void)
{
  osd_fill (20, 20, 1, 1, MARKER);
  g_autoptr (Harness) producer =
      start_composing ("BGRx", 32, "overlay-left=10 overlay-top=5 device=" OSD_OUTPUT);
  g_autoptr (Harness) reader = osd_start_reader (producer);

  osd_await_colour (reader, 3, 3, 0xff0000);
  osd_await_colour (reader, 4, 4, OSD_VIDEO_COLOUR);
  osd_await_colour (reader, 28, 20, 0xff0000);
  g_assert_cmphex (osd_get_pixel (10, 5), ==, RED);
  g_assert_cmphex (osd_get_pixel (20, 20), ==, MARKER);
  g_assert_cmpuint (osd_count_drawn (0), ==, 16 + 16 + 1);
  assert_video_untouched (producer);

  osd_fill (10, 5, 1, 1, MARKER);
  await_frames (producer, 2);
  g_assert_cmphex (osd_get_pixel (10, 5), ==, MARKER);

  /* The graphics belong to the video, and go with its window. */
  g_object_set (producer->sink, "overlay-left", 100, NULL);
  await_frames (producer, 1);
  g_assert_cmphex (osd_get_pixel (100, 5), ==, RED);
  g_assert_cmpuint (osd_count_drawn (0), ==, 16 + 16 + 1);

  osd_compose (producer, osd_new_rectangle (0, 0, 4, 4, 0xff0000ff),
      osd_new_rectangle (2, 0, 4, 4, 0x80ff0000));
  await_frames (producer, 1);
  g_assert_cmphex (osd_get_pixel (102, 5), ==, 0xff80007f);
  g_assert_cmphex (osd_get_pixel (104, 5), ==, 0x80ff0000);
  g_assert_cmpuint (osd_count_drawn (0), ==, 24 + 1);

  /* Once the display is off, they go into the video. */
  g_object_set (producer->sink, "overlay-mode", 0, NULL);
  g_assert_cmpuint (osd_count_drawn (0), ==, 1);
  osd_compose (producer, osd_new_rectangle (0, 0, 4, 4, 0xff00ff00), NULL);
  osd_await_colour (reader, 0, 0, 0x00ff00);
  g_assert_false (osd_is_on ());
  osd_fill (20, 20, 1, 1, 0);
}

/* As a program fades a logo: a new rectangle for each step, all of the same pixels. */
static void
test_fading (void)
{
  static const float steps[] = { 0.5F, 0.25F, 0.5F, 1 };
  g_autoptr (GstVideoOverlayRectangle) logo = osd_new_rectangle (0, 0, 4, 4, RED);
  GstBuffer *pixels = gst_video_overlay_rectangle_get_pixels_unscaled_raw (logo, 0);
  g_autoptr (Harness) producer = start_composing ("BGRx", 32, "device=" OSD_OUTPUT);

  for (guint i = 0; i < G_N_ELEMENTS (steps); i++) {
    GstVideoOverlayRectangle *faded = gst_video_overlay_rectangle_new_raw (pixels, 0, 0, 4, 4, 0);
    guint32 original = 0;

    gst_video_overlay_rectangle_set_global_alpha (faded, steps[i]);
    osd_compose (producer, faded, NULL);
    await_frames (producer, 1);
    g_assert_cmphex (osd_get_pixel (1, 1), ==, (guint32) (255 * steps[i]) << 24 | 0xff0000);
    gst_buffer_extract (pixels, 0, &original, sizeof original);
    g_assert_cmphex (original, ==, RED);
  }
}

static int
measure_window_on_screen (const ShimCall *call)
{
  int number = shim_pass (call);

  if (call->request == VIDIOC_G_FBUF)
    ((struct v4l2_framebuffer *) call->argument)->flags &= ~V4L2_FBUF_FLAG_OVERLAY;
  return number;
}

static void
test_in_the_video (void)
{
  static const struct {
    const char *format;
    int width;
    const char *properties;
    ShimHook hook;
  } cases[] = {
    { "BGRx", 32, "device=" OSD_BARE_OUTPUT },
    { "BGRx", 32, "device=" OSD_OUTPUT " overlay-mode=none" },
    { "BGRx", 32, "device=" OSD_OUTPUT " overlay-left=-1" },
    { "BGRx", OSD_WIDTH + 2, "device=" OSD_OUTPUT },
    { "BGRx", 32, "device=" OSD_OUTPUT, measure_window_on_screen },
    { "RGB16", 32, "device=" OSD_OUTPUT },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    shim_install (cases[i].hook);
    g_autoptr (Harness) producer =
        start_composing (cases[i].format, cases[i].width, cases[i].properties);
    g_autoptr (Harness) reader = osd_start_reader (producer);

    osd_await_colour (reader, 3, 3, 0xff0000);
    g_assert_cmpuint (osd_count_drawn (0), ==, 0);
    g_assert_false (osd_is_on ());
    g_assert_cmpuint (harness_stat (producer->sink, "copied"), ==, 0);
    g_assert_cmpuint (harness_count_messages (producer, GST_MESSAGE_WARNING, NULL), ==, 0);
  }
}

/* The graphics lie in the frame's lower half, whose line numbers a field does not have. */
static void
push_field_with_graphics (GstAppSrc *source)
{
  g_autoptr (GstVideoOverlayRectangle) rectangle = osd_new_rectangle (4, 16, 4, 12, RED);
  g_autoptr (GstVideoOverlayComposition) composition =
      gst_video_overlay_composition_new (rectangle);
  GstBuffer *field = gst_buffer_new_allocate (NULL, sizeof (guint32[12][32]), NULL);

  gst_buffer_memset (field, 0, 0xff, gst_buffer_get_size (field));
  GST_BUFFER_FLAG_SET (field, GST_VIDEO_BUFFER_FLAG_TOP_FIELD);
  gst_buffer_add_video_meta (field, 0, GST_VIDEO_FORMAT_BGRx, 32, 24);
  gst_buffer_add_video_overlay_composition_meta (field, composition);
  gst_app_src_push_buffer (source, field);
}

static void
test_in_single_fields (void)
{
  g_autoptr (Harness) producer =
      harness_new ("appsrc name=src caps=\"video/x-raw(format:Interlaced),format=BGRx,width=32,"
                   "height=24,framerate=25/1,interlace-mode=alternate\" ! "
                   "pinholesink name=sink sync=false device=" OSD_OUTPUT);

  g_signal_connect (producer->src, "need-data", G_CALLBACK (push_field_with_graphics), NULL);
  harness_set_state (producer, GST_STATE_PLAYING);
  g_autoptr (Harness) reader = osd_start_reader (producer);
  g_autoptr (GstBuffer) field = harness_pull_buffer (reader);
  guint32 pixels[12][32];

  g_assert_cmpuint (gst_buffer_extract (field, 0, pixels, sizeof pixels), ==, sizeof pixels);
  for (guint y = 0; y < G_N_ELEMENTS (pixels); y++)
    g_assert_cmphex (pixels[y][5] & 0xffffff, ==, y < 8 ? 0xffffff : 0xff0000);
  g_assert_false (osd_is_on ());
}

static void
test_camera_removed (void)
{
  g_autoptr (Harness) logo =
      harness_start ("videotestsrc is-live=true ! video/x-raw,width=8,height=6 ! "
                     "pinholeosdsink name=sink sync=false");

  rig_wait_until (harness_stat (logo->sink, "frames") > 0);
  rig_run ("pinhole remove " OSD_OUTPUT);
  g_autofree char *error = harness_await_error (logo);
  rig_assert_contains (error, "ENODEV");
}

int
main (int argc, char **argv)
{
  harness_init (&argc, &argv);
  osd_load_cameras ();

  g_test_add_func ("/osd/placement", test_placement);
  g_test_add_func ("/osd/flip", test_update_is_flipped);
  g_test_add_func ("/osd/same-picture", test_same_picture_is_not_flipped);
  g_test_add_func ("/osd/buffer-is-returned", test_buffer_is_returned);
  g_test_add_func ("/osd/clipping", test_clipping);
  g_test_add_func ("/osd/yuv-on-panned-screen", test_yuv_on_panned_screen);
  g_test_add_func ("/osd/animation", test_animation);
  g_test_add_func ("/osd/clearing", test_clearing);
  g_test_add_func ("/osd/beside-a-producer", test_beside_a_producer);
  g_test_add_func ("/osd/errors", test_errors);
  g_test_add_func ("/osd/no-descriptors", test_no_descriptors);
  g_test_add_func ("/osd/failed-preroll", test_failed_preroll);
  g_test_add_func ("/composition/text", test_text);
  g_test_add_func ("/composition/rectangles", test_rectangles);
  g_test_add_func ("/composition/fading", test_fading);
  g_test_add_func ("/composition/in-the-video", test_in_the_video);
  g_test_add_func ("/composition/in-single-fields", test_in_single_fields);
  /* Last, since it takes the camera away. */
  g_test_add_func ("/removal/while-drawing", test_camera_removed);
  return g_test_run ();
}
