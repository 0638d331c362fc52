/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_FBDEV_H
#define PINHOLE_FBDEV_H

#include <linux/err.h>
#include <linux/kref.h>
#include <linux/list.h>
#include <linux/mutex.h>
#include <linux/pinhole.h>

struct device;
struct fb_info;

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

#endif
