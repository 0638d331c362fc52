/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The subcommands of pinhole, and what they share. */
#pragma once

#include "sys/error.h"

#include <glib/gi18n.h>
#include <stdio.h>

typedef struct {
  int argc;
  char **argv;
  GOptionContext *context;

  /* Set by command_parse(). */
  gboolean json;
  const char *selector; /* NULL if none was given */
} Command;

typedef enum {
  SELECTOR_NONE,
  SELECTOR_OPTIONAL,
} SelectorUse;

/* @entries are the subcommand's own options, or NULL. Exits after --help. */
gboolean command_parse (
    Command *command, const GOptionEntry *entries, SelectorUse use, GError **error);
/* Leaves @number alone if @text is NULL. */
gboolean command_read_number (const char *option, const char *text, guint32 least, guint32 most,
    guint32 *number, GError **error);
/* A mistake in the command line. Returns FALSE. */
gboolean command_fail_usage (GError **error, const char *format, ...) G_GNUC_PRINTF (2, 3);

/* One that fails with no error has said why already. */
gboolean command_list (Command *command, GError **error);
gboolean command_add (Command *command, GError **error);
gboolean command_remove (Command *command, GError **error);
gboolean command_serve (Command *command, GError **error);
gboolean command_watch (Command *command, GError **error);
gboolean command_graph (Command *command, GError **error);
gboolean command_doctor (Command *command, GError **error);
