/* SPDX-License-Identifier: LGPL-2.1-or-later */
/*
 * Prints what a frame costs from the producer's QBUF to the readers' release, kernel included.
 * Under tools/guest -i a nanosecond is an instruction.
 */
#include "screen.h"

#include <time.h>

#define WIDTH 1920
#define HEIGHT 1080
#define WARM_UP 6
#define FRAMES 10
/* 5% of the picture. */
#define CAPTION_WIDTH 1152
#define CAPTION_HEIGHT 90

typedef void (*Painter) (Screen *screen, guint frame);

static gint64
now (void)
{
  struct timespec time;

  clock_gettime (CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000 + time.tv_nsec;
}

static void
paint_nothing (Screen *screen, guint frame)
{
}

/* White strokes with soft edges on a translucent box. */
static void
paint_caption (Screen *screen, guint frame)
{
  static const guint32 strokes[16] = { 0xc0909090, 0xffffffff, 0xffffffff, 0xffffffff, 0xffffffff,
    0xa0505050 };

  for (guint y = 0; y < CAPTION_HEIGHT; y++)
    for (guint x = 0; x < CAPTION_WIDTH; x++)
      screen->pixels[(900 + y) * WIDTH + 384 + x] =
          (y >= 15 && y < 75 ? strokes[(x + y / 8 + frame) % 16] : 0) ?: 0x80000000;
}

static void
paint_caption_once (Screen *screen, guint frame)
{
  if (frame == 0)
    paint_caption (screen, frame);
}

static void
paint_everything (Screen *screen, guint frame)
{
  memset (screen->pixels, 100 + frame, screen->size / 2);
}

static void
paint_backdrop_once (Screen *screen, guint frame)
{
  if (frame == 0)
    paint_everything (screen, frame);
}

static void
measure (const char *name, const Format *format, gboolean lend, Io io, guint count, Painter paint)
{
  g_autoptr (Camera) camera =
      camera_new (.flags = PINHOLE_CAMERA_SHARED, .osd_width = WIDTH, .osd_height = HEIGHT);
  g_autoptr (Screen) screen = screen_open (camera);
  g_autoptr (Client) producer = producer_new (camera, format, IO_MMAP, 4);
  g_autoptr (GPtrArray) readers = g_ptr_array_new_with_free_func ((GDestroyNotify) client_free);
  gint64 spent = 0;

  assert_ok (producer_lend (producer, lend));
  assert_ok (overlay_switch (producer, paint != NULL));
  /* With the widest tolerance, all the video has the key's colour. */
  if (paint == paint_backdrop_once) {
    assert_ok (overlay_set_flags (producer, V4L2_FBUF_FLAG_SRC_CHROMAKEY));
    camera_set_control (camera, PINHOLE_CID_OSD_KEY_TOLERANCE, 255);
  }
  while (readers->len < count)
    g_ptr_array_add (readers, reader_new (camera, io, 2));

  for (guint i = 0; i < WARM_UP + FRAMES; i++) {
    Frame frame;

    if (paint)
      paint (screen, i);
    gint64 began = now ();
    assert_ok (producer_begin (producer, &frame));
    assert_ok (client_queue (producer, &frame));
    for (guint r = 0; r < count; r++) {
      assert_ok (client_wait (readers->pdata[r], &frame));
      assert_ok (reader_return (readers->pdata[r], &frame));
    }
    if (i >= WARM_UP)
      spent += now () - began;
  }
  g_print ("%10" G_GINT64_FORMAT "  %s\n", spent / FRAMES, name);
}

static void
measure_memcpy (gsize size)
{
  g_autofree guint8 *memory = g_malloc0 (2 * size);
  void *(*volatile copy) (void *, const void *, size_t) = memcpy;

  copy (memory, memory + size, size);
  gint64 began = now ();
  for (guint i = 0; i < FRAMES; i++)
    copy (memory, memory + size, size);
  g_print ("%10" G_GINT64_FORMAT "  the C library's memcpy\n", (now () - began) / FRAMES);
}

int
main (int argc, char **argv)
{
  const Format *full_hd = FORMAT (YUYV, WIDTH, HEIGHT);

  rig_load ("pinhole", "devices=0");
  measure ("lent, 360p", FORMAT (YUYV, 640, 360), TRUE, IO_LEASE, 1, NULL);
  measure ("lent, 2160p", FORMAT (YUYV, 3840, 2160), TRUE, IO_LEASE, 1, NULL);
  measure ("lent", full_hd, TRUE, IO_LEASE, 1, NULL);
  measure ("lent, 8 readers", full_hd, TRUE, IO_LEASE, 8, NULL);
  measure ("lent, 32 readers", full_hd, TRUE, IO_LEASE, 32, NULL);
  measure ("not lent, 32 lease readers", full_hd, FALSE, IO_LEASE, 32, NULL);
  measure_memcpy (WIDTH * HEIGHT * 2);
  measure ("an ordinary reader", full_hd, FALSE, IO_MMAP, 1, NULL);
  measure ("  with a transparent OSD", full_hd, FALSE, IO_MMAP, 1, paint_nothing);
  measure ("  with a caption", full_hd, FALSE, IO_MMAP, 1, paint_caption_once);
  measure ("  with a caption that always changes", full_hd, FALSE, IO_MMAP, 1, paint_caption);
  measure (
      "  with a full screen that always changes", full_hd, FALSE, IO_MMAP, 1, paint_everything);
  measure ("  with a green screen", full_hd, FALSE, IO_MMAP, 1, paint_backdrop_once);
  return 0;
}
