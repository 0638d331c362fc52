/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diagnosis.h"

#include "text.h"

#include <glib/gi18n-lib.h>
#include <grp.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
  const char *call; /* NULL for any */
  int number;
  guint32 capability; /* 0 for any */
  PhErrorCode code;
  const char *text;
} Cause;

/* The first row that fits is taken. Each text is given the device's path. */
static const Cause causes[] = {
  { NULL, ENODEV, 0, PH_ERROR_DISCONNECTED,
      N_ ("%s was disconnected. Check its cable and power, or set reconnect=true on the source to "
          "wait for it.") },
  { "VIDIOC_STREAMON", ENOSPC, 0, PH_ERROR_NO_SPACE,
      N_ ("%s cannot get enough USB bandwidth. Try MJPEG (image/jpeg), a smaller size or a lower "
          "frame rate, or another USB controller.") },
  { "VIDIOC_STREAMON", EPIPE, V4L2_CAP_IO_MC, PH_ERROR_SETTINGS,
      N_ ("%s cannot start until its media graph is set up. Use media-ctl to enable the links and "
          "give the pads matching formats.") },
  { "VIDIOC_STREAMON", ENOLINK, V4L2_CAP_IO_MC, PH_ERROR_SETTINGS,
      N_ ("%s cannot start until its media graph is set up. Use media-ctl to enable the links and "
          "give the pads matching formats.") },
  { NULL, ENOMEM, 0, PH_ERROR_NO_SPACE,
      N_ ("%s has no memory left for frames. Try a smaller size or fewer buffers.") },
  { NULL, EMFILE, 0, PH_ERROR_NO_SPACE,
      N_ ("%s needs more file descriptors than this process has left. Raise the limit with "
          "“ulimit -n”.") },
  { NULL, EIO, 0, PH_ERROR_FAILED,
      N_ ("%s reported an input/output error. Check its cable and power, and the kernel log.") },
};

static gboolean
process_holds (const char *pid, dev_t node)
{
  g_autofree char *folder = g_build_filename ("/proc", pid, "fd", NULL);
  g_autoptr (GDir) descriptors = g_dir_open (folder, 0, NULL);
  const char *name = NULL;

  while (descriptors && (name = g_dir_read_name (descriptors))) {
    g_autofree char *link = g_build_filename (folder, name, NULL);
    g_autofree char *target = g_file_read_link (link, NULL);
    struct stat status;

    /* The prefix spares us a stat() on some other process's dead network mount. */
    if (target && g_str_has_prefix (target, "/dev/") && stat (link, &status) == 0 &&
        S_ISCHR (status.st_mode) && status.st_rdev == node)
      return TRUE;
  }
  return FALSE;
}

/* The other processes that have the node open, as "ffmpeg (pid 12), obs (pid 34)". NULL if none
 * can be seen. */
static char *
find_holders (dev_t node)
{
  g_autoptr (GDir) processes = g_dir_open ("/proc", 0, NULL);
  GString *holders = g_string_new (NULL);
  const char *pid = NULL;

  while (processes && (pid = g_dir_read_name (processes))) {
    if (!g_ascii_isdigit (*pid) || strtol (pid, NULL, 10) == getpid () ||
        !process_holds (pid, node))
      continue;

    g_autofree char *path = g_build_filename ("/proc", pid, "comm", NULL);
    g_autofree char *command = NULL;
    gsize length = 0;

    if (!g_file_get_contents (path, &command, &length, NULL))
      continue;

    g_autofree char *name = ph_text_from_driver (command, length);
    g_string_append_printf (holders, "%s%s (pid %s)", holders->len ? ", " : "", name, pid);
  }
  return g_string_free (holders, holders->len == 0);
}

static void
diagnose_busy (const char *path, dev_t node, const char *call, GError **error)
{
  g_autofree char *holders = find_holders (node);

  if (holders)
    ph_fail_call (error, PH_ERROR_BUSY, call, EBUSY,
        _ ("%s is in use by %s. Close that program, or choose another device."), path, holders);
  else
    ph_fail_call (error, PH_ERROR_BUSY, call, EBUSY,
        _ ("%s is in use, by this program or by one of another user. Stop that stream, or choose "
           "another device."),
        path);
}

static void
diagnose_permission (const char *path, const struct stat *status, int number, GError **error)
{
  struct group entry;
  struct group *found = NULL;
  char storage[16384];

  if (!status || number == EPERM) {
    ph_fail_call (error, PH_ERROR_PERMISSION, "open", number,
        _ ("No permission to open %s. Check the folders that lead to it, and that any sandbox or "
           "container allows the device."),
        path);
    return;
  }

  getgrgid_r (status->st_gid, &entry, storage, sizeof storage, &found);
  g_autofree char *group =
      found ? g_utf8_make_valid (found->gr_name, -1) : g_strdup_printf ("%u", status->st_gid);

  if (status->st_gid != 0 && (status->st_mode & S_IRGRP) && (status->st_mode & S_IWGRP))
    ph_fail_call (error, PH_ERROR_PERMISSION, "open", number,
        _ ("No permission to open %s, which belongs to the group “%s”. Join that group and log in "
           "again."),
        path, group);
  else
    ph_fail_call (error, PH_ERROR_PERMISSION, "open", number,
        _ ("No permission to open %s, which has the group “%s” and mode %03o. Give it the group "
           "“video” and mode 660, and join that group."),
        path, group, status->st_mode & 0777);
}

void
ph_diagnose_open (const char *path, int number, GError **error)
{
  g_autofree char *shown = g_filename_display_name (path);
  struct stat status = { 0 };
  gboolean exists = stat (path, &status) == 0;

  if (number == EACCES || number == EPERM)
    diagnose_permission (shown, exists ? &status : NULL, number, error);
  else if (number == EBUSY)
    diagnose_busy (shown, status.st_rdev, "open", error);
  else if (number == ENOENT || number == ENOTDIR || number == ENODEV || number == ENXIO)
    ph_fail_call (error, PH_ERROR_NOT_FOUND, "open", number,
        _ ("There is no device at %s. Check that it is plugged in; “pinhole list” shows the "
           "devices."),
        shown);
  else
    ph_fail_call (error, PH_ERROR_FAILED, "open", number,
        _ ("%s cannot be opened: %s. Run “pinhole doctor” to find out more."), shown,
        g_strerror (number));
}

void
ph_diagnose_call (const PhDevice *device, const char *call, int number, GError **error)
{
  if (number == EBUSY) {
    diagnose_busy (device->path, device->number, call, error);
    return;
  }

  for (const Cause *cause = causes; cause < causes + G_N_ELEMENTS (causes); cause++) {
    if (cause->number == number && (!cause->call || g_str_equal (cause->call, call)) &&
        (device->capabilities & cause->capability) == cause->capability) {
      ph_fail_call (error, cause->code, call, number, _ (cause->text), device->path);
      return;
    }
  }
  ph_fail_call (error, number == ENOTTY ? PH_ERROR_UNSUPPORTED : PH_ERROR_FAILED, call, number,
      _ ("The driver of %s refused %s: %s. The kernel log may say why."), device->path, call,
      g_strerror (number));
}
