/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinhole watch. */
#include "capture.h"
#include "command.h"
#include "json.h"
#include "meter.h"
#include "sys/discovery.h"
#include "sys/text.h"

#include <glib/gprintf.h>
#include <glib-unix.h>
#include <math.h>

#define MAX_INTERVAL_MS (3600 * 1000)

typedef struct {
  gboolean json;
  guint32 frame_limit; /* 0 for none */
  guint32 interval_ms;

  Capture *capture;
  Meter recent;
  Meter total;
  PhFaultHistory history;
  gboolean finished;
  GError *error;
} Watch;

static void
print_json (const Meter *meter, PhFaults habits, gboolean is_total)
{
  GString *json = json_begin ();

  json_add_text (json, "span", is_total ? "total" : "interval");
  json_add_count (json, "frames", meter->frames);
  json_add_count (json, "lost", meter->lost);
  json_add_count (json, "corrupt", meter->corrupt);
  json_add_text (json, "corrupt_reason", ph_faults_name (meter->faults));
  json_add_text (json, "habit", ph_faults_name (habits));
  json_add_measure (json, "fps", meter_get_rate (meter));
  json_add_measure (json, "jitter_ms", meter_get_jitter (meter));
  json_add_measure (json, "latency_ms", meter_get_latency (meter));
  json_print (json);
}

static char *
show_measure (double measure)
{
  return isfinite (measure) ? g_strdup_printf ("%.2f", measure) : g_strdup ("?");
}

static void
print_text (const Meter *meter, PhFaults habits, gboolean is_total)
{
  g_autofree char *rate = show_measure (meter_get_rate (meter));
  g_autofree char *jitter = show_measure (meter_get_jitter (meter));
  g_autofree char *latency = show_measure (meter_get_latency (meter));

  if (is_total)
    puts (_ ("In all:"));
  g_printf (_ ("%6s fps  frames %llu  lost %llu  corrupt %llu  jitter %s ms  latency %s ms\n"),
      rate, (unsigned long long) meter->frames, (unsigned long long) meter->lost,
      (unsigned long long) meter->corrupt, jitter, latency);
  if (is_total && habits)
    printf (_ ("Nearly every frame has %s. pinholesrc passes such frames on.\n"),
        ph_faults_describe (habits));
  else if (is_total && meter->faults)
    printf (_ ("The last corrupt frame had %s.\n"), ph_faults_describe (meter->faults));
}

static gboolean
print_recent (gpointer data)
{
  Watch *watch = data;

  (watch->json ? print_json : print_text) (&watch->recent, watch->history.habits, FALSE);
  meter_restart (&watch->recent);
  watch->finished |= fflush (stdout) != 0;
  return G_SOURCE_CONTINUE;
}

static gboolean
take_frame (int fd, GIOCondition condition, gpointer data)
{
  Watch *watch = data;
  PhFrame frame;
  PhFaults faults = 0;
  PhTake result = capture_take (watch->capture, &frame, &faults, &watch->error);
  gint64 now = g_get_monotonic_time () * 1000;

  if (result == PH_TAKE_FRAME) {
    ph_fault_history_add (&watch->history, faults);
    meter_add (&watch->recent, &frame, faults, now);
    meter_add (&watch->total, &frame, faults, now);
    watch->finished |= watch->total.frames == watch->frame_limit;
  } else if (result != PH_TAKE_NOTHING) {
    watch->finished = TRUE;
  }
  return G_SOURCE_CONTINUE;
}

static gboolean
finish (gpointer data)
{
  ((Watch *) data)->finished = TRUE;
  return G_SOURCE_CONTINUE;
}

static void
run (Watch *watch)
{
  const guint sources[] = {
    g_unix_fd_add (
        capture_get_fd (watch->capture), G_IO_IN | G_IO_ERR | G_IO_HUP, take_frame, watch),
    g_timeout_add (watch->interval_ms, print_recent, watch),
    g_unix_signal_add (SIGINT, finish, watch),
    g_unix_signal_add (SIGTERM, finish, watch),
  };

  while (!watch->finished)
    g_main_context_iteration (NULL, TRUE);
  for (guint i = 0; i < G_N_ELEMENTS (sources); i++)
    g_source_remove (sources[i]);
}

static gboolean
read_options (Command *command, Watch *watch, GError **error)
{
  g_autofree char *frames = NULL;
  g_autofree char *interval = NULL;
  const GOptionEntry entries[] = {
    { "frames", 0, 0, G_OPTION_ARG_STRING, &frames,
        N_ ("Stop after this many frames (default: when interrupted)"), "N" },
    { "interval-ms", 0, 0, G_OPTION_ARG_STRING, &interval,
        N_ ("Milliseconds between reports (default: 1000)"), "N" },
    { NULL },
  };

  return command_parse (command, entries, SELECTOR_OPTIONAL, error) &&
      command_read_number ("frames", frames, 1, G_MAXUINT32, &watch->frame_limit, error) &&
      command_read_number ("interval-ms", interval, 1, MAX_INTERVAL_MS, &watch->interval_ms, error);
}

static void
print_heading (PhDevice *camera)
{
  PhFormat format;

  if (ph_format_get (camera, &format, NULL))
    printf ("%s (%s): %s %ux%u\n", camera->card, camera->path, ph_fourcc_name (format.fourcc).text,
        format.width, format.height);
}

gboolean
command_watch (Command *command, GError **error)
{
  Watch watch = { .interval_ms = 1000 };

  if (!read_options (command, &watch, error))
    return FALSE;

  g_autoptr (PhDevice) camera = ph_discover_select (command->selector, PH_JOB_VIDEO_CAPTURE, error);
  g_autoptr (Capture) capture = camera ? capture_open (camera, error) : NULL;
  if (!capture)
    return FALSE;

  watch.json = command->json;
  watch.capture = capture;
  if (!watch.json)
    print_heading (camera);
  run (&watch);
  (watch.json ? print_json : print_text) (&watch.total, watch.history.habits, TRUE);

  if (watch.error)
    g_propagate_error (error, watch.error);
  return !watch.error;
}
