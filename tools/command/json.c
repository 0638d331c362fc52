/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "json.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static void
append_text (GString *json, const char *text)
{
  g_autofree char *valid = g_utf8_make_valid (text, -1);

  g_string_append_c (json, '"');
  for (const char *at = valid; *at; at = g_utf8_next_char (at)) {
    gunichar letter = g_utf8_get_char (at);

    if (letter == '"' || letter == '\\')
      g_string_append_printf (json, "\\%c", *at);
    else if (g_unichar_iscntrl (letter))
      g_string_append_printf (json, "\\u%04x", letter);
    else
      g_string_append_unichar (json, letter);
  }
  g_string_append_c (json, '"');
}

static GString *
start_value (GString *json, const char *key)
{
  if (json->len > 0 && !strchr ("{[", json->str[json->len - 1]))
    g_string_append_c (json, ',');
  if (key) {
    append_text (json, key);
    g_string_append_c (json, ':');
  }
  return json;
}

void
json_open (GString *json, const char *key, char bracket)
{
  g_string_append_c (start_value (json, key), bracket);
}

void
json_close (GString *json, char bracket)
{
  g_string_append_c (json, bracket);
}

void
json_add_text (GString *json, const char *key, const char *text)
{
  if (text)
    append_text (start_value (json, key), text);
  else
    g_string_append (start_value (json, key), "null");
}

void
json_add_count (GString *json, const char *key, guint64 count)
{
  g_string_append_printf (start_value (json, key), "%" G_GUINT64_FORMAT, count);
}

void
json_add_measure (GString *json, const char *key, double measure)
{
  char digits[G_ASCII_DTOSTR_BUF_SIZE];

  g_string_append (start_value (json, key),
      isfinite (measure) ? g_ascii_formatd (digits, sizeof digits, "%.3f", measure) : "null");
}

void
json_add_truth (GString *json, const char *key, gboolean truth)
{
  g_string_append (start_value (json, key), truth ? "true" : "false");
}

GString *
json_begin (void)
{
  return g_string_new ("{");
}

void
json_print (GString *json)
{
  json_close (json, '}');
  puts (json->str);
  g_string_free (json, TRUE);
}
