/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "signals.h"

#include <errno.h>
#include <glib/gi18n-lib.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <unistd.h>

static gboolean
is_ignored (int number)
{
  struct sigaction action;

  return sigaction (number, NULL, &action) == 0 && action.sa_handler == SIG_IGN;
}

int
ph_signals_open (GError **error)
{
  sigset_t set;

  sigemptyset (&set);
  sigaddset (&set, SIGCHLD);
  sigaddset (&set, SIGINT);
  sigaddset (&set, SIGTERM);
  /* As under nohup. */
  if (!is_ignored (SIGHUP))
    sigaddset (&set, SIGHUP);

  int fd = signalfd (-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
  if (fd < 0) {
    ph_fail_call (error, PH_ERROR_FAILED, "signalfd", errno, _ ("Signals cannot be received: %s."),
        g_strerror (errno));
    return -1;
  }

  /* If it were ignored, children would leave no status. */
  signal (SIGCHLD, SIG_DFL);
  sigaddset (&set, SIGPIPE);
  sigprocmask (SIG_BLOCK, &set, NULL);
  return fd;
}

gboolean
ph_signals_take (int fd)
{
  struct signalfd_siginfo info;
  gboolean should_quit = FALSE;

  while (read (fd, &info, sizeof info) == sizeof info)
    should_quit |= info.ssi_signo != SIGCHLD;
  return should_quit;
}
