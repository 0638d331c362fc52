/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Converts a control's value between GStreamer's types and the GVariant that sys/ uses. */
#pragma once

#include "sys/controls.h"

#include <gst/gst.h>

/* Floating. A value of no use becomes an empty tuple, which no control takes. */
GVariant *ph_control_value_from_gvalue (const GValue *value);

/* Sets a field to @value, in the type that suits @control. */
void ph_structure_set_control (
    GstStructure *structure, const char *field, const PhControl *control, GVariant *value);
