/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A plain description of a media graph. It knows no device. */
#pragma once

#include <glib.h>
#include <linux/media.h>
#include <sys/types.h>

/* The largest real graphs have about a hundred entities and a few hundred links. */
#define PH_MAX_ENTITIES 2048
#define PH_MAX_PADS 16384
#define PH_MAX_LINKS 16384
#define PH_MAX_ROUTES 256

typedef enum {
  PH_ENTITY_SUBDEV,
  PH_ENTITY_NODE,
  PH_ENTITY_CONNECTOR,
} PhEntityKind;

/* An active route, from a sink pad to a source pad of one entity. */
typedef struct {
  guint32 sink_pad;
  guint32 sink_stream;
  guint32 source_pad;
  guint32 source_stream;
} PhPadRoute;

typedef struct {
  guint32 id;
  char *name;
  PhEntityKind kind;
  guint32 function; /* MEDIA_ENT_F_* */
  dev_t number;     /* 0 if it has no device node */

  GArray *pads;           /* of guint32: MEDIA_PAD_FL_* */
  GPtrArray *links;       /* of PhLink, in both directions */
  GPtrArray *ancillaries; /* of PhEntity, such as a sensor's lens */
  GArray *routes;         /* of PhPadRoute */
  /* The routes can be changed. If not, a source pad with no route may be fed by any sink pad. */
  gboolean can_route;
} PhEntity;

typedef struct {
  guint32 id;
  PhEntity *source;
  guint32 source_pad;
  PhEntity *sink;
  guint32 sink_pad;
  guint32 flags; /* MEDIA_LNK_FL_* */
} PhLink;

typedef struct {
  GPtrArray *entities;
  GPtrArray *links;
} PhGraph;

PhGraph *ph_graph_new (void);
void ph_graph_free (PhGraph *graph);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhGraph, ph_graph_free)

PhEntity *ph_graph_add_entity (
    PhGraph *graph, const char *name, PhEntityKind kind, guint32 function);
/* NULL unless the link leads from a source pad to a sink pad. */
PhLink *ph_graph_add_link (PhGraph *graph, PhLink link);
/* The entity of a device node, or NULL. */
PhEntity *ph_graph_find_entity (const PhGraph *graph, dev_t number);

/* 0 for a pad that it lacks. */
guint32 ph_entity_get_pad_flags (const PhEntity *entity, guint32 pad);
/* @direction is MEDIA_PAD_FL_SINK or MEDIA_PAD_FL_SOURCE. */
guint ph_entity_count_pads (const PhEntity *entity, guint32 direction);
gboolean ph_entity_has_route (const PhEntity *entity, const PhPadRoute *route);

static inline gboolean
ph_link_is_enabled (const PhLink *link)
{
  return (link->flags & MEDIA_LNK_FL_ENABLED) != 0;
}

static inline gboolean
ph_link_is_immutable (const PhLink *link)
{
  return (link->flags & MEDIA_LNK_FL_IMMUTABLE) != 0;
}

/* The node at either end, or NULL. */
static inline const PhEntity *
ph_link_get_node (const PhLink *link)
{
  if (link->sink->kind == PH_ENTITY_NODE)
    return link->sink;
  return link->source->kind == PH_ENTITY_NODE ? link->source : NULL;
}

/* Whether both links feed one entity that can take only one of them at a time. */
gboolean ph_links_compete (const PhLink *a, const PhLink *b);
