/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One streaming interface: it agrees on a mode, and cuts frames into payloads on time. */
#pragma once

#include "descriptors.h"

typedef struct _Stream Stream;

Stream *stream_new (
    const Descriptors *descriptors, const StreamingInterface *interface, const Options *options);

/* A request for the probe or commit control, which reads or fills @data. FALSE to stall. */
gboolean stream_ask (Stream *stream, guint request, guint selector, GByteArray *data);
void stream_stop (Stream *stream);

/* When the next payload is due, in monotonic microseconds. G_MAXINT64 while stopped. */
gint64 stream_get_due_time (const Stream *stream);
void stream_take_payload (Stream *stream, GByteArray *payload);
