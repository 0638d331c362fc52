/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "discovery.h"

#include "diagnosis.h"
#include "overlay.h"

#include <dirent.h>
#include <glib/gi18n-lib.h>
#include <stdlib.h>
#include <string.h>

struct _PhIdentity {
  guint32 job;
  char *driver;
  char *card;
  char *bus_info;
  char *serial;
  char *index;      /* among the nodes of one device */
  GPtrArray *twins; /* their bus_info */
};

static const struct {
  const char *prefix;
  PhSelectorKind kind;
} selector_prefixes[] = {
  { "name:", PH_SELECT_NAME },
  { "bus:", PH_SELECT_BUS },
  { "serial:", PH_SELECT_SERIAL },
};

static gboolean
is_node_name (const char *name)
{
  static const char *const stems[] = { "video", "vbi", "swradio" };

  for (guint i = 0; i < G_N_ELEMENTS (stems); i++) {
    if (g_str_has_prefix (name, stems[i]) &&
        g_ascii_string_to_unsigned (name + strlen (stems[i]), 10, 0, G_MAXINT, NULL, NULL))
      return TRUE;
  }
  return FALSE;
}

/* Video nodes first, and video2 before video10. */
static int
compare_paths (gconstpointer a, gconstpointer b)
{
  const char *left = *(char *const *) a;
  const char *right = *(char *const *) b;
  int by_stem = strncmp (right, left, strlen ("/dev/vi"));

  return by_stem != 0 ? by_stem : strverscmp (left, right);
}

GStrv
ph_discover_paths (GError **error)
{
  GPtrArray *paths = g_ptr_array_new ();
  DIR *folder = opendir ("/dev");
  const struct dirent *entry = NULL;

  if (!folder)
    ph_diagnose_open ("/dev", errno, error);
  while (folder && (entry = readdir (folder))) {
    if (is_node_name (entry->d_name))
      g_ptr_array_add (paths, g_build_filename ("/dev", entry->d_name, NULL));
  }
  g_clear_pointer (&folder, closedir);
  g_ptr_array_sort (paths, compare_paths);
  g_ptr_array_add (paths, NULL);
  return (GStrv) g_ptr_array_free (paths, FALSE);
}

static gboolean
may_hide_a_device (const GError *error)
{
  return error->code != PH_ERROR_NOT_FOUND && error->code != PH_ERROR_WRONG_DEVICE &&
      error->code != PH_ERROR_DISCONNECTED;
}

/* Stops after @most nodes, since to open one can wake a sleeping camera. @skipped gets the first
 * error that may hide a device. */
static GPtrArray *
discover (guint32 job, guint most, GError **skipped)
{
  g_auto (GStrv) paths = ph_discover_paths (skipped);
  GPtrArray *devices = g_ptr_array_new_with_free_func ((GDestroyNotify) ph_device_unref);

  for (char **path = paths; *path && devices->len < most; path++) {
    g_autoptr (GError) error = NULL;
    g_autoptr (PhDevice) device = ph_device_open (*path, &error);

    if (device && !(device->capabilities & V4L2_CAP_TOUCH) && ph_device_take_job (device, job))
      g_ptr_array_add (devices, g_steal_pointer (&device));
    else if (skipped && !*skipped && error && may_hide_a_device (error))
      *skipped = g_steal_pointer (&error);
  }
  return devices;
}

GPtrArray *
ph_discover (guint32 job)
{
  return discover (job, G_MAXUINT, NULL);
}

char *
ph_device_read_serial (const PhDevice *device)
{
  /* Most USB drivers bind to an interface, whose parent has the serial number. The parent of
   * anything else is another device, such as a hub. */
  g_autofree char *interface = ph_device_read_attribute (device, "device/bInterfaceNumber");

  return ph_device_read_attribute (device, interface ? "device/../serial" : "device/serial");
}

PhSelectorKind
ph_selector_parse (const char *selector, const char **text)
{
  *text = selector ? selector : "";
  if (!**text || g_str_equal (*text, "auto"))
    return PH_SELECT_AUTO;

  for (guint i = 0; i < G_N_ELEMENTS (selector_prefixes); i++) {
    if (g_str_has_prefix (*text, selector_prefixes[i].prefix)) {
      *text += strlen (selector_prefixes[i].prefix);
      return selector_prefixes[i].kind;
    }
  }
  return PH_SELECT_PATH;
}

PhMatch
ph_selector_match (const char *text, const char *value)
{
  if (!value || !g_utf8_validate (text, -1, NULL))
    return PH_MATCH_NONE;

  g_autofree char *part = g_strstrip (g_utf8_casefold (text, -1));
  g_autofree char *whole = g_utf8_casefold (value, -1);

  if (!*part || !strstr (whole, part))
    return PH_MATCH_NONE;
  return g_str_equal (whole, part) ? PH_MATCH_WHOLE : PH_MATCH_PART;
}

PhMatch
ph_selector_match_device (PhSelectorKind kind, const char *text, const PhDevice *device)
{
  if (kind != PH_SELECT_SERIAL)
    return ph_selector_match (text, kind == PH_SELECT_NAME ? device->card : device->bus_info);

  g_autofree char *serial = ph_device_read_serial (device);
  return ph_selector_match (text, serial);
}

static char *
describe_devices (const GPtrArray *devices)
{
  GString *text = g_string_new (NULL);

  for (guint i = 0; i < devices->len; i++) {
    const PhDevice *device = devices->pdata[i];

    g_string_append_printf (
        text, "\n  %s (name:%s, bus:%s)", device->path, device->card, device->bus_info);
  }
  return g_string_free (text, FALSE);
}

static PhDevice *
select_matching (const GPtrArray *devices, const char *selector, guint32 job, GError **error)
{
  g_autoptr (GPtrArray) best = g_ptr_array_new ();
  PhMatch best_match = PH_MATCH_PART;
  const char *text = NULL;
  PhSelectorKind kind = ph_selector_parse (selector, &text);

  for (guint i = 0; i < devices->len; i++) {
    PhMatch match = ph_selector_match_device (kind, text, devices->pdata[i]);

    if (match > best_match) {
      best_match = match;
      g_ptr_array_set_size (best, 0);
    }
    if (match == best_match)
      g_ptr_array_add (best, devices->pdata[i]);
  }
  if (best->len == 1)
    return ph_device_ref (best->pdata[0]);

  g_autofree char *shown = g_utf8_make_valid (selector, -1);
  g_autofree char *list = describe_devices (best->len ? best : devices);

  if (best->len == 0)
    ph_fail (error, PH_ERROR_NOT_FOUND, _ ("No %s device matches “%s”. Choose one of these:%s"),
        ph_job_name (job), shown, list);
  else
    ph_fail (error, PH_ERROR_NOT_FOUND, _ ("Several devices match “%s”. Choose one of them:%s"),
        shown, list);
  return NULL;
}

static PhDevice *
select_first (const GPtrArray *devices)
{
  for (guint i = 0; i < devices->len; i++) {
    if (((PhDevice *) devices->pdata[i])->is_pinhole)
      return ph_device_ref (devices->pdata[i]);
  }
  return ph_device_ref (devices->pdata[0]);
}

PhDevice *
ph_discover_select (const char *selector, guint32 job, GError **error)
{
  const char *text = NULL;
  PhSelectorKind kind = ph_selector_parse (selector, &text);

  if (kind == PH_SELECT_PATH) {
    g_autoptr (PhDevice) device = ph_device_open (text, error);

    return device && ph_discover_require_job (device, job, error) ? g_steal_pointer (&device)
                                                                  : NULL;
  }

  /* An output looks through them all, because it prefers a Pinhole camera. */
  gboolean first_will_do = kind == PH_SELECT_AUTO && !(job & (PH_JOB_VIDEO_OUTPUT | PH_JOB_OSD));
  g_autoptr (GError) skipped = NULL;
  g_autoptr (GPtrArray) devices = discover (job, first_will_do ? 1 : G_MAXUINT, &skipped);

  if (devices->len > 0)
    return kind == PH_SELECT_AUTO ? select_first (devices)
                                  : select_matching (devices, selector, job, error);
  if (skipped)
    g_propagate_error (error, g_steal_pointer (&skipped));
  else if (job == PH_JOB_OSD)
    ph_fail (error, PH_ERROR_NOT_FOUND,
        _ ("No output has an on-screen display. Make a Pinhole camera with one, such as by loading "
           "the driver with osd_size=1280x720."));
  else
    ph_fail (error, PH_ERROR_NOT_FOUND,
        _ ("No %s device was found. Plug one in, or run “pinhole doctor” to find out why."),
        ph_job_name (job));
  return NULL;
}

gboolean
ph_discover_require_job (PhDevice *device, guint32 job, GError **error)
{
  if (ph_device_take_job (device, job))
    return TRUE;
  if (job == PH_JOB_OSD && (device->capabilities & PH_JOB_VIDEO_OUTPUT))
    return ph_overlay_fail_missing (device, error);

  g_autoptr (GPtrArray) others = ph_discover (job);
  const char *does = ph_job_name (device->capabilities);

  for (guint i = 0; i < others->len; i++) {
    const PhDevice *other = others->pdata[i];

    if (g_str_equal (other->bus_info, device->bus_info))
      return ph_fail (error, PH_ERROR_WRONG_DEVICE,
          _ ("%s is for %s, not for %s. Use %s, which belongs to the same device."), device->path,
          does, ph_job_name (job), other->path);
  }
  return ph_fail (error, PH_ERROR_WRONG_DEVICE,
      _ ("%s is for %s, not for %s. “pinhole list” shows the other devices."), device->path, does,
      ph_job_name (job));
}

static gboolean
looks_the_same (const PhIdentity *identity, const PhDevice *device)
{
  g_autofree char *serial = ph_device_read_serial (device);

  return g_str_equal (identity->driver, device->driver) &&
      g_str_equal (identity->card, device->card) && g_strcmp0 (identity->serial, serial) == 0;
}

static void
note_twins (PhIdentity *identity)
{
  g_autoptr (GPtrArray) devices = ph_discover (identity->job);

  for (guint i = 0; i < devices->len; i++) {
    const PhDevice *device = devices->pdata[i];

    if (looks_the_same (identity, device) && !g_str_equal (identity->bus_info, device->bus_info))
      g_ptr_array_add (identity->twins, g_strdup (device->bus_info));
  }
}

PhIdentity *
ph_identity_new (const PhDevice *device, guint32 job)
{
  PhIdentity *identity = g_new (PhIdentity, 1);

  *identity = (PhIdentity){
    .job = job,
    .driver = g_strdup (device->driver),
    .card = g_strdup (device->card),
    .bus_info = g_strdup (device->bus_info),
    .serial = ph_device_read_serial (device),
    .index = ph_device_read_attribute (device, "index"),
    .twins = g_ptr_array_new_with_free_func (g_free),
  };
  note_twins (identity);
  return identity;
}

/* Twins are told apart by their place, since cheap cameras all share one serial number. */
static gboolean
could_be (const PhIdentity *identity, const PhDevice *device)
{
  if (!looks_the_same (identity, device) ||
      g_ptr_array_find_with_equal_func (identity->twins, device->bus_info, g_str_equal, NULL))
    return FALSE;

  g_autofree char *index = ph_device_read_attribute (device, "index");
  return g_strcmp0 (index, identity->index) == 0;
}

PhDevice *
ph_identity_find (const PhIdentity *identity)
{
  g_autoptr (GPtrArray) devices = ph_discover (identity->job);
  PhDevice *found = NULL;

  for (guint i = 0; i < devices->len; i++) {
    PhDevice *device = devices->pdata[i];

    if (could_be (identity, device) &&
        (!found || g_str_equal (device->bus_info, identity->bus_info)))
      found = device;
  }
  return found ? ph_device_ref (found) : NULL;
}

void
ph_identity_free (PhIdentity *identity)
{
  g_free (identity->driver);
  g_free (identity->card);
  g_free (identity->bus_info);
  g_free (identity->serial);
  g_free (identity->index);
  g_ptr_array_unref (identity->twins);
  g_free (identity);
}
