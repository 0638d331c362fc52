/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A node's buffer queue, of any buffer type. The caller serialises all calls on one queue. */
#pragma once

#include "frame.h"

/* Beside enum v4l2_memory: read() and write() on the caller's memory, dressed as a queue. */
#define PH_MEMORY_READ_WRITE 0

typedef struct _PhQueue PhQueue;

/* Gives V4L2_BUF_CAP_*, on a handle with no buffers. Fails only if another handle has some. */
gboolean ph_queue_probe (PhDevice *device, guint32 *capabilities, GError **error);
/* Whether buffers of this node could be exported as dma-bufs. Needs no buffers. */
gboolean ph_queue_can_export (PhDevice *device);

/* PH_ERROR_UNSUPPORTED if the node does not take @memory. The driver may alter @count. */
PhQueue *ph_queue_new (
    PhDevice *device, guint32 memory, const PhFormat *format, guint count, GError **error);
/* Stops the stream and frees the buffers. Their mappings and dma-bufs live on. */
void ph_queue_free (PhQueue *queue);

guint ph_queue_get_length (const PhQueue *queue);
guint ph_queue_count_queued (const PhQueue *queue);
gboolean ph_queue_is_queued (const PhQueue *queue, guint index);
/* V4L2_BUF_CAP_* */
guint32 ph_queue_get_capabilities (const PhQueue *queue);

/* Adds one buffer at the end. */
gboolean ph_queue_grow (PhQueue *queue, GError **error);

/* For V4L2_MEMORY_MMAP: fill in each plane's length, and its fd or address, for the caller to
 * close or unmap. */
gboolean ph_queue_export (PhQueue *queue, guint index, PhFrame *frame, GError **error);
gboolean ph_queue_map (PhQueue *queue, guint index, PhFrame *frame, GError **error);

/* Called as buffer @index is put, to add controls to its request. */
typedef void (*PhFillRequest) (guint index, int request, gpointer data);

/* Puts each buffer in a media request; call it before the first is put. A driver that demands
 * requests gets them without this. */
gboolean ph_queue_use_requests (PhQueue *queue, PhFillRequest fill, gpointer data, GError **error);
gboolean ph_queue_fail_no_requests (const PhDevice *device, GError **error);

/* Has the driver pin and check a buffer ahead of time. Harmless where it cannot. */
void ph_queue_prepare (PhQueue *queue, const PhFrame *frame);
gboolean ph_queue_put (PhQueue *queue, const PhFrame *frame, GError **error);
/* Never blocks. The index is one that was put; the planes are as the driver gave them. */
PhTake ph_queue_take (PhQueue *queue, PhFrame *frame, GError **error);

gboolean ph_queue_start (PhQueue *queue, GError **error);
/* Takes every buffer back. */
void ph_queue_stop (PhQueue *queue);

/* One write(), for an output with PH_MEMORY_READ_WRITE. 0 if the device is full, -1 on error. */
gssize ph_queue_write (PhQueue *queue, const void *data, gsize size, GError **error);
