/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The formats of the buffer types that are no video, and what they are called in caps. Pure. */
#pragma once

#include "captions.h"
#include "sys/format.h"

#include <gst/gst.h>

typedef enum {
  PH_DATA_AUTO,
  PH_DATA_META,
  PH_DATA_VBI,
  PH_DATA_SLICED_VBI,
  PH_DATA_SDR,
  PH_N_DATA_TYPES,
} PhDataType;

typedef struct {
  PhFormat format;
  /* Metadata with V4L2_FMT_FLAG_META_LINE_BASED. */
  gboolean is_line_based;
  /* VBI of either kind. */
  PhFraction frame_rate;
  PhCaptionForm captions;
  /* SDR, in hertz; 0 if the device has no such tuner. */
  guint64 sample_rate;
  guint64 frequency;
} PhDataFormat;

/* The V4L2_CAP_* bits of a node that can do @type. */
guint32 ph_data_type_get_job (PhDataType type, GstPadDirection direction);
PhDataType ph_data_format_get_type (const PhDataFormat *data);

GstCaps *ph_data_caps_template (void);
/* Only the fields that tell one of a node's formats from the others. */
GstStructure *ph_data_format_name (const PhDataFormat *data);
/* Every field, fixed. */
GstStructure *ph_data_format_describe (const PhDataFormat *data);
/* Makes @data a request for what @wish says. Where that leaves a choice, it changes the least. */
void ph_data_format_adopt (PhDataFormat *data, const GstStructure *wish);

/* Buffers a second; unknown for metadata. */
PhFraction ph_data_format_get_rate (const PhDataFormat *data);
