/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_CAPTURE_H
#define PINHOLE_CAPTURE_H

#include <media/v4l2-ioctl.h>

struct pinhole_handle;

extern const struct v4l2_ioctl_ops pinhole_capture_ioctl_ops;

int pinhole_capture_init(struct pinhole_handle *reader);
void pinhole_capture_cleanup(struct pinhole_handle *reader);
int pinhole_capture_subscribe_event(struct v4l2_fh *fh, const struct v4l2_event_subscription *sub);

#endif
