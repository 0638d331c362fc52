/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The on-screen display: fbdev.c owns the pixels and knows which changed, osd.c
 * takes the settings through V4L2, layer.c converts the one as the other says, and
 * blend.c puts the result over the video.
 */
#ifndef PINHOLE_OSD_H
#define PINHOLE_OSD_H

#include "camera.h"

/**
 * struct pinhole_fb - a framebuffer of two screens, which may outlive its camera
 * @ref: held by the camera and by the framebuffer core
 * @info: the framebuffer core's part
 * @number: N of /dev/fbN
 * @token: what G_FBUF and FBIOGET_FSCREENINFO give in place of an address
 * @width: in pixels, which is also the stride
 * @height: of one screen
 * @pixels: bytes B, G, R, A
 * @size: of @pixels, in whole pages
 * @visible: the switch; read and written without a lock
 * @touched: an atomic bitmap of the pages that may have changed since they were
 *	last read. Only these are mapped into user space.
 * @lock: guards the next two, and is held while the screen is read
 * @top: the first row of the screen that is shown
 * @panned: @top was set since the screen was last read
 * @spaces_lock: guards @spaces; nests inside @lock and the mmap lock
 * @spaces: the address spaces through which it is mapped
 */
struct pinhole_fb {
	struct kref ref;
	struct fb_info *info;
	int number;
	unsigned long token;
	u32 width;
	u32 height;
	__le32 *pixels;
	size_t size;
	bool visible;
	unsigned long *touched;

	struct mutex lock; /* see above */
	u32 top;
	bool panned;

	struct mutex spaces_lock; /* see above */
	struct list_head spaces;
};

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

/* fbdev.c */
#if IS_ENABLED(CONFIG_FB)
struct pinhole_fb *pinhole_fb_register(struct device *parent,
				       const struct pinhole_camera_info *options);
void pinhole_fb_unregister(struct pinhole_fb *fb);
void pinhole_fb_wait_for_all(void);
void pinhole_fb_put(struct pinhole_fb *fb);
void pinhole_fb_collect_changes(struct pinhole_fb *fb, unsigned long *rows);
#else
static inline struct pinhole_fb *pinhole_fb_register(struct device *parent,
						     const struct pinhole_camera_info *options)
{
	return ERR_PTR(-EOPNOTSUPP);
}

static inline void pinhole_fb_unregister(struct pinhole_fb *fb) {}
static inline void pinhole_fb_wait_for_all(void) {}
static inline void pinhole_fb_put(struct pinhole_fb *fb) {}
static inline void pinhole_fb_collect_changes(struct pinhole_fb *fb, unsigned long *rows) {}
#endif

/* osd.c */
int pinhole_osd_create(struct pinhole_camera *camera, struct device *parent);
void pinhole_osd_free(struct pinhole_osd *osd);
int pinhole_g_fbuf(struct file *file, void *priv, struct v4l2_framebuffer *fbuf);
int pinhole_s_fbuf(struct file *file, void *priv, const struct v4l2_framebuffer *fbuf);
int pinhole_overlay(struct file *file, void *priv, unsigned int on);
int pinhole_g_window(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_s_window(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_try_window(struct file *file, void *priv, struct v4l2_format *f);

#define PINHOLE_OSD_OPS \
	.vidioc_g_fbuf = pinhole_g_fbuf, \
	.vidioc_s_fbuf = pinhole_s_fbuf, \
	.vidioc_overlay = pinhole_overlay, \
	.vidioc_g_fmt_vid_out_overlay = pinhole_g_window, \
	.vidioc_s_fmt_vid_out_overlay = pinhole_s_window, \
	.vidioc_try_fmt_vid_out_overlay = pinhole_try_window

/* layer.c */
bool pinhole_osd_prepare(struct pinhole_camera *camera);
void pinhole_osd_drop_layer(struct pinhole_osd *osd);

/* blend.c */
void pinhole_osd_blend(struct pinhole_camera *camera, u8 *const planes[]);

static inline bool pinhole_osd_applies(struct pinhole_camera *camera)
{
	return camera->osd && READ_ONCE(camera->osd->fb->visible) && camera->mode.format->blendable;
}

#endif
