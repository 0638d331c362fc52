/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Numbered frames, sent through a Pinhole camera at CAMERA. */
#pragma once

#include "fixture.h"

#define FRAME_CAPS "video/x-raw,format=I420,width=64,height=32,framerate=30/1"
#define FRAME_BYTES (64 * 32 * 3 / 2)
#define VIVID_CAPS "video/x-raw,format=YUY2,width=320,height=180,framerate=30/1"
#define VIVID_BYTES ((gsize) 320 * 180 * 2)

/* Every byte tells the frame's number, from 1 up, and none is the black of a placeholder. */
GstBuffer *frames_new (guint number, gsize size);
/* 0 for a placeholder. Fails the test if the bytes are not those of one whole frame. */
guint frames_identify (GstBuffer *buffer);

/* appsrc ! pinholesink, playing. */
Harness *frames_start_producer (const char *caps, const char *sink_properties);
void frames_push (Harness *producer, GstBuffer *buffer);
void frames_end (Harness *producer);
/* Any pipeline, once it has posted EOS. */
Harness *frames_play_to_end (const char *description);
void frames_await_preroll (Harness *harness);

/* pinholesrc ! appsink, once it is a reader. */
Harness *frames_start_reader (const char *properties);
/* The next frame that is no placeholder. */
GstSample *frames_pull (Harness *reader);
void frames_expect (Harness *reader, guint number);

/* The number of a frame that is sent only to set the format. */
#define FRAMES_PRIMER 200
/* Pushes @buffer, and returns it as the reader got it. */
GstSample *frames_send (Harness *producer, Harness *reader, GstBuffer *buffer);

guint frames_count_readers (void);
