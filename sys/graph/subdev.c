/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "subdev.h"

#include <string.h>
#include <sys/ioctl.h>

#define MAX_CODES 128
#define MAX_SIZES 64

/* Routing as of Linux 6.10. The headers of 6.1 lack it, so it has names of its own here. */
typedef struct {
  PhPadRoute route;
  __u32 flags;
  __u32 reserved[5];
} KernelRoute;

typedef struct {
  __u32 which;
  __u32 len_routes;
  __u64 routes;
  __u32 num_routes;
  __u32 reserved[11];
} KernelRouting;

#define GET_ROUTING _IOWR ('V', 38, KernelRouting)
#define SET_ROUTING _IOWR ('V', 39, KernelRouting)
#define SET_CLIENT_CAPABILITIES _IOWR ('V', 102, __u64)
#define ROUTE_IS_ACTIVE 1U
#define CLIENT_KNOWS_STREAMS 1U

/* A call's stream is in the word after @member, which older headers call reserved. */
#define call_pad(pad, request, argument, member)                                                   \
  call_with_stream ((pad), (request), (argument),                                                  \
      offsetof (__typeof__ (*(argument)), member) + sizeof (argument)->member)

static int
call_with_stream (PhPad pad, unsigned long request, void *argument, gsize stream_offset)
{
  memcpy ((char *) argument + stream_offset, &pad.stream, sizeof pad.stream);
  return pad.subdev ? ph_ioctl (pad.subdev->fd, request, argument) : ENOTTY;
}

void
ph_subdev_use_streams (PhDevice *subdev)
{
  __u64 capabilities = CLIENT_KNOWS_STREAMS;

  ph_ioctl (subdev->fd, SET_CLIENT_CAPABILITIES, &capabilities);
}

int
ph_subdev_get_routes (PhDevice *subdev, GArray *routes)
{
  g_autofree KernelRoute *table = g_new0 (KernelRoute, PH_MAX_ROUTES);
  KernelRouting routing = { V4L2_SUBDEV_FORMAT_ACTIVE, PH_MAX_ROUTES, (guintptr) table };
  int number = ph_ioctl (subdev->fd, GET_ROUTING, &routing);

  if (number != 0 || routing.num_routes > PH_MAX_ROUTES)
    return number != 0 ? number : E2BIG;

  g_array_set_size (routes, 0);
  for (guint i = 0; i < routing.num_routes; i++) {
    if (table[i].flags & ROUTE_IS_ACTIVE)
      g_array_append_val (routes, table[i].route);
  }
  return 0;
}

int
ph_subdev_set_routes (PhDevice *subdev, guint32 which, const GArray *routes)
{
  g_autofree KernelRoute *table = g_new0 (KernelRoute, routes->len);
  KernelRouting routing = { which, routes->len, (guintptr) table, routes->len };

  for (guint i = 0; i < routes->len; i++)
    table[i] = (KernelRoute){ g_array_index (routes, PhPadRoute, i), ROUTE_IS_ACTIVE };
  return ph_ioctl (subdev->fd, SET_ROUTING, &routing);
}

GArray *
ph_subdev_list_timings (PhDevice *subdev)
{
  GArray *list = g_array_new (FALSE, FALSE, sizeof (struct v4l2_dv_timings));

  for (guint32 i = 0; i < PH_MAX_LIST_LENGTH; i++) {
    struct v4l2_enum_dv_timings entry = { .index = i };

    if (ph_ioctl (subdev->fd, VIDIOC_SUBDEV_ENUM_DV_TIMINGS, &entry) != 0)
      break;
    g_array_append_val (list, entry.timings);
  }
  return list;
}

static int
exchange_format (PhPad pad, unsigned long request, guint32 which, PhBusFormat *format)
{
  struct v4l2_subdev_format raw = {
    .which = which,
    .pad = pad.index,
    .format = {
      .width = format->width,
      .height = format->height,
      .code = format->code,
      .field = format->field,
      .colorspace = format->color.colorspace,
      .ycbcr_enc = (__u16) format->color.encoding,
      .quantization = (__u16) format->color.quantization,
      .xfer_func = (__u16) format->color.transfer,
    },
  };
  const struct v4l2_mbus_framefmt *answer = &raw.format;
  int number = call_pad (pad, request, &raw, format);

  if (number != 0)
    return number;
  if (answer->width > PH_MAX_DIMENSION || answer->height > PH_MAX_DIMENSION)
    return ERANGE;
  *format = (PhBusFormat){ answer->code, answer->width, answer->height, answer->field,
    { answer->colorspace, answer->xfer_func, answer->ycbcr_enc, answer->quantization } };
  return 0;
}

int
ph_pad_get_format (PhPad pad, guint32 which, PhBusFormat *format)
{
  PhBusFormat answer = { 0 };
  int number = exchange_format (pad, VIDIOC_SUBDEV_G_FMT, which, &answer);

  if (number == 0)
    *format = answer;
  return number;
}

gboolean
ph_pad_is_fixed (PhPad pad)
{
  PhBusFormat format;

  return ph_pad_get_format (pad, V4L2_SUBDEV_FORMAT_TRY, &format) == 0 &&
      exchange_format (pad, VIDIOC_SUBDEV_S_FMT, V4L2_SUBDEV_FORMAT_TRY, &format) == ENOTTY;
}

int
ph_pad_set_format (PhPad pad, guint32 which, PhBusFormat *format)
{
  int number = exchange_format (pad, VIDIOC_SUBDEV_S_FMT, which, format);

  /* A sub-device with one format need not have the call. */
  return number == ENOTTY ? ph_pad_get_format (pad, V4L2_SUBDEV_FORMAT_ACTIVE, format) : number;
}

static int
exchange_selection (
    PhPad pad, unsigned long request, guint32 which, guint32 target, struct v4l2_rect *rectangle)
{
  struct v4l2_subdev_selection raw = {
    .which = which, .pad = pad.index, .target = target, .r = *rectangle
  };
  int number = call_pad (pad, request, &raw, r);

  if (number == 0)
    *rectangle = raw.r;
  return number;
}

int
ph_pad_get_selection (PhPad pad, guint32 which, guint32 target, struct v4l2_rect *rectangle)
{
  *rectangle = (struct v4l2_rect){ 0 };
  return exchange_selection (pad, VIDIOC_SUBDEV_G_SELECTION, which, target, rectangle);
}

int
ph_pad_set_selection (PhPad pad, guint32 which, guint32 target, struct v4l2_rect *rectangle)
{
  return exchange_selection (pad, VIDIOC_SUBDEV_S_SELECTION, which, target, rectangle);
}

GArray *
ph_pad_list_codes (PhPad pad, guint32 which)
{
  GArray *codes = g_array_new (FALSE, FALSE, sizeof (guint32));

  for (guint32 i = 0; i < MAX_CODES; i++) {
    struct v4l2_subdev_mbus_code_enum entry = { .pad = pad.index, .index = i, .which = which };

    if (call_pad (pad, VIDIOC_SUBDEV_ENUM_MBUS_CODE, &entry, flags) != 0)
      break;
    if (entry.code != 0)
      ph_list_append_once (codes, &entry.code, sizeof entry.code);
  }
  return codes;
}

GArray *
ph_pad_list_sizes (PhPad pad, guint32 code)
{
  GArray *sizes = g_array_new (FALSE, FALSE, sizeof (PhSizeRange));

  for (guint32 i = 0; i < MAX_SIZES; i++) {
    struct v4l2_subdev_frame_size_enum entry = {
      .index = i, .pad = pad.index, .code = code, .which = V4L2_SUBDEV_FORMAT_ACTIVE
    };
    PhSizeRange size;

    if (call_pad (pad, VIDIOC_SUBDEV_ENUM_FRAME_SIZE, &entry, which) != 0)
      break;
    if (ph_steps_init (&size.width, entry.min_width, entry.max_width, 1) &&
        ph_steps_init (&size.height, entry.min_height, entry.max_height, 1))
      ph_list_append_once (sizes, &size, sizeof size);
  }
  return sizes;
}

GArray *
ph_pad_list_rates (PhPad pad, const PhBusFormat *format)
{
  GArray *rates = g_array_new (FALSE, FALSE, sizeof (PhRateRange));

  for (guint32 i = 0; i < PH_MAX_RATES; i++) {
    struct v4l2_subdev_frame_interval_enum entry = {
      .index = i,
      .pad = pad.index,
      .code = format->code,
      .width = format->width,
      .height = format->height,
      .which = V4L2_SUBDEV_FORMAT_ACTIVE,
    };

    if (call_pad (pad, VIDIOC_SUBDEV_ENUM_FRAME_INTERVAL, &entry, which) != 0)
      break;

    PhFraction rate = ph_rate_from_interval (entry.interval);
    if (rate.numerator != 0)
      ph_list_append_once (rates, &(PhRateRange){ rate, rate }, sizeof (PhRateRange));
  }
  return rates;
}

PhFraction
ph_pad_get_rate (PhPad pad)
{
  struct v4l2_subdev_frame_interval raw = { .pad = pad.index };

  if (call_pad (pad, VIDIOC_SUBDEV_G_FRAME_INTERVAL, &raw, interval) != 0)
    return (PhFraction){ 0, 1 };
  return ph_rate_from_interval (raw.interval);
}

int
ph_pad_set_rate (PhPad pad, PhFraction rate)
{
  struct v4l2_subdev_frame_interval raw = { .pad = pad.index,
    .interval = { rate.denominator, rate.numerator } };

  return call_pad (pad, VIDIOC_SUBDEV_S_FRAME_INTERVAL, &raw, interval);
}
