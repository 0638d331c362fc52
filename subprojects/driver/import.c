// SPDX-License-Identifier: GPL-2.0

#include <linux/dma-buf.h>
#include <linux/dma-resv.h>
#include <linux/io.h>
#include <linux/slab.h>

#include "compat.h"
#include "dmabuf.h"
#include "import.h"
#include "memory.h"

#define FENCE_TIMEOUT	(2 * HZ)

/**
 * struct pinhole_import - a dma-buf that stays where it is, mapped for the kernel
 * @dbuf: videobuf2 holds the reference
 * @writing: the driver writes to it
 * @attachment: NULL for a lease's
 * @map: likewise zero
 * @shadow: stands in for I/O memory, which ordinary loads and stores may not touch
 * @vaddr: where the driver reads or writes
 */
struct pinhole_import {
	struct dma_buf *dbuf;
	bool writing;
	struct dma_buf_attachment *attachment;
	struct iosys_map map;
	struct pinhole_memory *shadow;
	void *vaddr;
};

/* Pinned memory does not move, but older kernels insist on this. */
static void ignore_move(struct dma_buf_attachment *attachment)
{
}

static const struct dma_buf_attach_ops attach_ops = {
	.invalidate_mappings = ignore_move,
};

/*
 * An exporter with pin() may move its memory at any other time, and one without keeps it
 * still while anything is attached. An attachment of the other kind than the exporter's
 * would be mapped for DMA, which the CPU has no use for.
 */
static int attach(struct pinhole_import *import, struct device *dev)
{
	struct dma_buf *dbuf = import->dbuf;
	struct dma_buf_attachment *attachment;
	int ret = 0;

	attachment = dma_buf_dynamic_attach(dbuf, dev, dbuf->ops->pin ? &attach_ops : NULL, NULL);
	if (IS_ERR(attachment))
		return PTR_ERR(attachment);
	if (dbuf->ops->pin) {
		dma_resv_lock(dbuf->resv, NULL);
		ret = dma_buf_pin(attachment);
		dma_resv_unlock(dbuf->resv);
	}
	if (ret)
		dma_buf_detach(dbuf, attachment);
	else
		import->attachment = attachment;
	return ret;
}

static void detach(struct pinhole_import *import)
{
	struct dma_buf *dbuf = import->dbuf;

	if (dbuf->ops->pin) {
		dma_resv_lock(dbuf->resv, NULL);
		dma_buf_unpin(import->attachment);
		dma_resv_unlock(dbuf->resv);
	}
	dma_buf_detach(dbuf, import->attachment);
}

static int map(struct pinhole_import *import, struct device *dev, struct pinhole_budget *budget)
{
	struct pinhole_memory *leased = pinhole_leased_memory(import->dbuf);
	int ret;

	if (leased) {
		import->vaddr = leased->vaddr;
		return import->writing ? -EACCES : 0;
	}

	ret = attach(import, dev) ?: dma_buf_vmap_unlocked(import->dbuf, &import->map);
	if (ret)
		return ret;
	import->vaddr = import->map.vaddr;
	if (!import->map.is_iomem)
		return 0;

	import->shadow = pinhole_memory_alloc(budget, import->dbuf->size);
	if (!import->shadow)
		return -ENOMEM;
	import->vaddr = import->shadow->vaddr;
	return 0;
}

struct pinhole_import *pinhole_import_create(struct dma_buf *dbuf, struct device *dev,
					     struct pinhole_budget *budget, bool writing)
{
	struct pinhole_import *import = kzalloc(sizeof(*import), GFP_KERNEL_ACCOUNT);
	int ret;

	if (!import)
		return ERR_PTR(-ENOMEM);
	import->dbuf = dbuf;
	import->writing = writing;
	ret = map(import, dev, budget);
	if (!ret)
		return import;
	pinhole_import_free(import);
	return ERR_PTR(ret);
}

void pinhole_import_free(struct pinhole_import *import)
{
	if (!import)
		return;
	if (import->shadow)
		pinhole_memory_put(import->shadow);
	if (import->map.vaddr)
		dma_buf_vunmap_unlocked(import->dbuf, &import->map);
	if (import->attachment)
		detach(import);
	kfree(import);
}

void *pinhole_import_vaddr(const struct pinhole_import *import)
{
	return import->vaddr;
}

/* As the CPU sees it: to read is to take from a device. */
static enum dma_data_direction direction_of(const struct pinhole_import *import)
{
	return import->writing ? DMA_TO_DEVICE : DMA_FROM_DEVICE;
}

/* @used is how many bytes are going to be read. */
int pinhole_import_begin_access(struct pinhole_import *import, size_t used)
{
	/* dma_buf_begin_cpu_access() would wait for the fences without a limit. */
	long left = dma_resv_wait_timeout(import->dbuf->resv, dma_resv_usage_rw(import->writing),
					  true, FENCE_TIMEOUT);
	int ret;

	if (left <= 0)
		return left ?: -ETIMEDOUT;
	ret = dma_buf_begin_cpu_access(import->dbuf, direction_of(import));
	if (!ret && import->shadow && !import->writing)
		memcpy_fromio(import->vaddr, import->map.vaddr_iomem, used);
	return ret;
}

/* @used is how many bytes have been written. */
void pinhole_import_end_access(struct pinhole_import *import, size_t used)
{
	if (import->shadow && import->writing)
		memcpy_toio(import->map.vaddr_iomem, import->vaddr, used);
	dma_buf_end_cpu_access(import->dbuf, direction_of(import));
}
