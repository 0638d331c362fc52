/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The EDID of an HDMI input, which tells a source what it may send. */
#pragma once

#include "device.h"

#define PH_EDID_BLOCK_SIZE 128

/* Takes binary data or hexadecimal text. @name is for the error. Pure. */
GBytes *ph_edid_parse (const guint8 *data, gsize size, const char *name, GError **error);
GBytes *ph_edid_read_file (const char *path, GError **error);
/* For 1080p up to 30 Hz and 720p up to 60 Hz, which two CSI-2 lanes can carry. Pure. */
GBytes *ph_edid_generate (void);

/* Whether @input can hold an EDID, and holds none. */
gboolean ph_edid_is_missing (PhDevice *device, guint32 input);
/* Does nothing if that one is loaded already, since a new one makes the source start afresh. */
gboolean ph_edid_load (PhDevice *device, guint32 input, GBytes *edid, GError **error);
