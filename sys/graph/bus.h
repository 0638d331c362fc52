/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The formats that travel between sub-devices, and their names. Pure. */
#pragma once

#include "../format.h"

typedef struct {
  guint32 code; /* MEDIA_BUS_FMT_* */
  guint32 width;
  guint32 height;
  guint32 field;
  PhColor color;
} PhBusFormat;

typedef struct {
  char text[96];
} PhBusName;

/* Such as "SRGGB10_1X10"; hexadecimal if unknown. */
PhBusName ph_bus_code_name (guint32 code);
/* Such as "none" or "alternate". */
const char *ph_bus_field_name (guint32 field);
/* As media-ctl writes it, such as "UYVY8_2X8/720x288 field:alternate". */
PhBusName ph_bus_format_name (const PhBusFormat *format);

/* Whether the kernel lets a link with these ends start. */
gboolean ph_bus_formats_match (const PhBusFormat *source, const PhBusFormat *sink);
gboolean ph_bus_code_is_bayer (guint32 code);
/* Whether both are Bayer codes, of different patterns. */
gboolean ph_bus_patterns_differ (guint32 a, guint32 b);
/* For Bayer or grey of 10, 12 or 14 bits, the same in 16 bits. Otherwise 0. */
guint32 ph_bus_code_widen (guint32 code);
