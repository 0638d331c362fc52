/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Stands in for libFuzzer among the unit tests, with the same random inputs each time. */
#include "fuzz.h"

static void
test_inputs (void)
{
  g_autoptr (GRand) random = g_rand_new_with_seed (1);
  guint8 bytes[512];

  for (guint turn = 0; turn < N_INPUTS; turn++) {
    gsize size = (gsize) g_rand_int_range (random, 1, sizeof bytes);

    /* Small bytes make the values that a real driver gives. */
    for (gsize i = 0; i < size; i++)
      bytes[i] = (guint8) (g_rand_int (random) % (g_rand_boolean (random) ? 256 : 8));
    LLVMFuzzerTestOneInput (bytes, size);
  }
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/seeded/" TARGET, test_inputs);
  return g_test_run ();
}
