/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinhole list. */
#include "command.h"
#include "formats.h"
#include "graph-cameras.h"
#include "inventory.h"
#include "json.h"
#include "quote.h"
#include "virtual.h"

typedef struct {
  guint32 capabilities;
  enum v4l2_buf_type type;
  const char *name;
} QueueKind;

/* A codec or converter has both of the video queues. */
static const QueueKind queue_kinds[] = {
  { V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_M2M, V4L2_BUF_TYPE_VIDEO_CAPTURE, "video-capture" },
  { V4L2_CAP_VIDEO_CAPTURE_MPLANE | V4L2_CAP_VIDEO_M2M_MPLANE, V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE,
      "video-capture-mplane" },
  { V4L2_CAP_VIDEO_OUTPUT | V4L2_CAP_VIDEO_M2M, V4L2_BUF_TYPE_VIDEO_OUTPUT, "video-output" },
  { V4L2_CAP_VIDEO_OUTPUT_MPLANE | V4L2_CAP_VIDEO_M2M_MPLANE, V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE,
      "video-output-mplane" },
  { V4L2_CAP_META_CAPTURE, V4L2_BUF_TYPE_META_CAPTURE, "meta-capture" },
  { V4L2_CAP_META_OUTPUT, V4L2_BUF_TYPE_META_OUTPUT, "meta-output" },
  { V4L2_CAP_VBI_CAPTURE, V4L2_BUF_TYPE_VBI_CAPTURE, "vbi-capture" },
  { V4L2_CAP_VBI_OUTPUT, V4L2_BUF_TYPE_VBI_OUTPUT, "vbi-output" },
  { V4L2_CAP_SLICED_VBI_CAPTURE, V4L2_BUF_TYPE_SLICED_VBI_CAPTURE, "sliced-vbi-capture" },
  { V4L2_CAP_SLICED_VBI_OUTPUT, V4L2_BUF_TYPE_SLICED_VBI_OUTPUT, "sliced-vbi-output" },
  { V4L2_CAP_SDR_CAPTURE, V4L2_BUF_TYPE_SDR_CAPTURE, "sdr-capture" },
  { V4L2_CAP_SDR_OUTPUT, V4L2_BUF_TYPE_SDR_OUTPUT, "sdr-output" },
};

/* Turns @node to the queue after @previous, or to its first. NULL after the last. */
static const QueueKind *
next_queue (PhDevice *node, const QueueKind *previous)
{
  for (const QueueKind *kind = previous ? previous + 1 : queue_kinds;
       kind < queue_kinds + G_N_ELEMENTS (queue_kinds); kind++) {
    if (node->capabilities & kind->capabilities) {
      ph_device_set_type (node, kind->type);
      return kind;
    }
  }
  return NULL;
}

static void
print_node (const Inventory *inventory, PhDevice *node)
{
  g_autofree char *selector = inventory_choose_selector (inventory, node);
  g_autofree char *word = quote_for_shell (selector);
  g_autofree char *pipeline = inventory_suggest_pipeline (inventory, node);

  for (const QueueKind *kind = NULL; (kind = next_queue (node, kind));) {
    printf ("  %s  %s\n", node->path, kind->name);
    formats_print (node);
  }
  if (!g_str_equal (selector, node->path))
    printf (_ ("    Select it as: %s\n"), word);
  if (pipeline)
    printf (_ ("    Try it with:  %s\n"), pipeline);
}

static void
print_device (const Inventory *inventory, const GPtrArray *nodes)
{
  PhDevice *first = nodes->pdata[0];
  g_autoptr (GPtrArray) cameras = cameras_find (nodes);
  PhCamera camera;

  printf ("%s (%s, %s)\n", first->card, first->driver, first->bus_info);
  if (ph_camera_query (first, &camera, NULL))
    virtual_print (&camera);
  cameras_print (cameras, inventory);
  for (guint i = 0; i < nodes->len; i++) {
    if (!cameras_have_node (cameras, nodes->pdata[i]))
      print_node (inventory, nodes->pdata[i]);
  }
}

static void
print_text (const Inventory *inventory, const GPtrArray *devices)
{
  for (guint i = 0; i < devices->len; i++) {
    if (i > 0)
      putchar ('\n');
    print_device (inventory, devices->pdata[i]);
  }
  for (guint i = 0; i < inventory->unreadable->len; i++)
    fprintf (stderr, "pinhole: %s\n",
        g_array_index (inventory->unreadable, Unreadable, i).error->message);
  if (devices->len == 0)
    fprintf (stderr, "%s\n", _ ("No device was found. “pinhole doctor” may tell why."));
}

static void
add_node (GString *json, const Inventory *inventory, PhDevice *node)
{
  g_autofree char *selector = inventory_choose_selector (inventory, node);
  g_autofree char *pipeline = inventory_suggest_pipeline (inventory, node);

  json_open (json, NULL, '{');
  json_add_text (json, "path", node->path);
  json_add_text (json, "selector", selector);
  json_add_text (json, "pipeline", pipeline);
  json_open (json, "queues", '[');
  for (const QueueKind *kind = NULL; (kind = next_queue (node, kind));) {
    json_open (json, NULL, '{');
    json_add_text (json, "type", kind->name);
    formats_add_to_json (node, json);
    json_close (json, '}');
  }
  json_close (json, ']');
  json_close (json, '}');
}

static void
add_device (GString *json, const Inventory *inventory, const GPtrArray *nodes)
{
  PhDevice *first = nodes->pdata[0];
  g_autofree char *serial = ph_device_read_serial (first);
  g_autoptr (GPtrArray) cameras = cameras_find (nodes);
  PhCamera camera;

  json_open (json, NULL, '{');
  json_add_text (json, "name", first->card);
  json_add_text (json, "driver", first->driver);
  json_add_text (json, "bus", first->bus_info);
  json_add_text (json, "serial", serial);
  if (ph_camera_query (first, &camera, NULL)) {
    json_open (json, "virtual", '{');
    virtual_add_to_json (&camera, json);
    json_close (json, '}');
  } else {
    json_add_text (json, "virtual", NULL);
  }

  json_open (json, "nodes", '[');
  for (guint i = 0; i < nodes->len; i++)
    add_node (json, inventory, nodes->pdata[i]);
  json_close (json, ']');
  cameras_add_to_json (cameras, inventory, json);
  json_close (json, '}');
}

static void
print_json (const Inventory *inventory, const GPtrArray *devices)
{
  GString *json = json_begin ();

  json_open (json, "devices", '[');
  for (guint i = 0; i < devices->len; i++)
    add_device (json, inventory, devices->pdata[i]);
  json_close (json, ']');

  json_open (json, "unreadable", '[');
  for (guint i = 0; i < inventory->unreadable->len; i++) {
    const Unreadable *unreadable = &g_array_index (inventory->unreadable, Unreadable, i);

    json_open (json, NULL, '{');
    json_add_text (json, "path", unreadable->path);
    json_add_text (json, "message", unreadable->error->message);
    json_close (json, '}');
  }
  json_close (json, ']');
  json_print (json);
}

gboolean
command_list (Command *command, GError **error)
{
  if (!command_parse (command, NULL, SELECTOR_OPTIONAL, error))
    return FALSE;

  g_autoptr (Inventory) inventory = inventory_take ();
  g_autoptr (GPtrArray) devices = inventory_list_devices (inventory, command->selector, error);

  if (devices)
    (command->json ? print_json : print_text) (inventory, devices);
  return devices != NULL;
}
