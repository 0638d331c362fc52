/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Stands between the plugin and a real device, to make the device misbehave. A program that links
 * this has the only ioctl() in its process. */
#pragma once

#include <errno.h>
#include <glib.h>
#include <linux/videodev2.h>

typedef struct {
  int fd;
  unsigned int request;
  void *argument;
} ShimCall;

/* Returns 0 or an errno. Runs on whichever thread made the call. */
typedef int (*ShimHook) (const ShimCall *call);

/* NULL lets every call through. Resets the counts. */
void shim_install (ShimHook hook);
/* Makes the real call. Returns 0 or the errno. */
int shim_pass (const ShimCall *call);

/* Calls since shim_install(): of one request, or of all of V4L2's. */
guint shim_count (unsigned int request);
guint shim_count_v4l2 (void);
