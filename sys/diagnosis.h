/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Turns an errno into its likely cause and what to try. */
#pragma once

#include "device.h"

void ph_diagnose_open (const char *path, int number, GError **error);
void ph_diagnose_call (const PhDevice *device, const char *call, int number, GError **error);
