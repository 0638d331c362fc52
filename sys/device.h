/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An open V4L2 node or sub-device. */
#pragma once

#include "compat.h"
#include "error.h"

#include <errno.h>
#include <sys/types.h>

/* Jobs are masks of V4L2_CAP_* bits. A node can do a job if it has any of them. */
#define PH_JOB_VIDEO_CAPTURE (V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_CAPTURE_MPLANE)
#define PH_JOB_VIDEO_OUTPUT (V4L2_CAP_VIDEO_OUTPUT | V4L2_CAP_VIDEO_OUTPUT_MPLANE)
#define PH_JOB_OSD V4L2_CAP_VIDEO_OUTPUT_OVERLAY
#define PH_JOB_DATA_CAPTURE                                                                        \
  (V4L2_CAP_META_CAPTURE | V4L2_CAP_VBI_CAPTURE | V4L2_CAP_SLICED_VBI_CAPTURE |                    \
      V4L2_CAP_SDR_CAPTURE)
#define PH_JOB_DATA_OUTPUT                                                                         \
  (V4L2_CAP_META_OUTPUT | V4L2_CAP_VBI_OUTPUT | V4L2_CAP_SLICED_VBI_OUTPUT | V4L2_CAP_SDR_OUTPUT)

/* No list that a driver enumerates is read past this many entries. */
#define PH_MAX_LIST_LENGTH 1024

/* Reference counted. Only its type changes, and only while its queue has no buffers. */
typedef struct {
  int fd;
  char *path;
  dev_t number;

  char *driver;
  char *card;
  char *bus_info;
  guint32 version;
  guint32 capabilities;          /* of this node */
  guint32 physical_capabilities; /* of all the device's nodes */

  gboolean is_pinhole;
  /* A Pinhole camera that stands in for v4l2loopback, and so has that driver's name. */
  gboolean has_both_ends;
  /* uvcvideo asks the camera about each control, which is slow, and can find it "not ready". */
  gboolean has_remote_controls;
  /* It goes round its buffers in turn, whichever of them were queued, and has other habits. */
  gboolean is_v4l2loopback;

  enum v4l2_buf_type type;

  /*< private >*/
  gboolean borrowed;
  gboolean was_blocking;
} PhDevice;

PhDevice *ph_device_open (const char *path, GError **error);
/* Works on a duplicate of @fd, which stays the caller's. */
PhDevice *ph_device_open_fd (int fd, GError **error);
/* For the calls that sub-devices share with nodes: controls, events, timings, standards and EDID.
 */
PhDevice *ph_device_open_subdev (const char *path, const char *name, GError **error);
/* Another file handle on the same node, with its own events. Falls back to @device itself. */
PhDevice *ph_device_open_again (PhDevice *device);
PhDevice *ph_device_ref (PhDevice *device);
void ph_device_unref (PhDevice *device);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhDevice, ph_device_unref)

/* Sets the buffer type for @job. Returns FALSE if the node cannot do it. */
gboolean ph_device_take_job (PhDevice *device, guint32 job);
void ph_device_set_type (PhDevice *device, enum v4l2_buf_type type);
/* A translated noun phrase, such as "video capture". */
const char *ph_job_name (guint32 job);

/* Fails if the device has been unplugged. */
gboolean ph_device_check_present (PhDevice *device, GError **error);
/* Puts a fresh file handle behind the same descriptor. Nothing else ends a read() stream. */
void ph_device_renew_handle (PhDevice *device);
/* Returns NULL if the node has no such attribute in sysfs. */
char *ph_device_read_attribute (const PhDevice *device, const char *name);

/* ioctl(), retried when interrupted. Returns 0 or the errno. */
int ph_ioctl (int fd, unsigned long request, void *argument);

/* An ioctl whose failure is an error for the user. */
#define ph_device_call(device, request, argument, error)                                           \
  ph_device_check ((device), #request, ph_ioctl ((device)->fd, (request), (argument)), (error))
/* Returns TRUE if @number is 0, and otherwise explains why @call failed with that errno. */
gboolean ph_device_check (const PhDevice *device, const char *call, int number, GError **error);
