/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How pinholesink sets an output to the caps that it is given. */
#pragma once

#include "caps/shape.h"
#include "element/endpoint.h"

gboolean ph_sink_configure (PhEndpoint *endpoint, GstCaps *caps, PhShape *shape, GError **error);
/* The warning for a caps query that nothing matches, which upstream reports without a reason. */
void ph_sink_warn_of_mismatch (PhEndpoint *endpoint, const GstCaps *wanted);
