/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Captures a few frames in each of a camera's formats, and notes all about them but their pixels.
 */
#pragma once

#include "sys/graph/chain.h"

/* Adds the array "trials", for a node that is set to capture video. Puts its format back after,
 * and the media graph of @chain, which may be NULL. */
void report_add_trials (PhDevice *node, PhChain *chain, GString *json);
