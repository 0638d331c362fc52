/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A USB camera, played by a thread behind the kernel's USB/IP host controller, for the real
 * uvcvideo driver to bind. The kernel's own UVC gadget cannot serve: it needs an isochronous
 * endpoint, which dummy_hcd lacks. */
#pragma once

#include <glib.h>

#define USB_CAMERA_NAME "Test Webcam"
#define USB_CAMERA_WIDTH 64
#define USB_CAMERA_HEIGHT 48
/* In YUYV. */
#define USB_CAMERA_FRAME_SIZE (USB_CAMERA_WIDTH * USB_CAMERA_HEIGHT * 2)

typedef struct _UsbCamera UsbCamera;

/* Byte N of every frame is (@seed + N) % 251. The kernel finds the camera a moment later. */
UsbCamera *usb_camera_plug (guint port, const char *serial, guint seed);
void usb_camera_unplug (UsbCamera *camera);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (UsbCamera, usb_camera_unplug)
