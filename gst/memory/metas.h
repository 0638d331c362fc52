/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What V4L2 says about a frame, as GStreamer metas and flags, in both directions. */
#pragma once

#include "caps/format-info.h"
#include "sys/frame.h"

#define PH_FRAME_META_NAME "PinholeFrameMeta"

typedef enum {
  PH_STAMP_CLOCK_MONOTONIC,
  PH_STAMP_CLOCK_UNIX,
  PH_STAMP_CLOCK_UNKNOWN,
} PhStampClock;

void ph_metas_register (void);

/* Sets PinholeFrameMeta, and returns its structure. A pooled buffer allocates nothing for it
 * after its first turn. */
GstStructure *ph_metas_set_frame (GstBuffer *buffer, const PhFrame *frame);
/* Sets the reference timestamp, or removes it if @frame has none. */
void ph_metas_set_stamp (GstBuffer *buffer, const PhFrame *frame, PhStampClock clock);
/* Sets the timecode and the field flags. */
void ph_metas_set_video (GstBuffer *buffer, const PhFrame *frame, const PhFormatInfo *format_info);

/* Fills in @frame's flags, field and timecode, and its timestamp if @buffer has a monotonic one. */
void ph_metas_read (GstBuffer *buffer, const PhFormatInfo *format_info, PhFrame *frame);
