/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A command with all the processes that it starts. None of them outlives this process. */
#pragma once

#include "error.h"

typedef struct _PhProcessGroup PhProcessGroup;

/* Runs @argv with no shell, no terminal and no input. All its output goes to standard error. */
PhProcessGroup *ph_process_group_start (char **argv, GError **error);
/* Kills whatever is left. */
void ph_process_group_free (PhProcessGroup *group);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhProcessGroup, ph_process_group_free)

GPid ph_process_group_get_leader (const PhProcessGroup *group);
void ph_process_group_signal (PhProcessGroup *group, int number);

/* Call after SIGCHLD. It collects every child of this process that has ended, and returns TRUE,
 * with a wait status, if the command itself is among them. @group may be NULL. */
gboolean ph_process_group_reap (PhProcessGroup *group, int *status);
gboolean ph_process_group_is_empty (const PhProcessGroup *group);
