/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A device's queue, together with memory for each of its buffers in one of the io-modes. */
#pragma once

#include "dmabuf-allocator.h"
#include "element/enums.h"
#include "memory-groups.h"
#include "sys/queue.h"

typedef struct {
  PhDevice *device;
  PhFormat format;
  PhIoMode mode; /* never auto */
  GstPinholeAllocator *allocator;

  PhMemoryGroups *groups;
  /* The memory groups' lock, which guards the rest. */
  GMutex *lock;
  PhQueue *queue;
  guint size;
  gboolean cannot_grow;
} PhAllocator;

/* The V4L2 memory type that @mode queues. */
guint32 ph_io_mode_get_memory (PhIoMode mode);

/* Auto takes the first that works of DMABUF export, MMAP, USERPTR and read/write. */
gboolean ph_allocator_open (PhAllocator *allocator, PhDevice *device, PhIoMode mode,
    const PhFormat *format, guint count, PhMemoryGroupReturned returned, gpointer data,
    GError **error);
/* Stops the stream. Memory that is lent stays valid. */
void ph_allocator_close (PhAllocator *allocator);

/* Adds the memory group numbered size - 1. Needs the lock. */
gboolean ph_allocator_grow (PhAllocator *allocator);
/* Keeps the exported memory, but makes the queue one that imports dma-bufs. */
gboolean ph_allocator_turn_to_import (PhAllocator *allocator, GError **error);
