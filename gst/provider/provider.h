/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* pinholedeviceprovider: lists and watches cameras and video outputs. */
#pragma once

#include <gst/gst.h>

#define GST_TYPE_PINHOLE_DEVICE_PROVIDER (gst_pinhole_device_provider_get_type ())
G_DECLARE_FINAL_TYPE (GstPinholeDeviceProvider, gst_pinhole_device_provider, GST,
    PINHOLE_DEVICE_PROVIDER, GstDeviceProvider)

GST_DEVICE_PROVIDER_REGISTER_DECLARE (pinholedeviceprovider);
