/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "enumerate.h"

#include "text.h"

#include <string.h>

gboolean
ph_steps_init (PhSteps *steps, guint32 min, guint32 max, guint32 step)
{
  step = CLAMP (step, 1, PH_MAX_DIMENSION);
  min = min > 0 ? min : step;
  max = MIN (max, PH_MAX_DIMENSION);
  if (min > max)
    return FALSE;
  *steps = (PhSteps){ min, max - (max - min) % step, step };
  return TRUE;
}

gboolean
ph_steps_contain (const PhSteps *steps, guint32 value)
{
  return value >= steps->min && value <= steps->max && (value - steps->min) % steps->step == 0;
}

guint32
ph_steps_floor (const PhSteps *steps, guint32 limit)
{
  limit = CLAMP (limit, steps->min, steps->max);
  return limit - (limit - steps->min) % steps->step;
}

/* A driver that ignores the index repeats one entry for ever. */
#define MAX_USELESS_ENTRIES 32

static gboolean
may_go_on (const GArray *list, guint32 index, guint32 limit)
{
  return index < limit && index - list->len < MAX_USELESS_ENTRIES;
}

void
ph_list_append_once (GArray *list, const void *entry, gsize key_size)
{
  gsize size = g_array_get_element_size (list);

  for (guint i = 0; i < list->len; i++) {
    if (memcmp (list->data + i * size, entry, key_size) == 0)
      return;
  }
  g_array_append_vals (list, entry, 1);
}

/* Returns the errno that ended the list. */
static int
list_formats (
    PhDevice *device, guint32 type, guint32 index_flags, guint32 mbus_code, GArray *formats)
{
  for (guint32 i = 0; may_go_on (formats, i, PH_MAX_LIST_LENGTH); i++) {
    struct v4l2_fmtdesc entry = {
      .index = i | index_flags,
      .type = type,
      .mbus_code = device->capabilities & V4L2_CAP_IO_MC ? mbus_code : 0,
    };
    int number = ph_ioctl (device->fd, VIDIOC_ENUM_FMT, &entry);

    if (number != 0)
      return number;

    PhListedFormat format = { entry.pixelformat, entry.flags };
    g_autofree char *description = ph_text_from_field (entry.description);

    g_strlcpy (format.description, description, sizeof format.description);
    if (format.fourcc != 0)
      ph_list_append_once (formats, &format, sizeof format.fourcc);
  }
  return EINVAL;
}

GArray *
ph_enumerate_formats (PhDevice *device, guint32 mbus_code, GError **error)
{
  g_autoptr (GArray) formats = g_array_new (FALSE, FALSE, sizeof (PhListedFormat));
  int number = list_formats (device, device->type, 0, mbus_code, formats);
  PhFormat current;

  /* Some multi-planar drivers list their formats under the other type. */
  if (formats->len == 0 && device->type == V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE)
    list_formats (device, V4L2_BUF_TYPE_VIDEO_CAPTURE, 0, mbus_code, formats);
  else if (formats->len == 0 && device->type == V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE)
    list_formats (device, V4L2_BUF_TYPE_VIDEO_OUTPUT, 0, mbus_code, formats);

  if (number != EINVAL && number != ENOTTY &&
      !ph_device_check (device, "VIDIOC_ENUM_FMT", number, error))
    return NULL;

  /* A node that lists nothing still has the format that it is set to. */
  if (formats->len == 0 && mbus_code == 0 && ph_format_get (device, &current, NULL) &&
      current.fourcc != 0) {
    PhListedFormat format = { current.fourcc };

    g_array_append_val (formats, format);
  }
  return g_steal_pointer (&formats);
}

GArray *
ph_enumerate_all_formats (PhDevice *device)
{
  GArray *formats = g_array_new (FALSE, FALSE, sizeof (PhListedFormat));

  list_formats (device, device->type, V4L2_FMTDESC_FLAG_ENUM_ALL, 0, formats);
  return formats;
}

static gboolean
read_size (const struct v4l2_frmsizeenum *entry, PhSizeRange *size)
{
  const struct v4l2_frmsize_stepwise *range = &entry->stepwise;
  gboolean stepped = entry->type == V4L2_FRMSIZE_TYPE_STEPWISE;

  if (entry->type == V4L2_FRMSIZE_TYPE_DISCRETE)
    return ph_steps_init (&size->width, entry->discrete.width, entry->discrete.width, 1) &&
        ph_steps_init (&size->height, entry->discrete.height, entry->discrete.height, 1);

  return (stepped || entry->type == V4L2_FRMSIZE_TYPE_CONTINUOUS) &&
      ph_steps_init (
          &size->width, range->min_width, range->max_width, stepped ? range->step_width : 1) &&
      ph_steps_init (
          &size->height, range->min_height, range->max_height, stepped ? range->step_height : 1);
}

GArray *
ph_enumerate_sizes (PhDevice *device, guint32 fourcc)
{
  GArray *sizes = g_array_new (FALSE, FALSE, sizeof (PhSizeRange));

  for (guint32 i = 0; may_go_on (sizes, i, PH_MAX_LIST_LENGTH); i++) {
    struct v4l2_frmsizeenum entry = { .index = i, .pixel_format = fourcc };
    PhSizeRange size;

    if (ph_ioctl (device->fd, VIDIOC_ENUM_FRAMESIZES, &entry) != 0)
      break;
    if (read_size (&entry, &size))
      ph_list_append_once (sizes, &size, sizeof size);
    if (entry.type != V4L2_FRMSIZE_TYPE_DISCRETE)
      break;
  }
  return sizes;
}

/* Steps are of the interval, which a range of rates cannot express. S_PARM has the last word. */
static gboolean
read_rate (const struct v4l2_frmivalenum *entry, PhRateRange *rate)
{
  if (entry->type == V4L2_FRMIVAL_TYPE_DISCRETE) {
    rate->slowest = rate->fastest = ph_rate_from_interval (entry->discrete);
  } else {
    rate->slowest = ph_rate_from_interval (entry->stepwise.max);
    rate->fastest = ph_rate_from_interval (entry->stepwise.min);
  }
  return rate->fastest.numerator != 0 && ph_fraction_compare (rate->slowest, rate->fastest) <= 0;
}

GArray *
ph_enumerate_rates (PhDevice *device, guint32 fourcc, guint32 width, guint32 height)
{
  GArray *rates = g_array_new (FALSE, FALSE, sizeof (PhRateRange));

  for (guint32 i = 0; may_go_on (rates, i, PH_MAX_RATES); i++) {
    struct v4l2_frmivalenum entry = {
      .index = i,
      .pixel_format = fourcc,
      .width = width,
      .height = height,
    };
    PhRateRange rate;

    if (ph_ioctl (device->fd, VIDIOC_ENUM_FRAMEINTERVALS, &entry) != 0)
      break;
    if (read_rate (&entry, &rate))
      ph_list_append_once (rates, &rate, sizeof rate);
    if (entry.type != V4L2_FRMIVAL_TYPE_DISCRETE)
      break;
  }
  return rates;
}
