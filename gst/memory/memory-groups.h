/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The memories of a device's buffers. They are lent to GstBuffers, and a memory group comes back
 * when its last memory is released, on whichever thread that happens. */
#pragma once

#include "sys/frame.h"

#include <gst/gst.h>

#define PH_MAX_MEMORY_GROUPS 64

typedef struct _PhMemoryGroups PhMemoryGroups;

/* Called with the lock held. */
typedef void (*PhMemoryGroupReturned) (guint index, gpointer data);

/* With @finished, @returned is called for as long as memory groups come back, and @finished after
 * the last. Without it, nothing is called after ph_memory_groups_retire(). */
PhMemoryGroups *ph_memory_groups_new (
    PhMemoryGroupReturned returned, gpointer data, GDestroyNotify finished);
PhMemoryGroups *ph_memory_groups_ref (PhMemoryGroups *groups);
void ph_memory_groups_unref (PhMemoryGroups *groups);
/* Frees the memory groups that are at home, and each of the others as it comes back. Takes the
 * lock. */
void ph_memory_groups_retire (PhMemoryGroups *groups);

/* The owner guards its own queue with this lock too. Never release a GstBuffer under it. */
GMutex *ph_memory_groups_get_lock (PhMemoryGroups *groups);

/* The rest needs the lock. */

/* Takes the memories, and frees any that the memory group had. @planes says how to queue them. */
void ph_memory_groups_set (PhMemoryGroups *groups, guint index, GstMemory *const *memories,
    const PhPlane *planes, guint count);
void ph_memory_groups_clear (PhMemoryGroups *groups, guint index);
gboolean ph_memory_groups_has (const PhMemoryGroups *groups, guint index);
/* Sets @frame's index and each plane's length, fd and address. */
void ph_memory_groups_describe (const PhMemoryGroups *groups, guint index, PhFrame *frame);

/* Appends the memory group's memories to @buffer, whole. */
void ph_memory_groups_lend (PhMemoryGroups *groups, guint index, GstBuffer *buffer);
guint ph_memory_groups_count_lent (const PhMemoryGroups *groups);
/* The memory group whose memories, from their start, make up @buffer; or -1. */
int ph_memory_groups_find (const PhMemoryGroups *groups, GstBuffer *buffer);
