/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An output with an on-screen display, as a program other than the plugin sees it. */
#pragma once

#include "harness.h"

#include <linux/videodev2.h>

#define OSD_WIDTH 160
#define OSD_HEIGHT 120
/* The Pinhole camera with a display of that size, and one with none. */
#define OSD_OUTPUT "/dev/video11"
#define OSD_BARE_OUTPUT "/dev/video13"

#define OSD_VIDEO_COLOUR 0x204060
/* Takes the format, the width and the height. */
#define OSD_VIDEO                                                                                  \
  "videotestsrc is-live=true pattern=solid-color foreground-color=0xff204060 ! "                   \
  "video/x-raw,format=%s,width=%d,height=%d,framerate=30/1"

void osd_load_cameras (void);
/* The rest works on the output at @path, and on /dev/fb0. */
void osd_open (const char *path);

void osd_call (unsigned long request, void *argument);
struct v4l2_window osd_get_window (void);
void osd_set_window (struct v4l2_window window);
/* Without V4L2_FBUF_FLAG_OVERLAY. */
guint32 osd_get_modes (void);
void osd_set_modes (guint32 modes);
/* For a Pinhole camera. */
gboolean osd_is_on (void);

/* Pixels are as the framebuffer stores them, and rows count from its start. */
void osd_fill (int x, int y, int width, int height, guint32 pixel);
guint32 osd_get_pixel (int x, int y);
/* How many pixels of the first screen are not @background. */
guint osd_count_drawn (guint32 background);
void osd_pan (guint32 row);

/* Reads the camera of the pinholesink "sink" in @producer, once that has sent a frame. */
Harness *osd_start_reader (Harness *producer);
/* Pulls until a pixel is within 2 of 0xRRGGBB. */
#define osd_await_colour(reader, x, y, colour)                                                     \
  rig_wait_until (osd_next_has_colour ((reader), (x), (y), (colour)))
gboolean osd_next_has_colour (Harness *reader, int x, int y, guint32 colour);

/* Of any integer or flags property. */
gint64 osd_get_property (GstElement *element, const char *name);
/* In a straight line over the first four seconds of the stream. */
void osd_animate (GstElement *element, const char *property, double from, double to);

GstVideoOverlayRectangle *osd_new_rectangle (int x, int y, int width, int height, guint32 colour);
/* Has the overlaycomposition element "src" attach @first and @second, which it takes, from now on.
 * Either may be NULL. */
void osd_compose (
    Harness *producer, GstVideoOverlayRectangle *first, GstVideoOverlayRectangle *second);
