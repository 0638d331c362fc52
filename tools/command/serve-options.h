/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The command line of pinhole serve. */
#pragma once

#include "command.h"
#include "sys/format.h"

/* As the timeout: the camera's own, if it has one. */
#define SERVE_USUAL_TIMEOUT G_MAXUINT32

typedef struct {
  /* Each is 0 for what the camera offers now. */
  guint32 fourcc;
  guint32 width;
  guint32 height;
  PhFraction rate;

  char *placeholder;
  guint32 timeout_ms;
  gboolean hide_while_starting;

  /* In microseconds. */
  gint64 linger;
  gint64 stop_timeout;
  /* What follows "--". Borrowed. */
  char **words;
} ServeOptions;

gboolean serve_options_read (Command *command, ServeOptions *options, GError **error);
void serve_options_clear (ServeOptions *options);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (ServeOptions, serve_options_clear)

/* The command to run, with @node for each "{}". */
GStrv serve_options_build_command (const ServeOptions *options, const char *node);
