/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "stats.h"

GParamSpec *
ph_stats_new_property (void)
{
  return g_param_spec_boxed ("stats", "Statistics",
      "How many frames were passed on, lost, corrupt or copied, and why", GST_TYPE_STRUCTURE,
      G_PARAM_READABLE | G_PARAM_STATIC_STRINGS);
}

static const char *
or_none (const char *text)
{
  return text ? text : "none";
}

void
ph_stats_write (const PhStats *stats, GstStructure *structure)
{
  /* clang-format off */
  gst_structure_set (structure,
      "frames", G_TYPE_UINT64, stats->frames,
      "lost", G_TYPE_UINT64, stats->lost,
      "corrupt", G_TYPE_UINT64, stats->corrupt,
      "corrupt-reason", G_TYPE_STRING, or_none (stats->corrupt_reason),
      "copied", G_TYPE_UINT64, stats->copied,
      "copy-reason", G_TYPE_STRING, or_none (stats->copy_reason),
      "imported", G_TYPE_UINT64, stats->imported,
      "skipped", G_TYPE_UINT64, stats->skipped,
      "filled", G_TYPE_UINT64, stats->filled,
      "buffers", G_TYPE_UINT, stats->buffers,
      "io-mode", G_TYPE_STRING, or_none (stats->io_mode),
      NULL);
  /* clang-format on */
}

GstStructure *
ph_stats_describe_sink (const PhStats *stats, GstBaseSink *sink)
{
  GstStructure *structure = gst_base_sink_get_stats (sink);

  GST_OBJECT_LOCK (sink);
  PhStats present = *stats;
  GST_OBJECT_UNLOCK (sink);

  gst_structure_get_uint64 (structure, "dropped", &present.lost);
  ph_stats_write (&present, structure);
  return structure;
}
