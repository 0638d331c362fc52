/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One stream to an output device: its buffers, and a thread that takes them back. Reference
 * counted, since upstream's pool can outlive the stream. Thread-safe. */
#pragma once

#include "caps/format-info.h"
#include "element/enums.h"
#include "stall.h"
#include "sys/frame.h"

typedef struct _PhOutput PhOutput;

/* In an importing mode it still has buffers of its own, for what has to be copied. */
PhOutput *ph_output_new (
    PhDevice *device, PhIoMode mode, const PhFormatInfo *format_info, guint count, GError **error);
PhOutput *ph_output_ref (PhOutput *output);
void ph_output_unref (PhOutput *output);
/* Stops the device and lets go of every buffer. */
void ph_output_close (PhOutput *output);

const PhFormatInfo *ph_output_get_format_info (const PhOutput *output);
/* Never auto. */
PhIoMode ph_output_get_mode (const PhOutput *output);
guint ph_output_count_buffers (PhOutput *output);
/* Whether a frame has been queued or written. */
gboolean ph_output_is_used (PhOutput *output);
/* Whether the device has given a frame back. */
gboolean ph_output_has_worked (PhOutput *output);
/* Whether its buffers would live on as dma-bufs if the queue were freed. */
gboolean ph_output_can_turn_to_import (PhOutput *output);

/* Has every wait look at its @cancelled again. */
void ph_output_wake (PhOutput *output);

/* Fills @buffer with memory of the device's own. The waits end with GST_FLOW_FLUSHING when
 * @cancelled, an atomic, is set, and check @stall unless it is NULL. Upstream never gets the last
 * buffer, which copies need: it gets GST_FLOW_EOS then, and when the stream is closed. */
GstFlowReturn ph_output_lend (PhOutput *output, GstBuffer *buffer, gboolean for_upstream,
    const int *cancelled, PhStall *stall, GError **error);

typedef enum {
  PH_ROUTE_OWN,
  PH_ROUTE_IMPORT,
  PH_ROUTE_COPY,
} PhRoute;

/* How @buffer can reach the device. With PH_ROUTE_COPY, @obstacle gets the reason. */
PhRoute ph_output_route (PhOutput *output, GstBuffer *buffer, const char **obstacle);
/* Queues or writes a buffer that needs no copy, with @frame's flags, field and times. */
GstFlowReturn ph_output_send (PhOutput *output, GstBuffer *buffer, PhFrame *frame,
    const int *cancelled, PhStall *stall, GError **error);
/* Waits until the device has shown what is queued, or keeps it for good. */
GstFlowReturn ph_output_drain (PhOutput *output, const int *cancelled, GError **error);
/* Whether the device has buffers that are not ours. */
gboolean ph_output_holds_imports (PhOutput *output);
/* How many frames the device has given back as failed since the last call. */
guint ph_output_take_failures (PhOutput *output);
