/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "process-group.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

struct _PhProcessGroup {
  GPid leader;
  /* A pipe that only this process holds. When either end closes, the kernel sends SIGKILL to the
   * other's owner, which is the group. That works even if this process is killed, and unlike
   * PR_SET_PDEATHSIG it reaches the command's children. */
  int lifeline[2];
};

/* Runs in the child, so that there is no moment in which the command is not tied to its parent. */
static void
enter_group (gpointer data)
{
  const PhProcessGroup *group = data;
  sigset_t none;

  setsid ();
  for (guint i = 0; i < G_N_ELEMENTS (group->lifeline); i++) {
    fcntl (group->lifeline[i], F_SETOWN, -getpid ());
    fcntl (group->lifeline[i], F_SETSIG, SIGKILL);
    fcntl (group->lifeline[i], F_SETFL, O_ASYNC);
  }
  dup2 (STDERR_FILENO, STDOUT_FILENO);
  signal (SIGTERM, SIG_DFL);
  sigemptyset (&none);
  sigprocmask (SIG_SETMASK, &none, NULL);
}

static PhProcessGroup *
fail_to_start (const char *program, const char *cause, GError **error)
{
  g_autofree char *shown = g_filename_display_name (program);

  ph_fail (error, PH_ERROR_FAILED, _ ("“%s” could not be started: %s"), shown, cause);
  return NULL;
}

PhProcessGroup *
ph_process_group_start (char **argv, GError **error)
{
  g_autoptr (GError) failure = NULL;
  PhProcessGroup group = { 0 };

  /* Orphans become our children, so that the end of each brings a SIGCHLD. */
  if (prctl (PR_SET_CHILD_SUBREAPER, 1UL) < 0 || pipe2 (group.lifeline, O_CLOEXEC) < 0)
    return fail_to_start (argv[0], g_strerror (errno), error);
  if (g_spawn_async (NULL, argv, NULL, G_SPAWN_SEARCH_PATH | G_SPAWN_DO_NOT_REAP_CHILD, enter_group,
          &group, &group.leader, &failure))
    return g_memdup2 (&group, sizeof group);

  close (group.lifeline[0]);
  close (group.lifeline[1]);
  return fail_to_start (argv[0], failure->message, error);
}

void
ph_process_group_free (PhProcessGroup *group)
{
  close (group->lifeline[0]);
  close (group->lifeline[1]);
  g_free (group);
}

GPid
ph_process_group_get_leader (const PhProcessGroup *group)
{
  return group->leader;
}

void
ph_process_group_signal (PhProcessGroup *group, int number)
{
  kill (-group->leader, number);
  /* A suspended process would not act on it. */
  kill (-group->leader, SIGCONT);
}

gboolean
ph_process_group_reap (PhProcessGroup *group, int *status)
{
  gboolean has_ended = FALSE;
  int result = 0;
  pid_t child = 0;

  while ((child = waitpid (-1, &result, WNOHANG)) > 0) {
    if (group && child == group->leader) {
      *status = result;
      has_ended = TRUE;
    }
  }
  return has_ended;
}

gboolean
ph_process_group_is_empty (const PhProcessGroup *group)
{
  return kill (-group->leader, 0) < 0 && errno == ESRCH;
}
