/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "crop.h"

#include <glib/gi18n-lib.h>

static gboolean
get_the_old_way (PhDevice *device, guint32 target, struct v4l2_rect *rectangle)
{
  struct v4l2_cropcap limits = { .type = device->type };
  struct v4l2_crop crop = { .type = device->type };

  if (target == V4L2_SEL_TGT_CROP) {
    if (ph_ioctl (device->fd, VIDIOC_G_CROP, &crop) != 0)
      return FALSE;
    *rectangle = crop.c;
    return TRUE;
  }
  if (ph_ioctl (device->fd, VIDIOC_CROPCAP, &limits) != 0)
    return FALSE;
  *rectangle = target == V4L2_SEL_TGT_CROP_BOUNDS ? limits.bounds : limits.defrect;
  return TRUE;
}

/* What the crop calls mean on an output, the selection calls name composing. */
static guint32
selection_target (const PhDevice *device, guint32 target)
{
  return V4L2_TYPE_IS_OUTPUT (device->type) ? target + V4L2_SEL_TGT_COMPOSE : target;
}

gboolean
ph_crop_get (PhDevice *device, guint32 target, struct v4l2_rect *rectangle)
{
  struct v4l2_selection selection = { device->type, selection_target (device, target) };
  int number = ph_ioctl (device->fd, VIDIOC_G_SELECTION, &selection);

  if (number != 0 && (number != ENOTTY || !get_the_old_way (device, target, &selection.r)))
    return FALSE;

  const struct v4l2_rect *found = &selection.r;
  if (found->width == 0 || found->width > PH_MAX_DIMENSION || found->height == 0 ||
      found->height > PH_MAX_DIMENSION || ABS ((gint64) found->left) > PH_MAX_DIMENSION ||
      ABS ((gint64) found->top) > PH_MAX_DIMENSION)
    return FALSE;
  *rectangle = *found;
  return TRUE;
}

gboolean
ph_crop_fail_unsupported (const PhDevice *device, GError **error)
{
  return ph_fail (error, PH_ERROR_UNSUPPORTED,
      _ ("%s cannot crop like that. Use the videocrop element instead."), device->path);
}

gboolean
ph_crop_set (PhDevice *device, struct v4l2_rect *rectangle, GError **error)
{
  struct v4l2_selection selection = { device->type, selection_target (device, V4L2_SEL_TGT_CROP), 0,
    *rectangle };
  struct v4l2_crop crop = { device->type, *rectangle };
  int number = ph_ioctl (device->fd, VIDIOC_S_SELECTION, &selection);

  if (number == ENOTTY)
    number = ph_ioctl (device->fd, VIDIOC_S_CROP, &crop);
  if (number == ENOTTY || number == EINVAL || number == ENODATA)
    return ph_crop_fail_unsupported (device, error);
  if (!ph_device_check (device, "VIDIOC_S_SELECTION", number, error))
    return FALSE;

  ph_crop_get (device, V4L2_SEL_TGT_CROP, rectangle);
  return TRUE;
}

/* Fills in the selection that would make the area whole. */
static gboolean
find_partial_area (PhDevice *device, struct v4l2_selection *whole)
{
  gboolean is_output = V4L2_TYPE_IS_OUTPUT (device->type);
  struct v4l2_selection area = { device->type,
    is_output ? V4L2_SEL_TGT_CROP : V4L2_SEL_TGT_COMPOSE };
  struct v4l2_selection usual = { device->type,
    is_output ? V4L2_SEL_TGT_CROP_DEFAULT : V4L2_SEL_TGT_COMPOSE_DEFAULT };

  if (ph_ioctl (device->fd, VIDIOC_G_SELECTION, &area) != 0 ||
      ph_ioctl (device->fd, VIDIOC_G_SELECTION, &usual) != 0)
    return FALSE;
  *whole = (struct v4l2_selection){ device->type, area.target, 0, usual.r };
  return memcmp (&area.r, &usual.r, sizeof area.r) != 0;
}

gboolean
ph_area_is_partial (PhDevice *device)
{
  return find_partial_area (device, &(struct v4l2_selection){ 0 });
}

void
ph_area_reset (PhDevice *device)
{
  struct v4l2_selection whole;
  struct v4l2_rect before;
  struct v4l2_rect after;

  if (!find_partial_area (device, &whole))
    return;

  gboolean has_crop =
      !V4L2_TYPE_IS_OUTPUT (device->type) && ph_crop_get (device, V4L2_SEL_TGT_CROP, &before);

  ph_ioctl (device->fd, VIDIOC_S_SELECTION, &whole);
  /* A device that cannot scale that far takes in more of the picture instead. */
  if (has_crop && ph_crop_get (device, V4L2_SEL_TGT_CROP, &after) &&
      memcmp (&before, &after, sizeof before) != 0)
    ph_crop_set (device, &before, NULL);
}

gboolean
ph_area_set (PhDevice *device, guint32 width, guint32 height)
{
  struct v4l2_rect wanted = { 0, 0, width, height };
  struct v4l2_selection area = { device->type,
    V4L2_TYPE_IS_OUTPUT (device->type) ? V4L2_SEL_TGT_CROP : V4L2_SEL_TGT_COMPOSE, 0, wanted };

  return ph_ioctl (device->fd, VIDIOC_S_SELECTION, &area) == 0 &&
      memcmp (&area.r, &wanted, sizeof wanted) == 0;
}

PhFraction
ph_pixel_aspect_get (PhDevice *device)
{
  struct v4l2_cropcap limits = { .type = device->type };

  if (ph_ioctl (device->fd, VIDIOC_CROPCAP, &limits) != 0)
    return (PhFraction){ 1, 1 };

  /* V4L2 gives height over width, so it is turned over as an interval is. */
  PhFraction aspect = ph_rate_from_interval (limits.pixelaspect);
  return aspect.numerator ? aspect : (PhFraction){ 1, 1 };
}
