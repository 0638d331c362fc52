/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* dma-bufs that belong to no video device. */
#pragma once

#include <glib.h>

/* From a dma-heap, else udmabuf, else a DRM dumb buffer. Returns -1 on error. */
int ph_dmabuf_allocate (gsize size, GError **error);
