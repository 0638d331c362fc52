/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "request.h"

#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <linux/media.h>
#include <poll.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#define COMPLETION_MILLISECONDS 100

static gboolean
media_has_node (int media, dev_t node)
{
  g_autofree struct media_v2_interface *interfaces =
      g_new0 (struct media_v2_interface, PH_MAX_LIST_LENGTH);
  struct media_v2_topology topology = {
    .num_interfaces = PH_MAX_LIST_LENGTH,
    .ptr_interfaces = (guintptr) interfaces,
  };

  if (ph_ioctl (media, MEDIA_IOC_G_TOPOLOGY, &topology) != 0)
    return FALSE;
  for (guint i = 0; i < MIN (topology.num_interfaces, PH_MAX_LIST_LENGTH); i++) {
    if (makedev (interfaces[i].devnode.major, interfaces[i].devnode.minor) == node)
      return TRUE;
  }
  return FALSE;
}

int
ph_request_open_media (PhDevice *device, GError **error)
{
  g_autofree char *parent = g_strdup_printf (
      "/sys/dev/char/%u:%u/device", major (device->number), minor (device->number));
  g_autoptr (GDir) siblings = g_dir_open (parent, 0, NULL);
  const char *name = NULL;

  while (siblings && (name = g_dir_read_name (siblings))) {
    if (!g_str_has_prefix (name, "media"))
      continue;

    g_autofree char *path = g_build_filename ("/dev", name, NULL);
    int media = (int) TEMP_FAILURE_RETRY (open (path, O_RDWR | O_NONBLOCK | O_CLOEXEC));

    if (media < 0)
      continue;
    if (media_has_node (media, device->number))
      return media;
    close (media);
  }
  ph_fail (error, PH_ERROR_UNSUPPORTED,
      _ ("%s needs its media device for requests, and none can be opened. Check the permissions "
         "of /dev/media*."),
      device->path);
  return -1;
}

gboolean
ph_request_renew (PhDevice *device, int media, int *request, GError **error)
{
  /* A request can complete a moment after its buffer, and is busy until then. */
  if (*request >= 0 && ph_ioctl (*request, MEDIA_REQUEST_IOC_REINIT, NULL) == 0)
    return TRUE;
  if (*request >= 0)
    close (*request);

  *request = -1;
  return ph_device_check (
      device, "MEDIA_IOC_REQUEST_ALLOC", ph_ioctl (media, MEDIA_IOC_REQUEST_ALLOC, request), error);
}

gboolean
ph_request_queue (PhDevice *device, int request, GError **error)
{
  return ph_device_check (
      device, "MEDIA_REQUEST_IOC_QUEUE", ph_ioctl (request, MEDIA_REQUEST_IOC_QUEUE, NULL), error);
}

void
ph_request_await (int request)
{
  struct pollfd completion = { request, POLLPRI };

  TEMP_FAILURE_RETRY (poll (&completion, 1, COMPLETION_MILLISECONDS));
}
