/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The controls of the camera's units. A dump has no ranges, so these are made up. */
#pragma once

#include "descriptors.h"

/* A request for a control, which reads or fills @data. FALSE to stall. */
gboolean controls_ask (const Descriptors *descriptors, const Options *options, guint unit,
    guint request, guint selector, GByteArray *data);
