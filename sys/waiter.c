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
ph_waiter_wait_with (
    PhWaiter *waiter, int fd, short events, const int *others, guint n_others, int milliseconds)
{
  struct pollfd watched[2 + PH_MAX_OTHER_WAITS] = { { fd, events }, { waiter->wake_fd, POLLIN } };
  guint n_watched = 2 + MIN (n_others, PH_MAX_OTHER_WAITS);
  eventfd_t count = 0;

  for (guint i = 2; i < n_watched; i++)
    watched[i] = (struct pollfd){ others[i - 2], POLLPRI };
  /* An interruption counts as a wake-up: callers loop, and keep their own deadlines. */
  if (poll (watched, n_watched, milliseconds) <= 0)
    return 0;
  if (watched[1].revents)
    eventfd_read (waiter->wake_fd, &count);

  int result = watched[0].revents;
  /* A sub-device that has gone reports an error for ever, and the node is asked about that. */
  for (guint i = 2; i < n_watched; i++)
    result |= watched[i].revents & (POLLPRI | POLLERR);
  return result;
}

int
ph_waiter_wait (PhWaiter *waiter, int fd, short events, int milliseconds)
{
  return ph_waiter_wait_with (waiter, fd, events, NULL, 0, milliseconds);
}

void
ph_waiter_wake (PhWaiter *waiter)
{
  eventfd_write (waiter->wake_fd, 1);
}
