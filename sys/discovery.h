/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds nodes: all of them, the one that a selector names, or one that was unplugged. */
#pragma once

#include "device.h"

/* Every V4L2 streaming node under /dev, in the order of their numbers. Empty on error. */
GStrv ph_discover_paths (GError **error);
/* The nodes that can be opened and can do @job. */
GPtrArray *ph_discover (guint32 job);

/* @selector is a path, "name:TEXT", "bus:TEXT", "serial:TEXT", or "auto" (NULL too). */
PhDevice *ph_discover_select (const char *selector, guint32 job, GError **error);
/* Like ph_device_take_job(), but explains a refusal and names a sibling that would do. */
gboolean ph_discover_require_job (PhDevice *device, guint32 job, GError **error);

/* NULL if the device has none. */
char *ph_device_read_serial (const PhDevice *device);

typedef enum {
  PH_SELECT_PATH,
  PH_SELECT_AUTO,
  PH_SELECT_NAME,
  PH_SELECT_BUS,
  PH_SELECT_SERIAL,
} PhSelectorKind;

/* Points @text at what follows the prefix. */
PhSelectorKind ph_selector_parse (const char *selector, const char **text);

typedef enum {
  PH_MATCH_NONE,
  PH_MATCH_PART,
  PH_MATCH_WHOLE,
} PhMatch;

PhMatch ph_selector_match (const char *text, const char *value);
/* @kind is a name, a bus or a serial number. */
PhMatch ph_selector_match_device (PhSelectorKind kind, const char *text, const PhDevice *device);

/* What tells a device from the others after its node is gone. */
typedef struct _PhIdentity PhIdentity;

/* Notes the devices here now that have the same model and serial number, so that none is taken for
 * this one. */
PhIdentity *ph_identity_new (const PhDevice *device, guint32 job);
/* NULL while it is away. */
PhDevice *ph_identity_find (const PhIdentity *identity);
void ph_identity_free (PhIdentity *identity);
