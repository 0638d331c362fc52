/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The "stats" property. The element's object lock guards it. */
#pragma once

#include <gst/base/gstbasesink.h>

typedef struct {
  guint64 frames;
  guint64 lost;
  guint64 corrupt;
  guint64 copied;
  guint64 imported;
  guint64 skipped;
  guint64 filled;
  guint buffers;

  /* Static strings. The reasons are those of the latest case. */
  const char *io_mode;
  const char *copy_reason;
  const char *corrupt_reason;
} PhStats;

GParamSpec *ph_stats_new_property (void);
void ph_stats_write (const PhStats *stats, GstStructure *structure);
/* GstBaseSink's statistics, and @stats. Takes the object lock. */
GstStructure *ph_stats_describe_sink (const PhStats *stats, GstBaseSink *sink);
