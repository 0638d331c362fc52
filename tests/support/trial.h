/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A pipeline under test. Every wait is for an event, and fails the test if that never comes. */
#pragma once

#include "rig.h"

#include <gst/app/app.h>
#include <gst/video/video.h>

/* Where trial_pull() takes from. It holds the stream up when the test does not pull. */
#define TRIAL_OUT "appsink name=out sync=false max-buffers=1 enable-last-sample=false"
/* A small mode of vivid's webcam, for when the picture does not matter. */
#define TRIAL_SMALL "video/x-raw,format=GRAY8,width=320,height=180,framerate=30/1"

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
} Trial;

/* gst_init() and g_test_init(). */
void trial_init (int *argc, char ***argv);

/* From a gst-launch description. trial_start() also plays it. */
Trial *trial_new (const char *format, ...) G_GNUC_PRINTF (1, 2);
Trial *trial_start (const char *format, ...) G_GNUC_PRINTF (1, 2);
/* Fails the test if an error was posted and none was waited for. */
void trial_free (Trial *trial);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Trial, trial_free)

void trial_set_state (Trial *trial, GstState state);
/* Has "out" say that it understands GstVideoMeta, and offer @pool unless that is NULL. */
void trial_answer_allocation (Trial *trial, GstBufferPool *pool, guint least, guint most);

GstSample *trial_pull (Trial *trial);
GstBuffer *trial_pull_buffer (Trial *trial);
void trial_skip (Trial *trial, guint count);
/* Pulls until a sample's caps are a subset of @caps. */
GstSample *trial_pull_until_caps (Trial *trial, const char *caps);

/* These take the first such message off the list. For an element message, @text is its name; for
 * a warning or info, a part of its text; else NULL. trial_await() pulls from "out" meanwhile. */
GstMessage *trial_await (Trial *trial, GstMessageType type, const char *text);
void trial_expect (Trial *trial, GstMessageType type, const char *text);
guint trial_count_messages (Trial *trial, GstMessageType type, const char *text);
void trial_forget_messages (Trial *trial);
/* Plays if it does not yet. Returns the first error's text, and a line with its debug text. */
char *trial_await_error (Trial *trial);

/* From the "stats" of @element. */
guint64 trial_stat (GstElement *element, const char *field);
void trial_assert_stat_text (GstElement *element, const char *field, const char *expected);

#define trial_assert_caps(sample, expected)                                                        \
  trial_assert_caps_at (G_STRLOC, gst_sample_get_caps (sample), (expected))
void trial_assert_caps_at (const char *where, const GstCaps *caps, const char *expected);

/* The structure of the buffer's PinholeFrameMeta, and one of its numbers. */
const GstStructure *trial_frame_meta (GstBuffer *buffer);
guint trial_frame_number (GstBuffer *buffer, const char *field);
/* The buffer's bytes, all memories end to end. */
GBytes *trial_bytes (GstBuffer *buffer);
/* The picture's rows with no padding, plane after plane. */
GBytes *trial_pixels (GstSample *sample);
