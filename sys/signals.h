/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The signals that a server with children waits for, as a descriptor. GLib's sources will not do:
 * they have no SIGCHLD, and watch only children that are known by number. */
#pragma once

#include "error.h"

/* For a process with one thread. The descriptor is readable after SIGCHLD, or a request to quit. It
 * is -1 on error. SIGPIPE does nothing from now on. */
int ph_signals_open (GError **error);
/* Never blocks. Takes all that wait, and returns whether any was a request to quit. */
gboolean ph_signals_take (int fd);
