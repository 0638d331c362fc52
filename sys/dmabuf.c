/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "dmabuf.h"

#include "device.h"

#include <fcntl.h>
#include <glib/gi18n-lib.h>
#include <linux/dma-heap.h>
#include <linux/udmabuf.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xf86drm.h>

#define DUMB_ROW_BYTES 4096

static int
from_heap (int heap, gsize size)
{
  struct dma_heap_allocation_data request = { .len = size, .fd_flags = O_RDWR | O_CLOEXEC };

  return ph_ioctl (heap, DMA_HEAP_IOCTL_ALLOC, &request) == 0 ? (int) request.fd : -1;
}

static int
from_udmabuf (int udmabuf, gsize size)
{
  int pages = memfd_create ("pinhole", MFD_CLOEXEC | MFD_ALLOW_SEALING);
  struct udmabuf_create request = { (__u32) pages, UDMABUF_FLAGS_CLOEXEC, 0, size };
  int fd = -1;

  if (pages < 0)
    return -1;
  if (ftruncate (pages, (off_t) size) == 0 && fcntl (pages, F_ADD_SEALS, F_SEAL_SHRINK) == 0)
    fd = drmIoctl (udmabuf, UDMABUF_CREATE, &request);
  close (pages);
  return fd;
}

/* The handle goes when the card is closed, and the dma-buf keeps the memory. */
static int
from_dumb_buffer (int card, gsize size)
{
  struct drm_mode_create_dumb request = {
    .width = DUMB_ROW_BYTES / 4,
    .height = (__u32) (size / DUMB_ROW_BYTES),
    .bpp = 32,
  };
  int fd = -1;

  /* The first to open a card becomes its master, which a compositor may need to be. */
  drmDropMaster (card);
  if (drmIoctl (card, DRM_IOCTL_MODE_CREATE_DUMB, &request) != 0 ||
      drmPrimeHandleToFD (card, request.handle, DRM_CLOEXEC | DRM_RDWR, &fd) != 0)
    return -1;
  return fd;
}

/* Contiguous memory first, since every device can use it. */
static const struct {
  const char *path;
  int (*allocate) (int provider, gsize size);
} providers[] = {
  { "/dev/dma_heap/linux,cma", from_heap },
  { "/dev/dma_heap/reserved", from_heap },
  { "/dev/dma_heap/system", from_heap },
  { "/dev/udmabuf", from_udmabuf },
  { DRM_DIR_NAME "/card0", from_dumb_buffer },
  { DRM_DIR_NAME "/card1", from_dumb_buffer },
  { DRM_DIR_NAME "/card2", from_dumb_buffer },
  { DRM_DIR_NAME "/card3", from_dumb_buffer },
};

int
ph_dmabuf_allocate (gsize size, GError **error)
{
  gsize page = (gsize) sysconf (_SC_PAGESIZE);

  for (guint i = 0; i < G_N_ELEMENTS (providers); i++) {
    int provider = (int) TEMP_FAILURE_RETRY (open (providers[i].path, O_RDWR | O_CLOEXEC));

    if (provider < 0)
      continue;

    int fd = providers[i].allocate (provider, (size + page - 1) / page * page);
    close (provider);
    if (fd >= 0)
      return fd;
  }
  ph_fail (error, PH_ERROR_UNSUPPORTED,
      _ ("There are no DMABUFs to import: none of /dev/dma_heap, /dev/udmabuf and /dev/dri can "
         "supply them. Try io-mode=auto."));
  return -1;
}
