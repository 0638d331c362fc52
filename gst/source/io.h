/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where a source's frames come from: the device's own buffers, downstream's, or leases. Only the
 * streaming thread calls these. */
#pragma once

#include "caps/format-info.h"
#include "requests.h"

/* A device goes on capturing while it has this many buffers. */
#define PH_IO_RESERVE 2

typedef struct {
  PhFrame frame;
  /* The memories whole, and not yet cut to the payload. */
  GstBuffer *buffer;
  /* Downstream holds so many frames that this one should be copied and given back. */
  gboolean is_scarce;
  gboolean is_imported;
  /* Why it has been copied on its way here, or NULL. */
  const char *copy_reason;
} PhTaken;

typedef struct _PhIo PhIo;

typedef struct {
  gboolean (*start) (PhIo *io, GError **error);
  /* Gives the device the buffers that have come free, where they do not go back by themselves.
   * Sets @hungry if there were too few, so that it is worth calling again soon. May be NULL. */
  gboolean (*refill) (PhIo *io, gboolean *hungry, GError **error);
  /* Never blocks. */
  PhTake (*take) (PhIo *io, PhTaken *taken, GError **error);
  void (*free) (PhIo *io);
  /* Goes on in another format with no new start. NULL unless each frame states its format. */
  void (*set_format) (PhIo *io, const PhFormatInfo *format_info);
} PhIoClass;

struct _PhIo {
  const PhIoClass *klass;
  /* The handle to poll. */
  PhDevice *handle;
  const char *io_mode;
  guint buffers;
  /* It has buffers of downstream's pool. */
  gboolean is_borrowing;
  /* A frame can be taken, though the handle does not say so. */
  gboolean has_frame;
};

PhIo *ph_io_new_own (PhDevice *device, PhIoMode mode, const PhFormatInfo *format_info, guint count,
    PhRequests *requests, GError **error);

/* Imports from the first pool in @allocation. May change
 * @format_info's strides. PH_ERROR_UNSUPPORTED means that the pool cannot be imported from. */
PhIo *ph_io_new_import (PhDevice *device, PhIoMode mode, PhFormatInfo *format_info, guint count,
    GstQuery *allocation, PhRequests *requests, GError **error);

PhIo *ph_io_new_lease (
    PhDevice *device, const PhFormatInfo *format_info, guint count, gboolean newest_only);
