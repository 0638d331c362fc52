// SPDX-License-Identifier: GPL-2.0

#include <linux/slab.h>
#include <linux/spinlock.h>

#include "memory.h"
#include "viewer.h"

/**
 * struct pinhole_viewer - the dma-bufs that one lease has exported
 * @ref: held by the lease, and by the list that @entry is in
 * @entry: once the lease has stopped
 * @views: under views_lock
 */
struct pinhole_viewer {
	struct kref ref;
	struct list_head entry;
	struct list_head views;
};

/* A view may outlive its viewer and its camera. */
static DEFINE_SPINLOCK(views_lock);

/* @viewer may be NULL. */
struct pinhole_view *pinhole_view_create(struct pinhole_memory *memory,
					 struct pinhole_viewer *viewer)
{
	struct pinhole_view *view = kmalloc(sizeof(*view), GFP_KERNEL_ACCOUNT);

	if (!view)
		return NULL;
	view->memory = pinhole_memory_get(memory);
	view->frames = READ_ONCE(memory->frames);
	INIT_LIST_HEAD(&view->entry);
	spin_lock(&views_lock);
	if (viewer)
		list_add(&view->entry, &viewer->views);
	spin_unlock(&views_lock);
	return view;
}

void pinhole_view_free(struct pinhole_view *view)
{
	spin_lock(&views_lock);
	list_del(&view->entry);
	spin_unlock(&views_lock);
	pinhole_memory_put(view->memory);
	kfree(view);
}

struct pinhole_viewer *pinhole_viewer_create(void)
{
	struct pinhole_viewer *viewer = kmalloc(sizeof(*viewer), GFP_KERNEL_ACCOUNT);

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

/* How many have seen a new frame, and will see more. Drops those that never can. */
unsigned int pinhole_viewers_count_watching(struct list_head *viewers)
{
	struct pinhole_viewer *viewer, *next;
	struct pinhole_view *view, *later;
	unsigned int count = 0;

	list_for_each_entry_safe(viewer, next, viewers, entry) {
		/* Only a lease that is still there can export more. */
		bool is_over = kref_read(&viewer->ref) == 1, is_watching = false;

		spin_lock(&views_lock);
		list_for_each_entry_safe(view, later, &viewer->views, entry) {
			if (READ_ONCE(view->memory->retired))
				list_del_init(&view->entry);
			else if (view->frames != view->memory->frames)
				is_watching = true;
		}
		is_over &= list_empty(&viewer->views);
		spin_unlock(&views_lock);

		count += is_watching;
		if (is_over)
			drop(viewer);
	}
	return count;
}

/* Until another frame comes, none of them is watching. */
void pinhole_viewers_forgive(struct list_head *viewers)
{
	struct pinhole_viewer *viewer;

	list_for_each_entry(viewer, viewers, entry)
		forgive(viewer);
}

void pinhole_viewers_clear(struct list_head *viewers)
{
	while (!list_empty(viewers))
		drop(list_first_entry(viewers, struct pinhole_viewer, entry));
}
