/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An output with an on-screen display, as a program other than the plugin sees it. */
#pragma once

#include "trial.h"

#include <linux/videodev2.h>

#define STAGE_WIDTH 160
#define STAGE_HEIGHT 120
/* The Pinhole camera with a display of that size, and one with none. */
#define STAGE_OUTPUT "/dev/video11"
#define STAGE_BARE_OUTPUT "/dev/video13"

#define STAGE_VIDEO_COLOUR 0x204060
/* Takes the format, the width and the height. */
#define STAGE_VIDEO                                                                                \
  "videotestsrc is-live=true pattern=solid-color foreground-color=0xff204060 ! "                   \
  "video/x-raw,format=%s,width=%d,height=%d,framerate=30/1"

void stage_load_cameras (void);
/* The rest works on this output, and on /dev/fb0. */
void stage_open (const char *output);

void stage_call (unsigned long request, void *argument);
struct v4l2_window stage_get_window (void);
void stage_set_window (struct v4l2_window window);
/* Without V4L2_FBUF_FLAG_OVERLAY. */
guint32 stage_get_modes (void);
void stage_set_modes (guint32 modes);
/* For a Pinhole camera. */
gboolean stage_is_on (void);

/* Pixels are as the framebuffer stores them, and rows count from its start. */
void stage_fill (int x, int y, int width, int height, guint32 pixel);
guint32 stage_get_pixel (int x, int y);
/* How many pixels of the first screen are not @background. */
guint stage_count_drawn (guint32 background);
void stage_pan (guint32 row);

/* Reads the camera of the pinholesink "sink" in @producer, once that has sent a frame. */
Trial *stage_start_reader (Trial *producer);
/* Pulls until a pixel is within 2 of 0xRRGGBB. */
#define stage_await_colour(reader, x, y, colour)                                                   \
  rig_wait_until (stage_next_has_colour ((reader), (x), (y), (colour)))
gboolean stage_next_has_colour (Trial *reader, int x, int y, guint32 colour);

/* Of any integer or flags property. */
gint64 stage_get_property (GstElement *element, const char *name);
GstVideoOverlayRectangle *stage_new_rectangle (int x, int y, int width, int height, guint32 colour);
/* Has the overlaycomposition element "src" attach @first and @second, which it takes, from now on.
 * Either may be NULL. */
void stage_compose (
    Trial *producer, GstVideoOverlayRectangle *first, GstVideoOverlayRectangle *second);
