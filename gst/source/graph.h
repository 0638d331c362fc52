/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The part of a negotiation that concerns the chain in front of the node. Each of these needs the
 * V4L2 object to have a chain, and takes its lock. */
#pragma once

#include "caps/choice.h"
#include "element/v4l2object.h"

PhSize ph_source_graph_get_natural_size (PhV4l2Object *v4l2object);
/* Of PhMode, best first. What the path is set up for already comes before its equals. */
GArray *ph_source_graph_choose_modes (
    PhV4l2Object *v4l2object, GstCaps *peer, PhPreferences preferences, GError **error);
/* Sets the chain up for @mode, and gives that the rate, field and colours that then reach the node.
 */
gboolean ph_source_graph_set_up (PhV4l2Object *v4l2object, PhMode *mode, GError **error);
