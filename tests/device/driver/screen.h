/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A camera's on-screen display: its mapped framebuffer, and the calls that control it. */
#pragma once

#include <linux/fb.h>

#include "client.h"

typedef struct {
  int fd;
  /* Both screens, as 0xAARRGGBB. */
  guint32 *pixels;
  gsize size;
} Screen;

/* Returns NULL if it cannot be opened and mapped. */
Screen *screen_open (const Camera *camera);
void screen_free (Screen *screen);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (Screen, screen_free)
int screen_pan (Screen *screen, guint32 row);

int overlay_switch (Client *output, int on);
int overlay_set_flags (Client *output, guint32 flags);
int overlay_set_window (Client *output, gint32 left, gint32 top, guint32 key, guint8 alpha);
