/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The properties that the elements share, all kept in their PhV4l2Object. */
#pragma once

#include "v4l2object.h"

/* An element numbers its own properties from here. */
#define PH_FIRST_OWN_PROPERTY 100

#define PH_DEFAULT_TIMEOUT 5000 /* milliseconds */

#define PH_READ_ONLY (G_PARAM_READABLE | G_PARAM_STATIC_STRINGS)
/* Named for the highest state in which a change takes effect. */
#define PH_SET_IN_NULL (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS)
#define PH_SET_IN_READY (PH_SET_IN_NULL | GST_PARAM_MUTABLE_READY)
#define PH_SET_IN_PLAYING (PH_SET_IN_NULL | GST_PARAM_MUTABLE_PLAYING)

/* device, fd, device-name and device-fd. */
void ph_properties_install_device (GObjectClass *klass);
/* Those of an element that streams, with "input" or "output". */
void ph_properties_install_stream (GObjectClass *klass, GstPadDirection direction);
/* The picture controls and the pixel aspect ratio. */
void ph_properties_install_video (GObjectClass *klass);
/* graph, sensor and edid. */
void ph_properties_install_graph (GObjectClass *klass);

/* For every id that is not the element's own. */
void ph_properties_set (PhV4l2Object *v4l2object, guint id, const GValue *value, GParamSpec *spec);
void ph_properties_get (PhV4l2Object *v4l2object, guint id, GValue *value, GParamSpec *spec);

/* Takes "N/D", "N:D" or a whole number. */
gboolean ph_parse_pixel_aspect (const char *text, PhFraction *aspect);
