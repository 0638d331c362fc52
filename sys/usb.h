/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What sysfs tells anybody about a USB device. A device or an interface is named by its folder. */
#pragma once

#include "device.h"

/* The USB device that @node belongs to, or NULL. */
char *ph_usb_find_device (const PhDevice *node);
/* The control interface of each video class camera that no driver has taken. */
GStrv ph_usb_list_driverless (void);
char *ph_usb_get_parent (const char *interface);

/* NULL if there is no such attribute. */
char *ph_usb_read_attribute (const char *folder, const char *name);
/* The device descriptor, and then each configuration. They hold no text. NULL on error. */
GBytes *ph_usb_read_descriptors (const char *device);
