/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The live source that pinholesrc and pinholedatasrc are built on. A subclass sets the device's
 * format and names it in caps; all else is here. Its parts are stream.c (starting, stopping and
 * recovering), capture.c (the waiting loop), delivery.c (one frame) and gaps.c (outages). */
#pragma once

#include "element/v4l2object.h"
#include "element/stats.h"
#include "element/timeline.h"
#include "io.h"
#include "keyframes.h"
#include "sequence.h"
#include "stamper.h"
#include "sys/faults.h"
#include "sys/waiter.h"

#include <gst/base/gstpushsrc.h>

#define GST_TYPE_PINHOLE_BASE_SRC (gst_pinhole_base_src_get_type ())
#define GST_PINHOLE_BASE_SRC(object)                                                               \
  G_TYPE_CHECK_INSTANCE_CAST (object, GST_TYPE_PINHOLE_BASE_SRC, GstPinholeBaseSrc)
#define GST_PINHOLE_BASE_SRC_GET_CLASS(object)                                                     \
  G_TYPE_INSTANCE_GET_CLASS (object, GST_TYPE_PINHOLE_BASE_SRC, GstPinholeBaseSrcClass)

typedef struct {
  gboolean newest_only;
  guint skip_frames;
  PhTimestamps timestamps;
  guint timeout; /* milliseconds */
  gboolean reconnect;
  PhFill fill;
  PhCorruptFrames corrupt_frames;
} PhCaptureSettings;

/* From one setting of the format to the next. */
typedef struct {
  PhIo *io;
  gboolean is_started;
  gboolean has_captured;
  gboolean follows_controls;
  gboolean peer_takes_video_meta;
  GstBufferPool *repack_pool;
  guint frames_to_skip;
  PhKeyframes keyframes;
} PhStream;

/* From READY to PAUSED and back. Times are monotonic nanoseconds. */
typedef struct {
  PhCaptureSettings settings; /* a copy, for one frame */
  PhFormatInfo format_info;
  GstClockTime period; /* of the format */
  gboolean is_configured;
  gboolean has_streamed;
  gboolean has_delivered;
  gboolean has_ended;
  gboolean cannot_lease;
  /* The virtual camera fits its frames to the agreed format, which it does for copies only. */
  gboolean is_fitted;
  PhTimeline timeline;

  PhStamper stamper;
  PhSequence sequence;
  gint64 last_capture;
  GstClockTime last_pts; /* of a captured frame */
  GstClockTime least_pts;
  gboolean is_discontinuous;
  gboolean has_warned_of_stamps;

  PhFaultHistory faults; /* of the format */
  PhFaults reported_habits;
  /* Of the frame that was dropped last, unless a good one has come since. */
  PhFaults dropped_for;

  gint64 asked_at;    /* when downstream asked for this frame */
  gint64 quiet_since; /* when the wait for a good frame began */
  gint64 failing_since;
  gint64 retry_at;
  guint fruitless_restarts;
  gint64 signal_check_at;
  gboolean is_stalled;
  gboolean lacks_signal;
  gboolean is_returning; /* it is back after a disconnection, but has given no frame yet */
  gboolean has_warned_of_failure;

  /* Where the next buffer or gap should start. */
  GstClockTime next_pts;
  gboolean is_covering;
  GstBuffer *filler;
  /* The first frame after an outage, until the outage is covered up to it. */
  GstBuffer *waiting;
} PhRun;

typedef struct {
  GstPushSrc parent;
  PhV4l2Object v4l2object;
  PhRequests *requests;

  /* Under the V4L2 object's lock. */
  PhIdentity *identity;

  /* Under the object lock. */
  PhCaptureSettings settings;
  PhStats stats;
  PhLatency latency;
  GstClockTime period;
  PhWaiter *waiter;

  /* Atomic. */
  int is_flushing;
  int is_playing;
  int has_resumed;

  /* The streaming thread's. */
  PhRun run;
  PhStream stream;
} GstPinholeBaseSrc;

typedef struct {
  GstPushSrcClass parent_class;

  /* Sets the device to a format that @peer takes, and returns its fixed caps. The queue has no
   * buffers. */
  GstCaps *(*configure) (
      GstPinholeBaseSrc *self, GstCaps *peer, PhFormatInfo *format_info, GError **error);
  /* Whether configure() would now choose otherwise, though @peer still takes the present caps.
   * May be NULL. */
  gboolean (*has_better_choice) (GstPinholeBaseSrc *self, GstCaps *peer);
  /* Takes a finished buffer, and returns the one to push or NULL. May be NULL. */
  GstBuffer *(*convert) (GstPinholeBaseSrc *self, GstBuffer *buffer);
} GstPinholeBaseSrcClass;

GType gst_pinhole_base_src_get_type (void);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (GstPinholeBaseSrc, gst_object_unref)
