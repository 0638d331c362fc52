/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Each processor's pixel loops against the portable ones, on random sizes and alignments. */
#include "paths.h"

#include <glib.h>
#include <math.h>

#define ROUNDS 400
#define MOST_COUNT 200
#define MOST_TAPS 12
#define ROWS 5
#define ROW_BYTES ((gsize) (MOST_TAPS + 1) * (MOST_COUNT + 64))

/* Every byte is compared afterwards, so a loop that writes beyond its count shows. */
typedef struct {
  u16 memory[ROWS][ROW_BYTES / 2];
  guint offsets[ROWS];
  gsize count;
  GRand *random;
} Trial;

typedef void (*Run) (const struct pinhole_rows *rows, Trial *trial);

static guint
pick (Trial *trial, guint limit)
{
  return (guint) g_rand_int_range (trial->random, 0, (gint32) limit);
}

static u8 *
bytes (Trial *trial, guint row)
{
  return (u8 *) trial->memory[row] + trial->offsets[row];
}

static u16 *
sums (Trial *trial, guint row)
{
  return trial->memory[row] + trial->offsets[row];
}

static void
invent_weights (Trial *trial, u16 *weights, guint count, guint bits)
{
  guint left = 1U << bits;

  for (guint i = 0; i < count; i++) {
    weights[i] = (u16) (i == count - 1 ? left : pick (trial, left + 1));
    left -= weights[i];
  }
}

static void
run_mix (const struct pinhole_rows *rows, Trial *trial)
{
  rows->mix (bytes (trial, 0), bytes (trial, 1), trial->count + pick (trial, 64), trial->count);
}

static struct pinhole_matrix
invent_matrix (Trial *trial, int most_factor, int least_bias)
{
  struct pinhole_matrix matrix;

  for (guint i = 0; i < 9; i++) {
    matrix.factors[i / 3][i % 3] = (s16) ((int) pick (trial, 2 * most_factor) - most_factor);
    matrix.bias[i / 3] = (s16) (least_bias + (int) pick (trial, 1000));
  }
  return matrix;
}

/* For the pixels in row 4. */
static struct pinhole_converter
invent_converter (Trial *trial)
{
  const u8 *hole = bytes (trial, 4) + (gsize) 4 * pick (trial, MOST_COUNT);
  struct pinhole_converter converter = { invent_matrix (trial, 8000, 12000),
    (u16) (hole[0] | hole[1] << 8) };

  converter.hole_red = pick (trial, 4) ? hole[2] : G_MAXUINT16;
  converter.alpha_xor = pick (trial, 2) ? 0 : 255;
  converter.alpha_or = pick (trial, 4) ? 0 : 255;
  converter.alpha_scale = pick (trial, 2) ? 255 : (u16) pick (trial, 256);
  return converter;
}

static void
run_premultiply (const struct pinhole_rows *rows, Trial *trial)
{
  struct pinhole_converter converter = invent_converter (trial);

  rows->premultiply (
      (u16 *[]){ sums (trial, 0), sums (trial, 1), sums (trial, 2), sums (trial, 3) },
      bytes (trial, 4), &converter, trial->count);
}

static void
run_halve_sums (const struct pinhole_rows *rows, Trial *trial)
{
  rows->halve_sums (sums (trial, 0), sums (trial, 1), sums (trial, 2), trial->count);
}

static void
run_quantise (const struct pinhole_rows *rows, Trial *trial)
{
  for (guint row = 2; row < 4; row++)
    for (gsize x = 0; x < trial->count; x++)
      sums (trial, row)[x] = MIN (sums (trial, row)[x], 255 * 256);
  rows->quantise (bytes (trial, 0), trial->count + pick (trial, 64), sums (trial, 2),
      sums (trial, 3), trial->count);
}

static void
run_quantise_422 (const struct pinhole_rows *rows, Trial *trial)
{
  static const u8 layouts[][3] = { { 0, 1, 3 }, { 1, 0, 2 }, { 0, 3, 1 }, { 1, 2, 0 } };
  struct pinhole_converter converter = invent_converter (trial);
  const u8 *offsets = layouts[pick (trial, G_N_ELEMENTS (layouts))];

  rows->quantise_422 (bytes (trial, 0), 4 * trial->count + pick (trial, 64), bytes (trial, 4),
      &converter, offsets, trial->count);
}

static void
run_match (const struct pinhole_rows *rows, Trial *trial)
{
  struct pinhole_key key = { (u8) (1 + pick (trial, 4)) };

  key.tolerance = (u8) pick (trial, 256);
  for (guint i = 0; i < 4; i++) {
    key.values[i] = (u8) pick (trial, 256);
    key.pixels[i] = (u8) pick (trial, 16);
  }
  rows->match (bytes (trial, 0), bytes (trial, 1), &key, trial->count);
}

static void
run_interleave (const struct pinhole_rows *rows, Trial *trial)
{
  rows->interleave (bytes (trial, 0), bytes (trial, 1), bytes (trial, 2), trial->count);
}

static void
run_deinterleave (const struct pinhole_rows *rows, Trial *trial)
{
  rows->deinterleave (bytes (trial, 0), bytes (trial, 1), bytes (trial, 2), trial->count);
}

static void
run_filter_down (const struct pinhole_rows *rows, Trial *trial)
{
  guint taps = 1 + pick (trial, MOST_TAPS);
  gsize stride = trial->count + pick (trial, 64);
  u16 weights[MOST_TAPS];

  invent_weights (trial, weights, taps, PINHOLE_DOWN_BITS);
  rows->filter_down (bytes (trial, 0), bytes (trial, 1), stride, weights, taps, trial->count);
}

static void
run_filter_across (const struct pinhole_rows *rows, Trial *trial)
{
  u16 first[MOST_COUNT], taps[MOST_TAPS] = { 0 };
  u32 weights[MOST_TAPS / 2 * MOST_COUNT] = { 0 };
  struct pinhole_across filter = { (u32) trial->count,
    1 + pick (trial, MOST_TAPS / PINHOLE_GROUP_TAPS), first, weights };

  for (gsize x = 0; x < filter.length; x++) {
    first[x] = (u16) pick (trial, 1000);
    invent_weights (trial, taps, filter.groups * PINHOLE_GROUP_TAPS, PINHOLE_ACROSS_BITS);
    for (gsize i = 0; i < (gsize) filter.groups * PINHOLE_GROUP_TAPS; i++)
      weights[(i / 4 * 2 + i % 2) * filter.length + x] |= (u32) taps[i] << (i & 2 ? 16 : 0);
  }
  rows->filter_across (bytes (trial, 0), bytes (trial, 1), &filter, 0);
}

static void
run_convert (const struct pinhole_rows *rows, Trial *trial)
{
  struct pinhole_matrix matrix = invent_matrix (trial, 18000, -500);

  rows->convert (
      (u8 *[]){ bytes (trial, 0), bytes (trial, 1), bytes (trial, 2) }, &matrix, trial->count);
}

static void
run_halve (const struct pinhole_rows *rows, Trial *trial)
{
  rows->halve (bytes (trial, 0), bytes (trial, 1), bytes (trial, 2), trial->count);
}

/* Half of the bytes are at an end of their range, where sums overflow. */
static Trial *
run_trial (Run run, const struct pinhole_rows *rows, guint32 seed)
{
  g_autoptr (GRand) random = g_rand_new_with_seed (seed);
  Trial *trial = g_new (Trial, 1);
  u8 *memory = (u8 *) trial->memory;

  trial->random = random;
  trial->count = pick (trial, MOST_COUNT + 1);
  for (guint row = 0; row < ROWS; row++)
    trial->offsets[row] = pick (trial, 32);
  for (gsize i = 0; i < sizeof trial->memory; i++) {
    seed = seed * 1664525 + 1013904223;
    memory[i] = (u8) (seed >> 31 ? seed >> 16 : (seed >> 30) * 255);
  }
  run (rows, trial);
  return trial;
}

static void
test_loop (gconstpointer run)
{
  const struct pinhole_rows *const *paths = paths_list ();

  for (guint round = 0; round < ROUNDS; round++) {
    guint32 seed = (guint32) g_test_rand_int ();
    g_autofree Trial *expected = run_trial (run, paths[0], seed);

    for (guint i = 1; paths[i]; i++) {
      g_autofree Trial *actual = run_trial (run, paths[i], seed);

      if (memcmp (actual->memory, expected->memory, sizeof actual->memory) != 0)
        g_error ("%s differs on %zu results, with seed %u", paths[i]->name, actual->count, seed);
    }
  }
}

/* Whatever the two alphas. */
static void
test_blend_is_accurate (void)
{
  const struct pinhole_rows *rows = &pinhole_rows_portable;
  /* Red in limited range. */
  struct pinhole_converter converter = { .matrix = { { { 28142 } }, { 1025 } }, .hole_red = 256 };

  for (guint i = 0; i < 2000000; i++) {
    guint32 random = (guint32) g_test_rand_int ();
    u8 pixel[4] = { 0, 0, (u8) random, (u8) (random >> 8) }, video = (u8) (random >> 16);
    u16 parts[4];
    u8 terms[PINHOLE_TERMS];

    converter.alpha_scale = (u16) (random >> 24);
    double alpha = pixel[3] * converter.alpha_scale / (255.0 * 255);
    double truth = alpha * (16 + pixel[2] * 219 / 255.0) + (1 - alpha) * video;

    rows->premultiply ((u16 *[]){ parts, parts + 1, parts + 2, parts + 3 }, pixel, &converter, 1);
    rows->quantise (terms, 1, &parts[0], &parts[3], 1);
    rows->mix (&video, terms, 1, 1);
    g_assert_cmpfloat (fabs (video - truth), <, 0.9);
  }
}

int
main (int argc, char **argv)
{
  static const struct {
    const char *path;
    Run run;
  } loops[] = {
    { "/rows/mix", run_mix },
    { "/rows/premultiply", run_premultiply },
    { "/rows/halve-sums", run_halve_sums },
    { "/rows/quantise", run_quantise },
    { "/rows/quantise-422", run_quantise_422 },
    { "/rows/match", run_match },
    { "/rows/interleave", run_interleave },
    { "/rows/deinterleave", run_deinterleave },
    { "/rows/filter-down", run_filter_down },
    { "/rows/filter-across", run_filter_across },
    { "/rows/convert", run_convert },
    { "/rows/halve", run_halve },
  };

  g_test_init (&argc, &argv, NULL);
  for (guint i = 0; paths_list ()[1] && i < G_N_ELEMENTS (loops); i++)
    g_test_add_data_func (loops[i].path, loops[i].run, test_loop);
  g_test_add_func ("/rows/accuracy", test_blend_is_accurate);
  return g_test_run ();
}
