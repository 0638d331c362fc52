/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "redact.h"

#include <string.h>

/* Anything shorter is in many names by chance, and tells no devices apart. */
#define SHORTEST_RUN 4

char *
redact_serial (const char *text, const char *serial)
{
  char *result = g_strdup (text);

  for (gsize at = 0; text && serial && text[at]; at++) {
    for (const char *part = serial; strnlen (part, SHORTEST_RUN) == SHORTEST_RUN; part++) {
      if (g_ascii_strncasecmp (text + at, part, SHORTEST_RUN) == 0)
        memset (result + at, '#', SHORTEST_RUN);
    }
  }
  return result;
}
