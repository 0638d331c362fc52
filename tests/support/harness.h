/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A pipeline under test. Every wait is for an event, and fails the test if that never comes. */
#pragma once

#include "rig.h"

#include <gst/app/app.h>
#include <gst/video/video.h>

/* Where harness_pull() takes from. It holds the stream up when the test does not pull. */
#define HARNESS_OUT "appsink name=out sync=false max-buffers=1 enable-last-sample=false"
/* A small mode of vivid's webcam, for when the picture does not matter. */
#define HARNESS_SMALL "video/x-raw,format=GRAY8,width=320,height=180,framerate=30/1"

typedef struct {
  GstElement *pipeline;
  /* The elements named "src", "sink" and "out", or NULL. */
  GstElement *src;
  GstElement *sink;
  GstElement *out;

  /*< private >*/
  GMutex lock;
  GPtrArray *messages;
  gboolean expects_error;
} Harness;

/* gst_init() and g_test_init(). */
void harness_init (int *argc, char ***argv);

/* From a gst-launch description. harness_start() also plays it. */
Harness *harness_new (const char *format, ...) G_GNUC_PRINTF (1, 2);
Harness *harness_start (const char *format, ...) G_GNUC_PRINTF (1, 2);
/* Fails the test if an error was posted and none was waited for. */
void harness_free (Harness *harness);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Harness, harness_free)

void harness_set_state (Harness *harness, GstState state);
/* Has "out" say that it understands GstVideoMeta, and offer @pool unless that is NULL. */
void harness_answer_allocation (Harness *harness, GstBufferPool *pool, guint least, guint most);

GstSample *harness_pull (Harness *harness);
GstBuffer *harness_pull_buffer (Harness *harness);
void harness_skip (Harness *harness, guint count);
/* Pulls until a sample's caps are a subset of @caps. */
GstSample *harness_pull_until_caps (Harness *harness, const char *caps);

/* These take the first such message off the list. For an element message, @text is its name; for
 * a warning or info, a part of its text; else NULL. harness_await() pulls from "out" meanwhile. */
GstMessage *harness_await (Harness *harness, GstMessageType type, const char *text);
void harness_expect (Harness *harness, GstMessageType type, const char *text);
guint harness_count_messages (Harness *harness, GstMessageType type, const char *text);
void harness_forget_messages (Harness *harness);
/* Plays if it does not yet. Returns the first error's text, and a line with its debug text. */
char *harness_await_error (Harness *harness);

/* From the "stats" of @element. */
guint64 harness_stat (GstElement *element, const char *field);
void harness_assert_stat_text (GstElement *element, const char *field, const char *expected);
/* The "readers" of the element named "sink". */
guint harness_count_readers (Harness *harness);

#define harness_assert_caps(sample, expected)                                                      \
  harness_assert_caps_at (G_STRLOC, gst_sample_get_caps (sample), (expected))
void harness_assert_caps_at (const char *where, const GstCaps *caps, const char *expected);

/* The structure of the buffer's PinholeFrameMeta, and one of its numbers. */
const GstStructure *harness_frame_meta (GstBuffer *buffer);
guint harness_frame_number (GstBuffer *buffer, const char *field);
/* The buffer's bytes, all memories end to end. */
GBytes *harness_bytes (GstBuffer *buffer);
/* The picture's rows with no padding, plane after plane. */
GBytes *harness_pixels (GstSample *sample);
