/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Preloaded, it keeps a program's ffmpeg libraries to their portable code. */
#include <dlfcn.h>

__attribute__ ((constructor)) static void
force_portable_code (void)
{
  void (*force_cpu_flags) (int) = dlsym (RTLD_DEFAULT, "av_force_cpu_flags");

  if (force_cpu_flags)
    force_cpu_flags (0);
}
