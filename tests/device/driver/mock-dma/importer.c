// SPDX-License-Identifier: GPL-2.0

#include <linux/dma-buf.h>
#include <linux/io.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "compat.h"
#include "devices.h"
#include "mock-dma.h"

struct importer {
	struct dma_buf *dbuf;
	struct dma_buf_attachment *attachment;
	struct sg_table *table;
	enum dma_data_direction direction;
};

static int importer_open(struct inode *inode, struct file *file)
{
	struct importer *self = kzalloc(sizeof(*self), GFP_KERNEL);

	file->private_data = self;
	return self ? 0 : -ENOMEM;
}

static int importer_release(struct inode *inode, struct file *file)
{
	struct importer *self = file->private_data;

	if (!IS_ERR_OR_NULL(self->table))
		dma_buf_unmap_attachment_unlocked(self->attachment, self->table, self->direction);
	if (!IS_ERR_OR_NULL(self->attachment))
		dma_buf_detach(self->dbuf, self->attachment);
	if (!IS_ERR_OR_NULL(self->dbuf))
		dma_buf_put(self->dbuf);
	kfree(self);
	return 0;
}

static long importer_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct importer *self = file->private_data;
	struct mock_import request;

	if (cmd != MOCK_IOC_IMPORT || self->dbuf)
		return -ENOTTY;
	if (copy_from_user(&request, (void __user *)arg, sizeof(request)))
		return -EFAULT;

	self->direction = request.direction;
	self->dbuf = dma_buf_get(request.fd);
	if (IS_ERR(self->dbuf))
		return PTR_ERR(self->dbuf);
	self->attachment = dma_buf_attach(self->dbuf, mock_importer.this_device);
	if (IS_ERR(self->attachment))
		return PTR_ERR(self->attachment);
	self->table = dma_buf_map_attachment_unlocked(self->attachment, self->direction);
	if (IS_ERR(self->table))
		return PTR_ERR(self->table);
	return sg_dma_address(self->table->sgl) == sg_phys(self->table->sgl) ? -ENXIO : 0;
}

/* Always from the start. The guest has no IOMMU, so a DMA address is a physical one. */
static ssize_t transfer(struct importer *self, char __user *to, const char __user *from,
			size_t count)
{
	struct scatterlist *sg;
	size_t done = 0;
	unsigned int i;

	if (IS_ERR_OR_NULL(self->table))
		return -EINVAL;
	for_each_sgtable_dma_sg(self->table, sg, i) {
		size_t part = min_t(size_t, count - done, sg_dma_len(sg));
		void *memory = phys_to_virt(sg_dma_address(sg));

		if (to ? copy_to_user(to + done, memory, part) :
			 copy_from_user(memory, from + done, part))
			return -EFAULT;
		done += part;
	}
	return done;
}

static ssize_t importer_read(struct file *file, char __user *data, size_t count, loff_t *pos)
{
	return transfer(file->private_data, data, NULL, count);
}

static ssize_t importer_write(struct file *file, const char __user *data, size_t count, loff_t *pos)
{
	return transfer(file->private_data, NULL, data, count);
}

static const struct file_operations importer_fops = {
	.owner = THIS_MODULE,
	.open = importer_open,
	.release = importer_release,
	.read = importer_read,
	.write = importer_write,
	.unlocked_ioctl = importer_ioctl,
};

struct miscdevice mock_importer = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "mock-importer",
	.fops = &importer_fops,
};
