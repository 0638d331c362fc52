/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What all the parts of a source may read. loop.c resets it for each start. After that, only the
 * part that a field names writes it. */
#pragma once

#include "caps/format-info.h"
#include "element/stats.h"
#include "element/timeline.h"
#include "element/v4l2object.h"
#include "requests.h"

#include <gst/base/gstbasesrc.h>

typedef struct {
  gboolean newest_only;
  guint skip_frames;
  PhTimestamps timestamps;
  guint timeout; /* milliseconds */
  gboolean reconnect;
  PhFill fill;
  PhCorruptFrames corrupt_frames;
} PhCaptureSettings;

/* What a subclass supplies. */
typedef struct {
  /* Sets the device to a format that @peer takes, and returns its fixed caps. The queue has no
   * buffers. @has_streamed says that this is not the first format since READY. */
  GstCaps *(*configure) (GstBaseSrc *element, GstCaps *peer, gboolean has_streamed,
      PhFormatInfo *format_info, GError **error);
  /* Whether configure() would now choose otherwise, though @peer still takes the present caps.
   * May be NULL. */
  gboolean (*has_better_choice) (GstBaseSrc *element, GstCaps *peer);
  /* Takes a finished buffer, and returns the one to push or NULL. May be NULL. */
  GstBuffer *(*convert) (GstBaseSrc *element, GstBuffer *buffer);
} PhSourceOps;

typedef struct {
  /* Constant. */
  GstBaseSrc *element;
  const PhSourceOps *ops;
  PhV4l2Object *v4l2object;
  PhRequests *requests;

  /* Under the object lock, since other threads read them. */
  PhCaptureSettings properties; /* the element's */
  PhStats stats;                /* each part counts its own */
  PhLatency latency;            /* frames.c's */
  GstClockTime period;          /* stream.c's; the streaming thread may read it without the lock */

  /* For the streaming thread only. */
  PhCaptureSettings settings; /* loop.c's copy of the properties, for one frame */
  PhFormatInfo format_info;   /* stream.c's */
  PhTimeline timeline;        /* changed only by ph_timeline_now() */
} PhSourceContext;
