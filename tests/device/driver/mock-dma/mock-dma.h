/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * Stand-ins for devices that share dma-bufs. Each open file is one device, and pread()
 * and pwrite() on it do what that device's DMA would.
 */
#ifndef MOCK_DMA_H
#define MOCK_DMA_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define MOCK_IMPORTER "/dev/mock-importer"
#define MOCK_EXPORTER "/dev/mock-exporter"

/* As enum dma_data_direction. */
enum { MOCK_BOTH, MOCK_READS, MOCK_WRITES };

struct mock_import {
	__s32 fd;
	__u32 direction;
};

/*
 * Attaches and maps once, as DRM and videobuf2 do. The device is not coherent: it has
 * bounce buffers, and the call gives ENXIO if the kernel does not use those.
 */
#define MOCK_IOC_IMPORT _IOW('M', 1, struct mock_import)

enum {
	MOCK_DYNAMIC, /* moves unless it is pinned, as amdgpu's memory does */
	MOCK_STATIC, /* moves unless it is attached, as other GEM memory does */
	MOCK_IO_MEMORY,
};

struct mock_export {
	__u32 kind;
	__u32 size;
};

/* Returns a dma-buf. */
#define MOCK_IOC_EXPORT _IOW('M', 2, struct mock_export)
/* Moves its memory, and spoils the old place. EBUSY: it may not move. */
#define MOCK_IOC_MOVE _IO('M', 3)

#endif
