/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "osd.h"

#include <fcntl.h>
#include <gst/controller/controller.h>
#include <linux/fb.h>
#include <linux/pinhole.h>
#include <sys/ioctl.h>
#include <unistd.h>

static int output = -1;
static int framebuffer = -1;
static struct fb_var_screeninfo screen;

G_LOCK_DEFINE_STATIC (composition);
static GstVideoOverlayComposition *composition;

void
osd_load_cameras (void)
{
  rig_unload_all ();
  rig_load ("pinhole", "devices=2 video_nr=10,12 output_nr=11,13 osd_size=160x120");
  osd_open (OSD_OUTPUT);
}

void
osd_open (const char *path)
{
  g_assert_no_errno (output = open (path, O_RDWR | O_CLOEXEC));
  g_assert_no_errno (framebuffer = open ("/dev/fb0", O_RDWR | O_CLOEXEC));
  g_assert_no_errno (ioctl (framebuffer, FBIOGET_VSCREENINFO, &screen));
}

void
osd_call (unsigned long request, void *argument)
{
  g_assert_no_errno (ioctl (output, request, argument));
}

struct v4l2_window
osd_get_window (void)
{
  struct v4l2_format format = { .type = V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY };

  osd_call (VIDIOC_G_FMT, &format);
  return format.fmt.win;
}

void
osd_set_window (struct v4l2_window window)
{
  osd_call (
      VIDIOC_S_FMT, &(struct v4l2_format){ V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY, .fmt.win = window });
}

guint32
osd_get_modes (void)
{
  struct v4l2_framebuffer answer = { 0 };

  osd_call (VIDIOC_G_FBUF, &answer);
  return answer.flags & ~V4L2_FBUF_FLAG_OVERLAY;
}

void
osd_set_modes (guint32 modes)
{
  osd_call (VIDIOC_S_FBUF, &(struct v4l2_framebuffer){ .flags = modes });
}

gboolean
osd_is_on (void)
{
  struct v4l2_control control = { PINHOLE_CID_OSD_VISIBLE };

  osd_call (VIDIOC_G_CTRL, &control);
  return control.value;
}

static gsize
count_bytes (gsize pixels)
{
  return pixels * screen.bits_per_pixel / 8;
}

static off_t
locate (int x, int y)
{
  return (off_t) count_bytes ((gsize) y * screen.xres + (gsize) x);
}

void
osd_fill (int x, int y, int width, int height, guint32 pixel)
{
  gsize size = count_bytes ((gsize) width);
  g_autofree guint8 *row = g_malloc (size);

  for (gsize at = 0; at < size; at += count_bytes (1))
    memcpy (row + at, &pixel, count_bytes (1));
  for (int i = 0; i < height; i++)
    g_assert_cmpint (pwrite (framebuffer, row, size, locate (x, y + i)), ==, size);
}

guint32
osd_get_pixel (int x, int y)
{
  guint32 pixel = 0;

  g_assert_cmpint (pread (framebuffer, &pixel, count_bytes (1), locate (x, y)), >, 0);
  return pixel;
}

guint
osd_count_drawn (guint32 background)
{
  gsize size = count_bytes ((gsize) screen.xres * screen.yres);
  g_autofree guint8 *pixels = g_malloc (size);
  guint count = 0;

  g_assert_cmpint (pread (framebuffer, pixels, size, 0), ==, size);
  for (gsize at = 0; at < size; at += count_bytes (1))
    count += memcmp (pixels + at, &background, count_bytes (1)) != 0;
  return count;
}

void
osd_pan (guint32 row)
{
  screen.yoffset = row;
  g_assert_no_errno (ioctl (framebuffer, FBIOPAN_DISPLAY, &screen));
}

Harness *
osd_start_reader (Harness *producer)
{
  g_autofree char *device = NULL;

  g_object_get (producer->sink, "device", &device, NULL);
  rig_wait_until (harness_stat (producer->sink, "frames") > 0);
  return harness_start ("pinholesrc newest-only=true device=/dev/video%d ! " HARNESS_OUT,
      g_str_equal (device, OSD_OUTPUT) ? 10 : 12);
}

gboolean
osd_next_has_colour (Harness *reader, int x, int y, guint32 colour)
{
  g_autoptr (GstSample) sample = harness_pull (reader);
  guint8 argb[4];
  GstVideoFrame frame;
  GstVideoInfo info;

  g_assert_true (gst_video_info_from_caps (&info, gst_sample_get_caps (sample)));
  g_assert_true (gst_video_frame_map (&frame, &info, gst_sample_get_buffer (sample), GST_MAP_READ));
  g_assert_cmpint (info.finfo->unpack_format, ==, GST_VIDEO_FORMAT_ARGB);
  info.finfo->unpack_func (info.finfo, 0, argb, frame.data, frame.info.stride, x, y, 1);
  gst_video_frame_unmap (&frame);

  for (guint i = 1; i < sizeof argb; i++) {
    if (ABS (argb[i] - (int) ((colour >> 8 * (3 - i)) & 0xff)) > 2)
      return FALSE;
  }
  return TRUE;
}

gint64
osd_get_property (GstElement *element, const char *name)
{
  GValue value = G_VALUE_INIT;

  g_object_get_property (G_OBJECT (element), name, g_value_init (&value, G_TYPE_INT64));
  return g_value_get_int64 (&value);
}

void
osd_animate (GstElement *element, const char *property, double from, double to)
{
  g_autoptr (GstControlSource) source = gst_interpolation_control_source_new ();

  g_object_set (source, "mode", GST_INTERPOLATION_MODE_LINEAR, NULL);
  gst_timed_value_control_source_set (GST_TIMED_VALUE_CONTROL_SOURCE (source), 0, from);
  gst_timed_value_control_source_set (GST_TIMED_VALUE_CONTROL_SOURCE (source), 4 * GST_SECOND, to);
  g_assert_true (gst_object_add_control_binding (GST_OBJECT (element),
      gst_direct_control_binding_new_absolute (GST_OBJECT (element), property, source)));
}

GstVideoOverlayRectangle *
osd_new_rectangle (int x, int y, int width, int height, guint32 colour)
{
  gsize count = (gsize) width * (gsize) height;
  guint32 *pixels = g_new (guint32, count);

  for (gsize i = 0; i < count; i++)
    pixels[i] = colour;

  g_autoptr (GstBuffer) buffer = gst_buffer_new_wrapped (pixels, count * sizeof *pixels);
  gst_buffer_add_video_meta (
      buffer, 0, GST_VIDEO_OVERLAY_COMPOSITION_FORMAT_RGB, (guint) width, (guint) height);
  return gst_video_overlay_rectangle_new_raw (buffer, x, y, (guint) width, (guint) height, 0);
}

/* A new composition for each frame, of the same rectangles. */
static GstVideoOverlayComposition *
copy_composition (void)
{
  G_LOCK (composition);
  GstVideoOverlayComposition *copy =
      composition ? gst_video_overlay_composition_copy (composition) : NULL;
  G_UNLOCK (composition);
  return copy;
}

void
osd_compose (Harness *producer, GstVideoOverlayRectangle *first, GstVideoOverlayRectangle *second)
{
  GstVideoOverlayRectangle *rectangles[] = { first, second };

  G_LOCK (composition);
  g_clear_pointer (&composition, gst_video_overlay_composition_unref);
  for (guint i = 0; i < G_N_ELEMENTS (rectangles) && rectangles[i]; i++) {
    if (!composition)
      composition = gst_video_overlay_composition_new (NULL);
    gst_video_overlay_composition_add_rectangle (composition, rectangles[i]);
    gst_video_overlay_rectangle_unref (rectangles[i]);
  }
  G_UNLOCK (composition);

  if (!g_signal_handler_find (
          producer->src, G_SIGNAL_MATCH_FUNC, 0, 0, NULL, copy_composition, NULL))
    g_signal_connect (producer->src, "draw", G_CALLBACK (copy_composition), NULL);
}
