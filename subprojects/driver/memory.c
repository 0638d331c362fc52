// SPDX-License-Identifier: GPL-2.0
/* Frame memory, counted against a limit for as long as anything refers to it. */

#include <linux/atomic.h>
#include <linux/mm.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "memory.h"

/**
 * struct pinhole_budget - a limit on memory
 * @ref: held by the camera and by each charge
 * @room: the bytes that may still be charged
 */
struct pinhole_budget {
	struct kref ref;
	atomic64_t room;
};

struct pinhole_budget *pinhole_budget_create(u64 limit)
{
	struct pinhole_budget *budget = kmalloc(sizeof(*budget), GFP_KERNEL);

	if (!budget)
		return NULL;
	kref_init(&budget->ref);
	atomic64_set(&budget->room, limit);
	return budget;
}

static void free_budget(struct kref *ref)
{
	kfree(container_of(ref, struct pinhole_budget, ref));
}

void pinhole_budget_put(struct pinhole_budget *budget)
{
	if (budget)
		kref_put(&budget->ref, free_budget);
}

u64 pinhole_budget_room(struct pinhole_budget *budget)
{
	return atomic64_read(&budget->room);
}

bool pinhole_budget_charge(struct pinhole_budget *budget, size_t size)
{
	s64 room = atomic64_read(&budget->room);

	do {
		if (size > room)
			return false;
	} while (!atomic64_try_cmpxchg(&budget->room, &room, room - size));

	kref_get(&budget->ref);
	return true;
}

void pinhole_budget_refund(struct pinhole_budget *budget, size_t size)
{
	atomic64_add(size, &budget->room);
	pinhole_budget_put(budget);
}

struct pinhole_memory *pinhole_memory_alloc(struct pinhole_budget *budget, size_t size)
{
	static atomic64_t last_id;
	struct pinhole_memory *memory;

	size = PAGE_ALIGN(size);
	if (!pinhole_budget_charge(budget, size))
		return NULL;

	memory = kzalloc(sizeof(*memory), GFP_KERNEL);
	if (!memory)
		goto err_refund;
	memory->vaddr = vmalloc_user(size);
	if (!memory->vaddr)
		goto err_free;

	kref_init(&memory->ref);
	memory->budget = budget;
	memory->id = atomic64_inc_return(&last_id);
	memory->size = size;
	return memory;

err_free:
	kfree(memory);
err_refund:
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

	vfree(memory->vaddr);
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

int pinhole_memory_mmap(struct pinhole_memory *memory, struct vm_area_struct *vma)
{
	int ret = remap_vmalloc_range(vma, memory->vaddr, vma->vm_pgoff);

	if (ret)
		return ret;
	vma->vm_private_data = pinhole_memory_get(memory);
	vma->vm_ops = &mapping_ops;
	return 0;
}
