/* SPDX-License-Identifier: GPL-2.0 */
/* Frame memory, counted against a budget for as long as anything refers to it. */
#ifndef PINHOLE_MEMORY_H
#define PINHOLE_MEMORY_H

#include <linux/gfp.h>
#include <linux/kref.h>
#include <linux/rtmutex.h>
#include <linux/types.h>

/* A cgroup pays for it. One that is full gets an error, and not the OOM killer. */
#define PINHOLE_GFP_FRAME	(GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

struct pinhole_budget;
struct vm_area_struct;

/**
 * struct pinhole_memory - the pages of one buffer plane
 * @ref: held by buffers, images, mappings and dma-bufs
 * @budget: charged until the last reference goes
 * @loan_budget: likewise, from when it is first lent; else NULL
 * @id: never used again, unlike the address
 * @pages: zeroed when they were allocated
 * @vaddr: where the kernel sees them
 * @size: a whole number of pages
 * @frames: rises whenever the producer or the pool puts another frame in it
 * @retired: neither will do so again
 * @lent: a producer's memory that lease readers are looking at
 * @mapped_by_node: a program has mapped it in the way that knows no DMA_BUF_IOCTL_SYNC
 * @lock: guards @device_mappings
 * @device_mappings: private to dmabuf.c
 *
 * It may outlive its camera, so it points to nothing of it.
 */
struct pinhole_memory {
	struct kref ref;
	struct pinhole_budget *budget;
	struct pinhole_budget *loan_budget;
	u64 id;
	struct page **pages;
	void *vaddr;
	size_t size;
	unsigned long frames;
	bool retired;
	bool lent;
	bool mapped_by_node;
	struct rt_mutex lock;
	struct list_head device_mappings;
};

struct pinhole_memory *pinhole_memory_alloc(struct pinhole_budget *budget, size_t size);
struct pinhole_memory *pinhole_memory_get(struct pinhole_memory *memory);
void pinhole_memory_put(struct pinhole_memory *memory);
bool pinhole_memory_charge_loan(struct pinhole_memory *memory, struct pinhole_budget *budget);
int pinhole_memory_mmap(struct pinhole_memory *memory, struct vm_area_struct *vma);

#endif
