/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "overlay.h"

#include "framebuffer.h"

#include <glib/gi18n-lib.h>
#include <linux/pinhole.h>

const PhOverlayMode ph_overlay_modes[PH_N_OVERLAY_MODES] = {
  { V4L2_FBUF_FLAG_CHROMAKEY, V4L2_FBUF_CAP_CHROMAKEY, "chroma-key",
      "The video shows where the graphics have the key colour" },
  { V4L2_FBUF_FLAG_SRC_CHROMAKEY, V4L2_FBUF_CAP_SRC_CHROMAKEY, "source-chroma-key",
      "The graphics show where the video has the key colour" },
  { V4L2_FBUF_FLAG_GLOBAL_ALPHA, V4L2_FBUF_CAP_GLOBAL_ALPHA, "global-alpha",
      "All the graphics have one opacity" },
  { V4L2_FBUF_FLAG_LOCAL_ALPHA, V4L2_FBUF_CAP_LOCAL_ALPHA, "local-alpha",
      "A pixel's alpha is its opacity" },
  { V4L2_FBUF_FLAG_LOCAL_INV_ALPHA, V4L2_FBUF_CAP_LOCAL_INV_ALPHA, "local-inverse-alpha",
      "A pixel's alpha is its transparency" },
};

static guint32
find_modes (guint32 capabilities)
{
  guint32 modes = 0;

  for (guint i = 0; i < PH_N_OVERLAY_MODES; i++) {
    if (capabilities & ph_overlay_modes[i].capability)
      modes |= ph_overlay_modes[i].flag;
  }
  return modes;
}

static char *
name_modes (guint32 modes, const char *separator)
{
  GString *names = g_string_new (modes ? NULL : "none");

  for (guint i = 0; i < PH_N_OVERLAY_MODES; i++) {
    if (modes & ph_overlay_modes[i].flag)
      g_string_append_printf (names, "%s%s", names->len ? separator : "", ph_overlay_modes[i].name);
  }
  return g_string_free (names, FALSE);
}

gboolean
ph_overlay_fail_missing (const PhDevice *device, GError **error)
{
  return ph_fail (error, PH_ERROR_UNSUPPORTED,
      device->is_pinhole
          ? _ ("%s has no on-screen display. Make the camera with one, such as by loading the "
               "driver with osd_size=1280x720.")
          : _ ("%s has no on-screen display. Use a Pinhole camera that has one, or blend with the "
               "compositor element."),
      device->path);
}

/* An output may have a window and no more, and then it has no modes. */
static gboolean
get_framebuffer (PhDevice *device, struct v4l2_framebuffer *raw, GError **error)
{
  *raw = (struct v4l2_framebuffer){ 0 };
  if (!(device->capabilities & PH_JOB_OSD))
    return ph_overlay_fail_missing (device, error);

  int number = ph_ioctl (device->fd, VIDIOC_G_FBUF, raw);
  return number == ENOTTY || ph_device_check (device, "VIDIOC_G_FBUF", number, error);
}

gboolean
ph_overlay_get (PhDevice *device, PhOverlay *overlay, GError **error)
{
  struct v4l2_format format = { .type = V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY };
  struct v4l2_control visible = { .id = PINHOLE_CID_OSD_VISIBLE };
  struct v4l2_framebuffer raw;

  if (!get_framebuffer (device, &raw, error) ||
      !ph_device_call (device, VIDIOC_G_FMT, &format, error))
    return FALSE;

  *overlay = (PhOverlay){
    .modes = raw.flags & find_modes (G_MAXUINT32),
    .address = (guintptr) raw.base,
    .window = format.fmt.win.w,
    .window_is_in_framebuffer = (raw.flags & V4L2_FBUF_FLAG_OVERLAY) != 0,
    .chroma_key = format.fmt.win.chromakey,
    .global_alpha = format.fmt.win.global_alpha,
  };
  if (device->is_pinhole && ph_ioctl (device->fd, VIDIOC_G_CTRL, &visible) == 0)
    overlay->is_on = visible.value != 0;
  else
    overlay->is_on = overlay->modes != 0;
  return TRUE;
}

gboolean
ph_overlay_set_window (PhDevice *device, const PhOverlay *overlay, GError **error)
{
  struct v4l2_format format = {
    .type = V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY,
    .fmt.win = { .w = overlay->window,
        .chromakey = overlay->chroma_key,
        .global_alpha = overlay->global_alpha },
  };

  return ph_device_call (device, VIDIOC_S_FMT, &format, error);
}

gboolean
ph_overlay_set_modes (PhDevice *device, guint32 modes, GError **error)
{
  guint32 all = find_modes (G_MAXUINT32);
  struct v4l2_framebuffer raw;

  if (!get_framebuffer (device, &raw, error))
    return FALSE;
  if ((raw.flags & all) == modes)
    return TRUE;

  guint32 possible = find_modes (raw.capability);
  g_autofree char *offered = name_modes (possible, ", ");
  g_autofree char *wanted = name_modes (modes & ~possible ? modes & ~possible : modes, "+");

  if (modes & ~possible)
    return ph_fail (error, PH_ERROR_UNSUPPORTED,
        _ ("%s lacks the overlay mode %s. Its modes are: %s."), device->path, wanted, offered);

  /* The call answers nothing, so only another look tells whether the driver obeyed. */
  raw.flags = (raw.flags & ~all) | modes;
  int number = ph_ioctl (device->fd, VIDIOC_S_FBUF, &raw);
  if (number != EINVAL &&
      (!ph_device_check (device, "VIDIOC_S_FBUF", number, error) ||
          !get_framebuffer (device, &raw, error)))
    return FALSE;

  return (number == 0 && (raw.flags & all) == modes) ||
      ph_fail_call (error, PH_ERROR_UNSUPPORTED, "VIDIOC_S_FBUF", number,
          _ ("%s cannot combine the overlay modes %s. Use at most one key and one kind of alpha."),
          device->path, wanted);
}

/* For a driver that has only the switch that the specification names, or none. */
static gboolean
blank (PhDevice *device, gboolean blanked, GError **error)
{
  struct v4l2_framebuffer raw;

  if (!get_framebuffer (device, &raw, NULL))
    return TRUE;

  g_autoptr (PhFramebuffer) framebuffer = ph_framebuffer_open (device, (guintptr) raw.base, NULL);
  return !framebuffer || ph_framebuffer_blank (framebuffer, blanked, error);
}

gboolean
ph_overlay_switch (PhDevice *device, gboolean on, GError **error)
{
  int value = on;
  int number = ph_ioctl (device->fd, VIDIOC_OVERLAY, &value);

  if (number == EINVAL)
    return ph_fail_call (error, PH_ERROR_SETTINGS, "VIDIOC_OVERLAY", number,
        _ ("%s cannot show its on-screen display over this video format. Try another, such as "
           "RGB16."),
        device->path);
  if (number != ENOTTY)
    return ph_device_check (device, "VIDIOC_OVERLAY", number, error);
  return blank (device, !on, error);
}
