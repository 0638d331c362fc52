/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "hex.h"

#include <string.h>

#define SEPARATORS " \t\r,"
#define DIGITS "0123456789abcdefABCDEF"

/* Windows PowerShell writes this. Only its ASCII matters here. */
static char *
decode_utf16 (const guint8 *data, gsize size)
{
  gboolean has_mark = memcmp (data, "\xff\xfe", 2) == 0 || memcmp (data, "\xfe\xff", 2) == 0;
  guint low = data[0] == 0xfe || data[0] == 0;
  g_autoptr (GString) text = g_string_new (NULL);

  for (gsize i = has_mark ? 2 : 0; i + 1 < size; i += 2) {
    guint unit = data[i + low] | data[i + 1 - low] << 8;

    if (unit == 0 || (unit > 127 && !has_mark))
      return NULL;
    g_string_append_c (text, unit > 127 ? '?' : (char) unit);
  }
  return g_string_free (g_steal_pointer (&text), FALSE);
}

GStrv
ph_hex_split_lines (const guint8 *data, gsize size)
{
  g_autofree char *text = NULL;

  if (size == 0 || !memchr (data, 0, size))
    text = g_strndup (size > 0 ? (const char *) data : "", size);
  else if (size >= 2)
    text = decode_utf16 (data, size);
  if (!text)
    return NULL;
  return g_strsplit (text + (g_str_has_prefix (text, "\xef\xbb\xbf") ? 3 : 0), "\n", -1);
}

/* Returns the next word, or the end of the line. */
static const char *
skip_blanks (PhHexReader *reader, const char *at)
{
  while (*at) {
    if (g_str_has_prefix (at, reader->in_comment ? "*/" : "/*")) {
      reader->in_comment = !reader->in_comment;
      at += 2;
    } else if (reader->in_comment || strchr (SEPARATORS, *at)) {
      at++;
    } else {
      return *at == '#' || (at[0] == '/' && at[1] == '/') ? "" : at;
    }
  }
  return at;
}

/* Takes "00", "00ffff", "0x00" and "0x0". Returns what follows, or NULL. */
static const char *
read_word (const char *word, GByteArray *bytes)
{
  gboolean has_prefix = g_ascii_strncasecmp (word, "0x", 2) == 0;
  const char *digit = word + (has_prefix ? 2 : 0);
  gsize length = strspn (digit, DIGITS);
  const char *end = digit + length;

  if (length == 0 || (length % 2 != 0 && !(has_prefix && length == 1)) ||
      !strchr (SEPARATORS "/#}", *end))
    return NULL;
  while (digit < end) {
    int high = length > 1 ? g_ascii_xdigit_value (*digit++) : 0;
    guint8 byte = (guint8) (high * 16 + g_ascii_xdigit_value (*digit++));

    g_byte_array_append (bytes, &byte, 1);
  }
  return end;
}

/* A dump has "*" for rows that are the same as the one before. */
static void
repeat_row (PhHexReader *reader, guint64 offset)
{
  GByteArray *bytes = reader->bytes;

  while (reader->repeats && reader->row_length > 0 && bytes->len < MIN (offset, reader->limit)) {
    guint8 byte = bytes->data[bytes->len - reader->row_length];

    g_byte_array_append (bytes, &byte, 1);
  }
  reader->repeats = FALSE;
}

/* Returns what follows it, or @word if that is none. Offsets with no colon are known by the first,
 * which is all zeros. */
static const char *
read_offset (PhHexReader *reader, const char *word)
{
  const char *digits = word + (g_ascii_strncasecmp (word, "0x", 2) == 0 ? 2 : 0);
  gsize length = strspn (digits, DIGITS);
  gboolean has_colon = digits[length] == ':';

  if (reader->bytes->len == 0)
    reader->has_bare_offsets = !has_colon && length >= 4 && strspn (digits, "0") == length;
  if (length == 0 || !(has_colon || reader->has_bare_offsets))
    return word;
  repeat_row (reader, g_ascii_strtoull (digits, NULL, 16));
  return digits + length + has_colon;
}

/* After a row of @count bytes, a dump shows them as characters, which may look like anything. */
static gboolean
is_character_column (const char *rest, guint count)
{
  gsize gap = strspn (rest, " ");
  gsize length = strcspn (rest + gap, "\r");

  return gap >= 2 && count > 0 &&
      (rest[gap] == '|' || rest[gap] == '>' || (count % 8 == 0 && length <= count));
}

static gboolean
read_row (PhHexReader *reader, const char *line)
{
  const char *first = skip_blanks (reader, line);

  if (*first == '*' && reader->bytes->len > 0) {
    reader->repeats = TRUE;
    return *skip_blanks (reader, first + 1) == '\0';
  }

  const char *at = read_offset (reader, first);
  gboolean is_dump = at != first;
  guint start = reader->bytes->len;

  while (!(is_dump && is_character_column (at, reader->bytes->len - start))) {
    at = skip_blanks (reader, at);
    reader->has_ended = *at == '}' && reader->bytes->len > 0;
    if (*at == '\0' || reader->has_ended)
      break;
    at = read_word (at, reader->bytes);
    if (!at)
      return FALSE;
  }
  if (reader->bytes->len > start)
    reader->row_length = reader->bytes->len - start;
  return TRUE;
}

static gboolean
try_row (PhHexReader *reader, const char *line)
{
  PhHexReader before = *reader;
  guint length = reader->bytes->len;

  if (read_row (reader, line))
    return TRUE;
  *reader = before;
  g_byte_array_set_size (reader->bytes, length);
  return FALSE;
}

gboolean
ph_hex_read_line (PhHexReader *reader, const char *line)
{
  /* An array's first bytes may be on the line of its name. */
  const char *brace = reader->bytes->len == 0 ? strrchr (line, '{') : NULL;

  return try_row (reader, line) || (brace && try_row (reader, brace + 1));
}
