/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* V4L2, with the definitions that the oldest supported headers (Linux 6.1) lack. */
#pragma once

#include <linux/media-bus-format.h>
#include <linux/videodev2.h>

#ifndef V4L2_FMT_FLAG_META_LINE_BASED
#define V4L2_FMT_FLAG_META_LINE_BASED 0x0200
#endif
#ifndef V4L2_FMTDESC_FLAG_ENUM_ALL
#define V4L2_FMTDESC_FLAG_ENUM_ALL 0x80000000
#endif

#ifndef MEDIA_BUS_FMT_Y16_1X16
#define MEDIA_BUS_FMT_Y16_1X16 0x202e
#endif

/* struct v4l2_meta_format as of Linux 6.10. Older kernels zero the last three fields. */
typedef struct {
  __u32 dataformat;
  __u32 buffersize;
  __u32 width;
  __u32 height;
  __u32 bytesperline;
} PhMetaFormat;

#ifndef V4L2_PIX_FMT_ARGB2101010
#define V4L2_PIX_FMT_ARGB2101010 v4l2_fourcc ('A', 'R', '3', '0')
#endif
#ifndef V4L2_PIX_FMT_Y210
#define V4L2_PIX_FMT_Y210 v4l2_fourcc ('Y', '2', '1', '0')
#define V4L2_PIX_FMT_Y212 v4l2_fourcc ('Y', '2', '1', '2')
#define V4L2_PIX_FMT_Y216 v4l2_fourcc ('Y', '2', '1', '6')
#endif
#ifndef V4L2_PIX_FMT_P012
#define V4L2_PIX_FMT_P012 v4l2_fourcc ('P', '0', '1', '2')
#define V4L2_PIX_FMT_P012M v4l2_fourcc ('P', 'M', '1', '2')
#endif
#ifndef V4L2_PIX_FMT_ABGR64_12
#define V4L2_PIX_FMT_ABGR64_12 v4l2_fourcc ('B', '4', '1', '2')
#endif
#ifndef V4L2_PIX_FMT_NV15_4L4
#define V4L2_PIX_FMT_NV15_4L4 v4l2_fourcc ('V', 'T', '1', '5')
#endif
#ifndef V4L2_PIX_FMT_NV12_8L128
#define V4L2_PIX_FMT_NV12_8L128 v4l2_fourcc ('A', 'T', '1', '2')
#define V4L2_PIX_FMT_NV12_10BE_8L128 v4l2_fourcc_be ('A', 'X', '1', '2')
#endif
#ifndef V4L2_PIX_FMT_SPK
#define V4L2_PIX_FMT_SPK v4l2_fourcc ('S', 'P', 'K', '0')
#define V4L2_PIX_FMT_RV30 v4l2_fourcc ('R', 'V', '3', '0')
#define V4L2_PIX_FMT_RV40 v4l2_fourcc ('R', 'V', '4', '0')
#endif
#ifndef V4L2_PIX_FMT_AV1
#define V4L2_PIX_FMT_AV1 v4l2_fourcc ('A', 'V', '0', '1')
#endif
#ifndef V4L2_PIX_FMT_NV15
#define V4L2_PIX_FMT_NV15 v4l2_fourcc ('N', 'V', '1', '5')
#define V4L2_PIX_FMT_NV20 v4l2_fourcc ('N', 'V', '2', '0')
#endif
