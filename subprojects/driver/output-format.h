/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_OUTPUT_FORMAT_H
#define PINHOLE_OUTPUT_FORMAT_H

#include <linux/fs.h>
#include <linux/videodev2.h>

struct pinhole_camera;
struct pinhole_handle;
struct pinhole_mode;
struct pinhole_negotiation;
struct pinhole_output_choice;

struct pinhole_negotiation *pinhole_negotiation_create(void);
void pinhole_negotiation_free(struct pinhole_negotiation *negotiation);
struct pinhole_output_choice *pinhole_output_choice_create(void);
void pinhole_output_choice_free(struct pinhole_output_choice *choice);
const struct pinhole_mode *pinhole_output_asked_mode(struct pinhole_handle *producer);
void pinhole_output_settle(struct pinhole_handle *producer);
void pinhole_output_retire(struct pinhole_handle *producer);
void pinhole_output_close(struct pinhole_handle *producer);
int pinhole_output_enum_fmt(struct file *file, void *priv, struct v4l2_fmtdesc *desc);
int pinhole_output_enum_framesizes(struct file *file, void *priv, struct v4l2_frmsizeenum *size);
int pinhole_output_enum_frameintervals(struct file *file, void *priv,
				       struct v4l2_frmivalenum *ival);
int pinhole_output_g_fmt(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_output_try_fmt(struct file *file, void *priv, struct v4l2_format *f);
int pinhole_output_s_fmt(struct file *file, void *priv, struct v4l2_format *f);
void pinhole_output_set_usual_interval(struct pinhole_camera *camera, struct v4l2_fract wish);
int pinhole_output_g_parm(struct file *file, void *priv, struct v4l2_streamparm *parm);
int pinhole_output_s_parm(struct file *file, void *priv, struct v4l2_streamparm *parm);

#endif
