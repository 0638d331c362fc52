/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between the kernels that the driver builds on. */
#ifndef PINHOLE_COMPAT_H
#define PINHOLE_COMPAT_H

#include <linux/dma-buf.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/version.h>
#include <media/v4l2-fh.h>
#include <media/videobuf2-core.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 2, 0)
#define dma_buf_vmap_unlocked dma_buf_vmap
#define dma_buf_vunmap_unlocked dma_buf_vunmap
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
