/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The memories of a device's buffers. They are lent to GstBuffers, and a slot comes back when its
 * last memory is released, on whichever thread that happens. */
#pragma once

#include "sys/frame.h"

#include <gst/gst.h>

#define PH_MAX_SLOTS 64

typedef struct _PhSlots PhSlots;

/* Called with the lock held. */
typedef void (*PhSlotReturned) (guint index, gpointer data);

/* With @finished, @returned is called for as long as slots come back, and @finished after the
 * last. Without it, nothing is called after ph_slots_retire(). */
PhSlots *ph_slots_new (PhSlotReturned returned, gpointer data, GDestroyNotify finished);
PhSlots *ph_slots_ref (PhSlots *slots);
void ph_slots_unref (PhSlots *slots);
/* Frees the slots that are at home, and each of the others as it comes back. Takes the lock. */
void ph_slots_retire (PhSlots *slots);

/* The owner guards its own queue with this lock too. Never release a GstBuffer under it. */
GMutex *ph_slots_get_lock (PhSlots *slots);

/* The rest needs the lock. */

/* Takes the memories, and frees any that the slot had. @planes says how to queue them. */
void ph_slots_set (
    PhSlots *slots, guint index, GstMemory *const *memories, const PhPlane *planes, guint count);
void ph_slots_clear (PhSlots *slots, guint index);
gboolean ph_slots_has (const PhSlots *slots, guint index);
/* Sets @frame's index and each plane's length, fd and address. */
void ph_slots_describe (const PhSlots *slots, guint index, PhFrame *frame);

/* Appends the slot's memories to @buffer, whole. */
void ph_slots_lend (PhSlots *slots, guint index, GstBuffer *buffer);
guint ph_slots_count_lent (const PhSlots *slots);
/* The slot whose memories, from their start, make up @buffer; or -1. */
int ph_slots_find (const PhSlots *slots, GstBuffer *buffer);
