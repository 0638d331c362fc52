/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "report.h"

#include "formats.h"
#include "graph-views.h"
#include "inventory.h"
#include "json.h"
#include "redact.h"
#include "report-trials.h"
#include "sys/connector.h"
#include "sys/controls.h"
#include "sys/usb.h"

#include <glib/gi18n.h>
#include <math.h>
#include <stdio.h>
#include <sys/utsname.h>
#include <unistd.h>

/* It rises only if a key changes its meaning or goes. */
#define REPORT_VERSION 1
#define MAX_USUAL_NAMES 1000

static gboolean
fail_to_write (const char *path, int number, GError **error)
{
  g_autofree char *shown = g_filename_display_name (path);

  return ph_fail (error, PH_ERROR_FAILED,
      _ ("The report cannot be written to %s: %s. Name another file with --output."), shown,
      g_strerror (number));
}

static gboolean
is_taken (const char *path)
{
  return g_file_test (path, G_FILE_TEST_EXISTS | G_FILE_TEST_IS_SYMLINK);
}

char *
report_choose_path (const char *wish, GError **error)
{
  g_autofree char *path = g_strdup (wish ? wish : "pinhole-report.json");
  g_autofree char *folder = g_path_get_dirname (path);

  for (guint i = 2; !wish && is_taken (path) && i <= MAX_USUAL_NAMES; i++) {
    g_free (path);
    path = g_strdup_printf ("pinhole-report-%u.json", i);
  }
  if (is_taken (path))
    fail_to_write (path, EEXIST, error);
  else if (access (folder, W_OK) < 0)
    fail_to_write (path, errno, error);
  else
    return g_steal_pointer (&path);
  return NULL;
}

static void
add_redacted (GString *json, const char *key, const char *text, const char *serial)
{
  g_autofree char *redacted = redact_serial (text, serial);

  json_add_text (json, key, redacted);
}

static void
add_usb (GString *json, const char *device, const char *serial)
{
  g_autoptr (GBytes) descriptors = device ? ph_usb_read_descriptors (device) : NULL;

  if (!descriptors) {
    json_add_text (json, "usb", NULL);
    return;
  }

  g_autofree char *manufacturer = ph_usb_read_attribute (device, "manufacturer");
  g_autofree char *product = ph_usb_read_attribute (device, "product");
  g_autofree char *speed = ph_usb_read_attribute (device, "speed");
  g_autoptr (GString) digits = g_string_new (NULL);
  gsize size = 0;
  const guint8 *bytes = g_bytes_get_data (descriptors, &size);

  for (gsize i = 0; i < size; i++)
    g_string_append_printf (digits, "%02x", bytes[i]);
  json_open (json, "usb", '{');
  add_redacted (json, "manufacturer", manufacturer, serial);
  add_redacted (json, "product", product, serial);
  json_add_text (json, "speed", speed);
  json_add_text (json, "descriptors", digits->str);
  json_close (json, '}');
}

/* Those of uvcvideo that change what a camera seems to do. */
static void
add_parameters (GString *json, const PhDevice *node)
{
  static const char *const names[] = { "clock", "hwtimestamps", "nodrop", "quirks" };

  json_open (json, "parameters", '{');
  for (guint i = 0; i < G_N_ELEMENTS (names); i++) {
    g_autofree char *path = g_strconcat ("device/driver/module/parameters/", names[i], NULL);
    g_autofree char *value = ph_device_read_attribute (node, path);

    if (value)
      json_add_text (json, names[i], value);
  }
  json_close (json, '}');
}

/* Only numbers have their values given: a text or an array could be a serial number or pixels. */
static void
add_control (GString *json, PhDevice *owner, const PhControl *control)
{
  gboolean is_told = !(control->flags & V4L2_CTRL_FLAG_HAS_PAYLOAD) &&
      control->type != V4L2_CTRL_TYPE_INTEGER64 && !strstr (control->key, "serial");
  g_autoptr (GVariant) value = is_told ? ph_control_get (owner, control, PH_NO_REQUEST) : NULL;

  json_open (json, NULL, '{');
  json_add_count (json, "id", control->id);
  json_add_text (json, "name", control->key);
  json_add_count (json, "type", control->type);
  json_add_count (json, "flags", control->flags);
  json_add_measure (json, "min", is_told ? (double) control->minimum : NAN);
  json_add_measure (json, "max", is_told ? (double) control->maximum : NAN);
  json_add_measure (json, "value", value ? (double) g_variant_get_int64 (value) : NAN);
  json_close (json, '}');
}

static void
add_controls (GString *json, PhDevice *const *owners, guint n_owners)
{
  json_open (json, "controls", '[');
  for (guint owner = 0; owner < n_owners; owner++) {
    g_autoptr (GArray) controls = ph_controls_list (owners[owner]);

    for (guint i = 0; i < controls->len; i++)
      add_control (json, owners[owner], &g_array_index (controls, PhControl, i));
  }
  json_close (json, ']');
}

static void
add_chain (GString *json, PhChain *chain, const char *serial)
{
  g_autoptr (PhOffers) offers = ph_offers_new (chain, 0, FALSE);

  json_open (json, "chain", '{');
  json_open (json, "entities", '[');
  for (guint i = 0; i < chain->path.n_hops; i++)
    add_redacted (json, NULL, chain->path.hops[i].entity->name, serial);
  add_redacted (json, NULL, ph_path_get_node (&chain->path)->name, serial);
  json_close (json, ']');
  add_controls (json, chain->owners + PH_OWNER_SOURCE, chain->n_owners - PH_OWNER_SOURCE);
  formats_add_offers_to_json (offers, json);
  json_close (json, '}');
}

/* It is there even if no sensor is, since it then shows where the way back ends. */
static void
add_graph (GString *json, const GPtrArray *nodes, const char *serial)
{
  g_autoptr (PhMedia) media = NULL;

  for (guint i = 0; !media && i < nodes->len; i++) {
    if (ph_node_needs_chain (nodes->pdata[i]))
      media = ph_media_open_for (nodes->pdata[i], NULL);
  }
  if (!media)
    return;
  json_open (json, "graph", '{');
  graph_add_to_json (media, serial, json);
  json_close (json, '}');
}

static void
add_input (GString *json, PhDevice *node, const PhChain *chain, const char *serial)
{
  PhConnector input;

  ph_connector_get_current (node, &input);
  json_open (json, "input", '{');
  json_add_count (json, "index", input.index);
  add_redacted (json, "name", input.name, serial);
  json_add_truth (json, "no_signal", input.reports_no_signal);
  json_add_count (json, "standard", ph_standard_get (chain ? chain->source : node));
  json_close (json, '}');
}

/* Its path is left out, since a link in /dev/v4l/by-id has the serial number in its name. */
static void
add_node (GString *json, PhDevice *node, const char *serial)
{
  json_open (json, NULL, '{');
  add_redacted (json, "name", node->card, serial);
  json_add_count (json, "capabilities", node->capabilities);
  add_controls (json, &node, 1);
  if (ph_device_take_job (node, PH_JOB_VIDEO_CAPTURE) ||
      ph_device_take_job (node, PH_JOB_VIDEO_OUTPUT | PH_JOB_DATA_CAPTURE | PH_JOB_DATA_OUTPUT)) {
    json_add_count (json, "buffer_type", node->type);
    formats_add_to_json (node, json);
  }
  if (ph_device_take_job (node, PH_JOB_VIDEO_CAPTURE)) {
    g_autoptr (PhChain) chain =
        ph_node_needs_chain (node) ? ph_chain_open (node, NULL, NULL) : NULL;

    fprintf (
        stderr, _ ("Trying the formats of %s (%s). No picture is kept.\n"), node->path, node->card);
    add_input (json, node, chain, serial);
    if (chain)
      add_chain (json, chain, serial);
    report_add_trials (node, chain, json);
  }
  json_close (json, '}');
}

static void
add_device (GString *json, const GPtrArray *nodes)
{
  const PhDevice *first = nodes->pdata[0];
  g_autofree char *serial = ph_device_read_serial (first);
  g_autofree char *usb = ph_usb_find_device (first);

  json_open (json, NULL, '{');
  json_add_text (json, "driver", first->driver);
  add_redacted (json, "bus", first->bus_info, serial);
  add_parameters (json, first);
  add_usb (json, usb, serial);
  add_graph (json, nodes, serial);
  json_open (json, "nodes", '[');
  for (guint i = 0; i < nodes->len; i++)
    add_node (json, nodes->pdata[i], serial);
  json_close (json, ']');
  json_close (json, '}');
}

/* The descriptors of a camera that the driver refused are the only clue to why. */
static void
add_driverless (GString *json)
{
  g_auto (GStrv) interfaces = ph_usb_list_driverless ();

  for (char **interface = interfaces; *interface; interface++) {
    g_autofree char *usb = ph_usb_get_parent (*interface);
    g_autofree char *serial = ph_usb_read_attribute (usb, "serial");

    json_open (json, NULL, '{');
    json_add_text (json, "driver", NULL);
    add_usb (json, usb, serial);
    json_open (json, "nodes", '[');
    json_close (json, ']');
    json_close (json, '}');
  }
}

static void
add_machine (GString *json, const GPtrArray *failed_checks)
{
  g_autofree char *system = g_get_os_info (G_OS_INFO_KEY_PRETTY_NAME);
  struct utsname kernel = { 0 };

  uname (&kernel);
  json_add_count (json, "report_version", REPORT_VERSION);
  json_add_text (json, "pinhole_version", PINHOLE_VERSION);
  json_add_text (json, "kernel", kernel.release);
  json_add_text (json, "architecture", kernel.machine);
  json_add_text (json, "system", system);
  json_open (json, "failed_checks", '[');
  for (guint i = 0; i < failed_checks->len; i++)
    json_add_text (json, NULL, failed_checks->pdata[i]);
  json_close (json, ']');
}

static gboolean
save (const char *path, const GString *json, GError **error)
{
  FILE *file = fopen (path, "wxe");

  if (!file)
    return fail_to_write (path, errno, error);

  int number = fprintf (file, "%s\n", json->str) < 0 ? errno : 0;
  if (fclose (file) != 0 && number == 0)
    number = errno;
  if (number == 0)
    return TRUE;
  unlink (path);
  return fail_to_write (path, number, error);
}

gboolean
report_write (
    const char *path, const char *selector, const GPtrArray *failed_checks, GError **error)
{
  g_autoptr (Inventory) inventory = inventory_take ();
  g_autoptr (GPtrArray) devices = inventory_list_devices (inventory, selector, error);

  if (!devices)
    return FALSE;

  g_autoptr (GString) json = json_begin ();
  add_machine (json, failed_checks);
  json_open (json, "devices", '[');
  for (guint i = 0; i < devices->len; i++)
    add_device (json, devices->pdata[i]);
  if (!selector)
    add_driverless (json);
  json_close (json, ']');
  json_close (json, '}');
  return save (path, json, error);
}
