/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a stretch of work costs. Under instruction counting a nanosecond is an instruction. */
#pragma once

#include <glib.h>

typedef struct {
  gint64 instructions;
  gint64 allocations;
  gint64 system_calls;
} Cost;

/* Counts this process, in user space and in the kernel, and the kernel's worker threads, where a
 * driver may do its work. vivid's own thread, which draws the picture, is left out. */
void meter_start (void);
Cost meter_stop (void);

/* From now on, in this thread and those that it starts. The counting costs instructions. */
void meter_count_system_calls (void);
/* Of the whole machine, in kilobytes: what programs, shared memory and vmalloc() use, and what
 * else the kernel has allocated for the benchmark. */
gint64 meter_read_memory (void);

/* Prints the cost of one of @count, as fields of a JSON object. */
void meter_print (Cost cost, guint count);
