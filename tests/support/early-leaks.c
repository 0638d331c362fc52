/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* GLib abandons its first table of quarks on purpose. With no frame pointers in it, a suppression
 * cannot tell that from a real leak, so all that libraries allocate before main() is exempt. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>

static void
exempt_libraries (int argc, char **argv, char **environment)
{
  __lsan_disable ();
}

__attribute__ ((section (".preinit_array"), used)) static __typeof__ (&exempt_libraries) run_first =
    exempt_libraries;

__attribute__ ((constructor)) static void
end_exemption (void)
{
  __lsan_enable ();
}
#endif
