// SPDX-License-Identifier: GPL-2.0

#include <linux/slab.h>

#include "blend.h"
#include "layer.h"
#include "osd.h"

struct pinhole_osd *pinhole_osd_create(struct device *parent,
				       const struct pinhole_camera_info *options)
{
	struct pinhole_osd *osd = kzalloc(sizeof(*osd), GFP_KERNEL);
	struct pinhole_fb *fb;

	if (!osd)
		return ERR_PTR(-ENOMEM);
	fb = pinhole_fb_register(parent, options);
	if (IS_ERR(fb)) {
		kfree(osd);
		return ERR_CAST(fb);
	}

	osd->fb = fb;
	osd->settings.flags = V4L2_FBUF_FLAG_LOCAL_ALPHA;
	osd->settings.alpha = 255;
	return osd;
}

void pinhole_osd_free(struct pinhole_osd *osd)
{
	if (!osd)
		return;
	pinhole_layer_free(osd->layer);
	pinhole_fb_put(osd->fb);
	kfree(osd);
}

/*
 * Holds the framebuffer still for pinhole_osd_blend(), until pinhole_osd_end(). Returns
 * false, and holds nothing, for lack of memory.
 */
bool pinhole_osd_begin(struct pinhole_osd *osd, const struct pinhole_mode *mode,
		       struct pinhole_budget *budget)
{
	if (!osd->layer)
		osd->layer = pinhole_layer_create(osd->fb, mode, &osd->settings, budget);
	if (!osd->layer)
		return false;

	rt_mutex_lock(&osd->fb->lock);
	if (pinhole_layer_update(osd->layer, &osd->settings))
		return true;
	pinhole_osd_end(osd);
	return false;
}

void pinhole_osd_end(struct pinhole_osd *osd)
{
	rt_mutex_unlock(&osd->fb->lock);
}

/* Must be called before the mode that it was prepared for changes. */
void pinhole_osd_drop_layer(struct pinhole_osd *osd)
{
	if (!osd)
		return;
	pinhole_layer_free(osd->layer);
	osd->layer = NULL;
}

/* Blends over the buffer @planes of a whole frame. */
void pinhole_osd_blend(struct pinhole_osd *osd, u8 *const planes[])
{
	pinhole_blend(osd->layer, planes);
}
