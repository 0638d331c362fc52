// SPDX-License-Identifier: GPL-2.0

#include <linux/atomic.h>
#include <linux/gfp.h>
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "budget.h"
#include "compat.h"
#include "memory.h"

static void put_pages(struct page **pages, unsigned long count)
{
	while (count--)
		__free_page(pages[count]);
	kvfree(pages);
}

/*
 * A vmalloc() that fails may leave its pages for a worker to free. Until then
 * the cgroup is full, and the caller's next page fault gets it killed.
 */
static struct page **get_pages(unsigned long count)
{
	struct page **pages = kvmalloc_array(count, sizeof(*pages), PINHOLE_GFP_FRAME);
	unsigned long i;

	for (i = 0; pages && i < count; i++) {
		pages[i] = fatal_signal_pending(current) ?
			   NULL : alloc_page(PINHOLE_GFP_FRAME | __GFP_HIGHMEM | __GFP_ZERO);
		if (!pages[i]) {
			put_pages(pages, i);
			return NULL;
		}
		cond_resched();
	}
	return pages;
}

struct pinhole_memory *pinhole_memory_alloc(struct pinhole_budget *budget, size_t size)
{
	static atomic64_t last_id;
	struct pinhole_memory *memory;

	size = PAGE_ALIGN(size);
	if (!pinhole_budget_charge(budget, size))
		return NULL;

	memory = kzalloc(sizeof(*memory), PINHOLE_GFP_FRAME);
	if (!memory)
		goto err_refund;
	memory->pages = get_pages(size >> PAGE_SHIFT);
	if (!memory->pages)
		goto err_free;
	memory->vaddr = vmap(memory->pages, size >> PAGE_SHIFT, VM_MAP, PAGE_KERNEL);
	if (!memory->vaddr)
		goto err_put_pages;

	kref_init(&memory->ref);
	memory->budget = budget;
	memory->id = atomic64_inc_return(&last_id);
	memory->size = size;
	rt_mutex_init(&memory->lock);
	INIT_LIST_HEAD(&memory->device_mappings);
	return memory;

err_put_pages:
	put_pages(memory->pages, size >> PAGE_SHIFT);
err_free:
	kfree(memory);
err_refund:
	pinhole_budget_note_refusal(budget);
	pinhole_budget_refund(budget, size);
	return NULL;
}

struct pinhole_memory *pinhole_memory_get(struct pinhole_memory *memory)
{
	kref_get(&memory->ref);
	return memory;
}

static void free_memory(struct kref *ref)
{
	struct pinhole_memory *memory = container_of(ref, struct pinhole_memory, ref);

	vunmap(memory->vaddr);
	put_pages(memory->pages, memory->size >> PAGE_SHIFT);
	pinhole_budget_refund(memory->budget, memory->size);
	if (memory->loan_budget)
		pinhole_budget_refund(memory->loan_budget, memory->size);
	kfree(memory);
}

/* May sleep. */
void pinhole_memory_put(struct pinhole_memory *memory)
{
	kref_put(&memory->ref, free_memory);
}

/* Returns whether @memory may be lent. Callers must not overlap for one memory. */
bool pinhole_memory_charge_loan(struct pinhole_memory *memory, struct pinhole_budget *budget)
{
	if (!memory->loan_budget && pinhole_budget_charge(budget, memory->size))
		memory->loan_budget = budget;
	return memory->loan_budget;
}

static void mapping_open(struct vm_area_struct *vma)
{
	pinhole_memory_get(vma->vm_private_data);
}

static void mapping_close(struct vm_area_struct *vma)
{
	pinhole_memory_put(vma->vm_private_data);
}

static const struct vm_operations_struct mapping_ops = {
	.open = mapping_open,
	.close = mapping_close,
};

static int map_page(struct vm_area_struct *vma, unsigned long address, struct page *page)
{
	if (PINHOLE_CAN_INSERT_CHARGED_PAGES)
		return vm_insert_page(vma, address, page);
	return remap_pfn_range(vma, address, page_to_pfn(page), PAGE_SIZE, vma->vm_page_prot);
}

int pinhole_memory_mmap(struct pinhole_memory *memory, struct vm_area_struct *vma)
{
	unsigned long pages = memory->size >> PAGE_SHIFT, first = vma->vm_pgoff, i;
	int ret;

	if (first > pages || vma_pages(vma) > pages - first)
		return -EINVAL;
	for (i = 0; i < vma_pages(vma); i++) {
		ret = map_page(vma, vma->vm_start + (i << PAGE_SHIFT), memory->pages[first + i]);
		if (ret)
			return ret;
	}
	vm_flags_set(vma, VM_DONTEXPAND | VM_DONTDUMP);
	vma->vm_private_data = pinhole_memory_get(memory);
	vma->vm_ops = &mapping_ops;
	return 0;
}
