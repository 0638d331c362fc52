/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How an output blends its on-screen display over the video. */
#pragma once

#include "device.h"

typedef struct {
  /* V4L2_FBUF_FLAG_*, for the two keys and the three kinds of alpha. */
  guint32 modes;
  /* Only a Pinhole camera can tell. Any other output counts as on once it has a mode. */
  gboolean is_on;
  /* Names the framebuffer. */
  guintptr address;

  /* Where the video lies in the framebuffer. */
  struct v4l2_rect window;
  /* If not, the window is measured on the screen, where the framebuffer may lie anywhere. */
  gboolean window_is_in_framebuffer;
  guint32 chroma_key; /* a pixel of the framebuffer */
  guint8 global_alpha;
} PhOverlay;

gboolean ph_overlay_fail_missing (const PhDevice *device, GError **error);

gboolean ph_overlay_get (PhDevice *device, PhOverlay *overlay, GError **error);
/* Sets the window, the key and the global alpha. */
gboolean ph_overlay_set_window (PhDevice *device, const PhOverlay *overlay, GError **error);
/* PH_ERROR_UNSUPPORTED if the device lacks one of @modes, or cannot combine them. */
gboolean ph_overlay_set_modes (PhDevice *device, guint32 modes, GError **error);
/* PH_ERROR_SETTINGS if it cannot blend over the present video format. */
gboolean ph_overlay_switch (PhDevice *device, gboolean on, GError **error);

typedef struct {
  guint32 flag;
  guint32 capability;
  const char *name;
  const char *description;
} PhOverlayMode;

#define PH_N_OVERLAY_MODES 5
extern const PhOverlayMode ph_overlay_modes[PH_N_OVERLAY_MODES];
