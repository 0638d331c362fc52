/* SPDX-License-Identifier: GPL-2.0 */
/* v4l2loopback's module parameters, for the two modules that stand in for it. */
#ifndef PINHOLE_LOOPBACK_OPTIONS_H
#define PINHOLE_LOOPBACK_OPTIONS_H

#include "loopback-api.h"

bool pinhole_loopback_options_are_given(void);
void pinhole_loopback_options_report(void);
int pinhole_loopback_options_apply(const struct pinhole_loopback_api *api);

#endif
