/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A V4L2 object's controls: setting them in an order that works, keeping them set, and reading
 * them back. All of these take the V4L2 object's lock. */
#pragma once

#include "sys/controls.h"
#include "v4l2object.h"

/* A control and the value that it should have. */
typedef struct {
  PhControl control;
  GVariant *value;
  /* It waits for the stream to stop, or for the device to return. */
  gboolean pending;
} PhWish;

/* The IDs behind the brightness, contrast, saturation and hue properties. */
extern const guint32 ph_balance_controls[PH_N_BALANCE_PROPERTIES];

/* Free it with g_free(), after ph_control_handler_reset(). */
PhControlHandler *ph_control_handler_new (void);
/* Forgets the device's controls, and what they were set to. */
void ph_control_handler_reset (PhV4l2Object *v4l2object);

/* Of PhControl; empty while closed. Valid while the lock is held. */
const GArray *ph_control_handler_list (PhV4l2Object *v4l2object);

/* Asks the device, and its chain, for one control. Needs an open device. */
gboolean ph_control_handler_query (PhV4l2Object *v4l2object, guint32 id, PhControl *control);

/* Of PhWish, in the order to set them. Warns of each name or value that is wrong. */
GArray *ph_control_handler_resolve (PhV4l2Object *v4l2object, const GstStructure *values);

void ph_control_handler_set (PhV4l2Object *v4l2object, const GstStructure *values);
/* Sets one of the picture controls to its property's value. */
void ph_control_handler_set_balance (PhV4l2Object *v4l2object, guint which);
/* Both return FALSE if the device lacks the control. */
gboolean ph_control_handler_set_number (PhV4l2Object *v4l2object, guint32 id, int value);
/* Sets a control that the user has not set, and says nothing if it cannot. */
void ph_control_handler_set_default (PhV4l2Object *v4l2object, guint32 id, int value);
gboolean ph_control_handler_get_number (PhV4l2Object *v4l2object, guint32 id, int *value);
/* Every control that can be read; NULL while closed. */
GstStructure *ph_control_handler_get_all (PhV4l2Object *v4l2object);

/* Sets what the properties were given while the device was closed. */
void ph_control_handler_apply_properties (PhV4l2Object *v4l2object);
void ph_control_handler_mark_all_pending (PhV4l2Object *v4l2object);
void ph_control_handler_apply_pending (PhV4l2Object *v4l2object);
/* Sets again whatever the driver has reset, as some do when a stream starts. */
void ph_control_handler_restore (PhV4l2Object *v4l2object);

/* Posts pinhole-control-changed. */
void ph_control_handler_announce (PhV4l2Object *v4l2object, guint32 id);
