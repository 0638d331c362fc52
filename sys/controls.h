/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A node's controls. A value is a GVariant: a number "x", a text "s" or an array "ax". */
#pragma once

#include "device.h"

#define PH_NO_REQUEST (-1)

typedef struct {
  guint32 id;
  guint32 type;
  guint32 flags;
  char key[100]; /* such as "white_balance_automatic" */
  gint64 minimum;
  gint64 maximum;
  guint32 elements;
  guint32 element_size;
  guint owner; /* 0 for the node, or else one of its chain's sub-devices */
} PhControl;

/* Of PhControl, without the disabled ones. */
GArray *ph_controls_list (PhDevice *device);
/* By name, however it is spelled. */
const PhControl *ph_controls_find (const GArray *controls, const char *name);
gboolean ph_control_query (PhDevice *device, guint32 id, PhControl *control);

/* Whether it has a value that stays, unlike a button or a relative move. */
gboolean ph_control_holds_value (const PhControl *control);
/* Whether it is a reading or a counter, which may change with every frame. */
gboolean ph_control_is_meter (const PhControl *control);
/* Whether it may decide if others can be set, as automatic exposure does. */
gboolean ph_control_governs_others (const PhControl *control);

/* The names of a menu's items, by their index less the minimum; NULL for the holes. */
GPtrArray *ph_control_list_items (PhDevice *device, const PhControl *control);

/* Whether it is one number in a range. */
gboolean ph_control_is_number (const PhControl *control);
/* For such a control, @given as a number, in range or not. Otherwise NULL. Pure. */
GVariant *ph_control_read_number (const PhControl *control, GVariant *given);
/* Turns what a user gave into what ph_control_set() takes. If it is not valid, @complaint says
 * what is, and the result is the nearest valid value or NULL. Pure. */
GVariant *ph_control_resolve (
    const PhControl *control, const GPtrArray *items, GVariant *given, char **complaint);

GVariant *ph_control_get (PhDevice *device, const PhControl *control, int request);
/* Returns 0 or the errno. */
int ph_control_set (PhDevice *device, const PhControl *control, GVariant *value, int request);
