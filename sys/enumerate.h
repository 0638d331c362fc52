/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The formats, sizes and rates that a node lists. Nonsense and repeats are left out. */
#pragma once

#include "format.h"

/* The rates of one size are not read past this many. */
#define PH_MAX_RATES 256

typedef struct {
  guint32 fourcc;
  guint32 flags; /* V4L2_FMT_FLAG_* */
  char description[100];
} PhListedFormat;

/* The values min, min + step, ... max. */
typedef struct {
  guint32 min;
  guint32 max;
  guint32 step;
} PhSteps;

typedef struct {
  PhSteps width;
  PhSteps height;
} PhSizeRange;

/* A single rate has slowest equal to fastest. */
typedef struct {
  PhFraction slowest;
  PhFraction fastest;
} PhRateRange;

/* Of PhListedFormat, in the driver's order. @mbus_code counts on IO_MC nodes only. */
GArray *ph_enumerate_formats (PhDevice *device, guint32 mbus_code, GError **error);
/* With ENUM_ALL: those too that the current settings rule out. Empty if the driver cannot. */
GArray *ph_enumerate_all_formats (PhDevice *device);
/* Of PhSizeRange. Empty if the driver lists none. */
GArray *ph_enumerate_sizes (PhDevice *device, guint32 fourcc);
/* Of PhRateRange. Empty if the driver lists none. */
GArray *ph_enumerate_rates (PhDevice *device, guint32 fourcc, guint32 width, guint32 height);

/* Entries count as the same if their first @key_size bytes are. */
void ph_list_append_once (GArray *list, const void *entry, gsize key_size);

/* Returns FALSE if no value is usable. Lowers max onto a step. */
gboolean ph_steps_init (PhSteps *steps, guint32 min, guint32 max, guint32 step);
gboolean ph_steps_contain (const PhSteps *steps, guint32 value);
/* The greatest value up to @limit, or the least of all. */
guint32 ph_steps_floor (const PhSteps *steps, guint32 limit);
