/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_MEMORY_H
#define PINHOLE_MEMORY_H

#include <linux/kref.h>
#include <linux/types.h>

struct pinhole_budget;
struct vm_area_struct;

/**
 * struct pinhole_memory - the pages of one buffer plane
 * @ref: held by buffers, images, mappings and dma-bufs
 * @budget: charged until the last reference goes
 * @loan_budget: likewise, from when it is first lent; else NULL
 * @id: never used again, unlike the address
 * @vaddr: zeroed when it was allocated
 * @size: a whole number of pages
 * @lent: a producer's memory that lease readers are looking at
 *
 * It may outlive its camera, so it points to nothing of it.
 */
struct pinhole_memory {
	struct kref ref;
	struct pinhole_budget *budget;
	struct pinhole_budget *loan_budget;
	u64 id;
	void *vaddr;
	size_t size;
	bool lent;
};

struct pinhole_budget *pinhole_budget_create(u64 limit);
void pinhole_budget_put(struct pinhole_budget *budget);
u64 pinhole_budget_room(struct pinhole_budget *budget);
bool pinhole_budget_charge(struct pinhole_budget *budget, size_t size);
void pinhole_budget_refund(struct pinhole_budget *budget, size_t size);

struct pinhole_memory *pinhole_memory_alloc(struct pinhole_budget *budget, size_t size);
struct pinhole_memory *pinhole_memory_get(struct pinhole_memory *memory);
void pinhole_memory_put(struct pinhole_memory *memory);
bool pinhole_memory_charge_loan(struct pinhole_memory *memory, struct pinhole_budget *budget);
int pinhole_memory_mmap(struct pinhole_memory *memory, struct vm_area_struct *vma);

#endif
