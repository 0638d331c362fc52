/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The cameras behind a device's media graph, for pinhole list. */
#pragma once

#include "inventory.h"

/* For the nodes of one device. Each camera is a GPtrArray of its PhChains, the best first. */
GPtrArray *cameras_find (const GPtrArray *nodes);
gboolean cameras_have_node (const GPtrArray *cameras, const PhDevice *node);

void cameras_print (const GPtrArray *cameras, const Inventory *inventory);
void cameras_add_to_json (const GPtrArray *cameras, const Inventory *inventory, GString *json);
