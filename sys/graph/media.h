/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An open media device: its graph, and a handle on each entity that is needed. Not thread-safe. */
#pragma once

#include "subdev.h"

typedef struct {
  char *path;
  char *model;
  PhGraph *graph;

  /*< private >*/
  int fd;
  GHashTable *handles; /* PhEntity to PhDevice */
} PhMedia;

gboolean ph_media_is_path (const char *path);
PhMedia *ph_media_open (const char *path, GError **error);
/* The media device in whose graph @node is. */
PhMedia *ph_media_open_for (const PhDevice *node, GError **error);
void ph_media_free (PhMedia *media);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhMedia, ph_media_free)

/* Reads the links' flags and the routes again, since any program may change them. */
void ph_media_refresh (PhMedia *media);
/* Keeps two Pinhole programs from changing one graph at once. It waits for a second at most. */
void ph_media_lock (PhMedia *media);
void ph_media_unlock (PhMedia *media);
/* Returns 0 or the errno. */
int ph_media_set_link (PhMedia *media, PhLink *link, gboolean enabled);

/* Such as "/dev/v4l-subdev2". NULL if the entity has no device node. */
char *ph_entity_find_path (const PhEntity *entity);
/* Opens a sub-device when first asked. NULL with no error if it has no device node. */
PhDevice *ph_media_get_subdev (PhMedia *media, const PhEntity *entity, GError **error);
PhPad ph_media_get_pad (PhMedia *media, const PhEntity *entity, guint32 pad, guint32 stream);
/* A new handle, or NULL unless the entity is a node that captures video. */
PhDevice *ph_entity_open_capture (const PhEntity *entity);
/* Whether the entity is a node, of any type, on which no program has buffers. */
gboolean ph_entity_is_idle_node (const PhEntity *entity);
