/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A source's streaming thread: keeps a stream going, waits for frames, and tells recovery.h what
 * has happened. */
#pragma once

#include "context.h"

typedef struct _PhLoop PhLoop;

PhLoop *ph_loop_new (PhSourceContext *context);
void ph_loop_free (PhLoop *self);

/* For NULL to READY and back. */
gboolean ph_loop_open (PhLoop *self, GError **error);
void ph_loop_close (PhLoop *self);
/* For READY to PAUSED and back. */
void ph_loop_start (PhLoop *self);
void ph_loop_stop (PhLoop *self);

/* These three are for any thread. A flush may end only while the streaming thread is not here. */
void ph_loop_wake (PhLoop *self);
void ph_loop_set_state (PhLoop *self, GstStateChange transition);
void ph_loop_set_flushing (PhLoop *self, gboolean flushing);

/* GstBaseSrc's methods. They post their errors. */
gboolean ph_loop_negotiate (PhLoop *self);
gboolean ph_loop_allocate (PhLoop *self, GstQuery *allocation);
GstFlowReturn ph_loop_next (PhLoop *self, GstBuffer **buffer);
