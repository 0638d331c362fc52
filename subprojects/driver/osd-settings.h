/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_OSD_SETTINGS_H
#define PINHOLE_OSD_SETTINGS_H

#include <linux/types.h>

/**
 * struct pinhole_osd_settings - how the framebuffer goes over the video
 * @flags: V4L2_FBUF_FLAG_*
 * @left: the framebuffer's column at the video's left edge
 * @top: the framebuffer's row at the video's top edge
 * @key: the chroma key, as a pixel of the framebuffer
 * @alpha: the global alpha
 * @tolerance: PINHOLE_CID_OSD_KEY_TOLERANCE
 */
struct pinhole_osd_settings {
	u32 flags;
	s32 left;
	s32 top;
	u32 key;
	u32 alpha;
	u32 tolerance;
};

#endif
