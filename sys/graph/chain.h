/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A video node with the sub-devices that lead to it from one source. Not thread-safe. */
#pragma once

#include "../connector.h"
#include "../controls.h"
#include "../events.h"
#include "media.h"
#include "search.h"

/* The node, the source, and what belongs to that, such as a lens and a flash. */
#define PH_MAX_CONTROL_OWNERS 5
#define PH_OWNER_SOURCE 1

/* Reference counted. */
typedef struct {
  PhDevice *node;
  PhMedia *media;
  PhPath path;

  /* These are constant, and may be used on any thread. */
  PhDevice *source;
  PhConnector connector; /* says whether the source has DV timings or a TV standard */
  PhDevice *owners[PH_MAX_CONTROL_OWNERS]; /* by PhControl's owner */
  guint n_owners;

  /* The sub-devices to poll for events. Only the thread that reads those may use this. */
  int event_fds[PH_MAX_CONTROL_OWNERS - 1];
  guint n_event_fds;
} PhChain;

/* Whether programs must set up what leads to @node. */
gboolean ph_node_needs_chain (const PhDevice *node);

/* @sensor is the source's name, or a part of it. With NULL it is the source that needs the fewest
 * changes. To open a chain changes nothing on the device. */
PhChain *ph_chain_open (PhDevice *node, const char *sensor, GError **error);
PhChain *ph_chain_ref (PhChain *chain);
void ph_chain_unref (PhChain *chain);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhChain, ph_chain_unref)

/* Reads the graph again, and finds the path from the same source as it is now. */
void ph_chain_refresh (PhChain *chain);

PhPad ph_chain_get_sink_pad (PhChain *chain, guint hop);
PhPad ph_chain_get_source_pad (PhChain *chain, guint hop);
/* Sets the routes that @hop needs, and keeps what it can of the others. Returns 0 or the errno. */
int ph_chain_set_routes (PhChain *chain, guint hop, guint32 which, GArray **routes);

/* Of PhControl, from all the owners. The first that has an ID keeps it. */
GArray *ph_chain_list_controls (const PhChain *chain);
gboolean ph_chain_query_control (const PhChain *chain, guint32 id, PhControl *control);

/* As in events.h, for the owners that are sub-devices. */
gboolean ph_chain_subscribe (PhChain *chain, guint owner, PhEventKind kind, guint32 id);
gboolean ph_chain_take_event (const PhChain *chain, PhEvent *event);
