/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Preloaded, this makes vivid's capture node a codec of the kind that the guest's kernels lack:
 * two queues, every format flag, ENUM_ALL, and text with control characters. */
#include "shim.h"
#include "sys/compat.h"

#include <string.h>

static const struct v4l2_fmtdesc coded[] = {
  { .pixelformat = V4L2_PIX_FMT_H264, .flags = 0x3ff, .description = "H.264" },
  { .pixelformat = V4L2_PIX_FMT_VP8, .flags = 0x10000, .description = "\"VP8\"\n\\" },
};

/* The last is known only through ENUM_ALL. */
static const struct v4l2_fmtdesc raw[] = {
  { .pixelformat = V4L2_PIX_FMT_NV12, .description = "NV12" },
  { .pixelformat = V4L2_PIX_FMT_P010, .description = "P010" },
};

static int
enumerate (struct v4l2_fmtdesc *entry)
{
  gboolean is_coded = V4L2_TYPE_IS_OUTPUT (entry->type);
  gboolean wants_all = (entry->index & V4L2_FMTDESC_FLAG_ENUM_ALL) != 0;
  guint32 index = entry->index & ~V4L2_FMTDESC_FLAG_ENUM_ALL;

  if (index >= (is_coded || wants_all ? 2 : 1))
    return EINVAL;
  *entry = (is_coded ? coded : raw)[index];
  return 0;
}

static int
pretend (const ShimCall *call)
{
  static const char card[] = "a\033[2J\302\233b\377";

  if (call->request == VIDIOC_ENUM_FMT)
    return enumerate (call->argument);

  int result = shim_pass (call);
  if (call->request == VIDIOC_QUERYCAP) {
    struct v4l2_capability *answer = call->argument;

    answer->device_caps = V4L2_CAP_VIDEO_M2M | V4L2_CAP_STREAMING;
    memcpy (answer->card, card, sizeof card);
  }
  return result;
}

__attribute__ ((constructor)) static void
install (void)
{
  shim_install (pretend);
}
