/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Waits on a descriptor, until another thread says otherwise. */
#pragma once

#include <glib.h>
#include <poll.h>

#define PH_WAIT_FOREVER (-1)
#define PH_MAX_OTHER_WAITS 4

typedef struct _PhWaiter PhWaiter;

PhWaiter *ph_waiter_new (GError **error);
void ph_waiter_free (PhWaiter *waiter);

/* Returns @fd's poll events, or 0 if woken or out of time. An @fd of -1 just sleeps. */
int ph_waiter_wait (PhWaiter *waiter, int fd, short events, int milliseconds);
/* The same, but events on one of the @n_others descriptors of sub-devices also give POLLPRI. */
int ph_waiter_wait_with (
    PhWaiter *waiter, int fd, short events, const int *others, guint n_others, int milliseconds);
/* Ends the current wait, or else the next one. */
void ph_waiter_wake (PhWaiter *waiter);
