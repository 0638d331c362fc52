/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_CAPTURE_FORMAT_H
#define PINHOLE_CAPTURE_FORMAT_H

#include <linux/fs.h>
#include <linux/videodev2.h>

struct pinhole_capture_choice;
struct pinhole_handle;
struct pinhole_listed;
struct pinhole_mode;

struct pinhole_listed *pinhole_listed_create(void);
void pinhole_listed_free(struct pinhole_listed *listed);
struct pinhole_capture_choice *pinhole_capture_choice_create(void);
void pinhole_capture_choice_free(struct pinhole_capture_choice *choice);
void pinhole_capture_follow_changes(struct pinhole_handle *reader);
int pinhole_capture_g_fmt(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_capture_s_fmt(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_capture_try_fmt(struct file *file, void *priv, struct v4l2_format *f);
const struct pinhole_mode *pinhole_capture_next_mode(struct pinhole_handle *reader);
const struct pinhole_mode *pinhole_capture_expected_mode(struct pinhole_handle *reader);
int pinhole_capture_enum_fmt(struct file *file, void *priv, struct v4l2_fmtdesc *desc);
int pinhole_capture_enum_framesizes(struct file *file, void *priv, struct v4l2_frmsizeenum *size);
int pinhole_capture_enum_frameintervals(struct file *file, void *priv,
					struct v4l2_frmivalenum *ival);
int pinhole_capture_g_parm(struct file *file, void *priv, struct v4l2_streamparm *parm);

#endif
