/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sets of controls that wait for a frame of their own, through the request API. Thread-safe. */
#pragma once

#include "element/knobs.h"
#include "sys/queue.h"

typedef struct _PhBrackets PhBrackets;

PhBrackets *ph_brackets_new (void);
void ph_brackets_free (PhBrackets *brackets);
/* Forgets every set, and that there were any. */
void ph_brackets_reset (PhBrackets *brackets);

/* Takes @wishes. Returns the set's ID, or 0 if too many wait. */
guint64 ph_brackets_add (PhBrackets *brackets, GArray *wishes);
/* Whether a set was ever added. A queue uses requests for all of its buffers or for none. */
gboolean ph_brackets_are_wanted (PhBrackets *brackets);

/* Has each buffer of @queue take the next set with it. */
gboolean ph_brackets_attach (
    PhBrackets *brackets, PhDevice *device, PhQueue *queue, GError **error);
/* For when that queue is gone. Sets that got no frame wait again. */
void ph_brackets_detach (PhBrackets *brackets);

/* The controls that came with @frame, as the driver applied them; NULL if none did. */
GstStructure *ph_brackets_collect (PhBrackets *brackets, const PhFrame *frame, guint64 *id);
