/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "debug.h"

GST_DEBUG_CATEGORY (pinhole_debug);
