/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "serve-log.h"

#include "json.h"
#include "sys/text.h"

#include <math.h>
#include <sys/wait.h>

static GString *
begin (const char *event)
{
  GString *json = json_begin ();

  json_add_text (json, "event", event);
  return json;
}

/* Takes @json. */
G_GNUC_PRINTF (3, 4)
static void
finish (const ServeLog *log, GString *json, const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  g_autofree char *message = g_strdup_vprintf (format, arguments);
  va_end (arguments);

  if (log->json) {
    json_add_text (json, "message", message);
    json_print (json);
  } else {
    g_string_free (json, TRUE);
    puts (message);
  }
  fflush (stdout);
}

void
serve_log_ready (const ServeLog *log, const ServedCamera *camera)
{
  GString *json = begin ("ready");

  json_add_text (json, "capture", camera->capture->path);
  json_add_text (json, "output", camera->output->path);
  finish (log, json, _ ("“%s” (%s) offers %s at %ux%u and %.5g fps. %s runs while it has readers."),
      camera->capture->card, camera->capture->path, ph_fourcc_name (camera->format.fourcc).text,
      camera->format.width, camera->format.height,
      (double) camera->rate.numerator / camera->rate.denominator, log->program);
}

void
serve_log_readers (const ServeLog *log, guint readers)
{
  GString *json = begin ("readers");

  json_add_count (json, "readers", readers);
  finish (log, json, _ ("Readers: %u"), readers);
}

void
serve_log_started (const ServeLog *log, GPid process)
{
  GString *json = begin ("started");

  json_add_count (json, "pid", (guint64) process);
  finish (log, json, _ ("Started %s as process %d."), log->program, process);
}

static void
add_number_or_null (GString *json, const char *key, gboolean is_known, int number)
{
  if (is_known)
    json_add_count (json, key, (guint64) number);
  else
    json_add_measure (json, key, NAN);
}

static char *
explain_death (const ServeLog *log, int status, const GError *error)
{
  if (error)
    return g_strconcat (error->message, ".", NULL);
  if (WIFSIGNALED (status))
    return g_strdup_printf (_ ("%s was ended by signal %d (%s)."), log->program, WTERMSIG (status),
        g_strsignal (WTERMSIG (status)));
  return g_strdup_printf (_ ("%s exited with status %d."), log->program, WEXITSTATUS (status));
}

void
serve_log_died (const ServeLog *log, int status, const GError *error, gint64 delay)
{
  g_autofree char *cause = explain_death (log, status, error);
  GString *json = begin ("died");

  add_number_or_null (json, "status", !error && WIFEXITED (status), WEXITSTATUS (status));
  add_number_or_null (json, "signal", !error && WIFSIGNALED (status), WTERMSIG (status));
  json_add_count (json, "delay_ms", (guint64) delay / 1000);
  finish (log, json, _ ("%s If there are readers, it starts again in %g s."), cause,
      (double) delay / G_USEC_PER_SEC);
}

void
serve_log_stopping (const ServeLog *log)
{
  finish (
      log, begin ("stopping"), _ ("Stopping %s and the processes that it started."), log->program);
}

void
serve_log_killing (const ServeLog *log)
{
  finish (log, begin ("killing"), _ ("They have not stopped in time, and are being killed."));
}

void
serve_log_idle (const ServeLog *log)
{
  finish (log, begin ("idle"), _ ("The camera is idle."));
}

void
serve_log_warning (const ServeLog *log, const char *message)
{
  finish (log, begin ("warning"), "%s", message);
}
