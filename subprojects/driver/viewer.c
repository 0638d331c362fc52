// SPDX-License-Identifier: GPL-2.0

#include <linux/slab.h>
#include <linux/spinlock.h>

#include "memory.h"
#include "viewer.h"

/* A program can leave any number of viewers behind, so beyond this many they take turns. */
#define VIEWERS_PER_COUNT	128

/**
 * struct pinhole_viewer - the dma-bufs that one lease has exported
 * @ref: held by the lease, and by the list that @entry is in
 * @entry: once the lease has stopped
 * @is_watching: when it was last counted
 * @views: one for each memory; under views_lock
 */
struct pinhole_viewer {
	struct kref ref;
	struct list_head entry;
	bool is_watching;
	struct list_head views;
};

/* A view may outlive its viewer and its camera. */
static DEFINE_SPINLOCK(views_lock);

/* No frame is put in such memory again, so it need not be looked at. */
static void forget_retired(struct pinhole_viewer *viewer)
{
	struct pinhole_view *view, *next;

	list_for_each_entry_safe(view, next, &viewer->views, entry)
		if (READ_ONCE(view->memory->retired))
			list_del_init(&view->entry);
}

/* Adds @spare to the views of @viewer, unless one of them shows the same memory. */
static struct pinhole_view *find_view(struct pinhole_viewer *viewer, struct pinhole_view *spare)
{
	struct pinhole_view *view;

	forget_retired(viewer);
	list_for_each_entry(view, &viewer->views, entry)
		if (view->memory == spare->memory)
			return view;
	list_add(&spare->entry, &viewer->views);
	return spare;
}

/* @viewer may be NULL. */
struct pinhole_view *pinhole_view_get(struct pinhole_memory *memory, struct pinhole_viewer *viewer)
{
	struct pinhole_view *spare = kmalloc(sizeof(*spare), GFP_KERNEL_ACCOUNT);
	struct pinhole_view *view;

	if (!spare)
		return NULL;
	spare->references = 1;
	spare->memory = pinhole_memory_get(memory);
	spare->frames = READ_ONCE(memory->frames);
	INIT_LIST_HEAD(&spare->entry);
	if (!viewer)
		return spare;

	spin_lock(&views_lock);
	view = find_view(viewer, spare);
	view->references++;
	spin_unlock(&views_lock);
	pinhole_view_put(spare);
	return view;
}

void pinhole_view_put(struct pinhole_view *view)
{
	bool was_last;

	spin_lock(&views_lock);
	was_last = !--view->references;
	if (was_last)
		list_del(&view->entry);
	spin_unlock(&views_lock);
	if (!was_last)
		return;
	pinhole_memory_put(view->memory);
	kfree(view);
}

struct pinhole_viewer *pinhole_viewer_create(void)
{
	struct pinhole_viewer *viewer = kzalloc(sizeof(*viewer), GFP_KERNEL_ACCOUNT);

	if (!viewer)
		return NULL;
	kref_init(&viewer->ref);
	INIT_LIST_HEAD(&viewer->views);
	return viewer;
}

static void free_viewer(struct kref *ref)
{
	struct pinhole_viewer *viewer = container_of(ref, struct pinhole_viewer, ref);

	spin_lock(&views_lock);
	while (!list_empty(&viewer->views))
		list_del_init(viewer->views.next);
	spin_unlock(&views_lock);
	kfree(viewer);
}

void pinhole_viewer_put(struct pinhole_viewer *viewer)
{
	kref_put(&viewer->ref, free_viewer);
}

static void forgive(struct pinhole_viewer *viewer)
{
	struct pinhole_view *view;

	spin_lock(&views_lock);
	list_for_each_entry(view, &viewer->views, entry)
		view->frames = view->memory->frames;
	spin_unlock(&views_lock);
	viewer->is_watching = false;
}

void pinhole_viewers_add(struct list_head *viewers, struct pinhole_viewer *viewer)
{
	forgive(viewer);
	kref_get(&viewer->ref);
	list_add(&viewer->entry, viewers);
}

static void drop(struct pinhole_viewer *viewer)
{
	list_del(&viewer->entry);
	pinhole_viewer_put(viewer);
}

/* Returns whether @viewer can ever see another frame. */
static bool examine(struct pinhole_viewer *viewer)
{
	/* Only a lease that is still there can export more. */
	bool can_see = kref_read(&viewer->ref) > 1;
	struct pinhole_view *view;

	viewer->is_watching = false;
	spin_lock(&views_lock);
	forget_retired(viewer);
	list_for_each_entry(view, &viewer->views, entry)
		viewer->is_watching |= view->frames != view->memory->frames;
	can_see |= !list_empty(&viewer->views);
	spin_unlock(&views_lock);
	return can_see;
}

/* Updates the *@count of those that have seen a new frame. Drops those that can see no more. */
void pinhole_viewers_count_watching(struct list_head *viewers, unsigned int *count)
{
	struct pinhole_viewer *viewer;
	LIST_HEAD(examined);
	unsigned int i;

	for (i = 0; i < VIEWERS_PER_COUNT && !list_empty(viewers); i++) {
		viewer = list_first_entry(viewers, struct pinhole_viewer, entry);
		*count -= viewer->is_watching;
		if (!examine(viewer)) {
			drop(viewer);
			continue;
		}
		*count += viewer->is_watching;
		list_move_tail(&viewer->entry, &examined);
	}
	list_splice_tail(&examined, viewers);
}

/* Until another frame comes, none of them is watching. */
void pinhole_viewers_forgive(struct list_head *viewers, unsigned int *count)
{
	struct pinhole_viewer *viewer;

	list_for_each_entry(viewer, viewers, entry)
		forgive(viewer);
	*count = 0;
}

void pinhole_viewers_clear(struct list_head *viewers)
{
	while (!list_empty(viewers))
		drop(list_first_entry(viewers, struct pinhole_viewer, entry));
}
