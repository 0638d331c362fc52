/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Media requests, which tie controls to one buffer. */
#pragma once

#include "device.h"

/* Opens the media device that @device belongs to. Returns -1 on error. */
int ph_request_open_media (PhDevice *device, GError **error);
/* Makes @request an empty request, reusing it unless it is -1. */
gboolean ph_request_renew (PhDevice *device, int media, int *request, GError **error);
gboolean ph_request_queue (PhDevice *device, int request, GError **error);
/* For a request whose buffer is back: waits a moment until its controls can be read too. */
void ph_request_await (int request);
