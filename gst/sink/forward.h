/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The methods that a final GstBaseSink class with a PhWriter hands over to it. */
#pragma once

#include "element/properties.h"
#include "writer.h"

/* Such a class numbers its own properties from here. */
#define PH_FIRST_SINK_PROPERTY (PH_FIRST_OWN_PROPERTY + 2)

/* Adds the streaming properties, "stats" and "timeout", and sets every method but get_caps and
 * render. A class that overrides one ends by calling its namesake, here or in the writer. */
void ph_forward_install (GstBaseSinkClass *klass);

PhWriter *ph_writer_of (gpointer sink);

void ph_forward_set_property (GObject *object, guint id, const GValue *value, GParamSpec *spec);
void ph_forward_get_property (GObject *object, guint id, GValue *value, GParamSpec *spec);
GstStateChangeReturn ph_forward_change_state (GstElement *element, GstStateChange transition);
gboolean ph_forward_query (GstBaseSink *sink, GstQuery *query);
