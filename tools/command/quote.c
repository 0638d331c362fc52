/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "quote.h"

#include <string.h>

static gboolean
is_plain (const char *text)
{
  return *text && !text[strspn (text, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "/:._-")];
}

char *
quote_for_shell (const char *text)
{
  return is_plain (text) ? g_strdup (text) : g_shell_quote (text);
}

/* gst-launch-1.0 parses its arguments again, so the value needs quotes inside the shell's. */
char *
quote_for_launch (const char *property, const char *text)
{
  if (is_plain (text))
    return g_strconcat (property, "=", text, NULL);

  g_autoptr (GString) value = g_string_new (text);
  g_string_replace (value, "\\", "\\\\", 0);
  g_string_replace (value, "\"", "\\\"", 0);
  g_string_append_c (g_string_prepend_c (value, '"'), '"');

  g_autofree char *word = g_shell_quote (value->str);
  return g_strconcat (property, "=", word, NULL);
}
