/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The cameras behind a media graph. A camera is a source, and may reach several nodes. */
#pragma once

#include "offers.h"

/* FALSE proves, at little cost, that this machine has no such camera. */
gboolean ph_subdevs_exist (void);
/* The names of the sources that can reach @node. Empty for a node that needs no chain. */
GStrv ph_node_list_sensors (PhDevice *node);
/* Of PhChain: from @sensor to each node of @node's graph that can store what it gives. The first is
 * the one to prefer: a node that gives a finished picture, and else the first node. */
GPtrArray *ph_camera_list_chains (PhDevice *node, const char *sensor);
