/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Pictures in GstBuffers: describing their layout, comparing it, and copying between layouts. */
#pragma once

#include "caps/format-info.h"
#include "sys/faults.h"

/* Cuts a buffer's whole memories down to the payload that @frame reports, unless what is
 * wrong with the report is fatal. */
PhFaults ph_image_trim (GstBuffer *buffer, const PhFormatInfo *format_info, const PhFrame *frame);
/* Gives a buffer in the device's layout the GstVideoMeta that says so. */
void ph_image_describe (GstBuffer *buffer, const PhFormatInfo *format_info);

typedef struct {
  GstMemory *memory;
  gsize offset; /* from the start of the whole memory */
  gsize size;
} PhPlace;

/* Finds each of the device's memories in @buffer. FALSE if it has another layout. */
gboolean ph_image_locate (GstBuffer *buffer, const PhFormatInfo *format_info, PhPlace *places);

/* Copies the pixels, whatever layout each buffer has. With @weave, @from has a field after a
 * field and @to gets them interleaved. */
gboolean ph_image_copy (
    GstBuffer *to, GstBuffer *from, const PhFormatInfo *format_info, gboolean weave);
/* Replaces a buffer's GstVideoMeta with one for each of the fields that follow each other in it. */
void ph_image_describe_fields (GstBuffer *buffer, const PhFormatInfo *format_info);

/* A black picture in GStreamer's own layout; NULL if there is no way to make one. */
GstBuffer *ph_image_new_black (const PhFormatInfo *format_info);
