/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "listing.h"

guint
count_formats (Client *client)
{
  struct v4l2_fmtdesc description = { .type = client->type };

  while (call (client->fd, VIDIOC_ENUM_FMT, &description) == 0)
    description.index++;
  return description.index;
}

void
assert_offers_only (Client *client, const Format *format, guint32 rate)
{
  struct v4l2_fmtdesc description = { .type = client->type };
  struct v4l2_frmsizeenum size = { .pixel_format = format->pixelformat };
  struct v4l2_frmivalenum interval = { 0, format->pixelformat, format->width, format->height };

  g_assert_cmpuint (count_formats (client), ==, 1);
  assert_ok (call (client->fd, VIDIOC_ENUM_FMT, &description));
  g_assert_cmphex (description.pixelformat, ==, format->pixelformat);
  assert_ok (call (client->fd, VIDIOC_ENUM_FRAMESIZES, &size));
  g_assert_cmpuint (size.type, ==, V4L2_FRMSIZE_TYPE_DISCRETE);
  g_assert_cmpuint (size.discrete.width, ==, format->width);
  g_assert_cmpuint (size.discrete.height, ==, format->height);
  assert_ok (call (client->fd, VIDIOC_ENUM_FRAMEINTERVALS, &interval));
  g_assert_cmpuint (interval.type, ==, V4L2_FRMIVAL_TYPE_DISCRETE);
  g_assert_cmpuint (interval.discrete.numerator, ==, 1);
  g_assert_cmpuint (interval.discrete.denominator, ==, rate);
}
