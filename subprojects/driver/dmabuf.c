// SPDX-License-Identifier: GPL-2.0
/* Exports frame memory as dma-bufs: ordinary ones, and read-only ones for leases. */

#include <linux/dma-buf.h>
#include <linux/dma-mapping.h>
#include <linux/scatterlist.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "dmabuf.h"
#include "memory.h"

static struct sg_table *map_for_device(struct dma_buf_attachment *attachment,
				       enum dma_data_direction direction)
{
	struct pinhole_memory *memory = attachment->dmabuf->priv;
	struct scatterlist *sg;
	struct sg_table *table;
	unsigned int i;
	int ret;

	table = kmalloc(sizeof(*table), GFP_KERNEL);
	if (!table)
		return ERR_PTR(-ENOMEM);
	ret = sg_alloc_table(table, memory->size >> PAGE_SHIFT, GFP_KERNEL);
	if (ret)
		goto err_free;

	for_each_sgtable_sg(table, sg, i)
		sg_set_page(sg, vmalloc_to_page(memory->vaddr + i * PAGE_SIZE), PAGE_SIZE, 0);
	ret = dma_map_sgtable(attachment->dev, table, direction, 0);
	if (ret)
		goto err_free_table;
	return table;

err_free_table:
	sg_free_table(table);
err_free:
	kfree(table);
	return ERR_PTR(ret);
}

static void unmap_for_device(struct dma_buf_attachment *attachment, struct sg_table *table,
			     enum dma_data_direction direction)
{
	dma_unmap_sgtable(attachment->dev, table, direction, 0);
	sg_free_table(table);
	kfree(table);
}

static int map_for_user(struct dma_buf *dbuf, struct vm_area_struct *vma)
{
	return pinhole_memory_mmap(dbuf->priv, vma);
}

static int map_for_kernel(struct dma_buf *dbuf, struct iosys_map *map)
{
	struct pinhole_memory *memory = dbuf->priv;

	iosys_map_set_vaddr(map, memory->vaddr);
	return 0;
}

static void release(struct dma_buf *dbuf)
{
	pinhole_memory_put(dbuf->priv);
}

static const struct dma_buf_ops buffer_ops = {
	.map_dma_buf = map_for_device,
	.unmap_dma_buf = unmap_for_device,
	.mmap = map_for_user,
	.vmap = map_for_kernel,
	.release = release,
};

/* Graphics drivers ask for both directions even when they only read. */
static struct sg_table *lease_map_for_device(struct dma_buf_attachment *attachment,
					     enum dma_data_direction direction)
{
	if (direction == DMA_FROM_DEVICE)
		return ERR_PTR(-EACCES);
	return map_for_device(attachment, DMA_TO_DEVICE);
}

static void lease_unmap_for_device(struct dma_buf_attachment *attachment, struct sg_table *table,
				   enum dma_data_direction direction)
{
	unmap_for_device(attachment, table, DMA_TO_DEVICE);
}

/* An importer can pass on an mmap() of its own, writable, file. */
static int lease_map_for_user(struct dma_buf *dbuf, struct vm_area_struct *vma)
{
	if (vma->vm_flags & VM_WRITE)
		return -EACCES;
	vm_flags_clear(vma, VM_MAYWRITE);
	return map_for_user(dbuf, vma);
}

/* There is no vmap: it cannot be read-only, and capture drivers write through it. */
static const struct dma_buf_ops lease_ops = {
	.map_dma_buf = lease_map_for_device,
	.unmap_dma_buf = lease_unmap_for_device,
	.mmap = lease_map_for_user,
	.release = release,
};

static struct dma_buf *export(struct pinhole_memory *memory, const struct dma_buf_ops *ops,
			      int flags)
{
	DEFINE_DMA_BUF_EXPORT_INFO(info);
	struct dma_buf *dbuf;

	info.ops = ops;
	info.size = memory->size;
	info.flags = flags;
	info.priv = memory;
	dbuf = dma_buf_export(&info);
	if (!IS_ERR(dbuf))
		pinhole_memory_get(memory);
	return dbuf;
}

struct dma_buf *pinhole_export(struct pinhole_memory *memory, int flags)
{
	return export(memory, &buffer_ops, flags);
}

struct dma_buf *pinhole_export_lease(struct pinhole_memory *memory)
{
	return export(memory, &lease_ops, O_RDONLY);
}

/* The memory behind @dbuf if it came from a lease, else NULL. */
struct pinhole_memory *pinhole_leased_memory(struct dma_buf *dbuf)
{
	return dbuf->ops == &lease_ops ? dbuf->priv : NULL;
}

PINHOLE_IMPORT_DMA_BUF();
