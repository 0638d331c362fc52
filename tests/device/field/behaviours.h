/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What real cameras and drivers do that the specification does not foresee. A USB camera is played
 * on the real uvcvideo. Another driver's answers are replayed on top of vivid. */
#pragma once

#include "fixture.h"
#include "usb-camera.h"

typedef enum {
  /* Pinhole must deliver. */
  EXPECT_FRAMES,
  /* Nobody is known to deliver. Pinhole must if v4l2src does. */
  EXPECT_PARITY,
  /* v4l2src delivers and by default Pinhole does not. docs/migrating.md says why. */
  EXPECT_DIFFERENCE,
} Expectation;

typedef struct {
  const char *name;
  const char *caps;
  Expectation expectation;
  /* The time that an element after the source takes over each frame. */
  guint work_ms;

  /* The options of uvc-camera, or NULL for vivid. */
  const char *usb;

  /* The rest is for vivid. Unless another is named, it lists only YUYV. */
  guint32 fourcc;
  gboolean is_multiplanar;
  int input;
  v4l2_std_id standard;
  unsigned int lacks[3];
  /* Before and after TRY_FMT and S_FMT. */
  void (*alter_request) (struct v4l2_pix_format *format);
  void (*alter_format) (struct v4l2_pix_format *format);
  void (*alter_buffer) (struct v4l2_buffer *buffer);
  /* Stands in for the real call. */
  ShimHook hook;
} Behaviour;

/* Ends with one that has no name. */
extern const Behaviour behaviours[];
const Behaviour *behaviour_find (const char *name);

/* A device that behaves so, until it is freed. */
typedef struct {
  char *path;
  UsbCamera *usb;
} Device;

Device *device_new (const Behaviour *behaviour);
void device_free (Device *device);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Device, device_free)
