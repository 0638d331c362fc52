/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "shim.h"

#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static ShimHook current_hook;
/* By the request's type and number. */
static int counts[1 << (_IOC_TYPEBITS + _IOC_NRBITS)];
/* A few requests answer with a descriptor. */
static __thread long last_result;

static int *
find_count (unsigned int type, unsigned int number)
{
  return &counts[type << _IOC_NRBITS | number];
}

void
shim_install (ShimHook hook)
{
  for (guint i = 0; i < G_N_ELEMENTS (counts); i++)
    g_atomic_int_set (&counts[i], 0);
  __atomic_store_n (&current_hook, hook, __ATOMIC_SEQ_CST);
}

int
shim_pass (const ShimCall *call)
{
  last_result = syscall (SYS_ioctl, call->fd, call->request, call->argument);
  return last_result < 0 ? errno : 0;
}

guint
shim_count (unsigned int request)
{
  return (guint) g_atomic_int_get (find_count (_IOC_TYPE (request), _IOC_NR (request)));
}

guint
shim_count_v4l2 (void)
{
  guint total = 0;

  for (unsigned int number = 0; number <= _IOC_NRMASK; number++)
    total += (guint) g_atomic_int_get (find_count ('V', number));
  return total;
}

int
ioctl (int fd, unsigned long request, ...)
{
  ShimHook hook = __atomic_load_n (&current_hook, __ATOMIC_SEQ_CST);
  va_list arguments;

  va_start (arguments, request);
  ShimCall call = { fd, (unsigned int) request, va_arg (arguments, void *) };
  va_end (arguments);

  g_atomic_int_inc (find_count (_IOC_TYPE (call.request), _IOC_NR (call.request)));
  last_result = 0;
  int number = hook ? hook (&call) : shim_pass (&call);
  if (number == 0)
    return (int) MAX (last_result, 0);
  errno = number;
  return -1;
}
