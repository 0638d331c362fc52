// SPDX-License-Identifier: GPL-2.0

#include <linux/dma-mapping.h>
#include <linux/module.h>

#include "compat.h"
#include "devices.h"

static int __init mock_init(void)
{
	int ret = misc_register(&mock_importer);

	if (ret)
		return ret;
	ret = dma_coerce_mask_and_coherent(mock_importer.this_device, DMA_BIT_MASK(32)) ?:
		      misc_register(&mock_exporter);
	if (ret)
		misc_deregister(&mock_importer);
	return ret;
}
module_init(mock_init);

static void __exit mock_exit(void)
{
	misc_deregister(&mock_exporter);
	misc_deregister(&mock_importer);
}
module_exit(mock_exit);

MODULE_DESCRIPTION("Devices that import and export dma-bufs, for Pinhole's tests");
MODULE_LICENSE("GPL");
PINHOLE_IMPORT_DMA_BUF();
