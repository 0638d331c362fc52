/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Captures a few frames in each of a camera's formats, and notes all about them but their pixels.
 */
#pragma once

#include "sys/device.h"

/* Adds the array "trials", for a node that is set to capture video. Puts its format back after. */
void report_add_trials (PhDevice *node, GString *json);
