/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Runs uvc-camera with webcam.txt. */
#pragma once

#include <glib.h>

/* In YUYV. */
#define USB_CAMERA_FRAME_SIZE (64 * 48 * 2)

typedef struct _UsbCamera UsbCamera;

/* Takes uvc-camera's options. The kernel finds the camera a moment later. */
UsbCamera *usb_camera_plug (const char *format, ...) G_GNUC_PRINTF (1, 2);
void usb_camera_unplug (UsbCamera *camera);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (UsbCamera, usb_camera_unplug)

/* Plugs in the only camera, and waits for its node. uvcvideo passes bad frames on, as it does by
 * default from Linux 6.14. */
UsbCamera *usb_camera_plug_alone (const char *options);
#define USB_CAMERA "name:webcam"
/* Its capture node. The number varies, since a handle that v4l2src leaks keeps an earlier one. */
char *usb_camera_find_node (void);

/* Files for --h264 and --h265, as words for the shell. Parameter sets come only at their start.
 * tools/test makes them beforehand; otherwise they are made when they are first named. */
#define USB_CAMERA_H264 "\"$PINHOLE_BUILD_DIR/webcam.h264\""
#define USB_CAMERA_H265 "\"$PINHOLE_BUILD_DIR/webcam.h265\""
