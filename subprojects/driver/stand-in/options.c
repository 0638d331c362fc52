// SPDX-License-Identifier: GPL-2.0
/* An object of its own, since Kbuild lets no two modules share one. */

#include "../loopback-options.c"
