/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* GstBuffers that a device has for the moment, by the index that each was queued at. The owner
 * serialises all calls. */
#pragma once

#include "image.h"
#include "sys/queue.h"

/* The pages behind a user pointer, which are those of one GstMemory. */
typedef struct {
  gconstpointer address;
  guint serial;
} PhPin;

typedef struct {
  struct {
    GstBuffer *buffer;
    guint n_maps;
    GstMapInfo maps[PH_MAX_PLANES];
    /* The descriptor or address that was last queued here. */
    guintptr identity;
    guint64 last_used;
    PhPin pins[PH_MAX_PLANES];
  } entries[PH_MAX_BUFFERS];
  guint64 uses;
} PhImports;

/* Whether a queue of @memory could use @buffer as it is. If not, the name of the obstacle. */
const char *ph_imports_check (GstBuffer *buffer, const PhFormatInfo *format_info, guint32 memory);
gboolean ph_imports_fail_unmappable (GError **error);

/* Queues @buffer, which has passed the check, and keeps a reference. It goes to the index that it
 * last had, since the kernel keeps its mapping there. The queue must have an index free. The
 * errno is EADDRINUSE if each free one has other pages mapped for the buffer's address. */
gboolean ph_imports_put (PhImports *imports, PhQueue *queue, const PhFormatInfo *format_info,
    guint32 memory, GstBuffer *buffer, PhFrame *frame, GError **error);
/* Keeps a reference to a buffer of the queue's own memory, while that is queued. */
void ph_imports_hold (PhImports *imports, guint index, GstBuffer *buffer);
/* Hands over the reference at @index, or NULL. */
GstBuffer *ph_imports_take (PhImports *imports, guint index);
/* Releases every buffer, once the queue has stopped. */
void ph_imports_clear (PhImports *imports);
