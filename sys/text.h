/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Text that comes from drivers and users. */
#pragma once

#include <glib.h>

/* A driver's fixed-size string, which may lack its terminator, as one line of valid UTF-8. */
#define ph_text_from_field(field) ph_text_from_driver ((field), sizeof (field))
char *ph_text_from_driver (const void *bytes, gsize size);

/* "White Balance, Automatic" becomes "white_balance_automatic". */
char *ph_text_to_key (const char *name);
/* Compares letters and digits only, whatever their case. */
gboolean ph_text_same_name (const char *a, const char *b);

/* Such as "YUYV", "Y16" or "Y16-BE"; hexadecimal when not printable. */
typedef struct {
  char text[12];
} PhFourccName;

PhFourccName ph_fourcc_name (guint32 fourcc);
/* Returns 0 if @text names no fourcc. */
guint32 ph_fourcc_parse (const char *text);
