/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_OVERLAY_H
#define PINHOLE_OVERLAY_H

#include <media/v4l2-ioctl.h>

int pinhole_g_fbuf(struct file *file, void *priv, struct v4l2_framebuffer *fbuf);
int pinhole_s_fbuf(struct file *file, void *priv, const struct v4l2_framebuffer *fbuf);
int pinhole_overlay(struct file *file, void *priv, unsigned int on);
int pinhole_g_window(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_try_window(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_s_window(struct file *file, void *priv, struct v4l2_format *f);

#define PINHOLE_OVERLAY_OPS \
	.vidioc_g_fbuf = pinhole_g_fbuf, \
	.vidioc_s_fbuf = pinhole_s_fbuf, \
	.vidioc_overlay = pinhole_overlay, \
	.vidioc_g_fmt_vid_out_overlay = pinhole_g_window, \
	.vidioc_s_fmt_vid_out_overlay = pinhole_s_window, \
	.vidioc_try_fmt_vid_out_overlay = pinhole_try_window

#endif
