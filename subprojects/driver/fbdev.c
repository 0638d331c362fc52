// SPDX-License-Identifier: GPL-2.0
/*
 * The OSD's framebuffer device. A page is allocated when it is first used. It is mapped
 * when it is touched and unmapped when the blender has read it, so what did not change
 * is never read.
 */

#include <linux/bitmap.h>
#include <linux/fb.h>
#include <linux/rcupdate.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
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

/* The cgroup of whoever first draws on a page pays for it. */
static struct page *get_page_to_draw(struct pinhole_fb *fb, unsigned long index)
{
	struct page *page = READ_ONCE(fb->pages[index]), *other;

	if (page)
		return page;
	page = alloc_page(GFP_KERNEL_ACCOUNT | __GFP_ZERO);
	other = page ? cmpxchg(&fb->pages[index], NULL, page) : NULL;
	if (other)
		__free_page(page);
	return other ?: page;
}

/* The bytes at @offset as far as the end of their page, or NULL for zeroes. */
static const u8 *find_bytes(const struct pinhole_fb *fb, size_t offset)
{
	struct page *page = READ_ONCE(fb->pages[offset >> PAGE_SHIFT]);

	return page ? page_address(page) + offset_in_page(offset) : NULL;
}

static size_t part_in_page(size_t offset, size_t end)
{
	return min_t(size_t, end - offset, PAGE_SIZE - offset_in_page(offset));
}

/* Whether nobody has ever drawn near this @row of the screen that is shown. */
bool pinhole_fb_is_blank(const struct pinhole_fb *fb, u32 row)
{
	size_t at = (fb->top + row) * pinhole_fb_stride(fb), end = at + pinhole_fb_stride(fb);

	while (at < end && !find_bytes(fb, at))
		at += part_in_page(at, end);
	return at == end;
}

/* Copies @count pixels from the screen that is shown. */
void pinhole_fb_read(const struct pinhole_fb *fb, u32 row, u32 column, u32 count, u8 *to)
{
	size_t at = (fb->top + row) * pinhole_fb_stride(fb) + column * sizeof(u32);
	size_t end = at + count * sizeof(u32), part;

	for (; at < end; at += part, to += part) {
		const u8 *from = find_bytes(fb, at);

		part = part_in_page(at, end);
		if (from)
			memcpy(to, from, part);
		else
			memset(to, 0, part);
	}
}

static void space_open(struct vm_area_struct *vma)
{
	struct pinhole_fb_space *space = vma->vm_private_data;

	rt_mutex_lock(&space->fb->spaces_lock);
	space->users++;
	rt_mutex_unlock(&space->fb->spaces_lock);
}

static void space_close(struct vm_area_struct *vma)
{
	struct pinhole_fb_space *space = vma->vm_private_data;
	struct pinhole_fb *fb = space->fb;

	rt_mutex_lock(&fb->spaces_lock);
	if (!--space->users) {
		list_del(&space->entry);
		kfree(space);
	}
	rt_mutex_unlock(&fb->spaces_lock);
}

static vm_fault_t space_fault(struct vm_fault *vmf)
{
	struct pinhole_fb_space *space = vmf->vma->vm_private_data;
	struct pinhole_fb *fb = space->fb;
	struct page *page;
	vm_fault_t ret;

	if (vmf->pgoff >= fb->page_count)
		return VM_FAULT_SIGBUS;
	page = get_page_to_draw(fb, vmf->pgoff);
	if (!page)
		return VM_FAULT_OOM;

	ret = vmf_insert_pfn(vmf->vma, vmf->address, page_to_pfn(page));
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
	unsigned long pages = fb->page_count;
	struct pinhole_fb_space *space;

	if (!(vma->vm_flags & VM_MAYSHARE) || vma->vm_pgoff > pages ||
	    vma_pages(vma) > pages - vma->vm_pgoff)
		return -EINVAL;

	rt_mutex_lock(&fb->spaces_lock);
	space = find_space(fb, vma->vm_file->f_mapping);
	if (space)
		space->users++;
	rt_mutex_unlock(&fb->spaces_lock);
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

static ssize_t advance(loff_t *pos, size_t reached, int error)
{
	size_t done = reached - *pos;

	*pos = reached;
	return done ?: error;
}

static ssize_t fbdev_read(struct fb_info *info, char __user *data, size_t count, loff_t *pos)
{
	size_t at = *pos, end, part;

	if (*pos < 0 || *pos >= info->fix.smem_len || !count)
		return 0;
	for (end = at + min_t(size_t, count, info->fix.smem_len - at); at < end; at += part) {
		const u8 *from = find_bytes(info->par, at);

		part = part_in_page(at, end);
		if (from ? copy_to_user(data, from, part) : clear_user(data, part))
			break;
		data += part;
	}
	return advance(pos, at, -EFAULT);
}

static int write_in_page(struct pinhole_fb *fb, size_t at, const char __user *data, size_t count)
{
	struct page *page;
	int ret;

	/* To clear what was never drawn takes no memory. */
	if (!find_bytes(fb, at) && check_zeroed_user(data, count) > 0)
		return 0;
	page = get_page_to_draw(fb, at >> PAGE_SHIFT);
	if (!page)
		return -ENOMEM;

	/* Even a copy that fails has changed something. */
	ret = copy_from_user(page_address(page) + offset_in_page(at), data, count) ? -EFAULT : 0;
	/* Whoever sees the bit, in take_touched_pages(), must see the pixels. */
	smp_mb__before_atomic();
	set_bit(at >> PAGE_SHIFT, fb->touched);
	return ret;
}

static ssize_t fbdev_write(struct fb_info *info, const char __user *data, size_t count,
			   loff_t *pos)
{
	size_t at = *pos, end, part;
	int ret = 0;

	if (!count)
		return 0;
	if (*pos < 0 || *pos >= info->fix.smem_len)
		return -ENOSPC;
	for (end = at + min_t(size_t, count, info->fix.smem_len - at); at < end; at += part) {
		part = part_in_page(at, end);
		ret = write_in_page(info->par, at, data, part);
		if (ret)
			break;
		data += part;
	}
	return advance(pos, at, ret);
}

/* Once this returns, the screen that was shown is no longer being read. */
static int fbdev_pan_display(struct fb_var_screeninfo *var, struct fb_info *info)
{
	struct pinhole_fb *fb = info->par;

	if (var->xoffset || var->yoffset > (SCREENS - 1) * fb->height)
		return -EINVAL;

	rt_mutex_lock(&fb->lock);
	fb->panned |= fb->top != var->yoffset;
	fb->top = var->yoffset;
	rt_mutex_unlock(&fb->lock);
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

	rt_mutex_lock(&fb->spaces_lock);
	list_for_each_entry(space, &fb->spaces, entry)
		unmap_mapping_range(space->mapping, (loff_t)first << PAGE_SHIFT,
				    (loff_t)(end - first) << PAGE_SHIFT, 1);
	rt_mutex_unlock(&fb->spaces_lock);
	return end;
}

/* Adds to the bitmap @rows those of the shown screen that may have changed since the last call. */
void pinhole_fb_collect_changes(struct pinhole_fb *fb, unsigned long *rows)
{
	size_t stride = pinhole_fb_stride(fb);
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

/* The framebuffer interface counts the bits of a pixel in the host's byte order. */
static struct fb_bitfield field_of_byte(unsigned int index)
{
	u32 position = IS_ENABLED(CONFIG_CPU_BIG_ENDIAN) ? 3 - index : index;

	return (struct fb_bitfield) { .offset = 8 * position, .length = 8 };
}

static void describe(struct pinhole_fb *fb, struct fb_info *info)
{
	info->par = fb;
	info->fbops = &fbdev_ops;
	info->flags = FBINFO_VIRTFB;
	info->skip_vt_switch = true;
	info->screen_buffer = PINHOLE_NO_SCREEN_BUFFER;

	strscpy(info->fix.id, "Pinhole OSD", sizeof(info->fix.id));
	info->fix.smem_start = fb->token;
	info->fix.line_length = pinhole_fb_stride(fb);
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
		.blue = field_of_byte(0),
		.green = field_of_byte(1),
		.red = field_of_byte(2),
		.transp = field_of_byte(3),
	};
}

static void free_fb(struct kref *ref)
{
	struct pinhole_fb *fb = container_of(ref, struct pinhole_fb, ref);
	unsigned long i;

	framebuffer_release(fb->info);
	bitmap_free(fb->touched);
	for (i = 0; fb->pages && i < fb->page_count; i++)
		if (fb->pages[i])
			__free_page(fb->pages[i]);
	kvfree(fb->pages);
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
	rt_mutex_init(&fb->lock);
	rt_mutex_init(&fb->spaces_lock);
	INIT_LIST_HEAD(&fb->spaces);
	/* Page-aligned like an address, but where no real framebuffer is. */
	fb->token = SZ_1M + options->id * SZ_64K;
	fb->width = options->osd_width;
	fb->height = options->osd_height;
	fb->page_count = DIV_ROUND_UP(pinhole_fb_stride(fb) * fb->height * SCREENS, PAGE_SIZE);
	fb->pages = kvcalloc(fb->page_count, sizeof(struct page *), GFP_KERNEL);
	fb->touched = bitmap_zalloc(fb->page_count, GFP_KERNEL);
	fb->info = framebuffer_alloc(0, parent);
	if (!fb->pages || !fb->touched || !fb->info)
		goto err_put;

	describe(fb, fb->info);
	ret = register_framebuffer(fb->info);
	/* Refusing the console gives an error too, but leaves the device registered. */
	if (ret && !pinhole_fb_is_counted(fb->info))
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
