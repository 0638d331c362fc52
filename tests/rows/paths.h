/* SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "kernel-types.h"

#include <rows.h>

/* The portable loops, and then each set that this processor can run. Ends with NULL. */
const struct pinhole_rows *const *paths_list (void);
