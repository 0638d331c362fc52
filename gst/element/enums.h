/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The enumerations of the elements' properties. */
#pragma once

#include <glib-object.h>

typedef enum {
  PH_IO_MODE_AUTO,
  PH_IO_MODE_RW,
  PH_IO_MODE_MMAP,
  PH_IO_MODE_USERPTR,
  PH_IO_MODE_DMABUF,
  PH_IO_MODE_DMABUF_IMPORT,
} PhIoMode;

typedef enum {
  PH_TIMESTAMPS_AUTO,
  PH_TIMESTAMPS_DRIVER,
  PH_TIMESTAMPS_ARRIVAL,
} PhTimestamps;

typedef enum {
  PH_FILL_NONE,
  PH_FILL_REPEAT,
  PH_FILL_BLACK,
} PhFill;

typedef enum {
  PH_CORRUPT_FRAMES_AUTO,
  PH_CORRUPT_FRAMES_DROP,
  PH_CORRUPT_FRAMES_PASS,
} PhCorruptFrames;

typedef enum {
  PH_GRAPH_AUTO,
  PH_GRAPH_KEEP,
} PhGraphMode;

GType ph_graph_mode_get_type (void);
GType ph_corrupt_frames_get_type (void);
GType ph_io_mode_get_type (void);
GType ph_timestamps_get_type (void);
GType ph_fill_get_type (void);
/* The values are V4L2_STD_* masks. */
GType ph_norm_get_type (void);
/* The values are V4L2_CAP_* bits. */
GType ph_device_flags_get_type (void);

const char *ph_io_mode_get_nick (PhIoMode mode);

/* Registers the type on the first call, with @type as its static storage. */
GType ph_enum_register_once (GType *type, const char *name, const GEnumValue *values);
GType ph_flags_register_once (GType *type, const char *name, const GFlagsValue *values);
