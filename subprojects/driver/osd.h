/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The on-screen display: fbdev.c owns the pixels and knows which changed, layer.c
 * converts them as the settings say, and blend.c puts the result over the video.
 */
#ifndef PINHOLE_OSD_H
#define PINHOLE_OSD_H

#include "fbdev.h"
#include "format.h"
#include "osd-settings.h"

struct pinhole_budget;
struct pinhole_layer;

/**
 * struct pinhole_osd - a camera's on-screen display; under the camera's lock
 * @fb: a reference; constant
 * @settings: see there
 * @layer: the framebuffer in the video's own format, or NULL until it is needed
 */
struct pinhole_osd {
	struct pinhole_fb *fb;
	struct pinhole_osd_settings settings;
	struct pinhole_layer *layer;
};

struct pinhole_osd *pinhole_osd_create(struct device *parent,
				       const struct pinhole_camera_info *options);
void pinhole_osd_free(struct pinhole_osd *osd);
bool pinhole_osd_begin(struct pinhole_osd *osd, const struct pinhole_mode *mode,
		       struct pinhole_budget *budget);
void pinhole_osd_end(struct pinhole_osd *osd);
void pinhole_osd_drop_layer(struct pinhole_osd *osd);
void pinhole_osd_blend(struct pinhole_osd *osd, u8 *const planes[]);

static inline bool pinhole_osd_applies(struct pinhole_osd *osd, const struct pinhole_mode *mode)
{
	return osd && READ_ONCE(osd->fb->visible) && mode->format->blendable;
}

#endif
