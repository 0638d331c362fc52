/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sets of controls that wait for a frame of their own, through the request API. Thread-safe. */
#pragma once

#include "element/controls.h"
#include "sys/queue.h"

typedef struct _PhRequests PhRequests;

PhRequests *ph_requests_new (void);
void ph_requests_free (PhRequests *requests);
/* Forgets every set, and that there were any. */
void ph_requests_reset (PhRequests *requests);

/* Takes @wishes. Returns the set's ID, or 0 if too many wait. */
guint64 ph_requests_add (PhRequests *requests, GArray *wishes);
/* Whether a set was ever added. A queue uses requests for all of its buffers or for none. */
gboolean ph_requests_are_wanted (PhRequests *requests);

/* Has each buffer of @queue take the next set with it. */
gboolean ph_requests_attach (
    PhRequests *requests, PhDevice *device, PhQueue *queue, GError **error);
/* For when that queue is gone. Sets that got no frame wait again. */
void ph_requests_detach (PhRequests *requests);

/* The controls that came with @frame, as the driver applied them; NULL if none did. */
GstStructure *ph_requests_collect (PhRequests *requests, const PhFrame *frame, guint64 *id);
