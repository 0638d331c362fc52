/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The pinhole command. It prints with stdio, as g_print() would mangle names in the C locale. */
#include "command.h"

#include <locale.h>

enum {
  STATUS_DONE,
  STATUS_FAILED,
  STATUS_USAGE,
  STATUS_NOT_FOUND,
  STATUS_NO_PERMISSION,
  STATUS_BUSY,
};

typedef struct {
  const char *name;
  gboolean (*run) (Command *command, GError **error);
  const char *operands;
  const char *summary;
} Subcommand;

static const Subcommand subcommands[] = {
  { "list", command_list, N_ ("[DEVICE]"),
      N_ ("Show the devices, their formats, and a pipeline for each") },
  { "add", command_add, NULL, N_ ("Add a virtual camera") },
  { "remove", command_remove, N_ ("DEVICE"), N_ ("Remove a virtual camera") },
  { "serve", command_serve, N_ ("DEVICE -- COMMAND…"),
      N_ ("Run a command that feeds a virtual camera, while it has readers") },
  { "watch", command_watch, N_ ("[DEVICE]"),
      N_ ("Measure a camera's frame rate, losses, jitter and latency") },
  { "graph", command_graph, N_ ("[DEVICE]"),
      N_ ("Show a media graph, or the commands that set it up") },
  { "doctor", command_doctor, N_ ("[DEVICE]"),
      N_ ("Find out why a camera or the driver does not work") },
};

static const char *
explain_selectors (void)
{
  return _ ("DEVICE is a path such as /dev/video0, or name:TEXT, bus:TEXT or serial:TEXT.");
}

static void
print_usage (FILE *stream)
{
  fprintf (stream, "%s\n\n", _ ("Usage: pinhole COMMAND [OPTION…] [DEVICE]"));
  for (guint i = 0; i < G_N_ELEMENTS (subcommands); i++)
    fprintf (stream, "  %-8s %s\n", subcommands[i].name, _ (subcommands[i].summary));
  fprintf (stream, "\n%s\n%s\n", explain_selectors (),
      _ ("“pinhole COMMAND --help” shows a command's options, and “pinhole --version” the "
         "version."));
}

static int
report (const GError *error)
{
  g_autofree char *message = g_utf8_make_valid (error->message, -1);

  fprintf (stderr, "pinhole: %s\n", message);
  if (error->domain != PH_ERROR) {
    fprintf (stderr, _ ("“%s --help” shows the usage.\n"), g_get_prgname ());
    return STATUS_USAGE;
  }
  if (error->code == PH_ERROR_NOT_FOUND || error->code == PH_ERROR_WRONG_DEVICE ||
      error->code == PH_ERROR_DISCONNECTED)
    return STATUS_NOT_FOUND;
  if (error->code == PH_ERROR_PERMISSION)
    return STATUS_NO_PERMISSION;
  return error->code == PH_ERROR_BUSY ? STATUS_BUSY : STATUS_FAILED;
}

static int
run (const Subcommand *subcommand, int argc, char **argv)
{
  g_autofree char *name = g_strconcat ("pinhole ", subcommand->name, NULL);
  g_autoptr (GOptionContext) context = g_option_context_new (subcommand->operands);
  g_autoptr (GError) error = NULL;
  Command command = { argc, argv, context };

  g_set_prgname (name);
  g_option_context_set_translation_domain (context, GETTEXT_PACKAGE);
  g_option_context_set_summary (context, subcommand->summary);
  if (subcommand->operands)
    g_option_context_set_description (context, explain_selectors ());
  if (subcommand->run (&command, &error))
    return STATUS_DONE;
  return error ? report (error) : STATUS_FAILED;
}

static int
dispatch (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;

  if (argc < 2) {
    print_usage (stderr);
    return STATUS_USAGE;
  }
  if (g_str_equal (argv[1], "--help") || g_str_equal (argv[1], "-h")) {
    print_usage (stdout);
    return STATUS_DONE;
  }
  if (g_str_equal (argv[1], "--version")) {
    puts ("pinhole " PINHOLE_VERSION);
    return STATUS_DONE;
  }
  for (guint i = 0; i < G_N_ELEMENTS (subcommands); i++) {
    if (g_str_equal (argv[1], subcommands[i].name))
      return run (&subcommands[i], argc - 1, argv + 1);
  }
  g_set_prgname ("pinhole");
  command_fail_usage (&error, _ ("There is no command “%s”."), argv[1]);
  return report (error);
}

int
main (int argc, char **argv)
{
  setlocale (LC_ALL, "");
  bindtextdomain (GETTEXT_PACKAGE, PINHOLE_LOCALE_DIR);
  bind_textdomain_codeset (GETTEXT_PACKAGE, "UTF-8");
  textdomain (GETTEXT_PACKAGE);

  int status = dispatch (argc, argv);
  if (fflush (stdout) == 0 && !ferror (stdout))
    return status;
  fprintf (stderr, "pinhole: %s\n", _ ("The output could not be written."));
  return STATUS_FAILED;
}
