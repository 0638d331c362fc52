/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "paths.h"

const struct pinhole_rows *const *
paths_list (void)
{
  static const struct pinhole_rows *paths[4] = { &pinhole_rows_portable };

#if defined(__x86_64__)
  paths[1] = &pinhole_rows_sse2;
  paths[2] = __builtin_cpu_supports ("avx2") ? &pinhole_rows_avx2 : NULL;
#elif defined(__aarch64__)
  paths[1] = &pinhole_rows_neon;
#endif
  return paths;
}
