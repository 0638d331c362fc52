/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A node's data format, in one form for every buffer type. */
#pragma once

#include "device.h"

#define PH_MAX_PLANES 4
#define PH_MAX_DIMENSION 32768
#define PH_MAX_FRAME_BYTES (1U << 30)

/* Both parts fit an int. A rate of 0/1 is unknown. */
typedef struct {
  guint32 numerator;
  guint32 denominator;
} PhFraction;

typedef struct {
  guint32 width;
  guint32 height;
} PhSize;

typedef struct {
  guint32 colorspace;
  guint32 transfer;
  guint32 encoding;
  guint32 quantization;
} PhColor;

typedef struct {
  guint32 stride;
  guint32 size;
} PhMemoryFormat;

typedef struct {
  enum v4l2_buf_type type;
  guint32 fourcc;
  guint32 width;
  guint32 height;
  guint32 field;
  guint32 flags;
  PhColor color;
  /* What V4L2 calls planes: the separate pieces of memory in a buffer. */
  guint n_memories;
  PhMemoryFormat memories[PH_MAX_PLANES];

  struct v4l2_vbi_format vbi;
  struct v4l2_sliced_vbi_format sliced;
} PhFormat;

void ph_format_from_v4l2 (PhFormat *format, const struct v4l2_format *raw);
void ph_format_to_v4l2 (const PhFormat *format, struct v4l2_format *raw);
gboolean ph_format_equal (const PhFormat *a, const PhFormat *b);

gboolean ph_format_get (PhDevice *device, PhFormat *format, GError **error);
/* These replace @format with the driver's answer. */
gboolean ph_format_try (PhDevice *device, PhFormat *format, GError **error);
gboolean ph_format_set (PhDevice *device, PhFormat *format, GError **error);

/* The rate of a frame interval, reduced; unknown if the interval is nonsense. */
PhFraction ph_rate_from_interval (struct v4l2_fract interval);
/* In whole frames, also for interlaced timings. */
PhFraction ph_rate_from_timings (const struct v4l2_bt_timings *timings);
int ph_fraction_compare (PhFraction a, PhFraction b);
/* Within 0.05%: rounding by a driver, but not the step from 30 to 29.97. */
gboolean ph_rates_are_alike (PhFraction a, PhFraction b);

/* Unknown if the driver does not say. @adjustable may be NULL. */
PhFraction ph_rate_get (PhDevice *device, gboolean *adjustable);
/* Replaces @rate with the driver's answer, or leaves it if the driver knows nothing of rates. */
gboolean ph_rate_set (PhDevice *device, PhFraction *rate, GError **error);
