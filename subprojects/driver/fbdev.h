/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_FBDEV_H
#define PINHOLE_FBDEV_H

#include <linux/err.h>
#include <linux/kref.h>
#include <linux/list.h>
#include <linux/pinhole.h>
#include <linux/rtmutex.h>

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
 * @pages: of pixels, which are the bytes B, G, R, A. One that was never used is NULL,
 *	and stands for zeroes.
 * @page_count: how many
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
	struct page **pages;
	unsigned long page_count;
	bool visible;
	unsigned long *touched;

	struct rt_mutex lock;
	u32 top;
	bool panned;

	struct rt_mutex spaces_lock;
	struct list_head spaces;
};

static inline size_t pinhole_fb_stride(const struct pinhole_fb *fb)
{
	return fb->width * sizeof(u32);
}

#if IS_ENABLED(CONFIG_FB_CORE) ? IS_ENABLED(CONFIG_FB_DEVICE) : IS_ENABLED(CONFIG_FB)
struct pinhole_fb *pinhole_fb_register(struct device *parent,
				       const struct pinhole_camera_info *options);
void pinhole_fb_unregister(struct pinhole_fb *fb);
void pinhole_fb_wait_for_all(void);
void pinhole_fb_put(struct pinhole_fb *fb);
void pinhole_fb_collect_changes(struct pinhole_fb *fb, unsigned long *rows);
bool pinhole_fb_is_blank(const struct pinhole_fb *fb, u32 row);
void pinhole_fb_read(const struct pinhole_fb *fb, u32 row, u32 column, u32 count, u8 *to);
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
static inline bool pinhole_fb_is_blank(const struct pinhole_fb *fb, u32 row) { return true; }
static inline void pinhole_fb_read(const struct pinhole_fb *fb, u32 row, u32 column, u32 count,
				   u8 *to) {}
#endif

#endif
