/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The devices that the plugin's tests run on, and ways to work them from outside the plugin. None
 * of this passes through the shim. */
#pragma once

#include "harness.h"
#include "shim.h"

#define VIVID "/dev/video0"
#define VIVID_OUTPUT "/dev/video1"
#define VIVID_METADATA "/dev/video2"
#define VIVID_MPLANE "/dev/video3"
#define VIVID_MPLANE_OUTPUT "/dev/video4"

#define VIVID_CID(offset) (0x00f0f000 + (offset))
#define VIVID_PATTERN VIVID_CID (0x00)
#define VIVID_TEXT VIVID_CID (0x01)
#define VIVID_COLORSPACE VIVID_CID (0x19)
#define VIVID_CAPTURE_SCALER VIVID_CID (0x21)
#define VIVID_WRAP_SEQUENCE VIVID_CID (0x26)
#define VIVID_WRAP_TIMESTAMP VIVID_CID (0x27)
#define VIVID_STANDARD_SIGNAL VIVID_CID (0x3c)
#define VIVID_STANDARD VIVID_CID (0x3d)
#define VIVID_TIMINGS_SIGNAL VIVID_CID (0x3e)
#define VIVID_TIMINGS VIVID_CID (0x3f)
#define VIVID_DROPPED_PERCENT VIVID_CID (0x40)
#define VIVID_DISCONNECT VIVID_CID (0x41)
#define VIVID_INJECT_ERROR_FLAG VIVID_CID (0x42)
#define VIVID_INJECT_FATAL_ERROR VIVID_CID (0x46)

/* Loads vivid with the nodes above, and the Pinhole driver with no camera. */
void fixture_init (int *argc, char ***argv);
void fixture_load_vivid (void);
/* Adds a test that starts with no shim, no Pinhole camera, and vivid's webcam showing still,
 * fully saturated colour bars. */
void fixture_add (const char *path, GTestFunc test);
void fixture_add_data (const char *path, gconstpointer data, GTestDataFunc function);

/* Returns 0 or the errno. */
int fixture_ioctl (const char *path, unsigned int request, void *argument);
void fixture_set_control (const char *path, guint32 id, int value);
int fixture_get_control (const char *path, guint32 id);

/* Adds a Pinhole camera: capture at /dev/video@number, output at the next unless it has one
 * node. Returns its id. */
guint32 fixture_add_camera (const char *label, int number, guint32 flags);
void fixture_remove_camera (guint32 id);
/* For a camera at 10. */
#define CAMERA "/dev/video10"
#define CAMERA_OUTPUT "/dev/video11"

/* The driver's stamp of a buffer, which must be monotonic. */
GstClockTime fixture_get_stamp (GstBuffer *buffer);
guint fixture_count_mappings (const char *name_part);
