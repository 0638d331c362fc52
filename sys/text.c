/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "text.h"

#include <string.h>

#define BIG_ENDIAN_BIT (1U << 31)
#define BIG_ENDIAN_SUFFIX "-BE"

char *
ph_text_from_driver (const void *bytes, gsize size)
{
  g_autofree char *valid = g_utf8_make_valid (bytes, (gssize) strnlen (bytes, size));
  GString *text = g_string_new (NULL);

  /* Terminals obey the control characters above ASCII too. */
  for (const char *at = valid; *at; at = g_utf8_next_char (at)) {
    gunichar letter = g_utf8_get_char (at);

    g_string_append_unichar (text, g_unichar_iscntrl (letter) ? ' ' : letter);
  }
  return g_strstrip (g_string_free (text, FALSE));
}

/* Bytes of other scripts count as letters, or all such names would be equal. */
static gboolean
is_name_byte (char byte)
{
  return g_ascii_isalnum (byte) || (byte & 0x80);
}

char *
ph_text_to_key (const char *name)
{
  GString *key = g_string_new (NULL);

  for (const char *at = name; *at; at++) {
    if (!is_name_byte (*at))
      continue;
    if (key->len > 0 && !is_name_byte (at[-1]))
      g_string_append_c (key, '_');
    g_string_append_c (key, g_ascii_tolower (*at));
  }
  return g_string_free (key, FALSE);
}

gboolean
ph_text_same_name (const char *a, const char *b)
{
  for (;; a++, b++) {
    while (*a && !is_name_byte (*a))
      a++;
    while (*b && !is_name_byte (*b))
      b++;
    if (g_ascii_tolower (*a) != g_ascii_tolower (*b))
      return FALSE;
    if (!*a)
      return TRUE;
  }
}

PhFourccName
ph_fourcc_name (guint32 fourcc)
{
  PhFourccName name = { 0 };

  for (guint i = 0; i < 4; i++) {
    char letter = (char) (((fourcc & ~BIG_ENDIAN_BIT) >> (8 * i)) & 0xff);

    if (!g_ascii_isalnum (letter) && (letter != ' ' || i == 0)) {
      g_snprintf (name.text, sizeof name.text, "0x%08x", fourcc);
      return name;
    }
    name.text[i] = letter;
  }
  g_strchomp (name.text);
  if (fourcc & BIG_ENDIAN_BIT)
    g_strlcat (name.text, BIG_ENDIAN_SUFFIX, sizeof name.text);
  return name;
}

guint32
ph_fourcc_parse (const char *text)
{
  gsize length = strlen (text);
  guint32 fourcc = 0;
  guint64 number = 0;

  if (length == 10 && g_str_has_prefix (text, "0x") &&
      g_ascii_string_to_unsigned (text + 2, 16, 0, G_MAXUINT32, &number, NULL))
    return (guint32) number;

  if (g_str_has_suffix (text, BIG_ENDIAN_SUFFIX)) {
    length -= strlen (BIG_ENDIAN_SUFFIX);
    fourcc = BIG_ENDIAN_BIT;
  }
  if (length == 0 || length > 4)
    return 0;
  for (guint i = 0; i < 4; i++)
    fourcc |= (guint32) (i < length ? (guchar) text[i] : ' ') << (8 * i);
  return fourcc;
}
