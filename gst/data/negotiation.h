/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What pinholedatasrc and pinholedatasink share: their "type", and agreeing on a format. */
#pragma once

#include "caps/shape.h"
#include "element/endpoint.h"
#include "format.h"

GParamSpec *ph_data_new_type_property (void);
/* The endpoint's job is where the type is kept. */
void ph_data_set_type (PhEndpoint *endpoint, const GValue *value);
void ph_data_get_type (PhEndpoint *endpoint, GValue *value);

GstCaps *ph_data_query_caps (PhEndpoint *endpoint, GstPad *pad, GstCaps *filter);

/* Sets the device to the first format of @peer that it can do, and returns its fixed caps. The
 * queue has no buffers. */
GstCaps *ph_data_configure (
    PhEndpoint *endpoint, GstCaps *peer, PhDataFormat *data, PhShape *shape, GError **error);
