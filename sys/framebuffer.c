/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "framebuffer.h"

#include "diagnosis.h"
#include "format.h"

#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <string.h>
#include <unistd.h>

#define MAX_CHANNEL_BITS 16
/* The byte that an update locks. Claims have lower numbers. */
#define UPDATE_LOCK 1000
#define UPDATE_PATIENCE G_TIME_SPAN_SECOND
#define COPY_BYTES ((gsize) 256 * 1024)

static guint32
rescale (guint32 value, guint32 from, guint32 to)
{
  return from == to ? value : (value * to + from / 2) / from;
}

guint32
ph_packing_pack (const PhPacking *packing, guint32 colour)
{
  guint32 pixel = 0;

  for (guint i = 0; i < G_N_ELEMENTS (packing->channels); i++) {
    const struct fb_bitfield *channel = &packing->channels[i];

    if (channel->length > 0)
      pixel |= rescale ((colour >> 8 * i) & 0xff, 0xff, (1U << channel->length) - 1)
          << channel->offset;
  }
  return pixel;
}

guint32
ph_packing_unpack (const PhPacking *packing, guint32 pixel)
{
  guint32 colour = 0;

  for (guint i = 0; i < G_N_ELEMENTS (packing->channels); i++) {
    const struct fb_bitfield *channel = &packing->channels[i];
    guint32 most = (1U << channel->length) - 1;

    colour |= (most ? rescale ((pixel >> channel->offset) & most, most, 0xff) : 0xff) << 8 * i;
  }
  return colour;
}

static gboolean
check (const PhFramebuffer *framebuffer, const char *call, int number, GError **error)
{
  if (number == 0)
    return TRUE;
  if (number == ENODEV)
    return ph_fail_call (error, PH_ERROR_DISCONNECTED, call, number,
        _ ("The framebuffer %s is gone, with its device. Start again when that is back."),
        framebuffer->path);
  return ph_fail_call (error, PH_ERROR_FAILED, call, number,
      _ ("The framebuffer %s refused %s: %s. The kernel log may say why."), framebuffer->path, call,
      g_strerror (number));
}

static gboolean
is_drawable (const struct fb_fix_screeninfo *fixed, const struct fb_var_screeninfo *screen,
    const PhPacking *packing)
{
  guint64 row_end = ((guint64) screen->xoffset + screen->xres) * packing->bytes;
  guint64 rows = (guint64) screen->yoffset + screen->yres;

  for (guint i = 0; i < G_N_ELEMENTS (packing->channels); i++) {
    const struct fb_bitfield *channel = &packing->channels[i];

    if (channel->length > MAX_CHANNEL_BITS || (channel->length == 0 && i != PH_ALPHA_CHANNEL) ||
        (guint64) channel->offset + channel->length > screen->bits_per_pixel)
      return FALSE;
  }
  return fixed->type == FB_TYPE_PACKED_PIXELS && fixed->visual == FB_VISUAL_TRUECOLOR &&
      screen->nonstd == 0 && screen->bits_per_pixel % 8 == 0 && packing->bytes >= 2 &&
      packing->bytes <= 4 && MAX (screen->xres, screen->yres) <= PH_MAX_DIMENSION && row_end > 0 &&
      row_end <= fixed->line_length && rows <= fixed->smem_len / fixed->line_length;
}

gboolean
ph_framebuffer_refresh (PhFramebuffer *framebuffer, GError **error)
{
  struct fb_fix_screeninfo fixed = { 0 };
  struct fb_var_screeninfo screen = { 0 };

  if (!check (framebuffer, "FBIOGET_FSCREENINFO",
          ph_ioctl (framebuffer->fd, FBIOGET_FSCREENINFO, &fixed), error) ||
      !check (framebuffer, "FBIOGET_VSCREENINFO",
          ph_ioctl (framebuffer->fd, FBIOGET_VSCREENINFO, &screen), error))
    return FALSE;

  PhPacking packing = { screen.bits_per_pixel / 8,
    { screen.blue, screen.green, screen.red, screen.transp } };
  if (!is_drawable (&fixed, &screen, &packing))
    return ph_fail (error, PH_ERROR_UNSUPPORTED,
        _ ("The framebuffer %s has a mode that cannot be drawn on (%ux%u, %u bits). Set it to RGB "
           "of 16, 24 or 32 bits with fbset."),
        framebuffer->path, screen.xres, screen.yres, screen.bits_per_pixel);

  framebuffer->width = screen.xres;
  framebuffer->height = screen.yres;
  framebuffer->packing = packing;
  framebuffer->stride = fixed.line_length;
  framebuffer->screen = screen;
  framebuffer->origin =
      (guint64) screen.yoffset * fixed.line_length + (guint64) screen.xoffset * packing.bytes;
  return TRUE;
}

PhFramebuffer *
ph_framebuffer_open (const PhDevice *device, guintptr address, GError **error)
{
  g_autoptr (GError) refusal = NULL;

  for (guint i = 0; address != 0 && i < FB_MAX; i++) {
    g_autoptr (PhFramebuffer) framebuffer = g_new0 (PhFramebuffer, 1);
    struct fb_fix_screeninfo fixed = { 0 };

    framebuffer->path = g_strdup_printf ("/dev/fb%u", i);
    framebuffer->fd = (int) TEMP_FAILURE_RETRY (open (framebuffer->path, O_RDWR | O_CLOEXEC));
    if (framebuffer->fd < 0) {
      if (!refusal && errno != ENOENT && errno != ENODEV && errno != ENXIO)
        ph_diagnose_open (framebuffer->path, errno, &refusal);
    } else if (ph_ioctl (framebuffer->fd, FBIOGET_FSCREENINFO, &fixed) == 0 &&
        fixed.smem_start == address) {
      framebuffer->has_spare_screen = device->is_pinhole;
      return ph_framebuffer_refresh (framebuffer, error) ? g_steal_pointer (&framebuffer) : NULL;
    }
  }

  if (refusal)
    g_propagate_error (error, g_steal_pointer (&refusal));
  else
    ph_fail (error, PH_ERROR_NOT_FOUND,
        _ ("The on-screen display of %s has no framebuffer under /dev. Load its framebuffer "
           "driver, or let the container see /dev/fb*."),
        device->path);
  return NULL;
}

void
ph_framebuffer_free (PhFramebuffer *framebuffer)
{
  if (framebuffer->fd >= 0)
    close (framebuffer->fd);
  g_free (framebuffer->path);
  g_free (framebuffer);
}

/* Unlike a mapping, write() reports a device that has gone, and costs no page faults. */
static gboolean
write_at (PhFramebuffer *framebuffer, guint64 offset, const void *data, gsize size, GError **error)
{
  gssize written = TEMP_FAILURE_RETRY (pwrite (framebuffer->fd, data, size, (off_t) offset));

  if (written < 0)
    return check (framebuffer, "write", errno, error);
  return check (framebuffer, "write", (gsize) written == size ? 0 : ENOSPC, error);
}

static gboolean
copy_screen (PhFramebuffer *framebuffer, guint64 to)
{
  gsize size = (gsize) framebuffer->height * framebuffer->stride;
  g_autofree guint8 *data = g_malloc (COPY_BYTES);

  for (gsize done = 0; done < size; done += COPY_BYTES) {
    gsize part = MIN (size - done, COPY_BYTES);

    if (pread (framebuffer->fd, data, part, (off_t) (framebuffer->origin + done)) !=
            (gssize) part ||
        !write_at (framebuffer, to + done, data, part, NULL))
      return FALSE;
  }
  return TRUE;
}

/* A copy of the screen is shown meanwhile. To draw on the spare screen and leave that showing
 * would hide other programs, which go on drawing on the one that they found. */
static gboolean
show_copy (PhFramebuffer *framebuffer)
{
  struct fb_var_screeninfo spare = framebuffer->screen;

  spare.yoffset = spare.yres;
  return copy_screen (framebuffer, (guint64) spare.yoffset * framebuffer->stride) &&
      ph_ioctl (framebuffer->fd, FBIOPAN_DISPLAY, &spare) == 0;
}

static gboolean
holds_already (PhFramebuffer *framebuffer, guint64 offset, const void *data, gsize size)
{
  g_autofree guint8 *present = g_malloc (size);

  return pread (framebuffer->fd, present, size, (off_t) offset) == (gssize) size &&
      memcmp (present, data, size) == 0;
}

gboolean
ph_framebuffer_write_words (PhFramebuffer *framebuffer, guint32 x, guint32 y, const void *pixels,
    guint32 count, GError **error)
{
  gsize bytes = framebuffer->packing.bytes;
  guint64 offset = framebuffer->origin + (guint64) y * framebuffer->stride + x * bytes;

  /* The flip waits for the first change, so a picture that stays the same costs the driver
   * nothing. */
  if (framebuffer->flip == PH_FLIP_DUE) {
    if (holds_already (framebuffer, offset, pixels, count * bytes))
      return TRUE;
    framebuffer->flip = show_copy (framebuffer) ? PH_FLIP_DONE : PH_FLIP_NONE;
  }
  return write_at (framebuffer, offset, pixels, count * bytes, error);
}

gboolean
ph_framebuffer_write (PhFramebuffer *framebuffer, guint32 x, guint32 y, guint32 *pixels,
    guint32 count, GError **error)
{
  gsize bytes = framebuffer->packing.bytes;
  gsize unused = G_BYTE_ORDER == G_BIG_ENDIAN ? sizeof *pixels - bytes : 0;

  for (gsize i = 0; bytes < sizeof *pixels && i < count; i++)
    memmove ((guint8 *) pixels + i * bytes, (guint8 *) &pixels[i] + unused, bytes);
  return ph_framebuffer_write_words (framebuffer, x, y, pixels, count, error);
}

static gboolean
set_update_lock (PhFramebuffer *framebuffer, short type)
{
  struct flock lock = { .l_type = type, .l_start = UPDATE_LOCK, .l_len = 1 };

  return fcntl (framebuffer->fd, F_OFD_SETLK, &lock) == 0;
}

/* A program that is stopped in the middle of its update must not hold this one up for good. */
static gboolean
wait_for_turn (PhFramebuffer *framebuffer)
{
  gint64 deadline = g_get_monotonic_time () + UPDATE_PATIENCE;

  while (!set_update_lock (framebuffer, F_WRLCK)) {
    if (errno != EAGAIN || g_get_monotonic_time () > deadline)
      return FALSE;
    g_usleep (G_TIME_SPAN_MILLISECOND);
  }
  return TRUE;
}

gboolean
ph_framebuffer_begin_update (PhFramebuffer *framebuffer, GError **error)
{
  gboolean may_flip = framebuffer->has_spare_screen && wait_for_turn (framebuffer);

  if (!ph_framebuffer_refresh (framebuffer, error))
    return FALSE;
  /* A program that has panned has a use for both screens. */
  if (may_flip && framebuffer->screen.yoffset == 0)
    framebuffer->flip = PH_FLIP_DUE;
  return TRUE;
}

void
ph_framebuffer_end_update (PhFramebuffer *framebuffer)
{
  if (framebuffer->flip == PH_FLIP_DONE)
    ph_ioctl (framebuffer->fd, FBIOPAN_DISPLAY, &framebuffer->screen);
  framebuffer->flip = PH_FLIP_NONE;
  if (framebuffer->has_spare_screen)
    set_update_lock (framebuffer, F_UNLCK);
}

gboolean
ph_framebuffer_blank (PhFramebuffer *framebuffer, gboolean blank, GError **error)
{
  int number = ph_ioctl (
      framebuffer->fd, FBIOBLANK, GINT_TO_POINTER (blank ? FB_BLANK_NORMAL : FB_BLANK_UNBLANK));

  return number == EINVAL || check (framebuffer, "FBIOBLANK", number, error);
}

/* A claim is a shared lock on the byte with its number. */
void
ph_framebuffer_set_claim (PhFramebuffer *framebuffer, guint claim, gboolean held)
{
  struct flock lock = { .l_type = held ? F_RDLCK : F_UNLCK, .l_start = claim, .l_len = 1 };

  fcntl (framebuffer->fd, F_OFD_SETLK, &lock);
}

gboolean
ph_framebuffer_is_claimed_elsewhere (PhFramebuffer *framebuffer, guint claim)
{
  struct flock lock = { .l_type = F_WRLCK, .l_start = claim, .l_len = 1 };

  return fcntl (framebuffer->fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}
