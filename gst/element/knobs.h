/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An endpoint's controls: setting them in an order that works, keeping them set, and reading
 * them back. All of these take the endpoint's lock. */
#pragma once

#include "endpoint.h"
#include "sys/controls.h"

/* A control and the value that it should have. */
typedef struct {
  PhControl control;
  GVariant *value;
  /* It waits for the stream to stop, or for the device to return. */
  gboolean pending;
} PhWish;

/* The IDs behind the brightness, contrast, saturation and hue properties. */
extern const guint32 ph_picture_controls[PH_N_PICTURE_CONTROLS];

/* Of PhControl; empty while closed. Valid while the lock is held. */
const GArray *ph_knobs_list (PhEndpoint *endpoint);

/* Of PhWish, in the order to set them. Warns of each name or value that is wrong. */
GArray *ph_knobs_resolve (PhEndpoint *endpoint, const GstStructure *values);

void ph_knobs_set (PhEndpoint *endpoint, const GstStructure *values);
/* Sets one of the picture controls to its property's value. */
void ph_knobs_set_picture (PhEndpoint *endpoint, guint which);
/* Both return FALSE if the device lacks the control. */
gboolean ph_knobs_set_number (PhEndpoint *endpoint, guint32 id, int value);
/* Sets a control that the user has not set, and says nothing if it cannot. */
void ph_knobs_set_default (PhEndpoint *endpoint, guint32 id, int value);
gboolean ph_knobs_get_number (PhEndpoint *endpoint, guint32 id, int *value);
/* Every control that can be read; NULL while closed. */
GstStructure *ph_knobs_get_all (PhEndpoint *endpoint);

/* Sets what the properties were given while the device was closed. */
void ph_knobs_apply_properties (PhEndpoint *endpoint);
void ph_knobs_mark_all_pending (PhEndpoint *endpoint);
void ph_knobs_apply_pending (PhEndpoint *endpoint);
/* Sets again whatever the driver has reset, as some do when a stream starts. */
void ph_knobs_restore (PhEndpoint *endpoint);

/* Posts pinhole-control-changed. */
void ph_knobs_announce (PhEndpoint *endpoint, guint32 id);

/* Sets a field to @value, in the type that suits @control. Takes no lock. */
void ph_structure_set_control (
    GstStructure *structure, const char *field, const PhControl *control, GVariant *value);
