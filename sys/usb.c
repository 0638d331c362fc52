/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "usb.h"

#include "text.h"

#include <sys/sysmacros.h>

#define USB_DEVICES "/sys/bus/usb/devices"

static GBytes *
read_file (const char *folder, const char *name)
{
  g_autofree char *path = g_build_filename (folder, name, NULL);
  char *contents = NULL;
  gsize length = 0;

  return g_file_get_contents (path, &contents, &length, NULL) ? g_bytes_new_take (contents, length)
                                                              : NULL;
}

char *
ph_usb_read_attribute (const char *folder, const char *name)
{
  g_autoptr (GBytes) bytes = read_file (folder, name);

  return bytes ? ph_text_from_driver (g_bytes_get_data (bytes, NULL), g_bytes_get_size (bytes))
               : NULL;
}

GBytes *
ph_usb_read_descriptors (const char *device)
{
  return read_file (device, "descriptors");
}

static gboolean
has_file (const char *folder, const char *name)
{
  g_autofree char *path = g_build_filename (folder, name, NULL);

  return g_file_test (path, G_FILE_TEST_EXISTS);
}

static gboolean
has_value (const char *folder, const char *name, const char *value)
{
  g_autofree char *text = ph_usb_read_attribute (folder, name);

  return g_strcmp0 (text, value) == 0;
}

char *
ph_usb_get_parent (const char *interface)
{
  return g_build_filename (interface, "..", NULL);
}

char *
ph_usb_find_device (const PhDevice *node)
{
  g_autofree char *folder =
      g_strdup_printf ("/sys/dev/char/%u:%u/device", major (node->number), minor (node->number));

  /* Most drivers bind to an interface, and some to the device itself. */
  if (has_file (folder, "bInterfaceNumber"))
    return ph_usb_get_parent (folder);
  return has_file (folder, "descriptors") ? g_steal_pointer (&folder) : NULL;
}

GStrv
ph_usb_list_driverless (void)
{
  g_autoptr (GStrvBuilder) found = g_strv_builder_new ();
  g_autoptr (GDir) interfaces = g_dir_open (USB_DEVICES, 0, NULL);
  const char *name = NULL;

  while (interfaces && (name = g_dir_read_name (interfaces))) {
    g_autofree char *folder = g_build_filename (USB_DEVICES, name, NULL);

    /* Each camera has one interface of the class Video and the subclass Control. */
    if (has_value (folder, "bInterfaceClass", "0e") &&
        has_value (folder, "bInterfaceSubClass", "01") && !has_file (folder, "driver"))
      g_strv_builder_add (found, folder);
  }
  return g_strv_builder_end (found);
}
