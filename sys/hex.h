/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads bytes that are written in hexadecimal: as plain digits, as a C array, or as a dump with
 * offsets such as those of xxd and hexdump -C. Pure. */
#pragma once

#include <glib.h>

/* The lines of a text in ASCII, UTF-8 or UTF-16. NULL if @data is binary. */
GStrv ph_hex_split_lines (const guint8 *data, gsize size);

/* It starts with only @bytes and @limit set. */
typedef struct {
  GByteArray *bytes;
  guint limit;        /* to which a dump's "*" may fill */
  gboolean has_ended; /* at the end of a C array */

  /*< private >*/
  gboolean in_comment;
  gboolean has_bare_offsets;
  gboolean repeats;
  guint row_length;
} PhHexReader;

/* Appends the line's bytes. If it is anything else, returns FALSE and changes nothing. */
gboolean ph_hex_read_line (PhHexReader *reader, const char *line);
