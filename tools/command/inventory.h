/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* All the machine's nodes, which of them make up one device, and how to name each for good. */
#pragma once

#include "sys/discovery.h"

typedef struct {
  char *path;
  GError *error;
} Unreadable;

typedef struct {
  GPtrArray *nodes; /* of PhDevice */
  GArray *unreadable;
} Inventory;

Inventory *inventory_take (void);
void inventory_free (Inventory *inventory);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Inventory, inventory_free)

/* The devices that @selector fits, or all for NULL. Each is a GPtrArray of its nodes. */
GPtrArray *inventory_list_devices (
    const Inventory *inventory, const char *selector, GError **error);

/* The most lasting value of an element's "device" property that picks @node and no other. */
char *inventory_choose_selector (const Inventory *inventory, const PhDevice *node);
/* A shell command that shows what @node captures, or feeds it. NULL unless it is for video. */
char *inventory_suggest_pipeline (const Inventory *inventory, PhDevice *node);
/* The same for a node that captures @formats, of PhListedFormat, from @sensor. That may be NULL. */
char *inventory_suggest_capture (
    const Inventory *inventory, const PhDevice *node, const char *sensor, const GArray *formats);
