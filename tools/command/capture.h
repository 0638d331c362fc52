/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Takes a camera's frames in its current format, to see what is wrong with them. A virtual
 * camera is tapped through leases, which disturbs none of its other readers. */
#pragma once

#include "sys/faults.h"
#include "sys/graph/offers.h"

typedef struct _Capture Capture;

/* Sets the chain and its node up for that format and size. @offers are stale after it. */
gboolean capture_set_up (PhOffers *offers, guint32 fourcc, PhSize size, GError **error);

/* A camera behind a media graph is first set up for the size that it has. */
Capture *capture_open (PhDevice *camera, GError **error);
/* Sets nothing up. @chain may be NULL. */
Capture *capture_open_as_is (PhDevice *camera, PhChain *chain, GError **error);
void capture_close (Capture *capture);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Capture, capture_close)

/* Readable while a frame waits. */
int capture_get_fd (const Capture *capture);
/* Never blocks. The frame's memory goes straight back to the driver. */
PhTake capture_take (Capture *capture, PhFrame *frame, PhFaults *faults, GError **error);
