/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinhole doctor. */
#include "doctor.h"

#include "command.h"
#include "json.h"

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

gboolean
command_doctor (Command *command, GError **error)
{
  Doctor doctor = { 0 };

  if (!command_parse (command, NULL, SELECTOR_OPTIONAL, error))
    return FALSE;

  if (command->json) {
    doctor.json = json_begin ();
    json_open (doctor.json, "findings", '[');
  }
  doctor_check_devices (&doctor, command->selector);
  if (!command->selector) {
    check_plugin (&doctor);
    doctor_check_driver (&doctor);
  }
  if (doctor.json) {
    json_close (doctor.json, ']');
    json_print (doctor.json);
  }
  return doctor.worst != VERDICT_PROBLEM;
}
