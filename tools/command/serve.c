/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinhole serve: waits for what happens, and does what the supervisor decides. */
#include "serve-log.h"
#include "supervisor.h"
#include "sys/events.h"
#include "sys/process-group.h"
#include "sys/signals.h"

#include <signal.h>
#include <unistd.h>

typedef struct {
  ServeLog log;
  ServedCamera *camera;
  char **argv;
  int signals;

  Supervisor supervisor;
  /* NULL while the command is not running. */
  PhProcessGroup *group;
  guint readers;
  gboolean has_given_hint;
  /* Set once the camera has gone. */
  GError *error;
} Server;

/* Takes @error. Only the loss of the camera ends the server. */
static void
note_trouble (Server *server, GError *error)
{
  if (!server->error && !ph_device_check_present (server->camera->output, NULL)) {
    ph_fail (&server->error, PH_ERROR_DISCONNECTED, _ ("The camera %s has been removed."),
        server->camera->capture->path);
    supervisor_note_quit (&server->supervisor);
  }
  if (!server->error && error)
    serve_log_warning (&server->log, error->message);
  g_clear_error (&error);
}

static void
become_idle (Server *server)
{
  GError *error = NULL;

  g_clear_pointer (&server->group, ph_process_group_free);
  supervisor_note_gone (&server->supervisor);
  if (!served_camera_take_back (server->camera, &error))
    note_trouble (server, error);
  serve_log_idle (&server->log);
}

static void
note_exit (Server *server, int status, const GError *error)
{
  gint64 delay = supervisor_note_exit (&server->supervisor, g_get_monotonic_time ());

  if (delay < 0)
    return;
  serve_log_died (&server->log, status, error, delay);
  if (server->camera->hides_output && status != 0 && !server->has_given_hint) {
    serve_log_warning (&server->log,
        _ ("With exclusive caps, the command finds a capture device with one format. If it failed "
           "for that reason, add --hide-while-starting."));
    server->has_given_hint = TRUE;
  }
}

static void
start (Server *server)
{
  g_autoptr (GError) error = NULL;

  if (served_camera_hand_over (server->camera, &error))
    server->group = ph_process_group_start (server->argv, &error);
  if (server->group) {
    serve_log_started (&server->log, ph_process_group_get_leader (server->group));
  } else {
    note_exit (server, 0, error);
    become_idle (server);
  }
}

static void
take_signals (Server *server)
{
  int status = 0;

  if (ph_signals_take (server->signals))
    supervisor_note_quit (&server->supervisor);
  if (ph_process_group_reap (server->group, &status))
    note_exit (server, status, NULL);
  if (server->group && ph_process_group_is_empty (server->group))
    become_idle (server);
}

static void
take_readers (Server *server)
{
  PhEvent event;

  while (ph_events_take (server->camera->output, &event)) {
    if (event.readers != server->readers)
      serve_log_readers (&server->log, event.readers);
    server->readers = event.readers;
    supervisor_note_readers (&server->supervisor, event.readers, g_get_monotonic_time ());
  }
}

static void
take_new_formats (Server *server)
{
  GError *error = NULL;
  gboolean has_changed = FALSE;
  PhEvent event;

  while (ph_events_take (server->camera->capture, &event))
    has_changed = TRUE;
  if (has_changed && !served_camera_follow_format (server->camera, &error))
    note_trouble (server, error);
}

static void
wait_for_news (Server *server)
{
  gint64 deadline = supervisor_get_deadline (&server->supervisor);
  GPollFD fds[] = {
    { server->signals, G_IO_IN },
    { server->camera->output->fd, G_IO_PRI },
    { server->camera->capture->fd, G_IO_PRI },
  };
  int milliseconds = deadline == SUPERVISOR_NEVER
      ? -1
      : (int) ((MAX (deadline - g_get_monotonic_time (), 0) + 999) / 1000);

  /* The nodes of a camera that has gone are always ready. */
  g_poll (fds, server->error ? 1 : G_N_ELEMENTS (fds), milliseconds);
  if (fds[1].revents & (G_IO_ERR | G_IO_HUP))
    note_trouble (server, NULL);
  take_signals (server);
  take_new_formats (server);
  take_readers (server);
}

static void
run (Server *server)
{
  for (;;) {
    switch (supervisor_decide (&server->supervisor, g_get_monotonic_time ())) {
      case SUPERVISOR_WAIT:
        wait_for_news (server);
        break;
      case SUPERVISOR_START:
        start (server);
        break;
      case SUPERVISOR_STOP:
        serve_log_stopping (&server->log);
        ph_process_group_signal (server->group, SIGTERM);
        break;
      case SUPERVISOR_KILL:
        serve_log_killing (&server->log);
        ph_process_group_signal (server->group, SIGKILL);
        break;
      case SUPERVISOR_ABANDON:
        serve_log_warning (&server->log,
            _ ("A process of the command cannot be killed. It may be stuck in a driver."));
        become_idle (server);
        break;
      case SUPERVISOR_QUIT:
        return;
    }
  }
}

static gboolean
serve (const Command *command, const ServeOptions *options, int signals, GError **error)
{
  g_autoptr (ServedCamera) camera = served_camera_open (command->selector, options, error);

  if (!camera)
    return FALSE;

  g_auto (GStrv) argv = serve_options_build_command (options, camera->output->path);
  g_autofree char *program = g_filename_display_basename (argv[0]);
  Server server = {
    .log = { command->json, program },
    .camera = camera,
    .argv = argv,
    .signals = signals,
    .supervisor = { .linger = options->linger, .stop_timeout = options->stop_timeout },
  };

  serve_log_ready (&server.log, camera);
  run (&server);
  if (server.error)
    g_propagate_error (error, server.error);
  return !server.error;
}

gboolean
command_serve (Command *command, GError **error)
{
  g_auto (ServeOptions) options = { 0 };

  if (!serve_options_read (command, &options, error))
    return FALSE;

  /* From here on, an interruption still puts the camera's settings back. */
  int signals = ph_signals_open (error);
  if (signals < 0)
    return FALSE;

  gboolean is_done = serve (command, &options, signals, error);
  close (signals);
  return is_done;
}
