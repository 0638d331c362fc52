/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A video node as a GstDevice, with the properties that v4l2deviceprovider gives. */
#pragma once

#include "sys/device.h"

#include <gst/gst.h>

#define GST_TYPE_PINHOLE_DEVICE (gst_pinhole_device_get_type ())
G_DECLARE_FINAL_TYPE (GstPinholeDevice, gst_pinhole_device, GST, PINHOLE_DEVICE, GstDevice)

/* Of floating GstDevices: one for @node, or one for each camera in a media graph that it serves
 * best. Empty with no error if @node is neither a camera nor a video output. @origin names the
 * structure of properties. @udev is as PhMonitor gives it. */
GList *gst_pinhole_device_list (
    PhDevice *node, const char *origin, GHashTable *udev, GError **error);
