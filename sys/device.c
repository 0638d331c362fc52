/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "device.h"

#include "diagnosis.h"
#include "text.h"

#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <linux/pinhole.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define V4L2_MAJOR 81
#define OPEN_FLAGS (O_RDWR | O_NONBLOCK | O_CLOEXEC | O_NOCTTY)
/* A driver that answers EINTR for ever must not hang its caller. */
#define MAX_INTERRUPTIONS 1000

static const struct {
  guint32 capability;
  enum v4l2_buf_type type;
  const char *name;
} jobs[] = {
  { V4L2_CAP_VIDEO_CAPTURE_MPLANE, V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE, N_ ("video capture") },
  { V4L2_CAP_VIDEO_CAPTURE, V4L2_BUF_TYPE_VIDEO_CAPTURE, N_ ("video capture") },
  { V4L2_CAP_VIDEO_OUTPUT_MPLANE, V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE, N_ ("video output") },
  { V4L2_CAP_VIDEO_OUTPUT, V4L2_BUF_TYPE_VIDEO_OUTPUT, N_ ("video output") },
  { V4L2_CAP_META_CAPTURE, V4L2_BUF_TYPE_META_CAPTURE, N_ ("metadata capture") },
  { V4L2_CAP_META_OUTPUT, V4L2_BUF_TYPE_META_OUTPUT, N_ ("metadata output") },
  { V4L2_CAP_VBI_CAPTURE, V4L2_BUF_TYPE_VBI_CAPTURE, N_ ("VBI capture") },
  { V4L2_CAP_VBI_OUTPUT, V4L2_BUF_TYPE_VBI_OUTPUT, N_ ("VBI output") },
  { V4L2_CAP_SLICED_VBI_CAPTURE, V4L2_BUF_TYPE_SLICED_VBI_CAPTURE, N_ ("sliced VBI capture") },
  { V4L2_CAP_SLICED_VBI_OUTPUT, V4L2_BUF_TYPE_SLICED_VBI_OUTPUT, N_ ("sliced VBI output") },
  { V4L2_CAP_SDR_CAPTURE, V4L2_BUF_TYPE_SDR_CAPTURE, N_ ("SDR capture") },
  { V4L2_CAP_SDR_OUTPUT, V4L2_BUF_TYPE_SDR_OUTPUT, N_ ("SDR output") },
  { V4L2_CAP_VIDEO_OUTPUT_OVERLAY, V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY, N_ ("on-screen display") },
};

int
ph_ioctl (int fd, unsigned long request, void *argument)
{
  for (guint attempt = 0; attempt < MAX_INTERRUPTIONS; attempt++) {
    if (ioctl (fd, request, argument) >= 0)
      return 0;
    if (errno != EINTR)
      break;
  }
  return errno;
}

gboolean
ph_device_check (const PhDevice *device, const char *call, int number, GError **error)
{
  if (number != 0 && error)
    ph_diagnose_call (device, call, number, error);
  return number == 0;
}

static void
recognize_virtual_camera (PhDevice *device)
{
  gboolean is_loopback = g_str_equal (device->driver, PINHOLE_LOOPBACK_DRIVER_NAME);
  __u32 version = 0;

  device->has_both_ends = is_loopback && ph_ioctl (device->fd, PINHOLE_IOC_VERSION, &version) == 0;
  device->is_pinhole = device->has_both_ends || g_str_equal (device->driver, PINHOLE_DRIVER_NAME);
  device->is_v4l2loopback = is_loopback && !device->has_both_ends;
  /* Exclusive caps hide one end, for the sake of browsers. */
  if (device->has_both_ends)
    device->capabilities |= V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_OUTPUT;
}

/* Takes @fd. */
static PhDevice *
identify (int fd, const char *path, dev_t number, GError **error)
{
  g_autoptr (PhDevice) device = g_atomic_rc_box_new0 (PhDevice);
  struct v4l2_capability answer = { 0 };

  device->fd = fd;
  device->path = g_filename_display_name (path);
  device->number = number;
  if (!ph_device_call (device, VIDIOC_QUERYCAP, &answer, error))
    return NULL;

  device->driver = ph_text_from_field (answer.driver);
  device->card = ph_text_from_field (answer.card);
  device->bus_info = ph_text_from_field (answer.bus_info);
  device->has_remote_controls = g_str_equal (device->driver, "uvcvideo");
  device->version = answer.version;
  device->physical_capabilities = answer.capabilities;
  device->capabilities =
      answer.capabilities & V4L2_CAP_DEVICE_CAPS ? answer.device_caps : answer.capabilities;
  recognize_virtual_camera (device);
  return g_steal_pointer (&device);
}

/* Checked before opening, because to open some other devices has effects. */
static gboolean
check_is_node (const char *path, const struct stat *status, GError **error)
{
  if (S_ISCHR (status->st_mode) && major (status->st_rdev) == V4L2_MAJOR)
    return TRUE;

  g_autofree char *shown = g_filename_display_name (path);
  return ph_fail (error, PH_ERROR_WRONG_DEVICE,
      _ ("%s is not a video device. Use a node such as /dev/video0; “pinhole list” shows them."),
      shown);
}

PhDevice *
ph_device_open (const char *path, GError **error)
{
  struct stat status;

  if (stat (path, &status) < 0) {
    ph_diagnose_open (path, errno, error);
    return NULL;
  }
  if (!check_is_node (path, &status, error))
    return NULL;

  int fd = (int) TEMP_FAILURE_RETRY (open (path, OPEN_FLAGS));
  if (fd < 0) {
    ph_diagnose_open (path, errno, error);
    return NULL;
  }
  return identify (fd, path, status.st_rdev, error);
}

PhDevice *
ph_device_open_subdev (const char *path, const char *name, GError **error)
{
  struct stat status = { 0 };
  int fd = (int) TEMP_FAILURE_RETRY (open (path, OPEN_FLAGS));

  if (fd < 0) {
    ph_diagnose_open (path, errno, error);
    return NULL;
  }
  fstat (fd, &status);

  PhDevice *device = g_atomic_rc_box_new (PhDevice);
  *device = (PhDevice){
    .fd = fd,
    .path = g_filename_display_name (path),
    .number = status.st_rdev,
    .driver = g_strdup (""),
    .card = g_strdup (name),
    .bus_info = g_strdup (""),
    .type = V4L2_BUF_TYPE_VIDEO_CAPTURE,
  };
  return device;
}

static char *
descriptor_path (int fd)
{
  return g_strdup_printf ("/proc/self/fd/%d", fd);
}

PhDevice *
ph_device_open_fd (int fd, GError **error)
{
  g_autofree char *link = descriptor_path (fd);
  g_autofree char *target = g_file_read_link (link, NULL);
  const char *path = target ? target : link;
  struct stat status;

  if (fstat (fd, &status) < 0) {
    ph_fail_call (error, PH_ERROR_NOT_FOUND, "fstat", errno,
        _ ("Descriptor %d is not open. Pass an open video device, or leave “fd” at -1."), fd);
    return NULL;
  }
  if (!check_is_node (path, &status, error))
    return NULL;

  int copy = fcntl (fd, F_DUPFD_CLOEXEC, 3);
  if (copy < 0) {
    ph_diagnose_open (path, errno, error);
    return NULL;
  }

  PhDevice *device = identify (copy, path, status.st_rdev, error);
  if (!device)
    return NULL;

  int flags = fcntl (copy, F_GETFL);
  device->borrowed = TRUE;
  device->was_blocking = !(flags & O_NONBLOCK);
  fcntl (copy, F_SETFL, flags | O_NONBLOCK);
  return device;
}

static void
choose_end (const PhDevice *device)
{
  __u32 end =
      device->type == V4L2_BUF_TYPE_VIDEO_CAPTURE ? device->type : V4L2_BUF_TYPE_VIDEO_OUTPUT;

  if (device->has_both_ends && device->type != 0)
    ph_ioctl (device->fd, PINHOLE_IOC_CHOOSE_END, &end);
}

static int
open_new_handle (const PhDevice *device)
{
  g_autofree char *path = descriptor_path (device->fd);

  return (int) TEMP_FAILURE_RETRY (open (path, OPEN_FLAGS));
}

PhDevice *
ph_device_open_again (PhDevice *device)
{
  int fd = open_new_handle (device);
  PhDevice *again = fd < 0 ? NULL : identify (fd, device->path, device->number, NULL);

  if (!again)
    return ph_device_ref (device);
  ph_device_set_type (again, device->type);
  return again;
}

gboolean
ph_device_check_present (PhDevice *device, GError **error)
{
  struct v4l2_capability ignored;

  return ph_ioctl (device->fd, VIDIOC_QUERYCAP, &ignored) != ENODEV ||
      ph_device_check (device, "VIDIOC_QUERYCAP", ENODEV, error);
}

void
ph_device_renew_handle (PhDevice *device)
{
  int fd = device->borrowed ? -1 : open_new_handle (device);

  if (fd < 0)
    return;
  dup3 (fd, device->fd, O_CLOEXEC);
  close (fd);
  choose_end (device);
}

PhDevice *
ph_device_ref (PhDevice *device)
{
  return g_atomic_rc_box_acquire (device);
}

static void
clear_device (gpointer data)
{
  PhDevice *device = data;

  /* The flag belongs to the file handle, which the lender still has. */
  if (device->was_blocking)
    fcntl (device->fd, F_SETFL, fcntl (device->fd, F_GETFL) & ~O_NONBLOCK);
  close (device->fd);
  g_free (device->path);
  g_free (device->driver);
  g_free (device->card);
  g_free (device->bus_info);
}

void
ph_device_unref (PhDevice *device)
{
  g_atomic_rc_box_release_full (device, clear_device);
}

void
ph_device_set_type (PhDevice *device, enum v4l2_buf_type type)
{
  device->type = type;
  choose_end (device);
}

gboolean
ph_device_take_job (PhDevice *device, guint32 job)
{
  for (guint i = 0; i < G_N_ELEMENTS (jobs); i++) {
    if (device->capabilities & job & jobs[i].capability) {
      ph_device_set_type (device, jobs[i].type);
      return TRUE;
    }
  }
  return FALSE;
}

const char *
ph_job_name (guint32 job)
{
  if (job == PH_JOB_DATA_CAPTURE)
    return _ ("metadata, VBI or SDR capture");
  if (job == PH_JOB_DATA_OUTPUT)
    return _ ("metadata, VBI or SDR output");
  for (guint i = 0; i < G_N_ELEMENTS (jobs); i++) {
    if (job & jobs[i].capability)
      return _ (jobs[i].name);
  }
  return job & (V4L2_CAP_VIDEO_M2M | V4L2_CAP_VIDEO_M2M_MPLANE) ? _ ("encoding or conversion")
                                                                : _ ("something else");
}

char *
ph_device_read_attribute (const PhDevice *device, const char *name)
{
  g_autofree char *path = g_strdup_printf (
      "/sys/dev/char/%u:%u/%s", major (device->number), minor (device->number), name);
  g_autofree char *contents = NULL;
  gsize length = 0;

  if (!g_file_get_contents (path, &contents, &length, NULL))
    return NULL;
  return ph_text_from_driver (contents, length);
}
