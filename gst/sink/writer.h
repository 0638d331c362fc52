/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What pinholesink and pinholedatasink share: it gets each buffer to the device by the cheapest
 * way, with its metadata. An element forwards its GstBaseSink methods here. */
#pragma once

#include "element/stats.h"
#include "element/timeline.h"
#include "element/v4l2object.h"
#include "output.h"
#include "watcher.h"

#include <gst/base/gstbasesink.h>

/* Sets the device to @caps. The queue has no buffers. */
typedef gboolean (*PhWriterConfigure) (
    GstBaseSink *sink, GstCaps *caps, PhFormatInfo *format_info, GError **error);

typedef struct {
  GstBaseSink *sink;
  PhV4l2Object v4l2object;
  PhWriterConfigure configure;
  PhWatcher *watcher;
  int is_unlocked; /* atomic */
  guint timeout;   /* atomic; in milliseconds */

  /* Under the object lock. Only the streaming thread changes them. */
  PhOutput *output;
  PhStats stats;

  /* The streaming thread's. */
  GstCaps *caps;
  PhFormatInfo format_info;
  GstBufferPool *copy_pool;
  PhTimeline timeline;
  gboolean import_was_refused;
  gboolean has_posted_error;
  /* Under the preroll lock: when the latest frame went out, by g_get_monotonic_time(). */
  gint64 sent_at;
} PhWriter;

void ph_writer_init (PhWriter *writer, GstBaseSink *sink, guint32 job, PhWriterConfigure configure);
void ph_writer_clear (PhWriter *writer);

/* Around chaining up. The first opens the device, and posts the error if it returns FALSE. */
gboolean ph_writer_before_state_change (PhWriter *writer, GstStateChange transition);
void ph_writer_after_state_change (PhWriter *writer, GstStateChange transition);

/* These post their errors. */
gboolean ph_writer_set_caps (PhWriter *writer, GstCaps *caps);
GstFlowReturn ph_writer_render (PhWriter *writer, GstBuffer *buffer);

/* Under the preroll lock, on any thread. When the stream counts as silent if no frame comes
 * first. It is 0 if a frame has gone out after the time @since, or if none could be sent again. */
gint64 ph_writer_get_silence_time (PhWriter *writer, gint64 since);
/* Likewise. Sends @buffer, which was the latest, again. It is not counted, and cannot fail. */
void ph_writer_repeat (PhWriter *writer, GstBuffer *buffer);

gboolean ph_writer_propose_allocation (PhWriter *writer, GstQuery *query);
void ph_writer_set_unlocked (PhWriter *writer, gboolean unlocked);
/* For EOS, under the preroll lock: waits until the queued frames are out. Posts its error. */
GstFlowReturn ph_writer_finish (PhWriter *writer);
/* For a DRAIN query, under the preroll lock: gives upstream's buffers back. */
void ph_writer_return_imports (PhWriter *writer);
