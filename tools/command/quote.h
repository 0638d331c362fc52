/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keeps a device's name mere text in the commands that are printed for pasting. */
#pragma once

#include <glib.h>

/* One word for a POSIX shell, in quotes only if it needs them. */
char *quote_for_shell (const char *text);
/* The shell word with which gst-launch-1.0 sets @property to @text. */
char *quote_for_launch (const char *property, const char *text);
