/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "media.h"

#include "../diagnosis.h"
#include "../queue.h"
#include "../text.h"

#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

/* A driver may still be adding to the graph between the call that counts and the one that reads. */
#define MAX_READINGS 4
#define MAX_TRACED_PADS 64
#define LOCK_TRIES 200
#define LOCK_PAUSE (5 * G_TIME_SPAN_MILLISECOND)

typedef struct {
  struct media_v2_topology counts;
  struct media_v2_entity *entities;
  struct media_v2_interface *interfaces;
  struct media_v2_pad *pads;
  struct media_v2_link *links;
} Topology;

static void
topology_clear (Topology *topology)
{
  g_free (topology->entities);
  g_free (topology->interfaces);
  g_free (topology->pads);
  g_free (topology->links);
  *topology = (Topology){ 0 };
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC (Topology, topology_clear)

/* Returns 0 or the errno. */
static int
read_topology_once (int fd, Topology *topology)
{
  struct media_v2_topology *counts = &topology->counts;
  int number = ph_ioctl (fd, MEDIA_IOC_G_TOPOLOGY, counts);

  if (number != 0)
    return number;
  if (MAX (counts->num_entities, counts->num_interfaces) > PH_MAX_ENTITIES ||
      counts->num_pads > PH_MAX_PADS || counts->num_links > PH_MAX_LINKS)
    return E2BIG;

  struct media_v2_topology room = *counts;
  topology->entities = g_new0 (struct media_v2_entity, room.num_entities);
  topology->interfaces = g_new0 (struct media_v2_interface, room.num_interfaces);
  topology->pads = g_new0 (struct media_v2_pad, room.num_pads);
  topology->links = g_new0 (struct media_v2_link, room.num_links);
  counts->ptr_entities = (guintptr) topology->entities;
  counts->ptr_interfaces = (guintptr) topology->interfaces;
  counts->ptr_pads = (guintptr) topology->pads;
  counts->ptr_links = (guintptr) topology->links;

  number = ph_ioctl (fd, MEDIA_IOC_G_TOPOLOGY, counts);
  gboolean has_grown = counts->num_entities > room.num_entities ||
      counts->num_interfaces > room.num_interfaces || counts->num_pads > room.num_pads ||
      counts->num_links > room.num_links;
  return number == 0 && has_grown ? ENOSPC : number;
}

static int
read_topology (int fd, Topology *topology)
{
  int number = ENOSPC;

  for (guint i = 0; i < MAX_READINGS && number == ENOSPC; i++) {
    topology_clear (topology);
    number = read_topology_once (fd, topology);
  }
  return number;
}

static gpointer
look_up (GHashTable *table, guint32 id)
{
  return g_hash_table_lookup (table, GUINT_TO_POINTER (id));
}

/* By their IDs. */
typedef struct {
  GHashTable *entities;
  GHashTable *interfaces;
  GHashTable *pads;
} Index;

static void
add_link (PhGraph *graph, const Index *index, const struct media_v2_link *raw)
{
  const struct media_v2_interface *interface = look_up (index->interfaces, raw->source_id);
  const struct media_v2_pad *from = look_up (index->pads, raw->source_id);
  const struct media_v2_pad *to = look_up (index->pads, raw->sink_id);
  PhEntity *source = look_up (index->entities, from ? from->entity_id : raw->source_id);
  PhEntity *sink = look_up (index->entities, to ? to->entity_id : raw->sink_id);

  if (from && to && source && sink) {
    ph_graph_add_link (
        graph, (PhLink){ raw->id, source, from->index, sink, to->index, raw->flags });
  } else if (interface && sink) {
    gboolean is_subdev = interface->intf_type == MEDIA_INTF_T_V4L_SUBDEV;

    /* A node's interface can also have links to the tuner and decoder that it controls. */
    if (is_subdev || (sink->number == 0 && sink->kind == PH_ENTITY_NODE)) {
      sink->kind = is_subdev ? PH_ENTITY_SUBDEV : PH_ENTITY_NODE;
      sink->number = makedev (interface->devnode.major, interface->devnode.minor);
    }
  } else if (source && sink && !from && !to) {
    g_ptr_array_add (source->ancillaries, sink);
  }
}

static PhEntityKind
find_kind (const struct media_v2_entity *entity)
{
  if (entity->flags & MEDIA_ENT_FL_CONNECTOR)
    return PH_ENTITY_CONNECTOR;
  return entity->function == MEDIA_ENT_F_IO_V4L || entity->function == MEDIA_ENT_F_IO_VBI ||
          entity->function == MEDIA_ENT_F_IO_SWRADIO
      ? PH_ENTITY_NODE
      : PH_ENTITY_SUBDEV;
}

static PhGraph *
build_graph (const Topology *topology)
{
  g_autoptr (GHashTable) entities = g_hash_table_new (NULL, NULL);
  g_autoptr (GHashTable) interfaces = g_hash_table_new (NULL, NULL);
  g_autoptr (GHashTable) pads = g_hash_table_new (NULL, NULL);
  PhGraph *graph = ph_graph_new ();

  for (guint i = 0; i < topology->counts.num_entities; i++) {
    const struct media_v2_entity *raw = &topology->entities[i];
    g_autofree char *name = ph_text_from_field (raw->name);
    PhEntity *entity = ph_graph_add_entity (graph, name, find_kind (raw), raw->function);

    entity->id = raw->id;
    g_hash_table_insert (entities, GUINT_TO_POINTER (raw->id), entity);
  }
  for (guint i = 0; i < topology->counts.num_interfaces; i++)
    g_hash_table_insert (
        interfaces, GUINT_TO_POINTER (topology->interfaces[i].id), &topology->interfaces[i]);
  /* The kernel lists an entity's pads in their order. */
  for (guint i = 0; i < topology->counts.num_pads; i++) {
    struct media_v2_pad *pad = &topology->pads[i];
    PhEntity *entity = look_up (entities, pad->entity_id);
    guint32 flags = pad->flags;

    if (entity && pad->index == entity->pads->len) {
      g_array_append_val (entity->pads, flags);
      g_hash_table_insert (pads, GUINT_TO_POINTER (pad->id), pad);
    }
  }
  for (guint i = 0; i < topology->counts.num_links; i++)
    add_link (graph, &(Index){ entities, interfaces, pads }, &topology->links[i]);
  return graph;
}

char *
ph_entity_find_path (const PhEntity *entity)
{
  g_autofree char *link =
      g_strdup_printf ("/sys/dev/char/%u:%u", major (entity->number), minor (entity->number));
  g_autofree char *target = entity->number != 0 ? g_file_read_link (link, NULL) : NULL;
  g_autofree char *name = target ? g_path_get_basename (target) : NULL;

  return name ? g_build_filename ("/dev", name, NULL) : NULL;
}

PhDevice *
ph_media_get_subdev (PhMedia *media, const PhEntity *entity, GError **error)
{
  PhDevice *subdev = g_hash_table_lookup (media->handles, entity);

  if (subdev || entity->kind != PH_ENTITY_SUBDEV)
    return subdev;

  g_autofree char *path = ph_entity_find_path (entity);
  subdev = path ? ph_device_open_subdev (path, entity->name, error) : NULL;
  if (subdev) {
    ph_subdev_use_streams (subdev);
    g_hash_table_insert (media->handles, (gpointer) entity, subdev);
  }
  return subdev;
}

PhPad
ph_media_get_pad (PhMedia *media, const PhEntity *entity, guint32 pad, guint32 stream)
{
  return (PhPad){ ph_media_get_subdev (media, entity, NULL), pad, stream };
}

static PhDevice *
open_node (const PhEntity *entity, guint32 job)
{
  g_autofree char *path = entity->kind == PH_ENTITY_NODE ? ph_entity_find_path (entity) : NULL;
  g_autoptr (PhDevice) node = path ? ph_device_open (path, NULL) : NULL;

  return node && ph_device_take_job (node, job) ? g_steal_pointer (&node) : NULL;
}

PhDevice *
ph_entity_open_capture (const PhEntity *entity)
{
  return open_node (entity, PH_JOB_VIDEO_CAPTURE);
}

gboolean
ph_entity_is_idle_node (const PhEntity *entity)
{
  g_autoptr (PhDevice) node = open_node (entity,
      PH_JOB_VIDEO_CAPTURE | PH_JOB_VIDEO_OUTPUT | PH_JOB_DATA_CAPTURE | PH_JOB_DATA_OUTPUT);
  guint32 capabilities = 0;

  return node && ph_queue_probe (node, &capabilities, NULL);
}

/* Adds a route to each source pad that follows when another width is tried on @sink. */
static void
trace_routes_from (PhEntity *entity, PhPad sink)
{
  guint32 widths[MAX_TRACED_PADS] = { 0 };
  PhBusFormat format;

  if (ph_pad_get_format (sink, V4L2_SUBDEV_FORMAT_ACTIVE, &format) != 0)
    return;
  for (guint round = 0; round < 2; round++) {
    format.width = round == 0 ? 640 : 1280;
    format.height = 480;
    if (ph_pad_set_format (sink, V4L2_SUBDEV_FORMAT_TRY, &format) != 0)
      return;

    for (guint32 pad = 0; pad < entity->pads->len; pad++) {
      PhPadRoute route = { .sink_pad = sink.index, .source_pad = pad };
      PhBusFormat output;

      if (!(ph_entity_get_pad_flags (entity, pad) & MEDIA_PAD_FL_SOURCE) ||
          ph_pad_get_format ((PhPad){ sink.subdev, pad }, V4L2_SUBDEV_FORMAT_TRY, &output) != 0)
        continue;
      if (round == 1 && output.width != widths[pad])
        g_array_append_val (entity->routes, route);
      widths[pad] = output.width;
    }
  }
}

/* Most kernels have the routing calls switched off, though a crossbar still has its routes. */
static void
trace_routes (PhEntity *entity, PhDevice *subdev)
{
  if (entity->pads->len > MAX_TRACED_PADS || ph_entity_count_pads (entity, MEDIA_PAD_FL_SINK) < 2 ||
      ph_entity_count_pads (entity, MEDIA_PAD_FL_SOURCE) < 2)
    return;
  for (guint32 pad = 0; pad < entity->pads->len; pad++) {
    if (ph_entity_get_pad_flags (entity, pad) & MEDIA_PAD_FL_SINK)
      trace_routes_from (entity, (PhPad){ subdev, pad });
  }
}

static void
discover_routes (PhMedia *media, PhEntity *entity)
{
  if (ph_entity_count_pads (entity, MEDIA_PAD_FL_SINK) == 0 ||
      ph_entity_count_pads (entity, MEDIA_PAD_FL_SOURCE) == 0)
    return;

  PhDevice *subdev = ph_media_get_subdev (media, entity, NULL);
  if (!subdev)
    return;
  entity->can_route = ph_subdev_get_routes (subdev, entity->routes) == 0;
  if (!entity->can_route)
    trace_routes (entity, subdev);
  /* A graph can have more sub-devices than a process may have descriptors. */
  g_hash_table_remove (media->handles, entity);
}

gboolean
ph_media_is_path (const char *path)
{
  struct stat status;

  if (stat (path, &status) < 0 || !S_ISCHR (status.st_mode))
    return FALSE;

  g_autofree char *link = g_strdup_printf (
      "/sys/dev/char/%u:%u/subsystem", major (status.st_rdev), minor (status.st_rdev));
  g_autofree char *subsystem = g_file_read_link (link, NULL);
  return subsystem && g_str_has_suffix (subsystem, "/media");
}

/* Opens no sub-device, and so knows no routes. */
static PhMedia *
open_graph (const char *path, GError **error)
{
  int fd = (int) TEMP_FAILURE_RETRY (open (path, O_RDWR | O_NONBLOCK | O_CLOEXEC | O_NOCTTY));

  if (fd < 0) {
    ph_diagnose_open (path, errno, error);
    return NULL;
  }

  g_autoptr (PhMedia) media = g_new0 (PhMedia, 1);
  g_auto (Topology) topology = { 0 };
  struct media_device_info info = { 0 };
  int number = read_topology (fd, &topology);

  media->fd = fd;
  media->path = g_filename_display_name (path);
  media->handles = g_hash_table_new_full (NULL, NULL, NULL, (GDestroyNotify) ph_device_unref);
  if (number == E2BIG)
    ph_fail (error, PH_ERROR_UNSUPPORTED,
        _ ("The media graph of “%s” is too large to search. Set it up with media-ctl."),
        media->path);
  else
    ph_device_check (&(PhDevice){ .path = media->path }, "MEDIA_IOC_G_TOPOLOGY", number, error);
  if (number != 0)
    return NULL;

  ph_ioctl (fd, MEDIA_IOC_DEVICE_INFO, &info);
  media->model = ph_text_from_field (info.model);
  media->graph = build_graph (&topology);
  return g_steal_pointer (&media);
}

static PhMedia *
with_routes (PhMedia *media)
{
  for (guint i = 0; media && i < media->graph->entities->len; i++)
    discover_routes (media, media->graph->entities->pdata[i]);
  return media;
}

PhMedia *
ph_media_open (const char *path, GError **error)
{
  return with_routes (open_graph (path, error));
}

/* A graph can span several drivers, so its device need not be the node's sibling in sysfs. */
PhMedia *
ph_media_open_for (const PhDevice *node, GError **error)
{
  g_autoptr (GDir) folder = g_dir_open ("/dev", 0, NULL);
  g_autoptr (GError) skipped = NULL;
  const char *name = NULL;

  while (folder && (name = g_dir_read_name (folder))) {
    g_autofree char *path = g_build_filename ("/dev", name, NULL);

    if (!g_str_has_prefix (name, "media") || !ph_media_is_path (path))
      continue;

    g_autoptr (PhMedia) media = open_graph (path, skipped ? NULL : &skipped);
    if (media && ph_graph_find_entity (media->graph, node->number))
      return with_routes (g_steal_pointer (&media));
  }
  if (skipped)
    g_propagate_error (error, g_steal_pointer (&skipped));
  else
    ph_fail (error, PH_ERROR_WRONG_DEVICE,
        _ ("%s is in no media graph. “pinhole list” shows the cameras that have one."), node->path);
  return NULL;
}

void
ph_media_free (PhMedia *media)
{
  close (media->fd);
  g_hash_table_unref (media->handles);
  g_clear_pointer (&media->graph, ph_graph_free);
  g_free (media->model);
  g_free (media->path);
  g_free (media);
}

void
ph_media_refresh (PhMedia *media)
{
  g_autoptr (GHashTable) links = g_hash_table_new (NULL, NULL);
  g_auto (Topology) topology = { 0 };

  if (read_topology (media->fd, &topology) != 0)
    return;
  for (guint i = 0; i < topology.counts.num_links; i++)
    g_hash_table_insert (links, GUINT_TO_POINTER (topology.links[i].id), &topology.links[i]);
  for (guint i = 0; i < media->graph->links->len; i++) {
    PhLink *link = media->graph->links->pdata[i];
    const struct media_v2_link *raw = look_up (links, link->id);

    /* A link that has gone can never be enabled. */
    link->flags = raw ? raw->flags : MEDIA_LNK_FL_IMMUTABLE;
  }
  for (guint i = 0; i < media->graph->entities->len; i++) {
    PhEntity *entity = media->graph->entities->pdata[i];
    PhDevice *subdev = entity->can_route ? ph_media_get_subdev (media, entity, NULL) : NULL;

    if (subdev)
      ph_subdev_get_routes (subdev, entity->routes);
  }
}

void
ph_media_lock (PhMedia *media)
{
  for (guint i = 0;
       i < LOCK_TRIES && flock (media->fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK; i++)
    g_usleep (LOCK_PAUSE);
}

void
ph_media_unlock (PhMedia *media)
{
  flock (media->fd, LOCK_UN);
}

int
ph_media_set_link (PhMedia *media, PhLink *link, gboolean enabled)
{
  guint32 flags = (link->flags & ~MEDIA_LNK_FL_ENABLED) | (enabled ? MEDIA_LNK_FL_ENABLED : 0);
  struct media_link_desc raw = {
    .source = { .entity = link->source->id, .index = (__u16) link->source_pad },
    .sink = { .entity = link->sink->id, .index = (__u16) link->sink_pad },
    .flags = flags,
  };
  int number = ph_ioctl (media->fd, MEDIA_IOC_SETUP_LINK, &raw);

  if (number == 0)
    link->flags = flags;
  return number;
}
