/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinhole doctor --report: one file for a bug report. docs/command.md describes its format. */
#pragma once

#include <glib.h>

/* The name of a file that does not exist yet: @wish, or if that is NULL one in this folder. */
char *report_choose_path (const char *wish, GError **error);
/* Tries the devices that @selector fits, or all for NULL. Never replaces a file. */
gboolean report_write (
    const char *path, const char *selector, const GPtrArray *failed_checks, GError **error);
