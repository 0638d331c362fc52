/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Steers upstream towards what the readers of a virtual camera can show. */
#pragma once

#include "element/v4l2object.h"

/* Takes the device's @caps for a query with @filter, and returns those to answer with. */
GstCaps *ph_sink_refine_caps (PhV4l2Object *v4l2object, GstCaps *caps, const GstCaps *filter);
