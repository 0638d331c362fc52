/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Takes a camera's frames in its current format, to see what is wrong with them. A virtual
 * camera is tapped through leases, which disturbs none of its other readers. */
#pragma once

#include "sys/faults.h"

typedef struct _Tap Tap;

Tap *tap_open (PhDevice *camera, GError **error);
void tap_close (Tap *tap);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Tap, tap_close)

/* Readable while a frame waits. */
int tap_get_fd (const Tap *tap);
/* Never blocks. The frame's memory goes straight back to the driver. */
PhTake tap_take (Tap *tap, PhFrame *frame, PhFaults *faults, GError **error);
