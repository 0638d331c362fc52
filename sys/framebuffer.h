/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The fbdev node that holds the pixels of an output's on-screen display. */
#pragma once

#include "device.h"

#include <linux/fb.h>

/* A pixel is a number of 2 to 4 bytes in the host's order. */
typedef struct {
  guint bytes;
  /* Blue, green, red and alpha: the order of the bytes of 0xAARRGGBB, from the lowest. */
  struct fb_bitfield channels[4];
} PhPacking;

#define PH_ALPHA_CHANNEL 3

/* Between a pixel and 0xAARRGGBB. Pure. */
guint32 ph_packing_pack (const PhPacking *packing, guint32 colour);
guint32 ph_packing_unpack (const PhPacking *packing, guint32 pixel);

typedef struct {
  char *path;
  guint32 width;
  guint32 height;
  PhPacking packing;

  /*< private >*/
  int fd;
  guint32 stride;
  guint64 origin; /* of the screen that is drawn on */
  struct fb_var_screeninfo screen;
  gboolean has_spare_screen;
  enum { PH_FLIP_NONE, PH_FLIP_DUE, PH_FLIP_DONE } flip; /* of the update under way */
} PhFramebuffer;

/* @address is what VIDIOC_G_FBUF gave on @device. */
PhFramebuffer *ph_framebuffer_open (const PhDevice *device, guintptr address, GError **error);
void ph_framebuffer_free (PhFramebuffer *framebuffer);
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhFramebuffer, ph_framebuffer_free)

/* Reads the geometry again, since any program may pan or change it. */
gboolean ph_framebuffer_refresh (PhFramebuffer *framebuffer, GError **error);
/* Writes @count pixels, one in each element of @pixels, which it overwrites. They must fit. */
gboolean ph_framebuffer_write (PhFramebuffer *framebuffer, guint32 x, guint32 y, guint32 *pixels,
    guint32 count, GError **error);
/* The same for pixels of 4 bytes, which it leaves alone. */
gboolean ph_framebuffer_write_words (PhFramebuffer *framebuffer, guint32 x, guint32 y,
    const void *pixels, guint32 count, GError **error);

/* What is written between these two appears all at once. They wait for other handles that do the
 * same, and the first refreshes. The second must follow even if the first fails. */
gboolean ph_framebuffer_begin_update (PhFramebuffer *framebuffer, GError **error);
void ph_framebuffer_end_update (PhFramebuffer *framebuffer);

/* It is no error if the driver cannot blank at all. */
gboolean ph_framebuffer_blank (PhFramebuffer *framebuffer, gboolean blank, GError **error);

/* Numbered claims, which any number of handles can hold at once and which end with the process. */
void ph_framebuffer_set_claim (PhFramebuffer *framebuffer, guint claim, gboolean held);
gboolean ph_framebuffer_is_claimed_elsewhere (PhFramebuffer *framebuffer, guint claim);
