// SPDX-License-Identifier: GPL-2.0
/* V4L2's output overlay calls, which say how the framebuffer goes over the video. */

#include "camera.h"
#include "osd.h"
#include "overlay.h"

#define KEY_FLAGS	(V4L2_FBUF_FLAG_CHROMAKEY | V4L2_FBUF_FLAG_SRC_CHROMAKEY)
#define LOCAL_FLAGS	(V4L2_FBUF_FLAG_LOCAL_ALPHA | V4L2_FBUF_FLAG_LOCAL_INV_ALPHA)
#define BLEND_FLAGS	(KEY_FLAGS | LOCAL_FLAGS | V4L2_FBUF_FLAG_GLOBAL_ALPHA)
/* These say nothing about blending, and programs send them back. */
#define IGNORED_FLAGS	(V4L2_FBUF_FLAG_PRIMARY | V4L2_FBUF_FLAG_OVERLAY)

int pinhole_g_fbuf(struct file *file, void *priv, struct v4l2_framebuffer *fbuf)
{
	struct pinhole_camera *camera = video_drvdata(file);
	struct pinhole_fb *fb = camera->osd->fb;

	fbuf->capability = V4L2_FBUF_CAP_EXTERNOVERLAY | V4L2_FBUF_CAP_CHROMAKEY |
			   V4L2_FBUF_CAP_SRC_CHROMAKEY | V4L2_FBUF_CAP_GLOBAL_ALPHA |
			   V4L2_FBUF_CAP_LOCAL_ALPHA | V4L2_FBUF_CAP_LOCAL_INV_ALPHA;
	fbuf->base = (void *)fb->token;
	fbuf->fmt.width = fb->width;
	fbuf->fmt.height = fb->height;
	fbuf->fmt.pixelformat = V4L2_PIX_FMT_ABGR32;
	fbuf->fmt.field = V4L2_FIELD_NONE;
	fbuf->fmt.bytesperline = pinhole_fb_stride(fb);
	fbuf->fmt.sizeimage = fbuf->fmt.bytesperline * fb->height;
	fbuf->fmt.colorspace = V4L2_COLORSPACE_SRGB;

	rt_mutex_lock(&camera->lock);
	fbuf->flags = camera->osd->settings.flags | V4L2_FBUF_FLAG_OVERLAY;
	rt_mutex_unlock(&camera->lock);
	return 0;
}

/* Only the flags can be set. */
int pinhole_s_fbuf(struct file *file, void *priv, const struct v4l2_framebuffer *fbuf)
{
	struct pinhole_camera *camera = video_drvdata(file);
	u32 flags = fbuf->flags & ~IGNORED_FLAGS;

	if (flags & ~BLEND_FLAGS || (flags & KEY_FLAGS) == KEY_FLAGS ||
	    (flags & LOCAL_FLAGS) == LOCAL_FLAGS)
		return -EINVAL;

	rt_mutex_lock(&camera->lock);
	camera->osd->settings.flags = flags;
	rt_mutex_unlock(&camera->lock);
	return 0;
}

int pinhole_overlay(struct file *file, void *priv, unsigned int on)
{
	struct pinhole_camera *camera = video_drvdata(file);

	WRITE_ONCE(camera->osd->fb->visible, !!on);
	return 0;
}

/* The window places the video in the framebuffer. Nothing is scaled or clipped. */
static void repair_window(struct pinhole_camera *camera, struct v4l2_window *window)
{
	window->w.left = clamp(window->w.left, -PINHOLE_MAX_SIZE, PINHOLE_MAX_SIZE);
	window->w.top = clamp(window->w.top, -PINHOLE_MAX_SIZE, PINHOLE_MAX_SIZE);
	window->w.width = camera->mode.pix.width;
	window->w.height = camera->mode.pix.height;
	window->field = V4L2_FIELD_NONE;
	/* Not the clips pointer, which older kernels hand back to the caller themselves. */
	window->clipcount = 0;
	window->bitmap = NULL;
}

int pinhole_g_window(struct file *file, void *priv, struct v4l2_format *f)
{
	struct pinhole_camera *camera = video_drvdata(file);
	struct v4l2_window *window = &f->fmt.win;

	if (!camera->osd)
		return -EINVAL;

	rt_mutex_lock(&camera->lock);
	window->w.left = camera->osd->settings.left;
	window->w.top = camera->osd->settings.top;
	window->chromakey = camera->osd->settings.key;
	window->global_alpha = camera->osd->settings.alpha;
	repair_window(camera, window);
	rt_mutex_unlock(&camera->lock);
	return 0;
}

static int negotiate_window(struct pinhole_camera *camera, struct v4l2_window *window, bool set)
{
	if (!camera->osd)
		return -EINVAL;

	rt_mutex_lock(&camera->lock);
	repair_window(camera, window);
	if (set) {
		camera->osd->settings.left = window->w.left;
		camera->osd->settings.top = window->w.top;
		camera->osd->settings.key = window->chromakey;
		camera->osd->settings.alpha = window->global_alpha;
	}
	rt_mutex_unlock(&camera->lock);
	return 0;
}

int pinhole_try_window(struct file *file, void *priv, struct v4l2_format *f)
{
	return negotiate_window(video_drvdata(file), &f->fmt.win, false);
}

int pinhole_s_window(struct file *file, void *priv, struct v4l2_format *f)
{
	return negotiate_window(video_drvdata(file), &f->fmt.win, true);
}
