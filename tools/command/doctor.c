/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinhole doctor. */
#include "doctor.h"

#include "command.h"
#include "json.h"
#include "report.h"

#include <sys/wait.h>

static const char *const verdict_names[] = {
  [VERDICT_OK] = N_ ("ok"),
  [VERDICT_WARNING] = N_ ("warning"),
  [VERDICT_PROBLEM] = N_ ("problem"),
};

void
doctor_report (Doctor *doctor, const char *check, Verdict verdict, const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  g_autofree char *message = g_strdup_vprintf (format, arguments);
  va_end (arguments);

  doctor->worst = MAX (doctor->worst, verdict);
  if (verdict != VERDICT_OK)
    g_ptr_array_add (doctor->failed_checks, (gpointer) check);
  if (!doctor->json) {
    printf ("%s: %s\n", _ (verdict_names[verdict]), message);
    return;
  }
  json_open (doctor->json, NULL, '{');
  json_add_text (doctor->json, "check", check);
  json_add_text (doctor->json, "verdict", verdict_names[verdict]);
  json_add_text (doctor->json, "message", message);
  json_close (doctor->json, '}');
}

int
doctor_run (const char *const *argv)
{
  int status = 0;

  if (!g_spawn_sync (NULL, (char **) argv, NULL,
          G_SPAWN_SEARCH_PATH | G_SPAWN_STDOUT_TO_DEV_NULL | G_SPAWN_STDERR_TO_DEV_NULL, NULL, NULL,
          NULL, NULL, &status, NULL))
    return -1;
  return WIFEXITED (status) ? WEXITSTATUS (status) : 1;
}

static void
check_plugin (Doctor *doctor)
{
  int status = doctor_run ((const char *[]){ "gst-inspect-1.0", "pinholesrc", NULL });

  if (status == 0)
    doctor_report (doctor, "plugin", VERDICT_OK, _ ("GStreamer finds the plugin."));
  else if (status < 0)
    doctor_report (doctor, "plugin", VERDICT_WARNING,
        _ ("gst-inspect-1.0 is missing, so the plugin was not checked. Install "
           "gstreamer1.0-tools."));
  else
    doctor_report (doctor, "plugin", VERDICT_PROBLEM,
        _ ("GStreamer does not find the plugin. Install gstreamer1.0-pinhole, or add the folder "
           "of libgstpinhole.so to GST_PLUGIN_PATH."));
}

static void
examine (Doctor *doctor, const char *selector)
{
  if (doctor->json)
    json_open (doctor->json, "findings", '[');
  doctor_check_devices (doctor, selector);
  if (!selector) {
    check_plugin (doctor);
    doctor_check_driver (doctor);
  }
  if (doctor->json)
    json_close (doctor->json, ']');
  fflush (stdout);
}

static gboolean
write_report (Doctor *doctor, const char *path, const char *selector, GError **error)
{
  g_autofree char *shown = g_filename_display_name (path);

  if (!report_write (path, selector, doctor->failed_checks, error))
    return FALSE;
  if (doctor->json)
    json_add_text (doctor->json, "report", path);
  else
    printf (_ ("Wrote %s. Attach it to your bug report. It has no picture and no serial number.\n"),
        shown);
  return TRUE;
}

gboolean
command_doctor (Command *command, GError **error)
{
  gboolean wants_report = FALSE;
  g_autofree char *output = NULL;
  g_autofree char *path = NULL;
  const GOptionEntry entries[] = {
    { "report", 0, 0, G_OPTION_ARG_NONE, &wants_report,
        N_ ("Also try each format, and write a file for a bug report") },
    { "output", 0, 0, G_OPTION_ARG_FILENAME, &output,
        N_ ("The name of that file (default: pinhole-report.json)"), N_ ("FILE") },
    { NULL },
  };

  if (!command_parse (command, entries, SELECTOR_OPTIONAL, error))
    return FALSE;
  if (output && !wants_report)
    return command_fail_usage (error, _ ("--output needs --report."));
  if (wants_report) {
    path = report_choose_path (output, error);
    if (!path)
      return FALSE;
  }

  g_autoptr (GPtrArray) failed_checks = g_ptr_array_new ();
  Doctor doctor = { .json = command->json ? json_begin () : NULL, .failed_checks = failed_checks };
  examine (&doctor, command->selector);

  gboolean is_done = !path || write_report (&doctor, path, command->selector, error);
  if (doctor.json)
    json_print (doctor.json);
  return is_done && doctor.worst != VERDICT_PROBLEM;
}
