/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Read-only leases on the frames of a Pinhole camera, and the producer's side of them. */
#pragma once

#include "frame.h"

#define PH_LEASE_SLOTS 64
/* Of a producer's buffers. The first is our choice, and the second the driver's. */
#define PH_LEASE_MOST_LENT 16
#define PH_LEASE_NEVER_LENT 2

typedef struct {
  PhFrame frame;
  PhFormat format;
  PhFraction rate;
  /* A bit for each slot whose memory has changed or gone. */
  guint64 stale;
  /* The driver copied it, since the producer's own buffer could not be lent. */
  gboolean copied;
} PhLeasedFrame;

/* Returns a handle of its own, whose closing ends every lease. */
PhDevice *ph_lease_subscribe (
    PhDevice *device, guint hold_limit, gboolean newest_only, GError **error);
/* Never blocks. */
PhTake ph_lease_acquire (PhDevice *handle, PhLeasedFrame *leased, GError **error);
/* Fills in each plane's fd, for the caller to close. */
gboolean ph_lease_export (PhDevice *handle, PhFrame *frame, GError **error);
void ph_lease_release (PhDevice *handle, guint slot);
/* Stops being a reader, and keeps the frames that are held. */
void ph_lease_stop (PhDevice *handle);

/* Lets readers lease this output's own buffers. Returns FALSE if it is no Pinhole camera. */
gboolean ph_lease_allow_lending (PhDevice *output);
/* Waits until every queued frame is delivered, and returns a bit for each buffer still lent. */
guint32 ph_lease_drain (PhDevice *output);
