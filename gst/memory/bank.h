/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A device's queue, together with memory for each of its buffers in one of the io-modes. */
#pragma once

#include "allocator.h"
#include "element/enums.h"
#include "slots.h"
#include "sys/queue.h"

typedef struct {
  PhDevice *device;
  PhFormat format;
  PhIoMode mode; /* never auto */
  GstPinholeAllocator *allocator;

  PhSlots *slots;
  /* The slots' lock, which guards the rest. */
  GMutex *lock;
  PhQueue *queue;
  guint size;
  gboolean cannot_grow;
} PhBank;

/* The V4L2 memory type that @mode queues. */
guint32 ph_io_mode_get_memory (PhIoMode mode);

/* Auto takes the first that works of DMABUF export, MMAP, USERPTR and read/write. */
gboolean ph_bank_open (PhBank *bank, PhDevice *device, PhIoMode mode, const PhFormat *format,
    guint count, PhSlotReturned returned, gpointer data, GError **error);
/* Stops the stream. Memory that is lent stays valid. */
void ph_bank_close (PhBank *bank);

/* Adds the slot numbered size - 1. Needs the lock. */
gboolean ph_bank_grow (PhBank *bank);
/* Keeps the exported memory, but makes the queue one that imports dma-bufs. */
gboolean ph_bank_turn_to_import (PhBank *bank, GError **error);
