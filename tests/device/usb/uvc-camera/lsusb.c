/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "lsusb.h"

#include "bytes.h"

#include <string.h>

#define GUID_SIZE 16
#define MAX_DESCRIPTOR_SIZE 256

typedef struct {
  GPtrArray *descriptors;
  char **strings;
  /* lsusb once printed a GUID's bytes in order, and now turns the first three groups round. */
  gboolean guids_are_in_order;
  gsize control_size;
} Parser;

static int
read_hex_byte (const char *text)
{
  if (!g_ascii_isxdigit (text[0]) || !g_ascii_isxdigit (text[1]))
    return -1;
  return g_ascii_xdigit_value (text[0]) * 16 + g_ascii_xdigit_value (text[1]);
}

static gboolean
append_guid (const Parser *parser, GByteArray *descriptor, const char *text)
{
  static const guint8 turned[GUID_SIZE] = { 3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15 };
  guint8 guid[GUID_SIZE];

  for (guint i = 0; i < GUID_SIZE; i++, text += 2) {
    text += strspn (text, "{-");
    if (read_hex_byte (text) < 0)
      return FALSE;
    guid[parser->guids_are_in_order ? i : turned[i]] = (guint8) read_hex_byte (text);
  }
  g_byte_array_append (descriptor, guid, sizeof guid);
  return TRUE;
}

/* What lsusb does not understand, it prints as bytes. */
static void
append_bytes (GByteArray *descriptor, const char *text)
{
  for (text += strspn (text, " "); read_hex_byte (text) >= 0; text += 2 + strspn (text + 2, " "))
    g_byte_array_append (descriptor, &(guint8){ (guint8) read_hex_byte (text) }, 1);
}

static gsize
get_field_size (const Parser *parser, const char *name)
{
  if (g_str_has_prefix (name, "dw"))
    return 4;
  if (name[0] == 'w' || g_str_has_prefix (name, "id") || g_str_has_prefix (name, "bcd"))
    return 2;
  if (g_str_has_prefix (name, "bmaControls") ||
      (g_str_has_prefix (name, "bmControls") && !strchr (name, '(')))
    return parser->control_size;
  return 1;
}

/* A line whose name has no type prefix, or whose value is no number, only explains another. */
static void
append_field (Parser *parser, GByteArray *descriptor, const char *name, const char *text)
{
  gsize prefix = strspn (name, "abcdefghijklmnopqrstuvwxyz");
  gboolean is_bcd = g_str_has_prefix (name, "bcd");
  char *rest = NULL;
  guint64 value = g_ascii_strtoull (text, &rest, is_bcd || g_str_has_prefix (text, "0x") ? 16 : 10);
  guint8 bytes[sizeof value];

  if (prefix == 0 || !g_ascii_isupper (name[prefix]) || rest == text)
    return;

  if (is_bcd) {
    value = value << 8 | g_ascii_strtoull (rest + (*rest == '.'), NULL, 16);
  } else if (strstr (rest, "MHz") && g_str_has_prefix (name, "dw")) {
    value = (guint64) (g_ascii_strtod (text, NULL) * 1e6 + 0.5);
  } else if (g_str_equal (name, "bControlSize")) {
    parser->control_size = MIN (value, sizeof bytes);
  } else if (name[0] == 'i' && prefix == 1 && rest[0] == ' ' && rest[1]) {
    g_free (parser->strings[value % N_STRINGS]);
    parser->strings[value % N_STRINGS] = g_strdup (rest + 1);
  }
  put_le (bytes, sizeof bytes, value);
  g_byte_array_append (descriptor, bytes, (guint) get_field_size (parser, name));
}

static gboolean
parse_line (Parser *parser, const char *line)
{
  GPtrArray *all = parser->descriptors;
  g_autofree char *name = g_strndup (line, strcspn (line, " \t"));
  const char *value =
      strchr (name, '(') && strchr (line, ')') ? strchr (line, ')') + 1 : line + strlen (name);
  gboolean is_raw = g_str_equal (name, "**") && strchr (value, ':');

  if (is_raw || g_str_equal (name, "bLength"))
    g_ptr_array_add (all, g_byte_array_new ());
  if (all->len == 0)
    return TRUE;

  GByteArray *descriptor = all->pdata[all->len - 1];
  value += strspn (value, " \t");
  if (is_raw)
    append_bytes (descriptor, strchr (value, ':') + 1);
  else if (g_str_has_prefix (name, "guid"))
    return append_guid (parser, descriptor, value);
  else
    append_field (parser, descriptor, name, value);
  return TRUE;
}

GPtrArray *
lsusb_parse (const char *text, char *strings[N_STRINGS])
{
  static const guint8 zeros[MAX_DESCRIPTOR_SIZE];
  g_autoptr (GPtrArray) descriptors =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_byte_array_unref);
  g_auto (GStrv) lines = g_strsplit_set (text, "\r\n", -1);
  Parser parser = { descriptors, strings, strstr (text, "-1000-8000-00aa00389b71") != NULL };

  for (char **line = lines; *line; line++) {
    if (!parse_line (&parser, g_strstrip (*line)))
      return NULL;
  }
  /* lsusb leaves reserved fields out. */
  for (guint i = 0; i < descriptors->len; i++)
    g_byte_array_append (descriptors->pdata[i], zeros, sizeof zeros);
  return g_steal_pointer (&descriptors);
}
