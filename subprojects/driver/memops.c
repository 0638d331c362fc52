// SPDX-License-Identifier: GPL-2.0
/*
 * videobuf2's view of memory. videobuf2-vmalloc would not do: its memory cannot
 * be counted once it is orphaned, nor exported read-only, and it takes imported
 * I/O memory for RAM.
 */

#include <linux/dma-buf.h>
#include <linux/highmem.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "budget.h"
#include "compat.h"
#include "dmabuf.h"
#include "import.h"
#include "memops.h"
#include "memory.h"

/**
 * struct pinhole_plane - the memory of one plane of a vb2 buffer
 * @vaddr: where the driver reads or writes it
 * @size: the bytes there
 * @memory: for MMAP
 * @budget: for USERPTR: charged with @pages
 * @pages: for USERPTR: pinned
 * @page_count: for USERPTR
 * @written: for USERPTR: the driver writes to the pages
 * @dbuf: for DMABUF; videobuf2 holds the reference
 * @import: for DMABUF, from its first use
 */
struct pinhole_plane {
	void *vaddr;
	size_t size;
	struct pinhole_memory *memory;
	struct pinhole_budget *budget;
	struct page **pages;
	unsigned long page_count;
	bool written;
	struct dma_buf *dbuf;
	struct pinhole_import *import;
};

static void *plane_alloc(struct vb2_queue *q, unsigned long size)
{
	struct pinhole_plane *plane = kzalloc(sizeof(*plane), GFP_KERNEL_ACCOUNT);

	if (!plane)
		return ERR_PTR(-ENOMEM);
	plane->memory = pinhole_memory_alloc(q->drv_priv, size);
	if (!plane->memory) {
		kfree(plane);
		return ERR_PTR(-ENOMEM);
	}
	plane->vaddr = plane->memory->vaddr;
	plane->size = size;
	return plane;
}

static void plane_put(void *priv)
{
	struct pinhole_plane *plane = priv;

	WRITE_ONCE(plane->memory->retired, true);
	pinhole_memory_put(plane->memory);
	kfree(plane);
}

static struct dma_buf *plane_get_dmabuf(void *priv, unsigned long flags)
{
	struct pinhole_plane *plane = priv;

	return pinhole_export(plane->memory, flags);
}

static int plane_mmap(void *priv, struct vm_area_struct *vma)
{
	struct pinhole_plane *plane = priv;

	WRITE_ONCE(plane->memory->mapped_by_node, true);
	return pinhole_memory_mmap(plane->memory, vma);
}

static unsigned int plane_num_users(void *priv)
{
	struct pinhole_plane *plane = priv;

	return plane->memory ? kref_read(&plane->memory->ref) : 1;
}

static void *plane_vaddr(void *priv)
{
	struct pinhole_plane *plane = priv;

	return plane->vaddr;
}

static int pin(struct pinhole_plane *plane, unsigned long address, bool writable)
{
	unsigned int flags = FOLL_LONGTERM | (writable ? FOLL_WRITE : 0);
	int pinned;

	pinned = pin_user_pages_fast(address & PAGE_MASK, plane->page_count, flags, plane->pages);
	if (pinned < 0)
		return pinned;
	if (pinned < plane->page_count) {
		unpin_user_pages(plane->pages, pinned);
		return -EFAULT;
	}
	return 0;
}

static int pin_and_map(struct pinhole_plane *plane, unsigned long address)
{
	bool writable = plane->written || !PINHOLE_READ_PINS_FOLLOW_WRITES;
	int ret = pin(plane, address, writable);
	void *base;

	/* A producer's memory need not be writable. */
	if (ret == -EFAULT && writable && !plane->written)
		ret = pin(plane, address, false);
	if (ret)
		return ret;

	base = vmap(plane->pages, plane->page_count, VM_MAP, PAGE_KERNEL);
	if (!base) {
		unpin_user_pages(plane->pages, plane->page_count);
		return -ENOMEM;
	}
	plane->vaddr = base + offset_in_page(address);
	return 0;
}

static void free_userptr(struct pinhole_plane *plane)
{
	pinhole_budget_refund(plane->budget, plane->page_count << PAGE_SHIFT);
	kvfree(plane->pages);
	kfree(plane);
}

static void *plane_get_userptr(struct vb2_queue *q, unsigned long address, unsigned long size)
{
	struct pinhole_plane *plane;
	int ret;

	if (size > INT_MAX)
		return ERR_PTR(-EINVAL);

	plane = kzalloc(sizeof(*plane), GFP_KERNEL_ACCOUNT);
	if (!plane)
		return ERR_PTR(-ENOMEM);
	plane->size = size;
	plane->page_count = DIV_ROUND_UP(offset_in_page(address) + size, PAGE_SIZE);
	plane->written = !q->is_output;
	plane->budget = q->drv_priv;
	if (!pinhole_budget_charge(plane->budget, plane->page_count << PAGE_SHIFT)) {
		kfree(plane);
		return ERR_PTR(-ENOMEM);
	}

	plane->pages = kvmalloc_array(plane->page_count, sizeof(struct page *), GFP_KERNEL_ACCOUNT);
	ret = plane->pages ? pin_and_map(plane, address) : -ENOMEM;
	if (ret) {
		free_userptr(plane);
		return ERR_PTR(ret);
	}
	return plane;
}

static void plane_put_userptr(void *priv)
{
	struct pinhole_plane *plane = priv;

	vunmap(plane->vaddr - offset_in_page(plane->vaddr));
	unpin_user_pages_dirty_lock(plane->pages, plane->page_count, plane->written);
	free_userptr(plane);
}

static void *plane_attach_dmabuf(struct dma_buf *dbuf)
{
	struct pinhole_plane *plane = kzalloc(sizeof(*plane), GFP_KERNEL_ACCOUNT);

	if (!plane)
		return ERR_PTR(-ENOMEM);
	plane->dbuf = dbuf;
	plane->size = dbuf->size;
	return plane;
}

static void plane_detach_dmabuf(void *priv)
{
	kfree(priv);
}

/*
 * videobuf2 of Linux 6.12 leaks the buffer's dma-bufs if attaching or mapping
 * fails. So whatever can go wrong waits for pinhole_buffer_begin_access().
 */
static int plane_map_dmabuf(void *priv)
{
	return 0;
}

static void plane_unmap_dmabuf(void *priv)
{
	struct pinhole_plane *plane = priv;

	pinhole_import_free(plane->import);
	plane->import = NULL;
	plane->vaddr = NULL;
}

PINHOLE_DEFINE_MEM_OPS(plane)

static const struct vb2_mem_ops mem_ops = {
	.alloc = plane_alloc_op,
	.put = plane_put,
	.get_dmabuf = plane_get_dmabuf_op,
	.mmap = plane_mmap,
	.num_users = plane_num_users,
	.vaddr = plane_vaddr_op,
	.get_userptr = plane_get_userptr_op,
	.put_userptr = plane_put_userptr,
	.attach_dmabuf = plane_attach_dmabuf_op,
	.detach_dmabuf = plane_detach_dmabuf,
	.map_dmabuf = plane_map_dmabuf,
	.unmap_dmabuf = plane_unmap_dmabuf,
};

/* @budget must outlive the queue. */
void pinhole_mem_ops_install(struct vb2_queue *q, struct pinhole_budget *budget)
{
	q->mem_ops = &mem_ops;
	q->drv_priv = budget;
	pinhole_mem_ops_bind(q);
}

/* The memory of an MMAP buffer's plane, else NULL. */
struct pinhole_memory *pinhole_buffer_memory(struct vb2_buffer *vb, unsigned int index)
{
	struct pinhole_plane *plane = vb->planes[index].mem_priv;

	return plane->memory;
}

static int import_plane(struct vb2_queue *q, struct pinhole_plane *plane, struct device *importer)
{
	struct pinhole_import *import;

	if (plane->import)
		return 0;
	import = pinhole_import_create(plane->dbuf, importer, q->drv_priv, !q->is_output);
	if (IS_ERR(import))
		return PTR_ERR(import);
	plane->import = import;
	plane->vaddr = pinhole_import_vaddr(import);
	return 0;
}

static int begin_plane_access(struct vb2_buffer *vb, unsigned int index, struct device *importer)
{
	struct pinhole_plane *plane = vb->planes[index].mem_priv;

	/* videobuf2 does not check the length of planes that share a dma-buf. */
	if (vb2_plane_size(vb, index) > plane->size)
		return -EINVAL;
	if (plane->dbuf)
		return import_plane(vb->vb2_queue, plane, importer) ?:
		       pinhole_import_begin_access(plane->import, vb2_get_plane_payload(vb, index));
	if (plane->memory)
		pinhole_sync_for_cpu(plane->memory);
	return 0;
}

static void end_access(struct vb2_buffer *vb, unsigned int count)
{
	while (count--) {
		struct pinhole_plane *plane = vb->planes[count].mem_priv;

		if (plane->dbuf)
			pinhole_import_end_access(plane->import, vb2_get_plane_payload(vb, count));
		else if (plane->memory)
			pinhole_sync_for_devices(plane->memory);
		else if (plane->written)
			flush_kernel_vmap_range(plane->vaddr, plane->size);
	}
}

/*
 * Readies a buffer for the CPU. This can wait for a device, so it belongs in the
 * caller's QBUF, where it holds up nobody else. Dma-bufs are attached to @importer.
 */
int pinhole_buffer_begin_access(struct vb2_buffer *vb, struct device *importer)
{
	unsigned int i;
	int ret;

	for (i = 0; i < vb->num_planes; i++) {
		ret = begin_plane_access(vb, i, importer);
		if (ret) {
			end_access(vb, i);
			return ret;
		}
	}
	return 0;
}

void pinhole_buffer_end_access(struct vb2_buffer *vb)
{
	end_access(vb, vb->num_planes);
}
