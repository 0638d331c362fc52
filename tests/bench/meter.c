/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "meter.h"

#include <linux/perf_event.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static gint64 allocations;
static int system_call_counter = -1;
static Cost start;

/* A sanitizer has its own allocator. */
#ifndef __SANITIZE_ADDRESS__
void *__libc_malloc (size_t size);
void *__libc_calloc (size_t count, size_t size);

void *
malloc (size_t size)
{
  allocations++;
  return __libc_malloc (size);
}

void *
calloc (size_t nmemb, size_t size)
{
  allocations++;
  return __libc_calloc (nmemb, size);
}
#endif

static char *
read_file (const char *folder, const char *name)
{
  g_autofree char *path = g_build_filename (folder, name, NULL);
  char *contents = NULL;

  return g_file_get_contents (path, &contents, NULL, NULL) ? contents : g_strdup ("");
}

/* Since the last call. Each has its own account, as an idle one may end at any time. */
static gint64
count_workers (void)
{
  static GHashTable *earlier;
  g_autoptr (GDir) processes = g_dir_open ("/proc", 0, NULL);
  const char *pid = NULL;
  gint64 total = 0;

  if (!earlier)
    earlier = g_hash_table_new_full (g_str_hash, g_str_equal, g_free, g_free);
  while ((pid = g_dir_read_name (processes))) {
    g_autofree char *folder = g_build_filename ("/proc", pid, NULL);
    g_autofree char *name = read_file (folder, "comm");

    if (g_str_has_prefix (name, "kworker") || g_str_has_prefix (name, "pinhole") ||
        g_str_has_prefix (name, "ksoftirqd")) {
      g_autofree char *times = read_file (folder, "schedstat");
      const gint64 *before = g_hash_table_lookup (earlier, pid);
      gint64 now = g_ascii_strtoll (times, NULL, 10);

      total += MAX (now - (before ? *before : 0), 0);
      g_hash_table_insert (earlier, g_strdup (pid), g_memdup2 (&now, sizeof now));
    }
  }
  return total;
}

static Cost
count_process (void)
{
  Cost cost = { .allocations = allocations };
  struct timespec time;

  if (system_call_counter >= 0)
    g_assert_no_errno ((int) read (system_call_counter, &cost.system_calls, sizeof (gint64)));
  clock_gettime (CLOCK_PROCESS_CPUTIME_ID, &time);
  cost.instructions = time.tv_sec * G_GINT64_CONSTANT (1000000000) + time.tv_nsec;
  return cost;
}

/* To read the workers costs this process much, so that happens outside the stretch. */
void
meter_start (void)
{
  count_workers ();
  start = count_process ();
}

Cost
meter_stop (void)
{
  Cost end = count_process ();

  return (Cost){ end.instructions + count_workers () - start.instructions,
    end.allocations - start.allocations, end.system_calls - start.system_calls };
}

void
meter_count_system_calls (void)
{
  g_autofree char *id = read_file ("/sys/kernel/debug/tracing/events/raw_syscalls/sys_enter", "id");
  struct perf_event_attr event = {
    .type = PERF_TYPE_TRACEPOINT,
    .size = sizeof event,
    .config = g_ascii_strtoull (id, NULL, 10),
    .inherit = 1,
  };

  system_call_counter = (int) syscall (SYS_perf_event_open, &event, 0, -1, -1, 0);
  g_assert_no_errno (system_call_counter);
}

static gint64
read_field (const char *text, const char *name)
{
  const char *at = strstr (text, name);

  return at ? g_ascii_strtoll (at + strlen (name), NULL, 10) : 0;
}

/* Only a cgroup counts single pages of the kernel's, such as the framebuffer's. */
gint64
meter_read_memory (void)
{
  g_autofree char *machine = read_file ("/proc", "meminfo");
  g_autofree char *group = read_file ("/sys/fs/cgroup/bench", "memory.stat");
  gint64 other_bytes = read_field (group, "\nkernel ") - read_field (group, "\nvmalloc ") -
      read_field (group, "\nslab_reclaimable ");

  return read_field (machine, "\nAnonPages:") + read_field (machine, "\nShmem:") +
      read_field (machine, "\nVmallocUsed:") + other_bytes / 1024;
}

void
meter_print (Cost cost, guint count)
{
  g_print ("\"instructions\": %.0f, \"allocations\": %.2f, \"system_calls\": %.2f",
      (double) cost.instructions / count, (double) cost.allocations / count,
      (double) cost.system_calls / count);
}
