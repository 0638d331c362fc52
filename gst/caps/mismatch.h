/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Explains why a device and a pipeline share no format. */
#pragma once

#include "probe.h"

/* Sets PH_ERROR_NO_MATCH, with what was @wanted, what is offered, and the nearest caps.
 * @answer is what the device set in place of a mode that it lists, or NULL. */
void ph_explain_mismatch (
    PhProbe *probe, const GstCaps *wanted, const GstCaps *answer, PhSize natural, GError **error);
