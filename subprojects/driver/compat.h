/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the kernels that the driver builds on. */
#ifndef PINHOLE_COMPAT_H
#define PINHOLE_COMPAT_H

#include <linux/dma-buf.h>
#include <linux/dma-resv.h>
#include <linux/memcontrol.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/version.h>
#include <media/v4l2-fh.h>
#include <media/videobuf2-core.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(5, 10, 0)
#error "Pinhole needs Linux 5.10 or later"
#endif

/* What a dma-buf's vmap gives was a pointer, then a dma_buf_map, and then an iosys_map. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(5, 11, 0)
struct iosys_map {
	union {
		void __iomem *vaddr_iomem;
		void *vaddr;
	};
	bool is_iomem;
};

static inline int dma_buf_vmap_unlocked(struct dma_buf *dbuf, struct iosys_map *map)
{
	*map = (struct iosys_map) { .vaddr = dma_buf_vmap(dbuf) };
	return map->vaddr ? 0 : -EINVAL;
}

static inline void dma_buf_vunmap_unlocked(struct dma_buf *dbuf, struct iosys_map *map)
{
	dma_buf_vunmap(dbuf, map->vaddr);
}

#define PINHOLE_DEFINE_VMAP(name, function) \
	static void *name(struct dma_buf *dbuf) \
	{ \
		struct iosys_map map; \
		function(dbuf, &map); \
		return map.vaddr; \
	}
#else
#if LINUX_VERSION_CODE < KERNEL_VERSION(5, 18, 0) && !defined(IOSYS_MAP_INIT_VADDR)
#define iosys_map dma_buf_map
#endif
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
#define dma_buf_vmap_unlocked dma_buf_vmap
#define dma_buf_vunmap_unlocked dma_buf_vunmap
#endif
#define PINHOLE_DEFINE_VMAP(name, function) \
	static int name(struct dma_buf *dbuf, struct iosys_map *map) \
	{ \
		return function(dbuf, map); \
	}
#endif

/* Earlier kernels mark a page that a cgroup pays for in the field that counts its mappings. */
#define PINHOLE_CAN_INSERT_CHARGED_PAGES (LINUX_VERSION_CODE >= KERNEL_VERSION(5, 11, 0))

/* Earlier, epoll never woke for events that were added to its mask later. */
#define PINHOLE_VB2_POLL_ALWAYS_WAITS (LINUX_VERSION_CODE >= KERNEL_VERSION(5, 12, 0))

/* Earlier kernels have this, but do not export what it needs in an interrupt. */
#if LINUX_VERSION_CODE < KERNEL_VERSION(5, 14, 0) && defined(CONFIG_MEMCG)
#define set_active_memcg(memcg) xchg(&current->active_memcg, memcg)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(5, 14, 0)
#define dma_resv_wait_timeout dma_resv_wait_timeout_rcu
#endif

/*
 * Before Linux 5.16, and before some of the stable releases of 5.14 and 5.15, videobuf2
 * told its memory operations of a device but not of their buffer. Kbuild looks which it
 * is. videobuf2 only passes that device on, so there the queue stands in for it.
 */
#ifdef PINHOLE_MEM_OPS_LACK_BUFFER
#define pinhole_mem_ops_bind(q) ({ struct vb2_queue *queue = (q); queue->dev = (void *)queue; })
#define PINHOLE_DEFINE_MEM_OPS(name) \
	static void *name##_alloc_op(struct device *dev, unsigned long attrs, unsigned long size, \
				     enum dma_data_direction direction, gfp_t flags) \
	{ return name##_alloc((void *)dev, size); } \
	static struct dma_buf *name##_get_dmabuf_op(void *priv, unsigned long flags) \
	{ return name##_get_dmabuf(priv, flags); } \
	static void *name##_vaddr_op(void *priv) \
	{ return name##_vaddr(priv); } \
	static void *name##_get_userptr_op(struct device *dev, unsigned long address, \
					   unsigned long size, enum dma_data_direction direction) \
	{ return name##_get_userptr((void *)dev, address, size); } \
	static void *name##_attach_dmabuf_op(struct device *dev, struct dma_buf *dbuf, \
					     unsigned long size, enum dma_data_direction way) \
	{ return name##_attach_dmabuf(dbuf); }
#else
#define pinhole_mem_ops_bind(q) ((void)(q))
#define PINHOLE_DEFINE_MEM_OPS(name) \
	static void *name##_alloc_op(struct vb2_buffer *vb, struct device *dev, \
				     unsigned long size) \
	{ return name##_alloc(vb->vb2_queue, size); } \
	static struct dma_buf *name##_get_dmabuf_op(struct vb2_buffer *vb, void *priv, \
						    unsigned long flags) \
	{ return name##_get_dmabuf(priv, flags); } \
	static void *name##_vaddr_op(struct vb2_buffer *vb, void *priv) \
	{ return name##_vaddr(priv); } \
	static void *name##_get_userptr_op(struct vb2_buffer *vb, struct device *dev, \
					   unsigned long address, unsigned long size) \
	{ return name##_get_userptr(vb->vb2_queue, address, size); } \
	static void *name##_attach_dmabuf_op(struct vb2_buffer *vb, struct device *dev, \
					     struct dma_buf *dbuf, unsigned long size) \
	{ return name##_attach_dmabuf(dbuf); }
#endif

/* Older kernels refuse read() and write() on a framebuffer that has no address. */
#define PINHOLE_NO_SCREEN_BUFFER \
	(LINUX_VERSION_CODE < KERNEL_VERSION(6, 5, 0) ? ZERO_SIZE_PTR : NULL)

/* It was an atomic_t before Linux 5.15. */
#define pinhole_fb_is_counted(info) atomic_read((atomic_t *)&(info)->count)

#if LINUX_VERSION_CODE < KERNEL_VERSION(5, 19, 0)
#define dma_resv_usage_rw(write) (write)
#endif

/* Before Linux 6.0 the V4L2 core warns of this format unless the driver describes it. */
#ifndef V4L2_PIX_FMT_P010
#define V4L2_PIX_FMT_P010 v4l2_fourcc('P', '0', '1', '0')
#define pinhole_describe_fourcc(desc) ({ \
	struct v4l2_fmtdesc *format = (desc); \
	if (format->pixelformat == V4L2_PIX_FMT_P010) \
		strscpy(format->description, "10-bit Y/UV 4:2:0", sizeof(format->description)); \
})
#else
#define pinhole_describe_fourcc(desc) ((void)(desc))
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
#define dma_buf_map_attachment_unlocked dma_buf_map_attachment
#define dma_buf_unmap_attachment_unlocked dma_buf_unmap_attachment
#endif

/*
 * Earlier kernels pin for reading a page that is still shared, such as the zero
 * page. The program's next write then goes to a copy that the driver never sees.
 */
#define PINHOLE_READ_PINS_FOLLOW_WRITES (LINUX_VERSION_CODE >= KERNEL_VERSION(6, 2, 0))

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
#define vm_flags_set(vma, flags) ((vma)->vm_flags |= (flags))
#define vm_flags_clear(vma, flags) ((vma)->vm_flags &= ~(flags))
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 8, 0)
#define vb2_get_num_buffers(q) ((q)->num_buffers)
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 12, 0)
#include <asm/unaligned.h>
#else
#include <linux/unaligned.h>
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 13, 0)
#define PINHOLE_IMPORT_DMA_BUF() MODULE_IMPORT_NS(DMA_BUF)
#else
#define PINHOLE_IMPORT_DMA_BUF() MODULE_IMPORT_NS("DMA_BUF")
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 17, 0)
#define system_dfl_wq system_unbound_wq
#endif

#if LINUX_VERSION_CODE < KERNEL_VERSION(7, 1, 0)
#define invalidate_mappings move_notify
#endif

#if defined(PINHOLE_X86_VECTORS)
#include <asm/fpu/api.h>
#elif defined(PINHOLE_NEON_VECTORS) && LINUX_VERSION_CODE >= KERNEL_VERSION(6, 10, 0)
#include <linux/fpu.h>
#elif defined(PINHOLE_NEON_VECTORS)
#include <asm/neon.h>
#define kernel_fpu_begin kernel_neon_begin
#define kernel_fpu_end kernel_neon_end
#else
#define kernel_fpu_begin() do {} while (0)
#define kernel_fpu_end() do {} while (0)
#endif

static inline void pinhole_state_buffer_limit(struct v4l2_create_buffers *create, u32 limit)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 8, 0)
	create->max_num_buffers = limit;
#endif
}

static inline void pinhole_fh_add(struct v4l2_fh *fh, struct file *file)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 18, 0)
	file->private_data = fh;
	v4l2_fh_add(fh);
#else
	v4l2_fh_add(fh, file);
#endif
}

static inline void pinhole_fh_del(struct v4l2_fh *fh, struct file *file)
{
#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 18, 0)
	v4l2_fh_del(fh);
#else
	v4l2_fh_del(fh, file);
#endif
}

#endif
