/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "command.h"

gboolean
command_fail_usage (GError **error, const char *format, ...)
{
  va_list arguments;

  va_start (arguments, format);
  g_propagate_error (
      error, g_error_new_valist (G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, format, arguments));
  va_end (arguments);
  return FALSE;
}

gboolean
command_parse (Command *command, const GOptionEntry *entries, SelectorUse use, GError **error)
{
  const GOptionEntry common[] = {
    { "json", 0, 0, G_OPTION_ARG_NONE, &command->json, N_ ("Print JSON, for programs to read") },
    { NULL },
  };

  if (entries)
    g_option_context_add_main_entries (command->context, entries, GETTEXT_PACKAGE);
  g_option_context_add_main_entries (command->context, common, GETTEXT_PACKAGE);
  if (!g_option_context_parse (command->context, &command->argc, &command->argv, error))
    return FALSE;

  /* GLib leaves the separator in when what follows looks like an option. */
  char **rest = command->argv + 1 + (g_strcmp0 (command->argv[1], "--") == 0);
  if (*rest && use != SELECTOR_NONE)
    command->selector = *rest++;
  if (*rest) {
    g_autofree char *shown = g_utf8_make_valid (*rest, -1);

    return command_fail_usage (error, _ ("“%s” is one argument too many."), shown);
  }
  return TRUE;
}

gboolean
command_read_number (const char *option, const char *text, guint32 least, guint32 most,
    guint32 *number, GError **error)
{
  guint64 parsed = 0;

  if (!text)
    return TRUE;
  if (!g_ascii_string_to_unsigned (text, 10, least, most, &parsed, NULL))
    return command_fail_usage (
        error, _ ("--%s takes a whole number from %u to %u."), option, least, most);
  *number = (guint32) parsed;
  return TRUE;
}
