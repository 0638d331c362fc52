// SPDX-License-Identifier: GPL-2.0

#include <linux/dma-buf.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "compat.h"
#include "devices.h"
#include "mock-dma.h"

/* The memory moves between the two halves of @places. */
struct buffer {
	u32 kind;
	u32 size;
	u8 *places;
	u8 *now;
	atomic_t pins;
};

static int pin(struct dma_buf_attachment *attachment)
{
	atomic_inc(&((struct buffer *)attachment->dmabuf->priv)->pins);
	return 0;
}

static void unpin(struct dma_buf_attachment *attachment)
{
	atomic_dec(&((struct buffer *)attachment->dmabuf->priv)->pins);
}

static int attach(struct dma_buf *dbuf, struct dma_buf_attachment *attachment)
{
	return pin(attachment);
}

static void detach(struct dma_buf *dbuf, struct dma_buf_attachment *attachment)
{
	unpin(attachment);
}

/* A driver that has only the CPU must not need this. */
static struct sg_table *map(struct dma_buf_attachment *attachment,
			    enum dma_data_direction direction)
{
	return ERR_PTR(-EOPNOTSUPP);
}

static void unmap(struct dma_buf_attachment *attachment, struct sg_table *table,
		  enum dma_data_direction direction)
{
}

static int map_for_kernel(struct dma_buf *dbuf, struct iosys_map *map)
{
	struct buffer *buffer = dbuf->priv;

	*map = (struct iosys_map){ .vaddr = buffer->now };
	map->is_iomem = buffer->kind == MOCK_IO_MEMORY;
	return 0;
}

PINHOLE_DEFINE_VMAP(vmap_op, map_for_kernel)

static void release(struct dma_buf *dbuf)
{
	struct buffer *buffer = dbuf->priv;

	WARN_ON(atomic_read(&buffer->pins));
	vfree(buffer->places);
	kfree(buffer);
}

#define COMMON_OPS .map_dma_buf = map, .unmap_dma_buf = unmap, .vmap = vmap_op, .release = release

static const struct dma_buf_ops dynamic_ops = { COMMON_OPS, .pin = pin, .unpin = unpin };
static const struct dma_buf_ops static_ops = { COMMON_OPS, .attach = attach, .detach = detach };

static long export(struct file *file, const struct mock_export __user *arg)
{
	DEFINE_DMA_BUF_EXPORT_INFO(info);
	struct mock_export request;
	struct dma_buf *dbuf;
	struct buffer *buffer;

	if (copy_from_user(&request, arg, sizeof(request)))
		return -EFAULT;
	buffer = kzalloc(sizeof(*buffer), GFP_KERNEL);
	if (!buffer)
		return -ENOMEM;
	buffer->kind = request.kind;
	buffer->size = PAGE_ALIGN(request.size);
	buffer->places = vzalloc(array_size(2, buffer->size));
	buffer->now = buffer->places;

	info.ops = request.kind == MOCK_DYNAMIC ? &dynamic_ops : &static_ops;
	info.size = buffer->size;
	info.flags = O_RDWR;
	info.priv = buffer;
	dbuf = buffer->places ? dma_buf_export(&info) : ERR_PTR(-ENOMEM);
	if (IS_ERR(dbuf)) {
		vfree(buffer->places);
		kfree(buffer);
		return PTR_ERR(dbuf);
	}
	file->private_data = dbuf;
	get_dma_buf(dbuf);
	return dma_buf_fd(dbuf, O_CLOEXEC);
}

static long move(struct buffer *buffer)
{
	u8 *other = buffer->now == buffer->places ? buffer->now + buffer->size : buffer->places;

	if (atomic_read(&buffer->pins))
		return -EBUSY;
	memcpy(other, buffer->now, buffer->size);
	memset(buffer->now, 0xdd, buffer->size);
	buffer->now = other;
	return 0;
}

static long exporter_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct dma_buf *dbuf = file->private_data;

	if (cmd == MOCK_IOC_EXPORT && !dbuf)
		return export(file, (void __user *)arg);
	return cmd == MOCK_IOC_MOVE && dbuf ? move(dbuf->priv) : -ENOTTY;
}

static ssize_t exporter_read(struct file *file, char __user *data, size_t count, loff_t *pos)
{
	struct dma_buf *dbuf = file->private_data;
	struct buffer *buffer = dbuf ? dbuf->priv : NULL;

	return dbuf ? simple_read_from_buffer(data, count, pos, buffer->now, buffer->size) : 0;
}

static ssize_t exporter_write(struct file *file, const char __user *data, size_t count, loff_t *pos)
{
	struct dma_buf *dbuf = file->private_data;
	struct buffer *buffer = dbuf ? dbuf->priv : NULL;

	return dbuf ? simple_write_to_buffer(buffer->now, buffer->size, pos, data, count) : -EINVAL;
}

static int exporter_open(struct inode *inode, struct file *file)
{
	file->private_data = NULL;
	return 0;
}

static int exporter_release(struct inode *inode, struct file *file)
{
	if (file->private_data)
		dma_buf_put(file->private_data);
	return 0;
}

static const struct file_operations exporter_fops = {
	.owner = THIS_MODULE,
	.open = exporter_open,
	.release = exporter_release,
	.read = exporter_read,
	.write = exporter_write,
	.unlocked_ioctl = exporter_ioctl,
};

struct miscdevice mock_exporter = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "mock-exporter",
	.fops = &exporter_fops,
};
