/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Turns the output of "lsusb -v" back into descriptors. */
#pragma once

#include <glib.h>

#define N_STRINGS 256

/* Returns a GByteArray for each descriptor, of at least its bLength, and fills in @strings with
 * those that the text shows. NULL if the text is malformed. */
GPtrArray *lsusb_parse (const char *text, char *strings[N_STRINGS]);
