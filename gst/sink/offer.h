/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Steers upstream towards what the readers of a virtual camera can show. */
#pragma once

#include "element/endpoint.h"

/* Takes the device's @caps for a query with @filter, and returns those to answer with. */
GstCaps *ph_sink_refine_caps (PhEndpoint *endpoint, GstCaps *caps, const GstCaps *filter);
