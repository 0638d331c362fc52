/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Writes one line of JSON. @key is NULL for an array's elements and for the outermost value. */
#pragma once

#include <glib.h>

/* @bracket is '{' or '[', and then its partner. */
void json_open (GString *json, const char *key, char bracket);
void json_close (GString *json, char bracket);

/* NULL becomes null. */
void json_add_text (GString *json, const char *key, const char *text);
void json_add_count (GString *json, const char *key, guint64 count);
/* To three decimal places. NAN becomes null. */
void json_add_measure (GString *json, const char *key, double measure);
void json_add_truth (GString *json, const char *key, gboolean truth);

/* Starts an object; and closes, prints and frees it. */
GString *json_begin (void);
void json_print (GString *json);
