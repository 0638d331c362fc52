/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where a source's frames come from: the device's own buffers, downstream's, or leases. Only the
 * streaming thread calls a feed. */
#pragma once

#include "brackets.h"
#include "caps/shape.h"

/* A device goes on capturing while it has this many buffers. */
#define PH_FEED_RESERVE 2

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

typedef struct _PhFeed PhFeed;

typedef struct {
  gboolean (*start) (PhFeed *feed, GError **error);
  /* Gives the device the buffers that have come free, where they do not go back by themselves.
   * Sets @hungry if there were too few, so that it is worth calling again soon. May be NULL. */
  gboolean (*refill) (PhFeed *feed, gboolean *hungry, GError **error);
  /* Never blocks. */
  PhTake (*take) (PhFeed *feed, PhTaken *taken, GError **error);
  void (*free) (PhFeed *feed);
  /* Goes on in another shape with no new start. NULL unless each frame states its format. */
  void (*reshape) (PhFeed *feed, const PhShape *shape);
} PhFeedClass;

struct _PhFeed {
  const PhFeedClass *klass;
  /* The handle to poll. */
  PhDevice *handle;
  const char *io_mode;
  guint buffers;
  /* It has buffers of downstream's pool. */
  gboolean is_borrowing;
  /* A frame can be taken, though the handle does not say so. */
  gboolean has_frame;
};

PhFeed *ph_own_feed_new (PhDevice *device, PhIoMode mode, const PhShape *shape, guint count,
    PhBrackets *brackets, GError **error);

/* Imports from the first pool in @allocation. May change
 * @shape's strides. PH_ERROR_UNSUPPORTED means that the pool cannot be imported from. */
PhFeed *ph_import_feed_new (PhDevice *device, PhIoMode mode, PhShape *shape, guint count,
    GstQuery *allocation, PhBrackets *brackets, GError **error);

PhFeed *ph_lease_feed_new (
    PhDevice *device, const PhShape *shape, guint count, gboolean newest_only);
