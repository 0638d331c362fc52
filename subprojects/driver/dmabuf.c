// SPDX-License-Identifier: GPL-2.0

#include <linux/dma-buf.h>
#include <linux/dma-mapping.h>
#include <linux/highmem.h>
#include <linux/scatterlist.h>
#include <linux/slab.h>

#include "compat.h"
#include "dmabuf.h"
#include "memory.h"
#include "viewer.h"

/* A device's mapping, in the list of its memory. */
struct device_mapping {
	struct list_head entry;
	struct device *dev;
	enum dma_data_direction direction;
	struct sg_table table;
};

static struct pinhole_memory *memory_of(struct dma_buf *dbuf)
{
	return ((struct pinhole_view *)dbuf->priv)->memory;
}

/*
 * Graphics drivers ask for both directions even when they only read. If a program may
 * have drawn without telling us, a sync from such a device would undo that.
 */
static bool device_writes(const struct pinhole_memory *memory, const struct device_mapping *mapping)
{
	return mapping->direction == DMA_FROM_DEVICE ||
	       (mapping->direction == DMA_BIDIRECTIONAL && !READ_ONCE(memory->mapped_by_node));
}

/* Shows the CPU what devices have written. */
void pinhole_sync_for_cpu(struct pinhole_memory *memory)
{
	struct device_mapping *mapping;

	if (list_empty(&memory->device_mappings))
		return;
	rt_mutex_lock(&memory->lock);
	list_for_each_entry(mapping, &memory->device_mappings, entry)
		if (device_writes(memory, mapping))
			dma_sync_sgtable_for_cpu(mapping->dev, &mapping->table, mapping->direction);
	rt_mutex_unlock(&memory->lock);
	invalidate_kernel_vmap_range(memory->vaddr, memory->size);
}

/* Shows devices what the CPU has written. */
void pinhole_sync_for_devices(struct pinhole_memory *memory)
{
	struct device_mapping *mapping;

	if (list_empty(&memory->device_mappings))
		return;
	flush_kernel_vmap_range(memory->vaddr, memory->size);
	rt_mutex_lock(&memory->lock);
	list_for_each_entry(mapping, &memory->device_mappings, entry)
		dma_sync_sgtable_for_device(mapping->dev, &mapping->table, mapping->direction);
	rt_mutex_unlock(&memory->lock);
}

static struct sg_table *map_for_device(struct dma_buf_attachment *attachment,
				       enum dma_data_direction direction)
{
	struct device_mapping *mapping = kmalloc(sizeof(*mapping), GFP_KERNEL_ACCOUNT);
	struct pinhole_memory *memory = memory_of(attachment->dmabuf);
	struct scatterlist *sg;
	unsigned int i;
	int ret;

	if (!mapping)
		return ERR_PTR(-ENOMEM);
	ret = sg_alloc_table(&mapping->table, memory->size >> PAGE_SHIFT, GFP_KERNEL);
	if (ret)
		goto err_free;

	for_each_sgtable_sg(&mapping->table, sg, i)
		sg_set_page(sg, memory->pages[i], PAGE_SIZE, 0);
	ret = dma_map_sgtable(attachment->dev, &mapping->table, direction, 0);
	if (ret)
		goto err_free_table;

	mapping->dev = attachment->dev;
	mapping->direction = direction;
	rt_mutex_lock(&memory->lock);
	list_add(&mapping->entry, &memory->device_mappings);
	rt_mutex_unlock(&memory->lock);
	return &mapping->table;

err_free_table:
	sg_free_table(&mapping->table);
err_free:
	kfree(mapping);
	return ERR_PTR(ret);
}

static void unmap_for_device(struct dma_buf_attachment *attachment, struct sg_table *table,
			     enum dma_data_direction direction)
{
	struct device_mapping *mapping = container_of(table, struct device_mapping, table);
	struct pinhole_memory *memory = memory_of(attachment->dmabuf);

	rt_mutex_lock(&memory->lock);
	list_del(&mapping->entry);
	rt_mutex_unlock(&memory->lock);
	dma_unmap_sgtable(mapping->dev, table, mapping->direction, 0);
	sg_free_table(table);
	kfree(mapping);
}

static int begin_cpu_access(struct dma_buf *dbuf, enum dma_data_direction direction)
{
	pinhole_sync_for_cpu(memory_of(dbuf));
	return 0;
}

static int end_cpu_access(struct dma_buf *dbuf, enum dma_data_direction direction)
{
	if (direction != DMA_FROM_DEVICE)
		pinhole_sync_for_devices(memory_of(dbuf));
	return 0;
}

static int map_for_user(struct dma_buf *dbuf, struct vm_area_struct *vma)
{
	return pinhole_memory_mmap(memory_of(dbuf), vma);
}

static int map_for_kernel(struct dma_buf *dbuf, struct iosys_map *map)
{
	*map = (struct iosys_map) { .vaddr = memory_of(dbuf)->vaddr };
	return 0;
}

PINHOLE_DEFINE_VMAP(vmap_op, map_for_kernel)

static void release(struct dma_buf *dbuf)
{
	pinhole_view_put(dbuf->priv);
}

static const struct dma_buf_ops buffer_ops = {
	.map_dma_buf = map_for_device,
	.unmap_dma_buf = unmap_for_device,
	.mmap = map_for_user,
	.vmap = vmap_op,
	.begin_cpu_access = begin_cpu_access,
	.end_cpu_access = end_cpu_access,
	.release = release,
};

static struct sg_table *lease_map_for_device(struct dma_buf_attachment *attachment,
					     enum dma_data_direction direction)
{
	if (direction == DMA_FROM_DEVICE)
		return ERR_PTR(-EACCES);
	return map_for_device(attachment, DMA_TO_DEVICE);
}

/* An importer can pass on an mmap() of its own, writable, file. */
static int lease_map_for_user(struct dma_buf *dbuf, struct vm_area_struct *vma)
{
	if (vma->vm_flags & VM_WRITE)
		return -EACCES;
	vm_flags_clear(vma, VM_MAYWRITE);
	return map_for_user(dbuf, vma);
}

/*
 * There is no vmap: it cannot be read-only, and capture drivers write through it. Nor is
 * there anything to sync around the CPU's access, since nobody writes to a leased frame.
 */
static const struct dma_buf_ops lease_ops = {
	.map_dma_buf = lease_map_for_device,
	.unmap_dma_buf = unmap_for_device,
	.mmap = lease_map_for_user,
	.release = release,
};

static struct dma_buf *export(struct pinhole_view *view, const struct dma_buf_ops *ops, int flags)
{
	DEFINE_DMA_BUF_EXPORT_INFO(info);
	struct dma_buf *dbuf;

	if (!view)
		return ERR_PTR(-ENOMEM);
	info.ops = ops;
	info.size = view->memory->size;
	info.flags = flags;
	info.priv = view;
	dbuf = dma_buf_export(&info);
	if (IS_ERR(dbuf))
		pinhole_view_put(view);
	return dbuf;
}

struct dma_buf *pinhole_export(struct pinhole_memory *memory, int flags)
{
	return export(pinhole_view_get(memory, NULL), &buffer_ops, flags);
}

struct dma_buf *pinhole_export_lease(struct pinhole_memory *memory, struct pinhole_viewer *viewer)
{
	return export(pinhole_view_get(memory, viewer), &lease_ops, O_RDONLY);
}

/* The memory behind @dbuf if it came from a lease, else NULL. */
struct pinhole_memory *pinhole_leased_memory(struct dma_buf *dbuf)
{
	return dbuf->ops == &lease_ops ? memory_of(dbuf) : NULL;
}

PINHOLE_IMPORT_DMA_BUF();
