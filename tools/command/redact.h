/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps a serial number out of a text. Pure. */
#pragma once

#include <glib.h>

/* Puts "#" for each run of four or more characters that @serial has too, in either case: makers put
 * a part of the number in a name, and drivers cut names short. Either argument may be NULL. */
char *redact_serial (const char *text, const char *serial);
