/* SPDX-License-Identifier: GPL-2.0 */
/* The devices through which programs add and remove cameras. */
#ifndef PINHOLE_CONTROL_DEVICE_H
#define PINHOLE_CONTROL_DEVICE_H

/* control-device.c */
int pinhole_control_start(void);
void pinhole_control_stop(void);

/* loopback-control.c */
int pinhole_loopback_control_init(void);
int pinhole_loopback_control_start(void);
void pinhole_loopback_control_stop(void);

#endif
