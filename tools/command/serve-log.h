/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What pinhole serve tells its user, as text or as JSON. A command is named by its program alone,
 * since its arguments may hold a password. */
#pragma once

#include "serve-camera.h"

typedef struct {
  gboolean json;
  const char *program;
} ServeLog;

void serve_log_ready (const ServeLog *log, const ServedCamera *camera);
void serve_log_readers (const ServeLog *log, guint readers);
void serve_log_started (const ServeLog *log, GPid process);
/* It ended with a wait @status, or never started if there is an @error. @delay is in microseconds.
 */
void serve_log_died (const ServeLog *log, int status, const GError *error, gint64 delay);
void serve_log_stopping (const ServeLog *log);
void serve_log_killing (const ServeLog *log);
void serve_log_idle (const ServeLog *log);
void serve_log_warning (const ServeLog *log, const char *message);
