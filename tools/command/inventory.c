/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "inventory.h"

#include "quote.h"
#include "sys/enumerate.h"
#include "sys/pixels.h"

#include <glib/gi18n.h>
#include <sys/stat.h>

#define UDEV_LINKS "/dev/v4l/by-path"

static void
clear_unreadable (gpointer data)
{
  Unreadable *unreadable = data;

  g_free (unreadable->path);
  g_error_free (unreadable->error);
}

Inventory *
inventory_take (void)
{
  g_auto (GStrv) paths = ph_discover_paths (NULL);
  Inventory *inventory = g_new (Inventory, 1);

  inventory->nodes = g_ptr_array_new_with_free_func ((GDestroyNotify) ph_device_unref);
  inventory->unreadable = g_array_new (FALSE, FALSE, sizeof (Unreadable));
  g_array_set_clear_func (inventory->unreadable, clear_unreadable);

  for (char **path = paths; *path; path++) {
    Unreadable unreadable = { 0 };
    PhDevice *node = ph_device_open (*path, &unreadable.error);

    if (node) {
      g_ptr_array_add (inventory->nodes, node);
    } else {
      unreadable.path = g_strdup (*path);
      g_array_append_val (inventory->unreadable, unreadable);
    }
  }
  return inventory;
}

void
inventory_free (Inventory *inventory)
{
  g_ptr_array_unref (inventory->nodes);
  g_array_unref (inventory->unreadable);
  g_free (inventory);
}

static gboolean
are_siblings (const PhDevice *a, const PhDevice *b)
{
  return g_str_equal (a->driver, b->driver) && g_str_equal (a->bus_info, b->bus_info);
}

static gboolean
has_sibling_of (gconstpointer device, gconstpointer node)
{
  return are_siblings (((const GPtrArray *) device)->pdata[0], node);
}

static GPtrArray *
list_siblings (const Inventory *inventory, PhDevice *node)
{
  GPtrArray *siblings = g_ptr_array_new_with_free_func ((GDestroyNotify) ph_device_unref);
  gboolean is_listed = FALSE;

  for (guint i = 0; i < inventory->nodes->len; i++) {
    PhDevice *other = inventory->nodes->pdata[i];

    if (are_siblings (other, node))
      g_ptr_array_add (siblings, ph_device_ref (other));
    is_listed |= other->number == node->number;
  }
  /* A container can have a node under any name. */
  if (!is_listed)
    g_ptr_array_insert (siblings, 0, ph_device_ref (node));
  return siblings;
}

GPtrArray *
inventory_list_devices (const Inventory *inventory, const char *selector, GError **error)
{
  g_autoptr (GPtrArray) devices =
      g_ptr_array_new_with_free_func ((GDestroyNotify) g_ptr_array_unref);
  const char *text = NULL;
  PhSelectorKind kind = ph_selector_parse (selector, &text);
  PhMatch best = PH_MATCH_PART;

  if (kind == PH_SELECT_PATH) {
    g_autoptr (PhDevice) named = ph_device_open (text, error);

    if (!named)
      return NULL;
    g_ptr_array_add (devices, list_siblings (inventory, named));
    return g_steal_pointer (&devices);
  }

  for (guint i = 0; i < inventory->nodes->len; i++) {
    PhDevice *node = inventory->nodes->pdata[i];
    PhMatch match =
        kind == PH_SELECT_AUTO ? PH_MATCH_WHOLE : ph_selector_match_device (kind, text, node);

    if (match > best) {
      best = match;
      g_ptr_array_set_size (devices, 0);
    }
    if (match == best && !g_ptr_array_find_with_equal_func (devices, node, has_sibling_of, NULL))
      g_ptr_array_add (devices, list_siblings (inventory, node));
  }
  if (devices->len > 0 || kind == PH_SELECT_AUTO)
    return g_steal_pointer (&devices);

  ph_fail (error, PH_ERROR_NOT_FOUND,
      _ ("No device matches “%s”. “pinhole list” shows the devices."), selector);
  return NULL;
}

/* One of PH_JOB_*, or 0 if no element can use the node. */
static guint32
get_job (const PhDevice *node)
{
  static const guint32 jobs[] = { PH_JOB_VIDEO_CAPTURE, PH_JOB_VIDEO_OUTPUT, PH_JOB_DATA_CAPTURE,
    PH_JOB_DATA_OUTPUT };

  for (guint i = 0; i < G_N_ELEMENTS (jobs); i++) {
    if (node->capabilities & jobs[i])
      return jobs[i];
  }
  return 0;
}

static gboolean
picks_only (const Inventory *inventory, const char *selector, const PhDevice *node)
{
  const char *text = NULL;
  PhSelectorKind kind = ph_selector_parse (selector, &text);
  guint32 job = get_job (node);
  gboolean is_picked = FALSE;

  for (guint i = 0; i < inventory->nodes->len; i++) {
    const PhDevice *other = inventory->nodes->pdata[i];
    gboolean picked = (other->capabilities & job) &&
        ph_selector_match_device (kind, text, other) == PH_MATCH_WHOLE;

    if (picked != (other->number == node->number))
      return FALSE;
    is_picked |= picked;
  }
  return is_picked;
}

static char *
find_udev_link (const PhDevice *node)
{
  g_autoptr (GDir) links = g_dir_open (UDEV_LINKS, 0, NULL);
  const char *name = NULL;

  while (links && (name = g_dir_read_name (links))) {
    g_autofree char *path = g_build_filename (UDEV_LINKS, name, NULL);
    struct stat status;

    if (stat (path, &status) == 0 && status.st_rdev == node->number)
      return g_steal_pointer (&path);
  }
  return NULL;
}

char *
inventory_choose_selector (const Inventory *inventory, const PhDevice *node)
{
  g_autofree char *serial = ph_device_read_serial (node);
  const char *const candidates[][2] = { { "serial:", serial }, { "name:", node->card },
    { "bus:", node->bus_info } };

  for (guint i = 0; i < G_N_ELEMENTS (candidates); i++) {
    g_autofree char *selector = g_strconcat (candidates[i][0], candidates[i][1], NULL);

    if (picks_only (inventory, selector, node))
      return g_steal_pointer (&selector);
  }

  char *link = find_udev_link (node);
  return link ? link : g_strdup (node->path);
}

/* What turns the most easily shown of the formats into a picture on the screen. */
static const char *
choose_viewer (const GArray *formats)
{
  static const char *const viewers[] = {
    [PH_PIXELS_RAW] = "videoconvert ! autovideosink",
    [PH_PIXELS_BAYER] = "bayer2rgb ! videoconvert ! autovideosink",
    [PH_PIXELS_JPEG] = "jpegdec ! videoconvert ! autovideosink",
    [PH_PIXELS_CODED] = "decodebin ! videoconvert ! autovideosink",
  };
  guint best = G_N_ELEMENTS (viewers);

  for (guint i = 0; formats && i < formats->len; i++) {
    const PhPixels *pixels = ph_pixels_find (g_array_index (formats, PhListedFormat, i).fourcc);

    if (pixels)
      best = MIN (best, pixels->kind);
  }
  return best < G_N_ELEMENTS (viewers) ? viewers[best] : "filesink location=frames.raw";
}

char *
inventory_suggest_capture (
    const Inventory *inventory, const PhDevice *node, const char *sensor, const GArray *formats)
{
  g_autofree char *selector = inventory_choose_selector (inventory, node);
  g_autofree char *device = quote_for_launch ("device", selector);
  g_autofree char *source = sensor ? quote_for_launch (" sensor", sensor) : g_strdup ("");

  return g_strdup_printf (
      "gst-launch-1.0 pinholesrc %s%s ! %s", device, source, choose_viewer (formats));
}

char *
inventory_suggest_pipeline (const Inventory *inventory, PhDevice *node)
{
  if (ph_device_take_job (node, PH_JOB_VIDEO_CAPTURE)) {
    g_autoptr (GArray) formats = ph_enumerate_formats (node, 0, NULL);

    return inventory_suggest_capture (inventory, node, NULL, formats);
  }

  g_autofree char *selector = inventory_choose_selector (inventory, node);
  g_autofree char *device = quote_for_launch ("device", selector);

  if (ph_device_take_job (node, PH_JOB_VIDEO_OUTPUT))
    return g_strdup_printf (
        "gst-launch-1.0 videotestsrc is-live=true ! videoconvert ! pinholesink %s", device);
  return NULL;
}
