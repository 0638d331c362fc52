/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The pixels of a framebuffer, and the areas that are drawn on it. */
#include "overlay/areas.h"
#include "sys/framebuffer.h"

#include <sys/mman.h>
#include <unistd.h>

#define GRID 12

static void
test_packing (void)
{
  static const struct {
    PhPacking packing;
    guint32 colour;
    guint32 pixel;
    guint32 read_back;
  } cases[] = {
    { { 4, { { 0, 8 }, { 8, 8 }, { 16, 8 }, { 24, 8 } } }, 0x80112233, 0x80112233, 0x80112233 },
    { { 3, { { 16, 8 }, { 8, 8 }, { 0, 8 } } }, 0x80112233, 0x332211, 0xff112233 },
    { { 2, { { 0, 5 }, { 5, 6 }, { 11, 5 } } }, 0x00ff8000, 0xfc00, 0xffff8200 },
    { { 2, { { 0, 5 }, { 5, 5 }, { 10, 5 }, { 15, 1 } } }, 0x8000ff00, 0x83e0, 0xff00ff00 },
    { { 2, { { 0, 5 }, { 5, 5 }, { 10, 5 }, { 15, 1 } } }, 0x7f0000ff, 0x001f, 0x000000ff },
    { { 4, { { 0, 10 }, { 10, 10 }, { 20, 10 }, { 30, 2 } } }, 0xffff0000, 0xfff00000, 0xffff0000 },
  };

  for (guint i = 0; i < G_N_ELEMENTS (cases); i++) {
    g_assert_cmphex (ph_packing_pack (&cases[i].packing, cases[i].colour), ==, cases[i].pixel);
    g_assert_cmphex (ph_packing_unpack (&cases[i].packing, cases[i].pixel), ==, cases[i].read_back);
  }
}

/* No device here has pixels of three bytes, so a file stands for one. */
static void
test_three_byte_pixels (void)
{
  PhFramebuffer framebuffer = { .packing.bytes = 3, .fd = memfd_create ("fb", 0), .stride = 10 };
  guint32 pixels[] = { 0x030201, 0x060504 };
  guint8 bytes[8];

  g_assert_true (ph_framebuffer_write (&framebuffer, 1, 2, pixels, 2, NULL));
  g_assert_cmpint (pread (framebuffer.fd, bytes, sizeof bytes, 23), ==, 6);
  g_assert_cmpmem (bytes, 6, G_BYTE_ORDER == G_LITTLE_ENDIAN ? "\1\2\3\4\5\6" : "\3\2\1\6\5\4", 6);
  close (framebuffer.fd);
}

static struct v4l2_rect
new_random_area (void)
{
  return (struct v4l2_rect){ g_test_rand_int_range (-4, GRID), g_test_rand_int_range (-4, GRID),
    (guint32) g_test_rand_int_range (0, GRID), (guint32) g_test_rand_int_range (0, GRID) };
}

static gboolean
contains (const struct v4l2_rect *area, int x, int y)
{
  return x >= area->left && x < area->left + (int) area->width && y >= area->top &&
      y < area->top + (int) area->height;
}

static void
test_subtraction (void)
{
  const struct v4l2_rect bounds = { 0, 0, GRID, GRID };

  for (guint round = 0; round < 300; round++) {
    const struct v4l2_rect whole = new_random_area ();
    const struct v4l2_rect holes[] = { new_random_area (), new_random_area () };
    g_autoptr (GArray) areas = ph_areas_new ();

    ph_areas_add_clipped (areas, &whole, &bounds);
    ph_areas_subtract (areas, &holes[0]);
    ph_areas_subtract (areas, &holes[1]);

    for (int cell = 0; cell < 9 * GRID * GRID; cell++) {
      int x = cell % (3 * GRID) - GRID;
      int y = cell / (3 * GRID) - GRID;
      int count = 0;

      for (guint i = 0; i < areas->len; i++)
        count += contains (&g_array_index (areas, struct v4l2_rect, i), x, y);
      g_assert_cmpint (count, ==,
          contains (&bounds, x, y) && contains (&whole, x, y) && !contains (&holes[0], x, y) &&
              !contains (&holes[1], x, y));
    }
  }
}

static void
test_extremes (void)
{
  const struct v4l2_rect bounds = { 0, 0, 100, 100 };
  const struct v4l2_rect expected = { 0, 5, 100, 95 };
  g_autoptr (GArray) areas = ph_areas_new ();

  ph_areas_add_clipped (areas, &(struct v4l2_rect){ G_MAXINT, 0, G_MAXUINT, 1 }, &bounds);
  ph_areas_add_clipped (areas, &(struct v4l2_rect){ G_MININT, 5, G_MAXUINT, 1 }, &bounds);
  ph_areas_add_clipped (areas, &(struct v4l2_rect){ 3, 90, 1, G_MAXUINT }, &bounds);
  g_assert_cmpuint (areas->len, ==, 2);

  struct v4l2_rect all = ph_areas_get_bounds (areas);
  g_assert_cmpmem (&all, sizeof all, &expected, sizeof expected);
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/framebuffer/packing", test_packing);
  g_test_add_func ("/framebuffer/three-byte-pixels", test_three_byte_pixels);
  g_test_add_func ("/areas/subtraction", test_subtraction);
  g_test_add_func ("/areas/extremes", test_extremes);
  return g_test_run ();
}
