/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "waiter.h"

#include "error.h"

#include <errno.h>
#include <glib/gi18n-lib.h>
#include <sys/eventfd.h>
#include <unistd.h>

struct _PhWaiter {
  int wake_fd;
};

PhWaiter *
ph_waiter_new (GError **error)
{
  PhWaiter waiter = { eventfd (0, EFD_CLOEXEC | EFD_NONBLOCK) };

  if (waiter.wake_fd >= 0)
    return g_memdup2 (&waiter, sizeof waiter);
  ph_fail_call (error, PH_ERROR_NO_SPACE, "eventfd", errno,
      _ ("This process has no file descriptors left. Raise the limit with “ulimit -n”."));
  return NULL;
}

void
ph_waiter_free (PhWaiter *waiter)
{
  close (waiter->wake_fd);
  g_free (waiter);
}

int
ph_waiter_wait (PhWaiter *waiter, int fd, short events, int milliseconds)
{
  struct pollfd watched[] = { { fd, events }, { waiter->wake_fd, POLLIN } };
  eventfd_t count = 0;

  /* An interruption counts as a wake-up: callers loop, and keep their own deadlines. */
  if (poll (watched, G_N_ELEMENTS (watched), milliseconds) <= 0)
    return 0;
  if (watched[1].revents)
    eventfd_read (waiter->wake_fd, &count);
  return watched[0].revents;
}

void
ph_waiter_wake (PhWaiter *waiter)
{
  eventfd_write (waiter->wake_fd, 1);
}
