/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "screen.h"

Screen *
screen_open (const Camera *camera)
{
  g_autofree char *path = g_strdup_printf ("/dev/fb%d", camera->fb_nr);
  Screen screen = { open (path, O_RDWR | O_CLOEXEC) };

  if (screen.fd < 0)
    return NULL;
  screen.size = 2 * camera->osd_width * camera->osd_height * sizeof *screen.pixels;
  screen.pixels = mmap (NULL, screen.size, PROT_READ | PROT_WRITE, MAP_SHARED, screen.fd, 0);
  if (screen.pixels == MAP_FAILED) {
    close (screen.fd);
    return NULL;
  }
  return g_memdup2 (&screen, sizeof screen);
}

void
screen_free (Screen *screen)
{
  munmap (screen->pixels, screen->size);
  close (screen->fd);
  g_free (screen);
}

int
screen_pan (Screen *screen, guint32 row)
{
  return call (screen->fd, FBIOPAN_DISPLAY, &(struct fb_var_screeninfo){ .yoffset = row });
}

int
overlay_switch (Client *output, int on)
{
  return call (output->fd, VIDIOC_OVERLAY, &on);
}

int
overlay_set_flags (Client *output, guint32 flags)
{
  return call (output->fd, VIDIOC_S_FBUF, &(struct v4l2_framebuffer){ .flags = flags });
}

int
overlay_set_window (Client *output, gint32 left, gint32 top, guint32 key, guint8 alpha)
{
  struct v4l2_format format = {
    .type = V4L2_BUF_TYPE_VIDEO_OUTPUT_OVERLAY,
    .fmt.win = { .w = { left, top }, .chromakey = key, .global_alpha = alpha },
  };

  return call (output->fd, VIDIOC_S_FMT, &format);
}
