/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Times the driver's pixel loops on this processor, beside libyuv's. Prints a table. */
#include "paths.h"

#include <glib.h>
#include <libyuv.h>
#include <string.h>

#define WIDTH ((gsize) 1920)
#define HEIGHT 1080
#define SMALL_WIDTH ((gsize) 1280)
#define SMALL_HEIGHT 720
#define FRAME_BYTES (WIDTH * HEIGHT * 4)
/* More than the caches hold, as a stream of frames is. */
#define FRAMES 24
#define ROUNDS 5

/* @rows is NULL for libyuv. */
typedef void (*Work) (const struct pinhole_rows *rows, u8 *to, const u8 *a, const u8 *b);

static void
blend (const struct pinhole_rows *rows, u8 *video, const u8 *colours, const u8 *weights)
{
  const gsize stride = 2 * WIDTH;

  if (!rows)
    BlendPlane (colours, stride, video, stride, weights, stride, video, stride, stride, HEIGHT);
  for (gsize at = 0; rows && at < stride * HEIGHT; at += stride)
    rows->mix (video + at, colours + at, FRAME_BYTES / 2, stride);
}

/* Ours makes the weights too, for which libyuv has nothing. */
static void
convert_osd (const struct pinhole_rows *rows, u8 *to, const u8 *unused, const u8 *pixels)
{
  static const struct pinhole_converter converter = { .alpha_scale = 255 };

  if (!rows)
    ARGBToYUY2 (pixels, 4 * WIDTH, to, 2 * WIDTH, WIDTH, HEIGHT);
  for (gsize y = 0; rows && y < HEIGHT; y++)
    rows->quantise_422 (to + y * PINHOLE_TERMS * 2 * WIDTH, 2 * WIDTH, pixels + y * 4 * WIDTH,
        &converter, (const u8[]){ 0, 1, 3 }, WIDTH / 2);
}

static void
scale (const struct pinhole_rows *rows, u8 *to, const u8 *from, const u8 *unused)
{
  static const u16 down[] = { 28, 86, 142 };
  static u16 first[SMALL_WIDTH];
  static u32 weights[2 * SMALL_WIDTH];
  static u8 line[WIDTH + PINHOLE_GROUP_TAPS];
  const struct pinhole_across across = { SMALL_WIDTH, 1, first, weights };

  for (gsize x = 0; x < SMALL_WIDTH; x++)
    first[x] = (u16) (x * 3 / 2);
  if (!rows)
    ScalePlane (from, WIDTH, WIDTH, HEIGHT, to, SMALL_WIDTH, SMALL_WIDTH, SMALL_HEIGHT, kFilterBox);
  for (gsize y = 0; rows && y < SMALL_HEIGHT; y++) {
    rows->filter_down (line, from + y * 3 / 2 * WIDTH, WIDTH, down, 3, WIDTH);
    rows->filter_across (to + y * SMALL_WIDTH, line, &across, 0);
  }
}

static void
split (const struct pinhole_rows *rows, u8 *to, const u8 *from, const u8 *unused)
{
  if (!rows)
    SplitUVPlane (from, 2 * WIDTH, to, WIDTH, to + WIDTH * HEIGHT, WIDTH, WIDTH, HEIGHT);
  for (gsize at = 0; rows && at < WIDTH * HEIGHT; at += WIDTH)
    rows->deinterleave (to + at, to + WIDTH * HEIGHT + at, from + 2 * at, WIDTH);
}

static void
print_best_time (Work work, const struct pinhole_rows *rows, u8 *memory)
{
  gint64 best = G_MAXINT64;

  for (guint round = 0; round < ROUNDS; round++) {
    gint64 began = g_get_monotonic_time ();

    for (u8 *frame = memory; frame < memory + FRAMES * FRAME_BYTES; frame += 3 * FRAME_BYTES)
      work (rows, frame, frame + FRAME_BYTES, frame + 2 * FRAME_BYTES);
    best = MIN (best, g_get_monotonic_time () - began);
  }
  g_print (" %.2f |", (double) best * 3 / FRAMES / 1000);
}

int
main (void)
{
  static const struct {
    const char *title;
    Work work;
  } works[] = {
    { "Blend YUYV with a weight for each byte", blend },
    { "Convert BGRA to YUYV", convert_osd },
    { "Scale one plane to 720p", scale },
    { "Split YUYV into luma and chroma", split },
  };
  g_autofree u8 *memory = memset (g_malloc (FRAMES * FRAME_BYTES), 100, FRAMES * FRAME_BYTES);
  const struct pinhole_rows *const *paths = paths_list ();
  g_autoptr (GString) rule = g_string_new ("|---|--:|");

  g_print ("| Milliseconds for a 1080p frame |");
  for (guint i = 0; paths[i]; i++) {
    g_print (" %s |", paths[i]->name);
    g_string_append (rule, "--:|");
  }
  g_print (" libyuv |\n%s\n", rule->str);
  for (guint w = 0; w < G_N_ELEMENTS (works); w++) {
    g_print ("| %s |", works[w].title);
    for (guint i = 0; i == 0 || paths[i - 1]; i++)
      print_best_time (works[w].work, paths[i], memory);
    g_print ("\n");
  }
  return 0;
}
