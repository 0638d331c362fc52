/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a lease reader can see. Its dma-bufs outlive its lease and cannot be taken
 * back, so it goes on seeing the frames that are put in the same memory.
 */
#ifndef PINHOLE_VIEWER_H
#define PINHOLE_VIEWER_H

#include <linux/list.h>

struct pinhole_memory;
struct pinhole_viewer;

/**
 * struct pinhole_view - the dma-bufs of one viewer that show the same memory, or any other one
 * @references: one for each of them; under the lock in viewer.c
 * @memory: a reference
 * @entry: in its viewer's list, if it has one
 * @frames: the count of @memory when the viewer last had a right to it
 */
struct pinhole_view {
	unsigned long references;
	struct pinhole_memory *memory;
	struct list_head entry;
	unsigned long frames;
};

struct pinhole_view *pinhole_view_get(struct pinhole_memory *memory, struct pinhole_viewer *viewer);
void pinhole_view_put(struct pinhole_view *view);

struct pinhole_viewer *pinhole_viewer_create(void);
void pinhole_viewer_put(struct pinhole_viewer *viewer);

/* These take a list of the viewers whose leases have stopped. Calls must not overlap. */
void pinhole_viewers_add(struct list_head *viewers, struct pinhole_viewer *viewer);
void pinhole_viewers_count_watching(struct list_head *viewers, unsigned int *count);
void pinhole_viewers_forgive(struct list_head *viewers, unsigned int *count);
void pinhole_viewers_clear(struct list_head *viewers);

#endif
