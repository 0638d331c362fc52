// SPDX-License-Identifier: GPL-2.0
/*
 * The OSD's framebuffer device. A page is mapped when it is first touched and
 * unmapped when the blender has read it, so what did not change is never read.
 */

#include <linux/bitmap.h>
#include <linux/fb.h>
#include <linux/rcupdate.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>
#include <linux/vt_kern.h>
#include <linux/wait_bit.h>

#include "compat.h"
#include "fbdev.h"

#define SCREENS	2

/* Framebuffers that the core has yet to destroy, and whether there ever was one. */
static atomic_t undestroyed;
static bool ever_registered;

/**
 * struct pinhole_fb_space - a device file through which the framebuffer is mapped
 * @entry: in the framebuffer's list
 * @fb: kept by the open file that each mapping holds
 * @mapping: likewise
 * @users: mappings; under the framebuffer's spaces lock
 */
struct pinhole_fb_space {
	struct list_head entry;
	struct pinhole_fb *fb;
	struct address_space *mapping;
	unsigned int users;
};

static void space_open(struct vm_area_struct *vma)
{
	struct pinhole_fb_space *space = vma->vm_private_data;

	mutex_lock(&space->fb->spaces_lock);
	space->users++;
	mutex_unlock(&space->fb->spaces_lock);
}

static void space_close(struct vm_area_struct *vma)
{
	struct pinhole_fb_space *space = vma->vm_private_data;
	struct pinhole_fb *fb = space->fb;

	mutex_lock(&fb->spaces_lock);
	if (!--space->users) {
		list_del(&space->entry);
		kfree(space);
	}
	mutex_unlock(&fb->spaces_lock);
}

static vm_fault_t space_fault(struct vm_fault *vmf)
{
	struct pinhole_fb_space *space = vmf->vma->vm_private_data;
	struct pinhole_fb *fb = space->fb;
	vm_fault_t ret;

	if (vmf->pgoff >= fb->size >> PAGE_SHIFT)
		return VM_FAULT_SIGBUS;

	ret = vmf_insert_pfn(vmf->vma, vmf->address,
			     vmalloc_to_pfn((void *)fb->pixels + (vmf->pgoff << PAGE_SHIFT)));
	/* Whoever sees the bit, in take_touched_pages(), must find the page to unmap. */
	smp_mb__before_atomic();
	set_bit(vmf->pgoff, fb->touched);
	return ret;
}

static const struct vm_operations_struct space_ops = {
	.open = space_open,
	.close = space_close,
	.fault = space_fault,
};

static struct pinhole_fb_space *find_space(struct pinhole_fb *fb, struct address_space *mapping)
{
	struct pinhole_fb_space *space;

	list_for_each_entry(space, &fb->spaces, entry)
		if (space->mapping == mapping)
			return space;

	space = kzalloc(sizeof(*space), GFP_KERNEL);
	if (!space)
		return NULL;
	space->fb = fb;
	space->mapping = mapping;
	list_add(&space->entry, &fb->spaces);
	return space;
}

static int fbdev_mmap(struct fb_info *info, struct vm_area_struct *vma)
{
	struct pinhole_fb *fb = info->par;
	unsigned long pages = fb->size >> PAGE_SHIFT;
	struct pinhole_fb_space *space;

	if (!(vma->vm_flags & VM_MAYSHARE) || vma->vm_pgoff > pages ||
	    vma_pages(vma) > pages - vma->vm_pgoff)
		return -EINVAL;

	mutex_lock(&fb->spaces_lock);
	space = find_space(fb, vma->vm_file->f_mapping);
	if (space)
		space->users++;
	mutex_unlock(&fb->spaces_lock);
	if (!space)
		return -ENOMEM;

	/* By frame number, so that nobody can pin a page and write to it unseen. */
	vm_flags_set(vma, VM_PFNMAP | VM_DONTEXPAND | VM_DONTDUMP);
	/* Linux 6.1 has set it up for video memory, which unlike this is never encrypted. */
	vma->vm_page_prot = vm_get_page_prot(vma->vm_flags);
	vma->vm_private_data = space;
	vma->vm_ops = &space_ops;
	return 0;
}

static ssize_t fbdev_read(struct fb_info *info, char __user *data, size_t count, loff_t *pos)
{
	struct pinhole_fb *fb = info->par;

	return simple_read_from_buffer(data, count, pos, fb->pixels, info->fix.smem_len);
}

static ssize_t fbdev_write(struct fb_info *info, const char __user *data, size_t count,
			   loff_t *pos)
{
	struct pinhole_fb *fb = info->par;
	loff_t start = *pos;
	unsigned long page;
	ssize_t ret;

	if (!count)
		return 0;
	if (start >= info->fix.smem_len)
		return -ENOSPC;
	count = min_t(size_t, count, info->fix.smem_len - start);
	ret = simple_write_to_buffer(fb->pixels, info->fix.smem_len, pos, data, count);

	/* Whoever sees a bit, in take_touched_pages(), must see the pixels. */
	smp_mb__before_atomic();
	/* All of them, since a copy that fails zeroes what it has not reached. */
	for (page = start >> PAGE_SHIFT; page <= (start + count - 1) >> PAGE_SHIFT; page++)
		set_bit(page, fb->touched);
	return ret;
}

/* Once this returns, the screen that was shown is no longer being read. */
static int fbdev_pan_display(struct fb_var_screeninfo *var, struct fb_info *info)
{
	struct pinhole_fb *fb = info->par;

	if (var->xoffset || var->yoffset > (SCREENS - 1) * fb->height)
		return -EINVAL;

	mutex_lock(&fb->lock);
	fb->panned |= fb->top != var->yoffset;
	fb->top = var->yoffset;
	mutex_unlock(&fb->lock);
	return 0;
}

static int fbdev_blank(int blank, struct fb_info *info)
{
	struct pinhole_fb *fb = info->par;

	WRITE_ONCE(fb->visible, blank == FB_BLANK_UNBLANK);
	return 0;
}

/*
 * Whether a virtual terminal is being attached to its driver, which is the only
 * time that it has no complement mask. The caller holds the console lock.
 */
static bool terminal_is_attaching(void)
{
	unsigned int i;

	for (i = 0; IS_ENABLED(CONFIG_FRAMEBUFFER_CONSOLE) && i < MAX_NR_CONSOLES; i++)
		if (vc_cons[i].d && !vc_cons[i].d->vc_complement_mask)
			return true;
	return false;
}

/*
 * The console takes the first framebuffer that it finds, so it is turned away.
 * But one that has lost its display binds regardless, and would crash if refused
 * again as it attaches the terminals. It is then let in, and draws nothing.
 */
static int fbdev_open(struct fb_info *info, int user)
{
	return user || terminal_is_attaching() ? 0 : -ENODEV;
}

static void fbdev_fillrect(struct fb_info *info, const struct fb_fillrect *rect)
{
}

static void fbdev_copyarea(struct fb_info *info, const struct fb_copyarea *area)
{
}

static void fbdev_imageblit(struct fb_info *info, const struct fb_image *image)
{
}

static void fbdev_destroy(struct fb_info *info)
{
	pinhole_fb_put(info->par);
	if (atomic_dec_and_test(&undestroyed))
		wake_up_var(&undestroyed);
}

static const struct fb_ops fbdev_ops = {
	.owner = THIS_MODULE,
	.fb_open = fbdev_open,
	.fb_read = fbdev_read,
	.fb_write = fbdev_write,
	.fb_mmap = fbdev_mmap,
	.fb_pan_display = fbdev_pan_display,
	.fb_blank = fbdev_blank,
	.fb_fillrect = fbdev_fillrect,
	.fb_copyarea = fbdev_copyarea,
	.fb_imageblit = fbdev_imageblit,
	.fb_destroy = fbdev_destroy,
};

/* Takes the run of touched pages that starts at @first, and returns where it ends. */
static unsigned long take_touched_pages(struct pinhole_fb *fb, unsigned long first,
					unsigned long limit)
{
	struct pinhole_fb_space *space;
	unsigned long end = first;

	while (end < limit && test_and_clear_bit(end, fb->touched))
		end++;

	mutex_lock(&fb->spaces_lock);
	list_for_each_entry(space, &fb->spaces, entry)
		unmap_mapping_range(space->mapping, (loff_t)first << PAGE_SHIFT,
				    (loff_t)(end - first) << PAGE_SHIFT, 1);
	mutex_unlock(&fb->spaces_lock);
	return end;
}

/* Adds to the bitmap @rows those of the shown screen that may have changed since the last call. */
void pinhole_fb_collect_changes(struct pinhole_fb *fb, unsigned long *rows)
{
	size_t stride = fb->width * sizeof(*fb->pixels);
	size_t start = fb->top * stride;
	size_t end = start + fb->height * stride;
	unsigned long limit = DIV_ROUND_UP(end, PAGE_SIZE);
	unsigned long page = start >> PAGE_SHIFT;

	lockdep_assert_held(&fb->lock);
	if (fb->panned)
		bitmap_fill(rows, fb->height);
	fb->panned = false;

	while ((page = find_next_bit(fb->touched, limit, page)) < limit) {
		size_t first_row = (max_t(size_t, page << PAGE_SHIFT, start) - start) / stride;
		size_t end_row;

		page = take_touched_pages(fb, page, limit);
		end_row = DIV_ROUND_UP(min_t(size_t, page << PAGE_SHIFT, end) - start, stride);
		bitmap_set(rows, first_row, end_row - first_row);
	}
}

static void describe(struct pinhole_fb *fb, struct fb_info *info)
{
	info->par = fb;
	info->fbops = &fbdev_ops;
	info->flags = FBINFO_VIRTFB;
	info->skip_vt_switch = true;

	strscpy(info->fix.id, "Pinhole OSD", sizeof(info->fix.id));
	info->fix.smem_start = fb->token;
	info->fix.line_length = fb->width * sizeof(*fb->pixels);
	info->fix.smem_len = info->fix.line_length * fb->height * SCREENS;
	info->fix.type = FB_TYPE_PACKED_PIXELS;
	info->fix.visual = FB_VISUAL_TRUECOLOR;
	info->fix.ypanstep = 1;

	info->var = (struct fb_var_screeninfo) {
		.xres = fb->width,
		.yres = fb->height,
		.xres_virtual = fb->width,
		.yres_virtual = fb->height * SCREENS,
		.bits_per_pixel = 32,
		.blue = { 0, 8 },
		.green = { 8, 8 },
		.red = { 16, 8 },
		.transp = { 24, 8 },
	};
}

static void free_fb(struct kref *ref)
{
	struct pinhole_fb *fb = container_of(ref, struct pinhole_fb, ref);

	framebuffer_release(fb->info);
	bitmap_free(fb->touched);
	vfree(fb->pixels);
	kfree(fb);
}

void pinhole_fb_put(struct pinhole_fb *fb)
{
	kref_put(&fb->ref, free_fb);
}

struct pinhole_fb *pinhole_fb_register(struct device *parent,
				       const struct pinhole_camera_info *options)
{
	struct pinhole_fb *fb = kzalloc(sizeof(*fb), GFP_KERNEL);
	int ret = -ENOMEM;

	if (!fb)
		return ERR_PTR(ret);

	kref_init(&fb->ref);
	mutex_init(&fb->lock);
	mutex_init(&fb->spaces_lock);
	INIT_LIST_HEAD(&fb->spaces);
	/* Page-aligned like an address, but where no real framebuffer is. */
	fb->token = SZ_1M + options->id * SZ_64K;
	fb->width = options->osd_width;
	fb->height = options->osd_height;
	fb->size = PAGE_ALIGN(sizeof(*fb->pixels) * fb->width * fb->height * SCREENS);
	fb->pixels = vmalloc_user(fb->size);
	fb->touched = bitmap_zalloc(fb->size >> PAGE_SHIFT, GFP_KERNEL);
	fb->info = framebuffer_alloc(0, parent);
	if (!fb->pixels || !fb->touched || !fb->info)
		goto err_put;

	describe(fb, fb->info);
	ret = register_framebuffer(fb->info);
	/* Refusing the console gives an error too, but leaves the device registered. */
	if (ret && !refcount_read(&fb->info->count))
		goto err_put;

	kref_get(&fb->ref);
	atomic_inc(&undestroyed);
	ever_registered = true;
	fb->number = fb->info->node;
	return fb;

err_put:
	pinhole_fb_put(fb);
	return ERR_PTR(ret);
}

void pinhole_fb_unregister(struct pinhole_fb *fb)
{
	unregister_framebuffer(fb->info);
}

/*
 * Once all are unregistered, waits for the core's last call. That can come late,
 * since its open() and close() hold a framebuffer for longer than its module.
 */
void pinhole_fb_wait_for_all(void)
{
	if (!ever_registered)
		return;
	wait_var_event(&undestroyed, !atomic_read(&undestroyed));
	/* The last caller may have been preempted before it returned. */
	synchronize_rcu_tasks();
}
